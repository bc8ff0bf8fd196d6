"""What `dsie-teach estimate` prints."""

import textwrap
from collections.abc import Sequence

import numpy as np

from dsie_teach.estimation import Estimate, Finding, Observability
from dsie_teach.estimation.calibration.result import Calibration
from dsie_teach.grid import Network, Real, Recording, listing
from dsie_teach.grid.times import in_seconds

from ..commands.terminal import as_flags, command_line
from ..files import PhasorTable
from ..files.frequency_drift import common_angle
from ..files.recordings import bases
from .advice import Advice, is_storm, onset
from .settings import Settings


def _say(heading: str, text: str) -> None:
    first = f"{heading:10}"
    print(textwrap.fill(text, 110, initial_indent=first, subsequent_indent=" " * 10, break_on_hyphens=False))


def _range(values: Real, unit: str) -> str:
    low, high = (
        np.format_float_positional(value, 4, fractional=False, trim="-")
        for value in (np.nanmin(values), np.nanmax(values))
    )
    return f"{low} {unit}" if low == high else f"{low} to {high} {unit}"


def _by_level(network: Network, values: Real, kv: Real, unit: str) -> str:
    """The range of the columns at each voltage level."""
    if not np.ptp(network.bus_kv):
        return _range(values, unit)
    levels = np.unique(kv[np.isfinite(np.atleast_2d(values)).any(axis=0)])[::-1]
    return ", ".join(f"{_range(values[..., kv == level], unit)} at {level:g} kV" for level in levels)


def of_input(network: Network, recording: Recording, table: PhasorTable, settings: Settings) -> None:
    """The network, the frames and the sensors, as the estimator had them."""
    sensors, p = recording.sensors, len(recording.sensors.currents)
    since = f"{table.start:%Y-%m-%d %H:%M:%S.%f} UTC" if table.start else in_seconds(table.t[0])
    lost = np.isnan(recording.currents).sum() + np.isnan(recording.voltages).sum()
    size = f"{len(network.buses)} buses and {len(network.lines)} lines"
    levels = "/".join(f"{kv:g}" for kv in np.unique(network.bus_kv)[::-1])
    print(f"Network   {size}, {levels} kV, {network.base_mva:g} MVA, {network.frequency_hz:g} Hz")
    print(f"Frames    {len(table.t)} at {table.rate_hz:g} a second from {since}; readings missing: {lost}")
    for number, sentence in enumerate(table.assumptions):
        _say("" if number else "Assumed", sentence)
    base, is_current = bases(network, sensors.labels), np.arange(len(sensors.labels)) < p
    kv = np.where(is_current, network.base_amperes / base, base / network.base_volts) * network.base_kv
    declared = np.zeros(len(base), dtype=bool)
    if settings.zero_current:
        declared[:p] = np.isin(sensors.currents, settings.zero_current) & ~recording.currents.any(axis=0)
    where = " at the terminals" if sensors.at_terminals and p else ""
    for kind, which, how, unit in (
        ("Currents", is_current & ~declared, where, "A"),
        ("Voltages", ~is_current, "", "V"),
    ):
        sigmas = (base * sensors.sigmas)[which]
        sigma = f", sigma {_by_level(network, sigmas, kv[which].round(9), unit)}" if which.any() else ""
        _say(kind, f"{which.sum()} read{how}{sigma}")
        if kind == "Currents" and declared.any():
            _say("", f"none drawn at {listing(np.array(sensors.currents)[declared[:p]])}")
    if (angle := common_angle(recording)).any():
        offset = angle[-1] / (2 * np.pi * (recording.t[-1] - recording.t[0]))
        print(f"Frequency {network.frequency_hz + offset:.4f} Hz on average, from how the voltages turn")


def of_calibration(calibration: Calibration, raw: Recording, settings: Settings) -> None:
    """Where the gains are from, the largest of them, and what could not be learnt."""
    source = "as saved"
    if settings.calibrate:
        first, stop = settings.calibrate
        source = f"learnt from {in_seconds(raw.t[first])} to {in_seconds(raw.t[stop - 1])}"
    i = np.nan_to_num(np.abs(calibration.gains - 1)).argmax()
    gain, label = calibration.gains[i], calibration.sensors.labels[i]
    error = f"{abs(gain) - 1:+.3%} and {np.angle(gain, deg=True):+.3f} degrees"
    _say("Gains", f"{source}; the largest error is {error}, at {label}")
    _say("", as_flags(" ".join(calibration.notes)))


def of_result(
    network: Network, result: Estimate, unknown: Observability | None, false_alarm_rate: float
) -> None:
    """The voltages, what is left empty, and the alarms."""
    sizes = np.abs(result.voltages)
    ends = network.bus_volts * np.array([np.fmin.reduce(sizes), np.fmax.reduce(sizes)])
    _say("Method", f"{result.method}: voltages of {_by_level(network, ends, network.bus_kv, 'V')} to neutral")
    if unknown:
        buses, lines = listing(unknown.unobservable_buses), listing(unknown.unobservable_lines)
        _say("Unknown", f"and left empty: buses {buses}; lines {lines}")
    tested, alarms = np.isfinite(result.distance).sum(), result.alarms(false_alarm_rate)
    if not tested or not np.any(result.dof):
        print("Alarms    none possible: there are no more readings than unknowns, so nothing can be tested")
        return
    print(
        f"Alarms    {alarms.sum()} in {tested} frames; noise alone would give about "
        f"{false_alarm_rate * tested:.1f}"
    )
    if alarms.any():
        k = np.nanargmax(np.where(alarms, result.distance, np.nan))
        limit = np.broadcast_to(result.threshold(false_alarm_rate), alarms.shape)[k]
        first, worst = in_seconds(result.t[alarms.argmax()]), in_seconds(result.t[k])
        print(
            f"          first at {first}; worst at {worst}, "
            f"a distance of {result.distance[k]:.4g} against {limit:.3g}"
        )


def of_causes(result: Estimate, advice: Advice, false_alarm_rate: float) -> None:
    """Since when many frames alarm if they do, what happened, and what to add to the command."""
    tested = np.isfinite(result.distance)
    alarms = result.alarms(false_alarm_rate)[tested]
    if storm := is_storm(alarms, false_alarm_rate):
        k = onset(alarms, false_alarm_rate)
        since = f", from {in_seconds(result.t[tested][k])} on" if k else ""
        print(f"\n{'Most' if alarms.mean() > 0.5 else 'Many'} frames alarm{since}.")
    for cause in advice.causes:
        _say("Cause" if storm else "Finding", cause.text)
    if advice.words:
        print(f"With these options added, {advice.share:.0%} of a sample of the frames alarm:")
        print("  " + command_line(advice.words))
    elif storm and not advice.causes:
        _say(
            "No cause",
            "was found. Charging, frequency, bias, too small a sigma, and a few wrong sensors or lines do "
            "not explain it. Look for an attack, and check the table of lines.",
        )
    elif not advice.causes:
        _say("Finding", "No line or sensor is to blame, and no large change shows. Load steps can alarm too.")


def of_applied(findings: Sequence[Finding]) -> None:
    """What --apply-findings has allowed for."""
    for text in list(map(str, findings)) or ["Nothing was found that leaving readings out could mend."]:
        _say("Applied", text)
