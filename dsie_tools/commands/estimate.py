"""`dsie-teach estimate`: estimates, sigmas and alarms from a user's table of lines and PMU files."""

import argparse
import glob
import os
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from dsie_teach import explain
from dsie_teach.grid import DsieError, Network, Recording, listing

from ..estimating import summary
from ..estimating.advice import advise, is_storm
from ..estimating.calibration_window import frames_between
from ..estimating.findings import can_apply
from ..estimating.options import make_parser, settings_of
from ..estimating.settings import prepare, solve
from ..files import PhasorTable, read_calibration, read_lines, to_recording, write_calibration
from ..files.channel_map import check_sensors, read_map
from ..files.estimates import write_estimate
from ..files.limits import read_limits
from ..files.output import check_outputs, whole
from ..files.parsing.options import Options
from ..files.parsing.text import warn
from ..files.phasors import check_size, open_exports, read_table
from ..files.recordings import read_layout
from .terminal import as_flags, command_line, plain_warnings


def _expand(patterns: Sequence[str]) -> list[str]:
    """The files meant by *.csv, which a Windows shell leaves to the program."""
    found = [[] if os.path.exists(pattern) else sorted(glob.glob(pattern)) for pattern in patterns]
    return [file for pattern, files in zip(patterns, found, strict=True) for file in files or [pattern]]


def _read(args: argparse.Namespace) -> tuple[Network, Recording, PhasorTable]:
    network = read_lines(
        args.lines,
        args.base_kv,
        10.0 if args.base_mva is None else args.base_mva,
        60.0 if args.frequency_hz is None else args.frequency_hz,
        allow_islands=args.allow_islands,
        decimal=args.decimal,
        encoding=args.encoding,
    )
    if args.base_mva is None and network.base_kv < 1:
        network = replace(network, base_mva=0.1)
    args.pairs = {name: columns for name, *columns in args.pair}
    options = Options(**{field.name: getattr(args, field.name) for field in fields(Options)})
    if args.map:
        ties = read_map(args.map, args.decimal, args.encoding)
        check_sensors(ties, network)
        table = read_table(open_exports(args.files, options), options, args.span)
        recording = to_recording(
            table, network, ties, voltage_scale=args.voltage_scale, line_to_line=args.line_to_line
        )
        if args.frequency_hz is None and table.rate_hz in (25, 50):
            warn(
                f"{table.rate_hz:g} frames a second suggests a 50 Hz grid. If it is, pass --frequency-hz 50."
            )
    else:
        recording, table = read_layout(
            args.files, network, options, args.span, args.voltage_scale, args.line_to_line, args.at_terminals
        )
    # The summary and the plot use the files' own clock, or count from the first frame if it has dates.
    t = np.arange(len(table.t)) / table.rate_hz if table.start else table.t
    if t[0] != recording.t[0]:
        recording = replace(recording, t=t)
    return network, recording, replace(table, channels={})


def main(argv: Sequence[str]) -> int:
    args = make_parser().parse_args(argv)
    args.files = _expand(args.files)
    outputs = list(filter(None, [args.out, args.plot, args.save_calibration]))
    check_outputs(
        outputs, [*args.files, *filter(None, [args.lines, args.map, args.calibration, args.limits])]
    )
    settings, rate = settings_of(args), args.false_alarm_rate

    with plain_warnings():
        given, raw, table = _read(args)
        states = len(given.buses) + len(given.lines)
        check_size(len(raw.t) * states, f"{len(raw.t):,} frames of {states:,} buses and lines")
        if args.calibrate:
            stretch = frames_between(args.calibrate, raw.t, table.start, args.utc_offset_h)
            settings = replace(settings, calibrate=stretch)
        if args.calibration:
            settings = replace(settings, calibration=read_calibration(args.calibration, given))
        limits = read_limits(args.limits, given, args.decimal, args.encoding) if args.limits else None
        try:
            network, recording, calibration = prepare(given, raw, settings)
        except DsieError as error:
            message = as_flags(str(error))
            every_frame = np.ones(len(raw.t), dtype=bool)
            if args.calibrate and (advice := advise(given, raw, settings, rate, None, every_frame)).words:
                causes = " ".join(cause.text for cause in advice.causes)
                message += f"\n{causes} It works with these options added:\n  {command_line(advice.words)}"
            raise DsieError(message) from None
        try:
            if args.apply_findings:
                findings = tuple(filter(can_apply, explain(network, recording, limits)))
                settings = replace(settings, findings=findings)
            result, unknown = solve(network, recording, settings)
        except DsieError as error:
            raise DsieError(as_flags(str(error))) from None
        if np.isnan(result.voltages).all():
            raise DsieError(
                f"No frame of {listing(args.files)} has readings enough for an estimate. Check that the "
                "files cover the same time and that no channel is empty, or try --method recursive."
            )
        with whole(*outputs) as drafts:
            write_estimate(drafts[0], network, result, table, rate, args.polar)
            if args.plot:
                from dsie_teach.display import plot_estimate

                figure = plot_estimate(result, false_alarm_rate=rate)
                figure.savefig(drafts[1], format=Path(args.plot).suffix[1:].lower(), dpi=150)
            if args.save_calibration and calibration:
                write_calibration(drafts[-1], calibration)
    summary.of_input(network, recording, table, settings)
    if calibration:
        summary.of_calibration(calibration, raw, settings)
    if args.apply_findings:
        summary.of_applied(settings.findings)
    summary.of_result(network, result, unknown, rate)
    print(f"Wrote {' and '.join(outputs)}.", flush=True)
    alarms = result.alarms(rate)
    tested = np.isfinite(result.distance)
    beyond_chance = result.alarms(0.01 / len(alarms)).any() or is_storm(alarms[tested], rate)
    if beyond_chance or limits:
        del recording
        summary.of_causes(result, advise(given, raw, settings, rate, limits, alarms), rate)
    return 0
