"""The search for sensors whose gain is far outside the prior: reversed, mis-scaled or dead.

Left alone, such an error would be spread over its neighbours' gains. So while some gain is too far from one,
each likely sensor is freed from its prior in turn, and the one that best explains the stretch stays free.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ...grid import Complex, DsieError, Mask, Real, listing
from .fit import Checks, calm_frames, gain_step, scatter

FAR = 5.0  # sigmas
TIE = 10.0  # a difference in cost that cannot choose between two sensors
MAX_SUSPECTS, TRIED = 8, 6


class Trial(NamedTuple):
    """An account of the stretch. A freed sensor's prior is infinite. A dead one is not in `checks.used`."""

    checks: Checks
    gamma: Complex
    prior: Real
    cost: float = math.inf
    sensor: int = -1
    noise: float = 0.0
    """The part of the cost that is noise. A gain scales that too, which is no evidence for the gain."""


def describe(gain: complex) -> str:
    """What a gain far from one says of its sensor.

    >>> describe(-1.002), describe(1.732j)
    ('is reversed', 'reads 1.73 times the true value, turned by 90.0 degrees')
    """
    if cmath.isnan(gain):
        return "reads next to nothing where the others say that it should"
    if abs(gain + 1) < 0.1:
        return "is reversed"
    degrees = math.degrees(cmath.phase(gain))
    return f"reads {abs(gain):.3g} times the true value, turned by {degrees:.1f} degrees"


def _scores(trial: Trial, r: Complex, a: Complex, weights: Real) -> tuple[Real, Complex]:
    """For each sensor that is not free: by how much freeing it would lower the cost, and its step then."""
    step = gain_step(trial.checks, r, a, weights, trial.gamma, trial.prior)
    learnt = np.maximum(np.sum(step.covariance * step.information.T, axis=1).real, 1e-14)
    found = np.where(np.isfinite(trial.prior), trial.gamma + step.change, 0)
    return np.abs(found / trial.prior) ** 2 / learnt, found / learnt


def _settled(trial: Trial, weights: Real, steps: int = 5) -> Trial:
    """Fit the gains. A freed one may be far out, so its first steps use its own readings, not fitted ones."""
    checks, gamma, free = trial.checks, trial.gamma, np.isinf(trial.prior)
    for left in range(steps, 0, -1):
        r, a = checks.residuals(gamma)
        own = free * (left > 2)
        change = gain_step(checks, r, a + own * r, weights, gamma, trial.prior).change
        factor = np.where(own, 1 - change, 1 + change)
        gamma = gamma + np.where(own, -1, 1) * np.log(np.where(np.abs(factor) > 1e-9, factor, 1e-9))
        gamma = np.clip(gamma.real, -25, 25) + 1j * gamma.imag
    r = checks.residuals(gamma)[0][weights > 0] * np.sqrt(weights.max())
    cost = np.sum(np.abs(r) ** 2) + np.sum(np.abs(gamma / trial.prior) ** 2)
    noise = min(np.sum(np.abs(r - np.roll(r, checks.stretch.lag, axis=0)) ** 2) / 2, 3 * checks.share.sum())
    return trial._replace(gamma=gamma, cost=float(cost), noise=float(noise))


def _trials(trial: Trial, r: Complex, a: Complex, weights: Real, fitted_scores: Real) -> list[Trial]:
    """The accounts that blame one more sensor, best first."""
    checks, trials = trial.checks, []
    scores, steps = _scores(trial, r, a + r, weights)
    order, by_fitted = np.argsort(-scores), np.argsort(-fitted_scores)
    reversed_ones = order[np.abs(steps[order] - 2) < 0.3][:2]
    for i in dict.fromkeys([*order[:TRIED], *reversed_ones, *by_fitted[:2]]):
        if np.isfinite(trial.prior[i]) and scores[i] > 1:
            prior = np.where(np.arange(len(scores)) == i, np.inf, trial.prior)
            trials.append(_settled(trial._replace(prior=prior, sensor=i), weights))
    faint = np.mean(np.abs(checks.stretch.readings) ** 2, axis=0) * weights.max() < 10 * checks.sigmas**2
    for i in by_fitted[(faint & (fitted_scores > FAR**2))[by_fitted]][:3]:
        without = Checks.of(checks.stretch, checks.sigmas, checks.used & (np.arange(len(scores)) != i))
        dead = _settled(trial._replace(checks=without, sensor=i), weights, 2)
        spared = 2 * weights.sum()  # the noise that a dead sensor need not explain
        trials.append(dead._replace(cost=dead.cost + spared, noise=dead.noise + spared))
    return sorted(trials, key=lambda one: one.cost)


def _chosen(trials: list[Trial], labels: tuple[str, ...]) -> Trial:
    """The best account. Of several that tie, a gain of just -1 is no accident; otherwise nobody can tell."""
    best, chance = trials[0], 4 / math.sqrt(len(trials[0].checks.share))
    limit = best.cost - best.noise + TIE
    tied = [one for one in trials if one.cost - one.noise < limit + chance * abs(one.noise - best.noise)]
    tied.sort(key=lambda one: -one.checks.used.sum())  # a sensor is mended rather than dropped
    names = list(dict.fromkeys(labels[one.sensor] for one in tied))
    flipped = [one for one in tied if abs(np.exp(one.gamma[one.sensor]) + 1) < 0.1]
    if len(names) == 1 or len(flipped) == 1:
        return (flipped or tied)[0]
    names = [labels[one.sensor] for one in flipped] or names
    raise DsieError(
        f"A sensor's gain is far from one, but this stretch cannot tell whose. It could be {listing(names)}"
        f"{' or another near them' * (len(names) >= TRIED)}, or the lines or at_terminals may be wrong. "
        "Calibrate where the loads change, leave a sensor out, or raise gain_sigma or impedance_sigma."
    )


def find_suspects(checks: Checks, prior: Real, labels: tuple[str, ...]) -> tuple[Trial, Mask]:
    """Free or drop sensors until the rest fit their prior. Also returns the frames that are fit to use."""
    trial, blamed = Trial(checks, np.zeros(len(prior), dtype=complex), prior), list[str]()
    while True:
        checks, (r, a) = trial.checks, trial.checks.residuals(trial.gamma)
        change = gain_step(checks, r, a, np.ones(len(r)), trial.gamma, trial.prior).change
        rest = checks.residuals(trial.gamma + change / np.maximum(1, 20 * np.abs(change)))[0]
        calm = calm_frames(checks, rest)
        variance = max(1, scatter(checks, rest))
        weights = calm / (2 * variance)  # a PMU's window can make two frames worth one
        scores = _scores(trial, r, a, weights)[0]
        now = _settled(trial, weights, 2)
        if scores.max() < FAR**2 and now.cost < 3 * checks.share[calm].sum() + FAR**2:
            return now, calm
        trials = _trials(trial, r, a, weights, scores)
        if not trials or trials[0].cost > now.cost - FAR**2 / 2:
            if scores.max() < FAR**2:
                return now, calm
        elif len(blamed) < MAX_SUSPECTS:
            trial = _chosen(trials, labels)
            blamed.append(labels[trial.sensor])
            continue
        raise DsieError(
            "No gains near one explain this stretch. The worst sensors are "
            f"{listing(dict.fromkeys([*blamed, labels[scores.argmax()]]), 5)}. Check the network's lines, "
            "at_terminals and that the stretch is healthy, or raise gain_sigma if the sensors are coarse."
        )
