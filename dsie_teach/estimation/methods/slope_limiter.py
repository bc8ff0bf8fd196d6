"""The centred estimator's slope limiter, for frames whose backward and forward differences disagree.

That happens where a load switches. The slope is then the central difference plus a `shift` times the second
difference, per frame. A shift of 0.5 gives the forward difference, and -0.5 gives the backward difference.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Complex, Index, Mask, Real
from ..detection.chi_square import distance_threshold
from ..regression import zero_missing
from ..result import Sigmas, Steps
from .problem import Problem

SHIFT_SIGMA = 0.7  # the prior standard deviation of the shift
FALSE_SWITCH_RATE = 1e-6  # the share of frames in which noise alone looks like a switch


class SecondDifferences(NamedTuple):
    """The frames where z[k+1] - 2 z[k] + z[k-1] is large: their rows, windows, values and prior shifts."""

    rows: Index
    windows: Complex
    values: Complex
    prior_shift: Real


def _significant(problem: Problem, second: Complex) -> Mask:
    """The rows of second differences that are more than noise. Those that a gap left as NaN become zero."""
    parts, weights = second.view(float), np.repeat(1 / (6 * problem.sensors.sigmas**2), 2)
    size = np.einsum("ij,ij,j->i", parts, parts, weights)
    if (gaps := np.isnan(size)).any():
        second[gaps] = zero_missing(second[gaps])
        size[gaps] = parts[gaps] ** 2 @ weights
    return size > distance_threshold(len(weights), FALSE_SWITCH_RATE) ** 2


def _rotation(problem: Problem, changes: Complex, z: Complex) -> tuple[Complex, Complex]:
    """The multiple of each row of `z` that fits the voltages' changes, and `z` with zero in the gaps.

    Off nominal frequency every phasor turns, which must not be taken for a switch.
    """
    z, p = np.where(changes == 0, 0, z), len(problem.sensors.currents)
    power = np.sum(np.abs(z[:, p:]) ** 2, axis=1, keepdims=True)
    return np.sum(changes[:, p:] * z[:, p:].conj(), axis=1, keepdims=True) / np.where(power, power, 1), z


def _van_leer_shift(problem: Problem, windows: Complex) -> Real:
    """The shift that weights each side's slope by the size of the other's, which is van Leer's limiter.

    So a jump between two frames adds to neither one's slope. Where the two sides are alike, this is zero.
    """
    before, now, after = np.split(windows, 3, axis=1)
    whole, sizes = ~np.isnan(before + now + after), []
    for side in (before, after):
        changes = np.where(whole, side - now, 0)
        multiple, z = _rotation(problem, changes, now)
        sizes.append(np.linalg.norm((changes - multiple * z) / problem.sensors.sigmas, axis=1))
    into, out = sizes
    return (into - out) / (into + out) / 2


def second_differences(problem: Problem, z: Complex) -> SecondDifferences:
    """Find the frames whose second difference is larger than noise can explain."""
    second = np.add(z[2:], z[:-2], order="C")
    second -= z[1:-1]
    second -= z[1:-1]
    rows = np.flatnonzero(_significant(problem, second))
    second, rows = second[rows], rows + 1
    if not len(rows):
        return SecondDifferences(rows, second, second, np.zeros(0))
    multiple, now = _rotation(problem, second, z[rows])
    second -= multiple.real * now  # a steady rotation has a second difference along -z
    still = _significant(problem, second)
    windows = np.hstack([z[rows[still] + shift] for shift in (-1, 0, 1)])
    return SecondDifferences(rows[still], windows, second[still], _van_leer_shift(problem, windows))


def _widened(sigmas: Sigmas, rows: Index, added: list[Real]) -> tuple[Real, Real]:
    current_sigma, voltage_sigma = map(np.array, sigmas())
    for sigma, extra in zip((current_sigma, voltage_sigma), added, strict=True):
        sigma[rows] = np.hypot(sigma[rows], extra)
    return current_sigma, voltage_sigma


def limit_slope(steps: Steps, solve: Callable[[Complex], Steps], switches: SecondDifferences) -> Steps:
    """Correct the estimates of these rows. The shift is one more unknown, with a Gaussian prior.

    The estimates are linear in the shift and the cost is quadratic, so trials at 1 and -1 determine both.
    """
    rows, windows, second, prior_shift = switches
    if not len(rows):
        return steps
    push = np.hstack([-second, 0 * second, second])
    tried = solve(np.vstack([windows + push, windows - push]))
    cost, (up, down) = np.nan_to_num(steps.distance[rows] ** 2), np.split(np.nan_to_num(tried.distance**2), 2)
    variance = 1 / (SHIFT_SIGMA**-2 + np.maximum((up + down) / 2 - cost, 0))
    pull = (down - up) / 4 + prior_shift / SHIFT_SIGMA**2
    change = (prior_shift / SHIFT_SIGMA) ** 2 - variance * pull**2
    steps.distance[rows] = np.sqrt(np.maximum(steps.distance[rows] ** 2 + change, 0))
    added = []
    for estimates, both in ((steps.currents, tried.currents), (steps.voltages, tried.voltages)):
        response = (both[: len(rows)] - both[len(rows) :]) / 2
        estimates[rows] += (variance * pull)[:, None] * response
        added.append(np.sqrt(variance / 2)[:, None] * np.abs(response))
    return steps._replace(sigmas=partial(_widened, steps.sigmas, rows, added))
