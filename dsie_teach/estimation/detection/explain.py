"""What happened? Fit each hypothesis to the frames that misfit, and compare the costs.

A story's total cost has three parts: the residuals that it leaves, a price for its freedom, and the jump that
it implies in what the buses draw. The third part tells an open line from a dead sensor. They leave the same
residual, but the wrong one of the two has the loads at both ends of the line jump at that very moment.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np
from scipy.sparse.csgraph import breadth_first_order
from scipy.special import chdtri

from ...grid import Complex, DsieError, Index, MissingDataWarning, Network, Real, Recording, sensor_model
from ...grid.bounds import Limits, per_unit_bounds
from ...grid.measurement_model import current_place
from ..arguments import check_recording
from ..central import estimate
from .evidence import Evidence
from .finding import Finding, timed
from .grid_events import findings_that_fit
from .hypotheses import PRICES, Hypotheses, Story
from .stretches import Stretch, frames_to_fit, is_side_effect, next_stretch

MAX_CAUSES, MAX_BUSES = 3, 40
WORTH_TELLING = 16.0  # the least by which a story must beat "nothing happened"
TIE = 8.0  # a story that costs this much more is 55 times less likely
COINCIDENCE = 16.0  # the price of a sensor failing just as the grid changes
REAL = ("line open", "short circuit", "impedance", "grid event")
UNEXPLAINED = Finding(
    "false data",
    None,
    "several readings disagree, as in an attack, and no open line, fault or sensor explains it",
    rivals=(Finding("grid event", None, "the grid differs from its table in several ways"),),
)


def _mean(values: Complex, variances: Real, buses: int) -> tuple[Complex, Real]:
    """The mean of the buses' currents over a few frames, and the variance in the best of those frames."""
    weights = np.nan_to_num(1 / np.maximum(variances[:, :buses], 1e-14)) + 1e-9  # NaN is undetermined
    return np.average(values[:, :buses], axis=0, weights=weights), 1 / weights.max(axis=0)


def _jump_costs(stories: list[Story], evidence: Evidence, stretch: Stretch) -> Iterator[float]:
    """How surprising each story makes the change in the buses' currents. A heavy tail lets a few jump."""
    tested, buses = np.flatnonzero(evidence.dof), len(evidence.network.buses)
    onset = max(stretch.start, stretch.seen)
    healthy, spoilt = tested[tested <= stretch.before], tested[(tested > onset) & (tested < stretch.changes)]
    before = Hypotheses(evidence, healthy[-3:])
    earlier = Hypotheses(evidence, healthy[: max(len(healthy) - evidence.settling, 1)][-3:])
    now = Hypotheses(evidence, spoilt[:3] if len(spoilt) else np.array([onset]))
    drawn, variance = _mean(before.outputs, before.sigma**2, buses)
    drift = np.abs(drawn - _mean(earlier.outputs, earlier.sigma**2, buses)[0]) ** 2 / 4  # no grid rests
    for story in stories:
        first = now.fit("", "", story.direction[:, None], 1, "free")  # the same story, just after its onset
        variances = now.sigma**2 + np.abs(first.effect) ** 2 * first.variance[:, None]
        after, noise = _mean(now.outputs_given(first), variances, buses)
        jumps = np.abs(after - drawn) ** 2 / (4 * max(evidence.noise, 1) * (noise + variance) + drift)
        cost, rows = 4 * np.sum(np.log1p(jumps)), list(map(evidence.labels.index, story.finding.sensors))
        if story.finding.kind not in REAL:
            # A sensor seldom fails just as the grid changes, and more seldom by as much as the grid changes.
            own = np.abs(first.amplitude[:, None] * first.effect[:, :buses]).max(axis=0) + 1e-12
            is_current = rows[0] < len(evidence.places)
            alike = is_current * np.abs(after - drawn)[own >= own.max() / 2].min() / own.max()
            cost += np.clip(cost - 2 * buses, 0, COINCIDENCE) * (1 + min(8 * alike, 2))
        yield cost + (PRICES["free"] if before.reads_nothing(rows) else 0)  # then its silence is no evidence


def _best(
    evidence: Evidence, stretch: Stretch, frames: Index, found: list[Finding]
) -> tuple[Story | None, bool]:
    """The best story with its rivals, if any beats noise, and whether noise explains what is then left."""
    now, variance = Hypotheses(evidence, frames), evidence.variance(len(frames))
    dof = 2 * np.einsum("kii", now.M).real.sum()
    misfit = np.sum(np.abs(now.r) ** 2) - evidence.noise * dof
    allowed = variance * chdtri(max(dof / len(frames), 2), 1e-4)
    allowed += 4 * evidence.noise * (2 * abs(dof) * evidence.memory) ** 0.5
    stories = list(now.stories(from_start=stretch.before < 0))
    if stretch.stop - stretch.start <= evidence.window < len(evidence.t) - stretch.start:
        # Only an outlier is so brief, or rarely a fault.
        faults = [story.named(COINCIDENCE) for story in stories if story.finding.kind == "short circuit"]
        stories = [story for story in stories if story.finding.kind == "sensor"] + faults
    left = misfit - max(story.fall for story in stories)
    variance *= max(1, 3 * left / allowed - 2)  # if even the best misfits, small differences mean nothing
    costs = np.array([story.price - story.fall / variance for story in stories])
    if costs.min() > -WORTH_TELLING:
        return None, misfit < 3 * allowed
    if stretch.before >= 0:
        useful = costs < 0
        costs[useful] += list(_jump_costs(list(compress(stories, useful)), evidence, stretch))
        costs[~useful] = np.inf
    again = {(finding.kind, finding.where) for finding in found}  # what has failed once may well fail again
    costs -= [2 * COINCIDENCE * ((story.finding.kind, story.finding.where) in again) for story in stories]
    tied = [stories[i] for i in np.argsort(costs) if costs[i] < costs.min() + TIE]
    rivals: dict[tuple, Finding] = {}
    for story in tied:
        rivals.setdefault((story.finding.kind, story.finding.where, story.finding.sensors), story.finding)
    fits = misfit - tied[0].fall < max(allowed, 0.01 * misfit)
    return tied[0].named(rivals=tuple(rivals.values())[1:]), fits


def _causes(evidence: Evidence, stretch: Stretch, found: list[Finding]) -> list[Story] | None:
    """The fewest stories that together explain a stretch, or None if a few cannot."""
    frames, known = frames_to_fit(evidence, stretch), evidence.freed
    later = evidence.t >= evidence.t[frames[0]]

    def best_beside(others: list[Story]) -> tuple[Story | None, bool]:
        evidence.freed = [*known, *((later, story.columns) for story in others)]
        return _best(evidence, stretch, frames, found)

    stories: list[Story] = []
    for _ in range(MAX_CAUSES):
        story, fits = best_beside(stories)
        stories += [story] if story else []
        if fits or not story:
            break
    if fits and len(stories) > 1:
        for _ in range(len(stories)):  # think again about each, given the others
            stories = [*stories[1:], *filter(None, [best_beside(stories[1:])[0]])]
    evidence.freed = known
    # Sensors that fail by accident do not fail at the same moment.
    together = len(stories) > 1 and stretch.before >= 0 and not any(s.finding.kind in REAL for s in stories)
    return stories if fits and not together else None


def _lasts_until(evidence: Evidence, stretch: Stretch, finding: Finding, found: list[Finding]) -> int:
    """The first frame to which a finding no longer applies."""
    failures = sum(one.sensors == finding.sensors and one.kind == finding.kind == "sensor" for one in found)
    if failures > 1 or (finding.kind == "impedance" and stretch.before < 0):
        return len(evidence.t)  # a table does not mend itself, and a sensor gets three chances
    if finding.kind == "short circuit":
        return stretch.changes
    # A line stays open, and a sensor dead, while it reads nothing, even if no current would flow anyway.
    readings = evidence.z[stretch.stop :, np.isin(evidence.labels, finding.sensors)]
    return stretch.stop + int(np.argmax(np.append(np.abs(readings).max(axis=1) > 6, True)))


def findings_that_misfit(evidence: Evidence) -> list[Finding]:
    """Explain each stretch in turn. What has been found stays in the model for as long as it lasts."""
    findings, first, frames = list[Finding](), 0, np.arange(len(evidence.t))
    last: Stretch | None = None
    while stretch := next_stretch(evidence, first):
        if last and stretch.start <= first:  # this misfit is what the last findings have left
            stretch = stretch._replace(before=last.before, start=last.start)
        stories = [] if is_side_effect(evidence, stretch) else _causes(evidence, stretch, findings)
        if stories is None and (stretch.stop - stretch.seen > evidence.settling or stretch.before < 0):
            findings.append(timed(UNEXPLAINED, evidence.t, stretch.start, stretch.stop))
        for story in stories or []:
            stop = _lasts_until(evidence, stretch, story.finding, findings)
            span = (frames >= min(stretch.start, stretch.seen) - 1) & (frames <= stop)
            evidence.freed.append((span, story.columns))
            evidence.refit(frames[span])
            evidence.measure_noise()
            findings.append(timed(story.finding, evidence.t, stretch.start, stop))
        settled = max(stretch.start, stretch.seen, first) + evidence.settling
        first = min(settled, stretch.stop) if stories else stretch.stop
        last = stretch if stories else None
    return findings


def _joined(findings: list[Finding], gap_s: float) -> list[Finding]:
    """In order of time, with one finding for a sensor that fails again and for a fault that goes on."""
    joined: list[Finding] = []
    for finding in sorted(findings, key=lambda finding: finding.start_s):
        same = [k for k, one in enumerate(joined) if (one.kind, one.where) == (finding.kind, finding.where)]
        end_s = joined[same[-1]].end_s if same else None
        goes_on = finding.kind != "grid event" and finding.start_s <= (end_s or np.inf) + gap_s
        if same and (goes_on or finding.kind == "sensor"):
            joined[same[-1]] = replace(joined[same[-1]], end_s=end_s and finding.end_s)
        else:
            joined.append(finding)
    return joined


def neighbourhood(network: Network, recording: Recording) -> tuple[Network, Recording]:
    """A large network's part around its largest residuals, which is small enough for dense matrices."""
    if len(network.buses) <= MAX_BUSES:
        return network, recording
    sensors, result = recording.sensors, estimate(network, recording, "wls")
    fitted = sensor_model(network, sensors).read(result.currents, result.voltages)
    sizes = np.nansum(np.abs((recording.readings - fitted) / sensors.sigmas) ** 2, axis=0)
    places = [current_place(network, name) for name in sensors.currents]
    buses = [place.bus for place in places] + list(map(network.bus_index, sensors.voltages))
    graph = abs(network.sparse_incidence().T @ network.sparse_incidence())
    near = breadth_first_order(graph, buses[np.argmax(sizes)], return_predecessors=False)[:MAX_BUSES]
    inside = np.isin(network.ends, near).sum(axis=1) == 2
    border = network.ends[~inside].ravel()
    kept = [inside[line] if line >= 0 else bus in near and bus not in border for bus, line, _ in places]
    kept += [bus in near for bus in buses[len(places) :]]
    part = network.subnetwork(np.array(network.line_names)[inside])
    return part, recording.take(np.flatnonzero(kept).tolist())


def explain(network: Network, recording: Recording, limits: Limits | None = None) -> list[Finding]:
    """Say what happened in a recording and where, or that the readings cannot tell.

    Wherever the readings disagree with the network, it fits each hypothesis in turn: an open line, a short
    circuit on a line, a wrong sensor, swapped channels, one PMU's clock, a wrong impedance or tap, and false
    data. Where they agree with it, it looks for large jumps and impossible values of the buses' powers.
    Calibrate real sensors first, or their small steady errors will be blamed on a few of them.

    Parameters
    ----------
    network : Network
        The grid, as the table of lines has it. Of one with more than 40 buses, only the 40 around the largest
        residual are searched for lines and sensors to blame.
    recording : Recording
        At least two frames. Readings may be lost.
    limits : dict, optional
        What each bus can draw, as `bus_limits` returns it. Without it, a stealth attack or a short circuit at
        a bus can only be reported as a "grid event" with rivals.

    Returns
    -------
    list of Finding
        In order of time. It is empty if all is well. Ordinary load steps are not reported.

    Examples
    --------
    >>> from dataclasses import replace
    >>> import dsie_teach as dt
    >>> scenario = replace(dt.potsdam.scenario(), events=[dt.LineTrip(1.195, "1-2")])
    >>> recording = dt.measure(dt.simulate(scenario), dt.potsdam.sensors(), seed=0)
    >>> print(*explain(scenario.network, recording))
    From 1.2 s, line 1-2 is open.
    """
    check_recording(network, recording)
    if np.isnan(recording.readings).all():
        raise DsieError("Every reading of this recording is lost, so nothing can be told.")
    if limits is not None:
        per_unit_bounds(network, limits)
    with warnings.catch_warnings(action="ignore", category=MissingDataWarning):
        evidence = Evidence(*neighbourhood(network, recording))
        if not evidence.dof.any() and limits is None:
            raise DsieError("These sensors do not check one another. Add one, or give limits.")
        findings = findings_that_misfit(evidence)
        findings += findings_that_fit(network, recording, limits, findings, evidence.settling)
    return _joined(findings, 2 * evidence.settling / recording.rate_hz)
