"""The one-line diagram of any network, with sensors, areas, observability or alarms marked on it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.transforms import offset_copy

from ..estimation import Observability
from ..grid import Name, Network, Real, Sensors
from ..grid.measurement_model import Place, current_place
from ..simulation import Scenario
from .bus_positions import positions
from .figures import axes
from .style import BLUE, GREEN, GREY, INDIGO, OCHRE, ORANGE, RED, TEAL, WINE

MAX_LABELLED_BUSES = 40


def _paths(network: Network, xy: Real) -> Real:
    """Three points for each line. The middle one is moved aside when two lines join the same buses."""
    start, end = xy[network.ends[:, 0]], xy[network.ends[:, 1]]
    seen: Counter[tuple[int, ...]] = Counter()
    aside = np.zeros((len(start), 1))
    for line, ends in enumerate(network.ends.tolist()):
        count = seen[tuple(sorted(ends))]
        aside[line] = 0.15 * ((count + 1) // 2) * (-1) ** count * np.sign(ends[1] - ends[0])
        seen[tuple(sorted(ends))] += 1
    return np.stack([start, (start + end) / 2 + aside * (end - start) @ [[0, 1], [-1, 0]], end], axis=1)


def _spot(place: Place, paths: Real, xy: Real, at_terminals: bool) -> Real:
    """Where a current is read: at its bus, in the middle of its line, or towards the terminal."""
    if place.line < 0:
        return xy[place.bus]
    middle = paths[place.line, 1]
    return middle + 0.45 * (xy[place.bus] - middle) if at_terminals else middle


def one_line(
    network: Network,
    ax: Axes | None = None,
    *,
    scenario: Scenario | None = None,
    sensors: Sensors | None = None,
    areas: Mapping[Any, Iterable[Name]] | None = None,
    report: Observability | None = None,
    alarm_lines: Iterable[Name] = (),
    alarm_buses: Iterable[Name] = (),
) -> Axes:
    """Draw a network's one-line diagram, and mark its sensors, areas or alarms on it.

    Parameters
    ----------
    network : Network
        The grid. Its buses are labelled if there are at most 40.
    ax : Axes, optional
        The panel to draw on. By default a new figure is made.
    scenario : Scenario, optional
        Marks its generators and loads.
    sensors : Sensors, optional
        Marks the PMUs.
    areas : dict of str to list of str, optional
        Colours the lines of each area.
    report : Observability, optional
        Marks what cannot be estimated and where to add sensors. With `sensors`, it also marks the critical
        ones.
    alarm_lines : list of str
        Lines to draw thick and red, for an alarm.
    alarm_buses : list of str
        Buses to mark as those about which two areas disagree.

    Returns
    -------
    Axes
        The panel. Call `done` to add the legend.
    """
    ax = ax or axes(height=3.8)
    xy, labelled = positions(network), len(network.buses) <= MAX_LABELLED_BUSES
    paths, size = _paths(network, xy), 1.0 if labelled else max(0.12, 4 / np.sqrt(len(xy)))

    def at_buses(names: Iterable[Name]) -> Real:
        return xy[[network.bus_index(name) for name in names]]

    def along(names: Iterable[Name]) -> Real:
        return paths[[network.line_index(name) for name in names]]

    def strokes(lines: Real, label: str | None, color: str, width: float, dashes: Any = "-") -> None:
        if len(lines):
            look: dict[str, Any] = {"colors": color, "linewidths": width * size**0.5, "linestyles": dashes}
            ax.add_collection(LineCollection(list(lines), label=label, **look))

    def marks(
        points: Real, label: str | None, shape: str, wide: float, face: str, edge: str, **more: Any
    ) -> None:
        if len(points):
            ax.plot(*points.T, shape, ms=wide * size, mfc=face, mec=edge, label=label, clip_on=False, **more)

    def rings(
        buses: Iterable[Name], label: str, face: str, edge: str, shape: str = "o", wide: float = 16
    ) -> None:
        points = at_buses(buses)
        marks(points, None, shape, wide, face, edge, mew=1.8)
        if len(points):  # a smaller one for the legend
            ax.plot([], [], shape, ms=8, mfc=face, mec=edge, label=label)

    def beside(dx: float, dy: float) -> Any:
        return offset_copy(ax.transData, ax.figure, dx * size, dy * size, units="points")  # type: ignore[arg-type]

    lost = report.unobservable_lines if report else ()
    strokes(along(name for name in network.line_names if name not in lost), None, "#555555", 1.4)
    strokes(along(lost), "unobservable line", RED, 2, (0, (2, 2)))
    for i, (name, lines) in enumerate((areas or {}).items()):
        strokes(along(lines), f"area {name}", (INDIGO, OCHRE, GREY, TEAL, WINE)[i % 5], 4)
    strokes(along(alarm_lines), "alarm", RED, 7)

    marks(xy, None, "o", 16, "white", "#555555")
    if sensors:
        places = [current_place(network, name) for name in sensors.currents]
        spots = np.array([_spot(place, paths, xy, sensors.at_terminals) for place in places]).reshape(-1, 2)
        on_line = np.array([place.line >= 0 for place in places], dtype=bool)
        marks(spots[on_line], "current PMU", "s", 6.5, BLUE, "white")
        marks(spots[~on_line], "bus current PMU", "D", 6, BLUE, "white", transform=beside(-11, -11))
        rings(sensors.voltages, "voltage PMU", "#BFE0F5", BLUE)
    if scenario:
        generators = at_buses(generator.bus for generator in scenario.generators)
        loads = at_buses(load.bus for load in scenario.loads)
        marks(generators, "generator", "*", 13, ORANGE, "black", mew=0.5, transform=beside(-13, 13))
        marks(loads, "load", "v", 7, "black", "black", transform=beside(12, -12))
    if report:
        rings(report.unobservable_buses, "unobservable bus", "#FBD9BF", RED)
        marks(along(report.add_currents)[:, 1], "add a sensor", "P", 10, GREEN, "white")
        label = None if report.add_currents else "add a sensor"
        marks(at_buses(report.add_voltages), label, "P", 10, GREEN, "white", transform=beside(12, 12))
    if report and sensors:
        every = np.vstack([spots, at_buses(sensors.voltages)])
        critical = every[[sensors.index(label) for label in report.critical_sensors]]
        marks(critical, "critical", "X", 8, WINE, "white", mew=0.5, transform=beside(-9, 9))
    rings(alarm_buses, "areas disagree", "none", RED, "D", 19)

    for bus, (x, y) in zip(network.buses if labelled else (), xy, strict=False):
        lift = 0 if len(bus) <= 2 else 15  # a longer name does not fit in its circle
        centred: dict[str, Any] = {"ha": "center", "va": "center_baseline", "transform": beside(0, lift)}
        ax.text(x, y, bus, size=8.5, parse_math=False, **centred)
    room = np.maximum(np.ptp(xy, axis=0), 1) * [0.07, 0.13]
    ax.set_xlim(xy[:, 0].min() - room[0], xy[:, 0].max() + room[0])
    ax.set_ylim(xy[:, 1].min() - room[1], xy[:, 1].max() + room[1])
    ax.set_axis_off()
    return ax
