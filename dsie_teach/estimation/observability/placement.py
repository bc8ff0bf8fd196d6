"""Sensor placement: the buses at which more voltage sensors improve the estimates most."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...grid import Complex, DsieError, Network, Sensors, line_coefficients, static_matrix
from ...grid.measurement_model import beyond_the_paper
from ...grid.validation import check_choice, whole_number
from ..arguments import check_dense, check_sensors, check_sigma
from ..methods.algorithm1 import batch_regression, model_of
from ..regression import regress
from .rank_test import UnobservableError, observability


class Placement(NamedTuple):
    """Buses for new voltage sensors, and the root of the mean voltage variance once they are in place."""

    buses: tuple[str, ...]
    voltage_sigma: float


def _covariance(
    network: Network, sensors: Sensors, rate_hz: float, process_sigma: float, R_u: float, method: str
) -> Callable[[list[int]], Complex]:
    """The function from the buses that get a sensor of variance `R_u` to the voltages' covariance."""
    n, m = len(network.lines), len(network.buses)
    if method == "dsie" and not beyond_the_paper(network, sensors):
        # With the currents taken out of (12), a line reads b times its drop with variance (1 + |a|^2) R + Q.
        (a, b), (lines, _, buses) = line_coefficients(network, rate_hz), sensors.locate(network)
        weights, drops = sensors.sigmas**-2, network.drops()
        R_x = 1 / np.bincount(lines, weights[: len(lines)], n)
        J = drops.T * (np.abs(b) ** 2 / ((1 + np.abs(a) ** 2) * R_x + process_sigma**2)) @ drops
        J += np.diag(np.bincount(buses, weights[len(lines) :], m))
        return lambda chosen: np.linalg.inv(J + np.diag(np.bincount(chosen, minlength=m) / R_u))

    if method == "wls":
        whitened = static_matrix(network, sensors) / sensors.sigmas[:, None]
    else:
        O, R = batch_regression(model_of(network, sensors, rate_hz, process_sigma))
        whitened = regress(O[:, :n], R).parity @ O[:, n:]

    def covariance(chosen: list[int]) -> Complex:
        """By QR, because a bus that is known to draw nothing would make J too ill-conditioned."""
        root = np.linalg.inv(np.linalg.qr(np.vstack([whitened, np.eye(m)[chosen] / R_u**0.5]), mode="r"))
        return root @ root.conj().T

    return covariance


def suggest_voltage_sensors(
    network: Network,
    sensors: Sensors,
    budget: int,
    rate_hz: float = 100,
    *,
    voltage_sigma: float = 5e-4,
    process_sigma: float = 1e-4,
    method: str = "dsie",
) -> Placement:
    """Choose the buses at which more voltage sensors would improve the estimates most.

    The aim is the smallest mean variance of the estimated voltages, which is the trace of P_u in equation
    (18). The best bus is added, one at a time, and then single swaps are made for as long as they help. That
    is not a search of every set, so a slightly better one may exist.

    Parameters
    ----------
    network : Network
        The grid, of up to 600 buses.
    sensors : Sensors
        The sensors that are there already.
    budget : int
        How many voltage sensors to add, at buses that have none.
    rate_hz : float
        Frames a second.
    voltage_sigma : float
        The standard deviation of the new sensors' noise, per unit.
    process_sigma : float
        The standard deviation of the model's error in a current over one frame, per unit.
    method : {"dsie", "wls"}
        The estimator to plan for. Static estimation, "wls", needs fewer current sensors.

    Returns
    -------
    Placement
        A named tuple of the chosen `buses` and of `voltage_sigma`, the root of the mean variance of the
        estimated voltages once the new sensors are in place, per unit.

    Raises
    ------
    UnobservableError
        If so many voltage sensors cannot make the network observable.
    """
    check_dense(network, "suggest_voltage_sensors")
    check_sensors(network, sensors)
    check_choice("method", method, ("dsie", "wls"))
    m = len(network.buses)
    free = np.setdiff1d(np.arange(m), [network.bus_index(bus) for bus in sensors.voltages])
    budget = whole_number("budget", budget, 1)
    if budget > len(free):
        raise DsieError(f"budget is {budget}, but only {len(free)} buses have no voltage sensor.")
    report = observability(network, sensors, rate_hz, method=method)
    if report.add_currents or len(report.add_voltages) > budget:
        raise UnobservableError(f"{budget} more voltage sensors cannot be enough. {report}", report)

    R_u = check_sigma("voltage_sigma", voltage_sigma) ** 2
    process_sigma = check_sigma("process_sigma", process_sigma)
    covariance = _covariance(network, sensors, rate_hz, process_sigma, R_u, method)

    def best_addition(chosen: list[int]) -> int:
        P, options = covariance(chosen), np.setdiff1d(free, chosen)
        saving = np.sum(np.abs(P) ** 2, axis=0) / (R_u + np.diag(P).real)  # a Kalman update with one reading
        return int(options[np.argmax(saving[options])])

    def best_swap(chosen: list[int], old: int) -> list[int]:
        P, options = covariance(chosen), np.setdiff1d(free, chosen)
        best, lowest = chosen, np.trace(P).real * (1 - 1e-9)
        for new in options.tolist():
            # Adding first keeps P finite. Taking a sensor away is then an update with a negative variance.
            added = P[old] - P[new] * P[old, new] / (R_u + P[new, new])
            left = R_u - added[old].real
            if left > 1e-6 * R_u:
                saved = np.vdot(P[new], P[new]) / (R_u + P[new, new])
                trace = (np.trace(P) - saved + np.vdot(added, added) / left).real
                if trace < lowest:
                    best, lowest = [new if bus == old else bus for bus in chosen], trace
        return best

    chosen = [network.bus_index(bus) for bus in report.add_voltages]
    while len(chosen) < budget:
        chosen.append(best_addition(chosen))
    seen = set()
    while frozenset(chosen) not in seen:
        seen.add(frozenset(chosen))
        for old in list(chosen):
            chosen = best_swap(chosen, old)
    mean_variance = np.trace(covariance(chosen)).real / m
    return Placement(tuple(network.buses[i] for i in sorted(chosen)), float(np.sqrt(mean_variance)))
