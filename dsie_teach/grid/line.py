"""A line or a transformer, and the names of lines and buses."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .errors import DsieError
from .validation import number, positive

Name = str | int
NUMBER = re.compile(r"0*([0-9]+)")


def as_name(name: object, kind: str = "bus") -> str:
    """The string that a name stands for: the integer 7 means "7", and a `Line` its own name."""
    if type(name) is str and name.strip():
        return name
    if kind == "line" and isinstance(name, Line):
        return name.name
    if not isinstance(name, str | int | np.integer) or not str(name).strip():
        raise DsieError(f"A {kind} is named by a non-empty string or an integer, not by {name!r}.")
    return str(name)


def as_names(names: Iterable[object], field: str, kind: str = "bus") -> tuple[str, ...]:
    """The strings that a list of names stands for. A set has no order, so it is sorted."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise DsieError(f"{field} is a list of names. Write {field}=[{names!r}].")
    strings = [as_name(name, kind) for name in names]
    return tuple(sorted(strings, key=natural) if isinstance(names, set | frozenset) else strings)


def _length_first(number: re.Match[str]) -> str:
    return f"\1{chr(len(number[1]))}{number[1]}"


def natural(name: str) -> str:
    """A sort key that puts bus 2 before bus 10. It is one string, since many lists would wake the collector.

    >>> sorted(["b10", "b-1", "10", "b2", "b", "2", "b02", "0", "b2a"], key=natural)
    ['0', '2', '10', 'b', 'b02', 'b2', 'b2a', 'b10', 'b-1']
    """
    if name.isascii() and name.isdigit() and name[0] != "0":  # the same key, without the search
        return f"\1{chr(len(name))}{name}\0{name}"
    return f"{NUMBER.sub(_length_first, name)}\0{name}"


@dataclass(frozen=True, init=False, repr=False)
class Line:
    """A series resistance and inductance. Its current is positive from `from_bus` to `to_bus`.

    A transformer is such a line with an ideal transformer at its `to_bus` end, so its ohms, microsiemens and
    current are those seen from `from_bus`.

    Parameters
    ----------
    from_bus, to_bus : str or int
        The names of its two buses.
    r_ohm : float
        The whole line's resistance, in ohms.
    x_ohm : float
        Its reactance at the nominal frequency, in ohms. It must be positive.
    b_us : float
        The whole line's shunt susceptance, in microsiemens, with half at each end. The series current of the
        paper's equation (1) leaves the shunts out, but a sensor at a terminal or on a bus reads them too.
        A transformer's magnetising susceptance is below zero.
    name : str or int, optional
        By default it is named like "2-3". Parallel lines need names of their own.
    g_us : float
        The shunt conductance, in microsiemens, likewise with half at each end.
    from_kv, to_kv : float, optional
        The rated line-to-line voltages of a transformer's two buses, in kV.
    tap : float
        The turns ratio, divided by `from_kv` / `to_kv`.
    shift_deg : float
        How far `to_bus` lags behind `from_bus` at no load, in degrees.

    Examples
    --------
    >>> Line(2, 3, r_ohm=0.12, x_ohm=0.15).name
    '2-3'
    >>> Line("grid", "town", 0.8, 58, from_kv=110, to_kv=20, tap=1.025, shift_deg=150).is_transformer
    True
    """

    from_bus: str
    to_bus: str
    r_ohm: float
    x_ohm: float
    b_us: float
    name: str
    g_us: float = 0.0
    from_kv: float | None = None
    to_kv: float | None = None
    tap: float = 1.0
    shift_deg: float = 0.0

    def __init__(
        self,
        from_bus: Name,
        to_bus: Name,
        r_ohm: float,
        x_ohm: float,
        b_us: float = 0.0,
        name: Name | None = None,
        *,
        g_us: float = 0.0,
        from_kv: float | None = None,
        to_kv: float | None = None,
        tap: float = 1.0,
        shift_deg: float = 0.0,
    ) -> None:
        start, end = as_name(from_bus), as_name(to_bus)
        name = f"{start}-{end}" if name is None else as_name(name, "line")
        given = {"r_ohm": r_ohm, "x_ohm": x_ohm, "b_us": b_us, "g_us": g_us, "shift_deg": shift_deg}
        values = {key: number(f"{key} of line {name}", value) for key, value in given.items()}
        values["tap"] = positive(f"tap of line {name}", tap)
        for key, kv in (("from_kv", from_kv), ("to_kv", to_kv)):
            if kv is not None:
                values[key] = positive(f"{key} of line {name}", kv)
        if start == end:
            raise DsieError(f"Line {name} starts and ends at bus {start}. Give it two different buses.")
        if values["x_ohm"] <= 0 or values["r_ohm"] < 0:
            advice = "If it stands for a closed switch, give its two buses one name instead."
            if values["x_ohm"] < 0:
                advice = "A series capacitor is not modelled, since its voltage would be one more state."
            raise DsieError(
                f"Line {name} has the impedance r_ohm={values['r_ohm']:g}, x_ohm={values['x_ohm']:g}, but "
                f"x_ohm must be positive and r_ohm not negative. {advice}"
            )
        if values["b_us"] < 0 and to_kv is None and values["tap"] == 1 and not values["shift_deg"]:
            raise DsieError(f"Line {name} has b_us={b_us}, but a charging susceptance cannot be negative.")
        if values["g_us"] < 0:
            raise DsieError(f"Line {name} has g_us={g_us}, but a conductance cannot be negative.")
        self.__dict__.update(values, from_bus=start, to_bus=end, name=name)

    def __repr__(self) -> str:
        return without_defaults(self)

    @property
    def changes_level(self) -> bool:
        """Whether its two buses may have different rated voltages.

        Returns
        -------
        bool
            True if `to_kv` is given and is not `from_kv`.
        """
        return self.to_kv is not None and self.to_kv != self.from_kv

    @property
    def is_transformer(self) -> bool:
        """Whether it is more than a plain line.

        Returns
        -------
        bool
            True if it has a ratio, a phase shift or a magnetising branch.
        """
        return self.tap != 1 or self.shift_deg != 0 or self.b_us < 0 or self.changes_level


def without_defaults(value: Any) -> str:
    """A dataclass's usual repr, less the fields that stand at their defaults."""
    shown = (item.name for item in fields(value) if item.repr and getattr(value, item.name) != item.default)
    return f"{type(value).__name__}({', '.join(f'{name}={getattr(value, name)!r}' for name in shown)})"
