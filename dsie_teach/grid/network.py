"""The network that lines and transformers form."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .arrays import Complex, Index, Real
from .errors import DsieError, listing
from .line import Line, Name, as_name, as_names, natural
from .validation import positive
from .voltage_levels import rated_voltages

__all__ = ["Line", "Name", "Network", "as_name", "as_names"]


def _frozen(values: Any) -> Any:
    array = np.asarray(values)
    array.flags.writeable = False
    return array


@dataclass(frozen=True, init=False, repr=False)
class Network:
    """Lines and transformers, with the bases of the per-unit system.

    `lines` keeps the order given and `buses` is in natural order (2 before 10). They are the column
    order of every array of currents and of voltages. `base_kv` is line-to-line, `base_mva` three-phase.
    Per unit is on each bus's own rated voltage: what a transformer on its level says, or else `base_kv`.
    `open_lines` hang from their first bus and are open at their second, so they draw only their charging.

    >>> network = Network([Line(1, 2, 0.09, 0.11), Line(10, 2, 0.05, 0.06)], base_kv=13.2)
    >>> network.buses, network.line_names
    (('1', '2', '10'), ('1-2', '10-2'))
    """

    lines: tuple[Line, ...]
    base_kv: float
    base_mva: float
    frequency_hz: float
    open_lines: tuple[Line, ...] = ()

    def __init__(
        self,
        lines: Iterable[Line],
        base_kv: float,
        base_mva: float = 10.0,
        frequency_hz: float = 60.0,
        open_lines: Iterable[Line] = (),
    ) -> None:
        lines, open_lines = tuple(lines), tuple(open_lines)
        if not lines:
            raise DsieError("A network needs at least one line.")
        seen: set[str] = set()
        for line in lines + open_lines:
            if not isinstance(line, Line):
                raise DsieError(f"A network is made of Line objects, but was given {line!r}.")
            if line.name in seen:
                raise DsieError(f"Two lines are named {line.name}. Give each parallel line its own name=.")
            seen.add(line.name)
        self.__dict__.update(
            lines=lines,
            base_kv=positive("base_kv", base_kv),
            base_mva=positive("base_mva", base_mva),
            frequency_hz=positive("frequency_hz", frequency_hz),
            open_lines=open_lines,
        )
        for line in open_lines:
            if line.from_bus not in self._bus_positions:
                raise DsieError(
                    f"Open line {line.name} hangs from bus {line.from_bus}, which no line reaches."
                )
        if any(line.from_kv or line.to_kv for line in self.lines):
            levels = self.parts(np.flatnonzero([not line.changes_level for line in self.lines]))
            self.__dict__["_levels"] = rated_voltages(self.lines, self.buses, levels, self.base_kv)

    def __repr__(self) -> str:
        levels = "/".join(f"{kv:g}" for kv in np.unique(self.bus_kv)[::-1])
        return (
            f"<Network of {len(self.buses)} buses and {len(self.lines)} lines, "
            f"{levels} kV, {self.base_mva:g} MVA, {self.frequency_hz:g} Hz>"
        )

    @cached_property
    def buses(self) -> tuple[str, ...]:
        """The names of the buses."""
        names = {bus for line in self.lines for bus in (line.from_bus, line.to_bus)}
        return tuple(sorted(names, key=natural))

    @cached_property
    def line_names(self) -> tuple[str, ...]:
        """The names of the lines."""
        return tuple(line.name for line in self.lines)

    @property
    def omega(self) -> float:
        """The speed of the dq frame, in radians a second."""
        return 2 * math.pi * self.frequency_hz

    @property
    def base_volts(self) -> float:
        """One per unit of voltage at `base_kv`, in line-to-neutral RMS volts."""
        return 1e3 * self.base_kv / math.sqrt(3)

    @property
    def base_amperes(self) -> float:
        """One per unit of current at `base_kv`, in RMS amperes."""
        return 1e6 * self.base_mva / (3 * self.base_volts)

    @property
    def base_ohm(self) -> float:
        """One per unit of impedance at `base_kv`, in ohms."""
        return self.base_kv**2 / self.base_mva

    @cached_property
    def bus_kv(self) -> Real:
        """Each bus's rated voltage, line-to-line."""
        levels = self.__dict__.get("_levels")
        return _frozen(np.full(len(self.buses), self.base_kv) if levels is None else levels)

    @cached_property
    def bus_volts(self) -> Real:
        """`base_volts` at each bus's own level."""
        return _frozen(1e3 * self.bus_kv / math.sqrt(3))

    @cached_property
    def bus_amperes(self) -> Real:
        """`base_amperes` at each bus's own level. A line's current is on that of its first bus."""
        return _frozen(1e6 * self.base_mva / (3 * self.bus_volts))

    @cached_property
    def transformers(self) -> tuple[str, ...]:
        """The names of the lines that are transformers."""
        return tuple(line.name for line in self.lines if line.is_transformer)

    @cached_property
    def other_parts(self) -> dict[str, tuple[str, ...]]:
        """The names of whatever else, besides transformers, the paper's networks do not have."""
        elsewhere = (self.lines[i] for i in np.flatnonzero(self.bus_kv[self.ends[:, 0]] != self.base_kv))
        leaking = (line for line in self.lines if line.g_us)
        return {
            "lines at another voltage": tuple(line.name for line in elsewhere if not line.is_transformer),
            "shunt conductance": tuple(line.name for line in leaking if not line.is_transformer),
            "open lines": tuple(line.name for line in self.open_lines),
        }

    @cached_property
    def impedance(self) -> Complex:
        """Each line's R + jX, per unit."""
        return _frozen(np.array([complex(line.r_ohm, line.x_ohm) for line in self.lines]) / self._line_ohm)

    @cached_property
    def ratio(self) -> Complex:
        """Each line's per-unit ratio n, so that (v_from - n v_to) drives its current. A plain line has 1."""
        if not self.transformers:
            return _frozen(np.ones(len(self.lines)))
        tap, shift_deg = np.array([(line.tap, line.shift_deg) for line in self.lines]).T
        return _frozen(tap * np.exp(1j * np.radians(shift_deg)))

    @cached_property
    def shunts(self) -> Complex:
        """The per-unit admittance to earth at each line's first and second terminal, shape (lines, 2)."""
        half = 0.5e-6 * np.array([complex(line.g_us, line.b_us) for line in self.lines]) * self._line_ohm
        return _frozen(np.column_stack([half, half * np.abs(self.ratio) ** 2]))

    def open_admittance(self, line: Line) -> complex:
        """The per-unit admittance to earth of one of the `open_lines`, seen from its first bus."""
        half = 0.5e-6 * complex(line.g_us, line.b_us)
        siemens = half + half / (1 + half * complex(line.r_ohm, line.x_ohm))
        return complex(siemens * self.bus_kv[self.bus_index(line.from_bus)] ** 2 / self.base_mva)

    @property
    def _line_ohm(self) -> Real:
        return self.bus_kv[self.ends[:, 0]] ** 2 / self.base_mva

    @cached_property
    def ends(self) -> Index:
        """The positions in `buses` of each line's first and second bus, shape (lines, 2)."""
        at = self._bus_positions
        return _frozen([(at[line.from_bus], at[line.to_bus]) for line in self.lines])

    def sparse_incidence(self) -> sparse.csr_array:
        """Equations (4) and (5): a row for each line, +1 at its first bus and -1 at its second."""
        n = len(self.lines)
        entries = np.tile([1.0, -1.0], n), (np.repeat(np.arange(n), 2), self.ends.ravel())
        return sparse.csr_array(entries, shape=(n, len(self.buses)))

    def incidence(self) -> Real:
        """`sparse_incidence` as an ordinary array, shape (lines, buses)."""
        return self.sparse_incidence().toarray()

    def sparse_drops(self) -> sparse.csr_array:
        """The matrix that gives each line's v_from - n v_to. Without transformers it is the incidence."""
        n = len(self.lines)
        values = np.column_stack([np.ones(n), -self.ratio]).ravel()
        return sparse.csr_array(
            (values, (np.repeat(np.arange(n), 2), self.ends.ravel())), (n, len(self.buses))
        )

    def drops(self) -> Complex:
        """`sparse_drops` as an ordinary array, shape (lines, buses)."""
        matrix, rows = (
            np.zeros((len(self.lines), len(self.buses)), self.ratio.dtype),
            np.arange(len(self.lines)),
        )
        matrix[rows, self.ends[:, 0]], matrix[rows, self.ends[:, 1]] = 1, -self.ratio
        return matrix

    def parts(self, lines: Index | None = None) -> Index:
        """Number each bus by its connected part, using only the lines at these positions (default all)."""
        ends = self.ends if lines is None else self.ends[lines]
        graph = sparse.coo_matrix((np.ones(len(ends)), tuple(ends.T)), shape=(len(self.buses),) * 2)
        return connected_components(graph, directed=False)[1]

    def bus_index(self, bus: Name) -> int:
        """The column of a bus's voltage."""
        try:
            return self._bus_positions[as_name(bus)]
        except KeyError:
            raise DsieError(f"Unknown bus {str(bus)!r}. The buses are {listing(self.buses)}.") from None

    def line_index(self, name: Name) -> int:
        """The column of a line's current, whichever way round the line is named."""
        return self.find_line(name)[0]

    def find_line(self, name: Name) -> tuple[int, int]:
        """The column of a line's current, and +1 or -1 for the direction in which `name` reads it.

        Any line is read from one of its buses as "name@bus", and the parallel line "2-3/7" also as "3-2/7".

        >>> Network([Line(2, 3, 0.1, 0.1)], base_kv=13.2).find_line("3-2")
        (0, -1)
        """
        name = as_name(name, "line")
        if name in self._line_positions:
            return self._line_positions[name], 1
        matches = self._other_names(name)
        if len(matches) == 1:
            return matches[0]
        if matches:
            parallel = listing(self.line_names[i] for i, _ in matches)
            raise DsieError(f"{name!r} could mean any of the lines {parallel}. Use the line's own name.")
        raise DsieError(f"Unknown line {name!r}. The lines are {listing(self.line_names)}.")

    def has_bus(self, name: str) -> bool:
        """Whether a bus has this name."""
        return name in self._bus_positions

    def has_line(self, name: str) -> bool:
        """Whether `name` stands for a line, or for several parallel ones."""
        return name in self._line_positions or bool(self._other_names(name))

    def _other_names(self, name: str) -> list[tuple[int, int]]:
        own, _, bus = name.rpartition("@")
        if name not in self._lines_between and (i := self._line_positions.get(own)) is not None:
            return [
                (i, sign)
                for end, sign in ((self.lines[i].from_bus, 1), (self.lines[i].to_bus, -1))
                if end == bus
            ]
        return self._lines_between.get(name, [])

    def subnetwork(self, lines: Iterable[Name]) -> "Network":
        """The named lines alone, on the same bases, with any open lines that hang from their buses."""
        kept = [self.lines[self.line_index(name)] for name in lines]
        level = {
            bus: float(self.bus_kv[self._bus_positions[bus]])
            for line in kept
            for bus in (line.from_bus, line.to_bus)
        }
        base_kv = (
            self.base_kv if self.base_kv in level.values() else max(level.values(), default=self.base_kv)
        )
        kept = [
            line
            if level[line.from_bus] == level[line.to_bus] == base_kv
            else replace(line, from_kv=level[line.from_bus], to_kv=level[line.to_bus])
            for line in kept
        ]
        hanging = [line for line in self.open_lines if line.from_bus in level]
        return Network(kept, base_kv, self.base_mva, self.frequency_hz, hanging)

    @cached_property
    def _bus_positions(self) -> dict[str, int]:
        return {bus: i for i, bus in enumerate(self.buses)}

    @cached_property
    def _line_positions(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.line_names)}

    @cached_property
    def _lines_between(self) -> dict[str, list[tuple[int, int]]]:
        between: dict[str, list[tuple[int, int]]] = {}
        for i, line in enumerate(self.lines):
            between.setdefault(f"{line.from_bus}-{line.to_bus}", []).append((i, 1))
            between.setdefault(f"{line.to_bus}-{line.from_bus}", []).append((i, -1))
            if line.name.startswith(prefix := f"{line.from_bus}-{line.to_bus}/"):
                between[f"{line.to_bus}-{line.from_bus}/{line.name.removeprefix(prefix)}"] = [(i, -1)]
        return between
