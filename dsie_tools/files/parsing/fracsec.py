"""The fraction of a second in IEEE C37.118. It counts in a time base that exports leave out."""

import numpy as np

from dsie_teach.grid import DsieError, Index, Real

from .text import option

USUAL_RATES = (10, 12, 15, 20, 25, 30, 50, 60, 100, 120, 200, 240)
"""Frames a second at which PMUs report."""
USUAL_BASES = (10**3, 10**6, 2**24, 10**9)
MAX_BASE = 2**24
"""The standard gives the count 24 bits. The byte above them tells the quality of the time."""


def _step(seconds: Index, counts: Real) -> float:
    """By how much the count rises from one frame to the next, or NaN if no second holds two frames."""
    order = np.lexsort((counts, seconds))
    gaps = np.diff(counts[order])
    gaps = gaps[(np.diff(seconds[order]) == 0) & (gaps > 0)]
    if not len(gaps):
        return np.nan
    frames = np.round(gaps / np.quantile(gaps, 0.5, method="lower"))
    return float(gaps[frames < 10].sum() / frames[frames < 10].sum())


def has_quality_byte(seconds: Index, counts: Real) -> bool:
    """Whether any bits above the 24th are flags. Nanoseconds fill them too, but take larger steps."""
    return _step(seconds, counts) < MAX_BASE / 9 and len(np.unique(counts // MAX_BASE)) < 8


def find_time_base(seconds: Index, counts: Real) -> tuple[float, bool]:
    """The count of a whole second, and whether the file proves it by running into the next second."""
    if counts.max() < 1:
        return 1, True
    step = _step(seconds, counts)
    possible = [base for base in USUAL_BASES if base > counts.max()]
    # Decimal counts may have been rounded to milliseconds, but a binary count is exact.
    usual = [b for b in possible if np.isclose(b / step, USUAL_RATES, rtol=0.001 if b % 10 else 0.02).any()]
    if np.ptp(seconds) and counts.min() < step:
        rate = round(np.ptp(counts) / step) + 1
        if near := [base for base in possible if abs(base - rate * step) < min(step / 2, base / 100)]:
            return near[0], True
        # One second may have lost its last frames, but two would hardly stop at the same count.
        full = np.unique(seconds[(counts > counts.max() - step / 2) & (seconds < seconds.max())])
        if len(full) > 1 or (len(full) and rate in USUAL_RATES and not usual):
            return round(rate * step), True
        usual = [] if rate in USUAL_RATES else usual
    if not usual:
        raise DsieError(
            "the file does not show how many counts make a second. Pass the PMU's TIME_BASE, as in "
            f"{option('time_base', 1_000_000)}."
        )
    return usual[0], False
