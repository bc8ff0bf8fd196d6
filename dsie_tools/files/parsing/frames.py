"""Putting timestamps on the even grid of frames that they were rounded from."""

from dataclasses import dataclass

import numpy as np

from dsie_teach.grid.arrays import Index, Real

from .fracsec import USUAL_RATES
from .times import SECOND, in_order

JITTER_NS = 2_000
MAX_SCATTER = 0.35
"""How much of a frame the timestamps may scatter over. Milliseconds at 240 frames a second take 0.24."""


@dataclass(frozen=True)
class Frames:
    """Row i of a file is frame `number[i]`, at the time `start_ns` + number / `rate_hz`."""

    start_ns: int
    rate_hz: float
    number: Index
    stray: int | None = None
    """A row that is not on the grid, if there is one."""


def _resolution(elapsed: Index, step: float) -> int:
    """The last digit that the timestamps keep, in nanoseconds, if it is fine enough to be a rounding."""
    return max((10**n for n in range(8) if 10**n < step / 3 and not (elapsed % 10**n).any()), default=1)


def _place(elapsed: Index, rate_hz: float) -> tuple[Index, Real]:
    """The nearest frame of each time, and the nanoseconds by which it misses."""
    frames = elapsed * (rate_hz / SECOND)
    shift = np.angle(np.exp(2j * np.pi * frames).sum()) / (2 * np.pi)
    number = np.round(frames - shift)
    return number.astype(np.int64), (frames - number) * (SECOND / rate_hz)


def _rate(elapsed: Index) -> float:
    """The frame rate behind sorted, distinct times: a round number if one fits as well as any."""
    gaps = np.diff(elapsed)
    typical = np.quantile(gaps, 0.25, method="lower")
    step = gaps[(gaps > 0.6 * typical) & (gaps < 1.4 * typical)].mean()
    free = SECOND * np.round(gaps / step).sum() / elapsed[-1]
    usual = min(USUAL_RATES, key=lambda rate: abs(rate * step - SECOND))
    rates = [float(usual)] if abs(usual * step / SECOND - 1) < 0.1 else []
    rates += [float(rate) for rate in (round(SECOND / step), round(free)) if rate] + [float(free)]
    scatter = [np.ptp(_place(elapsed, rate)[1]) for rate in rates]
    exact = [rate for rate, spread in zip(rates[:-1], scatter, strict=False) if spread <= 2]
    allowed = max(1.5 * min(scatter), 1.01 * _resolution(elapsed, step), min(JITTER_NS, step / 100))
    if exact:
        return exact[0]
    if min(scatter) > MAX_SCATTER * step:
        # The times are too uneven for single gaps to tell. Take the rate whose grid they crowd round most.
        lag = min(8, len(gaps))
        rough = SECOND * lag / np.median(elapsed[lag:] - elapsed[:-lag])
        rates = rates[:1] + [float(rate) for rate in (*USUAL_RATES, round(rough)) if 0.7 < rate / rough < 1.4]
        return max(rates, key=lambda rate: abs(np.exp(2j * np.pi * rate / SECOND * elapsed).sum()))
    return next(rate for rate, spread in zip(rates, scatter, strict=True) if spread <= allowed)


def find_frames(ns: Index, rate_hz: float | None) -> Frames:
    """Find the grid. If `rate_hz` is given, each row goes to its nearest frame however far off it is."""
    first = int(ns.min())
    elapsed = ns - first
    distinct = in_order(elapsed)
    rate = rate_hz or (_rate(distinct) if len(distinct) > 1 else 1.0)
    step = SECOND / rate
    number, miss = _place(elapsed, rate)
    stray = None
    if rate_hz is None and np.ptp(miss) > MAX_SCATTER * step:
        stray = int(np.abs(miss - np.median(miss)).argmax())
    start = first + round(float(miss.mean()) + number.min() * step)
    # A PMU's frames are counted from the top of the second, which undoes truncation as well as rounding.
    if rate.is_integer():
        on_time = start - start % SECOND + round(round(start % SECOND / step) * step)
        if abs(on_time - start) <= max(np.ptp(miss), _resolution(ns, step), min(JITTER_NS, step / 100)):
            start = on_time
    return Frames(start, rate, number - number.min(), stray)
