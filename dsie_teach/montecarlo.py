"""Repeating a random trial, and turning the results into ROC curves and detection delays."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .grid.arrays import Real
from .grid.errors import DsieError, number

T = TypeVar("T")


def monte_carlo(
    trial: Callable[[int], T],
    runs: int,
    seed: int = 0,
    *,
    executor: Executor | None = None,
    progress: bool = True,
) -> list[T]:
    """Call `trial` with each of `runs` seeds drawn from `seed`, and return the results in order.

    The results are the same on any `concurrent.futures` executor, such as Dask's `client.get_executor()`.
    For a pool of processes, `trial` must be a function that they can import.

    >>> draws = monte_carlo(lambda seed: np.random.default_rng(seed).normal(), 1000, progress=False)
    >>> bool(abs(np.mean(draws)) < 0.1)
    True
    """
    from tqdm import tqdm

    if not number("runs", runs).is_integer() or runs < 1:
        raise DsieError(f"runs must be a whole number, 1 or more, but is {runs}.")
    seeds = np.random.SeedSequence(seed).generate_state(int(runs), np.uint64).tolist()
    results = map(trial, seeds) if executor is None else executor.map(trial, seeds)
    return list(tqdm(results, total=len(seeds), unit="run", leave=False, delay=1, disable=not progress))


class Roc(NamedTuple):
    """How often a statistic is above each threshold: without an attack, and with one."""

    false_alarm_rate: Real
    detection_rate: Real
    threshold: Real

    @property
    def area(self) -> float:
        """The area under the curve: 0.5 for guessing, 1 for a perfect test."""
        heights = (self.detection_rate[1:] + self.detection_rate[:-1]) / 2
        return float(np.diff(self.false_alarm_rate) @ heights)


def roc_curve(clean: ArrayLike, attacked: ArrayLike) -> Roc:
    """The receiver operating characteristic of two samples of a statistic. NaN is left out.

    >>> roc_curve([1, 2, 3, 4], [3.5, 5]).area
    0.875
    """
    samples = [np.sort(np.asarray(values, dtype=float), axis=None) for values in (clean, attacked)]
    samples = [values[~np.isnan(values)] for values in samples]
    if not all(len(values) for values in samples):
        raise DsieError("A ROC curve needs at least one clean value and one attacked value that are not NaN.")
    thresholds = np.r_[np.unique(np.concatenate(samples))[::-1], -np.inf]
    below = np.array([np.searchsorted(values, thresholds, side="right") / len(values) for values in samples])
    return Roc(1 - below[0], 1 - below[1], thresholds)


def detection_delay(t: ArrayLike, alarms: ArrayLike, start_s: float) -> float:
    """Seconds from `start_s` to the first alarm at or after it; infinity if there is none.

    >>> detection_delay([0, 1, 2, 3], [True, False, False, True], start_s=1)
    2.0
    """
    times, raised = np.asarray(t, dtype=float), np.asarray(alarms, dtype=bool)
    if times.shape != raised.shape:
        raise DsieError(f"t has shape {times.shape} and alarms {raised.shape}, but they must be the same.")
    after = times[raised & (times >= start_s - 1e-9)]
    return max(float(after.min()) - start_s, 0.0) if len(after) else np.inf
