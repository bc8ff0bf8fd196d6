"""Exponential time stepping of dz/dt = poles * z + forcing(z, t).

The stiff part, `poles`, is solved exactly. The slow forcing is taken as a straight line through each step,
which makes the method second order. The slope of the step before predicts where that line ends.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..grid.arrays import Complex, Real

_BLOCK = 500  # steps held in memory at once
_FIRST_STEP = 1 / 25  # of the longest
_SETTLING_S = 0.01  # how long after an event the steps reach their full length


def weights(poles: Complex, h: Real) -> tuple[Complex, Complex, Complex]:
    """For each time h and pole: the response to a unit initial value, a unit step and a unit ramp."""
    h = h[:, None]
    p = poles * h
    small = np.abs(p) < 1e-3  # the quotient below would cancel, so use its series
    safe = np.where(small, 1, p)
    phi2 = np.where(small, 1 / 2 + p * (1 / 6 + p * (1 / 24 + p / 120)), (np.expm1(safe) - safe) / safe**2)
    phi1 = np.where(small, 1 + p * phi2, np.expm1(safe) / safe)
    return np.exp(p), h * phi1, h**2 * phi2


@dataclass(frozen=True, eq=False)
class Steps:
    """A run of steps: the times and states at their ends, and the forcing's value and slope in each."""

    poles: Complex
    t: Real
    z: Complex
    forcing: Complex
    slope: Complex

    def at(self, t: Real) -> Complex:
        """The state at any times within the run, by the formula that made the steps."""
        k = np.clip(np.searchsorted(self.t, t) - 1, 0, len(self.t) - 2)
        free, step, ramp = weights(self.poles, np.maximum(t - self.t[k], 0))
        return free * self.z[k] + step * self.forcing[k] + ramp * self.slope[k]


def integrate(
    poles: Complex,
    forcing: Callable[[Complex, float], Complex],
    z: Complex,
    start_s: float,
    end_s: float,
    step_s: float,
) -> Iterator[Steps]:
    """Step from `start_s` until `end_s` is passed. The steps start short and grow to `step_s`."""
    elapsed, slope = 0.0, np.zeros_like(z)
    while start_s + elapsed < end_s:
        times = [start_s + elapsed]
        lengths: list[float] = []
        while times[-1] < end_s and len(lengths) < _BLOCK:
            lengths.append(step_s * min(1, _FIRST_STEP + elapsed / _SETTLING_S))
            elapsed += lengths[-1]
            times.append(start_s + elapsed)
        distinct, which = np.unique(lengths, return_inverse=True)
        table = list(zip(*weights(poles, distinct), strict=True))
        states, values, slopes = [z], [], []
        for now, h, row in zip(times, lengths, which, strict=False):
            free, step, ramp = table[row]
            value = forcing(z, now)
            held = free * z + step * value
            slope = (forcing(held + ramp * slope, now + h) - value) / h
            z = held + ramp * slope
            states.append(z)
            values.append(value)
            slopes.append(slope)
        yield Steps(poles, np.array(times), np.array(states), np.array(values), np.array(slopes))
