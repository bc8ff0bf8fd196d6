"""An estimate that allows for what `explain` found, with sigmas that cover the rival explanations too."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from dsie_teach import Estimate, Finding, Network, Recording, sensor_model
from dsie_teach.estimation.result import given
from dsie_teach.grid.measurement_model import current_place
from dsie_teach.grid.recording import MISSING

MARGIN_CYCLES = 3  # a PMU's window, and the estimators' slopes, reach this far from an event

Run = Callable[[Recording], Estimate]


def can_apply(finding: Finding) -> bool:
    """Whether leaving readings out deals with it. Nothing shows which of an attack's readings are honest."""
    return bool(finding.sensors) and finding.kind != "false data"


def _given(stories: Sequence[Finding], network: Network, recording: Recording, run: Run) -> Estimate:
    """Estimate without the readings that do not fit. A line to blame carries what its sensor reads."""
    t, sensors, raw, z = recording.t, recording.sensors, recording.readings, recording.readings
    margin_s = MARGIN_CYCLES / network.frequency_hz + 1 / recording.rate_hz
    spans = [(t > one.start_s - margin_s) & (t < (one.end_s or np.inf) + margin_s) for one in stories]
    for story, span in zip(stories, spans, strict=True):
        z[span[:, None] & np.isin(sensors.labels, story.sensors)] = MISSING
    result, model = run(recording.with_readings(z)), sensor_model(network, sensors)
    x, sigma = result.currents.copy(), np.array(np.broadcast_to(result.current_sigma, result.currents.shape))
    for story, span in zip(stories, spans, strict=True):
        if story.kind == "sensor" or not story.sensors:
            continue
        line = network.line_index(str(story.where))
        x[span, line] = MISSING
        for row in reversed([sensors.index(label) for label in story.sensors]):
            _, at, end = current_place(network, sensors.currents[row])
            if at == line and not (end and story.kind == "short circuit"):
                charging = (model.D.sparse()[[row]] @ result.voltages.T)[0]
                if story.kind == "line open":
                    charging[(t >= story.start_s) & (t < (story.end_s or np.inf))] = 0
                x[span, line] = (raw[:, row] - charging)[span] / model.C.sparse()[row, line]
                sigma[span, line] = np.hypot(
                    sensors.sigmas[row], np.abs(charging[span]) * (story.kind == "line open")
                )
    return replace(result, currents=x, _compute_sigmas=given(sigma, result.voltage_sigma))


def estimate_given(findings: Sequence[Finding], network: Network, recording: Recording, run: Run) -> Estimate:
    """The estimate by the likeliest stories. A sigma grows by the most that a rival would move its value."""
    stories = list(filter(can_apply, findings))
    best = _given(stories, network, recording, run)
    currents, voltages = np.zeros(best.currents.shape), np.zeros(best.voltages.shape)
    for k, story in enumerate(stories):
        for rival in story.rivals:
            with_rival = [*stories[:k], *filter(can_apply, [rival]), *stories[k + 1 :]]
            other = _given(with_rival, network, recording, run)
            currents = np.fmax(currents, np.abs(other.currents - best.currents))
            voltages = np.fmax(voltages, np.abs(other.voltages - best.voltages))
    sigmas = np.hypot(best.current_sigma, currents), np.hypot(best.voltage_sigma, voltages)
    return replace(best, _compute_sigmas=given(*sigmas))
