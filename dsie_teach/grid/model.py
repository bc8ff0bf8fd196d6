"""The network as a state-space model: branch currents are its states, bus voltages its inputs."""

from __future__ import annotations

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
    """Build the differential equation dx/dt = A_c x + B_c u of the line currents: equation (3).

    Each line is a resistance in series with an inductance. The state x holds the lines' currents and the
    input u the bus voltages, both as per-unit phasors. Time is in seconds.

    Parameters
    ----------
    network : Network
        The grid, with n lines and m buses.

    Returns
    -------
    A_c : complex array, shape (n, n)
        Diagonal, with each line's pole -(R/L + j omega), in 1/s.
    B_c : array, shape (n, m)
        Each line's row has 1/L at its first bus and -1/L at its second. A transformer's ratio multiplies the
        second entry, which can make it complex.

    Examples
    --------
    >>> from dsie_teach import Line
    >>> A_c, B_c = continuous_model(Network([Line(1, 2, r_ohm=0.3, x_ohm=0.4)], base_kv=10))
    >>> A_c.round(), B_c.round()
    (array([[-283.-377.j]]), array([[ 9425., -9425.]]))
    """
    pole, gain = _branch_equation(network)
    return np.diag(pole), gain[:, None] * network.drops()


def line_coefficients(network: Network, rate_hz: float, method: str = "zoh") -> tuple[Complex, Complex]:
    """Find how each line's current changes over one frame: equation (9), line by line.

    The current of a line follows i[k] = a i[k-1] + b (v_from - v_to)[k-1], per unit. So `a` says how much of
    the last current is left, and `b` how much current the voltage drop adds.

    Parameters
    ----------
    network : Network
        The grid, with n lines and m buses.
    rate_hz : float
        Frames a second.
    method : {"zoh", "euler", "tustin"}
        All three keep the voltage constant through a step. "zoh" (zero-order hold) then integrates exactly,
        "euler" uses the slope at the start of the step, and "tustin" uses the trapezoidal rule.

    Returns
    -------
    a, b : complex array, shape (n,)
        The two coefficients of each line. Where abs(a) > 1, the discrete model is unstable.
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
    """Build the matrices of the step x[k] = A x[k-1] + B u[k-1] from one frame to the next: equation (9).

    The state x holds the lines' currents and the input u the bus voltages, per unit.

    Parameters
    ----------
    network : Network
        The grid, with n lines and m buses.
    rate_hz : float
        Frames a second.
    method : {"zoh", "euler", "tustin"}
        How the line equation is integrated over one frame. See `line_coefficients`.

    Returns
    -------
    A : complex array, shape (n, n)
        Diagonal. It says how much of each current is left one frame later.
    B : complex array, shape (n, m)
        It says how much current the voltages add in one frame.

    Examples
    --------
    >>> from dsie_teach import potsdam
    >>> A, B = discretize(potsdam.network().subnetwork(["1-2", "2-3"]), rate_hz=100)
    >>> A.shape, B.shape
    ((2, 2), (2, 3))
    """
    a, b = line_coefficients(network, rate_hz, method)
    return np.diag(a), b[:, None] * network.drops()


def _sensor_matrices(network: Network, sensors: Sensors) -> tuple[Complex, Real, Complex | None]:
    """C, D and F of `StateSpace`."""
    model, p = sensor_model(network, sensors), len(sensors.currents)
    D = model.D.dense()
    return model.C.dense()[:p], D[p:].real, D[:p] if D[:p].any() else None


def measurement_matrices(network: Network, sensors: Sensors) -> tuple[Real, Real]:
    """Build the matrices that pick out what the sensors read: equations (7) to (9).

    Without noise, the current sensors read C x and the voltage sensors read D u, where x holds all the lines'
    currents and u all the bus voltages.

    Parameters
    ----------
    network : Network
        The grid, with n lines and m buses.
    sensors : Sensors
        The p current sensors and l voltage sensors.

    Returns
    -------
    C : array, shape (p, n)
        A sensor's row has 1 in its line's column, or -1 if it reads against the line's direction.
    D : array, shape (l, m)
        A sensor's row has 1 in its bus's column.

    Raises
    ------
    DsieError
        If a current sensor also reads charging current, which depends on the voltages. Use `sensor_model` or
        `state_space` for such sensors.

    Examples
    --------
    >>> from dsie_teach import Line
    >>> network = Network([Line(1, 2, 0.1, 0.1), Line(2, 3, 0.1, 0.1)], base_kv=13.2)
    >>> measurement_matrices(network, Sensors(currents=["3-2"], voltages=["1"]))
    (array([[ 0., -1.]]), array([[1., 0., 0.]]))
    """
    C, D, F = _sensor_matrices(network, sensors)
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
    """Build the matrix H of static estimation, z = H u + noise: equations (22) and (24).

    In steady state Ohm's law gives every current from the bus voltages u, so all the readings z depend on the
    voltages alone.

    Parameters
    ----------
    network : Network
        The grid, with n lines and m buses.
    sensors : Sensors
        The p current sensors and l voltage sensors.

    Returns
    -------
    complex array, shape (p + l, m)
        H, per unit. Its rows are in the order of `sensors.labels`, with the currents first.

    Examples
    --------
    >>> from dsie_teach import Line
    >>> network = Network([Line(1, 2, r_ohm=3, x_ohm=4)], base_kv=10, base_mva=10)
    >>> static_matrix(network, Sensors(currents=["1-2"], voltages=["1"])).round(1)
    array([[ 1.2-1.6j, -1.2+1.6j],
           [ 1. +0.j ,  0. +0.j ]])
    """
    return sensor_model(network, sensors).static().dense()


@dataclass(frozen=True, eq=False)
class StateSpace:
    """The discrete model of a network and its sensors, which `state_space` builds: equation (9).

    The state x holds n line currents and the input u holds m bus voltages, per unit. There are p current
    readings z_x and l voltage readings z_u::

        x[k]   = A x[k-1] + B u[k-1] + noise of covariance Q
        z_x[k] = C x[k]              + noise of covariance R_x
        z_u[k] = D u[k]              + noise of covariance R_u

    A covariance holds the variance of the real part, which is also that of the imaginary part.

    Attributes
    ----------
    A : complex array, shape (n, n)
        How much of each current is left one frame later. It is diagonal.
    B : complex array, shape (n, m)
        How much current the voltages add in one frame.
    C : array, shape (p, n)
        Picks out the measured currents.
    D : array, shape (l, m)
        Picks out the measured voltages.
    Q : array, shape (n, n)
        The covariance of the model's error in one step.
    R_x : array, shape (p, p)
        The covariance of the current sensors' noise.
    R_u : array, shape (l, l)
        The covariance of the voltage sensors' noise.
    F : complex array of shape (p, m), or None
        Sensors that also read charging current have z_x = C x + F u. Without such sensors it is None.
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
    """Build the discrete model of the line currents and of their sensors: equation (9).

    The model is x[k] = A x[k-1] + B u[k-1] + noise, where x holds the currents and u the bus voltages.

    Parameters
    ----------
    network : Network
        The grid, with n lines and m buses.
    sensors : Sensors
        The p current sensors and l voltage sensors.
    rate_hz : float
        Frames a second.
    process_sigma : float
        The standard deviation of the model's error in a current over one frame, per unit.
    discretization : {"zoh", "euler", "tustin"}
        How the line equation is integrated over one frame. See `line_coefficients`.

    Returns
    -------
    StateSpace
        Complex A (n, n) and B (n, m), the sensors' C (p, n) and D (l, m), and the noise covariances.

    Examples
    --------
    >>> from dsie_teach import potsdam
    >>> model = state_space(potsdam.network(), potsdam.sensors(), rate_hz=100)
    >>> model.A.shape, model.D.shape
    ((13, 13), (9, 13))
    """
    A, B = discretize(network, rate_hz, discretization)
    C, D, F = _sensor_matrices(network, sensors)
    Q = positive("process_sigma", process_sigma) ** 2 * np.eye(len(A))
    variances = sensors.sigmas**2
    return StateSpace(A, B, C, D, Q, np.diag(variances[: len(C)]), np.diag(variances[len(C) :]), F)
