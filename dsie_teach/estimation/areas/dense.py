"""An area's estimate and its fusion by dense regressions, for currents at the terminals and for transformers.

`local_estimator.py` and `fusion.py` are faster, but need each line's readings to tell only the difference of
its two voltages. Charging current and a turns ratio spoil that. The steps here are the same as theirs.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...grid import MISSING, Complex, Index, Mask, Network, Real, Recording
from ..methods.algorithm1 import batch_regression, batches, problem_model
from ..methods.problem import Problem
from ..regression import TOLERANCE, Regression, block_diag, patterns, regress, zero_missing
from ..result import Steps, given


class DenseEvidence(NamedTuple):
    """What an area knows of some buses' voltages u, in the form of readings with a sigma of 1.

    In frame k, with W = `rows[pattern[k]]`, it is as if W u had been read as W `values[:, k]`.
    """

    buses: tuple[str, ...]
    rows: list[Complex]
    pattern: Index
    values: Complex

    @property
    def rank(self) -> Index:
        """The number of rows for each pattern of lost readings."""
        return np.array([len(W) for W in self.rows])

    @property
    def form_size(self) -> int:
        """The complex numbers that it takes to send one W, which can be made triangular."""
        return len(self.buses) * (len(self.buses) + 1) // 2


class DenseFused(NamedTuple):
    """The fused `voltages` of the own shared buses, and each regression with the frames that it served."""

    voltages: Complex
    distance: Real
    dof: Index
    fits: list[tuple[Regression, Index]]


def _whitened(fit: Regression, F: Complex) -> Complex:
    """The rows of F, recombined so that the estimates of F theta are independent, each with a sigma of 1."""
    _, triangle = np.linalg.qr((F @ fit.root).conj().T)
    return np.linalg.solve(triangle.conj().T, F)


def _determined(fit: Regression, columns: Index) -> Complex:
    """Rows for all the combinations of these unknowns that the readings determine."""
    U, singular, _ = np.linalg.svd(fit.null_space[columns])
    known = U[:, np.sum(singular > TOLERANCE) :].conj().T
    return np.where(np.abs(known) > TOLERANCE, known, 0) @ np.diag(1 / fit.scale)[columns]


def marginal(evidence: DenseEvidence, buses: tuple[str, ...]) -> DenseEvidence:
    """The estimates of some of the buses with their covariance, where there are estimates: steps 1 and 2."""
    kept = [evidence.buses.index(bus) for bus in buses]
    F, fits = np.eye(len(evidence.buses))[kept], (regress(W, np.eye(len(W))) for W in evidence.rows)
    rows = [_whitened(fit, F[fit.determines(F)])[:, kept] for fit in fits]
    return DenseEvidence(buses, rows, evidence.pattern, evidence.values[kept])


def fuse(
    own: DenseEvidence, others: Mapping[str, DenseEvidence], believed: Mapping[str, Mask], sigmas: bool = True
) -> DenseFused:
    """Equations (19) to (21), with each origin's evidence in the frames in which it is `believed`."""
    parts = [own, *(others[name] for name in believed)]
    chosen = [own.pattern, *(np.where(on, others[name].pattern, -1) for name, on in believed.items())]
    buses = list(dict.fromkeys(bus for part in parts for bus in part.buses))
    places = [np.eye(len(buses))[[buses.index(bus) for bus in part.buses]] for part in parts]
    count = len(own.pattern)
    fused = DenseFused(np.empty_like(own.values), np.empty(count), np.empty(count, dtype=int), [])
    distinct, group = np.unique(np.transpose(chosen), axis=0, return_inverse=True)
    for number, choice in enumerate(distinct):
        frames = np.flatnonzero(group == number)
        used = [(p.rows[i], at, p.values) for p, at, i in zip(parts, places, choice, strict=True) if i >= 0]
        z = np.vstack([W @ values[:, frames] for W, _, values in used])
        fit = regress(np.vstack([W @ at for W, at, _ in used]), np.eye(len(z)))
        fused.voltages[:, frames] = fit.gain[: len(own.buses)] @ z
        fused.distance[frames], fused.dof[frames] = np.linalg.norm(fit.parity @ z, axis=0), fit.dof
        fused.fits.append((fit, frames))
    return fused


class _Part:
    """A regression z = H theta + noise, whose result, `outputs` times theta, waits for the fusion.

    When the shared voltages move, the outputs move by a slope times that, and keep an error of their own.
    """

    def __init__(
        self, H: Complex, R: Real, z: Complex, outputs: Complex, buses: tuple[str, ...], shared: Index
    ) -> None:
        count, inner = len(z), ~np.isin(np.arange(H.shape[1]), shared)
        self.distance, self.dof = np.empty(count), np.empty(count, dtype=int)
        self.alone, self.slopes, self.sigmas = np.empty((count, len(outputs)), dtype=complex), [], []
        self.evidence = DenseEvidence(buses, [], np.empty(count, int), np.empty((len(buses), count), complex))
        for number, (present, frames) in enumerate(patterns(z)):
            fit, readings = regress(H, R, present), zero_missing(z[frames]).T
            self.distance[frames], self.dof[frames] = np.linalg.norm(fit.parity @ readings, axis=0), fit.dof
            self.evidence.rows.append(_whitened(fit, _determined(fit, shared))[:, shared])
            self.evidence.pattern[frames] = number
            self.evidence.values[:, frames] = fit.gain[shared] @ readings
            self.alone[frames] = (outputs @ fit.gain @ readings).T

            inside = regress(H[:, inner], R, present)
            slope = outputs[:, shared] - outputs[:, inner] @ inside.gain @ H[:, shared]
            self.slopes.append(np.where(np.abs(slope) > TOLERANCE, slope, 0))
            self.sigmas.append(inside.sigma(outputs[:, inner]))

    def finish(self, fused: DenseFused) -> tuple[Complex, Real]:
        """The outputs and their sigmas, with a row for each frame."""
        values, sigmas = self.alone.copy(), np.empty(self.alone.shape)
        for fit, frames in fused.fits:
            number = self.evidence.pattern[frames[0]]
            slope = self.slopes[number]
            values[frames] += (slope @ (fused.voltages[:, frames] - self.evidence.values[:, frames])).T
            of_shared = fit.sigma(slope @ np.eye(slope.shape[1], len(fit.gain)))
            sigmas[frames] = np.hypot(self.sigmas[number], of_shared)
        return np.where(np.isnan(sigmas), MISSING, values), sigmas


class DenseFit:
    """An area's own estimates. `evidence` is what (12), and then (15), say of the `shared` buses."""

    def __init__(
        self, network: Network, recording: Recording, shared: tuple[str, ...], process_sigma: float
    ) -> None:
        problem = Problem(network, recording.sensors, recording.rate_hz, process_sigma, "zoh", None)
        model = problem_model(problem)
        (n, m), p, z = model.B.shape, len(model.C), batches(recording.currents, recording.voltages)
        columns = np.array([n + network.bus_index(bus) for bus in shared], dtype=int)
        O, R = batch_regression(model)
        self.batch = _Part(O, R, z, np.eye(n + m)[n:], shared, columns)

        # The update (15) reads z_x[k] again. The model's error w is one more unknown, expected to be zero.
        H = np.block([[O, np.zeros((len(O), n))], [O[-p:], model.C], [np.zeros((n, n + m)), np.eye(n)]])
        z = np.hstack([z, recording.currents, np.zeros((len(z), n))])
        next_state = np.hstack([model.A, model.B, np.eye(n)])
        self.update = _Part(H, block_diag(R, model.R_x, model.Q), z, next_state, shared, columns)
        self.evidence = self.batch.evidence, self.update.evidence

    def finish(self, fit: DenseFused, update: DenseFused) -> Steps:
        """The estimates, once both kinds of `evidence` have been fused. The distance stays the local one."""
        currents, current_sigma = self.update.finish(update)
        voltages, voltage_sigma = self.batch.finish(fit)
        distance = np.where(self.batch.dof > 0, self.batch.distance, np.nan)
        return Steps(currents, voltages, given(current_sigma, voltage_sigma), distance, self.batch.dof.copy())
