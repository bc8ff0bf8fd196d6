"""The branches of a MATPOWER case file, as lines and transformers."""

import math
import re
from collections import Counter
from pathlib import Path
from typing import Any

from dsie_teach.grid import DsieError, Line, listing
from dsie_teach.grid.validation import positive

from .parsing.matlab import matrix, statements, value
from .parsing.text import decode_text, option, warn

COLUMNS = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT",
}
"""MATPOWER's names for the columns of its two tables, in order."""
USED = {"bus": {1, 2, 10}, "branch": {1, 2, 3, 4, 5, 9, 10, 11}}
"""The columns that the network depends on, counted from 1."""
ISOLATED = 4  # the type of a bus that is out of service

_HARMLESS = re.compile(
    r"(define_constants|else\w*|case|otherwise|catch|clc|disp|fprintf)\b|\[.*\]\s*=\s*idx_\w+$"
)
_NOT_RUN = "it may change the network, and a file's code is never run"


def _change(table: str, target: str, source: str, known: dict[str, Any]) -> None:
    """Take in a change to part of a table, if it converts from ohms or leaves the lines alone."""
    part = re.fullmatch(r"[\w.]+\s*\(((?:[^(),]|\(.*\))*),\s*\[?([\w:, ]+)\]?\s*\)", target)
    if not part or part[2].strip() == ":" or not source.strip("[ ]"):
        raise ValueError(_NOT_RUN)
    columns: set[int] = set()
    for name in re.sub(" *: *", ":", part[2]).replace(",", " ").split():
        first, _, last = name.partition(":")
        columns.update(range(int(value(first, known)), min(int(value(last or first, known)), 99) + 1))
    if not columns & USED[table]:
        return
    same = r"[\s,]*".join(map(re.escape, re.findall(r"\w+|[^\s,]", target)))
    if table == "branch" and part[1].strip() == ":" and columns <= {3, 4}:
        one, two = (value(re.sub(same, ohms, source), known) for ohms in ("1", "2"))
        per_ohm = [known["mpc.baseMVA"] / bus[9] ** 2 for bus in known["mpc.bus"] if bus[9]]
        if math.isclose(two, 2 * one) and any(math.isclose(one, pu, rel_tol=0.01) for pu in per_ohm):
            for row in known["mpc.branch"]:
                row[:] = [cell * one if column in columns else cell for column, cell in enumerate(row, 1)]
            return
    raise ValueError(_NOT_RUN)


def _assign(statement: str, known: dict[str, Any], conditional: bool) -> None:
    """Take in one statement. Raise ValueError if it may change the network in a way that is not known."""
    sides = [side.strip() for side in re.split(r"(?<![=<>~!])=(?!=)", statement, maxsplit=1)]
    if len(sides) == 1 or sides[0].count("(") != sides[0].count(")"):  # a script, or a call such as eval
        raise ValueError(_NOT_RUN)
    target, source = sides
    if re.search(r"\bmpc\b(?!\.\w)", target) and source not in ("struct", "struct()"):
        raise ValueError(_NOT_RUN)
    if field := re.match(r"(?:\[.*)?mpc\.(baseMVA|bus|branch)\b", target):
        if conditional or (target != f"mpc.{field[1]}" and field[1] == "baseMVA"):
            raise ValueError(_NOT_RUN)
        if target != f"mpc.{field[1]}":
            return _change(field[1], target, source, known)
        known[target] = value(source, known) if field[1] == "baseMVA" else matrix(source, known)
        if field[1] in USED and min(map(len, known[target]), default=0) < max(USED[field[1]]):
            raise ValueError(f"the table needs at least {max(USED[field[1]])} columns")
    elif not target.startswith("mpc"):
        try:
            known[target] = math.nan if conditional or len(source) > 200 else value(source, known)
        except ValueError:
            known[target] = math.nan
        if not target.isidentifier():  # such as Vbase(1) or [Vbase, Sbase]
            known.update(dict.fromkeys(re.findall(r"\w+", target.partition("(")[0]), math.nan))


def _case(path: Path) -> dict[str, Any]:
    """The file's variables by name, with the impedances of "mpc.branch" per unit."""
    text = decode_text(path.read_bytes()).replace("\0", "").replace("\x1a", "")
    if not re.search(r"\bmpc\.", text):  # version 1 of the format has plain variables
        text = re.sub(r"\b(baseMVA|bus|branch)\b", r"mpc.\1", text)
    known: dict[str, Any] = {name: i for names in COLUMNS.values() for i, name in enumerate(names.split(), 1)}
    depth = 0
    for line, statement in statements(text):
        if re.match(r"function\b|return$", statement) and not depth:
            if "mpc.branch" in known:
                break
        elif re.match(r"(if|for|while|switch|try)\b", statement):
            depth += 1
        elif re.fullmatch("end(if|for|while|switch|function)?", statement):
            depth = max(depth - 1, 0)
        elif not _HARMLESS.match(statement):
            try:
                _assign(statement, known, depth > 0)
            except (ValueError, KeyError) as error:
                reason = f"{error} is not set before it" if isinstance(error, KeyError) else error
                raise DsieError(
                    f"{path}, line {line}: cannot read {statement.splitlines()[0][:100]!r}, because "
                    f"{reason}. Write the values into the tables, or save the case again with savecase."
                ) from None
    if absent := [name for name in ("mpc.baseMVA", "mpc.bus", "mpc.branch") if name not in known]:
        raise DsieError(f"{path} looks like a MATPOWER case, but does not set {listing(absent)}.")
    return known


def _level(path: Path, stated: set[float], base_kv: float | None) -> float:
    """The network's base: the level that `base_kv` names, or else the highest."""
    if 0 in stated and base_kv is None:
        raise DsieError(f"{path} has buses with a baseKV of 0. Give theirs, as in {option('base_kv', 138)}.")
    found = [kv for kv in stated if base_kv is None or math.isclose(kv, base_kv, rel_tol=1e-3)]
    if base_kv is not None and not found and 0 not in stated:
        levels = listing(f"{kv:g} kV" for kv in sorted(stated))
        raise DsieError(f"{path} has its buses at {levels}. Leave out {option('base_kv', base_kv)}.")
    return max(found, default=base_kv or 0.0)


def read_case(path: Path, base_kv: float | None) -> tuple[list[Line], float]:
    """The branches in service, and the network's base in kV."""
    case = _case(path)
    level = _level(path, {bus[9] for bus in case["mpc.bus"]}, base_kv)
    kv = {bus[0]: bus[9] or level for bus in case["mpc.bus"]}
    isolated = {bus[0] for bus in case["mpc.bus"] if bus[1] == ISOLATED}
    rows = {i: row for i, row in enumerate(case["mpc.branch"], 1) if row[10] and not isolated & {*row[:2]}}
    between, lines = Counter(frozenset(row[:2]) for row in rows.values()), []
    for number, (start, end, r, x, b, _, _, _, ratio, shift, *_) in rows.items():
        name = f"{start:.0f}-{end:.0f}" + (f"/{number}" if between[frozenset((start, end))] > 1 else "")
        try:
            if not {start, end} <= kv.keys():
                raise DsieError(f"{name} ends at a bus that mpc.bus does not have.")
            # MATPOWER has the impedance behind the tap, and a Line has it in front.
            tap, same_level = ratio or 1.0, kv[start] == kv[end]
            ohm = (tap * kv[start]) ** 2 / positive("baseMVA", case["mpc.baseMVA"])
            more: dict[str, Any] = {"tap": tap, "shift_deg": shift, "to_kv": None if same_level else kv[end]}
            more["from_kv"] = None if same_level and kv[start] == level else kv[start]
            lines.append(Line(f"{start:.0f}", f"{end:.0f}", r * ohm, x * ohm, 1e6 * b / ohm, name, **more))
        except (DsieError, ArithmeticError) as error:
            raise DsieError(f"{path}, row {number} of mpc.branch: {error}") from None
    if alone := sorted(kv.keys() - {bus for pair in between for bus in pair}):
        warn(f"{path}: left out buses with no branch in service: {listing(f'{bus:.0f}' for bus in alone)}.")
    return lines, level
