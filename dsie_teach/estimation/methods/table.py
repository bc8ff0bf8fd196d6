"""The table of methods. A method is one module and one row here.

`estimate`, `Estimator`, `observability`, the `estimate` command, the testbed lab and the figures' colours all
read this table, and none of them names a method.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from ...grid import DsieError, Name, Recording, listing
from ...grid.validation import check_choice, number, positive
from ..result import NO_ROWS, VOLTAGES_LATE, Rows, Step, Steps, stack, undo_delay
from ..sparse.sparse_solver import run_dsie, run_wls
from . import algorithm1, centred, recursive, robust, smoother, tracking, wls
from .problem import Problem


class Option(NamedTuple):
    """A keyword of `estimate` and `Estimator`. One whose default is a number is a flag of the command too."""

    name: str
    default: Any
    check: Callable[[str, Any], Any]
    """Takes the name and a value, and returns the value to use or raises a `DsieError`."""
    help: str
    others_ignore: bool = False
    """Whether methods without this option ignore it. Otherwise they refuse it."""


@dataclass(frozen=True)
class Method:
    """One row. It needs `start` or `run`. Each function also gets the row's `options`, as keywords."""

    name: str
    look: tuple[str, str, str]
    """Its label, colour and dashes in every figure."""
    start: Callable[..., Step] | None = None
    """From a `Problem`, the function that takes each frame. Without it, `Estimator` refuses the method."""
    run: Callable[..., Steps] | None = None
    """From a `Problem` and a recording, row k for time k. Without it, `estimate` steps through the frames."""
    sparse: Callable[..., Steps] | None = None
    """As `run`, for networks too large for dense matrices."""
    options: tuple[Option, ...] = ()
    late: Rows = NO_ROWS
    """How many frames late it learns the currents and the voltages. As many last rows have no estimate."""
    warm_up: Rows = NO_ROWS
    """How many first rows may have no estimate, although no reading is lost."""
    holds_voltage: bool = False
    """Whether it uses (9), in which a line's current may be independent of its voltage drop."""
    needs_every_current: bool = False
    """Whether it needs the rank (34). Otherwise measured lines need only join each bus to a known voltage."""
    any_sensor: bool = False
    """Whether it handles transformers, and currents at terminals and buses. Otherwise it refuses them."""
    known_buses: Callable[..., Iterable[Name]] | None = None
    """From the options, the buses whose voltage it knows without a sensor."""
    lab_sigma: float = 1e-4
    """The `process_sigma` that suits it on the Potsdam testbed."""

    @property
    def blind_frames(self) -> int:
        """How many frames it takes in before the one that gives a whole estimate and a test."""
        return max(late + warm_up for late, warm_up in zip(self.late, self.warm_up, strict=True))

    def run_dense(self, problem: Problem, recording: Recording, **options: Any) -> Steps:
        """`run` if the row has one, or else `start` and a step for each frame."""
        if self.run:
            return self.run(problem, recording, **options)
        assert self.start, f"The row of {self.name!r} needs start or run."
        step = self.start(problem, **options)
        steps = stack([step(z) for z in recording.readings])
        steps.distance[: self.blind_frames], steps.dof[: self.blind_frames] = math.nan, 0
        return undo_delay(steps, self.late)

    def checked_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """This method's options, from those `given` and the defaults."""
        own = {option.name: option for option in self.options}
        for name, value in given.items():
            if name not in OPTIONS:
                raise DsieError(f"Unknown option {name!r}. The methods' options are {listing(OPTIONS)}.")
            if name not in own and not OPTIONS[name].others_ignore and value is not None:
                takers = " or ".join(map(repr, methods_with(name)))
                raise DsieError(f"Only method {takers} takes a {name}, and the method is {self.name!r}.")
        return {name: option.check(name, given.get(name, option.default)) for name, option in own.items()}


_ALPHA = Option("alpha", 0.8, number, "Holt's weight for the level", others_ignore=True)
_BETA = Option("beta", 0.5, number, "Holt's weight for the trend", others_ignore=True)
_HUBER_LIMIT = Option("huber_limit", 1.5, positive, "Huber's limit, in sigmas", others_ignore=True)
_VOLTAGE_MODEL = Option("voltage_model", None, recursive.check_model, "buses with a known linear model")

# Families, each with what its rows have in common.
_holding = partial(Method, late=VOLTAGES_LATE, holds_voltage=True)
_any_sensor = partial(Method, any_sensor=True)
_two_frame = partial(_holding, needs_every_current=True, any_sensor=True)
_tracking = partial(Method, start=tracking.start, any_sensor=True, lab_sigma=1e-3)

_ROWS = (
    _two_frame("dsie", ("Algorithm 1", "#D55E00", "-"), algorithm1.start, algorithm1.run, run_dsie),
    _any_sensor("wls", ("WLS", "#0072B2", "--"), wls.start, wls.run, run_wls),
    _tracking("tse", ("tracking (TSE)", "#009E73", "-.")),
    _tracking("forecast", ("Holt forecast", "#E69F00", ":"), options=(_ALPHA, _BETA)),
    _holding(
        "recursive",
        ("recursive", "#CC79A7", "--"),
        recursive.start,
        recursive.run,
        options=(_VOLTAGE_MODEL,),
        warm_up=Rows(currents=1),
        known_buses=recursive.modelled_buses,
    ),
    _two_frame("lav", ("LAV", "#56B4E9", "-."), robust.start, robust.run),
    _two_frame("gml", ("GML", "#4D5A00", ":"), robust.start, robust.run, options=(_HUBER_LIMIT,)),
    _any_sensor(
        "centred",
        ("centred", "#7B3294", "-"),
        centred.start,
        centred.run,
        centred.run_sparse,
        late=Rows(1, 1),
    ),
    _any_sensor("smoother", ("smoother", "#882255", "-"), None, smoother.run, smoother.run_sparse),
)
TABLE = {row.name: row for row in _ROWS}
METHODS = tuple(TABLE)
OPTIONS = {option.name: option for row in _ROWS for option in row.options}


def method_named(name: str) -> Method:
    """A method's row, or an error that lists the methods."""
    check_choice("method", name, METHODS)
    return TABLE[name]


def methods_with(option: str) -> list[str]:
    """The names of the methods that take an option."""
    return [row.name for row in _ROWS if any(own.name == option for own in row.options)]
