"""Algorithm 1 on large networks with transformers, or with currents read at terminals or buses."""

import numpy as np
from scipy import sparse

from ...grid.arrays import Complex, Real
from ..methods.algorithm1 import sparse_batch
from ..methods.problem import Problem
from .runner import FitSolver

MAX_FIRST_FRAME_UNKNOWNS = 400
"""In the first frame, terminal currents determine almost nothing. Above this size that frame is skipped."""


class Regressions:
    """The rows and the outputs of the two regressions of `GeneralAlgorithm1`."""

    def __init__(self, problem: Problem, a: Complex, b: Complex) -> None:
        O, AB, C = sparse_batch(problem.network, problem.sensors, a, b)
        (p, n), size, I = C.shape, AB.shape[1], sparse.identity(len(a))
        late = sparse.vstack([sparse.csr_array((O.shape[0] - p, n)), C])
        first = sparse.bmat([[O, late], [None, I]])
        second = sparse.bmat([[O, late, None], [None, I, None], [O[-p:], None, C], [None, None, I]])
        x = sparse.csr_array(sparse.hstack([AB, sparse.csr_array((n, n)), I]))
        self.first, self.second = (first, sparse.csr_array(sparse.eye(size - n, size + n, n))), (second, x)
        self.shape = p, n


class GeneralAlgorithm1:
    """Algorithm 1 for any sensors, as two regressions in which the model's error is one more unknown.

    The first is (12). The second adds z_x[k] again, with a model error of its own, which is the update (15).
    """

    def __init__(self, model: Regressions, Q: float, weights: Real, base: "GeneralAlgorithm1 | None") -> None:
        first, second, (p, n) = model.first, model.second, model.shape
        if first[0].shape[1] - n > MAX_FIRST_FRAME_UNKNOWNS and not weights[:-p].any():
            weights = 0 * weights
        known, (batch, update) = np.full(n, 1 / Q), (base.batch, base.update) if base else (None, None)
        self.batch: FitSolver = FitSolver(*first, 0, np.r_[weights, known], batch)
        self.update: FitSolver = FitSolver(*second, n, np.r_[weights, known, weights[-p:], known], update)
        self.dof, self.n, self.p = self.batch.dof, n, p

    def __call__(self, z: Complex) -> tuple[Complex, Complex, Real]:
        no_error = np.zeros((self.n, z.shape[1]))
        _, u, cost = self.batch(np.vstack([z, no_error]))
        return self.update(np.vstack([z, no_error, z[-self.p :], no_error]))[0], u, cost

    def variances(self) -> tuple[Real, Real]:
        return self.update.variances()[0], self.batch.variances()[1]
