"""Runs a sparse solver on every frame of a recording. Arrays here have a column for each frame."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from ...grid import MISSING, Complex, Index, Mask, Network, Real
from ..regression import group_rows
from ..result import Steps
from .low_rank import ChangedFit, NeedsRefactorisation, Responses
from .readings import Readings
from .sparse_fit import SparseFit

CHUNK = 8  # frames at a time, so that the working arrays stay in the processor's cache
MIN_CHUNK_READINGS = 40_000  # but a chunk has at least this many readings, to hide Python's overhead


class Solver(Protocol):
    """An estimator for one pattern of present readings, or for one in each frame."""

    dof: Any

    def __call__(self, z: Complex) -> tuple[Complex, Complex, Real]:
        """The currents, the voltages and the cost."""

    def variances(self) -> tuple[Real, Real]:
        """Those of the currents, and of the voltages."""


Build = Callable[[Real, Any], Solver]
"""Takes each reading's weight, zero for a lost one, and `None` or its solver for fewer lost readings."""

Plan = Callable[[Mask, Real], Iterator[tuple[Solver, Index]]]
"""Takes which readings each frame lost, and the weights. It gives solvers, with the frames for each."""


class FitSolver:
    """One regression as a `Solver`. `outputs` gives the currents of the `lines`, then the voltages.

    If it differs in few weights from a `base`, it uses the factors of that one.
    """

    def __init__(
        self,
        H: sparse.csr_array,
        outputs: sparse.csr_array,
        lines: int,
        weights: Real,
        base: "FitSolver | None" = None,
    ) -> None:
        self.outputs, self.lines, self.base = outputs, lines, base
        self.fit: SparseFit | ChangedFit
        self.lost: Mask
        if base:
            with suppress(NeedsRefactorisation):
                self.fit = ChangedFit(base.responses, weights)
                self.dof, self.lost = self.fit.dof, base.lost | self.fit.undetermined
                return
        self.fit = SparseFit(H, weights, base.responses.fit if base else None)
        self.dof, self.lost = self.fit.dof, ~self.fit.null.determines(outputs)

    @cached_property
    def responses(self) -> Responses:
        assert isinstance(self.fit, SparseFit)
        return Responses(self.fit, self.outputs)

    @cached_property
    def _variances(self) -> Real:
        if isinstance(self.fit, SparseFit):
            return self.fit.variances(self.outputs)
        assert self.base
        return self.base._variances + self.fit.added_variances()

    def __call__(self, z: Complex) -> tuple[Complex, Complex, Real]:
        theta, cost = self.fit.solve(z)
        estimates = self.outputs @ theta
        estimates[self.lost] = MISSING
        return estimates[: self.lines], estimates[self.lines :], cost

    def variances(self) -> tuple[Real, Real]:
        return self._variances[: self.lines], self._variances[self.lines :]


def _from_one_base(build: Build, missing: Mask, weights: Real) -> Iterator[tuple[Solver, Index]]:
    """A `Plan` that factorises for all the sensors that ever report, and changes that for each pattern."""
    alive = ~missing.all(axis=0)
    base = build(weights * alive, None)
    for present, rows in group_rows(missing):
        yield base if np.array_equal(present, alive) else build(weights * present, base), rows


def _sigmas(plan: Plan, missing: Mask, weights: Real, n: int, m: int) -> tuple[Real, Real]:
    current, voltage = np.empty((len(missing), n)), np.empty((len(missing), m))
    for solver, rows in plan(missing, weights):
        current[rows], voltage[rows] = (np.sqrt(variances).T for variances in solver.variances())
    return current, voltage


def run_plan(network: Network, plan: Plan, readings: Readings) -> Steps:
    """Every frame, by the solvers of a plan."""
    _, missing, weights = readings
    frames, n, m = len(missing), len(network.lines), len(network.buses)
    currents, voltages = np.empty((frames, n), dtype=complex), np.empty((frames, m), dtype=complex)
    cost, dof = np.empty(frames), np.empty(frames, dtype=int)
    for solver, rows in plan(missing, weights):
        dof[rows] = solver.dof
        size = len(rows) if np.size(solver.dof) > 1 else max(CHUNK, MIN_CHUNK_READINGS // len(weights))
        for first in range(0, len(rows), size):
            chunk = rows[first : first + size]
            x, u, cost[chunk] = solver(readings.columns(chunk))
            currents[chunk], voltages[chunk] = x.T, u.T
    sigmas = partial(_sigmas, plan, missing, weights, n, m)
    return Steps(currents, voltages, sigmas, np.where(dof > 0, np.sqrt(cost), np.nan), dof)


def run_patterns(network: Network, build: Build, readings: Readings) -> Steps:
    """`run_plan`, with each pattern of lost readings as a change of one solver."""
    return run_plan(network, partial(_from_one_base, build), readings)
