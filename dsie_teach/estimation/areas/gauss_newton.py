"""Static estimation from powers and magnitudes: equation (35), solved by Gauss-Newton."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...grid import Complex, DsieError, Name, Network, Real, listing
from ...grid.measurement_model import refuse_beyond_the_paper
from ...grid.model import admittance_rows
from ...grid.validation import check_choice, number, positive, whole_number
from ..arguments import check_dense, check_sigma, expect
from ..observability.rank_test import UnobservableError
from ..regression import regress

KINDS = ("magnitude", "angle", "p", "q", "p_flow", "q_flow")


class ConvergenceWarning(UserWarning):
    """Gauss-Newton did not settle, so the estimate is NaN."""


@dataclass(frozen=True)
class Reading:
    """One real, per-unit measurement for `estimate_static`.

    Parameters
    ----------
    kind : {"magnitude", "angle", "p", "q", "p_flow", "q_flow"}
        At a bus, the voltage's "magnitude" or "angle", or the injected power "p" or "q". A load injects
        less than zero. On a line, "p_flow" or "q_flow" is the power that the series current carries away
        from the bus named first.
    where : str or int
        The bus or the line. "3-2" is line 2-3, read at bus 3.
    value : float
        What was read, per unit, or in radians for an angle.
    sigma : float
        Its standard deviation, in the same unit.
    at_bus : str or int, optional
        For a line with a name of its own, the end at which it is read.
    """

    kind: str
    where: Name
    value: float
    sigma: float
    at_bus: Name | None = None

    def __post_init__(self) -> None:
        check_choice("kind of reading", self.kind, KINDS)
        self.__dict__.update(
            value=number(f"The value of {self.kind} at {self.where}", self.value),
            sigma=check_sigma(f"The sigma of {self.kind} at {self.where}", self.sigma),
        )


@dataclass(frozen=True, eq=False)
class StaticEstimate:
    """The bus voltages at one instant, as `estimate_static` finds them.

    Attributes
    ----------
    buses : tuple of str
        The names of the buses.
    voltages : ndarray of complex, shape (buses,)
        The estimates, per unit. They are NaN if the iteration did not converge.
    covariance : ndarray, shape (2 buses, 2 buses)
        The covariance of the angles, in radians, followed by the magnitudes.
    distance : float
        The Mahalanobis distance of the residuals: the root of the sum of (residual / sigma)^2.
    dof : int
        Its degrees of freedom: the number of readings less the number of unknowns.
    iterations : int
        How many Gauss-Newton steps were taken.
    converged : bool
        Whether the steps became smaller than the tolerance.
    message : str
        How the iteration ended, in words.
    """

    buses: tuple[str, ...]
    voltages: Complex
    covariance: Real
    distance: float
    dof: int
    iterations: int
    converged: bool
    message: str

    @classmethod
    def failed(cls, buses: tuple[str, ...], iterations: int, message: str) -> StaticEstimate:
        """Make the result that stands for no estimate.

        Parameters
        ----------
        buses : tuple of str
            The names of the buses.
        iterations : int
            How many steps were taken.
        message : str
            Why there is no estimate.

        Returns
        -------
        StaticEstimate
            A result that is not `converged`, with NaN for its voltages.
        """
        voltages = np.full(len(buses), np.nan, dtype=complex)
        covariance = np.full((2 * len(buses),) * 2, np.nan)
        return cls(buses, voltages, covariance, np.nan, 0, iterations, False, message)

    @property
    def angle_sigma(self) -> Real:
        """The error that the estimator claims for each angle.

        Returns
        -------
        ndarray, shape (buses,)
            Standard deviations, in radians.
        """
        return np.sqrt(np.diag(self.covariance)[: len(self.buses)])

    @property
    def magnitude_sigma(self) -> Real:
        """The error that the estimator claims for each magnitude.

        Returns
        -------
        ndarray, shape (buses,)
            Standard deviations, per unit.
        """
        return np.sqrt(np.diag(self.covariance)[len(self.buses) :])


def _rows(network: Network, readings: list[Reading]) -> tuple[list[int], Complex]:
    """Each reading's bus, and the row that gives its current from the voltages (zero if it has none)."""
    Y = admittance_rows(network)
    charging = 0.5e-6j * network.base_ohm * np.array([line.b_us for line in network.lines])
    Y_bus = network.incidence().T @ Y + np.diag(np.abs(network.incidence()).T @ charging)
    at, currents = [], np.zeros((len(readings), len(network.buses)), dtype=complex)
    for i, reading in enumerate(readings):
        if reading.kind.endswith("flow"):
            line, sign = network.find_line(reading.where)
            first, second = network.ends[line].tolist()[::sign]
            at.append(first if reading.at_bus is None else network.bus_index(reading.at_bus))
            if at[-1] not in (first, second):
                raise DsieError(f"Bus {reading.at_bus} is not an end of line {reading.where}.")
            currents[i] = (sign if at[-1] == first else -sign) * Y[line]
        else:
            at.append(network.bus_index(reading.where))
            currents[i] = Y_bus[at[-1]] if reading.kind in ("p", "q") else 0
    return at, currents


def _linearise(x: Real, kinds: Real, at: list[int], currents: Complex) -> tuple[Real, Real]:
    """h(x) of equation (35) and its Jacobian, for x = [angles, magnitudes]."""
    angle, magnitude = np.split(x, 2)
    v = magnitude * np.exp(1j * angle)
    dv = np.hstack([np.diag(1j * v), np.diag(np.exp(1j * angle))])
    i = currents @ v
    S, dS = v[at] * i.conj(), dv[at] * i.conj()[:, None] + v[at, None] * (currents @ dv).conj()
    reactive, direct = np.char.startswith(kinds, "q"), np.isin(kinds, ("magnitude", "angle"))
    own = np.array(at) + len(v) * (kinds == "magnitude")
    h = np.where(direct, x[own], np.where(reactive, S.imag, S.real))
    return h, np.where(direct[:, None], np.eye(len(x))[own], np.where(reactive[:, None], dS.imag, dS.real))


def estimate_static(
    network: Network, readings: Iterable[Reading], *, tolerance: float = 1e-9, max_iterations: int = 25
) -> StaticEstimate:
    """Estimate the bus voltages at one instant from readings of power and voltage: equation (35).

    Power is not linear in the voltages, so weighted least squares is repeated (Gauss-Newton), starting from
    1 per unit at every bus. Injections include the lines' charging. If no angle is measured, the first bus
    is the reference, at angle 0.

    Parameters
    ----------
    network : Network
        A network of plain lines.
    readings : iterable of Reading
        The measurements.
    tolerance : float
        The iteration stops when no magnitude (per unit) or angle (radians) moves by as much as this.
    max_iterations : int
        After this many steps it gives up, with a `ConvergenceWarning`.

    Returns
    -------
    StaticEstimate
        The voltages, their covariance, and how well they fit the readings.

    Examples
    --------
    >>> from dsie_teach import Line
    >>> network = Network([Line(1, 2, 0.01, 0.03)], base_kv=1, base_mva=1)
    >>> readings = [Reading("magnitude", 1, 1, 0.004), Reading("p", 2, -0.5, 0.01), Reading("q", 2, 0, 0.01)]
    >>> abs(estimate_static(network, readings).voltages).round(4)
    array([1.    , 0.9949])
    """
    check_dense(network, "estimate_static")
    refuse_beyond_the_paper("estimate_static", network, instead="Give it a subnetwork of plain lines.")
    readings, m = list(readings) if isinstance(readings, Iterable) else [readings], len(network.buses)
    for reading in readings:
        expect("Each of the readings", reading, Reading)
    tolerance = positive("tolerance", tolerance)
    max_iterations = whole_number("max_iterations", max_iterations, 1)
    if not readings:
        raise UnobservableError("There are no readings to estimate from.")
    at, currents = _rows(network, readings)
    kinds, z = np.array([r.kind for r in readings]), np.array([r.value for r in readings], dtype=float)
    R, is_angle = np.diag([r.sigma**2 for r in readings]), kinds == "angle"
    free = np.eye(2 * m)[:, 0 if is_angle.any() else 1 :]
    x = np.r_[np.full(m, z[is_angle][0] if is_angle.any() else 0.0), np.ones(m)]

    for iteration in range(1, max_iterations + 1):
        h, H = _linearise(x, kinds, at, currents)
        residual = np.where(is_angle, np.angle(np.exp(1j * (z - h))), z - h)
        fit = regress(H @ free, R)
        if iteration == 1 and fit.rank < free.shape[1]:
            loose = ~fit.determines(free).reshape(2, m).all(axis=0)
            raise UnobservableError(
                f"The readings have rank {fit.rank} of {free.shape[1]}, and do not determine the voltage at "
                f"buses {listing(np.array(network.buses)[loose])}. Add P and Q readings at or between them, "
                "and have at least one voltage magnitude."
            )
        step = free @ (fit.gain @ residual).real
        x, size = x + step, float(np.abs(step).max())
        if size < tolerance and x[m:].min() > 0:
            covariance, distance = free @ fit.covariance.real @ free.T, np.linalg.norm(fit.parity @ residual)
            message = f"Converged in {iteration} iterations."
            voltages = x[m:] * np.exp(1j * x[:m])
            return StaticEstimate(
                network.buses, voltages, covariance, float(distance), fit.dof // 2, iteration, True, message
            )
        if size > 1e3:
            break
    message = (
        f"Gauss-Newton did not converge: its step was still {size:.2g} after {iteration} iterations. The "
        "readings may ask for more power than the lines can carry. Check their signs and per-unit base."
    )
    warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return StaticEstimate.failed(network.buses, iteration, message)
