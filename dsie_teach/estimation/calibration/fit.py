"""Fitting the sensors' gains to the residuals of WLS.

A sensor reads exp(gamma) times what it should. With the readings divided by the present gains and by their
sigmas, M the matrix that takes them to their residuals r, and a[k] the fitted readings of frame k,

    r[k] = M diag(a[k]) (the error of gamma) + noise

That is a regression over all the frames, with a Gaussian prior on gamma. Gains that merely look like another
state of the grid, such as one common to all the sensors, have M diag(a) gamma = 0 and keep their prior.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy  # which loads its slow `ndimage` only when that is used
from scipy.special import gammainccinv

from ...grid import Complex, Index, Mask, Network, Real, Recording, sensor_model
from ..regression import group_rows, regress

UNCHECKED = 1e-9  # a reading with less of its noise in the residual is checked by no other


class Stretch(NamedTuple):
    """Healthy readings with their gaps bridged, in a frame that turns with them, and z = H u + S du/dt."""

    readings: Complex
    slopes: Complex
    missing: Mask
    H: Complex
    S: Complex
    lag: int
    """The frames from one to the next whose window shares no noise with it."""


def bridged(recording: Recording) -> tuple[Complex, float]:
    """The readings with their usual turn taken out and gaps bridged, and that turn in radians a frame."""
    z, k = recording.readings, np.arange(len(recording.t))
    turning = recording.voltages if recording.voltages.size else z
    turn = float(np.angle(np.nansum(turning[1:] * turning[:-1].conj())))
    z *= np.exp(-1j * turn * k)[:, None]
    for i in np.flatnonzero(np.isnan(z).any(axis=0)):
        have = ~np.isnan(z[:, i])
        z[:, i] = np.interp(k, k[have], z[have, i]) if have.any() else 0
    return z, turn


def stretch_of(network: Network, healthy: Recording) -> Stretch:
    """Prepare a recording. Its slopes account for a frequency off nominal, and for slow transients."""
    (z, turn), model = bridged(healthy), sensor_model(network, healthy.sensors)
    cycle = healthy.rate_hz / network.frequency_hz  # a slope over less than a cycle would be mostly noise
    slopes = scipy.ndimage.uniform_filter1d(np.gradient(z, axis=0), 2 * int(cycle / 2.01) + 1, axis=0)
    slopes = slopes + 1j * turn * z
    lag = int(np.clip(np.ceil(2 * cycle), 1, max(len(z) // 3, 1)))
    H, S = model.static().dense(), model.slope().dense()
    return Stretch(z, slopes * healthy.rate_hz, np.isnan(healthy.readings), H, S, lag)


def projector(H: Complex, sigmas: Real, used: Mask) -> tuple[Complex, Complex]:
    """M, from readings over their sigmas to residuals over theirs, and WLS's gain from plain readings."""
    fit = regress(H, np.diag(sigmas**2), used)
    parity = fit.parity * sigmas
    return parity.conj().T @ parity, fit.gain


@dataclass(frozen=True, eq=False)
class Checks:
    """How the sensors check one another through a stretch. In a frame with gaps, M loses U U^H."""

    stretch: Stretch
    sigmas: Real
    used: Mask
    M: Complex
    of_slopes: Complex
    gaps: list[tuple[Index, Complex]]
    share: Real
    """Of each reading's variance in each frame, the share that is left in its residual."""

    @classmethod
    def of(cls, stretch: Stretch, sigmas: Real, used: Mask) -> "Checks":
        M, gain = projector(stretch.H, sigmas, used)
        gaps, share = [], np.tile(M.diagonal().real, (len(stretch.readings), 1))
        for present, frames in group_rows(stretch.missing & used):
            if not present.all():
                sizes, directions = np.linalg.eigh(M[~present][:, ~present])
                kept = sizes > UNCHECKED
                U = M[:, ~present] @ directions[:, kept] / np.sqrt(sizes[kept])
                gaps.append((frames, U))
                share[frames] -= np.sum(np.abs(U) ** 2, axis=1)
        return cls(stretch, sigmas, used, M, stretch.S @ gain, gaps, np.maximum(share, 0))

    def residuals(self, gamma: Complex) -> tuple[Complex, Complex]:
        """With these log gains taken out: the residuals and the fitted readings, both in sigmas."""
        undo = np.exp(-gamma)
        z = (self.stretch.readings * undo - (self.stretch.slopes * undo) @ self.of_slopes.T) / self.sigmas
        r = z @ self.M.T
        for frames, U in self.gaps:
            r[frames] -= (r[frames] @ U.conj()) @ U.T
        return r, z - r

    def information(self, a: Complex, b: Complex | None = None, C: Complex | None = None) -> Complex:
        """The sum over the frames of diag(a)^H M diag(a), or if they are given of diag(a)^H M C diag(b)."""
        b = a if b is None else b
        total = (a.conj().T @ b) * (self.M if C is None else self.M @ C)
        left, right = [], []
        for frames, U in self.gaps:
            V = U.conj().T if C is None else U.conj().T @ C
            if len(frames) > 1:
                total -= (a[frames].conj().T @ b[frames]) * (U @ V)
            else:  # scattered gaps are far quicker in one product
                left.append(a[frames[0]].conj()[:, None] * U)
                right.append(V * b[frames[0]])
        return total - np.hstack(left) @ np.vstack(right) if left else total


class GainStep(NamedTuple):
    """A step for the log gains, their covariance after it, and what the readings alone say of them."""

    change: Complex
    covariance: Complex
    information: Complex


def gain_step(checks: Checks, r: Complex, a: Complex, weights: Real, gamma: Complex, prior: Real) -> GainStep:
    """One step of Gauss and Newton. `weights` are the frames'. A sensor's `prior` sigma may be infinite."""
    information = checks.information(a * np.sqrt(weights)[:, None])
    precision = information + np.diag(np.maximum(prior**-2.0, 1e-2))
    scale = precision.diagonal().real ** -0.5
    covariance = scale[:, None] * np.linalg.inv(scale[:, None] * precision * scale) * scale
    return GainStep(covariance @ (weights @ (a.conj() * r) - gamma / prior**2), covariance, information)


def _unusual(checks: Checks, departures: Complex) -> tuple[Mask, float]:
    """The frames whose departures are far above the rest's, and the usual variance of a departure."""
    dof = np.round(checks.share.sum(axis=1))[: len(departures)]
    cost, tested = np.sum(np.abs(departures) ** 2, axis=1) / 2, dof > 0
    dof = np.maximum(dof, 1)
    usual = float(np.median((cost / gammainccinv(dof, 0.5))[tested])) if tested.any() else 1.0
    return cost > 2 * max(usual, 1) * gammainccinv(dof, 1e-4), usual


def calm_frames(checks: Checks, r: Complex) -> Mask:
    """All but the frames that stand out from their neighbours: spikes, and the moments of switching."""
    size = (min(4 * checks.stretch.lag + 1, 15), 1)
    real, imag = (scipy.ndimage.median_filter(part, size, mode="mirror") for part in (r.real, r.imag))
    level = real + 1j * imag
    return ~_unusual(checks, np.where(checks.share > UNCHECKED, r - level, 0))[0]


def scatter(checks: Checks, r: Complex) -> float:
    """Roughly the actual over the stated variance, from the residuals' changes, which hold no bias."""
    lag = checks.stretch.lag
    return _unusual(checks, r[lag:] - r[:-lag])[1] / 2


def memory(r: Complex) -> tuple[float, float]:
    """How many frames are worth one independent frame: for a mean, and for a variance."""
    power = np.sum(np.abs(np.fft.fft(r, 2 * len(r), axis=0)) ** 2, axis=1)
    lagged = np.fft.ifft(power).real[: len(r) // 2 + 1]
    rho = np.append(lagged[1:] / max(lagged[0], 1e-300), 0)
    rho = rho[: np.argmax(rho < 0.05)]
    return float(1 + 2 * rho.sum()), float(1 + 2 * np.sum(rho**2))
