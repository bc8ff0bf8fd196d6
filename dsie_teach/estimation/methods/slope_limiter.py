"""What the centred estimator does where a load switches, and the slopes either side of a frame differ."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...grid.arrays import Complex, Index, Mask, Real
from ..detection.chi_square import distance_threshold
from ..regression import zero_missing
from ..result import Steps
from .problem import Problem

LEAN_SIGMA = 0.7  # a lean of 0.5 is the slope out of the frame, and -0.5 the slope into it
FALSE_BENDS = 1e-6  # the share of frames in which noise alone passes for a bend


class Bends(NamedTuple):
    """Frames that bend: their rows, their windows, z[k+1] - 2 z[k] + z[k-1], and the likely lean."""

    rows: Index
    windows: Complex
    bends: Complex
    likely: Real


def _bent(problem: Problem, bends: Complex) -> Mask:
    """The rows of second differences that are more than noise. Those that a gap left as NaN become zero."""
    parts, weights = bends.view(float), np.repeat(1 / (6 * problem.sensors.sigmas**2), 2)
    size = np.einsum("ij,ij,j->i", parts, parts, weights)
    if (gaps := np.isnan(size)).any():
        bends[gaps] = zero_missing(bends[gaps])
        size[gaps] = parts[gaps] ** 2 @ weights
    return size > distance_threshold(len(weights), FALSE_BENDS) ** 2


def _turn(problem: Problem, changes: Complex, z: Complex) -> tuple[Complex, Complex]:
    """The multiple of each row of `z` that fits the voltages' changes, and `z` with zero in the gaps.

    Off nominal frequency every phasor turns, which is no cause for doubt.
    """
    z, p = np.where(changes == 0, 0, z), len(problem.sensors.currents)
    power = np.sum(np.abs(z[:, p:]) ** 2, axis=1, keepdims=True)
    return np.sum(changes[:, p:] * z[:, p:].conj(), axis=1, keepdims=True) / np.where(power, power, 1), z


def _quiet_lean(problem: Problem, windows: Complex) -> Real:
    """The lean that weights each side's slope by the size of the other's, which is van Leer's limiter.

    A jump between two frames is no slope at either of them. Where the two sides are alike, this is zero.
    """
    before, now, after = np.split(windows, 3, axis=1)
    whole, sizes = ~np.isnan(before + now + after), []
    for side in (before, after):
        changes = np.where(whole, side - now, 0)
        multiple, z = _turn(problem, changes, now)
        sizes.append(np.linalg.norm((changes - multiple * z) / problem.sensors.sigmas, axis=1))
    into, out = sizes
    return (into - out) / (into + out) / 2


def find_bends(problem: Problem, z: Complex) -> Bends:
    """Where the readings `z` bend."""
    bends = np.add(z[2:], z[:-2], order="C")
    bends -= z[1:-1]
    bends -= z[1:-1]
    rows = np.flatnonzero(_bent(problem, bends))
    bends, rows = bends[rows], rows + 1
    if not len(rows):
        return Bends(rows, bends, bends, np.zeros(0))
    multiple, now = _turn(problem, bends, z[rows])
    bends -= multiple.real * now  # a steady turn bends towards zero
    still = _bent(problem, bends)
    windows = np.hstack([z[rows[still] + shift] for shift in (-1, 0, 1)])
    return Bends(rows[still], windows, bends[still], _quiet_lean(problem, windows))


def _widened(sigmas: Callable[[], tuple[Real, Real]], rows: Index, doubts: list[Real]) -> tuple[Real, Real]:
    current_sigma, voltage_sigma = map(np.array, sigmas())
    for sigma, doubt in zip((current_sigma, voltage_sigma), doubts, strict=True):
        sigma[rows] = np.hypot(sigma[rows], doubt)
    return current_sigma, voltage_sigma


def lean(steps: Steps, solve: Callable[[Complex], Steps], bent: Bends) -> Steps:
    """Add to the slopes of these rows a multiple of their bend: one more unknown, with a Gaussian prior.

    The estimates are linear in that lean and the cost is quadratic, so leans of 1 and -1 give all of both.
    """
    rows, windows, bends, likely = bent
    if not len(rows):
        return steps
    push = np.hstack([-bends, 0 * bends, bends])
    tried = solve(np.vstack([windows + push, windows - push]))
    cost, (up, down) = np.nan_to_num(steps.distance[rows] ** 2), np.split(np.nan_to_num(tried.distance**2), 2)
    variance = 1 / (LEAN_SIGMA**-2 + np.maximum((up + down) / 2 - cost, 0))
    pull = (down - up) / 4 + likely / LEAN_SIGMA**2
    change = (likely / LEAN_SIGMA) ** 2 - variance * pull**2
    steps.distance[rows] = np.sqrt(np.maximum(steps.distance[rows] ** 2 + change, 0))
    doubts = []
    for estimates, both in ((steps.currents, tried.currents), (steps.voltages, tried.voltages)):
        response = (both[: len(rows)] - both[len(rows) :]) / 2
        estimates[rows] += (variance * pull)[:, None] * response
        doubts.append(np.sqrt(variance / 2)[:, None] * np.abs(response))
    return steps._replace(sigmas=partial(_widened, steps.sigmas, rows, doubts))
