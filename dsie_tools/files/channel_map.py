"""The channel map, which says what bus or line each of a file's channels belongs to."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dsie_teach.grid import DsieError, Network, errors_at, listing
from dsie_teach.grid.measurement_model import current_place

from .parsing.tables import read_records
from .parsing.text import File, loose, warn

HEADINGS = {
    "sensor": "",
    "file": "",
    "channel": "",
    "a": "phase_a",
    "b": "phase_b",
    "c": "phase_c",
    "scale": "",
    "sigma": "",
}
ADVICE = "A channel map has the column sensor, such as V:3 or I:2-3, and either channel or a, b and c."


@dataclass(frozen=True)
class Tie:
    """One row of a channel map. `sigma` is in volts or amperes, and `place` starts its messages."""

    sensor: str
    channels: tuple[str, ...]
    place: str
    scale: float = math.nan
    sigma: float = math.nan


def read_map(path: File, decimal: str | None = None, encoding: str | None = None) -> list[Tie]:
    """Read a channel map from its CSV file."""
    table = read_records(path, HEADINGS, ["sensor"], ADVICE, encoding)
    if table.others:
        warn(
            f"{table.sheet.path}: ignored {listing(map(repr, table.others))}. A map knows "
            f"{listing(HEADINGS)}."
        )
    spelling, ties = table.spelling(["scale", "sigma"], decimal), []
    for row in table.rows:
        file, sensor = table.name(row, "file").replace("\\", "/"), table.name(row, "sensor")
        filled = [key for key in ("channel", "a", "b", "c") if table.name(row, key)]
        if not sensor or filled not in (["channel"], ["a"], ["a", "b", "c"]):
            raise table.sheet.error(f"the row needs a sensor, and one channel or three. {ADVICE}", row[0])
        names = tuple((f"{file}/" if file else "") + table.name(row, key) for key in filled)
        scale, sigma = (table.number(row, key, spelling) for key in ("scale", "sigma"))
        if scale == 0 or math.isinf(scale):
            raise table.sheet.error("a scale must be finite and not zero.", row[0], "scale")
        if sigma <= 0 or math.isinf(sigma):
            raise table.sheet.error("a sigma must be positive and finite.", row[0], "sigma")
        ties.append(Tie(sensor, names, table.sheet.place(row[0]), scale, sigma))
    return ties


def locate(sensor: str, network: Network) -> tuple[str, str]:
    """("V", bus) or ("I", line) for a label like "V:3", "I:2-3", "V:3#2", or a bare name.

    "I:3" is the current that bus 3 draws, unless a line has that name. A bare bus is its voltage.
    """

    def exists(kind: str, name: str) -> bool:
        try:
            return (network.bus_index if kind == "V" else network.line_index)(name) >= 0
        except DsieError:
            return False

    label = re.fullmatch(r"([VI]) ?: ?(.+)", sensor, re.I)
    kinds, written = (label[1].upper(), label[2]) if label else ("VI", sensor)
    for name in (written, re.sub(r"#\d+$", "", written)):
        found = [(kind, name) for kind in kinds if exists(kind, name)] or [
            (kind, other)
            for kind in kinds
            for other in (network.buses if kind == "V" else _line_spellings(network))
            if loose(other) == loose(name)
        ]
        if len(found) == 1:
            return found[0]
        if found:
            raise DsieError(
                f"{sensor!r} could be {' or '.join(':'.join(f) for f in found)}. Write one of them."
            )
    if kinds == "I":
        for name in (written, re.sub(r"#\d+$", "", written)):
            others = [*(line.name for line in network.open_lines), *network.buses]
            alike = [name] if name in others else [other for other in others if loose(other) == loose(name)]
            if len(alike) == 1:
                return "I", alike[0]
        network.find_line(written)
    raise DsieError(
        f"{sensor!r} is not in the network. A sensor is V: and one of the buses {listing(network.buses)}; "
        f"or I: and one of those buses, or of the lines {listing(network.line_names)}."
    )


def sensor_bus(kind: str, name: str, network: Network) -> int:
    """The bus at whose level a sensor's volts or amperes are, given what `locate` returns."""
    return network.bus_index(name) if kind == "V" else current_place(network, name).bus


def _line_spellings(network: Network) -> set[str]:
    ends = [(line.from_bus, line.to_bus) for line in network.lines]
    return {*network.line_names, *(f"{a}-{b}" for a, b in ends), *(f"{b}-{a}" for a, b in ends)}


def as_ties(channels: Mapping[str, str | Sequence[str]] | File | list[Tie]) -> list[Tie]:
    """A map's rows, from a dict or a path, or as `read_map` gave them."""
    if isinstance(channels, list) and all(isinstance(tie, Tie) for tie in channels):
        return channels
    if not isinstance(channels, Mapping):
        return read_map(channels)  # type: ignore[arg-type]
    return [
        Tie(str(sensor), tuple(map(str, names if np.ndim(names) else [names])), f"Sensor {sensor}")
        for sensor, names in channels.items()
    ]


def check_sensors(ties: Sequence[Tie], network: Network) -> None:
    """Find a misspelt sensor at once, rather than after a long file has been read."""
    for tie in ties:
        with errors_at(tie.place):
            locate(tie.sensor, network)
