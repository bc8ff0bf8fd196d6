"""Solving (12) by least absolute values (LAV) or by Huber-type generalised maximum likelihood (GML).

Either can be put as a search for gross errors o in the whitened readings, whose residual is s = N z:

    LAV:  minimise sum |o_i|  such that  N o = s
    GML:  minimise |s - N o|^2 / 2 + sum c_i |o_i|

WLS on the readings less o then gives the robust solution, so the rest of Algorithm 1 is unchanged, and
a bad current does not come back in through (15). The d and q parts count as separate readings.
"""

from functools import partial

import numpy as np
import scipy  # which loads its slow `optimize` only when that is used
from scipy import sparse

from ...grid import Complex, DsieError, Real, Recording
from ..regression import patterns, regress, zero_missing
from ..result import Frame, Step, Steps, undo_delay
from .algorithm1 import batch_regression, batches, problem_model, stepper
from .gain_matrix import GainStepper, apply_all, apply_once
from .problem import Problem

MIN_WEIGHT = 0.1  # below this a reading is almost critical, and would absorb the noise of others


def _tie_breakers(size: int) -> Real:
    """Weights very near 1, so that rounding does not decide among equally good solutions."""
    return 1 + 1e-8 * np.sin(np.arange(size) ** 2)


def _share(N: Real, c: Real) -> Real:
    """The matrix that spreads an error evenly over readings that cannot be told apart and cost the same."""
    overlap = N.T @ N
    lengths = np.sqrt(np.diag(overlap))
    parallel = np.abs(overlap) > (1 - 1e-12) * np.outer(lengths, lengths) + 1e-20
    tied = parallel & np.isclose(np.outer(c, lengths), np.outer(lengths, c), rtol=1e-7, atol=0)
    return tied * overlap / np.maximum(tied @ lengths**2, 1e-20)


def _lav(N: Real, s: Real) -> Real:
    """A linear program in the positive and negative parts of o. Frames are solved twenty at a time."""
    errors = []
    for block in np.array_split(s, -(-len(s) // 20)):
        equations = sparse.kron(sparse.identity(len(block)), np.hstack([N, -N]), format="csc")
        size = np.linalg.norm(block, axis=1, keepdims=True) + 1
        cost, target = np.tile(_tie_breakers(N.shape[1]), 2 * len(block)), (block / size).ravel()
        options = {"presolve": False, "dual_feasibility_tolerance": 1e-10}
        answer = scipy.optimize.linprog(cost, A_eq=equations, b_eq=target, options=options)
        if not answer.success:
            raise DsieError(f"The LAV program could not be solved ({answer.message}). Try method='gml'.")
        parts = answer.x.reshape(len(block), 2, -1)
        errors.append(size * (parts[:, 0] - parts[:, 1]))
    return np.vstack(errors) @ _share(N, np.ones(N.shape[1]))


def _gml(N: Real, s: Real, huber_limit: float) -> Real:
    """Schweppe's weights shrink the limit c_i of a reading with high leverage.

    The dual problem is the point nearest to s with every |N_i . point| <= c_i. Non-negative least squares
    finds it exactly (Lawson and Hanson's least-distance method), and its multipliers are o.
    """
    c = huber_limit * np.maximum(np.linalg.norm(N, axis=0), MIN_WEIGHT) * _tie_breakers(N.shape[1])
    M = np.hstack([N, -N]) / np.tile(c, 2)
    target = np.eye(len(N) + 1)[-1]
    errors = np.zeros((len(s), len(c)))
    for k in np.flatnonzero((s @ M > 1).any(axis=1)):
        size = np.linalg.norm(s[k])
        excess = (s[k] @ M - 1) / size
        y = scipy.optimize.nnls(np.vstack([-M, excess]), target, maxiter=50 * len(excess))[0]
        y *= size / (1 - excess @ y)
        errors[k] = (y[: len(c)] - y[len(c) :]) / c
    return errors @ _share(N, c)


def without_gross_errors(O: Complex, R: Real, z: Complex, huber_limit: float | None) -> Complex:
    """Each row of `z`, less the gross errors that GML finds in it, or with no `huber_limit` LAV."""
    cleaned = z.copy()
    for present, rows in patterns(z):
        fit = regress(O, R, present)
        if fit.dof:
            N, s = fit.parity @ fit.noise_root, zero_missing(z[rows]) @ fit.parity.T
            N, s = np.block([[N.real, -N.imag], [N.imag, N.real]]), np.hstack([s.real, s.imag])
            d, q = np.hsplit(_lav(N, s) if huber_limit is None else _gml(N, s, huber_limit), 2)
            cleaned[rows] -= (d + 1j * q) @ fit.noise_root.T
    return cleaned


def _step(plain: GainStepper, O: Complex, R: Real, huber_limit: float | None, z: Complex) -> Frame:
    distance = plain.step(z).distance  # the test stays that of the readings as they came
    cleaned = without_gross_errors(O, R, plain.readings[None], huber_limit)[0]
    gain = plain.gain(~np.isnan(plain.readings))
    return apply_once(gain, zero_missing(cleaned))._replace(distance=distance)


def start(problem: Problem, huber_limit: float | None = None) -> Step:
    """GML, or with no `huber_limit` LAV, frame by frame."""
    model = problem_model(problem)
    return partial(_step, stepper(model), *batch_regression(model), huber_limit)


def run(problem: Problem, recording: Recording, huber_limit: float | None = None) -> Steps:
    """As `start`, on all frames at once."""
    model, z = problem_model(problem), batches(recording.currents, recording.voltages)
    gain, cleaned = stepper(model).gain, without_gross_errors(*batch_regression(model), z, huber_limit)
    return undo_delay(apply_all(gain, cleaned)._replace(distance=apply_all(gain, z).distance))
