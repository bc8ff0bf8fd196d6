"""Repeating a random trial, and turning the results into ROC curves and detection delays."""

from __future__ import annotations

import sys
from collections.abc import Callable
from concurrent.futures import Executor
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .grid import DsieError, Real
from .grid.times import just_after
from .grid.validation import number, whole_number

T = TypeVar("T")


def monte_carlo(
    trial: Callable[[int], T],
    runs: int,
    seed: int = 0,
    *,
    executor: Executor | None = None,
    progress: bool = True,
) -> list[T]:
    """Repeat a random experiment with many seeds, and collect its results.

    Parameters
    ----------
    trial : function
        Takes an integer seed, runs the experiment once, and returns its result.
    runs : int
        How many times to run it.
    seed : int
        The seed from which the trials' seeds are drawn. The same seed gives the same results.
    executor : concurrent.futures.Executor, optional
        Runs the trials in parallel, with the same results. For Dask, pass `client.get_executor()`. For a pool
        of processes, `trial` must be a function that they can import.
    progress : bool
        Whether to show a progress bar once the trials have taken a second.

    Returns
    -------
    list
        What `trial` returned in each run, in order.

    Examples
    --------
    >>> draws = monte_carlo(lambda seed: np.random.default_rng(seed).normal(), 1000, progress=False)
    >>> bool(abs(np.mean(draws)) < 0.1)
    True
    """
    from tqdm import tqdm

    if not callable(trial):
        raise DsieError("trial must be a function that takes a seed. Pass its name, without calling it.")
    if executor is not None and not isinstance(executor, Executor):
        raise DsieError(
            "executor must be a concurrent.futures executor. For Dask, pass client.get_executor()."
        )
    runs, seed = whole_number("runs", runs, 1), whole_number("seed", seed)
    seeds = np.random.SeedSequence(seed).generate_state(runs, np.uint64).tolist()
    results = map(trial, seeds) if executor is None else executor.map(trial, seeds)
    if sys.platform == "emscripten":
        tqdm.monitor_interval = 0  # a browser has no thread for it
    return list(tqdm(results, total=len(seeds), unit="run", leave=False, delay=1, disable=not progress))


def _numbers(name: str, values: ArrayLike) -> Real:
    try:
        return np.asarray(values).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise DsieError(
            f"{name} must be an array of real numbers, but is of type {type(values).__name__}."
        ) from None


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
    """Compute a test's receiver operating characteristic (ROC): its detections against its false alarms.

    A test raises an alarm when its statistic is above a threshold. Lowering the threshold catches more
    attacks, but also raises more false alarms. The curve shows both rates for every threshold.

    Parameters
    ----------
    clean : array of any shape
        Values of the statistic without an attack. NaN is left out.
    attacked : array of any shape
        Values of the statistic during an attack. NaN is left out.

    Returns
    -------
    Roc
        A named tuple of `false_alarm_rate`, `detection_rate` and `threshold`, each of shape (points,), from
        the highest threshold to the lowest. Its `area` is 0.5 for guessing and 1 for a perfect test.

    Examples
    --------
    >>> roc_curve([1, 2, 3, 4], [3.5, 5]).area
    0.875
    """
    samples = [_numbers("clean", clean), _numbers("attacked", attacked)]
    samples = [np.sort(values[~np.isnan(values)]) for values in samples]
    if not all(len(values) for values in samples):
        raise DsieError("A ROC curve needs at least one clean value and one attacked value that are not NaN.")
    thresholds = np.r_[np.unique(np.concatenate(samples))[::-1], -np.inf]
    below = np.array([np.searchsorted(values, thresholds, side="right") / len(values) for values in samples])
    return Roc(1 - below[0], 1 - below[1], thresholds)


def detection_delay(t: ArrayLike, alarms: ArrayLike, start_s: float) -> float:
    """Measure how long a test takes to raise its first alarm after an event.

    Parameters
    ----------
    t : array, shape (frames,)
        The time of each frame, in seconds.
    alarms : bool array, shape (frames,)
        Whether each frame raised an alarm, as `Estimate.alarms` gives.
    start_s : float
        When the event starts. Earlier alarms do not count.

    Returns
    -------
    float
        The seconds from `start_s` to the first alarm at or after it, or infinity if there is none.

    Examples
    --------
    >>> detection_delay([0, 1, 2, 3], [True, False, False, True], start_s=1)
    2.0
    """
    times, raised, start_s = _numbers("t", t), _numbers("alarms", alarms), number("start_s", start_s)
    if not np.isin(raised, (0, 1)).all():
        raise DsieError("alarms must hold True or False for each frame, as result.alarms() gives.")
    if times.shape != raised.shape:
        raise DsieError(f"t has shape {times.shape} and alarms {raised.shape}, but they must be the same.")
    after = times[(raised == 1) & (just_after(times) >= start_s)]
    return max(float(after.min()) - start_s, 0.0) if len(after) else np.inf
