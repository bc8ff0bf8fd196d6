"""`dsie-teach reproduce`: our versions of the paper's figures, and its claims beside our measurements."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path

from dsie_teach.grid import DsieError

from ..files.output import BYTE_ORDER_MARK, csv_text, whole, write_whole

MOST_SEEDS = 2000
TITLE = """\
# The paper, claim by claim

The claims are those of Nguyen, Vu, Guerrero, Steurer, Schoder and Ngo, "Distributed Dynamic State-Input
Estimation for Power Networks of Microgrids and Active Distribution Systems with Unknown Inputs", in our
words. A verdict is about our reconstruction of their case. The course's `docs/paper.md` says where ours
departs from theirs.

"""
BEGIN = "<!-- begin: written by dsie-teach reproduce -->"
END = "<!-- end: written by dsie-teach reproduce -->"
VERDICT_MARKS = (
    "<!-- begin: verdicts by dsie-teach reproduce -->",
    "<!-- end: verdicts by dsie-teach reproduce -->",
)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dsie-teach reproduce",
        description="Repeat the paper's case study on the simulated Potsdam microgrid. Writes fig05.png and "
        "fig07.png to fig12.png, claims.md, claims.csv and false_alarms.csv, in place of any files so named.",
    )
    add = parser.add_argument
    add("--out", required=True, type=Path, metavar="DIR", help="the folder to write to")
    add("--seeds", type=int, default=100, metavar="N", help="how many draws of the noise (default: 100)")
    add("--seed", type=int, default=0, help="from which the seeds are drawn (default: 0)")
    add(
        "--page",
        type=Path,
        action="append",
        metavar="FILE",
        help="also renew the tables in this page, such as docs/paper.md; may be repeated",
    )
    return parser


def _renewed(page: Path, tables: str = "", verdicts: str = "") -> str:
    """A page with the full tables and the verdicts put between their marks. It must have a place for one."""
    try:
        text = page.read_text(encoding="utf-8")
    except UnicodeDecodeError:
        raise DsieError(f"{page} is not UTF-8 text. Name a Markdown page, such as docs/paper.md.") from None
    placed = False
    for (begin, end), new in (((BEGIN, END), tables), (VERDICT_MARKS, verdicts)):
        if found := re.fullmatch(f"(.*?{begin}).*?({end}.*)", text, re.DOTALL):
            text, placed = f"{found[1]}\n\n{new}\n{found[2]}", True
    if not placed:
        raise DsieError(f"{page} has no place for the tables. Give it the lines {BEGIN} and {END}.")
    return text


def main(argv: Sequence[str]) -> int:
    args = _parser().parse_args(argv)
    out, pages = args.out.expanduser(), [page.expanduser() for page in args.page or ()]
    if not 2 <= args.seeds <= MOST_SEEDS:
        raise DsieError(f"--seeds must be from 2 to {MOST_SEEDS}, but is {args.seeds}.")
    if args.seed < 0:
        raise DsieError(f"--seed cannot be negative, but is {args.seed}.")
    if out.exists() and not out.is_dir():
        raise DsieError(f"{out} is a file. Give --out a folder.")
    for page in pages:
        _renewed(page)

    # Matplotlib is slow to load, and --help or a mistake should not wait for it.
    from ..reproduce import claims, false_alarms, figures, runs, study, tables

    names = ["claims.md", "claims.csv", "false_alarms.csv", *(f"fig{n:02}.png" for n in figures.NUMBERS)]
    with whole(*(out / name for name in names)) as (report, claims_csv, alarms_csv, *pictures):
        truth, findings = runs.simulate_plant(), []
        for noise in study.READINGS:
            print(f"Running {args.seeds} seeds with {noise} noise ...", flush=True)
            done = study.run_study(truth, noise, args.seeds, args.seed)
            findings.append(tables.Findings(done, claims.judge(done), false_alarms.false_alarms(done)))
        text = tables.markdown(findings)
        report.write_text(TITLE + text, encoding="utf-8")
        write_whole(claims_csv, BYTE_ORDER_MARK + csv_text(tables.claims_csv(findings)))
        write_whole(alarms_csv, BYTE_ORDER_MARK + csv_text(tables.false_alarms_csv(findings)))
        for path, figure in zip(pictures, figures.draw_figures([f.study for f in findings]), strict=True):
            figure.savefig(path, dpi=130, metadata={"Title": figure.get_suptitle()})
    for page in pages:
        write_whole(page, _renewed(page, text, tables.verdicts(findings)))

    for found in findings:
        print(found.tally)
    print(f"Wrote {len(pictures)} figures and the tables to {out}. Start with {out / names[0]}.")
    return 0
