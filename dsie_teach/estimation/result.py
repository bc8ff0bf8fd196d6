"""The results of an estimator: `Estimate` for a recording, `Frame` for one frame, and their error."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..grid import MISSING, Complex, DsieError, Index, Mask, MissingDataWarning, Name, Real, listing
from ..grid.network import as_name
from ..grid.times import in_seconds
from .arguments import expect
from .detection.chi_square import distance_threshold

Sigmas = Callable[[], tuple[Real, Real]]
"""Computes the sigmas of the currents and of the voltages, when they are first needed."""


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """The currents and voltages that an estimator found, and its test for bad data. `estimate` returns one.

    Row k of each array is the estimate of time `t[k]`. What could not be estimated is NaN.

    Attributes
    ----------
    t : array, shape (frames,)
        The time of each frame, in seconds.
    buses : tuple of str
        The name of each column of `voltages`.
    lines : tuple of str
        The name of each column of `currents`.
    currents : complex array, shape (frames, lines)
        The lines' series currents, per unit.
    voltages : complex array, shape (frames, buses)
        The bus voltages, per unit.
    distance : array, shape (frames,)
        The Mahalanobis distance (not squared) of the test that each frame completes. It measures in sigmas
        how badly the readings fit the model, and is NaN where there is no test.
    dof : int, or int array of shape (frames,)
        The test's degrees of freedom, two for each complex reading beyond those that the fit needs. It is an
        array if it differs between frames, as it does when readings are lost.
    method : str
        The name of the method.
    """

    t: Real
    buses: tuple[str, ...]
    lines: tuple[str, ...]
    currents: Complex
    voltages: Complex
    distance: Real
    dof: int | Index
    method: str
    _compute_sigmas: Sigmas

    def __repr__(self) -> str:
        size = f"{len(self.t)} frames, {len(self.buses)} buses, {len(self.lines)} lines"
        return f"<Estimate by {self.method}: {size}>"

    @cached_property
    def _sigmas(self) -> tuple[Real, Real]:
        return self._compute_sigmas()

    @property
    def current_sigma(self) -> Real:
        """The standard deviation that the estimator claims for each current: shape (frames, lines).

        It is per unit, and applies to the real part and equally to the imaginary part.
        """
        return self._sigmas[0]

    @property
    def voltage_sigma(self) -> Real:
        """The standard deviation that the estimator claims for each voltage: shape (frames, buses).

        It is per unit, and applies to the real part and equally to the imaginary part.
        """
        return self._sigmas[1]

    def voltage(self, bus: Name) -> Complex:
        """Get one bus's estimated voltage over time.

        Parameters
        ----------
        bus : str or int
            The bus's name.

        Returns
        -------
        complex array, shape (frames,)
            Its column of `voltages`, per unit.
        """
        return self.voltages[:, _column(self.buses, bus, "bus")]

    def current(self, line: Name) -> Complex:
        """Get one line's estimated current over time.

        Parameters
        ----------
        line : str
            The line's name. "3-2" gives minus the current of line "2-3".

        Returns
        -------
        complex array, shape (frames,)
            Its column of `currents`, per unit.
        """
        name = as_name(line, "line")
        reverse = "-".join(reversed(name.split("-")))
        if name not in self.lines and reverse in self.lines:
            return -self.current(reverse)
        return self.currents[:, _column(self.lines, name, "line")]

    def threshold(self, false_alarm_rate: float = 0.01) -> Real:
        """Compute the limit for `distance` above which a frame raises an alarm.

        Parameters
        ----------
        false_alarm_rate : float
            The share of frames in which noise alone may raise an alarm. 0.01 is 1%.

        Returns
        -------
        float, or array of shape (frames,)
            The limit, from the chi-square distribution. It has the shape of `dof`, and is NaN where that is
            0.
        """
        return distance_threshold(self.dof, false_alarm_rate)

    def alarms(self, false_alarm_rate: float = 0.01) -> Mask:
        """Find the frames whose readings fit the model worse than noise can explain.

        Parameters
        ----------
        false_alarm_rate : float
            The share of frames in which noise alone may raise an alarm. 0.01 is 1%.

        Returns
        -------
        bool array, shape (frames,)
            True where `distance` is above the `threshold`.
        """
        return self.distance > self.threshold(false_alarm_rate)


def _column(names: tuple[str, ...], name: Name, kind: str) -> int:
    if as_name(name, kind) not in names:
        raise DsieError(f"This estimate has no {kind} {str(name)!r}. It has {listing(names)}.")
    return names.index(str(name))


class Frame(NamedTuple):
    """The estimates that one call of `Estimator.step` returns, as a named tuple.

    Some methods learn an estimate late. `Estimator.delay` says how many frames old the voltages are.

    Attributes
    ----------
    currents : complex array, shape (lines,)
        The lines' series currents, per unit.
    voltages : complex array, shape (buses,)
        The bus voltages, per unit.
    current_sigma : array, shape (lines,)
        The standard deviation that the estimator claims for each part of each current, per unit.
    voltage_sigma : array, shape (buses,)
        The same for the voltages.
    distance : float
        The Mahalanobis distance of the test that this frame completes, or NaN if there is none. Compare it
        with `distance_threshold(dof)`.
    dof : int
        The test's real degrees of freedom.
    """

    currents: Complex
    voltages: Complex
    current_sigma: Real
    voltage_sigma: Real
    distance: float
    dof: int


Step = Callable[[Complex], Frame]
"""A running method, which takes one frame of readings, currents first, with NaN for any that are lost."""


class Rows(NamedTuple):
    """A number of frames for the currents, and one for the voltages."""

    currents: int = 0
    voltages: int = 0


NO_ROWS, VOLTAGES_LATE = Rows(), Rows(voltages=1)


class Steps(NamedTuple):
    """A `Frame` for every frame of a recording, whose sigmas are computed only when they are needed."""

    currents: Complex
    voltages: Complex
    sigmas: Sigmas
    distance: Real
    dof: Index


def given(current_sigma: Real, voltage_sigma: Real) -> Sigmas:
    """`Steps.sigmas` for sigmas that are known already. Unlike a lambda, it can go to another process."""
    return partial(tuple, (current_sigma, voltage_sigma))  # type: ignore[arg-type,return-value]


def stack(frames: list[Frame]) -> Steps:
    """Gather the results of stepping through a recording."""
    currents, voltages, current_sigma, voltage_sigma, distance, dof = map(np.array, zip(*frames, strict=True))
    return Steps(currents, voltages, given(current_sigma, voltage_sigma), distance, dof)


def _earlier(rows: Any, by: int, last: Any) -> Any:
    if not by:
        return rows
    moved = np.empty_like(rows)
    moved[:-by], moved[-by:] = rows[by:], last
    return moved


def _earlier_sigmas(sigmas: Sigmas, late: Rows, last: Real | float) -> tuple[Real, Real]:
    current_sigma, voltage_sigma = sigmas()
    return _earlier(current_sigma, late.currents, np.nan), _earlier(voltage_sigma, late.voltages, last)


def undo_delay(
    steps: Steps,
    late: Rows = VOLTAGES_LATE,
    last: Complex | complex = MISSING,
    last_sigma: Real | float = np.nan,
) -> Steps:
    """Move each estimate from the frame that revealed it to the frame that it belongs to.

    `last` is what is known of the voltages that no later frame reveals.
    """
    steps.distance[: max(late)], steps.dof[: max(late)] = np.nan, 0  # these frames complete no test
    x, u = _earlier(steps.currents, late.currents, MISSING), _earlier(steps.voltages, late.voltages, last)
    sigmas = partial(_earlier_sigmas, steps.sigmas, late, last_sigma)
    return steps._replace(currents=x, voltages=u, sigmas=sigmas)


def as_estimate(
    t: Real, buses: tuple[str, ...], lines: tuple[str, ...], steps: Steps, method: str
) -> Estimate:
    """Label the rows of `steps`."""
    tested = np.unique(steps.dof[np.isfinite(steps.distance)])
    dof = steps.dof if len(tested) > 1 else int(tested.sum())
    currents, voltages, sigmas, distance, _ = steps
    return Estimate(t, buses, lines, currents, voltages, distance, dof, method, sigmas)


def warn_of_gaps(result: Estimate, late: Rows = VOLTAGES_LATE, warm_up: Rows = NO_ROWS) -> None:
    """Say which estimates are NaN, apart from the first and last rows that the method never has."""
    currents = result.currents[warm_up.currents : len(result.t) - late.currents]
    voltages = result.voltages[warm_up.voltages : len(result.t) - late.voltages]
    if not np.isnan(currents.sum() + voltages.sum()):
        return
    no_current, no_voltage = np.isnan(currents), np.isnan(voltages)
    frames = warm_up.currents + np.flatnonzero(no_current.any(axis=1))
    frames = np.union1d(frames, warm_up.voltages + np.flatnonzero(no_voltage.any(axis=1)))
    warnings.warn(
        f"Lost readings leave estimates undetermined (NaN) in {len(frames)} of {len(result.t)} frames, first "
        f"at {in_seconds(result.t[frames[0]])}. "
        f"Buses: {listing(np.array(result.buses)[no_voltage.any(axis=0)])}. "
        f"Lines: {listing(np.array(result.lines)[no_current.any(axis=0)])}.",
        MissingDataWarning,
        stacklevel=3,
    )


class HasVoltages(Protocol):
    """Anything that gives a bus's voltage over time, such as a simulation's truth."""

    def voltage(self, bus: Name) -> Complex: ...


def mse(result: Estimate, truth: HasVoltages) -> Real:
    """Compute the mean squared error of the estimated voltages in each frame: equation (36).

    Parameters
    ----------
    result : Estimate
        The estimates.
    truth : Truth
        What `simulate` returned, with the same frames.

    Returns
    -------
    array, shape (frames,)
        The mean of abs(estimate - truth)**2 over the estimated buses, in per unit squared. It is NaN in a
        frame that lacks an estimate, so average it with `np.nanmean`.
    """
    expect("result", result, Estimate)
    if not hasattr(truth, "voltage"):
        raise DsieError(f"truth must be what simulate returns, but is of type {type(truth).__name__}.")
    true = np.column_stack([truth.voltage(bus) for bus in result.buses])
    if true.shape != result.voltages.shape:
        raise DsieError(f"The estimate has {len(result.t)} frames, but the truth has {len(true)}.")
    return np.mean(np.abs(result.voltages - true) ** 2, axis=1)
