"""A linear estimator as one matrix, its gain, to apply to one frame or to a whole recording at once."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...grid import MISSING, Complex, Index, Mask, Real
from ..regression import Regression, patterns, zero_missing
from ..result import Frame, Steps

BLOCK = 512  # frames at a time, so that rows which overlap in memory are never copied all at once


@dataclass(frozen=True, eq=False)
class Gain:
    """`matrix @ readings` stacks the currents, the voltages and the whitened residual.

    An estimate that the readings do not determine has NaN for its sigma and for its row of `matrix`.
    """

    matrix: Complex
    current_sigma: Real
    voltage_sigma: Real
    dof: int


def stacked_gain(estimates: Complex, current_sigma: Real, voltage_sigma: Real, fit: Regression) -> Gain:
    """The gain of a regression, given the matrix that takes its readings to the currents and voltages."""
    estimates[np.isnan(np.concatenate([current_sigma, voltage_sigma]))] = MISSING
    current_sigma.flags.writeable = voltage_sigma.flags.writeable = False
    return Gain(np.vstack([estimates, fit.parity]), current_sigma, voltage_sigma, fit.dof)


def apply_once(gain: Gain, z: Complex) -> Frame:
    """The estimates from one vector of readings, which holds zero where one is missing."""
    out = gain.matrix.dot(z)
    n = len(gain.current_sigma)
    end = n + len(gain.voltage_sigma)
    residual = out[end:]
    distance = math.sqrt(np.vdot(residual, residual).real) if gain.dof else math.nan
    return Frame(out[:n], out[n:end], gain.current_sigma, gain.voltage_sigma, distance, gain.dof)


def _spread(current_sigmas: list[Real], voltage_sigmas: list[Real], group: Index) -> tuple[Real, Real]:
    return np.array(current_sigmas)[group], np.array(voltage_sigmas)[group]


def apply_all(gain_for: Callable[[Mask], Gain], z: Complex) -> Steps:
    """The estimates from every row of `z`, with one gain for each pattern of missing readings."""
    complete = gain_for(np.ones(z.shape[1], dtype=bool))
    n = len(complete.current_sigma)
    end = n + len(complete.voltage_sigma)
    out, sums = np.empty((len(z), len(complete.matrix)), dtype=complex), np.empty(len(z), dtype=complex)
    for first in range(0, len(z), BLOCK):
        block = np.ascontiguousarray(z[first : first + BLOCK])
        np.matmul(block, complete.matrix.T, out=out[first : first + BLOCK])
        sums[first : first + BLOCK] = block @ np.ones(z.shape[1])
    group, dof = np.zeros(len(z), dtype=int), np.full(len(z), complete.dof)
    current_sigmas, voltage_sigmas = [complete.current_sigma], [complete.voltage_sigma]

    # That product was right for most rows. Only those with a gap are done again.
    gaps = np.flatnonzero(np.isnan(sums))
    for present, among_gaps in patterns(z[gaps]):
        gain, rows = gain_for(present), gaps[among_gaps]
        out[rows] = 0
        out[rows, : len(gain.matrix)] = zero_missing(z[rows]) @ gain.matrix.T
        group[rows], dof[rows] = len(current_sigmas), gain.dof
        current_sigmas.append(gain.current_sigma)
        voltage_sigmas.append(gain.voltage_sigma)

    residual = out.view(float)[:, 2 * end :]
    distance = np.where(dof > 0, np.sqrt(np.einsum("ij,ij->i", residual, residual)), np.nan)
    sigmas = partial(_spread, current_sigmas, voltage_sigmas, group)
    return Steps(out[:, :n], out[:, n:end], sigmas, distance, dof)


class GainStepper:
    """Applies a linear estimator to the newest frames as they come, and caches its gains.

    Its `readings` are the first `size` of the last few frames, oldest first, each of `width` readings.
    """

    def __init__(self, gain_for: Callable[[Mask], Gain], width: int, size: int) -> None:
        self._gain_for, self._width, self._size = gain_for, width, size
        self._window = np.full(width * math.ceil(size / width), MISSING)
        self._gains: dict[bytes, Gain] = {}
        self._complete: Gain | None = None

    @property
    def readings(self) -> Complex:
        return self._window[: self._size]

    @cached_property
    def _views(self) -> tuple[Complex, Complex, Complex, Complex]:  # slicing would take a tenth of a step
        window, width = self._window, self._width
        return window[:-width], window[width:], window[-width:], self.readings

    def __getstate__(self) -> dict[str, object]:
        """A copy needs new views."""
        return {key: value for key, value in self.__dict__.items() if key != "_views"}

    def gain(self, present: Mask) -> Gain:
        """The gain for one pattern of present readings."""
        key = present.tobytes()
        if key not in self._gains:
            if len(self._gains) >= 64:
                del self._gains[next(iter(self._gains))]
            self._gains[key] = self._gain_for(present)
            if present.all() and self._gains[key].dof:
                self._complete = self._gains[key]
        return self._gains[key]

    def step(self, z: Complex) -> Frame:
        """Take one frame of readings, currents first."""
        older, newer, newest, readings = self._views
        older[...] = newer
        newest[...], z = z, readings
        if self._complete:  # try it first: a lost reading shows as a distance of NaN
            frame = apply_once(self._complete, z)
            if not math.isnan(frame.distance):
                return frame
        return apply_once(self.gain(~np.isnan(z)), zero_missing(z))
