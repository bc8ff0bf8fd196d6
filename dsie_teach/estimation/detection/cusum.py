"""A cumulative-sum test, for attacks too slow to show in any one frame."""

from __future__ import annotations

from functools import lru_cache, partial
from itertools import pairwise

import numpy as np

from ...grid import Complex, DsieError, Index, Network, Real, Recording
from ...grid.validation import whole_number
from ..arguments import check_sigma
from ..regression import patterns, regress, zero_missing
from .chi_square import Detection, check_rate
from .noise import noise_weights
from .residuals import regression_of

Memory = tuple[float, ...]
"""The weights of `noise_weights`, as a tuple so that they can be a key of the cache."""


def _accumulate(residuals: Complex, allowance: float) -> Real:
    """Crosier's vector CUSUM along the first axis: add a residual, shorten the sum by the allowance."""
    total, lengths = np.zeros(residuals.shape[1:], dtype=complex), np.empty(residuals.shape[:-1])
    for k, residual in enumerate(residuals):
        total += residual
        length = np.linalg.norm(total, axis=-1, keepdims=True)
        total *= 1 - allowance / np.maximum(length, allowance)
        lengths[k] = np.maximum(length[..., 0] - allowance, 0)
    return lengths


def _noise_gains(M: Complex, covariance: Complex, current_sigma: Real) -> Complex:
    """Matrices `fresh` and `shared`, such that fresh @ e[k] + shared @ e[k-1] behaves like the residual M z.

    Frame k's current noise enters this residual through z_x[k], and the next through z_x[k-1]. All the other
    noise enters once, and supplies the rest of the residual's covariance.
    """
    p = len(current_sigma)
    first, again = M[:, -p:] * current_sigma, M[:, :p] * current_sigma
    variances, axes = np.linalg.eigh(covariance - first @ first.conj().T - again @ again.conj().T)
    rest = axes * np.sqrt(np.maximum(variances, 0))
    return np.array([np.hstack([first, rest]), np.hstack([again, 0 * rest])])


@lru_cache(maxsize=4)
def _noise_alone(
    gains: bytes, shape: tuple[int, ...], groups: bytes, memory: Memory, allowance: float, seed: int
) -> Real:
    """The settled statistic in 400 simulated runs, which lose the readings that the recording lost."""
    fresh, shared = np.frombuffer(gains, dtype=complex).reshape(shape).transpose(1, 0, 3, 2)
    group, (size, width) = np.frombuffer(groups, dtype=int), shape[2:]
    rng, settling, lengths = np.random.default_rng(seed), int(min(4 * size / allowance**2 + 50, 1000)), []
    tested = np.flatnonzero(fresh.any(axis=(1, 2))[group])
    for start in tested[np.arange(10) * len(tested) // 10]:
        stretch = group.take(start + np.arange(-settling, 500), mode="wrap")
        white = rng.standard_normal((len(stretch) + len(memory), 40, 2 * width)).view(complex)
        e = (np.tensordot(memory, white[k : k + len(memory)], 1) for k in range(len(stretch) + 1))
        frames = zip(stretch, pairwise(e), strict=True)
        residuals = np.array([now @ fresh[g] + before @ shared[g] for g, (before, now) in frames])
        settled = _accumulate(residuals, allowance)[settling:]
        lengths.append(settled[fresh[stretch[settling:]].any(axis=(1, 2))])
    return np.concatenate(lengths, axis=None)


def _threshold(
    gains: Complex, group: Index, memory: Memory, allowance: float, seed: int, false_alarm_rate: float
) -> Real:
    rate = check_rate(false_alarm_rate)
    if rate < 1e-3:
        raise DsieError("The CUSUM threshold is found by simulation, which resolves rates down to 0.001.")
    if not gains.any():
        return np.array(np.nan)
    lengths = _noise_alone(gains.tobytes(), gains.shape, group.tobytes(), memory, allowance, seed)
    return np.quantile(lengths, 1 - rate)


def cusum_test(
    network: Network,
    recording: Recording,
    process_sigma: float = 1e-4,
    *,
    allowance: float = 0.5,
    seed: int = 0,
) -> Detection:
    """Sum Algorithm 1's residuals over time, so that noise cancels and a small, steady error grows (CUSUM).

    The sum collects the noise of many frames, so no table gives its threshold. That comes from a seeded
    simulation of noise with the same correlation and the same lost readings. Whether the noise is white, or
    has passed the two-cycle window of a P-class PMU, is read from the residuals' changes between frames.

    Parameters
    ----------
    network : Network
        The grid.
    recording : Recording
        Its readings.
    process_sigma : float
        The model's error in a current over one step, per unit.
    allowance : float
        What is taken off the sum in each frame, in sigmas. A larger error alarms in the end.
    seed : int
        Chooses the simulation behind the threshold.

    Returns
    -------
    Detection
        The false-alarm rate is the long-run share of frames in alarm, and can be set down to 0.001. The sum
        is never reset, so false alarms come in bursts.
    """
    allowance, seed = check_sigma("allowance", allowance), whole_number("seed", seed)
    O, R, z = regression_of(network, recording, "dsie", process_sigma)
    complete, z = regress(O, R), z[1:]
    if not complete.dof:
        raise DsieError("These sensors leave no residual to test: every one is critical. Add a sensor.")
    current_sigma = recording.sensors.sigmas[: len(recording.sensors.currents)]
    residuals, group = np.zeros((len(z), len(complete.parity)), dtype=complex), np.zeros(len(z), dtype=int)
    gains: list[Complex] = []
    for present, rows in patterns(z):
        parity = regress(O, R, present).parity
        onto_complete = complete.parity @ R @ parity.conj().T  # one set of axes, whatever is lost
        M = onto_complete @ parity
        residuals[rows], group[rows] = zero_missing(z[rows]) @ M.T, len(gains)
        gains.append(_noise_gains(M, onto_complete @ onto_complete.conj().T, current_sigma))
    tested = np.array([gain.any() for gain in gains])[group]
    statistic = np.r_[np.nan, np.where(tested, _accumulate(residuals, allowance), np.nan)]
    variances = 2 * np.array([np.sum(np.abs(gain) ** 2) for gain in gains])[group]
    memory = tuple(noise_weights(residuals, variances, recording.rate_hz / network.frequency_hz).tolist())
    group = group if len(gains) > 1 else group[:1]  # so that whole recordings share one simulation
    threshold = partial(_threshold, np.array(gains), group, memory, allowance, seed)
    return Detection(recording.t, statistic, threshold)
