"""The project's own CSV layout for a recording. It names its sensors and their sigmas, so it needs no map."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from dsie_teach.grid import Complex, DsieError, Network, Real, Recording, Sensors, errors_at, listing
from dsie_teach.grid.measurement_model import beyond_the_paper, sensor_model

from .channel_map import ADVICE, locate, sensor_bus
from .output import write_table
from .parsing.headers import Header
from .parsing.numbers import find_spelling
from .parsing.options import Options
from .parsing.text import File, Sheet, fold, option, tidy, warn
from .per_unit import Reading, assemble, check_level, joined, typical, voltage_factor, warn_of_zeros
from .phasors import PhasorTable, open_exports, read_table

VERSION = 2
AT_TERMINALS = "with currents at the terminals"


def bases(network: Network, labels: Sequence[str]) -> Real:
    """One per unit in amperes or volts, for each label like "I:1-2" or "V:1", at the level of its bus."""
    if np.ptp(network.bus_kv):
        at = [sensor_bus(*locate(label, network), network) for label in labels]
    else:
        at = [0] * len(labels)
    return np.where([label[0] == "I" for label in labels], network.bus_amperes[at], network.bus_volts[at])


def unit(label: str) -> str:
    """The unit, as it ends a heading, for a label like "I:1-2" or "V:1"."""
    return "[A]" if label[0] == "I" else "[V]"


def _write(
    path: File, network: Network, t: Real, sensors: Sensors, values: Complex, sigmas: Real | None, note: str
) -> None:
    """Write per-unit phasors in the layout, in volts and amperes and with every digit."""
    labels, base = sensors.labels, bases(network, sensors.labels)
    version = VERSION if sensors.at_terminals or beyond_the_paper(network, sensors) else 1
    mark = f"# dsie-teach recording version {version} at {network.frequency_hz:g} Hz"
    top: list[Sequence[object]] = [[f"{mark} {AT_TERMINALS}" if sensors.at_terminals else mark]]
    top += [[f"# {line}"] for line in note.splitlines()]
    top.append(
        ["time_s", *(f"{label} {part} {unit(label)}" for label in labels for part in ("real", "imag"))]
    )
    if sigmas is not None:
        top.append(["sigma", *np.repeat(sigmas * base, 2).tolist()])
    columns = [part for column in (values * base).T for part in (column.real, column.imag)]
    write_table(path, top, [repr(time) for time in t.tolist()], columns)


def write_recording(path: File, network: Network, recording: Recording, note: str = "") -> None:
    """Write a recording as CSV, in volts and amperes, with its sensors' names and sigmas.

    The file has no place for a calibrated recording's `gain_errors`, and a warning says so.

    Parameters
    ----------
    path : str or path-like
        The file to write. One that exists is replaced.
    network : Network
        The network, whose bases turn per unit into volts and amperes.
    recording : Recording
        The readings.
    note : str
        Text for a comment at the top of the file.
    """
    if not isinstance(network, Network) or not isinstance(recording, Recording):
        raise DsieError("write_recording takes the path, then the network, then the recording.")
    sensors = recording.sensors
    sensor_model(network, sensors)  # or it raises an error
    if sensors.gain_errors:
        warn(
            f"{path} will not hold the errors of the calibrated gains, so estimates from it will "
            "claim too small a sigma. Save the raw recording, and the calibration with write_calibration."
        )
    _write(path, network, recording.t, sensors, recording.readings, sensors.sigmas, note)


def write_truth(
    path: File, network: Network, t: Real, currents: Complex, voltages: Complex, note: str
) -> None:
    """Write every line's current and every bus's voltage in the same layout, without sigmas."""
    everywhere = Sensors(network.line_names, network.buses)
    _write(path, network, t, everywhere, np.hstack([currents, voltages]), None, note)


def stated_frequency(sheet: Sheet) -> float | None:
    """The nominal frequency in a recording's first line. A version from the future is refused."""
    for line, cells in sheet.head:
        if mark := re.search(
            r"dsie-teach recording version (\d+)(?: at ([\d.]+) Hz)?", " ".join(cells), re.I
        ):
            if int(mark[1]) > VERSION:
                raise sheet.error(f"it is of version {mark[1]}, from a later dsie-teach. Upgrade.", line)
            return float(mark[2]) if mark[2] else None
    return None


def _at_terminals(sheets: Sequence[Sheet]) -> bool:
    """Whether the first lines say that the currents are read at the terminals. All must say the same."""
    mark = f"recording version .* {AT_TERMINALS}"
    said = [any(re.search(mark, " ".join(cells), re.I) for _, cells in sheet.head) for sheet in sheets]
    if any(said) and not all(said):
        raise sheets[said.index(False)].error(
            f"its currents are not marked as read at the terminals, but those of "
            f"{sheets[said.index(True)].path} are. If they all are, pass {option('at_terminals', True)}."
        )
    return any(said)


def _sigmas(sheet: Sheet, header: Header, decimal: str | None) -> dict[str, float]:
    """The row marked sigma, by channel, in volts and amperes."""
    for line, cells in header.below:
        if any(fold(cell) == "sigma" for cell in cells):
            cells = cells + [""] * len(header.cells)
            given = [(line, tidy(header.cells[a.column]), cells[a.column]) for a, _ in header.phasors]
            data = [(n, "", cell) for n, row in sheet.head if n > line for cell in row]
            spelling, sigmas = find_spelling(sheet, given + data, decimal), {}
            for (first, _), (_, heading, cell) in zip(header.phasors, given, strict=True):
                sigma = spelling.column(sheet, [cell], [line], heading)[0]
                if not 0 < sigma < np.inf:
                    raise sheet.error(f"the sigma is {tidy(cell)!r}, but must be positive.", line, heading)
                sigmas[first.name] = sigma * (first.unit[1] if first.unit else 1)
            return sigmas
    return {}


def _check_layout(sheet: Sheet, header: Header, network: Network) -> None:
    names = [first.name for first, _ in header.phasors]
    if not all(re.match("[VI] ?:", name, re.I) for name in names):
        raise sheet.error(
            f"its channels ({listing(names, 40)}) are not named like V:3 and I:2-3, so it needs a channel "
            f"map: pass --map, or use read_phasors and to_recording. {ADVICE}"
        )
    if (hz := stated_frequency(sheet)) and abs(hz - network.frequency_hz) > 1e-3:
        problem = f"it was recorded at {hz:g} Hz, but the network is at {network.frequency_hz:g} Hz."
        raise sheet.error(f"{problem} Pass {option('frequency_hz', hz)}.")
    paired = {half.column for pair in header.phasors for half in pair}
    for i, heading in enumerate(map(tidy, header.cells)):
        if i not in paired and re.match(r"[VI] ?:.* (real|imag|mag|ang)", heading, re.I):
            raise sheet.error("the other part of this phasor has no column.", header.line, heading)


def _check_levels(levels: list[tuple[float, str, str]], network: Network, units_sure: bool) -> None:
    """Check the middle voltage. Another may be faulty on purpose, but not by the factor of a wrong unit."""
    middle, origin, bus = sorted(levels)[len(levels) // 2]
    check_level(middle, network, bus, origin, units_sure)
    for volts, origin, _ in levels:
        ratio = max(volts / middle, middle / volts)
        if any(abs(ratio / factor - 1) < 0.05 for factor in (3**0.5, 1000, 1000 * 3**0.5, 1000 / 3**0.5)):
            raise DsieError(
                f"{origin} reads about {volts:.4g} V, but other voltages read {middle:.4g} V. Write them all "
                "line-to-neutral with their unit in the heading, or pass --map with a scale for this one."
            )


def read_layout(
    paths: File | Iterable[File],
    network: Network,
    options: Options,
    span: str = "all",
    voltage_scale: float = 1.0,
    line_to_line: str | None = None,
    at_terminals: bool = False,
) -> tuple[Recording, PhasorTable]:
    """`read_recording`, and the table that it was made from."""
    factor = voltage_factor(voltage_scale, line_to_line)
    opened, sigmas = open_exports(paths, options, quiet=True), {}
    for sheet, header in opened:
        _check_layout(sheet, header, network)
        sigmas[str(sheet.path)] = _sigmas(sheet, header, options.decimal)
    table = read_table(opened, options, span)
    found: dict[str, list[Reading]] = {"I": [], "V": []}
    levels, earlier = dict[float, list[tuple[float, str, str]]](), dict[tuple[str, float | None], int]()
    for key, source in table.sources.items():
        origin = f"{source.file}, column {source.column!r}"
        with errors_at(origin):
            kind, name = locate(source.name, network)
        if source.unit not in ("", unit(kind)[1]):
            raise DsieError(f"{origin} is in {source.unit}, but must be in {unit(kind)[1]}.")
        values, stated = table.channels[key], sigmas[source.file].get(source.name)
        sigma = stated or np.nan
        if kind == "V":
            warn_of_zeros(values, origin)
            values, sigma = values if factor == 1 else values * factor, sigma * abs(factor)
            if (volts := typical(values)) > 0:
                levels.setdefault(network.bus_kv[network.bus_index(name)], []).append((volts, origin, name))
        at = earlier.setdefault((source.name, stated), len(found[kind]))
        if at < len(found[kind]) and (both := joined([found[kind][at].values, values])) is not None:
            found[kind][at] = Reading(name, both, sigma)  # the same sensor, in a file of another time
        else:
            found[kind].append(Reading(name, values, sigma))
    for level in levels.values():
        we_wrote = all(stated_frequency(sheet) for sheet, _ in opened)
        _check_levels(level, network, units_sure=we_wrote and factor == 1)
    with_currents = [sheet for sheet, header in opened if any(a.name[0] in "Ii" for a, _ in header.phasors)]
    at_terminals = at_terminals or _at_terminals(with_currents)
    return assemble(table.t, network, found, at_terminals=at_terminals), table


def read_recording(paths: File | Iterable[File], network: Network, **options: Any) -> Recording:
    """Read what `write_recording` or `dsie-teach simulate` wrote, per unit on the network's bases.

    A file that a spreadsheet has saved again reads the same.

    Parameters
    ----------
    paths : str, path-like or a list of them
        The file, or several that follow one another in time or hold different sensors.
    network : Network
        The network on which the readings were taken.
    **options : dict
        The options of `read_phasors`, and `voltage_scale`, `line_to_line` and `at_terminals` as in
        `to_recording`. A file may state the last itself.

    Returns
    -------
    Recording
        The readings per unit, with the file's sensors and sigmas.
    """
    if not isinstance(network, Network):
        raise DsieError("read_recording takes the path, then the network.")
    names = "span", "voltage_scale", "line_to_line", "at_terminals"
    own = {name: options.pop(name) for name in names if name in options}
    return read_layout(paths, network, Options(**options), **own)[0]
