"""What happened although the readings fit the lines: it shows only in the power that the buses draw."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...grid import Complex, Mask, Network, Real, Recording
from ...grid.bounds import Limits, drawn_currents, per_unit_bounds
from ...grid.measurement_model import current_place
from ...grid.recording import MISSING, times_between
from ..central import estimate
from ..observability.rank_test import UnobservableError
from .bus_power import bus_powers, excess
from .finding import Finding, timed

SIGMAS = 6.0  # a smaller excess or jump may be noise
LARGE, LOST_FEED = 0.2, 0.06  # jumps that are reported, as shares of the sum of all the buses' powers
GENERATOR = 0.03  # a bus that may feed less than this share of the total has only a margin, and no generator
LIE = "false data imitate that"
TOO_LATE = Finding("grid event", None, "something changes, too near the end of the recording to tell what")


def _runs(frames: Mask, gap: int) -> Iterator[tuple[int, int]]:
    """The first frame and the one after the last, of each run of marked frames with gaps of at most `gap`."""
    marked = np.flatnonzero(frames)
    for run in np.split(marked, np.flatnonzero(np.diff(marked) > gap) + 1) if len(marked) else ():
        yield int(run[0]), int(run[-1]) + 1


def _median(values: Complex, axis: int = 0) -> Complex:
    """The median of the real and of the imaginary parts, or zero where there are no values."""
    parts = np.ma.masked_invalid([values.real, values.imag])
    real, imag = np.ma.median(parts, axis=axis + 1).filled(0)
    return real + 1j * imag


def _sure_excess(network: Network, limits: Limits, power: Complex, sigma: Real) -> Real:
    """The `excess` over the bounds, or zero where noise could explain it."""
    over = excess(network, limits, power)
    return np.where(np.abs(over) > SIGMAS * sigma[..., None], over, 0)


def _real_cause(network: Network, limits: Limits, over: Real, change: Complex, size: Real) -> Finding | None:
    """A short circuit draws active power, and an overload feeds it. The generators share either one."""
    feed = -per_unit_bounds(network, limits)[0][:, 0]
    generators = feed >= GENERATOR * feed[np.isfinite(feed)].clip(0).sum()
    bolted = size.min() < 0.5
    lowest = size < 1.1 * size.min() + 0.002  # buses beyond a fault sag as far, but draw no more
    bus = int(np.argmax(np.abs(change) * lowest if bolted else change.real))
    name, others = network.buses[bus], np.arange(len(size)) != bus
    supply = np.abs(change) * generators * others
    alone = generators.sum() > 2 and supply.max() > 0.9 * supply.sum() and feed[np.argmax(supply)] < np.inf
    if alone or (over[others & ~generators] < 0).any() or (over[others, 0] > 0).any():
        return None
    if bolted or abs(np.angle(change[bus])) < 0.5 and (over[bus, 0] > 0 or generators[bus]):
        lines = [line.name for line in network.lines if name in (line.from_bus, line.to_bus)]
        rivals = [Finding("short circuit", line, f"it is on line {line}, near that bus") for line in lines]
        rivals.append(Finding("false data", name, LIE))
        return Finding("short circuit", name, f"bus {name} has a short circuit", rivals=tuple(rivals))
    if (over[:, 0] < 0).sum() > 1 and not (over > 0).any():
        lie = Finding("false data", None, LIE)
        return Finding("grid event", None, "the generators are overloaded", rivals=(lie,))
    return None


def _line_causes(network: Network, limits: Limits, run: Recording, buses: frozenset) -> Iterator[Finding]:
    """A line at these buses that is unread and open, or whose sensor is wrong, if all is then well."""
    labels, read = run.sensors.labels, set()
    for row, name in enumerate(run.sensors.currents):
        line = current_place(network, name).line
        if line >= 0 and buses <= set(network.ends[line]) and not np.isnan(run.readings[:, row]).all():
            read.add(line)
            z = np.where(np.arange(len(labels)) == row, MISSING, run.readings)
            power, sigma = bus_powers(network, estimate(network, run.with_readings(z), "wls"))
            if not _sure_excess(network, limits, power, sigma).any():
                words = f"sensor {labels[row]} reads more than its buses can draw or feed"
                yield Finding("sensor", labels[row], words, sensors=(labels[row],))
    for line, name in enumerate(network.line_names):
        if line not in read and buses == set(network.ends[line]):
            result = estimate(network, run, "wls")
            u, (_, sigma) = result.voltages, bus_powers(network, result)
            others = result.currents * (np.arange(len(network.lines)) != line)
            power = u * drawn_currents(network, others, u).conj()
            if _sure_excess(network, limits, power, sigma).any(axis=(1, 2)).mean() < 0.5:
                yield Finding("line open", name, f"line {name}, whose current is not read, is open")


def _cause(
    network: Network, limits: Limits, run: Recording, over: Real, j: list[Complex], u: list[Complex]
) -> Finding:
    """Why buses are out of bounds. `j` and `u` hold their currents and voltages, now and earlier."""
    change = _median(j[0]) - _median(j[1])
    now, then = (_median(voltages - _median(voltages, axis=1)[:, None]) for voltages in u)
    size = np.abs(_median(np.abs(u[0]) - 1) + 1)
    large, ends = np.abs(change) > 0.5 * np.abs(change).max(), np.argsort(-np.abs(change))[:2]
    if not over[large].any():  # the bus was at its bound already, and an ordinary change has taken it over
        large, ends = over.any(axis=1), np.argsort(-np.abs(over).max(axis=1))[:1]
    name = network.buses[np.argmax(np.abs(now - then) * large)]
    words = f"false data move bus {name}, so that buses draw or feed more than they can"
    # A wrong current moves power from one end of its line to the other.
    moved = len(ends) == 1 or abs(change[ends].sum()) < 0.3 * abs(change[ends[0]])
    suspects = dict.fromkeys(map(frozenset, (np.flatnonzero(over.any(axis=1)), ends) if moved else ()))
    found = (one for buses in suspects if buses for one in _line_causes(network, limits, run, buses))
    if causes := {one.where: one for one in found}:
        first, *rivals = causes.values()
        return replace(first, rivals=(*rivals, Finding("false data", name, LIE)))
    return _real_cause(network, limits, over, change, size) or Finding("false data", name, words)


def _jumps(
    network: Network, power: Complex, sigma: Real, quiet: Mask, lag: int
) -> Iterator[tuple[int, Finding]]:
    """The frames at which a bus's power jumps by far more than a load step, or a bus stops feeding."""
    before, after, total = power[:-lag], power[lag:], np.nansum(np.abs(power), axis=1, keepdims=True)
    jump, total = np.abs(after - before), np.maximum(total[:-lag], np.median(total))
    stops_feeding = (before.real < -LOST_FEED / 2 * total) & (after.real > 0.1 * before.real)
    large = jump > np.where(stops_feeding, LOST_FEED, LARGE) * total
    large &= (jump > SIGMAS * (sigma[:-lag] + sigma[lag:])) & (quiet[:-lag] & quiet[lag:])[:, None]
    for start, stop in _runs(large.any(axis=1), lag):
        bus = int(np.argmax(np.where(large, jump, 0)[start:stop].max(axis=0)))
        start += int(np.argmax(large[start:stop, bus]))
        moved, name = np.abs(power[start : stop + lag, bus] - power[start, bus]), network.buses[bus]
        mva = np.nanmax(moved) * network.base_mva
        words = f"the power at bus {name} jumps by {mva:.2g} MVA, as at a trip"
        finding = Finding("grid event", name, words, rivals=(Finding("false data", name, LIE),))
        yield start + int(np.argmax(moved > np.nanmax(moved) / 2)), finding


def findings_that_fit(
    network: Network, recording: Recording, limits: Limits | None, known: list[Finding], settling: int
) -> list[Finding]:
    """Powers beyond the limits and large jumps, apart from those that the `known` findings account for."""
    t, z = recording.t, recording.readings
    hidden, quiet = np.zeros((len(t), len(network.buses)), dtype=bool), np.ones(len(t), dtype=bool)
    for finding in known:
        first, last = np.flatnonzero(times_between(t, finding.start_s, finding.end_s))[[0, -1]]
        span = slice(max(first - settling, 0), last + 3 * settling)
        for k in [first] if finding.end_s is None else [first, last]:
            quiet[max(k - settling, 0) : k + 3 * settling] = False
        for story in (finding, *finding.rivals):
            z[span, [recording.sensors.index(label) for label in story.sensors]] = MISSING
            if story.kind in ("line open", "impedance"):
                hidden[span, network.ends[network.line_index(str(story.where))]] = True
        hidden[span] |= finding.kind in ("short circuit", "false data")
    try:
        result = estimate(network, recording := recording.with_readings(z), "wls")
    except UnobservableError:
        if limits is None:
            return []
        raise
    u, (power, sigma) = result.voltages, bus_powers(network, result)
    power[hidden], findings = MISSING, []

    over = _sure_excess(network, limits or {}, power, sigma)
    for start, stop in _runs(np.count_nonzero(over, axis=(1, 2)) > 0, 2 * settling):
        if limits and stop - start > min(settling // 2 + 1, len(t) - 1):
            run = start + np.flatnonzero(over[start:stop].any(axis=(1, 2)))[: 3 * settling]
            earlier = np.arange(max(start - 3 * settling, 0), max(start - settling // 2, 0))
            j = [power[k] * (1 / np.abs(u[k]).clip(0.01)) for k in (run, earlier)]  # against the voltage
            frames = recording.between(t[start], t[run[-1] + 1] if run[-1] + 1 < len(t) else None)
            finding = _cause(network, limits, frames, np.median(over[run], axis=0), j, [u[run], u[earlier]])
            if start > max(len(t) - 2 * settling, 0):
                finding = replace(TOO_LATE, rivals=(replace(finding, rivals=()), *finding.rivals))
            findings.append(timed(finding, t, start, len(t) if len(t) - stop < settling else stop))
            quiet[max(start - 2 * settling, 0) : stop + 3 * settling] = False

    for start, finding in _jumps(network, power, sigma, quiet, settling):
        rivals = [] if limits else [Finding("short circuit", finding.where, "that bus has a short circuit")]
        if len(recording.sensors.voltages) == 1:
            label = recording.sensors.labels[-1]
            rivals += [Finding("sensor", label, f"{label}, which nothing checks, fails", sensors=(label,))]
        findings.append(timed(replace(finding, rivals=(*finding.rivals, *rivals)), t, start, len(t)))
    return findings
