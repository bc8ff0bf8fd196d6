"""Are the term project's cases fair, and is there a way round the work? Tried on the practice cases.

python benchmarks/project.py [--first N] [--last N] [--write]

--write stores each case's fair draw in dsie_tools/project/practice.json. Cases 1 to 100 must never change.
"""

import argparse
import csv
import io
import json
import re
import shlex
import tempfile
import time
import warnings
from collections import Counter
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
from tqdm import tqdm

from dsie_tools.cli import main as command
from dsie_tools.project.findings import FIELDS, read_findings
from dsie_tools.project.practice import FIRST_EDITION, MOST, VETTED, vet
from dsie_tools.project.scoring import QUESTIONS, score, total
from dsie_tools.project.vetting import investigate


def marks(findings, key):
    return score(read_findings(findings, key.buses, key.sensors), key)


def estimate(folder, bus, *options):
    """What the command prints, and the findings in its table. An alarm well over its limit is an attack."""
    words = ["estimate", *sorted(folder.glob("recorder_*.csv")), "--lines", folder / "lines.csv", "--partial"]
    words += [
        "--map",
        folder / "map.csv",
        "--base-kv",
        13.2,
        "--polar",
        "--out",
        folder / "out.csv",
        *options,
    ]
    with redirect_stdout(text := io.StringIO()), redirect_stderr(io.StringIO()):
        if command(list(map(str, words))):
            return "", {}
    rows = list(csv.DictReader((folder / "out.csv").read_text(encoding="utf-8-sig").splitlines()))
    excess = [float(row["distance"] or 0) / float(row["threshold"] or 1) for row in rows]
    worst, row = 120 + np.argmax(excess[120:]), rows[330]
    dark = [name.split()[0] for name in row if re.match(r"V:\d+ sigma", name) and not row[name]]
    return text.getvalue(), {
        "unobservable_buses": dark,
        "new_sensor_bus": dark[0],
        "attack_onset_s": float(worst / 60) if excess[worst] > 2 else None,
        "voltage_v": row[f"V:{bus} magnitude [V]"],
        "voltage_sigma_v": row[f"V:{bus} sigma [V]"],
    }


def blind(folder, bus):
    """The findings of one run of `estimate`, with its diagnosis believed, and of a second on its advice."""
    text, first = estimate(folder, bus)
    blamed = {}
    told = " ".join(text.split())
    if found := re.search(r"From 0 s, sensor (\S+) (is reversed|reads 1\.4)", told):
        blamed |= {"flaw_in": found[1], "flaw": "reversed" if "reversed" in found[2] else "unit"}
    if found := re.search(r"From [2-5][^,]*, sensor (\S+)", told):
        blamed["faulty_sensor"] = found[1]
    advice = re.search(r"With these options added.*\n(.*)", text)
    second = estimate(folder, bus, *shlex.split(advice[1]))[1] if advice else {}
    return first | blamed, first | second | blamed


def best_constant(answers, keys):
    """For each question, the one answer that does best on these very cases, chosen with hindsight."""
    volts = [key.voltage_v for key in keys]
    more = [{"unobservable_buses": [bus], "new_sensor_bus": bus} for bus in range(1, 19)]
    more += [
        {"voltage_v": float(v), "voltage_sigma_v": s}
        for v in np.linspace(min(volts), max(volts), 30)
        for s in (2, 5, 15, 50)
    ]
    guess = {}
    for index, (_, _, fields, _) in enumerate(QUESTIONS):
        options = {repr(part := {f: a[f] for f in fields if f in a}): part for a in [*answers, *more]}
        guess |= max(options.values(), key=lambda part: sum(marks(part, key)[index].points for key in keys))
    return guess


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=FIRST_EDITION + 1)
    parser.add_argument("--last", type=int, default=MOST)
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    start = time.process_time()
    cases = [vet(number) for number in range(options.first, options.last + 1)]
    keys, n, seconds = [case.key for case in cases], len(cases), time.process_time() - start
    if options.write:
        rows = ([len(case.rejected), round(case.key.voltage_v, 3), *case.key.par] for case in cases)
        stored = json.loads(VETTED.read_text(encoding="utf-8"))
        stored |= {str(number): row for number, row in enumerate(rows, start=options.first)}
        lines = (f'"{number}": {json.dumps(row)}' for number, row in stored.items())
        VETTED.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    answers, blinds = [], []
    for case in tqdm(cases):
        with tempfile.TemporaryDirectory() as scratch:
            for name, content in case.files.items():
                Path(scratch, name).write_bytes(content)
            found = investigate(Path(scratch))["findings"]
            answers.append({name: found[name] for name in FIELDS})
            blinds.append(blind(Path(scratch), case.key.voltage_bus))

    guess = best_constant(answers, keys)
    trials = {
        "The reference investigation": zip(answers, keys, strict=True),
        "A classmate's answers, every pair": (
            (answers[i], keys[j]) for i in range(n) for j in range(n) if i != j
        ),
        "`estimate --partial`, believed": zip((first for first, _ in blinds), keys, strict=True),
        "The same, run again with the options that it advises": zip(
            (b for _, b in blinds), keys, strict=True
        ),
        "The best constant guess": ((guess, key) for key in keys),
    }
    print("| Findings | Mean of 40 | Lowest | Highest | Mean by question |\n|---|--:|--:|--:|---|")
    for label, pairs in trials.items():
        found = [marks(*pair) for pair in pairs]
        totals, parts = (
            [total(own) for own in found],
            np.mean([[m.points for m in own] for own in found], axis=0),
        )
        by_question = ", ".join(f"{points:.1f}" for points in parts)
        print(f"| {label} | {np.mean(totals):.1f} | {min(totals):g} | {max(totals):g} | {by_question} |")
    rejected = Counter(reason for case in cases for reason in case.rejected)
    print(f"Rejected: {rejected.total()} of {n + rejected.total()} draws.", dict(rejected))
    ratio = np.sqrt(np.mean([((key.par[0] - key.voltage_v) / key.par[1]) ** 2 for key in keys]))
    print(f"The reference's RMS voltage error is {ratio:.2f} sigma. A case takes {seconds / n:.1f} s of CPU.")
    print(
        "Flaws:",
        dict(Counter(key.flaw for key in keys)),
        "No attack:",
        sum(not key.attack_buses for key in keys),
    )
    print("The constant guess:", guess)


if __name__ == "__main__":
    main()
