"""A cumulative-sum test, for attacks too slow to show in any one frame."""

from functools import lru_cache, partial

import numpy as np

from ..grid.arrays import Complex, Real
from ..grid.errors import DsieError, positive
from ..grid.network import Network
from ..grid.recording import Recording
from .regression import patterns, regress, zero_missing
from .residuals import regression_of
from .result import Detection, check_rate


def _accumulate(residuals: Complex, allowance: float) -> Real:
    """Crosier's vector CUSUM along the first axis: add a residual, shorten the sum by the allowance."""
    total, lengths = np.zeros(residuals.shape[1:], dtype=complex), np.empty(residuals.shape[:-1])
    for k, residual in enumerate(residuals):
        total += residual
        length = np.linalg.norm(total, axis=-1, keepdims=True)
        total *= 1 - allowance / np.maximum(length, allowance)
        lengths[k] = np.maximum(length[..., 0] - allowance, 0)
    return lengths


@lru_cache(maxsize=4)
def _noise_alone(fresh: bytes, shared: bytes, size: int, allowance: float, seed: int) -> Real:
    """The settled statistic in 400 simulated runs, whose residual is fresh @ e[k] + shared @ e[k-1]."""
    now, before = (np.frombuffer(matrix, dtype=complex).reshape(size, -1) for matrix in (fresh, shared))
    rng, settling, lengths = np.random.default_rng(seed), min(int(4 * size / allowance**2) + 50, 1000), []
    for _ in range(10):
        e = rng.standard_normal((settling + 501, 40, 2 * now.shape[1])).view(complex)
        lengths.append(_accumulate(e[1:] @ now.T + e[:-1] @ before.T, allowance)[settling:])
    return np.concatenate(lengths, axis=None)


def _threshold(fresh: Complex, shared: Complex, allowance: float, seed: int, false_alarm_rate: float) -> Real:
    if check_rate(false_alarm_rate) < 1e-3:
        raise DsieError("The CUSUM threshold is found by simulation, which resolves rates down to 0.001.")
    lengths = _noise_alone(fresh.tobytes(), shared.tobytes(), len(fresh), allowance, seed)
    return np.quantile(lengths, 1 - false_alarm_rate)


def cusum_test(
    network: Network,
    recording: Recording,
    process_sigma: float = 1e-4,
    *,
    allowance: float = 0.5,
    seed: int = 0,
) -> Detection:
    """Sum Algorithm 1's whitened residuals as vectors: noise cancels in the sum, and a steady bias grows.

    A bias of more than `allowance` sigmas a frame raises the alarm in the end. Consecutive batches share a
    frame of currents, so their residuals are correlated and no table gives the threshold. It comes from a
    seeded simulation of noise with that same overlap, and the false-alarm rate is the long-run share of
    frames in alarm. The sum is never reset, so false alarms come in bursts.
    """
    positive("allowance", allowance)
    O, R, z = regression_of(network, recording, "dsie", process_sigma)
    complete = regress(O, R)
    if not complete.dof:
        raise DsieError("These sensors leave no residual to test: every one is critical. Add a sensor.")
    residuals = np.zeros((len(z), len(complete.parity)), dtype=complex)
    for present, rows in patterns(z):
        parity = regress(O, R, present).parity
        onto_complete = complete.parity @ R @ parity.conj().T  # one set of axes, whatever is lost
        residuals[rows] = zero_missing(z[rows]) @ (onto_complete @ parity).T
    statistic = _accumulate(residuals, allowance)
    statistic[0] = np.nan

    # Frame k's current noise enters this residual through z_x[k], and the next through z_x[k-1]. All the
    # other noise enters once, and supplies the rest of the residual's covariance, which is I.
    p = len(recording.sensors.currents)
    sigma = recording.sensors.sigmas[:p]
    first, again = complete.parity[:, -p:] * sigma, complete.parity[:, :p] * sigma
    variances, axes = np.linalg.eigh(np.eye(len(first)) - first @ first.conj().T - again @ again.conj().T)
    rest = axes * np.sqrt(np.maximum(variances, 0))
    fresh, shared = np.hstack([first, rest]), np.hstack([again, 0 * rest])
    return Detection(recording.t, statistic, partial(_threshold, fresh, shared, allowance, seed))
