"""The drawings of lesson 09: a stealth attack in numbers, in space and on the grid."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Polygon

from dsie_teach import potsdam
from dsie_teach.display.style import BLUE, GREY, ORANGE

from .board import arrow, board, box, label, tint


def two_buses() -> Axes:
    """Three readings of one line: honest, and under each attack. What is altered is orange."""
    ax = board(2.7)
    top, columns = 2.25, (3.2, 1.9, 4.5)  # in the order of z: the current, then the two voltages
    ax.plot(columns[1:], [top, top], color="black", linewidth=2)
    for x, name in zip(columns[1:], ("$u_1$", "$u_2$"), strict=True):
        ax.add_patch(Circle((x, top), 0.2, facecolor="white", edgecolor="black", lw=1.5, zorder=2.5))
        label(ax, (x, top), name, size=12)
    label(ax, (columns[0], top + 0.2), "resistance 0.1")
    arrow(ax, (2.8, top - 0.15), (3.6, top - 0.15))
    label(ax, (columns[0], top - 0.33), "current", size=10)
    sums = {5.8: "drop, by\nthe current", 6.9: "drop, by\nthe voltages", 8.0: "mismatch"}
    for x, title in sums.items():
        label(ax, (x, 1.9), title, size=10, va="bottom")
    honest = np.array([0.5, 1.02, 1.0])
    attacks = {"honest": (0, 0, 0), "crude": (0, 0, 0.06), "stealthy": (-0.6, 0, 0.06)}
    for y, (name, added) in zip((1.5, 0.92, 0.34), attacks.items(), strict=True):
        z = honest + added
        label(ax, (0.2, y), name, ha="left", weight="bold")
        for x, value, change, digits in zip(columns, z, added, (1, 2, 2), strict=True):
            text = f"{value:.{digits}f}" + (f"  ({change:+g})" if change else "")
            box(ax, (x, y), (1.2, 0.4), text.replace("-", "−"), ORANGE if change else GREY)
        drops = 0.1 * z[0], z[1] - z[2]
        for x, value in zip(sums, (*drops, drops[0] - drops[1]), strict=True):
            label(ax, (x, y), f"{value:.2f}".replace("-", "−"), weight="bold" if x == max(sums) else "normal")
    return ax


def projection() -> Axes:
    """The column space as a plane, with an attack along it and one that leaves it."""
    ax = board(2.9)
    corners = [(0.2, 0.1), (7.0, 0.1), (8.4, 1.3), (1.6, 1.3)]
    ax.add_patch(Polygon(corners, facecolor=tint(BLUE), edgecolor=BLUE))
    label(ax, (0.75, 0.27), "the column space: all readings $Hu$ that fit exactly", ha="left")
    honest, stealthy, crude = (4.2, 0.85, 0.9), (6.7, 0.85, 0.9), (2.2, 0.85, 1.65)  # x, y, height
    for (x, y, height), name, residual in (
        (honest, "honest $z$", "residual $r$"),
        (stealthy, "altered $z$", "the same\nresidual"),
        (crude, "altered $z$", "a longer\nresidual"),
    ):
        arrow(ax, (x, y), (x, y + height - 0.05))
        ax.plot([x + 0.12, x + 0.12, x], [y, y + 0.12, y + 0.12], color="black", linewidth=0.8)
        ax.plot(x, y, "o", color=BLUE, markersize=7)
        ax.plot(x, y + height, "o", color=GREY, markersize=8)
        label(ax, (x + 0.2, y + height + 0.22), name)
        if x == crude[0]:
            label(ax, (x - 0.1, y + 0.95), residual, size=10, ha="right")
        else:
            label(ax, (x + 0.1, y + 0.66), residual, size=10, ha="left")
    x, y, height = honest
    label(ax, (x, y - 0.2), r"fitted readings $H\hat u$", size=10)
    label(ax, (stealthy[0], y - 0.2), "a false estimate", size=10)
    arrow(ax, (x + 0.07, y + height), (stealthy[0] - 0.07, y + height), ORANGE, linewidth=2.2)
    arrow(ax, (x + 0.2, y), (stealthy[0] - 0.07, y), BLUE, linestyle="--")
    arrow(ax, (x - 0.07, y + height + 0.02), (crude[0] + 0.07, y + crude[2] - 0.02), ORANGE, linewidth=2.2)
    label(ax, (5.6, y + height + 0.17), "stealth attack")
    label(ax, (3.1, 2.35), "crude attack", ha="left")
    return ax


def boundary() -> Axes:
    """Two groups of Potsdam buses, and the sensors that it takes to move each unseen."""
    ax = board(3.0)
    network, sensors = potsdam.network(), potsdam.sensors()
    spots = np.array([potsdam.POSITIONS[bus] for bus in network.buses])
    spots = (spots - spots.min(axis=0)) / np.ptp(spots, axis=0) * (5.6, 2.3) + (0.35, 0.35)
    at, groups = dict(zip(network.buses, spots, strict=True)), (["13"], ["5", "6", "7"])
    for group in groups:
        inside = np.array([at[bus] for bus in group])
        size = np.ptp(inside, axis=0) + 0.56
        centre = (inside.min(axis=0) + inside.max(axis=0)) / 2
        box(ax, tuple(centre), tuple(size), color=ORANGE, linestyle="--", linewidth=2)
    kinds = {
        ("s", False): ("current sensor", GREY, 7),
        ("o", False): ("voltage sensor", tint(GREY, 0.5), 21),
        ("s", True): ("current sensor\nthat the attacker needs", ORANGE, 12),
        ("o", True): ("voltage sensor\nthat the attacker needs", ORANGE, 21),
    }

    def mark(place: np.ndarray, shape: str, needed: bool) -> None:
        _, color, size = kinds[shape, needed]
        ax.plot(
            *place, shape, color=color, markersize=size, markeredgecolor="black", mew=2 if needed else 0.8
        )

    for line in network.lines:
        ends = np.array([at[line.from_bus], at[line.to_bus]])
        ax.plot(*ends.T, color="black", linewidth=1.5, zorder=1.5)
        crosses = any((line.from_bus in group) != (line.to_bus in group) for group in groups)
        mark(ends.mean(axis=0), "s", crosses)
    for bus, place in at.items():
        if bus in sensors.voltages:
            mark(place, "o", any(bus in group for group in groups))
        else:
            ax.plot(*place, "o", color="white", markersize=21, markeredgecolor="black", mew=0.8)
        label(ax, tuple(place), bus, size=10)
    for y, (kind, (text, _, _)) in zip((2.55, 2.1, 1.55, 1.0), kinds.items(), strict=True):
        mark(np.array([6.62, y]), *kind)
        label(ax, (6.87, y), text, size=10, ha="left")
    box(ax, (6.62, 0.45), (0.32, 0.32), color=ORANGE, linestyle="--", linewidth=2)
    label(ax, (6.87, 0.45), "a boundary", size=10, ha="left")
    return ax
