"""The drawings of lesson 04."""

import numpy as np
import schemdraw
import schemdraw.elements as elm
from matplotlib.axes import Axes

from dsie_teach.display.style import BLUE, GREY, RED

from .board import arrow, board, box, label, tint


def three_meters() -> Axes:
    """A line with three meters that disagree, and the cost of every pair of voltages."""
    ax = board(3.0)
    circuit = schemdraw.Drawing(canvas=ax, show=False)
    circuit.config(lw=1.4)
    left, right, top, bottom = 1.15, 3.85, 2.15, 0.55
    circuit.add(elm.Resistor().scale(0.55).endpoints((left, top), (2.6, top)))
    circuit.add(elm.MeterA().scale(0.45).color(GREY).endpoints((2.6, top), (right, top)))
    for x in (left, right):
        circuit.add(elm.MeterV().scale(0.45).color(GREY).endpoints((x, top), (x, bottom)))
        circuit.add(elm.Ground().scale(0.5).at((x, bottom)).right())
    circuit.draw(show=False)
    ax.set(xlim=(0, 8.6), ylim=(0, 3.0), aspect="auto")
    for x, bus, reading, side in ((left, 1, 100, -1), (right, 2, 95, 1)):
        ax.plot([x, x], [top - 0.22, top + 0.22], color="black", linewidth=4)
        label(ax, (x + 0.5 * side, top), f"bus {bus}\n$v_{bus}$")
        label(ax, (x + 0.68 * side, 1.33), f"{reading} V\nσ = 2 V")
    label(ax, (1.88, top + 0.35), "1 Ω")
    label(ax, (3.22, top + 0.52), "9.5 A\nσ = 1 A")
    arrow(ax, (2.0, top - 0.42), (3.0, top - 0.42))
    label(ax, (2.5, top - 0.65), "$i = (v_1 - v_2)$ / 1 Ω")

    plane = ax.figure.add_axes((0.675, 0.16, 0.31, 0.81))
    v1, v2 = np.meshgrid(np.linspace(96, 107, 200), np.linspace(88, 99, 200))
    cost = (100 - v1) ** 2 / 4 + (95 - v2) ** 2 / 4 + (9.5 - v1 + v2) ** 2
    plane.contour(v1, v2, cost, [3, 5, 9], colors=BLUE, linewidths=1)
    plane.plot([100, 100], [88, 99], [96, 107], [95, 95], [97.5, 107], [88, 97.5], color=GREY)
    best = np.unravel_index(cost.argmin(), cost.shape)
    plane.plot(v1[best], v2[best], "o", color=BLUE, markersize=7)
    label(plane, (100.2, 98.4), "$v_1 = 100$", size=10, ha="left")
    label(plane, (96.2, 95.5), "$v_2 = 95$", size=10, ha="left")
    plane.annotate(
        "$v_1 - v_2 = 9.5$", (98.2, 88.7), (102.2, 88.7), size=10, va="center", arrowprops={"arrowstyle": "-"}
    )
    plane.set(xlabel="$v_1$ (V)", ylabel="$v_2$ (V)", xticks=[98, 100, 102, 104, 106], yticks=[89, 93, 97])
    plane.grid(False)
    return ax


def two_frames() -> Axes:
    """The unknowns of two frames, and the three readings that make a batch."""
    ax = board(3.0)
    size, readings, unknowns = (1.3, 0.55), 0.95, 2.05
    label(ax, (0.1, unknowns), "true\nvalues", ha="left")
    label(ax, (0.1, readings), "readings", ha="left")
    for x, name, text, wanted, used in (
        (1.9, "u,k-1", "voltages\n$u_{k-1}$", True, True),
        (3.5, "x,k-1", "currents\n$x_{k-1}$", True, True),
        (6.0, "x,k", "currents\n$x_k$", False, True),
        (7.6, "u,k", "voltages\n$u_k$", False, False),
    ):
        look = {} if used else {"linestyle": ":", "facecolor": "white"}
        box(ax, (x, unknowns), size, text, RED if wanted else "black", **look)
        box(ax, (x, readings), size, f"$z_{{{name}}}$" + ("" if used else "\nnext batch"), GREY, **look)
        arrow(ax, (x, unknowns - 0.275), (x, readings + 0.275), GREY)
        label(ax, (x + 0.15, 1.53), "$C$" if name[0] == "x" else "$D$")
    arrow(ax, (4.15, unknowns), (5.35, unknowns))
    label(ax, (4.75, unknowns - 0.17), "$A$")
    arrow(ax, (1.9, unknowns + 0.275), (5.8, unknowns + 0.275), bend=-0.2)
    label(ax, (3.85, 2.86), "$B$")
    ax.fill_between([1.1, 6.8], 0.57, 1.31, color=tint(RED), linewidth=0, zorder=0)
    label(ax, (4.75, readings), "one batch", RED)
    arrow(ax, (1.1, 0.38), (8.45, 0.38))
    for x, text in ((2.7, "frame $k-1$"), (6.8, "frame $k$, 10 ms later")):
        ax.vlines(x, 0.31, 0.45, color="black")
        label(ax, (x, 0.16), text)
    return ax


def common_level() -> Axes:
    """Known drops make a rigid shape, which the voltage readings can only move up or down."""
    ax = board(2.4)
    x, shape = np.linspace(1.0, 5.6, 6), np.array([1.65, 1.4, 1.45, 1.05, 0.9, 1.15])
    read, noise = [0, 1, 3, 5], np.array([0.5, -0.25, 0.55, 0.2])
    estimate = shape + noise.mean()
    ax.plot(x, shape, "o-", color="black")
    ax.plot(x, estimate, "o-", color=RED, linewidth=2.5)
    ax.vlines(x[read], estimate[read], shape[read] + noise, color=GREY, linestyle=":")
    ax.plot(x[read], shape[read] + noise, "s", color=GREY, markersize=7)
    label(ax, (x[0] + 0.15, shape[0] + noise[0]), "a voltage reading", ha="left")
    label(
        ax,
        (x[-1] + 0.2, estimate[-1] + 0.2),
        "estimate: the right shape,\nall a little too high",
        RED,
        ha="left",
    )
    label(ax, (x[-1] + 0.2, shape[-1] - 0.05), "truth", ha="left")
    arrow(ax, (0.55, 0.5), (0.55, 2.3))
    label(ax, (0.33, 1.4), "voltage", rotation=90)
    ax.hlines(0.5, 0.55, 5.9, color="black")
    for k, at in enumerate(x):
        label(ax, (at, 0.25), "bus with\na sensor" if k in read else "bus with\nnone", size=9)
    return ax
