"""For large networks: the numbers of `algorithm1.py` and `wls.py`, with no dense matrix.

A is diagonal, so each line's current can be taken out of (12) by hand. What is left of a line is one
reading of its voltage drop, (z_x[k] - a z_x[k-1]) / b, and the voltages follow from a sparse, real
`Laplacian`. By Woodbury's identity the Kalman update (15) is one more solve, with heavier line weights.
Transformers, and currents read at terminals or buses, go through the more general `SparseFit` instead.

Arrays here have a row for each line or bus, and a column for each frame. A lost reading holds zero.
"""

from functools import partial

import numpy as np

from ...grid import MISSING, Complex, Mask, Real, Recording, sensor_model
from ..methods.algorithm1 import faded, problem_coefficients
from ..methods.problem import Problem
from ..methods.wls import sparse_outputs
from ..result import Steps, undo_delay
from .elimination import squares
from .general_algorithm1 import GeneralAlgorithm1, Regressions
from .laplacian import Factorise, graph_plan, times
from .readings import Mean, Means, one_frame, two_frames
from .runner import FitSolver, run_patterns, run_plan


def _set_missing(values: Complex, lost: Mask) -> None:
    if lost.any():
        np.copyto(values, MISSING, where=lost)


class _Drops:
    """The regression for the voltages, from readings of `b` times each line's drop and of the voltages."""

    def __init__(self, factorise: Factorise, b: Complex, weight: Real, voltages: Mean) -> None:
        self.b, self.weight, self.voltages = b, weight, voltages
        self.J = factorise(np.abs(b) ** 2 * weight, voltages.weight)
        self.gather, self.pull = self.J.incidence.T, b.conj() * weight
        self.dof = 2 * (np.count_nonzero(weight, axis=0) + voltages.read.sum(axis=0) - self.J.rank)
        self.dof += 2 * voltages.spare

    def __call__(self, d: Complex, z_u: Complex) -> tuple[Complex, Complex, Real]:
        """The voltages, the fitted values of `d`, and the WLS cost."""
        v, scatter = self.voltages(z_u)
        weight = self.voltages.weight
        level = z_u.sum(axis=0) / np.maximum(np.count_nonzero(z_u, axis=0), 1)
        v -= level  # solving for departures from it is more accurate
        u = self.J.solve(times(self.gather, self.pull * d) + weight * v)
        fitted = self.b * times(self.J.incidence, u)
        cost = squares(self.weight, d - fitted) + squares(weight, v - u) + scatter
        u += level
        _set_missing(u, self.J.floating)
        return u, fitted, cost


class _Static:
    """WLS, with a column of weights for each frame or one for all."""

    def __init__(self, means: Means, impedance: Complex, factorise: Factorise, weights: Real) -> None:
        self.p = means.p
        self.currents, voltages = means.by_line(weights[: self.p]), means.by_bus(weights[self.p :])
        self.drops = _Drops(factorise, 1 / impedance[:, None], self.currents.weight, voltages)
        self.dof, self.lost = self.drops.dof + 2 * self.currents.spare, ~self.drops.J.known_drops

    def __call__(self, z: Complex) -> tuple[Complex, Complex, Real]:
        mean, scatter = self.currents(z[: self.p])
        u, x, cost = self.drops(mean, z[self.p :])
        _set_missing(x, self.lost)
        return x, u, cost + scatter

    def variances(self) -> tuple[Real, Real]:
        voltage, drop = self.drops.J.variances()
        return np.abs(self.drops.b) ** 2 * drop, voltage


class _Dynamic:
    """Algorithm 1, with a column of weights for each frame or one for all."""

    def __init__(
        self, means: Means, a: Complex, b: Complex, Q: float, factorise: Factorise, weights: Real
    ) -> None:
        p, a, b = means.p, a[:, None], b[:, None]
        self.before, self.now = means.by_line(weights[:p]), means.by_line(weights[-p:])
        voltages = means.by_bus(weights[p:-p])

        # Step 1. On a line read in both frames, z_x[k] - a z_x[k-1] has the variance |a|^2 R + E.
        self.p, self.a, self.R = p, a, self.now.variance
        E, carried = Q + self.R, np.abs(a) ** 2 * self.before.variance
        weight = ((self.before.read | (a == 0)) & self.now.read) / (carried + E)
        self.drops = _Drops(factorise, b, weight, voltages)
        self.dof = self.drops.dof + 2 * (self.before.spare + self.now.spare)

        # Steps 2 and 3. The innovation is `share` of the residual, with covariance diag(own) + G P_u G^H.
        self.share = E * weight
        own = E * (1 - self.share) + Q + self.R
        self.G, self.gain = self.share * b, self.R / own
        self.pull = b.conj() * (self.share / own)
        line_weight = np.abs(b) ** 2 * (weight + self.share**2 / own)
        self.updated = factorise(line_weight, voltages.weight) if weight.any() else self.drops.J
        self.unread = np.flatnonzero(~self.now.read.all(axis=1))  # the prediction (13) may have to be used
        predicted = (self.before.read | faded(a, b)) & (self.updated.known_drops | (b == 0))
        self.lost, self.unread_variance = ~self.now.read & ~predicted, carried + Q

    def __call__(self, z: Complex) -> tuple[Complex, Complex, Real]:
        (before, scatter_before), (now, scatter_now) = self.before(z[: self.p]), self.now(z[-self.p :])
        before *= self.a
        d = now - before
        u, fitted, cost = self.drops(d, z[self.p : -self.p])

        innovation = (d - fitted) * self.share
        pull = times(self.drops.gather, self.pull * innovation)
        shift = times(self.updated.incidence, self.updated.solve(pull))
        innovation -= self.G * shift
        now -= self.gain * innovation
        c = self.unread
        now[c] = np.where(self.now.read[c], now[c], before[c] + fitted[c] + self.drops.b[c] * shift[c])
        _set_missing(now, self.lost)
        return now, u, cost + scatter_before + scatter_now

    def variances(self) -> tuple[Real, Real]:
        drop = np.nan_to_num(self.updated.variances()[1])
        read = self.R * (1 - self.gain) + np.abs(self.gain * self.G) ** 2 * drop
        unread = self.unread_variance + np.abs(self.drops.b) ** 2 * drop
        current = np.where(self.lost, np.nan, np.where(self.now.read, read, unread))
        return current, self.drops.J.variances()[0]


def run_wls(problem: Problem, recording: Recording) -> Steps:
    """`wls.run`, with sparse matrices."""
    network, readings = problem.network, one_frame(recording)
    if problem.located:
        build = partial(_Static, Means(network, problem.located), network.impedance)
        return run_plan(network, partial(graph_plan, network, build), readings)
    H, outputs = sensor_model(network, problem.sensors).static().sparse(), sparse_outputs(network)
    return run_patterns(network, partial(FitSolver, H, outputs, len(network.lines)), readings)


def run_dsie(problem: Problem, recording: Recording) -> Steps:
    """`algorithm1.run`, with sparse matrices."""
    network, readings, Q = problem.network, two_frames(recording), problem.process_sigma**2
    a, b = problem_coefficients(problem)
    if problem.located:
        build = partial(_Dynamic, Means(network, problem.located), a, b, Q)
        return undo_delay(run_plan(network, partial(graph_plan, network, build), readings))
    general = partial(GeneralAlgorithm1, Regressions(problem, a, b), Q)
    return undo_delay(run_patterns(network, general, readings))
