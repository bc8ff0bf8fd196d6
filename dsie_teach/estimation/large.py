"""Algorithm 1 and WLS for large networks: the numbers of `algorithm1.py`, with no dense matrix.

A is diagonal, so each line's current can be taken out of (12) by hand. What is left of a line is one
reading of its voltage drop, (z_x[k] - a z_x[k-1]) / b, and the voltages follow from a sparse, real
`Laplacian`. By Woodbury's identity the Kalman update (15) is one more solve, with heavier line weights.

Arrays here have a row for each line or bus, and a column for each frame.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import sparse

from ..grid.arrays import Complex, Index, Mask, Real
from ..grid.model import line_coefficients
from ..grid.network import Network
from ..grid.recording import MISSING, Recording
from .algorithm1 import batches
from .laplacian import Laplacian, times
from .regression import patterns, zero_missing
from .result import Steps

CHUNK = 8  # frames at a time, so that the working arrays stay in the processor's cache


def _reciprocal(values: Real) -> Real:
    return np.divide(1, values, out=np.zeros(len(values)), where=values > 0)


def _squares(weight: Real, residual: Complex) -> Real:
    parts = residual.view(float)
    return (weight @ (parts * parts)).reshape(-1, 2).sum(axis=1)


class _Mean:
    """The weighted mean of the readings of each line or bus: zero, with zero weight, where there are none."""

    def __init__(self, size: int, where: Index, signs: Real, weights: Real) -> None:
        self.weight = np.bincount(where, weights, size).astype(float)
        self.read, self.variance = self.weight > 0, _reciprocal(self.weight)
        self.spare = int(np.count_nonzero(weights) - self.read.sum())
        self.where, self.signs, self.weights = where, signs, weights
        shares = signs * weights * self.variance[where]
        self.matrix = sparse.csr_array((shares, (where, np.arange(len(where)))), shape=(size, len(where)))

    def __call__(self, z: Complex) -> tuple[Complex, Real | float]:
        """The means, and what the disagreement between sensors on one quantity adds to the WLS cost."""
        mean = times(self.matrix, z)
        return mean, _squares(self.weights, z - self.signs[:, None] * mean[self.where]) if self.spare else 0.0


class _Drops:
    """The regression for the voltages, from readings of `b` times each line's drop and of the voltages."""

    def __init__(self, network: Network, b: Complex, weight: Real, voltages: _Mean) -> None:
        self.b, self.weight, self.voltages = b[:, None], weight, voltages
        self.J = Laplacian(network, np.abs(b) ** 2 * weight, voltages.weight)
        self.gather = sparse.csr_array(self.J.incidence.T)
        self.pull = (b.conj() * weight)[:, None]
        self.dof = 2 * int(np.count_nonzero(weight) + voltages.read.sum() + voltages.spare - self.J.rank)

    def __call__(self, d: Complex, z_u: Complex) -> tuple[Complex, Complex, Real]:
        """The voltages, the fitted values of `d`, and the WLS cost."""
        v, scatter = self.voltages(z_u)
        weight = self.voltages.weight
        level = weight @ v / (weight.sum() or 1.0)  # solving for departures from it keeps more digits
        v -= level
        u = self.J.solve(times(self.gather, self.pull * d) + weight[:, None] * v)
        fitted = self.b * times(self.J.incidence, u)
        cost = _squares(self.weight, d - fitted) + _squares(weight, v - u) + scatter
        u += level
        u[self.J.floating] = MISSING
        return u, fitted, cost


class _Static:
    """WLS for one pattern of present readings."""

    def __init__(self, network: Network, located: tuple[Index, Real, Index], weights: Real) -> None:
        lines, signs, buses = located
        self.p = len(lines)
        self.currents = _Mean(len(network.lines), lines, signs, weights[: self.p])
        voltages = _Mean(len(network.buses), buses, np.ones(len(buses)), weights[self.p :])
        self.drops = _Drops(network, 1 / network.impedance, self.currents.weight, voltages)
        self.dof, self.lost = self.drops.dof + 2 * self.currents.spare, ~self.drops.J.known_drops

    def __call__(self, z: Complex) -> tuple[Complex, Complex, Real]:
        mean, scatter = self.currents(z[: self.p])
        u, x, cost = self.drops(mean, z[self.p :])
        x[self.lost] = MISSING
        return x, u, cost + scatter

    def variances(self) -> tuple[Real, Real]:
        voltage, drop = self.drops.J.variances()
        return np.abs(self.drops.b[:, 0]) ** 2 * drop, voltage


class _Dynamic:
    """Algorithm 1 for one pattern of present readings."""

    def __init__(
        self,
        network: Network,
        located: tuple[Index, Real, Index],
        a: Complex,
        b: Complex,
        Q: float,
        weights: Real,
    ) -> None:
        lines, signs, buses = located
        p = self.p = len(lines)
        self.before = _Mean(len(a), lines, signs, weights[:p])
        self.now = _Mean(len(a), lines, signs, weights[-p:])
        voltages = _Mean(len(network.buses), buses, np.ones(len(buses)), weights[p:-p])

        # Step 1. On a line read in both frames, z_x[k] - a z_x[k-1] has the variance |a|^2 R + E.
        self.a, self.R = a[:, None], self.now.variance
        E, carried = Q + self.R, np.abs(a) ** 2 * self.before.variance
        weight = (self.before.read & self.now.read) / (carried + E)
        self.drops = _Drops(network, b, weight, voltages)
        self.dof = self.drops.dof + 2 * (self.before.spare + self.now.spare)

        # Steps 2 and 3. The innovation is `share` of the residual, with covariance diag(own) + G P_u G^H.
        self.share = E * weight
        self.own = E * (1 - self.share) + Q + self.R
        self.G = self.share * b
        line_weight = np.abs(b) ** 2 * weight + np.abs(self.G) ** 2 / self.own
        self.updated = Laplacian(network, line_weight, voltages.weight)
        self.coasting = np.flatnonzero(~self.now.read)  # no reading now, so the prediction (13) stands in
        self.lost = ~self.now.read & ~(self.before.read & self.updated.known_drops)
        self.coasting_variance = carried + Q

    def __call__(self, z: Complex) -> tuple[Complex, Complex, Real]:
        (before, scatter_before), (now, scatter_now) = self.before(z[: self.p]), self.now(z[-self.p :])
        before *= self.a
        d = now - before
        u, fitted, cost = self.drops(d, z[self.p : -self.p])

        innovation = (d - fitted) * self.share[:, None]
        pull = (self.G.conj() / self.own)[:, None] * innovation
        shift = times(self.updated.incidence, self.updated.solve(times(self.drops.gather, pull)))
        innovation -= self.G[:, None] * shift
        now -= (self.R / self.own)[:, None] * innovation
        c = self.coasting
        now[c] = before[c] + fitted[c] + self.drops.b[c] * shift[c]
        now[self.lost] = MISSING
        return now, u, cost + scatter_before + scatter_now

    def variances(self) -> tuple[Real, Real]:
        drop, gain = self.updated.variances()[1], self.R / self.own
        read = self.R * (1 - gain) + np.abs(gain * self.G) ** 2 * np.nan_to_num(drop)
        coasting = self.coasting_variance + np.abs(self.drops.b[:, 0]) ** 2 * drop
        current = np.where(self.lost, np.nan, np.where(self.now.read, read, coasting))
        return current, self.drops.J.variances()[0]


_Solver = Callable[[Real], _Static | _Dynamic]


def _solvers(
    build: _Solver, weights: Real, groups: list[tuple[Mask, Index]]
) -> Iterator[tuple[_Static | _Dynamic, Index]]:
    return ((build(weights * present), frames) for present, frames in groups)


def _sigmas(
    build: _Solver, weights: Real, groups: list[tuple[Mask, Index]], frames: int, n: int, m: int
) -> tuple[Real, Real]:
    current, voltage = np.empty((frames, n)), np.empty((frames, m))
    for solver, rows in _solvers(build, weights, groups):
        current[rows], voltage[rows] = map(np.sqrt, solver.variances())
    return current, voltage


def estimate_large(
    network: Network, recording: Recording, method: str, process_sigma: float, discretization: str
) -> Steps:
    """Run "dsie" or "wls" over a recording, with one factorisation for each pattern of missing readings."""
    located, weights = recording.sensors.locate(network), recording.sensors.sigmas**-2
    build: _Solver
    if method == "wls":
        build, z = partial(_Static, network, located), recording.readings
    else:
        a, b = line_coefficients(network, recording.rate_hz, discretization)
        build = partial(_Dynamic, network, located, a, b, process_sigma**2)
        z = batches(recording.currents, recording.voltages)
        weights = np.concatenate([weights, weights[: len(located[0])]])

    frames, n, m = len(z), len(network.lines), len(network.buses)
    currents, voltages = np.empty((frames, n), dtype=complex), np.empty((frames, m), dtype=complex)
    cost, dof, groups = np.empty(frames), np.empty(frames, dtype=int), list(patterns(z))
    for solver, rows in _solvers(build, weights, groups):
        dof[rows] = solver.dof
        for first in range(0, len(rows), CHUNK):
            chunk = rows[first : first + CHUNK]
            x, u, cost[chunk] = solver(np.ascontiguousarray(zero_missing(z[chunk]).T))
            currents[chunk], voltages[chunk] = x.T, u.T
    sigmas = partial(_sigmas, build, weights, groups, frames, n, m)
    return Steps(currents, voltages, sigmas, np.where(dof > 0, np.sqrt(cost), np.nan), dof)
