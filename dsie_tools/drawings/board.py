"""Boxes, arrows and labels for what a lecturer would draw on the board. Positions are in inches."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from dsie_teach.display.figures import WIDTH

Point = tuple[float, float]
TEXT_SIZE = 11


def board(height: float) -> Axes:
    """An empty board as wide as the lessons' figures, with (0, 0) at its lower left corner."""
    ax = Figure(figsize=(WIDTH, height)).add_axes((0, 0, 1, 1))
    ax.set(xlim=(0, WIDTH), ylim=(0, height))
    ax.set_axis_off()
    return ax


def tint(color: str, share: float = 0.13) -> tuple[float, ...]:
    """A pale version of a colour, as a background for text."""
    return tuple(1 - share * (1 - np.array(to_rgb(color))))


def label(ax: Axes, at: Point, text: str, color: str = "black", **look: Any) -> None:
    """Text centred on a point, unless `ha` or `va` say otherwise."""
    usual: dict[str, Any] = {"ha": "center", "va": "center", "size": TEXT_SIZE, "color": color}
    ax.text(*at, text, **(usual | look))


def box(ax: Axes, centre: Point, size: Point, text: str = "", color: str = "black", **look: Any) -> None:
    """A rounded box with text in it. `look` styles the outline."""
    corner = centre[0] - size[0] / 2, centre[1] - size[1] / 2
    outline: dict[str, Any] = {"edgecolor": color, "facecolor": tint(color), "linewidth": 1.4} | look
    ax.add_patch(FancyBboxPatch(corner, *size, boxstyle="round,pad=0,rounding_size=0.07", **outline))
    label(ax, centre, text)


def arrow(ax: Axes, start: Point, end: Point, color: str = "black", bend: float = 0, **look: Any) -> None:
    """An arrow whose tip is at `end`. A positive `bend`, such as 0.3, bows it to its right."""
    usual: dict[str, Any] = {
        "arrowstyle": "-|>",
        "mutation_scale": 14,
        "shrinkA": 0,
        "shrinkB": 0,
        "linewidth": 1.5,
    }
    ax.add_patch(
        FancyArrowPatch(start, end, connectionstyle=f"arc3,rad={bend}", color=color, **(usual | look))
    )
