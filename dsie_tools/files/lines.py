"""A network as a CSV table of its lines. `read_lines` also takes a MATPOWER case."""

from __future__ import annotations

import math
import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from dsie_teach.grid import DsieError, Line, Network, errors_at, listing
from dsie_teach.grid.validation import check_choice, positive

from .matpower import read_case
from .output import as_text, write_table
from .parsing.other_formats import is_matpower
from .parsing.tables import Record, Records, read_records
from .parsing.text import File, fold, option, tidy, warn

HEADINGS = {
    "from_bus": "from bus_from from_node fbus",
    "to_bus": "to bus_to to_node tbus",
    "r_ohm": "r_ohms resistance_ohm resistance_ohms r_from_ohm",
    "x_ohm": "x_ohms reactance_ohm reactance_ohms x_from_ohm",
    "b_us": "susceptance_us",
    "name": "line_name",
    "in_service": "",
    "g_us": "conductance_us",
    "from_kv": "",
    "to_kv": "",
    "tap_ratio": "",
    "shift_deg": "shift_degree shift_degrees",
    "open_at": "",
}
VERSION = 2
MORE = {"g_us": "g_us", "from_kv": "from_kv", "to_kv": "to_kv", "tap_ratio": "tap", "shift_deg": "shift_deg"}
"""The numbers that version 2 adds, and the field of `Line` that each fills."""
UNITS = {
    "r_ohm": ("ohm", "ohms"),
    "x_ohm": ("ohm", "ohms"),
    "b_us": ("us",),
    "g_us": ("us",),
    "from_kv": ("kv",),
    "to_kv": ("kv",),
}
ADVICE = "A table of lines has the columns from_bus, to_bus, r_ohm and x_ohm, in ohms for the whole line."
IN_SERVICE = dict.fromkeys(["", "1", "true", "yes"], True) | dict.fromkeys(["0", "false", "no"], False)


def _rows_of_lines(table: Records) -> list[Record]:
    """The rows without one of units at the top, one of totals at the bottom, and lines out of service."""
    rows = list(table.rows)
    line, first = rows[0]
    no_numbers = not any(re.search(r"\d", first.get(key, "")) for key in UNITS)
    like_units = re.search("ohm|^pu$", fold(first["r_ohm"])) or not fold(first["from_bus"] + first["to_bus"])
    if no_numbers and like_units:
        for key, units in UNITS.items():
            if fold(first.get(key, "")) not in ("", *units):
                raise table.sheet.error(f"the unit {tidy(first[key])!r} contradicts the heading.", line, key)
        rows.pop(0)
    if len(rows) > 1 and any(fold(cell) in ("total", "totals", "sum") for cell in rows[-1][1].values()):
        buses = {tidy(row[key]) for _, row in rows[:-1] for key in ("from_bus", "to_bus")}
        if not buses & {tidy(rows[-1][1][key]) for key in ("from_bus", "to_bus")}:
            rows.pop()
    for line, row in rows:
        if fold(row.get("in_service", "")) not in IN_SERVICE:
            raise table.sheet.error(f"{tidy(row['in_service'])!r} is not true or false.", line, "in_service")
    rows = [row for row in rows if IN_SERVICE[fold(row[1].get("in_service", ""))]]
    if not rows:
        raise table.sheet.error(f"it has no line in service. {ADVICE}")
    return rows


def _bus_names(table: Records) -> list[list[str]]:
    """Each row's two buses. Where all are whole numbers, the 7.0 that a program wrote means bus 7."""
    ends = [[table.name(row, key) for key in ("from_bus", "to_bus")] for row in table.rows]
    for row, pair in zip(table.rows, ends, strict=True):
        if not all(pair):
            column = "to_bus" if pair[0] else "from_bus"
            raise table.sheet.error("the cell is empty. A line needs both its buses.", row[0], column)
    names = {bus for pair in ends for bus in pair}
    if all(re.fullmatch(r"\d+([.,]0+|[.,]\d+[eE]\+\d\d)?", bus) for bus in names):
        values = {bus: float(bus.replace(",", ".")) for bus in names if not bus.isdigit()}
        if all(value.is_integer() for value in values.values()):
            return [[f"{values[bus]:.0f}" if bus in values else bus for bus in pair] for pair in ends]
    alike: dict[str, str] = {}
    for bus in sorted(names):
        if (other := alike.setdefault(bus.casefold().replace(" ", ""), bus)) != bus:
            warn(
                f"{table.sheet.path}: {other!r} and {bus!r} are read as two buses. If they are one, spell "
                "it one way."
            )
    return ends


def islands(network: Network) -> list[str]:
    """The lines that are cut off from the network's largest part."""
    parts = network.parts()
    cut_off = parts[network.ends[:, 0]] != np.bincount(parts).argmax()
    return [network.line_names[i] for i in np.flatnonzero(cut_off)]


def _read_table(
    path: File, decimal: str | None, encoding: str | None
) -> tuple[list[Line], list[Line], dict[str, int]]:
    """A table's lines, its open lines, and the row of each by name."""
    table = read_records(path, HEADINGS, ["from_bus", "to_bus", "r_ohm", "x_ohm"], ADVICE, encoding)
    for line, cells in table.sheet.head:
        if (mark := re.search(r"dsie-teach lines version (\d+)", " ".join(cells))) and int(mark[1]) > VERSION:
            raise table.sheet.error(f"it is of version {mark[1]}, from a later dsie-teach. Upgrade.", line)
    table = replace(table, rows=_rows_of_lines(table))
    for heading in table.others:
        if re.fullmatch("b|bs|bms|bpu|busperkm|susceptance|parallel|tap|tappos|ratio|shift", fold(heading)):
            warn(
                f"{table.sheet.path}: the column {heading!r} is ignored. The table knows {listing(HEADINGS)}."
            )
    spelling = table.spelling([*UNITS | MORE], decimal)
    lines, open_lines, first_row = list[Line](), list[Line](), dict[str, int]()
    for row, (start, end) in zip(table.rows, _bus_names(table), strict=True):
        name = table.name(row, "name") or f"{start}-{end}"
        r, x, b = (table.number(row, key, spelling) for key in ("r_ohm", "x_ohm", "b_us"))
        numbers = {field: table.number(row, key, spelling) for key, field in MORE.items()}
        more = {field: value for field, value in numbers.items() if not math.isnan(value)}
        if math.isnan(r) or math.isnan(x):
            problem = f"line {name} has no value here. Fill it in."
            raise table.sheet.error(problem, row[0], "r_ohm" if math.isnan(r) else "x_ohm")
        if first_row.setdefault(name, row[0]) != row[0]:
            problem = f"line {name} is already in row {first_row[name]}."
            advice = "Remove the repeat, or give parallel lines their own names in a column headed name."
            raise table.sheet.error(f"{problem} {advice}", row[0])
        if not 0.5 <= more.get("tap", 1) <= 2:
            problem = "this is the turns ratio over that of the buses' rated voltages, so it is near 1."
            raise table.sheet.error(problem, row[0], "tap_ratio")
        open_at = table.name(row, "open_at")
        if end.isdigit():
            open_at = re.sub(r"^(\d+)[.,]0+$", r"\1", open_at)
        if open_at not in ("", end):
            problem = f"line {name} can be open only at its to_bus, {end}. Name the live bus in from_bus."
            raise table.sheet.error(problem, row[0], "open_at")
        with errors_at(table.sheet.place(row[0])):
            made = Line(start, end, r, x, 0.0 if math.isnan(b) else b, name, **more)
        (open_lines if open_at else lines).append(made)
    return lines, open_lines, first_row


def read_lines(
    path: File,
    base_kv: float | None = None,
    base_mva: float = 10.0,
    frequency_hz: float = 60.0,
    *,
    allow_islands: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Network:
    """Read a network from a CSV table of its lines, or from a MATPOWER case file.

    A table has the columns from_bus, to_bus, r_ohm and x_ohm. The columns name, b_us, g_us, in_service and
    open_at are optional, and so are a transformer's from_kv, to_kv, tap_ratio and shift_deg. Others are
    ignored. A MATPOWER case keeps its own bus numbers, and its code is never run.

    Parameters
    ----------
    path : str or path-like
        The file.
    base_kv : float, optional
        The nominal line-to-line voltage, in kV. A table needs it, and so does a case with no baseKV. If a
        case has several levels, it chooses one as the network's base, by default the highest.
    base_mva : float
        The three-phase power that is one per unit, in MVA. It need not be the case's own.
    frequency_hz : float
        The nominal frequency, at which the reactances are given.
    allow_islands : bool
        Accept a network in several parts. By default that is an error, since most often a bus is misspelt.
    decimal : {".", ","}, optional
        A table's decimal mark, where its numbers leave that open.
    encoding : str, optional
        A table's code page, such as "cp1251", if it is not Unicode.

    Returns
    -------
    Network
        The lines and transformers in service, in the file's order.
    """
    check_choice("decimal", decimal, (".", ","), optional=True)
    base_kv = None if base_kv is None else positive("base_kv", base_kv)
    bases = positive("base_mva", base_mva), positive("frequency_hz", frequency_hz)
    if isinstance(path, str | os.PathLike) and is_matpower(case := Path(path).expanduser()):
        (lines, base_kv), open_lines, rows = read_case(case, base_kv), list[Line](), dict[str, int]()
    else:
        lines, open_lines, rows = _read_table(path, decimal, encoding)
    if base_kv is None:
        raise DsieError(f"{path} needs the nominal line-to-line voltage, as in {option('base_kv', 13.2)}.")
    with errors_at(path):
        network = Network(lines, base_kv, *bases, open_lines)
    if not allow_islands and (cut_off := islands(network)):
        place = f"{path}, row {rows[cut_off[0]]}" if rows else path
        raise DsieError(
            f"{place}: these lines form an island, cut off from the rest: {listing(cut_off)}. Look for a "
            f"misspelt bus or a missing line. If the island is meant, pass {option('allow_islands', True)}."
        )
    return network


def write_lines(path: File, network: Network) -> None:
    """Write the table that `read_lines` reads. It does not hold the bases or the frequency.

    Plain lines are written as version 1. Version 2 heads the impedance otherwise, so that a reader of
    version 1 refuses it, and does not take a transformer for a line.

    Parameters
    ----------
    path : str or path-like
        The CSV file to write. One that exists is replaced.
    network : Network
        The network whose lines are written, in ohms and microsiemens.
    """
    lines = network.lines + network.open_lines
    rows: list[list[object]] = [
        [*map(as_text, (line.name, line.from_bus, line.to_bus)), line.r_ohm, line.x_ohm, line.b_us]
        for line in lines
    ]
    more = [[getattr(line, field) for field in MORE.values()] for line in lines]
    if not network.open_lines and all(values == [0, None, None, 1, 0] for values in more):
        write_table(path, [["name", "from_bus", "to_bus", "r_ohm", "x_ohm", "b_us"], *rows])
        return
    for i, (row, values) in enumerate(zip(rows, more, strict=True)):
        row += ["" if value is None else value for value in values]
        row.append(row[2] if i >= len(network.lines) else "")
    headings = ["name", "from_bus", "to_bus", "r_from_ohm", "x_from_ohm", "b_us", *MORE, "open_at"]
    write_table(path, [[f"# dsie-teach lines version {VERSION}"], headings, *rows])
