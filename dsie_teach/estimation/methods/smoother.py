"""The smoother: WLS in each frame, followed by averaging over the whole recording to reduce the noise.

1. Find how fast the phasors rotate off nominal frequency, and remove that rotation.
2. Fit each frame by itself. The residuals give the test, and the noise's correlation time.
3. Rotate the whitened readings by the left singular vectors of the whitened H, into components whose
   noises are independent.
4. Smooth each component as a level and a slope (`smoothing/`), and rotate back.

A lost reading correlates the components' noises, and the SVD of a large network is too slow. There, each
current and voltage of step 2 is smoothed by itself, with the variance that its frame's fit gives it.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from ...grid import Complex, Mask, Real, Recording, sensor_model
from ...grid.measurement_model import time_constants
from ..regression import regress
from ..result import Steps, given
from ..sparse.readings import one_frame
from ..sparse.runner import FitSolver, run_patterns
from .gain_matrix import Gain, apply_all, stacked_gain
from .problem import Problem
from .smoothing.real_pmus import correlation_frames, noise_scale, rotation_rate
from .smoothing.tuning import find_switches, smooth_phasors
from .wls import sparse_outputs

STEADY_S = 2.0  # the frequency is measured over windows of this length
MAX_RESIDUALS = 500  # this many sensors are enough to estimate the noise's correlation time


@dataclass(frozen=True, eq=False)
class _Derotated:
    """A recording with its rotation removed, and the matrices of a steady state at its own frequency."""

    problem: Problem
    recording: Recording
    rotation: Complex  # the factor that restores each frame's rotation
    H: sparse.csr_array
    outputs: sparse.csr_array  # from the voltages to the currents, and then the voltages

    @classmethod
    def of(cls, problem: Problem, recording: Recording) -> "_Derotated":
        network, z = problem.network, recording.readings
        p = len(recording.sensors.currents)
        turn = rotation_rate(z[:, p:] / recording.sensors.sigmas[p:], round(STEADY_S * problem.rate_hz))
        rotation, slip = np.exp(1j * np.cumsum(turn))[:, None], 1j * turn.mean() * problem.rate_hz
        model = sensor_model(network, problem.sensors)
        lag = np.r_[1 + slip * time_constants(network), np.ones(len(network.buses))]
        outputs = sparse.csr_array(sparse.diags(1 / lag) @ sparse_outputs(network))
        H = model.C.sparse() @ outputs[: len(network.lines)] + model.D.sparse() + slip * model.E.sparse()
        return cls(problem, recording.with_readings(z / rotation), rotation, H, outputs)

    def smooth(self, fits: Steps, columns: slice) -> tuple[Complex, Real]:
        """Smooth each of these columns of the fits, currents first, by itself.

        Noise that is less than stated would let real changes be averaged away. So the smoothing goes by the
        noise that is found, and only the variances by that which is stated.
        """
        size = noise_scale(fits.distance, fits.dof)
        memory, switched = self._memory_and_switches(fits, size * self.problem.sensors.sigmas)
        y, sigmas = np.hstack(fits[:2])[:, columns], np.hstack(fits.sigmas())[:, columns]
        scale = np.fmin.reduce(sigmas, axis=0)
        scale = np.where(scale > 0, scale, 1)
        R = np.maximum(sigmas / scale, 1) ** 2
        levels, variances = smooth_phasors(y / (size * scale), R, switched, memory)
        return levels * size * scale, variances * scale**2

    def _memory_and_switches(self, fits: Steps, sigmas: Real) -> tuple[float, Mask]:
        y, every = self.recording.readings / sigmas, 1 + len(sigmas) // MAX_RESIDUALS
        residuals = y[:, ::every] - (self.H[::every] @ fits.voltages.T).T / sigmas[::every]
        frames_per_cycle = self.problem.rate_hz / self.problem.network.frequency_hz
        memory = correlation_frames(residuals, int(fits.dof.sum()) // every, frames_per_cycle)
        return memory, find_switches(y, np.ones(y.shape))

    def steps(self, estimates: Complex, variances: Real, fits: Steps) -> Steps:
        """The smoothed currents and voltages, with their rotation restored, with each frame's own test."""
        n, estimates, sigmas = len(self.problem.network.lines), estimates * self.rotation, np.sqrt(variances)
        known = given(sigmas[:, :n], sigmas[:, n:])
        return fits._replace(currents=estimates[:, :n], voltages=estimates[:, n:], sigmas=known)


def components(H: Complex, sigmas: Real) -> tuple[Complex, Complex]:
    """The matrices from the voltages to components whose WLS errors are independent with sigma 1, and back.

    With H / sigmas = U S V^H they are S V^H and V S^-1, and the components of z are U^H (z / sigmas).
    """
    _, singular, Vh = np.linalg.svd(H / sigmas[:, None], full_matrices=False)
    return singular[:, None] * Vh, Vh.conj().T / singular


def run(problem: Problem, recording: Recording) -> Steps:
    """The smoother, with dense matrices."""
    derotated, sigmas = _Derotated.of(problem, recording), problem.sensors.sigmas
    H, outputs, z = derotated.H.toarray(), derotated.outputs.toarray(), derotated.recording.readings
    m, read = H.shape[1], ~np.isnan(z)
    alive = np.asarray(read.any(axis=0))
    if regress(H, np.diag(sigmas**2), alive).rank < m:
        alive[:] = True
    there, back = components(H[alive], sigmas[alive])
    rows = np.vstack([there, outputs])

    def gain(present: Mask) -> Gain:  # the components come first, as if they were more currents
        fit = regress(H, np.diag(sigmas**2), present)
        return stacked_gain(rows @ fit.gain, fit.sigma(rows[:-m]), fit.sigma(rows[-m:]), fit)

    fits, whole = apply_all(gain, z), read[:, alive].all(axis=1)
    columns = slice(m if whole.all() else None)
    levels, variances = derotated.smooth(fits, columns)
    back = outputs @ back
    estimates, spread = levels[:, :m] @ back.T, variances[:, :m] @ np.abs(back.T) ** 2
    if not whole.all():
        estimates[~whole], spread[~whole] = levels[~whole, m:], variances[~whole, m:]
    return derotated.steps(estimates, spread, fits)


def run_sparse(problem: Problem, recording: Recording) -> Steps:
    """The smoother for large networks, which smooths each current and voltage by itself."""
    derotated, network = _Derotated.of(problem, recording), problem.network
    build = partial(FitSolver, derotated.H, derotated.outputs, len(network.lines))
    fits = run_patterns(network, build, one_frame(derotated.recording))
    return derotated.steps(*derotated.smooth(fits, slice(None)), fits)
