"""A network from a pandapower net. Only the net's tables are read, so pandapower is never imported."""

from __future__ import annotations

import math
import os
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any, NamedTuple

from dsie_teach.grid import DsieError, Line, Network, errors_at, listing
from dsie_teach.grid.validation import positive

from .lines import islands
from .pandapower_branches import as_impedance, as_line, as_transformer, cell, impedance_fault
from .parsing.other_formats import refuse_foreign
from .parsing.text import warn

OTHER_BRANCHES = ("trafo", "trafo3w", "tcsc", "dcline", "line_dc")
LOW_VOLTAGE_MVA = 0.1
IGNORED_TEMPERATURE = "ignored the temperature, which consider_line_temperature=True would use, of lines"

Notes = dict[str, list[object]]


class _Branch(NamedTuple):
    """A row of the `table` "line", "trafo" or "impedance". If open at one end, it starts at the other."""

    table: str
    row: Any
    ends: tuple[int, int]
    hanging: bool
    turned: bool


def _joined_buses(net: Any, live: set[int]) -> dict[int, int]:
    """For each bus, the lowest index among those that closed switches join it to."""
    from scipy.cluster.hierarchy import DisjointSet

    groups = DisjointSet(sorted(live))
    for switch in net.switch.itertuples():
        if switch.et == "b" and switch.closed and {switch.bus, switch.element} <= live:
            groups.merge(int(switch.bus), int(switch.element))
    lowest = {}
    for group in groups.subsets():
        lowest.update(dict.fromkeys(group, min(group)))
    return lowest


def _level(levels: set[float], base_kv: float | None) -> float:
    if not levels:
        raise DsieError("The pandapower net has no line in service.")
    found = [kv for kv in levels if base_kv is None or math.isclose(kv, positive("base_kv", base_kv))]
    if len(found) != 1:
        raise DsieError(
            f"The pandapower net has lines at {listing(f'{kv:g} kV' for kv in sorted(levels))}, and a "
            "network is one voltage level. Choose one of them with base_kv=, or all with transformers=True."
        )
    return found[0]


def _branches(
    net: Any, kv: dict[int, float], joined: dict[int, int], whole: bool, notes: Notes
) -> list[_Branch]:
    """The lines that carry current. For the `whole` net, also transformers and what is open at one end."""
    opened = {
        (switch.et, switch.element, switch.bus) for switch in net.switch.itertuples() if not switch.closed
    }
    branches = []
    for table in ("line", "trafo", "impedance") if whole else ("line", "impedance"):
        for row in net[table].itertuples() if table in net else ():
            buses = (row.hv_bus, row.lv_bus) if table == "trafo" else (row.from_bus, row.to_bus)
            if not set(buses) <= kv.keys():
                raise DsieError(f"pandapower {table} {row.Index} ends at a bus that the net does not have.")
            live = [bus in joined for bus in buses]
            fed = [bus in joined and (table[0], row.Index, bus) not in opened for bus in buses]
            hanging = whole and sum(fed) == 1 and (all(live) or table == "line")
            start, end = (joined.get(bus, int(bus)) for bus in buses)
            if not row.in_service or not (all(live) or hanging):
                notes[f"left out {table}s that are out of service, or whose bus is"].append(row.Index)
            elif not (all(fed) or hanging):
                notes[f"left out {table}s with an open switch"].append(row.Index)
            elif start == end:
                notes[f"left out {table}s that closed switches bypass"].append(row.Index)
            elif table == "impedance" and (fault := impedance_fault(row)):
                notes[f"left out impedances {fault}"].append(row.Index)
            elif table == "impedance" and not whole and kv[buses[0]] != kv[buses[1]]:
                notes["left out impedances that join two voltage levels"].append(row.Index)
            elif table == "line" and not math.isclose(kv[buses[0]], kv[buses[1]]):
                raise DsieError(
                    f"pandapower line {row.Index} joins two voltage levels. Correct its buses' vn_kv."
                )
            else:
                ends = (start, end) if fed[0] else (end, start)
                branches.append(_Branch(table, row, ends, hanging, not fed[0]))
    reached = {bus for branch in branches if not branch.hanging for bus in branch.ends}
    return [branch for branch in branches if branch.ends[0] in reached]


def _lines(
    net: Any,
    branches: list[_Branch],
    kv: dict[int, float],
    level: float,
    whole: bool,
    heated: bool | None,
    notes: Notes,
) -> list[Line]:
    between, lines = Counter(frozenset(branch.ends) for branch in branches), []
    without_impedances = Counter(frozenset(b.ends) for b in branches if b.table != "impedance")
    for table, row, (start, end), _, turned in branches:
        parallel = (between if table == "impedance" else without_impedances)[frozenset((start, end))] > 1
        index = f"/{'' if table == 'line' else table[0]}{row.Index}" if parallel else ""
        name, g_us = f"{start}-{end}{index}", cell(row, "g_us_per_km")
        more: dict[str, Any] = {"from_kv": None if kv[start] == level else kv[start]}
        with errors_at(f"pandapower {table} {row.Index}"):
            if table == "trafo":
                lines.append(as_transformer(row, (start, end), name, (kv[start], kv[end]), turned))
            elif table == "impedance":
                more = more if kv[start] == kv[end] else {"from_kv": kv[start], "to_kv": kv[end]}
                lines.append(as_impedance(row, (start, end), name, kv[start], **more))
            else:
                more["g_us"] = g_us * row.length_km * row.parallel if whole else 0.0
                lines.append(as_line(row, (start, end), name, net.f_hz, bool(heated), **more))
        if heated is None and cell(row, "temperature_degree_celsius", 20) != 20:
            notes[IGNORED_TEMPERATURE].append(row.Index)
        if g_us > 0 and not whole:
            notes["left out the shunt conductance of lines"].append(row.Index)
        if {cell(row, f"leakage_{part}_ratio_hv", 0.5) for part in ("resistance", "reactance")} != {0.5}:
            notes["split the impedance evenly between the windings of trafos"].append(row.Index)
    return lines


def _warn_of_base(branches: list[_Branch], kv: dict[int, float], base_mva: float) -> None:
    """Sigmas are per unit, so a base that suits a grid makes them coarse on a street's cables."""
    lines = [branch for branch in branches if branch.table == "line"]
    if not (low := [line for line in lines if kv[line.ends[0]] < 1]) or base_mva <= LOW_VOLTAGE_MVA:
        return
    level = min(kv[line.ends[0]] for line in low)
    base_ka = base_mva / math.sqrt(3) / level
    if len(low) == len(lines) or base_ka > max(cell(line.row, "max_i_ka") for line in low):
        warn(
            f"from_pandapower took the net's base of {base_mva:g} MVA. At {level:g} kV one per unit is then "
            f"{1e3 * base_ka:.0f} A, and the default sigma {0.5 * base_ka:.2g} A. Below 1 kV, "
            f"base_mva={LOW_VOLTAGE_MVA} is more usual."
        )


def _refuse_file(path: Path) -> None:
    if os.path.isfile(path):
        refuse_foreign(path)
    raise DsieError(
        f"Expected a pandapower net, but was given the name {str(path)!r}. Load the net first, with "
        "pandapower.from_json. A table of lines or a MATPOWER case is read by read_lines."
    )


def from_pandapower(
    net: Any,
    base_kv: float | None = None,
    base_mva: float | None = None,
    *,
    transformers: bool = False,
    consider_line_temperature: bool | None = None,
) -> Network:
    """Make a network of the lines, impedances and, if asked, transformers of a pandapower net.

    Buses are named by their pandapower index. Those that closed switches join become one, under the lowest
    index. Lines that share both buses are named like "3-4/7", where 7 is the line's index, transformers like
    "3-4/t7" and impedances like "3-4/i7". An `InputWarning` names whatever is left out. Loads, generators and
    shunts are not needed, because the estimators treat voltages as unknown inputs.

    Parameters
    ----------
    net : pandapowerNet
        The net. It is not changed.
    base_kv : float, optional
        The voltage level to take, in kV, if the net has several. With `transformers` it is only the
        network's base, and defaults to the highest level.
    base_mva : float, optional
        The power that is one per unit, in MVA. It defaults to the net's own.
    transformers : bool
        Take every voltage level. A two-winding transformer is then one of the lines, from its high side,
        and a line that is open at one end is one of the `open_lines`.
    consider_line_temperature : bool, optional
        Whether a line's resistance is taken at its stored temperature, as in pandapower's `runpp`. By default
        the net's `user_pf_options` decide. If they do not, temperatures are ignored, with a warning.

    Returns
    -------
    Network
        The branches in service: lines, then transformers, then impedances.
    """
    if isinstance(net, str | os.PathLike):
        _refuse_file(Path(net).expanduser())
    if not all(hasattr(net, table) for table in ("bus", "line", "switch", "f_hz", "sn_mva")):
        raise DsieError(f"Expected a pandapower net, but was given a {type(net).__name__}.")
    kv = {int(bus): float(value) for bus, value in net.bus.vn_kv.items()}
    joined = _joined_buses(net, {int(bus) for bus, in_service in net.bus.in_service.items() if in_service})
    notes: Notes = defaultdict(list)
    branches = _branches(net, kv, joined, transformers, notes)
    deciding = [branch for branch in branches if transformers or branch.table == "line"] or branches
    levels = {kv[bus] for branch in deciding for bus in branch.ends}
    level = _level(levels, max(levels, default=None) if transformers and base_kv is None else base_kv)
    if not transformers:
        for branch in branches:
            if kv[branch.ends[0]] != level:
                notes[f"left out {branch.table}s at other voltages"].append(branch.row.Index)
        branches = [branch for branch in branches if kv[branch.ends[0]] == level]
    if consider_line_temperature is None:
        consider_line_temperature = net.get("user_pf_options", {}).get("consider_line_temperature")
    lines = _lines(net, branches, kv, level, transformers, consider_line_temperature, notes)
    closed = [line for line, branch in zip(lines, branches, strict=True) if not branch.hanging]
    hanging = [line for line, branch in zip(lines, branches, strict=True) if branch.hanging]
    network = Network(closed, level, net.sn_mva if base_mva is None else base_mva, net.f_hz, hanging)

    used = {int(bus) for bus in network.buses}
    for table in OTHER_BRANCHES[bool(transformers) :]:
        notes[f"left out {table}"] = list(net[table].index) if table in net else []
    notes["left out buses"] = [bus for bus in kv if joined.get(bus) not in used]
    notes["joined buses across closed switches"] = [
        f"{bus} into {lowest}" for bus, lowest in sorted(joined.items()) if bus != lowest and lowest in used
    ]
    notes["left out the impedance of closed switches"] = [
        switch.Index
        for switch in net.switch.itertuples()
        if switch.et == "b" and switch.closed and switch.z_ohm > 0 and joined.get(switch.bus) in used
    ]
    notes["kept lines that form islands, each of which needs a voltage sensor"] = [*islands(network)]
    if told := [f"{what}: {listing(which, 50)}" for what, which in notes.items() if which]:
        warn("from_pandapower " + "; ".join(told) + ".")
    if base_mva is None:
        _warn_of_base(branches, kv, network.base_mva)
    return network
