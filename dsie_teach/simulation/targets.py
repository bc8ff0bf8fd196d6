"""The frames and sensors that an attack or a fault touches."""

from collections.abc import Iterable

import numpy as np

from ..grid import DsieError, Recording
from ..grid.arrays import Mask
from ..grid.network import Name
from ..grid.times import UNIX_TIMES_S, in_seconds, just_after
from ..grid.validation import number

Names = Name | Iterable[Name]


def frames_between(recording: Recording, start_s: float | None, end_s: float | None) -> Mask:
    """The frames from `start_s` up to, but not including, `end_s`. None leaves that side open."""
    if not isinstance(recording, Recording):
        raise DsieError(
            f"recording must be a Recording, as measure returns, but is a {type(recording).__name__}."
        )
    t = recording.t
    start = -np.inf if start_s is None else number("start_s", start_s)
    end = np.inf if end_s is None else number("end_s", end_s)
    if 0 < start < UNIX_TIMES_S < t[0]:
        raise DsieError(
            f"start_s={start_s} lies years before the recording, which starts at {in_seconds(t[0])}. "
            f"To count from its first frame, pass start_s=recording.t[0] + {start_s}."
        )
    late = just_after(t)
    frames = (late >= start) & (late < end)
    if not frames.any():
        raise DsieError(
            f"No frame lies from start_s={start_s} up to end_s={end_s}. "
            f"The recording runs from {in_seconds(t[0])} to {in_seconds(t[-1])}."
        )
    return frames


def sensors_named(recording: Recording, names: Names | None) -> Mask:
    """The columns of `recording.readings` for one name or several. None means every sensor."""
    columns = np.full(len(recording.sensors.labels), names is None)
    if names is not None:
        several = [names] if isinstance(names, str) or not isinstance(names, Iterable) else names
        columns[[recording.sensors.index(name) for name in several]] = True
    return columns
