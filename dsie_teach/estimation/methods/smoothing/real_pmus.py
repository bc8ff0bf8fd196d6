"""Measures three properties of real PMU data: the rotation, the noise's size, and its correlation time."""

import numpy as np
import scipy  # which loads its slow `fft` only when that is used
from scipy.special import chdtri

from ....grid.arrays import Complex, Index, Real

SIGNIFICANT_SIGMAS = 5.0  # standard errors by which a rotation must differ from zero
MIN_RESIDUALS = 100
WINDOW_CYCLES = 1.5  # a P-class PMU's triangle of two cycles averages noise as a flat window this long would


def rotation_rate(y: Complex, block: int) -> Real:
    """The rotation in each frame, in radians, of phasors that are scaled to a noise of 1.

    It is the mean over each `block` frames, interpolated, and zero where it is not significant.
    """
    turns = np.nansum(y[1:] * y[:-1].conj(), axis=1)
    frames = np.flatnonzero(turns)
    if len(frames) < 3:
        return np.zeros(len(y))
    parts = np.array_split(frames, max(1, len(frames) // max(block, 3)))
    rates = []
    for part in parts:
        angles = np.angle(turns[part])
        middle, noise = np.median(angles), np.sqrt(2 / np.median(np.abs(turns[part])))
        spread = max(noise, 1.5 * np.median(np.abs(angles - middle)))
        usual = np.abs(angles - middle) < SIGNIFICANT_SIGMAS * spread  # leaves out the jumps at switches
        middle = angles[usual].mean()
        rates.append(middle if abs(middle) > SIGNIFICANT_SIGMAS * spread / np.sqrt(len(part)) else 0.0)
    return np.interp(np.arange(len(y)), [part.mean() for part in parts], rates)


def noise_scale(distance: Real, dof: Index) -> float:
    """The noise over the stated sigmas, if a static fit's distances show it to be far less. Else 1."""
    if dof.sum() < 2 * MIN_RESIDUALS:
        return 1.0
    share = float(np.median(distance[dof > 0] / np.sqrt(chdtri(dof[dof > 0], 0.5))))
    return max(share, 1e-3) if share < 0.7 else 1.0


def _lagged_sums(x: Complex | Real, lags: int) -> Real:
    """The sum of x[k + lag] conj(x[k]) over frames and columns, for each lag from 0."""
    spectrum = np.abs(scipy.fft.fft(x, scipy.fft.next_fast_len(len(x) + lags), axis=0)) ** 2
    return scipy.fft.ifft(spectrum.sum(axis=1)).real[:lags]


def correlation_frames(residuals: Complex, dof: int, frames_per_cycle: float) -> float:
    """How many frames count as one independent reading: 1 plus twice the sum of the noise's correlations.

    The residuals of a static fit hold the noise without the signal, and `dof` counts them over all frames. If
    they are too few to tell, the answer is that of a P-class PMU.
    """
    if dof < 2 * MIN_RESIDUALS or len(residuals) < 8 * max(1, frames_per_cycle):
        return max(1.0, WINDOW_CYCLES * frames_per_cycle)
    # A sensor's bias does not count as noise, and a few frames of bad data must not outweigh the rest.
    r, read = np.ma.masked_invalid(residuals), ~np.isnan(residuals)
    r = (r - np.ma.median(r.real, axis=0) - 1j * np.ma.median(r.imag, axis=0)).filled(0)
    sizes = np.linalg.norm(r, axis=1, keepdims=True)
    if not sizes.any():
        return 1.0
    r /= np.maximum(sizes, np.median(sizes[sizes > 0]))
    lags = len(r) // 4
    covariance = _lagged_sums(r, lags) / np.maximum(_lagged_sums(1.0 * read, lags), 1)
    correlation = covariance[1:] / covariance[0]
    return float(1 + 2 * correlation[np.minimum.accumulate(correlation) > 2 / np.sqrt(dof)].sum())
