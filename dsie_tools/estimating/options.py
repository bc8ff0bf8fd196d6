"""The command line of `dsie-teach estimate`, and the checks that need no file."""

import argparse
from pathlib import Path
from typing import Any

from dsie_teach.estimation import METHODS, distance_threshold
from dsie_teach.estimation.methods.table import OPTIONS, methods_with
from dsie_teach.grid.errors import DsieError, listing
from dsie_teach.grid.validation import number, positive

from ..files.parsing.options import DATE_ORDERS, TIME_UNITS
from ..files.per_unit import LINE_TO_LINE
from ..files.phasors import MAX_BYTES, MAX_PHASORS
from .settings import Settings

PICTURES = (".png", ".svg", ".pdf")
FLAGS = {
    "--" + name.replace("_", "-"): option
    for name, option in OPTIONS.items()
    if isinstance(option.default, float | int)
}


def _names(kind: str) -> dict[str, Any]:
    return {"nargs": "+", "action": "extend", "default": [], "metavar": kind}


def make_parser() -> argparse.ArgumentParser:
    """Every option, in the groups of --help."""
    parser = argparse.ArgumentParser(
        prog="dsie-teach estimate",
        description="Estimate every bus voltage and line current from PMU files, and test each frame.",
        epilog=f"The limits are {MAX_BYTES / 1e9:g} GB of files and {MAX_PHASORS:,} phasors (frames times "
        "channels). The manual's page on file formats describes the files.",
    )
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="recordings from dsie-teach simulate, or exports with --map")
    add("--lines", required=True, metavar="FILE", help="a table of lines, or a MATPOWER case")
    add(
        "--base-kv", type=float, metavar="KV", help="the nominal line-to-line voltage (default: a case's own)"
    )
    add("--out", required=True, metavar="FILE", help="the CSV file to write")
    add("--map", metavar="FILE", help="a table that ties the files' channels to buses and lines")
    add("--plot", metavar="FILE", help=f"also draw the result, as {listing(PICTURES)}")
    add("--polar", action="store_true", help="write magnitudes and angles, not real and imaginary parts")

    add = parser.add_argument_group("the network").add_argument
    add("--frequency-hz", type=float, metavar="HZ", help="the nominal frequency (default: 60)")
    add("--base-mva", type=float, metavar="MVA", help="the base power (default: 10, or 0.1 below 1 kV)")
    add("--allow-islands", action="store_true", help="accept a network in several parts")
    add("--open", **_names("LINE"), help="lines that are switched out")
    add("--zero-current", **_names("BUS"), help="buses that are known to draw nothing")
    add("--limits", metavar="FILE", help="what each bus can draw, to tell a stealth attack from a real event")
    add("--apply-findings", action="store_true", help="allow for the open lines, faults and sensors found")
    add("--partial", action="store_true", help="estimate what is observable, and leave the rest empty")

    add = parser.add_argument_group("the sensors").add_argument
    add("--at-terminals", action="store_true", help="currents are read at the lines' ends, charging included")
    add(
        "--scale",
        nargs=2,
        action="append",
        default=[],
        metavar=("SENSOR", "FACTOR"),
        help="multiply a sensor's readings, by -1 if it is reversed",
    )
    add("--without", **_names("SENSOR"), help="sensors to leave out, such as V:3 or I:2-3")
    add(
        "--calibrate",
        nargs=2,
        metavar=("FROM", "TO"),
        help="learn the sensors' gains from a healthy stretch: seconds as in the summary, or ISO dates",
    )
    add("--save-calibration", metavar="FILE", help="write what --calibrate learnt, as JSON")
    add("--calibration", metavar="FILE", help="use a calibration that was saved")
    add(
        "--gain-sigma",
        type=float,
        metavar="FRACTION",
        help="the size of ratio and phase errors: the prior of --calibrate (default: 0.003), or without it "
        "an allowance that widens the sigmas",
    )
    add(
        "--impedance-sigma",
        type=float,
        metavar="FRACTION",
        help="for --calibrate: how wrong the lines may be",
    )

    add = parser.add_argument_group("the estimator").add_argument
    add("--method", choices=METHODS, default="dsie", help="(default: dsie, which is Algorithm 1)")
    add(
        "--voltage-sigma", type=float, metavar="VOLTS", help="noise (default: the file's or map's, or 0.05%%)"
    )
    add("--current-sigma", type=float, metavar="AMPERES", help="noise, likewise")
    add("--sigma-factor", type=float, default=1.0, metavar="FACTOR", help="multiply every sensor's sigma")
    add("--process-sigma", type=float, default=1e-4, metavar="PU", help="the model's error (default: 1e-4)")
    add("--false-alarm-rate", type=float, default=0.01, metavar="RATE", help="a frame (default: 0.01)")
    add("--follow-frequency", action="store_true", help="allow for phasors that turn off nominal frequency")
    for flag, option in FLAGS.items():
        about = f"for {listing(methods_with(option.name))}: {option.help} (default: {option.default:g})"
        add(flag, type=float, metavar="NUMBER", help=about.replace("%", "%%"))

    add = parser.add_argument_group(
        "what a file leaves open (a message tells when one is needed)"
    ).add_argument
    add("--angle-unit", choices=["degrees", "radians"], help="for angles that state no unit")
    add("--voltage-scale", type=float, default=1.0, metavar="FACTOR", help="1000 for unmarked kilovolts")
    add("--line-to-line", choices=LINE_TO_LINE, help="voltages are times sqrt(3), or are truly Vab, Vbc, Vca")
    add(
        "--pair",
        nargs=3,
        action="append",
        default=[],
        metavar=("NAME", "MAGNITUDE", "ANGLE"),
        help="headings",
    )
    add("--time-column", metavar="NAME", help="the heading of the times")
    add("--time-unit", choices=TIME_UNITS, help="of times that are numbers")
    add("--time-base", type=float, metavar="COUNTS", help="how many counts of FRACSEC make a second")
    add("--date-order", choices=DATE_ORDERS, help="day, month or year first")
    add("--utc-offset-h", type=float, default=0.0, metavar="HOURS", help="of calendar times without a zone")
    add("--rate-hz", type=float, metavar="HZ", help="frames a second, where times are uneven or absent")
    add("--duplicates", choices=["first", "last", "drop"], help="for rows with one time and different values")
    add("--span", choices=["all", "common"], default="all", help="keep all frames, or those all files cover")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, a point or a comma")
    add("--missing", action="append", default=[], metavar="MARK", help="one more mark for a missing value")
    add("--encoding", metavar="NAME", help="a code page such as cp1251")
    return parser


def _method_options(args: argparse.Namespace) -> dict[str, float]:
    """The options of the method that were given as flags."""
    given = {}
    for flag, option in FLAGS.items():
        if (value := getattr(args, option.name)) is not None:
            if args.method not in (takers := methods_with(option.name)):
                raise DsieError(
                    f"{flag} is for --method {' or '.join(takers)}, but the method is {args.method}."
                )
            given[option.name] = option.check(flag, value)
    return given


def _factor(sensor: str, text: str) -> float:
    try:
        factor = float(text)
    except ValueError:
        factor = 0
    if not factor:
        raise DsieError(f"--scale {sensor} needs a number other than zero, such as -1, but has {text!r}.")
    return number(f"--scale {sensor}", factor)


def settings_of(args: argparse.Namespace) -> Settings:
    """What the options ask for, but for the calibrations. A bad option is refused before a long read."""
    if args.plot and Path(args.plot).suffix.lower() not in PICTURES:
        raise DsieError(f"--plot is {args.plot}, but must end in one of {listing(PICTURES)}.")
    distance_threshold(1, args.false_alarm_rate)
    for name in ("process_sigma", "voltage_sigma", "current_sigma", "sigma_factor", "gain_sigma"):
        if getattr(args, name) is not None:
            positive("--" + name.replace("_", "-"), getattr(args, name))
    if (args.gain_sigma or 0) >= 0.2:
        raise DsieError(f"--gain-sigma is a fraction below 0.2, such as 0.003, but is {args.gain_sigma:g}.")
    for name in ("save_calibration", "impedance_sigma"):
        if getattr(args, name) and not args.calibrate:
            raise DsieError(
                f"--{name.replace('_', '-')} needs --calibrate FROM TO, the stretch to learn from."
            )
    if args.calibration:
        for name in ("calibrate", "gain_sigma", "voltage_sigma", "current_sigma"):
            if getattr(args, name):
                raise DsieError(
                    f"--calibration has its own gains and sigmas, so leave out --{name.replace('_', '-')}. "
                    "--sigma-factor can widen them."
                )
    return Settings(
        method=args.method,
        process_sigma=args.process_sigma,
        options=tuple(_method_options(args).items()),
        follow_frequency=args.follow_frequency,
        partial=args.partial,
        at_terminals=args.at_terminals,
        open=tuple(args.open),
        zero_current=tuple(args.zero_current),
        without=tuple(args.without),
        scale=tuple((sensor, _factor(sensor, text)) for sensor, text in args.scale),
        voltage_sigma=args.voltage_sigma,
        current_sigma=args.current_sigma,
        sigma_factor=args.sigma_factor,
        gain_sigma=args.gain_sigma,
        impedance_sigma=args.impedance_sigma or 0.0,
    )
