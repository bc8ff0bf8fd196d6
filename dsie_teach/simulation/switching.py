"""What each event does to the plant. The circuit's currents never jump: one that is cut off dies away."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..grid.arrays import Complex, Mask
from .circuit import Plant, damping, fault_bus, per_bus
from .events import Event, GeneratorTrip, LineTrip, LoadStep, ShortCircuit
from .scenario import Scenario


class Clearing(NamedTuple):
    """The end of a short circuit."""

    time_s: float
    fault: ShortCircuit


def timeline(scenario: Scenario) -> list[Event | Clearing]:
    """The events and the clearing of faults, in order of time."""
    faults = (event for event in scenario.events if isinstance(event, ShortCircuit))
    ends = [Clearing(fault.clear_s, fault) for fault in faults if fault.clear_s is not None]
    return sorted([*scenario.events, *ends], key=lambda event: event.time_s)


def apply(event: Event | Clearing, plant: Plant, x: Complex) -> tuple[Plant, Complex]:
    """The plant and its vector x just after an event."""
    network, (_, _, c, v), x = plant.scenario.network, plant.layout, x.copy()
    if isinstance(event, GeneratorTrip):
        return replace(plant, running=plant.running & (plant.at != plant.network.bus_index(event.bus))), x
    if isinstance(event, LineTrip):
        return replace(plant, closed=plant.closed & (plant.line != network.line_index(event.line))), x
    if isinstance(event, LoadStep):
        S = plant.S + per_bus(plant.network, event)
        G = np.maximum(plant.G, damping(S, plant.rating))
        x[c] -= (G - plant.G) * x[v]
        return replace(plant, S=S, G=G), x
    fault = event.fault if isinstance(event, Clearing) else event
    G = (np.array(plant.network.buses) == fault_bus(network, fault)) * network.base_ohm / fault.r_ohm
    if isinstance(event, Clearing):
        x[c] += G * x[v]  # its current dies away like that of a load
        return replace(plant, G_fault=np.maximum(plant.G_fault - G, 0)), x
    return replace(plant, G_fault=plant.G_fault + G), x


def islands(plant: Plant, own: Mask) -> list[tuple[Plant, Mask]]:
    """Divide the buses `own` among plants that each keep one island alive. The first takes the dead buses."""
    parts = plant.network.parts(np.flatnonzero(plant.closed))
    alive = [parts == part for part in np.unique(parts[plant.at[plant.running]])] or [parts < 0]
    owned = [own & ~np.any([parts < 0, *alive[1:]], axis=0), *alive[1:]]
    plants = [replace(plant, live=live, running=plant.running & live[plant.at]) for live in alive]
    return list(zip(plants, owned, strict=True))
