"""The network as a state-space model: branch currents are its states, bus voltages its inputs."""

from dataclasses import dataclass

import numpy as np

from .arrays import Complex, Real
from .errors import DsieError
from .measurement_model import sensor_model
from .network import Network
from .sensors import Sensors
from .validation import check_choice, positive

DISCRETIZATIONS = ("zoh", "euler", "tustin")


def _branch_equation(network: Network) -> tuple[Complex, Real]:
    """Equation (2) for each line: di/dt = pole * i + gain * (v_from - n v_to). A plain line has n = 1."""
    R, L = network.impedance.real, network.impedance.imag / network.omega
    return -(R / L + 1j * network.omega), 1 / L


def continuous_model(network: Network) -> tuple[Complex, Real]:
    """Equation (3): the matrices of dx/dt = A_c x + B_c u, with time in seconds."""
    pole, gain = _branch_equation(network)
    return np.diag(pole), gain[:, None] * network.drops()


def line_coefficients(network: Network, rate_hz: float, method: str = "zoh") -> tuple[Complex, Complex]:
    """Equation (9) line by line: i[k] = a i[k-1] + b (v_from - v_to)[k-1].

    All three methods hold the voltage through a step. "zoh" then integrates exactly, "euler" by the
    slope at the start of the step, and "tustin" by the trapezoidal rule.
    """
    T = 1 / positive("rate_hz", rate_hz)
    pole, gain = _branch_equation(network)
    check_choice("discretization", method, DISCRETIZATIONS)
    if method == "zoh":
        return np.exp(pole * T), np.expm1(pole * T) / pole * gain
    if method == "euler":
        return 1 + pole * T, T * gain + 0j
    return (1 + pole * T / 2) / (1 - pole * T / 2), T * gain / (1 - pole * T / 2)


def discretize(network: Network, rate_hz: float, method: str = "zoh") -> tuple[Complex, Complex]:
    """Equation (9): the matrices of x[k] = A x[k-1] + B u[k-1]. See `line_coefficients` for the methods."""
    a, b = line_coefficients(network, rate_hz, method)
    return np.diag(a), b[:, None] * network.drops()


def _picks(network: Network, sensors: Sensors) -> tuple[Complex, Real, Complex | None]:
    """C, D and F of `StateSpace`."""
    model, p = sensor_model(network, sensors), len(sensors.currents)
    D = model.D.dense()
    return model.C.dense()[:p], D[p:].real, D[:p] if D[:p].any() else None


def measurement_matrices(network: Network, sensors: Sensors) -> tuple[Real, Real]:
    """Equations (7) to (9): C picks the measured currents out of x, and D the measured voltages out of u."""
    C, D, F = _picks(network, sensors)
    if F is not None:
        raise DsieError(
            "measurement_matrices cannot handle currents read at the terminals, nor the current that a bus "
            "draws: their charging depends on the voltages too. Use sensor_model or state_space."
        )
    return C, D


def admittance_rows(network: Network) -> Complex:
    """Ohm's law: the matrix that turns bus voltages into steady line currents."""
    return network.drops() / network.impedance[:, None]


def static_matrix(network: Network, sensors: Sensors) -> Complex:
    """H of equations (22) and (24): every reading, currents first, from the bus voltages in steady state."""
    return sensor_model(network, sensors).static().dense()


@dataclass(frozen=True, eq=False)
class StateSpace:
    """Equation (9). The covariances Q, R_x and R_u hold the variance of one real component, sigma squared.

    Sensors that read a shunt's current too have z_x = C x + F u. Otherwise F is None.
    """

    A: Complex
    B: Complex
    C: Real
    D: Real
    Q: Real
    R_x: Real
    R_u: Real
    F: Complex | None = None


def state_space(
    network: Network,
    sensors: Sensors,
    rate_hz: float,
    *,
    process_sigma: float = 1e-4,
    discretization: str = "zoh",
) -> StateSpace:
    """Equation (9) for a network, its sensors and a frame rate."""
    A, B = discretize(network, rate_hz, discretization)
    C, D, F = _picks(network, sensors)
    Q = positive("process_sigma", process_sigma) ** 2 * np.eye(len(A))
    variances = sensors.sigmas**2
    return StateSpace(A, B, C, D, Q, np.diag(variances[: len(C)]), np.diag(variances[len(C) :]), F)
