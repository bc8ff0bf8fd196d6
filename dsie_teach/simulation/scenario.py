"""What is simulated, as plain data. Edit any of it with `dataclasses.replace`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ..grid.errors import DsieError, listing
from ..grid.measurement_model import refuse_beyond_the_paper
from ..grid.network import Name, Network, as_name
from ..grid.validation import check_choice, number, positive

LOAD_MODELS = ("constant_power", "constant_impedance")


def not_negative(name: str, value: object) -> float:
    """Return `value` as a float, or raise an error if it is below zero."""
    result = number(name, value)
    if result < 0:
        raise DsieError(f"{name} cannot be negative, but is {result:g}.")
    return result


@dataclass(frozen=True)
class Load:
    """Three-phase power drawn at a bus. Loads at one bus add up, and negative power is fed in."""

    bus: Name
    p_kw: float
    q_kvar: float = 0.0

    def __post_init__(self) -> None:
        self.__dict__.update(
            bus=as_name(self.bus),
            p_kw=number(f"p_kw of the load at bus {self.bus}", self.p_kw),
            q_kvar=number(f"q_kvar of the load at bus {self.bus}", self.q_kvar),
        )


@dataclass(frozen=True)
class Generator:
    """An average-model inverter: a controlled voltage behind the paper's R_t (`r_ohm`) and L_t (`l_mh`)."""

    bus: Name
    rating_mva: float
    r_ohm: float
    l_mh: float

    def __post_init__(self) -> None:
        whose = f"of the generator at bus {self.bus}"
        self.__dict__.update(
            bus=as_name(self.bus),
            rating_mva=positive(f"rating_mva {whose}", self.rating_mva),
            r_ohm=not_negative(f"r_ohm {whose}", self.r_ohm),
            l_mh=positive(f"l_mh {whose}", self.l_mh),
        )


@dataclass(frozen=True)
class Controls:
    """The control loops of the paper's Fig. 6, the same for every generator.

    A droop is the fall in frequency or internal voltage, as a fraction of nominal, at rated active or
    reactive power. The powers pass a first-order filter with its corner at `power_filter_hz`. Secondary
    control integrates the errors of the first generator's frequency and of the generators' mean bus voltage,
    with `frequency_gain` and `voltage_gain` in 1/s. A gain of zero turns that loop off.
    """

    frequency_droop: float = 0.005
    voltage_droop: float = 0.03
    power_filter_hz: float = 5.0
    frequency_gain: float = 5.0
    voltage_gain: float = 5.0
    secondary: bool = True

    def __post_init__(self) -> None:
        for name in ("frequency_droop", "power_filter_hz"):
            self.__dict__[name] = positive(name, getattr(self, name))
        for name in ("voltage_droop", "frequency_gain", "voltage_gain"):
            self.__dict__[name] = not_negative(name, getattr(self, name))
        if self.secondary not in (True, False):
            raise DsieError(f"secondary must be True or False, but is {self.secondary!r}.")


@dataclass(frozen=True)
class LoadStep:
    """A change added to the load at a bus. A sample taken exactly at `time_s` shows the moment before it."""

    time_s: float
    bus: Name
    p_kw: float
    q_kvar: float = 0.0

    def __post_init__(self) -> None:
        whose = f"of the load step at bus {self.bus}"
        self.__dict__.update(
            time_s=number(f"time_s {whose}", self.time_s),
            bus=as_name(self.bus),
            p_kw=number(f"p_kw {whose}", self.p_kw),
            q_kvar=number(f"q_kvar {whose}", self.q_kvar),
        )


@dataclass(frozen=True)
class GeneratorTrip:
    """The generator at a bus disconnects. A sample taken exactly at `time_s` shows the moment before it."""

    time_s: float
    bus: Name

    def __post_init__(self) -> None:
        time_s = number(f"time_s of the trip at bus {self.bus}", self.time_s)
        self.__dict__.update(time_s=time_s, bus=as_name(self.bus))


Event = LoadStep | GeneratorTrip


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

    It rests in steady state until the first event. Events may come in any order, and before `start_s`.
    `load_model` is "constant_power" or "constant_impedance", which draws the stated power at nominal voltage.
    """

    network: Network
    loads: Sequence[Load]
    generators: Sequence[Generator]
    events: Sequence[Event] = ()
    controls: Controls = Controls()
    load_model: str = "constant_power"
    start_s: float = 0.75
    end_s: float = 1.75

    def __post_init__(self) -> None:
        for field, kind in (("network", Network), ("controls", Controls)):
            if not isinstance(getattr(self, field), kind):
                raise DsieError(f"{field} must be a {kind.__name__} object, but is {getattr(self, field)!r}.")
        refuse_beyond_the_paper("The simulator", self.network, instead="Give it plain lines at one voltage.")
        self.__dict__.update(
            loads=_items("loads", self.loads, Load),
            generators=_items("generators", self.generators, Generator),
            events=_items("events", self.events, LoadStep, GeneratorTrip),
            start_s=number("start_s", self.start_s),
            end_s=number("end_s", self.end_s),
        )
        check_choice("load_model", self.load_model, LOAD_MODELS)
        if self.end_s <= self.start_s:
            raise DsieError(f"end_s = {self.end_s:g} must come after start_s = {self.start_s:g}.")
        for items in (self.loads, self.generators, self.events):
            for item in items:
                self.network.bus_index(item.bus)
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
                raise DsieError(
                    f"Bus {trip.bus} has no running generator to trip at {trip.time_s:g} s. "
                    f"Those left are at buses {listing(running)}."
                )
            running.remove(trip.bus)
        parts = self.network.parts()
        fed = {parts[self.network.bus_index(bus)] for bus in running}
        dark = [bus for bus, part in zip(self.network.buses, parts, strict=True) if part not in fed]
        if dark:
            raise DsieError(
                f"No generator is left to feed buses {listing(dark)}. "
                "Each connected part of the network needs one that does not trip."
            )
