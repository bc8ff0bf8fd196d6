"""`dsie-teach simulate`: a Potsdam recording as CSV, with its truth and all that `estimate` needs."""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from dsie_teach import potsdam, simulation
from dsie_teach.grid import DsieError, Recording
from dsie_teach.grid.validation import positive

from ..files import write_lines, write_recording
from ..files.output import check_outputs, whole
from ..files.recordings import write_truth
from ..files.three_phase import write_map, write_three_phase
from .terminal import command_line

ATTACKS: dict[str, Callable[..., Recording]] = {
    "stealth": simulation.stealth_attack,
    "ramp": partial(simulation.stealth_attack, ramp_s=0.5),
    "dynamic": simulation.dynamic_attack,
}
FAULTS = ("ratio", "gps", "stuck", "outliers", "lost")
PMUS = ("ideal", "p-class")
TRUTH = "Simulated Potsdam microgrid: the truth."
AVERAGED = "\nEach value is the average over the PMU's window."


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dsie-teach simulate",
        description="Simulate the Potsdam microgrid and write what its PMUs report. For --out run.csv, the "
        "truth goes to run_truth.csv and the table of lines to run_lines.csv.",
    )
    add = parser.add_argument
    add("--out", required=True, type=Path, metavar="FILE", help="the recording to write")
    add("--seed", type=int, default=0, help="of the noise (default: 0)")
    add(
        "--rate-hz",
        "--rate",
        type=float,
        default=100,
        metavar="HZ",
        help="frames a second (default: 100, or 60 for P class)",
    )
    add(
        "--pmu",
        choices=PMUS,
        default="ideal",
        type=str.lower,
        help="ideal (the default) reads each instant; p-class averages two cycles, as in IEEE C37.118.1",
    )
    add("--at-terminals", action="store_true", help="read currents at the lines' ends, charging included")
    add(
        "--accuracy-class",
        type=float,
        metavar="CLASS",
        help="give each sensor a ratio and a phase error within class 0.1, 0.2, 0.5 or 1 of IEC 61869",
    )
    add("--gain-seed", type=int, default=0, metavar="SEED", help="of those errors (default: 0)")
    add("--noise", type=float, default=5e-4, metavar="SIGMA", help="of each sensor, per unit (default: 5e-4)")
    add("--attack", nargs="?", const="stealth", choices=ATTACKS, help="add the paper's false voltages")
    add(
        "--fault",
        choices=FAULTS,
        help="one sensor reads 2%% high, drifts by 1 degree a second, sticks, is off by 0.05 per unit in a "
        "tenth of its frames, or loses a tenth of them",
    )
    add("--sensor", default="V:3", help="the faulty sensor (default: V:3)")
    add("--onset-s", type=float, default=1.25, metavar="S", help="of the attack or fault (default: 1.25)")
    add("--three-phase", action="store_true", help="write a three-phase export, and run_map.csv for it")
    return parser


def _with_fault(recording: Recording, fault: str, sensor: str, start_s: float, seed: int) -> Recording:
    if fault == "ratio":
        return simulation.ratio_error(recording, sensor, 1.02, start_s=start_s)
    if fault == "gps":
        return simulation.gps_loss(recording, sensor, 1.0, start_s=start_s)
    if fault == "stuck":
        return simulation.stuck_sensor(recording, sensor, start_s=start_s)
    if fault == "outliers":
        return simulation.add_outliers(recording, sensor, 0.05, 0.1, seed, start_s=start_s)
    return simulation.lose_frames(recording, 0.1, seed, sensor, start_s=start_s)


def _describe(args: argparse.Namespace) -> str:
    """The note at the top of the files."""
    note = f"Simulated Potsdam microgrid with seed {args.seed} and noise sigma {args.noise:g} per unit."
    if args.pmu == "p-class":
        note += " The PMUs are of P class."
    if args.accuracy_class:
        note += f" The sensors have errors of class {args.accuracy_class:g}, with gain seed {args.gain_seed}."
    if args.attack:
        note += f" A {args.attack} attack starts at {args.onset_s:g} s."
    if args.fault:
        note += f" The fault '{args.fault}' of sensor {args.sensor} starts at {args.onset_s:g} s."
    return note


def _check_is_ours(name: str, path: Path, draft: Path) -> None:
    """The user did not name the extra files, so replace one only if an earlier run wrote it."""
    if path.exists():
        old, new = (file.read_bytes().splitlines() for file in (path, draft))
        if name == "truth":
            old, new = old[:2], new[:2]
        if name == "map":  # its sigmas depend on --noise
            old, new = ([row.rpartition(b",")[0] for row in rows] for rows in (old, new))
        if old != new:
            raise DsieError(f"{path} is a file of yours, and would be replaced. Choose another --out.")


def main(argv: Sequence[str]) -> int:
    parser = _parser()
    if windowed := parser.parse_args(argv).pmu == "p-class":
        parser.set_defaults(rate_hz=60)
    args = parser.parse_args(argv)
    out = args.out
    check_outputs([out])
    extras = ["truth", "lines", "map"][: 2 + args.three_phase]
    paths = {name: out.with_name(f"{out.stem}_{name}.csv") for name in extras}
    for flag, seed in (("--seed", args.seed), ("--gain-seed", args.gain_seed)):
        if seed < 0:
            raise DsieError(f"{flag} cannot be negative, but is {seed}.")
    if args.three_phase and args.rate_hz > 250 and 1000 % args.rate_hz:
        raise DsieError(
            f"A three-phase export has times in milliseconds, which cannot tell {args.rate_hz:g} frames a "
            "second apart. Use a rate up to 250, or 500 or 1000."
        )
    noise = positive("--noise", args.noise)
    sensors = replace(
        potsdam.sensors(), current_sigma=noise, voltage_sigma=noise, at_terminals=args.at_terminals
    )
    sensors.index(args.sensor)
    gains = None
    if args.accuracy_class is not None:
        gains = simulation.class_gains(sensors, args.accuracy_class, args.gain_seed)

    truth = (simulation.simulate_pmu if windowed else simulation.simulate)(potsdam.scenario(), args.rate_hz)
    network, recording = truth.network, simulation.measure(truth, sensors, args.seed, gains=gains)
    if args.fault:
        recording = _with_fault(recording, args.fault, args.sensor, args.onset_s, args.seed)
    if args.attack:
        recording = ATTACKS[args.attack](network, recording, potsdam.attack_bias(), args.onset_s)

    with whole(out, *paths.values()) as drafts:
        if args.three_phase:
            write_three_phase(drafts[0], network, recording, _describe(args), args.seed)
            write_map(drafts[3], network, recording)
        else:
            write_recording(drafts[0], network, recording, _describe(args))
        write_truth(drafts[1], network, truth.t, truth.currents, truth.voltages, TRUTH + AVERAGED * windowed)
        write_lines(drafts[2], network)
        for (name, path), draft in zip(paths.items(), drafts[1:], strict=True):
            _check_is_ours(name, path, draft)

    print(_describe(args))
    print(f"Wrote {len(recording.t)} frames of {len(sensors.labels)} sensors to {out}.")
    print(f"The truth is in {paths['truth']}. To estimate from the recording, run:")
    words = ["dsie-teach", "estimate", out, "--lines", paths["lines"], "--base-kv", f"{network.base_kv:g}"]
    words += ["--map", paths["map"]] if args.three_phase else []
    words += ["--at-terminals"] if args.three_phase and args.at_terminals else []  # an export cannot say so
    print("  " + command_line([*words, "--out", out.with_name(f"{out.stem}_estimate.csv")]))
    return 0
