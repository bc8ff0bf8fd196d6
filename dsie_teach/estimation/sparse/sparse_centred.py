"""The regression of `centred.py` for large networks. Arrays here have a column for each frame."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from ...grid.arrays import Complex, Mask, Real
from ...grid.measurement_model import sensor_model, time_constants
from ..methods.problem import Problem
from ..methods.wls import sparse_outputs
from .null_space import scale_rows
from .runner import Build, FitSolver, Solver

Differences = Callable[[Mask], tuple[Real, Real]]


class _Centred:
    """The `joint` regression of a frame and its slopes, and the slopes' `own`, whose cost is left out.

    Weights in proportion to those of the `base` give the same `own` fit, with its cost times `scale`.
    """

    joint: Solver
    own: Solver
    scale: float

    def __init__(
        self, differences: Differences, joint: Build, own: Build, weights: Real, base: "_Centred | None"
    ) -> None:
        self.weights, spread = differences(weights > 0)
        now = weights.reshape(3, -1)[1]
        self.slope_weights = slopes = now / spread
        self.key = np.r_[now, slopes]
        self.last: _Centred | None = None
        if base and base.last and np.array_equal(self.key, base.last.key):  # as at the two ends
            self.joint, self.own, self.scale = base.last.joint, base.last.own, base.last.scale
        else:
            self.joint = joint(self.key, base and base.joint)
            self.scale = slopes.sum() / base.slope_weights.sum() if base and slopes.any() else 1.0
            if base and np.allclose(slopes, self.scale * base.slope_weights, 1e-12, 0):
                self.own = base.own
            else:
                self.own, self.scale = own(slopes, base and base.own), 1.0
        self.dof, self.variances = self.joint.dof - self.own.dof, self.joint.variances
        if base:
            base.last = self

    def __call__(self, z: Complex) -> tuple[Complex, Complex, Real]:
        frames = z.reshape(3, -1, z.shape[1])
        slopes = np.einsum("fs,fsk->sk", self.weights, frames.view(float)).view(complex)
        x, u, cost = self.joint(np.vstack([frames[1], slopes]))
        return x, u, np.maximum(cost - self.scale * self.own(slopes)[2], 0)


def builder(problem: Problem, differences: Differences) -> Build:
    """Solvers that take three frames of readings, oldest first, to the estimates of the middle one."""
    network, static = problem.network, sparse_outputs(problem.network)
    n, lag = len(network.lines), network.omega * time_constants(network)
    lagging = scale_rows(static, np.r_[-lag, np.zeros(len(network.buses))])
    if problem.located:  # each sensor reads one of the outputs
        lines, signs, buses = problem.located
        read, signs = np.r_[lines, n + buses], np.r_[signs, np.ones(len(buses))]
        H, S = scale_rows(static[read], signs), scale_rows(lagging[read], signs)
    else:
        model = sensor_model(network, problem.sensors)
        H, S = model.static().sparse(), network.omega * model.slope().sparse()
    rows = sparse.csr_array(sparse.bmat([[H, S], [None, H]]))
    joint = partial(FitSolver, rows, sparse.csr_array(sparse.hstack([static, lagging])), n)
    return partial(_Centred, differences, joint, partial(FitSolver, H, static[:0], 0))
