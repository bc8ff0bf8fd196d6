"""The stretch that `--calibrate FROM TO` means."""

from collections.abc import Sequence
from datetime import datetime, timedelta, timezone

import numpy as np

from dsie_teach.estimation.calibration.calibrate import MIN_FRAMES
from dsie_teach.grid import DsieError, Real
from dsie_teach.grid.times import UNIX_TIMES_S, in_seconds


def _seconds(text: str, start: datetime | None, utc_offset_h: float) -> float:
    try:
        seconds = float(text)
        return seconds - start.timestamp() if start and seconds > UNIX_TIMES_S else seconds
    except ValueError:
        pass
    if not start:
        raise DsieError(f"--calibrate takes seconds, since the files have no dates, but has {text!r}.")
    try:
        date = datetime.fromisoformat(text)
    except ValueError:
        raise DsieError(
            f"--calibrate takes seconds from the first frame, or a date like {start:%Y-%m-%dT%H:%M:%S}Z, "
            f"but has {text!r}."
        ) from None
    zone = date.tzinfo or timezone(timedelta(hours=utc_offset_h))
    return date.replace(tzinfo=zone).timestamp() - start.timestamp()


def frames_between(
    ends: Sequence[str], t: Real, start: datetime | None, utc_offset_h: float
) -> tuple[int, int]:
    """The first frame of the stretch, and the one after its last. `start` is the date of `t` = 0, if any.

    >>> frames_between(["0.1", "0.433"], np.arange(30) / 30, None, 0)
    (3, 14)
    """
    first, last = (_seconds(text, start, utc_offset_h) for text in ends)
    rounding = 0.25 * (t[-1] - t[0]) / len(t)
    frames = np.flatnonzero((t >= first - rounding) & (t <= last + rounding))
    if len(frames) < MIN_FRAMES:
        counted = f", counted from {start:%Y-%m-%d %H:%M:%S.%f} UTC" if start else ""
        raise DsieError(
            f"--calibrate {' '.join(ends)} holds {len(frames)} frames, but needs {MIN_FRAMES}. The "
            f"recording runs from {in_seconds(t[0])} to {in_seconds(t[-1])}{counted}."
        )
    return int(frames[0]), int(frames[-1]) + 1
