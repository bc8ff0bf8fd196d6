"""Algorithm 1 of the paper, equations (12) to (18), made fast. `dsie_teach/paper.py` has it as printed.

It is linear in the readings. So it is worked out once, as a `Gain`, and then applied to every frame.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from ...grid.arrays import Complex, Mask, Real
from ...grid.measurement_model import sensor_model
from ...grid.model import StateSpace, line_coefficients, state_space
from ...grid.network import Network
from ...grid.recording import MISSING, Recording
from ...grid.sensors import Sensors
from ..arguments import check_sigma, expect
from ..regression import NEGLIGIBLE, TOLERANCE, Regression, block_diag, regress
from ..result import Step, Steps, undo_delay
from .gain_matrix import Gain, GainStepper, apply_all, stacked_gain
from .problem import Problem

MIN_RESPONSE = 1e-9  # a smaller response of a current in one step, relative to its steady one, counts as zero
RATE_TOLERANCE = 2e-3  # the relative error of a rate taken from half a second of millisecond time stamps


def coefficients(network: Network, rate_hz: float, discretization: str = "zoh") -> tuple[Complex, Complex]:
    """`line_coefficients`, with zero for any that is lost in rounding, so that all solvers agree on the rank.

    At a low frame rate a current dies out within one step, and then a is zero. With frames whole
    cycles apart, a line without resistance has b zero, even if rounded time stamps put the rate a little off.
    """
    a, b = line_coefficients(network, rate_hz, discretization)
    cycles = network.frequency_hz / float(rate_hz)
    if discretization == "zoh" and abs(cycles - round(cycles)) < RATE_TOLERANCE * cycles:
        b = b * (network.impedance.real > 0)
    return a * (np.abs(a) > 2 * NEGLIGIBLE * np.abs(b)), b * (np.abs(b * network.impedance) > MIN_RESPONSE)


def faded(a: Complex, b: Complex) -> Mask:
    """The lines that keep so little of x[k-1] that x[k] can be predicted without it."""
    return np.abs(a) <= 2 * TOLERANCE * np.abs(b)


def model_of(network: Network, sensors: Sensors, rate_hz: float, process_sigma: float) -> StateSpace:
    """Equation (9) as the estimators use it."""
    model = state_space(network, sensors, rate_hz, process_sigma=check_sigma("process_sigma", process_sigma))
    a, b = coefficients(network, rate_hz)
    return replace(model, A=np.diag(a), B=b[:, None] * network.drops())


def batch_regression(model: StateSpace) -> tuple[Complex, Real]:
    """Build the regression on two frames that Algorithm 1 solves: equation (12).

    The readings [z_x[k-1], z_u[k-1], z_x[k]] equal O times the unknowns [x[k-1], u[k-1]], plus noise of
    covariance R. Here x holds the currents, u the voltages, and z_x and z_u their readings. `regress(O, R)`
    solves it. Any charging current in z_x[k] is taken from u[k-1], which the model holds through the step.

    Parameters
    ----------
    model : StateSpace
        From `state_space`, with n lines, m buses, p current sensors and l voltage sensors.

    Returns
    -------
    O : complex array, shape (2p + l, n + m)
        The matrix of the regression.
    R : array, shape (2p + l, 2p + l)
        The noise covariance. Its last block holds the model's error as well as the sensors' noise.

    Examples
    --------
    >>> from dsie_teach import potsdam
    >>> O, R = batch_regression(state_space(potsdam.network(), potsdam.sensors(), rate_hz=100))
    >>> O.shape, R.shape
    ((35, 26), (35, 35))
    """
    expect("model", model, StateSpace)
    A, B, C, D = model.A, model.B, model.C, model.D
    O = np.vstack([block_diag(C, D), np.hstack([C @ A, C @ B])])
    if model.F is not None:
        O[: len(C), len(A) :] += model.F
        O[-len(C) :, len(A) :] += model.F
    E_x = C @ model.Q @ C.conj().T + model.R_x
    return O, block_diag(model.R_x, model.R_u, E_x)


def sparse_batch(
    network: Network, sensors: Sensors, a: Complex, b: Complex
) -> tuple[sparse.csr_array, sparse.csr_array, sparse.csr_array]:
    """O of `batch_regression`, [A B] and C, as sparse matrices, given each line's `coefficients`."""
    model, p = sensor_model(network, sensors), len(sensors.currents)
    C, D = model.C.sparse(), model.D.sparse()
    AB = sparse.csr_array(sparse.hstack([sparse.diags(a), sparse.diags(b) @ network.sparse_drops()]))
    now = C[:p] @ AB + sparse.hstack([sparse.csr_array((p, len(a))), D[:p]])
    return sparse.csr_array(sparse.vstack([sparse.hstack([C, D]), now])), AB, C[:p]


def batches(currents: Complex, voltages: Complex) -> Complex:
    """The left side of (12) that each frame completes. The first frame has only NaN before it."""
    frames, p = currents.shape
    z = np.empty((frames, 2 * p + voltages.shape[1]), dtype=complex)
    z[0] = MISSING
    z[1:, :p], z[1:, p:-p], z[:, -p:] = currents[:-1], voltages[:-1], currents
    return z


def predict_and_update(model: StateSpace, fit: Regression, present: Mask) -> Gain:
    """Steps 2 and 3 of Algorithm 1, after step 1 has given `fit`.

    The regression starts with the rows and unknowns of (12). Algorithm 2 adds its neighbours' after them.
    """
    n, m = model.B.shape
    p, l = len(model.C), len(model.D)
    unknowns, readings = np.eye(len(fit.gain)), np.eye(len(present))
    x, u = unknowns[:n], unknowns[n : n + m]

    # Equations (13) and (14). All of P is used, with its cross terms between x and u.
    AB = model.A @ x + model.B @ u
    state, Q, C = AB, model.Q, model.C
    if model.F is not None:  # the sensors read the voltages too, so those join the predicted state
        state, Q, C = np.vstack([AB, u]), block_diag(Q, np.zeros((m, m))), np.hstack([C, model.F])
    x_predicted = state @ fit.gain
    spread = state @ fit.root
    P = spread @ spread.conj().T + Q

    # Equations (15) and (16), the second in Joseph's form, with the current readings that have arrived.
    arrived = np.flatnonzero(present[p + l : 2 * p + l])
    z_x, C, R_x = readings[p + l + arrived], C[arrived], model.R_x[np.ix_(arrived, arrived)]
    K = np.linalg.solve(C @ P @ C.conj().T + R_x, C @ P).conj().T
    x_updated = x_predicted + K @ (z_x - C @ x_predicted)
    I_KC = np.eye(len(P)) - K @ C
    P_x = I_KC @ P @ I_KC.conj().T + K @ R_x @ K.conj().T

    # A current that neither frame has read may have almost decayed, and then the voltages alone give it.
    unread = ~model.C[present[:p] | present[p + l : 2 * p + l]].any(axis=0)
    gone = unread & faded(np.diag(model.A), np.abs(model.B).max(axis=1))
    known = fit.determines(np.where(gone[:, None], model.B @ u, AB))
    current_sigma = np.where(known, np.sqrt(np.abs(np.diag(P_x)[:n])), np.nan)
    return stacked_gain(np.vstack([x_updated[:n], u @ fit.gain]), current_sigma, fit.sigma(u), fit)


def dsie_gain(model: StateSpace, present: Mask) -> Gain:
    """Algorithm 1: from one batch of readings to x[k] and u[k-1]."""
    return predict_and_update(model, regress(*batch_regression(model), present), present)


def problem_coefficients(problem: Problem) -> tuple[Complex, Complex]:
    """A problem's `coefficients`. Beyond the paper's sensors, `a` is zero where it is negligible.

    Where a reading mixes several currents, rounding would otherwise decide the rank.
    """
    a, b = coefficients(problem.network, problem.rate_hz, problem.discretization)
    if problem.located:
        return a, b
    negligible = np.abs(a) <= np.minimum(1e-8 * np.abs(b), 1e-6)
    return a * ~negligible, b / (1 - a * negligible)  # with the same steady state


def problem_model(problem: Problem) -> StateSpace:
    """`model_of` a problem."""
    network, (a, b) = problem.network, problem_coefficients(problem)
    model = state_space(network, problem.sensors, problem.rate_hz, process_sigma=problem.process_sigma)
    return replace(model, A=np.diag(a), B=b[:, None] * network.drops())


def stepper(model: StateSpace) -> GainStepper:
    """Algorithm 1 on the readings of (12): all of the frame before, and the currents of this one."""
    p, l = len(model.C), len(model.D)
    return GainStepper(partial(dsie_gain, model), p + l, 2 * p + l)


def start(problem: Problem) -> Step:
    """Algorithm 1, frame by frame."""
    return stepper(problem_model(problem)).step


def run(problem: Problem, recording: Recording) -> Steps:
    """Algorithm 1 on all frames at once."""
    z = batches(recording.currents, recording.voltages)
    return undo_delay(apply_all(partial(dsie_gain, problem_model(problem)), z))
