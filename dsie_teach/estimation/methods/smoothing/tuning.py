"""The smoother's automatic tuning: it finds the load switches, and chooses the process noise by likelihood.

Arrays are (frames, series), scaled so that a reading's variance R is about 1. NaN is a lost reading.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtri

from ....grid.arrays import Complex, Index, Mask, Real
from .level_slope import filled, forward, smooth

FALSE_SWITCH_RATE = 1e-3
SWITCH_DECAY = 0.5 ** np.arange(12)  # the share of `Noise.switch` in a switch's frame and those after it
SERIES_AT_ONCE = 256  # keeps the guesses in the processor's cache


class Noise(NamedTuple):
    """Each series' process variances: the level's and the slope's in every frame, the slope's at a switch."""

    level: Any
    slope: Any
    switch: Any


def _power(z: Complex | Real) -> Real:
    """The mean square of the two parts of a complex number, or the square of a real one."""
    return (z.real**2 + z.imag**2) / 2 if np.iscomplexobj(z) else z.real**2


def _neighbours(read: Mask) -> tuple[Index, Index]:
    """The last frame with a reading before each frame, or -1, and the first from it on, or their number."""
    frames = np.arange(len(read))[:, None]
    before = np.maximum.accumulate(np.where(read, frames, -1))
    after = np.minimum.accumulate(np.where(read, frames, len(read))[::-1])[::-1]
    return np.vstack([np.full_like(before[:1], -1), before[:-1]]), after


def switch_shares(switched: Mask) -> Real:
    """How much of `Noise.switch` each frame's slope gets. The controls take a few frames to respond."""
    return np.convolve(switched, SWITCH_DECAY)[: len(switched)]


def _blocks(y: Complex) -> Iterator[slice]:
    return (slice(first, first + SERIES_AT_ONCE) for first in range(0, y.shape[1], SERIES_AT_ONCE))


def jump_variances(y: Complex, R: Real, switched: Mask) -> Real:
    """The variance that each switch adds to each level: its own jump's, plus that of the series' usual jump.

    A jump across a gap is shared among the gap's frames, since it may have come in any of them. A gap long
    enough to hide switches that cancel gets the series' average share besides.
    """
    frames = len(y)
    before, after = _neighbours(~np.isnan(y))
    inside, span = (before >= 0) & (after < frames), after - before
    before, after = np.maximum(before, 0), np.minimum(after, frames - 1)
    y0, y1, R0, R1 = (np.take_along_axis(x, at, axis=0) for x in (y, R) for at in (before, after))
    count = np.cumsum(switched)
    hit = inside & (count[after] > count[before])
    excess = np.where(hit, _power(y1 - y0) - R0 - R1, 0) / span
    usual = np.maximum(excess.sum(axis=0), 0) / np.maximum(np.sum(hit / span, axis=0), 1)
    hidden = (span - 1) * count[-1] >= frames / 2
    return np.maximum(excess, 0) + hit * usual / span + (inside & hidden) * usual * count[-1] / frames


def _innovations(
    y: Complex, R: Real, jumps: Real, switched: Mask, noise: Noise
) -> Iterator[tuple[Real, Real]]:
    """Each frame's squared innovation and that innovation's variance, which is infinite without a reading."""
    y, R = filled(y), np.where(np.isnan(y), np.inf, R)
    levels = (noise.level + jump for jump in jumps)
    slopes = (noise.slope + share * noise.switch for share in switch_shares(switched))
    for reading, variance, (predicted, _) in zip(y, R, forward(y, R, levels, slopes), strict=True):
        yield _power(reading - predicted.level), predicted.a + variance


def log_likelihood(y: Complex, R: Real, jumps: Real, switched: Mask, noise: Noise) -> Real:
    """Each series' log-likelihood, less a constant. The first two readings only fix level and slope."""
    read = ~np.isnan(y)
    counted = read & (np.cumsum(read, axis=0) > 2)
    total: Any = 0.0
    for counts, (square, S) in zip(counted, _innovations(y, R, jumps, switched, noise), strict=True):
        total = total - np.where(counts, np.log(S) + square / S, 0)
    return total if np.iscomplexobj(y) else total / 2


def choose_noise(y: Complex, R: Real, jumps: Real, switched: Mask, refine: bool = True) -> Noise:
    """Each series' noise by likelihood, from a coarse grid that spans its changes and two finer ones.

    The answer is the mean over the last grid, weighted by likelihood. With few data it is too high.
    """

    def likeliest(guesses: Real) -> tuple[Real, Real]:  # logarithms, of shape (3, guesses, series)
        score = log_likelihood(y, R, jumps, switched, Noise(*np.exp(guesses)))
        return guesses[:, score.argmax(axis=0), np.arange(y.shape[1])], score

    # Over n frames, less noise than n^-2 in the level or n^-4 in the slope has no effect.
    highest = np.log(10 + _power(np.diff(filled(y), axis=0)).max(axis=0, initial=0))
    lowest = np.full_like(highest, -2 * np.log(max(len(y), 3)))
    level, slope = np.linspace(lowest, highest, 8)[1:], np.linspace(2 * lowest, highest, 12)
    levels, slopes = np.vstack([level, lowest + 0 * slope]), np.vstack([2 * lowest + 0 * level, slope])
    best, _ = likeliest(np.array([levels, slopes, np.maximum(levels, slopes) + np.log(10)]))
    if not refine:
        return Noise(*np.exp(best))
    for step in (2.4, 1.0):
        # Start the lesser of the two noises just below where it would begin to matter.
        best[0] = np.maximum(best[0], best[1] / 2 - 3)
        best[1] = np.maximum(best[1], np.minimum(2 * best[0], best[0]) - 5)
        guesses = best[:, None] + step * np.array(list(product((-1, 0, 1), repeat=3))).T[:, :, None]
        best, score = likeliest(guesses)
    weights = np.exp(score - score.max(axis=0))
    return Noise(*(np.exp(guesses) * weights).sum(axis=1) / weights.sum(axis=0))


def _fails(squares: Real, series: Index) -> Mask:
    return (series > 0) & (2 * squares > chdtri(2 * np.maximum(series, 1), FALSE_SWITCH_RATE))


def find_switches(y: Complex, R: Real) -> Mask:
    """The frames whose innovations, summed over series with independent noise, fail a chi-square test.

    The filters need their noise first, and a switch would inflate it. So the largest switches are found
    without a filter, by the same test of the changes from frame to frame, each over its usual size.
    """
    read = ~np.isnan(y)
    tested = read & (np.cumsum(read, axis=0) > 1)
    changes = _power(np.diff(filled(y), axis=0, prepend=y[:1]))
    usual = np.ma.median(np.ma.array(changes, mask=~tested), axis=0).filled(0) / np.log(2)
    suspects = _fails(np.sum(changes / np.maximum(usual, 2), axis=1, where=tested), tested.sum(axis=1))
    squares = np.zeros(len(y))
    for block in _blocks(y):
        part = y[:, block], R[:, block], jump_variances(y[:, block], R[:, block], suspects), suspects
        noise = choose_noise(*part, refine=False)
        square, S = map(np.array, zip(*_innovations(*part, noise), strict=True))
        squares += np.sum(square / np.maximum(S - part[2], part[1]), axis=1, where=tested[:, block])
    return suspects | _fails(squares, tested.sum(axis=1))


def smooth_series(y: Real, R: Real, switched: Mask, memory: float = 1.0) -> tuple[Real, Real]:
    """Each series' level and its variance, with the noise chosen by likelihood.

    `memory` frames count as one independent reading. A reading is kept where smoothing cannot improve it,
    and a gap stays NaN if it is at either end, or as long as all the series' readings together.
    """
    levels, variances = np.empty_like(y), np.empty(y.shape)
    for block in _blocks(y):
        part, jumps = (y[:, block], memory * R[:, block]), jump_variances(y[:, block], R[:, block], switched)
        noise = choose_noise(*part, jumps, switched)
        slope_noise = noise.slope + switch_shares(switched)[:, None] * noise.switch
        levels[:, block], variances[:, block] = smooth(*part, noise.level + jumps, slope_noise)
    read = ~np.isnan(y)
    before, after = _neighbours(read)
    bridged = (before >= 0) & (after < len(y)) & (after - before <= read.sum(axis=0))
    better = (variances > 0) & np.where(read, variances < R, bridged)
    return np.where(better, levels, y), np.where(better, variances, R)


def smooth_phasors(y: Complex, R: Real, switched: Mask, memory: float = 1.0) -> tuple[Complex, Real]:
    """`smooth_series` along and across each series' mean, since magnitudes often vary less than angles.

    The variance is the mean of the two parts'.
    """
    axis = np.exp(1j * np.angle(np.nansum(y, axis=0)))
    parts = np.ascontiguousarray(y / axis).view(float)
    levels, variances = smooth_series(parts, np.repeat(R, 2, axis=1), switched, memory)
    return levels.view(complex) * axis, (variances[:, ::2] + variances[:, 1::2]) / 2
