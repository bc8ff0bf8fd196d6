"""When do the residuals exceed the noise? This finds each stretch of misfit, with its onset and its end."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from ...grid import Complex, Index
from .evidence import Evidence

FALSE_ALARMS = 1e-8  # for each frame, and each length of sum
SUMS = (1, 4, 16)  # a small error shows only in the sum of several frames
CHUNK = 256  # frames that are searched at a time
GAIN_ERROR = 0.005  # even a calibrated sensor may misread a large change by this share
MAX_FRAMES, MAX_SPAN = 32, 120  # frames that the stories are fitted to, and those that they are taken from


class Stretch(NamedTuple):
    """Frames that misfit: they `start` by the best guess, and are `seen` for certain.

    `before` is surely healthy, or negative if there is no such frame. The residuals first jump again at
    `changes`, and are gone at `stop`.
    """

    before: int
    start: int
    seen: int
    changes: int
    stop: int


def _first_alarm(evidence: Evidence, first: int) -> int | None:
    """The first frame at which a sum of the residuals since `first` is more than noise."""
    limit, longest = chdtri(max(evidence.dof.max(), 2), FALSE_ALARMS), max(SUMS)
    for low in range(first, len(evidence.t), CHUNK - longest):
        totals = np.cumsum(np.pad(evidence.r[low : low + CHUNK], ((longest, 0), (0, 0))), axis=0)
        sums = {k: totals[longest:] - totals[longest - k : -k] for k in SUMS}
        costs = [np.sum(np.abs(sums[k]) ** 2, axis=1) / (k * evidence.variance(k)) for k in SUMS]
        if (alarms := np.max(costs, axis=0) > limit).any():
            return low + int(np.argmax(alarms))
    return None


def _onset(evidence: Evidence, frames: Index) -> tuple[int, int]:
    """The start of the step or ramp that fits these residuals best, and the earliest that fits as well."""
    since, variance = frames - frames[:, None], evidence.variance(4)
    shapes = np.array([since >= 0, (since + 1).clip(0)])
    step, ramp = np.sum(np.abs(shapes @ evidence.r[frames]) ** 2, axis=2) / np.sum(shapes**2, axis=2).clip(1)
    fit = np.maximum(step, ramp - 4 * variance)
    return int(frames[np.argmax(fit)]), int(frames[np.argmax(fit > fit.max() - 14 * variance)])


def _end(evidence: Evidence, tested: Index, error: Complex) -> int:
    """The first of the `tested` frames from which this residual stays away."""
    r, sigma = evidence.r[tested], evidence.variance(1) ** 0.5
    size = (r @ error.conj()).real / max(np.linalg.norm(error), 1e-30)
    beyond_noise = np.linalg.norm(r, axis=1) - 1.5 * sigma * evidence.dof.max() ** 0.5  # in any direction
    size = np.where(beyond_noise > 0, np.maximum(beyond_noise, np.abs(size)), size)
    level = max(size[: evidence.window + 1].mean(), 1e-9)
    length = int(np.clip(100 * evidence.variance(4) / level**2, evidence.window + 1, 64))
    ahead = np.convolve(size, np.ones(length) / length)[length - 1 : len(size)]
    gone = np.abs(ahead) < min(level / 3, 3 * sigma)
    gone &= np.abs(size[: len(ahead)]) < max(level / 3, 4 * sigma)
    return max(int(tested[np.argmax(gone)]), int(tested[0]) + 1) if gone.any() else len(evidence.t)


def _next_jump(evidence: Evidence, tested: Index) -> int | None:
    """The first of these frames at which the residuals change suddenly, once they have settled."""
    steps = np.linalg.norm(np.diff(evidence.r[tested], axis=0), axis=1)
    noise = (2 * evidence.variance(1) * chdtri(evidence.dof.max(), FALSE_ALARMS)) ** 0.5
    jumps = steps > np.maximum(0.15 * np.linalg.norm(evidence.r[tested[:-1]], axis=1), noise)
    jumps[2:] &= steps[2:] > 3 * np.minimum(steps[1:-1], steps[:-2])
    jumps &= (np.diff(evidence.dof[tested]) == 0) & (tested[1:] > tested[0] + evidence.settling)
    return int(tested[1:][np.argmax(jumps)]) if jumps.any() else None


def next_stretch(evidence: Evidence, first: int) -> Stretch | None:
    """The first stretch of misfit from this frame on."""
    if (seen := _first_alarm(evidence, first)) is None:
        return None
    around = np.arange(max(first, seen - 3 * max(SUMS)), min(seen + evidence.settling, len(evidence.t)))
    error = evidence.r[around[around >= min(_onset(evidence, around)[0], seen)]].sum(axis=0)
    tested = np.union1d(seen, evidence.showing(error, np.arange(around[0], len(evidence.t))))
    start, earliest = _onset(evidence, tested[tested <= around[-1]])
    stop = _end(evidence, tested[tested >= seen], error)
    start = min(start, stop - 1)
    spoilt = max(start, seen)
    changes = _next_jump(evidence, np.union1d(spoilt, tested[(tested > spoilt) & (tested < stop)]))
    earliest = tested[tested < earliest].max(initial=around[0] - 1) + 1  # it may have begun in a gap
    before = min(earliest, seen) - 2  # the slope carries a jump one frame back
    before = before if evidence.dof[: max(before + 1, 0)].any() else -1
    return Stretch(before, start if before >= 0 else 0, seen, changes or stop, stop)


def frames_to_fit(evidence: Evidence, stretch: Stretch) -> Index:
    """Frames from a stretch's first steady part. The last third of a long one is left to judge advice on."""
    first, stop = max(stretch.start, stretch.seen) if stretch.before >= 0 else 0, stretch.changes
    left_out = (stop - first) // 3 if stop - first >= 30 else evidence.window * (stop < len(evidence.t))
    tested = first + np.flatnonzero(evidence.dof[first:stop])[:MAX_SPAN]
    steady = (tested >= first + evidence.settling * (stretch.before >= 0)) & (tested < stop - left_out)
    if len(tested) <= evidence.window:
        return np.arange(min(stretch.start, stretch.seen), stop)
    if steady.sum() < 2:  # it is over before it settles, so take its middle
        steady = np.abs(np.arange(len(tested)) - len(tested) / 2 + 0.25) < max(len(tested) / 5, 0.5)
    return np.unique(np.quantile(tested[steady], np.linspace(0, 1, MAX_FRAMES), method="nearest"))


def is_side_effect(evidence: Evidence, stretch: Stretch) -> bool:
    """Whether a misfit only comes with a change that fits the model: ringing, or small errors of gain."""
    if stretch.before < 0 and stretch.stop == len(evidence.t):
        return False
    brief = stretch.stop - stretch.seen <= evidence.settling + 1
    frames = slice(max(stretch.before - 2, 0), stretch.seen + evidence.settling)
    if brief:
        frames = slice(max(stretch.seen - evidence.window - 2, 0), stretch.stop + evidence.window + 1)
    z = np.where(evidence.lost[frames], np.nan, evidence.z[frames])
    first, last = (rows[np.isnan(rows).argmin(axis=0), np.arange(z.shape[1])] for rows in (z, z[::-1]))
    change = np.nan_to_num(np.abs(last - first) ** 2)
    if brief:  # an outlier stands out from the readings on both sides of it
        spikes = np.fmin(np.abs(z - first), np.abs(z - last)) ** 2
        return bool(change.sum() > np.nansum(spikes, axis=1).max())
    steady = frames_to_fit(evidence, stretch)
    checked = np.diagonal(evidence.fits(steady).M, axis1=1, axis2=2).real.mean(axis=0)
    return bool(np.linalg.norm(evidence.r[steady].mean(axis=0)) ** 2 < GAIN_ERROR**2 * checked @ change)
