"""What can happen in a scenario. A sample taken exactly at an event's time shows the moment before it."""

from __future__ import annotations

from dataclasses import dataclass

from ..grid.errors import DsieError
from ..grid.network import Name, as_name
from ..grid.validation import check_fields, number, positive


@dataclass(frozen=True)
class LoadStep:
    """A sudden change of the load at a bus.

    Parameters
    ----------
    time_s : float
        When it happens. A sample taken exactly then shows the moment before the change.
    bus : str or int
        Where it happens.
    p_kw, q_kvar : float
        The three-phase active and reactive power that are added to the load. Negative values take load off.
    """

    time_s: float
    bus: Name
    p_kw: float
    q_kvar: float = 0.0

    def __post_init__(self) -> None:
        self.__dict__["bus"] = as_name(self.bus)
        check_fields(self, f"the load step at bus {self.bus}", time_s=number, p_kw=number, q_kvar=number)


@dataclass(frozen=True)
class GeneratorTrip:
    """The generator at a bus disconnects, and its current dies away within about 10 ms.

    Parameters
    ----------
    time_s : float
        When it happens. A sample taken exactly then shows the moment before the trip.
    bus : str or int
        The generator's bus.
    """

    time_s: float
    bus: Name

    def __post_init__(self) -> None:
        self.__dict__["bus"] = as_name(self.bus)
        check_fields(self, f"the trip at bus {self.bus}", time_s=number)


@dataclass(frozen=True)
class LineTrip:
    """The breakers at both ends of a line open, and its current dies away within about 10 ms.

    If that splits the grid, an island with a generator runs on at its own frequency, and one without a
    generator goes dead. Opening a line also disconnects any short circuit on it.

    Parameters
    ----------
    time_s : float
        When it happens. A sample taken exactly then shows the moment before the trip.
    line : str
        The line's name, such as "6-7".

    Examples
    --------
    >>> from dataclasses import replace
    >>> import dsie_teach as dt
    >>> truth = dt.simulate(replace(dt.potsdam.scenario(), events=[dt.LineTrip(1.0, "6-7")]))
    >>> abs(truth.current("6-7"))[[0, -1]].round(2)
    array([0.09, 0.  ])
    """

    time_s: float
    line: Name

    def __post_init__(self) -> None:
        self.__dict__["line"] = as_name(self.line, "line")
        check_fields(self, f"the trip of line {self.line}", time_s=number)


@dataclass(frozen=True)
class ShortCircuit:
    """A balanced three-phase fault through a resistance, at a bus or along a line.

    The simulated inverters have no current limit, so they feed whatever the impedances allow. A real inverter
    stops near its rated current, so a real fault of a few ohms would draw far less than it does here.

    Parameters
    ----------
    time_s : float
        When it starts. A sample taken exactly then shows the moment before the fault.
    where : str or int
        A bus or a line. If a line and a bus have the same name, the line is meant.
    r_ohm : float
        The resistance from each phase to neutral.
    position : float, optional
        On a line, the share of its length from the bus that `where` names first. By default it is 0.5.
    clear_s : float, optional
        The time at which the fault goes out, on the same clock as `time_s`. By default it stays.

    Examples
    --------
    >>> ShortCircuit(1.2, "9-10", r_ohm=60, position=0.25, clear_s=1.4).position
    0.25
    """

    time_s: float
    where: Name
    r_ohm: float
    position: float | None = None
    clear_s: float | None = None

    def __post_init__(self) -> None:
        self.__dict__["where"] = as_name(self.where, "line")
        whose = f"the short circuit at {self.where}"
        optional = {name: number for name in ("position", "clear_s") if getattr(self, name) is not None}
        check_fields(self, whose, time_s=number, r_ohm=positive, **optional)
        if not 0 <= (self.position or 0) <= 1:
            raise DsieError(
                f"position of {whose} is a share of the line, from 0 to 1, but is {self.position}."
            )
        if self.clear_s is not None and self.clear_s <= self.time_s:
            raise DsieError(
                f"clear_s of {whose} is {self.clear_s:g}, but must come after time_s = {self.time_s:g}. "
                "It is the time at which the fault ends, and not how long it lasts."
            )


Event = LoadStep | GeneratorTrip | LineTrip | ShortCircuit
