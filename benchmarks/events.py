"""The confusion table of diagnosis.md: what `explain` says of simulated events, and how long it takes.

Run `python benchmarks/events.py [SEEDS [FIRST]]`. It needs pandapower. Seeds below 1000 served to develop it.
Of every four recordings, one is plain, one has gaps, one is calibrated, and one is both.
"""

import sys
import time
import warnings
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

import dsie_teach as dt

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

from event_cases import KINDS, REAL, WRONG, draw, ieee_14, outcome, potsdam  # noqa: E402

TOLD = ["line open", "short circuit", "grid event", "sensor", "impedance", "false data"]
GRIDS = {"Potsdam": (potsdam, ["tap"]), "IEEE 14": (ieee_14, ["bus fault", "generator trip"])}


def too_faint(drawn) -> bool:
    """Whether a wrong reading or table raises fewer than three alarms, by WLS and by the buses' powers."""
    tests = (
        dt.estimate(drawn.network, drawn.recording, "wls"),
        dt.bus_power_test(drawn.network, drawn.recording, drawn.limits),
    )
    return max(test.alarms(1e-4).sum() for test in tests) < 3


def table(name: str, seeds: range) -> None:
    grid, left_out = GRIDS[name]
    print(f"\n| {name} | Cases | {' | '.join(TOLD)} | nothing | Named first | Among rivals |")
    print("|---|" + "--:|" * 10)
    totals, places = Counter(), defaultdict(list)
    for case in (case for case in KINDS if case not in left_out):
        counts = Counter()
        for seed in seeds:
            drawn = draw(grid, case, seed, gaps=seed % 2 == 1, calibrated=seed % 4 > 1)
            if case in WRONG and too_faint(drawn):
                totals["too faint"] += 1
                continue
            findings = dt.explain(drawn.network, drawn.recording, drawn.limits)
            found, verdict = outcome(drawn, findings)
            counts.update(["cases", found.kind if found else "nothing", verdict])
            if case in REAL:
                totals["real"] += 1
                totals["real, but blamed"] += any(one.kind in ("sensor", "false data") for one in findings)
            if case != "nothing":
                totals.update(["events", verdict])
            if verdict == "named" and found.position_sigma:
                places["sigma"].append(found.position_sigma)
                places["error"].append(found.position - drawn.position)
        cells = (str(counts[key] or "") for key in ["cases", *TOLD, "nothing", "named", "among rivals"])
        print(f"| {case} | {' | '.join(cells)} |", flush=True)
    ratios = np.abs(np.divide(places["error"], places["sigma"]))
    print(dict(totals))
    print(
        f"{len(ratios)} places: median error {np.median(np.abs(places['error'])):.2%} of the line, ", end=""
    )
    print(f"RMS {np.sqrt(np.mean(ratios**2)):.2f} sigmas, worst {ratios.max():.1f}.")


def speed() -> None:
    """A minute of Potsdam with a load step each second, beside the time that simulating it takes."""
    usual = dt.potsdam.scenario()
    steps = [dt.LoadStep(k + 0.004, "15"[k % 4 // 2], 300 * (-1) ** k, 150 * (-1) ** k) for k in range(1, 60)]
    scenario = replace(usual, events=[*steps, dt.LineTrip(40.5, "6-7")], start_s=0, end_s=60)
    start = time.process_time()
    recording = dt.ratio_error(
        dt.measure(dt.simulate(scenario), dt.potsdam.sensors()), "V:3", 1.02, start_s=20.5
    )
    simulated = time.process_time()
    findings = dt.explain(usual.network, recording, dt.bus_limits(scenario))
    seconds = time.process_time() - simulated
    print(f"\nA minute: {seconds:.2f} s, {seconds / (simulated - start):.2f} of its simulation.", *findings)


def main(count: int = 32, first: int = 1000) -> None:
    warnings.simplefilter("ignore")
    for name in GRIDS:
        table(name, range(first, first + count))
    speed()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
