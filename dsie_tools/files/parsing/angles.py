"""Degrees or radians, for columns whose heading does not say."""

import re
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from dsie_teach.grid.arrays import Real

from .headers import Half, Header
from .text import Sheet, option, tidy, warn

TURN = {"degrees": 360.0, "radians": 2 * np.pi}


def _three_phases(angles: Mapping[str, Real], turn: float) -> bool:
    """Whether three columns whose names differ by a, b and c lie a third of a turn apart."""
    groups: dict[tuple[str, str], dict[str, Real]] = defaultdict(dict)
    for name, values in angles.items():
        for letter in re.finditer("[abc]", name.lower()):
            groups[name[: letter.start()], name[letter.end() :]][letter[0]] = values
    for group in groups.values():
        if len(group) == 3:
            apart = np.array([group["a"] - group["b"], group["b"] - group["c"]]) / turn
            apart = apart[:, np.isfinite(apart).all(axis=0)]
            thirds = np.abs(np.abs((apart + 0.5) % 1 - 0.5) - 1 / 3) < 0.01
            if apart.size and thirds.all(axis=0).mean() > 0.8 and np.median(np.abs(apart)) < 1:
                return True
    return False


def _wraps(values: Real, turn: float) -> bool:
    """Whether an angle stays within a turn and somewhere jumps from one end of it to the other."""
    jumps = np.abs(np.diff(values)) / turn
    return bool(
        len(jumps) and np.ptp(values) < 1.001 * turn and (jumps > 0.97).any() and np.median(jumps) < 0.03
    )


def _evident(angles: Mapping[str, Real]) -> str | None:
    """The unit that the values themselves show, if any. Small angles alone prove nothing."""
    known = [values[np.isfinite(values)] for values in angles.values()]
    known = [values for values in known if len(values)]
    if not any(values.any() for values in known):
        return "degrees"
    for unit, turn in TURN.items():
        if _three_phases(angles, turn):
            return unit
    largest = max(np.abs(values).max() for values in known)
    if largest < 6.3:
        ends = [values for values in known if _wraps(values, TURN["radians"])]
        return "radians" if any(min(abs(v.min()), abs(v.min() + np.pi)) < 0.2 for v in ends) else None
    # Unwrapped radians also grow past 2 pi, but they do not start there.
    if largest < 361 and any(abs(values[0]) > 6.3 or _wraps(values, 360) for values in known):
        return "degrees"
    return None


def angle_unit_of(
    sheet: Sheet, header: Header, angles: Mapping[Half, Real], given: str | None, assumed: list[str]
) -> dict[Half, str]:
    """The unit of each column of angles: as its header states, else as given, else as its values show."""
    units = {}
    for half in angles:
        described = re.search(r"\b(degree|radian)s\b", " ".join(header.under(half.column)).lower())
        if half.unit or described:
            units[half] = half.unit[0] if half.unit else described[0] if described else ""
    if silent := [half for half in angles if half not in units]:
        unit = given or _evident({half.name: angles[half] for half in silent})
        if unit is None:
            raise sheet.error(
                f"the angles could be degrees or radians. Pass {option('angle_unit', 'degrees')} or "
                f"{option('angle_unit', 'radians')}.",
                column=tidy(header.cells[silent[0].column]),
            )
        if not given and any(np.nan_to_num(angles[half]).any() for half in silent):
            other = "radians" if unit == "degrees" else "degrees"
            assumed.append(
                f"The angles are in {unit}, by their values. If not, pass {option('angle_unit', other)}."
            )
        units |= dict.fromkeys(silent, unit)
    elif given and (others := [half for half in angles if units[half] != given]):
        heading = tidy(header.cells[others[0].column])
        warn(f"{sheet.path}: {heading!r} is read in {units[others[0]]}, as its header says, not in {given}.")
    return units
