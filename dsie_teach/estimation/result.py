"""What an estimator returns."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..grid.arrays import Complex, Index, Mask, Real
from ..grid.errors import DsieError, MissingDataWarning, listing
from ..grid.network import Name, as_name
from ..grid.recording import MISSING
from ..grid.times import in_seconds
from .arguments import expect
from .detection.chi_square import distance_threshold


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """Per-unit estimates, shape (frames, lines) and (frames, buses). Row k is the estimate of time `t[k]`.

    `distance[k]` is the Mahalanobis distance of the test that frame k completes, NaN where there is none.
    `dof` counts its real degrees of freedom: an integer, or one for each frame if lost readings vary it.
    """

    t: Real
    buses: tuple[str, ...]
    lines: tuple[str, ...]
    currents: Complex
    voltages: Complex
    distance: Real
    dof: int | Index
    method: str
    _compute_sigmas: Callable[[], tuple[Real, Real]]

    def __repr__(self) -> str:
        size = f"{len(self.t)} frames, {len(self.buses)} buses, {len(self.lines)} lines"
        return f"<Estimate by {self.method}: {size}>"

    @cached_property
    def _sigmas(self) -> tuple[Real, Real]:
        return self._compute_sigmas()

    @property
    def current_sigma(self) -> Real:
        """The error that the estimator claims for each current's d part and q part."""
        return self._sigmas[0]

    @property
    def voltage_sigma(self) -> Real:
        """The error that the estimator claims for each voltage's d part and q part."""
        return self._sigmas[1]

    def voltage(self, bus: Name) -> Complex:
        """One bus's column of `voltages`."""
        return self.voltages[:, _column(self.buses, bus, "bus")]

    def current(self, line: Name) -> Complex:
        """One line's column of `currents`; "3-2" gives minus that of "2-3"."""
        name = as_name(line, "line")
        reverse = "-".join(reversed(name.split("-")))
        if name not in self.lines and reverse in self.lines:
            return -self.current(reverse)
        return self.currents[:, _column(self.lines, name, "line")]

    def threshold(self, false_alarm_rate: float = 0.01) -> Real:
        """The distance that noise alone exceeds at this rate."""
        return distance_threshold(self.dof, false_alarm_rate)

    def alarms(self, false_alarm_rate: float = 0.01) -> Mask:
        """The frames whose distance is above the threshold."""
        return self.distance > self.threshold(false_alarm_rate)


def _column(names: tuple[str, ...], name: Name, kind: str) -> int:
    if as_name(name, kind) not in names:
        raise DsieError(f"This estimate has no {kind} {str(name)!r}. It has {listing(names)}.")
    return names.index(str(name))


class Frame(NamedTuple):
    """What one new frame of readings yields. With a delay, the voltages are those of the frame before."""

    currents: Complex
    voltages: Complex
    current_sigma: Real
    voltage_sigma: Real
    distance: float
    dof: int


Step = Callable[[Complex], Frame]
"""A method at work: it takes one frame of readings, currents first, with NaN for any that are lost."""


class Rows(NamedTuple):
    """A number of frames for the currents, and one for the voltages."""

    currents: int = 0
    voltages: int = 0


NO_ROWS, VOLTAGES_LATE = Rows(), Rows(voltages=1)


class Steps(NamedTuple):
    """A `Frame` for every frame of a recording, with the sigmas left until somebody asks."""

    currents: Complex
    voltages: Complex
    sigmas: Callable[[], tuple[Real, Real]]
    distance: Real
    dof: Index


def given(current_sigma: Real, voltage_sigma: Real) -> Callable[[], tuple[Real, Real]]:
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


def _earlier_sigmas(
    sigmas: Callable[[], tuple[Real, Real]], late: Rows, last: Real | float
) -> tuple[Real, Real]:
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
    return steps._replace(
        currents=_earlier(steps.currents, late.currents, MISSING),
        voltages=_earlier(steps.voltages, late.voltages, last),
        sigmas=partial(_earlier_sigmas, steps.sigmas, late, last_sigma),
    )


def as_estimate(
    t: Real, buses: tuple[str, ...], lines: tuple[str, ...], steps: Steps, method: str
) -> Estimate:
    """Label the rows of `steps`."""
    tested = np.unique(steps.dof[np.isfinite(steps.distance)])
    dof = steps.dof if len(tested) > 1 else int(tested.sum())
    return Estimate(
        t, buses, lines, steps.currents, steps.voltages, steps.distance, dof, method, steps.sigmas
    )


def warn_of_gaps(result: Estimate, late: Rows = VOLTAGES_LATE, warm_up: Rows = NO_ROWS) -> None:
    """Say which estimates are NaN, apart from the first and last rows that the method never has."""
    currents = result.currents[warm_up.currents : len(result.t) - late.currents]
    voltages = result.voltages[warm_up.voltages : len(result.t) - late.voltages]
    if not np.isnan(currents.sum() + voltages.sum()):
        return
    no_current, no_voltage = np.isnan(currents), np.isnan(voltages)
    frames = np.union1d(
        warm_up.currents + np.flatnonzero(no_current.any(axis=1)),
        warm_up.voltages + np.flatnonzero(no_voltage.any(axis=1)),
    )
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
    """Equation (36): the mean over the estimated buses of |estimate - truth|^2, for each frame."""
    expect("result", result, Estimate)
    if not hasattr(truth, "voltage"):
        raise DsieError(f"truth must be what simulate returns, but is of type {type(truth).__name__}.")
    true = np.column_stack([truth.voltage(bus) for bus in result.buses])
    if true.shape != result.voltages.shape:
        raise DsieError(f"The estimate has {len(result.t)} frames, but the truth has {len(true)}.")
    return np.mean(np.abs(result.voltages - true) ** 2, axis=1)
