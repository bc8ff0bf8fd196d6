"""What is simulated, as plain data. Edit any of it with `dataclasses.replace`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ..grid.errors import DsieError, listing
from ..grid.measurement_model import refuse_beyond_the_paper
from ..grid.network import Name, Network, as_name
from ..grid.validation import check_choice, check_fields, not_negative, number, positive, whole_number
from .events import Event, GeneratorTrip, LineTrip, LoadStep, ShortCircuit

LOAD_MODELS = ("constant_power", "constant_impedance")


@dataclass(frozen=True)
class Load:
    """Three-phase power drawn at a bus. Loads at one bus add up.

    Parameters
    ----------
    bus : str or int
        Where it is connected.
    p_kw, q_kvar : float
        The active and reactive power. Negative power is fed in.
    """

    bus: Name
    p_kw: float
    q_kvar: float = 0.0

    def __post_init__(self) -> None:
        self.__dict__["bus"] = as_name(self.bus)
        check_fields(self, f"the load at bus {self.bus}", p_kw=number, q_kvar=number)


@dataclass(frozen=True)
class Generator:
    """An inverter, modelled as a controlled voltage behind a resistance and an inductance.

    Parameters
    ----------
    bus : str or int
        Where it is connected. A bus takes one generator.
    rating_mva : float
        The three-phase rating, which sets its share of the load. It does not limit the current.
    r_ohm, l_mh : float
        The series resistance and inductance of each phase, R_t and L_t in the paper.
    """

    bus: Name
    rating_mva: float
    r_ohm: float
    l_mh: float

    def __post_init__(self) -> None:
        self.__dict__["bus"] = as_name(self.bus)
        whose = f"the generator at bus {self.bus}"
        check_fields(self, whose, rating_mva=positive, r_ohm=not_negative, l_mh=positive)


@dataclass(frozen=True)
class Controls:
    """How the generators share the load, and hold the frequency and the voltage (Fig. 6 of the paper).

    Every generator has the same settings.

    Parameters
    ----------
    frequency_droop : float
        The fall in a generator's frequency at its rated active power, as a fraction of nominal.
    voltage_droop : float
        The fall in its internal voltage at its rated reactive power, as a fraction of nominal.
    power_filter_hz : float
        The corner frequency of the first-order filter through which the droops see the powers.
    frequency_gain : float
        The gain, in 1/s, with which secondary control integrates the error of the first running generator's
        frequency. Zero turns that loop off.
    voltage_gain : float
        The same for the mean voltage at the generators' buses.
    secondary : bool
        Whether secondary control is on at all. Without it the frequency stays off nominal.
    """

    frequency_droop: float = 0.005
    voltage_droop: float = 0.03
    power_filter_hz: float = 5.0
    frequency_gain: float = 5.0
    voltage_gain: float = 5.0
    secondary: bool = True

    def __post_init__(self) -> None:
        check_fields(self, frequency_droop=positive, power_filter_hz=positive)
        check_fields(self, voltage_droop=not_negative, frequency_gain=not_negative, voltage_gain=not_negative)
        if self.secondary not in (True, False):
            raise DsieError(f"secondary must be True or False, but is {self.secondary!r}.")


def bus_of(network: Network, item: Load | Generator | Event) -> str:
    """The bus of an item, or the first bus of its line. Raise an error if the network has no such place."""
    if isinstance(item, LineTrip):
        return network.lines[network.line_index(item.line)].from_bus
    if not isinstance(item, ShortCircuit):
        return network.buses[network.bus_index(item.bus)]
    if network.has_line(where := str(item.where)):
        return network.lines[network.line_index(where)].from_bus
    if not network.has_bus(where):
        places = f"The lines are {listing(network.line_names)}, and the buses {listing(network.buses)}."
        raise DsieError(f"A short circuit is at {where!r}, which is neither a line nor a bus. {places}")
    if item.position is not None:
        raise DsieError(f"The short circuit at bus {where} has a position, but only one on a line can.")
    return where


def _items(field: str, items: Any, *kinds: type) -> tuple[Any, ...]:
    wanted = " or ".join(kind.__name__ for kind in kinds)
    if not isinstance(items, Iterable):
        raise DsieError(f"{field} is a list of {wanted} objects. Write {field}=[{items!r}].")
    items = tuple(items)
    for item in items:
        if not isinstance(item, kinds):
            raise DsieError(f"{field} is a list of {wanted} objects, but holds {item!r}.")
    return items


@dataclass(frozen=True)
class Scenario:
    """An islanded microgrid, what happens to it, and when it is observed.

    It rests in steady state until the first event. Change a scenario with `dataclasses.replace`.

    Parameters
    ----------
    network : Network
        Plain lines at one voltage.
    loads : list of Load
        The loads before any event.
    generators : list of Generator
        Each connected part of the network needs one that does not trip.
    events : list of LoadStep, GeneratorTrip, LineTrip or ShortCircuit
        They may come in any order, and before `start_s`.
    controls : Controls
        The generators' droop and secondary control.
    load_model : {"constant_power", "constant_impedance"}
        A constant impedance draws the stated power at nominal voltage. In a scenario with a line trip or a
        short circuit, a load of constant power turns into an impedance below 0.7 per unit.
    start_s, end_s : float
        The first and the last time that are observed.
    load_wander : float
        The standard deviation of a slow, random drift of each load, as a share of that load. It starts a
        second before `start_s`. Zero keeps the loads steady between their steps.
    seed : int
        Chooses that drift.

    Examples
    --------
    >>> from dataclasses import replace
    >>> import dsie_teach as dt
    >>> scenario = replace(dt.potsdam.scenario(), events=[dt.LineTrip(1.2, "6-7")], load_wander=0.02)
    >>> dt.simulate(scenario).currents.shape
    (101, 13)
    """

    network: Network
    loads: Sequence[Load]
    generators: Sequence[Generator]
    events: Sequence[Event] = ()
    controls: Controls = Controls()
    load_model: str = "constant_power"
    start_s: float = 0.75
    end_s: float = 1.75
    load_wander: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        for field, kind in (("network", Network), ("controls", Controls)):
            if not isinstance(getattr(self, field), kind):
                raise DsieError(f"{field} must be a {kind.__name__} object, but is {getattr(self, field)!r}.")
        refuse_beyond_the_paper("The simulator", self.network, instead="Give it plain lines at one voltage.")
        self.__dict__.update(
            loads=_items("loads", self.loads, Load),
            generators=_items("generators", self.generators, Generator),
            events=_items("events", self.events, LoadStep, GeneratorTrip, LineTrip, ShortCircuit),
        )
        check_fields(self, start_s=number, end_s=number, load_wander=not_negative, seed=whole_number)
        check_choice("load_model", self.load_model, LOAD_MODELS)
        if self.end_s <= self.start_s:
            raise DsieError(f"end_s = {self.end_s:g} must come after start_s = {self.start_s:g}.")
        if self.load_wander > 0.3:
            raise DsieError(f"load_wander is a share of each load, up to 0.3, but is {self.load_wander:g}.")
        for item in (*self.loads, *self.generators, *self.events):
            bus_of(self.network, item)
        self._check_generators()

    def _check_generators(self) -> None:
        running = [generator.bus for generator in self.generators]
        for bus in running:
            if running.count(bus) > 1:
                raise DsieError(
                    f"Bus {bus} has two generators. Merge them, or join one by a line of its own."
                )
        for trip in (event for event in self.events if isinstance(event, GeneratorTrip)):
            if trip.bus not in running:
                rest = f"Those left are at buses {listing(running)}."
                raise DsieError(
                    f"Bus {trip.bus} has no running generator to trip at {trip.time_s:g} s. {rest}"
                )
            running.remove(trip.bus)
        parts = self.network.parts()
        fed = {parts[self.network.bus_index(bus)] for bus in running}
        dark = [bus for bus, part in zip(self.network.buses, parts, strict=True) if part not in fed]
        if dark:
            rule = "Each connected part of the network needs one that does not trip."
            raise DsieError(f"No generator is left to feed buses {listing(dark)}. {rule}")


def has_faults(scenario: Scenario) -> bool:
    """Whether a line trips or a short circuit happens."""
    return any(isinstance(event, LineTrip | ShortCircuit) for event in scenario.events)
