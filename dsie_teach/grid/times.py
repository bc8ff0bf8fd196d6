"""Times in seconds, whether they count from zero or from 1970."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Real
from .errors import DsieError

SAME_INSTANT_S = 1e-9
"""Times closer than this differ only by rounding."""

UNIX_TIMES_S = 10**8
"""A clock that reads more than this, three years, is taken to count from 1970."""


def as_seconds(t: ArrayLike) -> Real:
    """Copy times into an array of seconds. numpy's dates become Unix time.

    >>> as_seconds(np.array([0, 20], "timedelta64[ms]")).tolist()
    [0.0, 0.02]
    """
    try:
        times = np.asarray(t)
        if times.dtype.kind == "M":
            times = times - np.datetime64("1970-01-01")
        if times.dtype.kind == "m":
            return times / np.timedelta64(1, "s")
        if times.dtype.kind != "c":
            return times.astype(float)
    except (TypeError, ValueError):
        pass
    raise DsieError("t must hold times in seconds, as real numbers.")


def just_after(t: Real) -> Real:
    """Each time plus a margin for rounding, which is far coarser for times since 1970 than near zero."""
    return t + max(SAME_INSTANT_S, 4 * np.spacing(np.abs(t).max(initial=0)))


def in_seconds(time_s: float) -> str:
    """A time for a message, to the microsecond.

    >>> in_seconds(0.1 + 0.2), in_seconds(1_700_000_000.16)
    ('0.3 s', '1700000000.16 s')
    """
    return f"{time_s:.6f}".rstrip("0").rstrip(".") + " s"
