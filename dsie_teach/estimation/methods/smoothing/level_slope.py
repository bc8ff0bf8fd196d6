"""The smoother's core: a Kalman filter for one level and its slope, and the backward pass.

    level[k] = level[k-1] + slope[k-1] + noise of variance level_noise[k]
    slope[k] = slope[k-1]              + noise of variance slope_noise[k]
    y[k]     = level[k]                + noise of variance R[k]

Time is in frames. A series may be complex, and a variance is then that of each part. Every line is
arithmetic on numbers, so arrays in their place run many series, or many guesses at the noise, side by side.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ....grid.arrays import Complex, Real

INITIAL_VARIANCE = 1e6  # the variance of the level and of the slope before any reading


class State(NamedTuple):
    """A level and a slope, with the covariance [[a, b], [b, c]]."""

    level: Any
    slope: Any
    a: Any
    b: Any
    c: Any


def predict(state: State, level_noise: Any, slope_noise: Any) -> State:
    """Predict the next frame: F x and F P F^T + Q, with F = [[1, 1], [0, 1]]."""
    level, slope, a, b, c = state
    return State(level + slope, slope, a + 2 * b + c + level_noise, b + c, c + slope_noise)


def update(state: State, y: Any, R: Any) -> State:
    """Correct the state by a reading of the level. A reading of infinite variance changes nothing."""
    level, slope, a, b, c = state
    innovation, gain, slope_gain, left = y - level, a / (a + R), b / (a + R), 1 / (1 + a / R)
    level, slope = level + gain * innovation, slope + slope_gain * innovation
    return State(level, slope, left * a, left * b, c - slope_gain * b)


def forward(
    y: Any, R: Iterable[Any], level_noise: Iterable[Any], slope_noise: Iterable[Any]
) -> Iterator[tuple[State, State]]:
    """The Kalman filter: each frame's state before its reading, and after. It starts from y[0]."""
    state = State(y[0], 0 * y[0], INITIAL_VARIANCE, 0.0, INITIAL_VARIANCE)
    for reading, variance, *noise in zip(y, R, level_noise, slope_noise, strict=True):
        predicted = predict(state, *noise)
        state = update(predicted, reading, variance)
        yield predicted, state


def backward_step(filtered: State, predicted: State, later: State) -> State:
    """Rauch, Tung and Striebel's step: correct a state by the error of its prediction of the `later` one."""
    level, slope, a, b, c = filtered
    _, _, pa, pb, pc = predicted
    # The gain [[g, h], [i, j]] is P F^T times the inverse of the predicted covariance.
    det = pa * pc - pb * pb
    g, h = ((a + b) * pc - b * pb) / det, (b * pa - (a + b) * pb) / det
    i, j = ((b + c) * pc - c * pb) / det, (c * pa - (b + c) * pb) / det
    d_level, d_slope, da, db, dc = (new - old for new, old in zip(later, predicted, strict=True))
    return State(
        level + g * d_level + h * d_slope,
        slope + i * d_level + j * d_slope,
        a + g * g * da + 2 * g * h * db + h * h * dc,
        b + g * i * da + (g * j + h * i) * db + h * j * dc,
        c + i * i * da + 2 * i * j * db + j * j * dc,
    )


def filled(y: Complex) -> Complex:
    """A series with each NaN replaced by the reading before it, or at the start by the first there is."""
    read, frames = ~np.isnan(y), np.indices(y.shape)[0]
    last = np.maximum.accumulate(np.where(read, frames, read.argmax(axis=0)))
    return np.nan_to_num(np.take_along_axis(y, last, axis=0))


def smooth(
    y: ArrayLike, R: ArrayLike, level_noise: ArrayLike, slope_noise: ArrayLike
) -> tuple[Complex, Real]:
    """Each frame's level from the whole series, and its variance. NaN in `y` is a lost reading.

    The variances are numbers, or arrays that broadcast to `y`. Scale `y` so that R is of the order of 1.

    >>> level, variance = smooth([0.0, 3.0, 0.0], 1, 0, 0)  # with no process noise, the best straight line
    >>> level.round(3), variance.round(3)
    (array([1., 1., 1.]), array([0.833, 0.333, 0.833]))
    """
    series: Any = 1.0 * np.asarray(y)
    noises = np.broadcast_arrays(np.where(np.isnan(series), np.inf, R), level_noise, slope_noise)
    predicted, filtered = zip(*forward(filled(series), *noises), strict=True)
    levels, variances, state = np.empty_like(series), np.empty(series.shape), filtered[-1]
    for k in reversed(range(len(series))):
        levels[k], variances[k] = state.level, state.a
        if k:
            state = backward_step(filtered[k - 1], predicted[k], state)
    return levels, variances
