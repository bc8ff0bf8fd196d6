"""A network of lines and transformers, with its per-unit bases and its matrices."""

from __future__ import annotations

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
    """A balanced three-phase grid: its lines and transformers, and the bases of its per-unit system.

    The buses are those that the lines name. Per unit is on each bus's own rated voltage, which is what a
    transformer on its level states, or else `base_kv`. A network cannot be changed once it is made.

    Parameters
    ----------
    lines : list of Line
        The lines and transformers. Their order is the column order of every array of currents.
    base_kv : float
        The rated line-to-line voltage, in kV.
    base_mva : float
        The three-phase base power, in MVA.
    frequency_hz : float
        The nominal frequency.
    open_lines : list of Line
        Lines that are connected at their first bus and open at their second, so that they draw only their
        charging current.

    Raises
    ------
    DsieError
        If there is no line, or two lines have the same name.

    Examples
    --------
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
        size = f"{len(self.buses)} buses and {len(self.lines)} lines"
        return f"<Network of {size}, {levels} kV, {self.base_mva:g} MVA, {self.frequency_hz:g} Hz>"

    @cached_property
    def buses(self) -> tuple[str, ...]:
        """The buses' names, in natural order (2 before 10). This is the column order of all voltages."""
        names = {bus for line in self.lines for bus in (line.from_bus, line.to_bus)}
        return tuple(sorted(names, key=natural))

    @cached_property
    def line_names(self) -> tuple[str, ...]:
        """The lines' names, in the order of `lines`. This is the column order of all currents."""
        return tuple(line.name for line in self.lines)

    @property
    def omega(self) -> float:
        """The nominal angular frequency, at which the dq frame turns, in radians a second."""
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
        """Each bus's rated line-to-line voltage, in kV: shape (buses,)."""
        levels = self.__dict__.get("_levels")
        return _frozen(np.full(len(self.buses), self.base_kv) if levels is None else levels)

    @cached_property
    def bus_volts(self) -> Real:
        """One per unit of voltage at each bus, in line-to-neutral RMS volts: shape (buses,)."""
        return _frozen(1e3 * self.bus_kv / math.sqrt(3))

    @cached_property
    def bus_amperes(self) -> Real:
        """One per unit of current at each bus, in RMS amperes: shape (buses,).

        A line's current is on the base of its first bus.
        """
        return _frozen(1e6 * self.base_mva / (3 * self.bus_volts))

    @cached_property
    def transformers(self) -> tuple[str, ...]:
        """The names of the lines that are transformers."""
        return tuple(line.name for line in self.lines if line.is_transformer)

    @cached_property
    def other_parts(self) -> dict[str, tuple[str, ...]]:
        """The parts, other than transformers, that the paper's model does not cover.

        It maps "lines at another voltage", "shunt conductance" and "open lines" to the names of such lines.
        """
        elsewhere = (self.lines[i] for i in np.flatnonzero(self.bus_kv[self.ends[:, 0]] != self.base_kv))
        leaking = (line for line in self.lines if line.g_us)
        return {
            "lines at another voltage": tuple(line.name for line in elsewhere if not line.is_transformer),
            "shunt conductance": tuple(line.name for line in leaking if not line.is_transformer),
            "open lines": tuple(line.name for line in self.open_lines),
        }

    @cached_property
    def impedance(self) -> Complex:
        """Each line's series impedance R + jX, per unit: shape (lines,)."""
        return _frozen(np.array([complex(line.r_ohm, line.x_ohm) for line in self.lines]) / self._line_ohm)

    @cached_property
    def ratio(self) -> Complex:
        """Each line's per-unit turns ratio n: shape (lines,).

        The voltage v_from - n v_to drives the line's current. A plain line has n = 1, and a transformer that
        shifts the phase has a complex n.
        """
        if not self.transformers:
            return _frozen(np.ones(len(self.lines)))
        tap, shift_deg = np.array([(line.tap, line.shift_deg) for line in self.lines]).T
        return _frozen(tap * np.exp(1j * np.radians(shift_deg)))

    @cached_property
    def shunts(self) -> Complex:
        """The per-unit admittance to ground at each line's first and second terminal: shape (lines, 2)."""
        half = 0.5e-6 * np.array([complex(line.g_us, line.b_us) for line in self.lines]) * self._line_ohm
        return _frozen(np.column_stack([half, half * np.abs(self.ratio) ** 2]))

    def open_admittance(self, line: Line) -> complex:
        """Compute the admittance to ground of an open line, as seen from its first bus.

        Parameters
        ----------
        line : Line
            One of the `open_lines`.

        Returns
        -------
        complex
            The admittance, per unit.
        """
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
        """Build the matrix of `incidence` in sparse form, for large networks.

        Returns
        -------
        scipy.sparse.csr_array, shape (lines, buses)
            Each line's row has 1 at its first bus and -1 at its second.
        """
        return self._by_ends(-np.ones(len(self.lines)))

    def incidence(self) -> Real:
        """Build the incidence matrix, which says which buses each line joins: equations (4) and (5).

        Returns
        -------
        array, shape (lines, buses)
            Each line's row has 1 at its first bus and -1 at its second.

        Examples
        --------
        >>> Network([Line(1, 2, 0.1, 0.1), Line(2, 3, 0.1, 0.1)], base_kv=13.2).incidence()
        array([[ 1., -1.,  0.],
               [ 0.,  1., -1.]])
        """
        return self.sparse_incidence().toarray()

    def sparse_drops(self) -> sparse.csr_array:
        """Build the matrix of `drops` in sparse form, for large networks.

        Returns
        -------
        scipy.sparse.csr_array, shape (lines, buses)
            Each line's row has 1 at its first bus and minus its `ratio` at its second.
        """
        return self._by_ends(-self.ratio)

    def _by_ends(self, second: Complex) -> sparse.csr_array:
        """A row for each line, with 1 at its first bus and its entry of `second` at the other."""
        n = len(self.lines)
        values = np.column_stack([np.ones(n), second]).ravel()
        entries = values, (np.repeat(np.arange(n), 2), self.ends.ravel())
        return sparse.csr_array(entries, shape=(n, len(self.buses)))

    def drops(self) -> Complex:
        """Build the matrix that turns the bus voltages into each line's voltage drop, v_from - n v_to.

        Without transformers every `ratio` n is 1, and this is the incidence matrix.

        Returns
        -------
        array, shape (lines, buses)
            Each line's row has 1 at its first bus and -n at its second.
        """
        matrix = np.zeros((len(self.lines), len(self.buses)), self.ratio.dtype)
        rows = np.arange(len(self.lines))
        matrix[rows, self.ends[:, 0]], matrix[rows, self.ends[:, 1]] = 1, -self.ratio
        return matrix

    def parts(self, lines: Index | None = None) -> Index:
        """Find the connected parts (islands) of the network.

        Parameters
        ----------
        lines : int array of shape (count,), optional
            The positions of the lines that count as connections. By default all of them do.

        Returns
        -------
        int array, shape (buses,)
            The number of each bus's part, from 0. Two buses have the same number if lines join them.
        """
        ends = self.ends if lines is None else self.ends[lines]
        graph = sparse.coo_matrix((np.ones(len(ends)), tuple(ends.T)), shape=(len(self.buses),) * 2)
        return connected_components(graph, directed=False)[1]

    def bus_index(self, bus: Name) -> int:
        """Find a bus's position in `buses`, which is the column of its voltage.

        Parameters
        ----------
        bus : str or int
            The bus's name. An integer stands for its string, so 2 means "2".

        Returns
        -------
        int
            The position, counted from 0.

        Raises
        ------
        DsieError
            If there is no such bus.
        """
        try:
            return self._bus_positions[as_name(bus)]
        except KeyError:
            raise DsieError(f"Unknown bus {str(bus)!r}. The buses are {listing(self.buses)}.") from None

    def line_index(self, name: Name) -> int:
        """Find a line's position in `lines`, which is the column of its current.

        Parameters
        ----------
        name : str
            The line's name, in either direction: "2-3" and "3-2" give the same position.

        Returns
        -------
        int
            The position, counted from 0.

        Raises
        ------
        DsieError
            If there is no such line, or the name fits several parallel lines.
        """
        return self.find_line(name)[0]

    def find_line(self, name: Name) -> tuple[int, int]:
        """Find a line's position in `lines`, and the direction in which a name reads its current.

        Parameters
        ----------
        name : str
            The line's own name, or its two buses in either order. "name@bus" reads a line from one of its
            buses, and the parallel line "2-3/7" can also be read as "3-2/7".

        Returns
        -------
        position : int
            The column of the line's current.
        sign : int
            1 if the name reads the current from the line's first bus to its second, and otherwise -1.

        Raises
        ------
        DsieError
            If there is no such line, or the name fits several parallel lines.

        Examples
        --------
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
        """Tell whether the network has a bus of this name.

        Parameters
        ----------
        name : str
            The name, as a string.

        Returns
        -------
        bool
            True if it is one of `buses`.
        """
        return name in self._bus_positions

    def has_line(self, name: str) -> bool:
        """Tell whether a name stands for a line of the network.

        Parameters
        ----------
        name : str
            The name, in any form that `find_line` takes.

        Returns
        -------
        bool
            True if it fits one line, or several parallel ones.
        """
        return name in self._line_positions or bool(self._other_names(name))

    def _other_names(self, name: str) -> list[tuple[int, int]]:
        own, _, bus = name.rpartition("@")
        if name not in self._lines_between and (i := self._line_positions.get(own)) is not None:
            ends = (self.lines[i].from_bus, 1), (self.lines[i].to_bus, -1)
            return [(i, sign) for end, sign in ends if end == bus]
        return self._lines_between.get(name, [])

    def subnetwork(self, lines: Iterable[Name]) -> Network:
        """Cut out a part of the network, such as one area.

        Parameters
        ----------
        lines : list of str
            The names of the lines to keep, in the order that they are to have.

        Returns
        -------
        Network
            These lines and their buses, with any open lines at those buses. Every bus keeps its per-unit
            bases.
        """
        kept = [self.lines[self.line_index(name)] for name in lines]
        buses = {bus for line in kept for bus in (line.from_bus, line.to_bus)}
        level = {bus: float(self.bus_kv[self._bus_positions[bus]]) for bus in buses}
        levels = set(level.values())
        base_kv = self.base_kv if self.base_kv in levels else max(levels, default=self.base_kv)
        for i, line in enumerate(kept):
            if not level[line.from_bus] == level[line.to_bus] == base_kv:
                kept[i] = replace(line, from_kv=level[line.from_bus], to_kv=level[line.to_bus])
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
