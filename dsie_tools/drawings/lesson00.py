"""The tour's drawings."""

import numpy as np
from matplotlib.axes import Axes

from dsie_teach.display.style import GREY, ORANGE, RED

from .board import arrow, board, box, label


def story() -> Axes:
    """From the grid, through its sensors and past an attacker, to an estimate and an alarm."""
    ax = board(2.2)
    y = 1.45
    box(ax, (0.95, y), (1.7, 1.0), "the microgrid\ntrue voltages\nand currents", facecolor="white")
    box(ax, (3.0, y), (1.2, 1.0), "sensors\n(PMUs)", GREY)
    box(ax, (5.85, y), (1.7, 1.0), "estimator\nreadings + the\ncables' physics", RED)
    arrow(ax, (1.8, y), (2.4, y))
    arrow(ax, (3.6, y), (5.0, y), GREY)
    label(ax, (4.3, y + 0.27), "noisy readings,\n100 a second", size=10)
    box(ax, (4.3, 0.35), (1.2, 0.45), "attacker", ORANGE, linestyle="--")
    arrow(ax, (4.3, 0.575), (4.3, y - 0.03), ORANGE, linestyle="--")
    label(ax, (4.2, 0.78), "false data", size=10, ha="right")
    for height, text in (
        (y + 0.3, "every voltage\nand current"),
        (y - 0.3, "alarm, if the\ndata do not fit"),
    ):
        arrow(ax, (6.7, height), (7.15, height), RED)
        label(ax, (7.22, height), text, ha="left")
    return ax


def frames() -> Axes:
    """The second that the course simulates, with its frames and the onset of the attack."""
    ax = board(1.5)
    x = np.linspace(0.9, 7.9, 101)
    ax.fill_between([x[50], x[-1]], 0.6, 1.15, color="#F3E3C8", linewidth=0)
    ax.vlines(x, 0.6, 0.78, color=GREY, linewidth=1)
    arrow(ax, (0.7, 0.6), (8.4, 0.6))
    for k in (0, 25, 50, 75, 100):
        ax.vlines(x[k], 0.52, 0.86, color="black", linewidth=1.5)
        label(ax, (x[k], 0.38), f"frame {k}")
        label(ax, (x[k], 0.15), f"{0.75 + k / 100:.2f} s")
    label(ax, (x[25], 1.01), "honest readings, one frame every 10 ms")
    label(ax, (x[75], 1.01), "altered readings")
    return ax
