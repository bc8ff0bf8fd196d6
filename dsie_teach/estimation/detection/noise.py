"""How noisy the residuals are, and whether a PMU's window carries their noise from frame to frame."""

import math

import numpy as np

from ...grid.arrays import Complex, Real


def roughness(residuals: Complex, variances: Real, lag: int) -> float:
    """The variance of the second differences over `lag` frames, as a share of what white noise would give.

    `variances` is each frame's expected squared length. A steady error or a drift has no second difference,
    and the frames that stand out, as at a switching, are left out. Too few frames give NaN.
    """
    first, middle, last = (slice(k * lag, max(len(residuals) - (2 - k) * lag, 0)) for k in range(3))
    tested = variances[first] * variances[middle] * variances[last] > 0
    bends = np.sum(np.abs(residuals[first] - 2 * residuals[middle] + residuals[last]) ** 2, axis=1)[tested]
    ratios = bends / (variances[first] + 4 * variances[middle] + variances[last])[tested]
    if len(ratios) < 3:
        return math.nan
    return float(ratios[ratios <= np.median(ratios) * (2 + 12 / variances.max())].mean())


def noise_weights(residuals: Complex, variances: Real, frames_per_cycle: float) -> Real:
    """The moving average that turns white noise into noise like this: a P-class PMU's, or else just [1]."""
    lag = math.ceil(2 * frames_per_cycle - 1e-6)  # frames this far apart share no samples
    apart = np.abs(np.arange(-8 * lag - 8, 8 * lag + 8)) / frames_per_cycle  # in cycles
    correlation = (2 - apart).clip(0) ** 3 / 4 - (1 - apart).clip(0) ** 3  # of two overlapping triangles
    correlation = np.fft.ifftshift(correlation)
    expected = (6 - 8 * correlation[1] + 2 * correlation[2]) / 6
    # The line between the two kinds is nearer to white noise, since that mistake only makes a test cautious.
    if lag < 2 or not roughness(residuals, variances, 1) < expected**0.3 * roughness(
        residuals, variances, lag
    ):
        return np.ones(1)
    weights = np.fft.ifft(np.sqrt(np.fft.fft(correlation).real.clip(0))).real
    return np.roll(weights, lag)[: 2 * lag + 1]
