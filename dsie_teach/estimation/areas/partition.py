"""Dividing a network and its recording among areas, so that every sensor counts in exactly one."""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import permutations
from typing import Any

import numpy as np

from ...grid import DsieError, Name, Network, Recording, errors_at, listing

Areas = Mapping[Any, Iterable[Name]]


def split_network(network: Network, areas: Areas) -> dict[str, Network]:
    """Each area's own network. A line may be left out of all areas, but may not be in two."""
    if not isinstance(areas, Mapping) or not areas:
        raise DsieError("areas maps each area's name to its lines, as in {'north': ['1-2', '2-3']}.")
    home: dict[int, str] = {}
    parts: dict[str, Network] = {}
    for key, given in areas.items():
        name = str(key)
        lines = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
        if name in parts:
            raise DsieError(f"Two areas are named {name}.")
        if not lines:
            raise DsieError(f"Area {name} needs a list of one or more lines, but has {given!r}.")
        for line in lines:
            with errors_at(f"In area {name}"):
                index = network.line_index(line)
            if index in home:
                first = home[index]
                where = f"twice in area {name}" if first == name else f"in areas {first} and {name}"
                raise DsieError(f"Line {network.line_names[index]} is {where}. List each line once.")
            home[index] = name
        parts[name] = network.subnetwork(lines)
    return parts


def shared_buses(parts: Mapping[str, Network]) -> dict[str, dict[str, tuple[str, ...]]]:
    """For each area, its neighbours and the buses that it shares with each."""
    buses = {name: set(part.buses) for name, part in parts.items()}
    neighbours: dict[str, dict[str, tuple[str, ...]]] = {name: {} for name in parts}
    for name, other in permutations(parts, 2):
        if buses[name] & buses[other]:
            neighbours[name][other] = tuple(bus for bus in parts[name].buses if bus in buses[other])
    return neighbours


def voltage_owners(
    parts: Mapping[str, Network], measured: Iterable[str], chosen: Mapping[Any, Any] | None = None
) -> dict[str, str]:
    """The one area in which each measured bus's sensor counts.

    Unless `chosen` says otherwise, a sensor on a shared bus goes to an area that has none yet, then to the
    area with most lines at that bus, then to the area listed first. Sensors are then passed along wherever
    that gives one to an area left without. An area in several pieces needs one in each.
    """
    degree = {name: Counter(part.buses[i] for i in part.ends.flat) for name, part in parts.items()}
    numbers = {name: zip(part.buses, part.parts().tolist(), strict=True) for name, part in parts.items()}
    piece = {(name, bus): (name, number) for name in parts for bus, number in numbers[name]}
    candidates = {bus: [name for name in parts if bus in degree[name]] for bus in measured}
    owners = {str(bus): str(name) for bus, name in (chosen or {}).items()}
    for bus, name in owners.items():
        if bus not in candidates:
            raise DsieError(f"owners names bus {bus}, which has no voltage sensor.")
        if name not in candidates[bus]:
            there = f"the estimated areas at that bus are {listing(candidates[bus])}"
            raise DsieError(f"owners gives bus {bus} to area {name}, but {there}.")
    held, fixed = Counter(piece[name, bus] for bus, name in owners.items()), set(owners)
    for bus in sorted(candidates, key=lambda bus: len(candidates[bus])):
        if candidates[bus] and bus not in owners:
            owners[bus] = min(
                candidates[bus], key=lambda name: (held[piece[name, bus]] > 0, -degree[name][bus])
            )
            held[piece[owners[bus], bus]] += 1

    def provide(needy: tuple[str, int], asked: set[str]) -> bool:
        """Take a sensor from a neighbour that can spare it, or can get another in the same way."""
        for bus in owners:
            giver = piece[owners[bus], bus]
            if piece.get((needy[0], bus)) == needy != giver and bus not in asked:
                asked.add(bus)
                if held[giver] > 1 or provide(giver, asked):
                    owners[bus] = needy[0]
                    held.update({needy: 1, giver: -1})
                    return True
        return False

    for needy in dict.fromkeys(piece.values()):
        if not held[needy]:
            provide(needy, set(fixed))
    return owners


def own_recording(network: Network, recording: Recording, part: Network, buses: Iterable[str]) -> Recording:
    """The readings of a part's lines, and of the given buses."""
    lines, own_lines, own_buses = recording.sensors.locate(network)[0], set(part.line_names), set(buses)
    currents = [network.line_names[i] in own_lines for i in lines]
    voltages = [bus in own_buses for bus in recording.sensors.voltages]
    return recording.take(np.flatnonzero(currents + voltages))
