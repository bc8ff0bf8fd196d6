"""The rank test (34), answered from the network's graph.

A is diagonal, so two frames of a line's current give that line's voltage drop and nothing else. The rank of
O is then a matter of which buses the measured lines join to a voltage sensor. Reading it off the graph is
exact for lines of any length, where a tolerance on singular values is not, and takes linear time.
Transformers, and currents read at terminals or buses, need the numerical test of `matrix_rank.py`.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...grid import DsieError, Index, Mask, Name, Network, Real, Sensors, listing
from ...grid.measurement_model import beyond_the_paper, refuse_beyond_the_paper
from ..arguments import MAX_DENSE_BUSES, check_sensors
from ..methods.algorithm1 import coefficients
from ..methods.table import Method, method_named
from .matrix_rank import Ranks


@dataclass(frozen=True, repr=False)
class Observability:
    """What a set of sensors can and cannot determine. `observability` returns one: print it for an account.

    Attributes
    ----------
    rank : int
        How many independent complex unknowns the readings determine.
    unknowns : int
        How many complex unknowns the method has: lines + buses for Algorithm 1, and buses for WLS.
    unobservable_buses : tuple of str
        The buses whose voltage cannot be estimated.
    unobservable_lines : tuple of str
        The lines whose current cannot be estimated.
    critical_sensors : tuple of str
        The labels of the sensors that no other sensor checks. An error in one of them leaves no residual, so
        no test can detect it.
    add_currents : tuple of str
        The lines that need a current sensor.
    add_voltages : tuple of str
        The buses that need a voltage sensor. With `add_currents`, these are as few sensors as will make the
        network observable.
    mute_lines : tuple of str
        The lines without resistance whose current, at this frame rate, does not depend on their voltage drop.
    """

    rank: int
    unknowns: int
    unobservable_buses: tuple[str, ...]
    unobservable_lines: tuple[str, ...]
    critical_sensors: tuple[str, ...]
    add_currents: tuple[str, ...]
    add_voltages: tuple[str, ...]
    mute_lines: tuple[str, ...] = ()

    @property
    def observable(self) -> bool:
        """Whether the sensors determine every unknown, so that `rank` equals `unknowns`."""
        return self.rank == self.unknowns

    def __repr__(self) -> str:
        verdict = "Observable" if self.observable else "Not observable"
        rows = {
            "Buses that no measured line joins to a voltage sensor": self.unobservable_buses,
            "Lines whose current cannot be estimated": self.unobservable_lines,
            "To repair it, add a current sensor on": self.add_currents,
            "To repair it, add a voltage sensor at": self.add_voltages,
            "Critical sensors, whose errors no test can see": self.critical_sensors,
            "Lines without resistance, which give no information at this frame rate": self.mute_lines,
        }
        details = [f"  {title}: {listing(names)}" for title, names in rows.items() if names]
        return "\n".join([f"{verdict}: rank {self.rank} of {self.unknowns}.", *details])


class UnobservableError(DsieError):
    """The error for sensors that are too few to determine all the currents and voltages.

    Parameters
    ----------
    message : str
        What is missing.
    report : Observability, optional
        The details, which are kept as the attribute `report`.
    """

    def __init__(self, message: str, report: Observability | None = None) -> None:
        super().__init__(message)
        self.report = report


def _bridges(edges: Index, nodes: int) -> Mask:
    """The edges that lie on no cycle, by depth-first search."""
    around: list[list[tuple[int, int]]] = [[] for _ in range(nodes)]
    for edge, (i, j) in enumerate(edges.tolist()):
        around[i].append((j, edge))
        around[j].append((i, edge))
    bridge, depth, highest = np.zeros(len(edges), dtype=bool), [-1] * nodes, [0] * nodes
    for start in range(nodes):
        if depth[start] >= 0:
            continue
        depth[start], path = 0, [(start, -1, iter(around[start]))]
        while path:
            node, came_by, onward = path[-1]
            for other, edge in onward:
                if depth[other] < 0:
                    depth[other] = highest[other] = len(path)
                    path.append((other, edge, iter(around[other])))
                    break
                if edge != came_by:
                    highest[node] = min(highest[node], depth[other])
            else:
                path.pop()
                if path:
                    parent = path[-1][0]
                    bridge[came_by] = highest[node] > depth[parent]
                    highest[parent] = min(highest[parent], highest[node])
    return bridge


def _informative_lines(network: Network, rate_hz: float, method: Method, discretization: str) -> Mask:
    """The lines whose current depends on their voltage drop.

    That is all of them, unless a line without resistance is sampled at whole cycles: then b is 0 in (9).
    """
    if not method.holds_voltage:
        return np.ones(len(network.lines), dtype=bool)
    return coefficients(network, rate_hz, discretization)[1] != 0


def _floating(network: Network, lines: Index, buses: Index) -> tuple[Index, Mask]:
    """Each bus's part when only `lines` join them, and whether that part holds none of `buses`."""
    part = network.parts(lines)
    return part, ~np.isin(part, part[buses])


def _first_of_each(part: Index, floating: Mask) -> Index:
    return np.sort(np.flatnonzero(floating)[np.unique(part[floating], return_index=True)[1]])


def _ranks(
    network: Network, sensors: Sensors, rate_hz: float, row: Method, discretization: str
) -> Ranks | None:
    """The numerical test, where the graph cannot answer. A method that cannot take such sensors refuses."""
    check_sensors(network, sensors)
    if not beyond_the_paper(network, sensors):
        return None
    if not row.any_sensor:
        refuse_beyond_the_paper(f"Method {row.name!r}", network, sensors)
    held = coefficients(network, rate_hz, discretization) if row.holds_voltage else None
    return Ranks(network, sensors, held)


def _pick(names: tuple[str, ...], which: Mask | Index) -> tuple[str, ...]:
    return tuple(np.array(names, dtype=object)[which])


def observability(
    network: Network,
    sensors: Sensors,
    rate_hz: float = 100,
    *,
    method: str = "dsie",
    discretization: str = "zoh",
) -> Observability:
    """Test whether the sensors are enough to estimate the whole network, and say what is missing.

    Algorithm 1 must determine every current and every voltage, so the matrix O of its regression needs the
    rank lines + buses: equation (34). WLS and most other methods need only the voltages, so their full rank
    is the number of buses.

    Parameters
    ----------
    network : Network
        The grid.
    sensors : Sensors
        The sensors. Their noise plays no part.
    rate_hz : float
        Frames a second. It matters only if a line has no resistance, or next to none.
    method : str
        The estimator to test for, one of `METHODS`.
    discretization : {"zoh", "euler", "tustin"}
        How the line equation is integrated over one frame. See `line_coefficients`.

    Returns
    -------
    Observability
        The verdict, what cannot be estimated, and where to add sensors.

    Examples
    --------
    >>> from dsie_teach import Line
    >>> network = Network([Line(1, 2, 0.1, 0.1), Line(2, 3, 0.1, 0.1)], base_kv=13.2)
    >>> observability(network, Sensors(currents=["1-2"], voltages=["1", "2"]))
    Not observable: rank 3 of 5.
      Buses that no measured line joins to a voltage sensor: 3
      Lines whose current cannot be estimated: 2-3
      To repair it, add a current sensor on: 2-3
    """
    row = method_named(method)
    ranks = _ranks(network, sensors, rate_hz, row, discretization)
    informative = _informative_lines(network, rate_hz, row, discretization)
    if ranks:
        (lost, floating), (added, references) = ranks.undetermined(), ranks.repair()
        rank, unknowns, critical = ranks.null.rank, ranks.null.size, ranks.critical()
    else:
        lines, _, buses = sensors.locate(network)
        n, m = len(network.lines), len(network.buses)
        unread = np.bincount(lines, minlength=n) == 0
        part, floating = _floating(network, lines[informative[lines]], buses)
        references = _first_of_each(part, floating)
        if row.needs_every_current:
            unknowns, rank = n + m, n + m - unread.sum() - len(references)
            lost = added = unread
            references = _first_of_each(*_floating(network, np.flatnonzero(informative), buses))
        else:
            unknowns, rank = m, m - len(references)
            apart = part[network.ends[:, 0]] != part[network.ends[:, 1]]
            lost, added = unread & apart & floating[network.ends].any(axis=1), np.zeros(n, dtype=bool)

        # A sensor is an edge: along its line, or from its bus to ground. Only a cycle of them can be checked.
        along = np.where(informative[lines, None], network.ends[lines], m)
        critical = _bridges(np.vstack([along, np.column_stack([buses, np.full(len(buses), m)])]), m + 1)
    return Observability(
        rank=int(rank),
        unknowns=unknowns,
        unobservable_buses=_pick(network.buses, floating),
        unobservable_lines=_pick(network.line_names, lost),
        critical_sensors=_pick(sensors.labels, critical),
        add_currents=_pick(network.line_names, added),
        add_voltages=_pick(network.buses, references),
        mute_lines=_pick(network.line_names, ~informative),
    )


def require_observable(
    network: Network,
    sensors: Sensors,
    rate_hz: float,
    method: str,
    modelled: Iterable[Name] = (),
    discretization: str = "zoh",
) -> tuple[Index, Real, Index] | None:
    """Raise an `UnobservableError` with the report, unless `method` can estimate the whole network.

    A bus whose voltage is `modelled` counts as having a sensor. Returns `Problem.located`.
    """
    row, located = method_named(method), None
    if ranks := _ranks(network, sensors, rate_hz, row, discretization):
        enough = not ranks.null.blocks
        currents_only = not enough and not Ranks(network, sensors).null.blocks
    else:
        lines, _, buses = located = sensors.locate(network)
        known = np.array([*buses, *map(network.bus_index, modelled)], dtype=int)
        informative = _informative_lines(network, rate_hz, row, discretization)
        currents_only = not _floating(network, lines[informative[lines]], known)[1].any()
        unread = row.needs_every_current and not np.bincount(lines, minlength=len(network.lines)).all()
        enough = currents_only and not unread
    if enough:
        return located
    report = observability(network, sensors, rate_hz, method=method, discretization=discretization)
    hint = ""
    if report.mute_lines and report.add_voltages:
        hint = (
            f"\nThese lines have no resistance: {listing(report.mute_lines)}. At {rate_hz:g} frames a "
            "second, their currents give no information on the voltages. Give them a resistance, or use "
            "method='wls' or 'centred'."
        )
    elif currents_only:
        other = "recursive" if located and len(network.buses) <= MAX_DENSE_BUSES else "wls"
        hint = f"\nOr use method={other!r}, which can do without those currents."
    raise UnobservableError(f"Too few sensors for method {method!r}. {report}{hint}", report)
