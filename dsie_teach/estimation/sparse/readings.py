"""A recording as the sparse solvers and the areas take it. Arrays here have a column for each frame."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...grid import Complex, Index, Mask, Network, Real, Recording
from .elimination import squares
from .elimination_steps import Sum, reciprocal


class Readings(NamedTuple):
    """The left side of a regression, for every frame. It is put together only for a few frames at a time."""

    parts: list[tuple[Complex, int]]
    """Arrays of readings to stack, each with the number of frames by which it lags."""
    missing: Mask
    """Which of the stacked readings are lost, with a row for each frame."""
    weights: Real
    """One over the variance of each of the stacked readings."""

    def columns(self, frames: Index) -> Complex:
        """The stacked readings of these frames, with zero for a missing one."""
        z = np.empty((len(self.weights), len(frames)), dtype=complex)
        np.concatenate([part[(frames - lag) % len(part)].T for part, lag in self.parts], out=z)
        if (lost := self.missing[frames]).any():
            z[lost.T] = 0
        return z


def one_frame(recording: Recording) -> Readings:
    """Each frame's own currents and voltages."""
    missing = np.hstack([np.isnan(recording.currents), np.isnan(recording.voltages)])
    return Readings([(recording.currents, 0), (recording.voltages, 0)], missing, recording.sensors.sigmas**-2)


def two_frames(recording: Recording) -> Readings:
    """The readings of (12): all of the frame before, and the currents of this one."""
    (_, missing, weights), p = one_frame(recording), len(recording.sensors.currents)
    before = np.vstack([np.ones_like(missing[0]), missing[:-1]])
    parts = [(recording.currents, 1), (recording.voltages, 1), (recording.currents, 0)]
    return Readings(parts, np.hstack([before, missing[:, :p]]), np.r_[weights, weights[:p]])


class Mean:
    """The weighted mean of the readings of each line or bus: zero, with zero weight, where there are none."""

    def __init__(self, add: Sum, where: Index, signs: Real, weights: Real) -> None:
        self.add, self.where, self.signs, self.weights = add, where, signs[:, None], weights
        self.weight = add(weights)
        self.read, self.variance = self.weight > 0, reciprocal(self.weight)
        self.spare = (weights > 0).sum(axis=0) - self.read.sum(axis=0)
        self.shares = self.signs * weights * self.variance[where] if self.spare.any() else self.signs

    def __call__(self, z: Complex) -> tuple[Complex, Real | float]:
        """The means, and what the disagreement between sensors on one quantity adds to the WLS cost."""
        mean = self.add(self.shares * z)
        return mean, squares(self.weights, z - self.signs * mean[self.where]) if self.spare.any() else 0.0


class Means:
    """Makes a `Mean` from the weights of the `p` current sensors, or from those of the voltage sensors."""

    def __init__(self, network: Network, located: tuple[Index, Real, Index]) -> None:
        lines, signs, buses = located
        self.p = len(lines)
        self.by_line = partial(Mean, Sum(lines, len(network.lines)), lines, signs)
        self.by_bus = partial(Mean, Sum(buses, len(network.buses)), buses, np.ones(len(buses)))
