"""The bus power test: what the estimate has each bus draw or feed, against what that bus can."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.special import ndtri

from ...grid import Complex, Network, Real, Recording
from ...grid.bounds import Limits, drawn_currents, per_unit_bounds
from ..central import estimate
from ..result import Estimate
from .chi_square import Detection, check_rate


def bus_powers(network: Network, result: Estimate) -> tuple[Complex, Real]:
    """The power that each bus draws by an estimate, and a bound on its sigma. Shape (frames, buses)."""
    u, j = result.voltages, drawn_currents(network, result.currents, result.voltages)
    line_sigma = np.broadcast_to(result.current_sigma, result.currents.shape)
    sigma = np.abs(u) * (abs(network.sparse_drops()).T @ line_sigma.T).T + np.abs(j) * result.voltage_sigma
    return u * j.conj(), sigma


def excess(network: Network, limits: Limits, power: Complex) -> Real:
    """How far P and Q lie above their upper bounds, or as a negative number below their lower ones."""
    parts = np.stack([power.real, power.imag], axis=-1)
    return parts - parts.clip(*per_unit_bounds(network, limits))


def _threshold(bounds: int, false_alarm_rate: float) -> Real:
    """Even if every bus sits exactly on a bound, noise passes this no more often than asked."""
    return np.maximum(-ndtri(check_rate(false_alarm_rate) / bounds), 0)


def bus_power_test(network: Network, recording: Recording, limits: Limits) -> Detection:
    """Test whether the readings have any bus draw or feed more than it can.

    The other tests ask whether the readings agree with the lines, which a stealth attack does. This one
    estimates each bus's power by WLS, and compares it with the bus's limits. It alarms for as long as an
    impossible power lasts, and not when a generator trips. A short circuit, an open line or a gross error of
    a current sensor can raise it too, and `explain` tells those apart.

    Parameters
    ----------
    network : Network
        The grid.
    recording : Recording
        Its readings.
    limits : dict
        What each bus can draw, as `bus_limits` returns it.

    Returns
    -------
    Detection
        The statistic is the largest excess of any P or Q over its bound, in sigmas, or else zero.
        False alarms are rarer than the rate asked for, since a healthy bus is seldom at a bound.

    Examples
    --------
    >>> import dsie_teach as dt
    >>> scenario = dt.potsdam.scenario()
    >>> recording = dt.measure(dt.simulate(scenario), dt.potsdam.sensors(), seed=0)
    >>> attacked = dt.stealth_attack(scenario.network, recording, {"3": 0.001}, start_s=1.25)
    >>> test = bus_power_test(scenario.network, attacked, dt.bus_limits(scenario))
    >>> test.t[test.alarms()][[0, -1]]
    array([1.25, 1.75])
    """
    power, sigma = bus_powers(network, estimate(network, recording, "wls"))
    sigmas_out = np.abs(excess(network, limits, power)).max(axis=-1) / sigma
    threshold = partial(_threshold, 2 * max(len(limits), 1))
    return Detection(recording.t, np.fmax.reduce(sigmas_out, axis=1), threshold)
