"""The centred estimator: equation (2) without the hold, with the slope from the frames on either side.

Equation (2) says that a line's current is Ohm's law's, less L/Z times its own slope. So with H of static
estimation, S of `SensorModel.slope` and w = du/dt, one frame and the slope of its readings give

    z[k]                      = H u + S w + noise
    (z[k+1] - z[k-1]) / 2T    =       H w + noise

That is one regression, so the slope's noise is in the sigmas. The two noises are independent even when a
PMU's window correlates the frames, since the frames before and after enter with opposite signs. The test is
of frame k's readings: the slopes' disagreement among themselves is left out of it.

Where a load switches, the slope into the frame differs from the slope out of it, and their mean is wrong.
`slope_limiter.py` then prefers the difference that does not cross the switch, refines that choice with frame
k's readings, and adds the remaining uncertainty to the sigmas.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...grid import MISSING, Complex, Mask, Real, Recording, sensor_model
from ...grid.measurement_model import time_constants
from ...grid.model import admittance_rows
from ..regression import regress, zero_missing
from ..result import Frame, Step, Steps, stack
from ..sparse.readings import Readings
from ..sparse.runner import run_patterns
from ..sparse.sparse_centred import builder
from .gain_matrix import Gain, GainStepper, apply_all, apply_once, stacked_gain
from .problem import Problem
from .slope_limiter import limit_slope, second_differences

UNKNOWN_SLOPE, NO_SLOPE = 100.0, 1e-4  # variances, in units of a reading's own


def _differences(problem: Problem, present: Mask) -> tuple[Real, Real]:
    """Each sensor's slope as weights for its three frames, and that slope's variance over the reading's.

    Beside a gap or an end the difference is one-sided. A reading with no neighbour gets a zero slope, which
    has little weight beside other slopes. If there are none, the frame is taken as steady, as WLS does.
    Time is in radians of the nominal frequency, which makes the slopes and the phasors alike in size.
    """
    before, now, after = present.reshape(3, -1).astype(float)
    frame = problem.network.omega / problem.rate_hz
    weights = now * np.array([-before, before - after, after]) / np.maximum(before + after, 1) / frame
    variance = np.sum(weights**2, axis=0)
    return weights, np.where(variance > 0, variance, UNKNOWN_SLOPE / frame**2 if variance.any() else NO_SLOPE)


@dataclass(frozen=True, eq=False)
class _Dense:
    """The regression for [u, w], and the matrix that takes those to the currents and the voltages."""

    problem: Problem
    H: Complex
    rows: Complex
    outputs: Complex

    @classmethod
    def of(cls, problem: Problem) -> "_Dense":
        network, model = problem.network, sensor_model(problem.network, problem.sensors)
        H, S = model.static().dense(), network.omega * model.slope().dense()
        Y, I, lag = admittance_rows(network), np.eye(H.shape[1]), network.omega * time_constants(network)
        return cls(problem, H, np.block([[H, S], [0 * H, H]]), np.block([[Y, -lag[:, None] * Y], [I, 0 * I]]))

    def gain(self, present: Mask) -> Gain:
        """From three frames of readings, oldest first, to the estimates of the middle one."""
        weights, spread = _differences(self.problem, present)
        R, now, size = self.problem.sensors.sigmas**2, present.reshape(3, -1)[1], len(spread)
        fit = regress(self.rows, np.diag(np.concatenate([R, spread * R])), np.tile(now, 2))

        # Of the residual, keep the part that is orthogonal to the residual of the slopes alone.
        own = regress(self.H, np.diag(spread * R), now).parity
        overlap = (fit.parity[:, size:] * spread * R) @ own.conj().T
        parity = np.linalg.qr(overlap, mode="complete")[0][:, len(own) :].conj().T @ fit.parity

        matrix, sigma = np.vstack([self.outputs @ fit.gain, parity]), fit.sigma(self.outputs)
        before, middle, after = (matrix[:, size:] * weight for weight in weights)
        matrix = np.hstack([before, middle + matrix[:, :size], after])
        lines, end = len(self.problem.network.lines), len(sigma)
        return stacked_gain(matrix[:end], sigma[:lines], sigma[lines:], replace(fit, parity=matrix[end:]))


def _windows(readings: Complex | Mask, beyond: complex | bool) -> Complex | Mask:
    """Each frame between the one before and the one after, with `beyond` past the two ends."""
    width = readings.shape[1]
    edge = np.full(width, beyond)
    return sliding_window_view(np.concatenate([edge, readings.ravel(), edge]), 3 * width)[::width]


def _tested_late(steps: Steps) -> Steps:
    """Move each frame's test to the next frame, which completes it."""
    return steps._replace(distance=np.r_[np.nan, steps.distance[:-1]], dof=np.r_[0, steps.dof[:-1]])


def _step(problem: Problem, stepper: GainStepper, z: Complex) -> Frame:
    frame = stepper.step(z)
    switches = second_differences(problem, stepper.readings.reshape(3, -1))
    if not len(switches.rows):
        return frame
    gain = stepper.gain(~np.isnan(stepper.readings))

    def solve(windows: Complex) -> Steps:
        return stack([apply_once(gain, zero_missing(window)) for window in windows])

    steps = limit_slope(stack([frame]), solve, switches._replace(rows=switches.rows - 1))
    current_sigma, voltage_sigma = steps.sigmas()
    estimates = steps.currents[0], steps.voltages[0], current_sigma[0], voltage_sigma[0]
    return Frame(*estimates, float(steps.distance[0]), frame.dof)


def start(problem: Problem) -> Step:
    """The centred estimator, frame by frame. Each frame gives the estimate of the one before."""
    width = len(problem.sensors.labels)
    return partial(_step, problem, GainStepper(_Dense.of(problem).gain, width, 3 * width))


def run(problem: Problem, recording: Recording) -> Steps:
    """The centred estimator on all frames at once."""
    z = recording.readings
    solve = partial(apply_all, GainStepper(_Dense.of(problem).gain, z.shape[1], 3 * z.shape[1]).gain)
    return _tested_late(limit_slope(solve(_windows(z, MISSING)), solve, second_differences(problem, z)))


def run_sparse(problem: Problem, recording: Recording) -> Steps:
    """`run`, with sparse matrices."""
    network, build = problem.network, builder(problem, partial(_differences, problem))
    z, weights = recording.readings, np.tile(recording.sensors.sigmas**-2, 3)
    readings = Readings([(z, 1), (z, 0), (z, -1)], _windows(np.isnan(z), True), weights)

    def solve(windows: Complex) -> Steps:
        return run_patterns(network, build, Readings([(windows, 0)], np.isnan(windows), weights))

    steps = run_patterns(network, build, readings)
    return _tested_late(limit_slope(steps, solve, second_differences(problem, z)))
