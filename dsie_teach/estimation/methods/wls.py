"""Static weighted least squares, the baseline: Ohm's law, and one frame at a time."""

from functools import partial

import numpy as np
from scipy import sparse

from ...grid import Complex, Mask, Network, Recording, Sensors, static_matrix
from ...grid.model import admittance_rows
from ..regression import Regression, regress
from ..result import Step, Steps
from .gain_matrix import Gain, GainStepper, apply_all, stacked_gain
from .problem import Problem


def static_gain(Y: Complex, fit: Regression) -> Gain:
    """A regression for the voltages alone, with the currents that Ohm's law, i = Y u, gives them."""
    I = np.eye(Y.shape[1])
    return stacked_gain(np.vstack([Y @ fit.gain, fit.gain]), fit.sigma(Y), fit.sigma(I), fit)


def sparse_outputs(network: Network) -> sparse.csr_array:
    """The matrix that takes the voltages to the currents of Ohm's law, stacked on the voltages themselves."""
    Y = sparse.diags(1 / network.impedance) @ network.sparse_drops()
    return sparse.csr_array(sparse.vstack([Y, sparse.identity(len(network.buses))]))


def wls_gain(network: Network, sensors: Sensors, present: Mask) -> Gain:
    """Static estimation, z = H u + noise, from one frame of readings."""
    fit = regress(static_matrix(network, sensors), np.diag(sensors.sigmas**2), present)
    return static_gain(admittance_rows(network), fit)


def start(problem: Problem) -> Step:
    """WLS, frame by frame."""
    width = len(problem.sensors.labels)
    return GainStepper(partial(wls_gain, problem.network, problem.sensors), width, width).step


def run(problem: Problem, recording: Recording) -> Steps:
    """WLS on all frames at once."""
    return apply_all(partial(wls_gain, problem.network, problem.sensors), recording.readings)
