"""The drawings of lesson 15: an open line beside a dead sensor, and a fault between two sensors."""

from matplotlib.axes import Axes

from dsie_teach.display.style import BLUE, GREY, ORANGE

from .board import arrow, board, box, label


def two_stories() -> Axes:
    """Two parallel lines feed 100 A: before, with one line open, and with one sensor dead."""
    ax = board(2.3)
    cases = {"before": (50, 50), "line a opens": (0, 100), "the sensor on a dies": (0, 50)}
    for left, (title, readings) in zip((0.25, 3.1, 5.95), cases.items(), strict=True):
        label(ax, (left + 1.05, 2.05), title, weight="bold")
        for x in (left, left + 1.9):
            ax.plot([x, x], [0.45, 1.65], color="black", linewidth=4)
        for y, name, reading in zip((1.4, 0.7), "ab", readings, strict=True):
            is_open = name == "a" and "opens" in title
            ax.plot([left, left + 1.9], [y, y], color="black", linestyle=":" if is_open else "-", zorder=0)
            box(ax, (left + 0.95, y), (1.0, 0.36), f"{name}: {reading} A", GREY if reading == 50 else ORANGE)
        arrow(ax, (left + 1.9, 1.05), (left + 2.45, 1.05), BLUE)
        label(ax, (left + 2.22, 1.25), "100 A", BLUE, size=10)
        label(ax, (left, 0.25), "source", size=10, ha="left")
        label(ax, (left + 1.9, 0.25), "load", size=10)
    return ax


def fault() -> Axes:
    """A line with a sensor at each end, and a fault at the share p of its length."""
    ax = board(2.3)
    left, right, y, at = 0.8, 7.7, 1.45, 3.4
    ax.plot([left, right], [y, y], color="black", linewidth=1.5, zorder=0)
    for x, end, way in ((left, "a", 1), (right, "b", -1)):
        ax.plot([x, x], [y - 0.45, y + 0.45], color="black", linewidth=4)
        label(ax, (x, y + 0.65), f"$u_{end}$", size=13)
        arrow(ax, (x + 0.15 * way, y + 0.2), (x + 0.85 * way, y + 0.2), BLUE)
        label(ax, (x + 0.5 * way, y + 0.42), f"$i_{end}$", BLUE, size=13)
    box(ax, (2.4, y), (0.8, 0.34), "$pZ$", GREY)
    box(ax, (5.1, y), (1.9, 0.34), "$(1 - p)\\,Z$", GREY)
    ax.plot([at, at], [y, 0.2], color="black", linewidth=1.5, zorder=0)
    ax.plot(at, y, "o", color="black", markersize=7)
    label(ax, (at, y + 0.25), "$u_f$", size=13)
    box(ax, (at, 0.75), (0.45, 0.55), "$R_f$", ORANGE)
    for k, half in enumerate((0.25, 0.15, 0.05)):
        ax.plot([at - half, at + half], [0.2 - 0.06 * k] * 2, color="black")
    arrow(ax, (at + 0.45, 1.05), (at + 0.45, 0.45), ORANGE)
    label(ax, (at + 0.6, 0.75), "$i_f = i_a + i_b$", size=13, ha="left")
    return ax
