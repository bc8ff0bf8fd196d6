"""The frames and sensors that an attack or a fault touches."""

from collections.abc import Iterable

import numpy as np

from ..grid import DsieError, Mask, Name, Recording
from ..grid.recording import times_between

Names = Name | Iterable[Name]


def frames_between(recording: Recording, start_s: float | None, end_s: float | None) -> Mask:
    """The frames from `start_s` up to, but not including, `end_s`. None leaves that side open."""
    if not isinstance(recording, Recording):
        raise DsieError(
            f"recording must be a Recording, as measure returns, but is a {type(recording).__name__}."
        )
    return times_between(recording.t, start_s, end_s)


def sensors_named(recording: Recording, names: Names | None) -> Mask:
    """The columns of `recording.readings` for one name or several. None means every sensor."""
    columns = np.full(len(recording.sensors.labels), names is None)
    if names is not None:
        several = [names] if isinstance(names, str) or not isinstance(names, Iterable) else names
        columns[[recording.sensors.index(name) for name in several]] = True
    return columns
