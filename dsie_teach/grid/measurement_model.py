"""The measurement model: what each sensor reads. The simulator, the attacks and the estimators all use it.

With x the series currents and u the bus voltages, per unit:

    each line      Z x + L dx/dt = u_from - n u_to           equation (2), with a transformer's ratio n
    readings       z = C x + D u + E du/dt

What enters a line is x at its first terminal and -conj(n) x at its second, plus the current of the shunt
there. A bus draws minus all that enters its lines.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .arrays import Complex, Index
from .errors import DsieError, listing
from .network import Network
from .sensors import Sensors


class Entries(NamedTuple):
    """A matrix as a list of its entries. Entries at the same position are added."""

    values: Complex
    rows: Index
    columns: Index
    shape: tuple[int, int]

    def dense(self) -> Complex:
        matrix = np.zeros(self.shape, self.values.dtype)
        np.add.at(matrix, (self.rows, self.columns), self.values)
        return matrix

    def sparse(self) -> sparse.csr_array:
        return sparse.csr_array((self.values, (self.rows, self.columns)), shape=self.shape)


@dataclass(frozen=True, eq=False)
class SensorModel:
    """z = C x + D u + E du/dt, with time in seconds. Each matrix has a row for each of `sensors.labels`."""

    network: Network
    C: Entries
    D: Entries
    E: Entries

    def read(self, currents: Complex, voltages: Complex, voltage_slopes: Complex | None = None) -> Complex:
        """Compute the readings without noise, per unit.

        Parameters
        ----------
        currents : complex array, shape (frames, lines)
            The series currents.
        voltages : complex array, shape (frames, buses)
            The bus voltages.
        voltage_slopes : complex array, shape (frames, buses), optional
            du/dt, per unit a second. By default it is zero.

        Returns
        -------
        complex array, shape (frames, sensors)
            The columns are in the order of `sensors.labels`.
        """
        z = self.C.sparse() @ currents.T + self.D.sparse() @ voltages.T
        return (z if voltage_slopes is None else z + self.E.sparse() @ voltage_slopes.T).T

    def static(self) -> Entries:
        """H: the readings from the voltages in steady state."""
        return self._through_lines(1 / self.network.impedance, self.D)

    def slope(self) -> Entries:
        """S of z = H u + S du/dt, which holds while the phasors change slowly beside the lines' L/Z."""
        return self._through_lines(-time_constants(self.network) / self.network.impedance, self.E)

    def _through_lines(self, admittance: Complex, direct: Entries) -> Entries:
        """C diag(admittance) drops + direct."""
        values, rows, lines, _ = self.C
        first, (start, end) = values * admittance[lines], self.network.ends[lines].T
        values = np.concatenate([first, -first * self.network.ratio[lines], direct.values])
        columns = np.concatenate([start, end, direct.columns])
        return Entries(values, np.concatenate([rows, rows, direct.rows]), columns, direct.shape)


def time_constants(network: Network) -> Complex:
    """Each line's L/Z in seconds, so that x + (L/Z) dx/dt is the current that Ohm's law would give."""
    return network.impedance.imag / network.omega / network.impedance


class Place(NamedTuple):
    """Where a current sensor is: at `bus`, on one `end` (0 or 1) of a `line`. With no line, it is -1."""

    bus: int
    line: int = -1
    end: int = 0


def current_place(network: Network, name: str) -> Place:
    """The place of the current with this name: that of a line, or else of an open line, or else of a bus."""
    if not network.has_line(name):
        for hanging in network.open_lines:
            if name == hanging.name:
                return Place(network.bus_index(hanging.from_bus))
        if network.has_bus(name):
            return Place(network.bus_index(name))
    line, sign = network.find_line(name)
    return Place(int(network.ends[line, int(sign < 0)]), line, int(sign < 0))


def sensor_model(network: Network, sensors: Sensors) -> SensorModel:
    """Work out what each sensor reads, as a linear function of the currents and the voltages.

    The readings are z = C x + D u + E du/dt, where x holds the lines' series currents and u the bus voltages,
    per unit. Unlike `measurement_matrices`, this covers every kind of sensor, including those that also read
    a cable's charging current.

    Parameters
    ----------
    network : Network
        The grid, with n lines and m buses.
    sensors : Sensors
        The p current sensors and l voltage sensors.

    Returns
    -------
    SensorModel
        Its `C` has the shape (p + l, n), and `D` and `E` have the shape (p + l, m). Call `.dense()` or
        `.sparse()` on each to get the matrix. Its `read` gives the readings without noise.

    Raises
    ------
    DsieError
        If a sensor names a line or a bus that the network does not have.

    Examples
    --------
    >>> from dsie_teach import Line
    >>> network = Network([Line(1, 2, 0.3, 0.4, b_us=2e4)], base_kv=1, base_mva=1)
    >>> sensor_model(network, Sensors(["1-2", "2"], at_terminals=True)).static().dense().round(2)
    array([[ 1.2-1.59j, -1.2+1.6j ],
           [ 1.2-1.6j , -1.2+1.59j]])
    """
    p, rows = len(sensors.currents), len(sensors.currents) + len(sensors.voltages)
    terms: list[tuple[int, int, int, int]] = []  # a row, a line, its end, and +1 or for a bus -1
    hanging: list[tuple[int, int, complex, int]] = []  # a row, a bus, an admittance and that sign
    around: dict[int, list[tuple[int, int]]] = {}
    for row, name in enumerate(sensors.currents):
        if network.has_line(name):
            line, sign = network.find_line(name)
            terms.append((row, line, sign < 0, 1))
            continue
        bus = current_place(network, name).bus
        if own := [line for line in network.open_lines if line.name == name]:
            hanging.append((row, bus, network.open_admittance(own[0]) * sensors.at_terminals, 1))
            continue
        if not around:
            for i, at in enumerate(network.ends.ravel().tolist()):
                around.setdefault(at, []).append(divmod(i, 2))
        terms += [(row, line, end, -1) for line, end in around[bus]]
        opened = (line for line in network.open_lines if line.from_bus == name)
        hanging += [(row, bus, network.open_admittance(line), -1) for line in opened]

    at, lines, ends, signs = np.array(terms, dtype=int).reshape(-1, 4).T
    factors = signs * np.where(ends, -network.ratio[lines].conj(), 1)
    C = Entries(factors, at, lines, (rows, len(network.lines)))
    shape = rows, len(network.buses)
    buses = np.array([network.bus_index(bus) for bus in sensors.voltages], dtype=int)
    voltages = np.ones(len(buses)), np.arange(p, rows), buses
    charged = (signs < 0) | sensors.at_terminals
    if not (hanging or charged.any()):
        return SensorModel(network, C, Entries(*voltages, shape), Entries(np.zeros(0), at[:0], at[:0], shape))

    y = np.append(network.shunts[lines, ends][charged], [term[2] for term in hanging])
    signs = np.append(signs[charged], [term[3] for term in hanging])
    at = np.array([*at[charged], *(term[0] for term in hanging)])
    buses = np.array([*network.ends[lines, ends][charged], *(term[1] for term in hanging)])
    D = Entries(np.r_[signs * y, voltages[0]], np.r_[at, voltages[1]], np.r_[buses, voltages[2]], shape)
    return SensorModel(network, C, D, Entries(signs * np.abs(y.imag) / network.omega, at, buses, shape))


def beyond_the_paper(network: Network, sensors: Sensors | None = None) -> list[str]:
    """The parts and sensors that the paper's model does not cover, described for a message."""
    kinds = {"transformers": network.transformers, **network.other_parts}
    if sensors is not None:
        if sensors.at_terminals:
            kinds["currents read at the terminals"] = tuple(filter(network.has_line, sensors.currents))
        named = filter(network.has_bus, sensors.currents)
        kinds["the current that a bus draws"] = tuple(name for name in named if not network.has_line(name))
    return [f"{kind} ({listing(names, 5)})" for kind, names in kinds.items() if names]


def refuse_beyond_the_paper(
    what: str,
    network: Network,
    sensors: Sensors | None = None,
    instead: str = "Use estimate with method 'wls', 'centred' or 'dsie'.",
) -> None:
    """Raise an error if the network or sensors go beyond the paper's model, to which `what` is limited."""
    if found := beyond_the_paper(network, sensors):
        raise DsieError(f"{what} cannot handle {', nor '.join(found)}. {instead}")
