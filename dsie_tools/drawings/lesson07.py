"""The drawings of lesson 07: who sends what to whom."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from dsie_teach.display.style import GREY, INDIGO, OCHRE, TEAL, WINE

from .board import arrow, board, box, label, tint

# Each area's place in the chain, its colour in the one-line diagram, and the bus of its voltage sensor.
_AREAS = {"2": (1.0, OCHRE, "3"), "1": (4.3, INDIGO, "1"), "4": (7.6, TEAL, "9")}


def two_unknowns() -> Axes:
    """An area with one private and one shared bus, and its neighbour."""
    ax = board(2.2)
    private, shared, y = 1.6, 5.0, 1.3
    box(ax, (2.8, 1.1), (4.4, 2.0), color=TEAL)
    box(ax, (6.5, 1.1), (3.0, 2.0), color=INDIGO)
    label(ax, (0.75, 1.92), "our area", ha="left", weight="bold")
    label(ax, (7.85, 1.92), "the neighbour", ha="right", weight="bold")
    ax.plot([private, shared], [y, y], color="black", linewidth=2, zorder=2)
    for x, name in ((private, "$u_p$"), (shared, "$u_s$")):
        ax.add_patch(Circle((x, y), 0.22, facecolor="white", edgecolor="black", linewidth=1.5, zorder=2.5))
        label(ax, (x, y), name, size=13)
    label(ax, (private - 0.28, y), "private", ha="right")
    label(ax, (shared + 0.28, y + 0.12), "shared", ha="left")
    for x, text, target in (
        (private, "$u_p$ reads 5", (private, y - 0.22)),
        (3.5, "$u_p - u_s$ reads 3", (3.5, y)),
        (6.5, "$u_s$ reads 8", (shared + 0.2, y - 0.1)),
    ):
        box(ax, (x, 0.52), (1.6, 0.56), f"{text}\nvariance 1", GREY, facecolor="white")
        arrow(ax, (x, 0.8), target, GREY)
    return ax


def messages() -> Axes:
    """One round of Algorithm 2."""
    ax = board(2.6)
    y = 1.65
    for name, (x, color, bus) in _AREAS.items():
        box(ax, (x, y), (1.6, 1.0), f"area {name}\nsolves (12),\nthen fuses", color)
        box(ax, (x, 0.38), (1.8, 0.56), f"its three currents,\nvoltage of bus {bus}", GREY)
        arrow(ax, (x, 0.66), (x, y - 0.5), GREY)
        label(ax, (x + 0.08, 0.88), "readings", size=10, ha="left")
    for left, right, bus in (("2", "1", "2"), ("1", "4", "11")):
        start, end = _AREAS[left][0] + 0.8, _AREAS[right][0] - 0.8
        arrow(ax, (start, y + 0.3), (end, y + 0.3), WINE, bend=-0.2)
        arrow(ax, (end, y - 0.3), (start, y - 0.3), WINE, bend=-0.2)
        label(ax, ((start + end) / 2, y), f"“my estimate of\nbus {bus}, and\nits variance”", size=10)
        label(ax, ((start + end) / 2, 2.38), f"they share bus {bus}")
    return ax


def echo() -> Axes:
    """The readings in each area's estimate, when fused estimates are fused again."""
    ax = board(2.5)
    hears, counts = np.array([[1, 1, 0], [1, 1, 1], [0, 1, 1]]), np.eye(3, dtype=int)
    columns, rows = (2.2, 4.7, 7.3), (1.9, 1.15, 0.4)
    for x, name in zip(columns, _AREAS, strict=True):
        label(ax, (x, 2.33), f"area {name}", weight="bold")
    for y, title in zip(rows, ("at the start", "after round 1", "after round 2"), strict=True):
        label(ax, (0.1, y), title, ha="left")
        for x, held in zip(columns, counts, strict=True):
            spots = iter(x + 0.33 * (np.arange(held.sum()) - (held.sum() - 1) / 2))
            for (_, color, bus), copies in zip(_AREAS.values(), held, strict=True):
                for copy in range(copies):
                    at = next(spots), y
                    face, line = ("white", "--") if copy else (tint(color, 0.35), "-")
                    ax.add_patch(Circle(at, 0.15, facecolor=face, edgecolor=color, linestyle=line, lw=1.4))
                    label(ax, at, f"$z_{bus}$")
        counts = hears @ counts
    for y in rows[:-1]:  # what area 4 fuses
        arrow(ax, (columns[1] + 0.6, y - 0.1), (columns[2] - 0.5, y - 0.56), WINE)
        arrow(ax, (columns[2], y - 0.19), (columns[2], y - 0.56), WINE)
    arrow(ax, (columns[2] - 0.6, rows[0] - 0.1), (columns[1] + 0.5, rows[0] - 0.56), WINE)
    arrow(ax, (columns[0] + 0.6, rows[0] - 0.1), (columns[1] - 0.5, rows[0] - 0.56), WINE)
    arrow(ax, (columns[1], rows[0] - 0.19), (columns[1], rows[0] - 0.56), WINE)
    label(
        ax, (4.3, 0.1), "Dashed counters are repeats. Arrows are drawn only for what reaches area 4.", size=9
    )
    return ax


def summaries() -> Axes:
    """The six messages of exact fusion."""
    ax = board(1.9)
    for name, (x, color, _) in _AREAS.items():
        box(ax, (x, 0.95), (1.5, 1.6), f"area {name}\n\nadds up the\nsummaries\n2, 1 and 4", color)
    for end, far in (("2", "4"), ("4", "2")):
        side = np.sign(_AREAS[end][0] - _AREAS["1"][0])
        inner, outer = _AREAS["1"][0] + 0.75 * side, _AREAS[end][0] - 0.75 * side
        for y, maker, start, stop in (
            (1.4, end, outer, inner),
            (0.85, "1", inner, outer),
            (0.3, far, inner, outer),
        ):
            arrow(ax, (start, y), (stop, y), _AREAS[maker][1], linestyle="--" if maker == far else "-")
            text = f"summary {maker}" + (", passed on" if maker == far else "")
            label(ax, ((inner + outer) / 2, y + 0.16), text, size=10)
    return ax
