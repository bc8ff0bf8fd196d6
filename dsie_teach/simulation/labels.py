"""Each frame's true label, against which a detector can be scored. The words are those of `explain`."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..grid import Complex, Mask, Real, Recording
from ..grid.times import SAME_INSTANT_S
from .events import LineTrip, ShortCircuit
from .scenario import Scenario


def _added(labels: Any, frames: Mask, label: str) -> Any:
    """The labels, with one more in these frames."""
    joined = np.where(labels == "normal", label, np.char.add(labels, f" + {label}"))
    return np.where(frames & (np.char.find(labels, label) < 0), joined, labels)


def event_labels(scenario: Scenario, t: Real, reach_s: float = 0.0) -> Any:
    """The label of frames that see `reach_s` to either side. A grid event marks only its own moment."""
    network, labels = scenario.network, np.full(len(t), "normal")
    trips = [event for event in scenario.events if isinstance(event, LineTrip)]
    for event in sorted(scenario.events, key=lambda event: event.time_s):
        start_s = event.time_s - reach_s + SAME_INSTANT_S
        frames = t > start_s
        if isinstance(event, LineTrip):
            labels = _added(labels, frames, "line open")
        elif isinstance(event, ShortCircuit):
            line = network.line_index(event.where) if network.has_line(str(event.where)) else None
            ends = [trip.time_s for trip in trips if network.line_index(trip.line) == line]
            end_s = min([*ends, np.inf if event.clear_s is None else event.clear_s])
            labels = _added(labels, frames & (t < end_s + reach_s + SAME_INSTANT_S), "short circuit")
        elif t[0] <= event.time_s + reach_s:
            first = frames.cumsum() == 1
            labels = _added(labels, frames & (first | (t < event.time_s + reach_s)), "grid event")
    return labels


def altered(recording: Recording, readings: Complex, label: str) -> Recording:
    """The recording with other readings, and with `label` on the frames in which any has changed."""
    result = recording.with_readings(readings)
    if recording.true_labels is None:
        return result
    changed = (np.abs(readings - recording.readings) > 0).any(axis=1)
    return replace(result, true_labels=_added(recording.true_labels, changed, label))
