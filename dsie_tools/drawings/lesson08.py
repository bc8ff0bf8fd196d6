"""The drawings of lesson 08: an area's terminals, the worked cases, and the two loops."""

import numpy as np
import schemdraw
import schemdraw.elements as elm
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from dsie_teach.display.style import BLUE, GREY, OCHRE, RED, TEAL

from .board import Point, arrow, board, box, label


def _bus(ax: Axes, at: Point, name: str) -> None:
    ax.add_patch(Circle(at, 0.17, facecolor="white", edgecolor="black", linewidth=1.4, zorder=2.5))
    label(ax, at, name)


def terminals() -> Axes:
    """Area 3 between its neighbours, with all that is known about it."""
    ax = board(2.3)
    y, places = 1.35, dict(zip("45679", np.linspace(1.6, 7.0, 5), strict=True))
    box(ax, (4.3, 1.15), (5.4, 2.1), color=GREY, facecolor="white", linestyle="--")
    label(ax, (4.3, 2.0), "area 3", weight="bold")
    ax.plot([places["4"], places["9"]], [y, y], color="black", linewidth=2)
    for bus, area, color, inward in (("4", "2", OCHRE, 1), ("9", "4", TEAL, -1)):
        x = places[bus]
        box(ax, (x - 0.75 * inward, y), (1.5, 1.0), f"area {area}\nestimates\n$v_{bus}$", color)
        ax.plot(x + 0.68 * inward, y, "s", color=BLUE, markersize=9)
        label(ax, (x + 0.68 * inward, y - 0.3), "current\nsensor", size=9)
        arrow(ax, (x + 0.25 * inward, y + 0.22), (x + 1.1 * inward, y + 0.22))
        label(ax, (x + 0.68 * inward, y + 0.45), f"$S = v_{bus}\\,i^*$")
    for bus in "567":
        arrow(ax, (places[bus], y), (places[bus], 0.72))
        box(ax, (places[bus], 0.47), (1.1, 0.5), "load, with\na meter", GREY)
    for x in (places["6"] - 0.68, places["6"] + 0.68):
        label(ax, (x, y + 0.15), "no sensor", size=9)
    for bus, x in places.items():
        _bus(ax, (x, y), bus)
    return ax


def circuits() -> Axes:
    """The cases of one and of two unknowns."""
    ax = board(2.2)
    cases = (
        (0.8, elm.Resistor, "one unknown", "0.1", "$x$", "the load\ndraws 1.6"),
        (5.2, elm.Inductor, "two unknowns", "$0.1j$", r"$Ve^{j\delta}$", "$P = -1$\n$Q = -0.5$\n$V = 0.93$"),
    )
    drawing = schemdraw.Drawing(canvas=ax, show=False, lw=1.5)
    for x, line, title, impedance, voltage, readings in cases:
        low, high, end = 0.15, 1.45, x + 1.8
        drawing.add(elm.SourceSin().scale(0.5).endpoints((x, low), (x, high)))
        drawing.add(line().scale(0.6).endpoints((x, high), (end, high)))
        drawing.add(elm.RBox().scale(0.55).endpoints((end, high), (end, low)))
        drawing.add(elm.Line().endpoints((end, low), (x, low)))
        ax.plot(end, high, "o", color="black", markersize=6)
        label(ax, (x + 0.9, 2.05), title, weight="bold")
        label(ax, (x - 0.32, 0.8), "1 pu", ha="right")
        label(ax, (x + 0.9, high + 0.28), impedance)
        label(ax, (end + 0.1, high + 0.15), voltage, ha="left", size=13)
        label(ax, (end - 0.22, 0.8), "load", ha="right")
        box(ax, (end + 0.85, 0.8), (1.1, 0.8), readings, GREY)
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    drawing.draw(show=False)
    ax.set(**limits)
    return ax


def triangle() -> Axes:
    """Abur and Gómez Expósito's three buses and eight readings."""
    ax = board(2.8)
    one, two, three = np.array([2.5, 1.85]), np.array([6.1, 1.85]), np.array([4.3, 0.25])
    ax.plot(*np.transpose([one, two, three, one]), color="black", linewidth=2)
    label(ax, (4.6, 1.66), "$Z_{12} = 0.01 + 0.03j$")
    label(ax, (3.7, 0.5), "$Z_{13} = 0.02 + 0.05j$", ha="right")
    label(ax, (4.9, 0.5), "$Z_{23} = 0.03 + 0.08j$", ha="left")
    box(ax, (3.6, 2.42), (1.4, 0.56), "$P_{12} = 0.888$\n$Q_{12} = 0.568$", GREY)
    arrow(ax, (2.9, 2.0), (3.9, 2.0), GREY)
    box(ax, (1.85, 1.1), (1.4, 0.56), "$P_{13} = 1.173$\n$Q_{13} = 0.663$", GREY)
    along = (three - one) / np.linalg.norm(three - one)
    arrow(ax, tuple(one + 0.3 * along - [0.1, 0.12]), tuple(one + 1.1 * along - [0.1, 0.12]), GREY)
    box(ax, (7.6, 1.85), (1.45, 0.56), "$P_2 = -0.501$\n$Q_2 = -0.286$", GREY)
    arrow(ax, (6.87, 1.85), (6.28, 1.85), GREY)
    label(ax, (7.6, 1.3), "injection: negative,\nso a load", size=10)
    for bus, at, text in ((one, (1.7, 2.42), "$V_1 = 1.006$"), (two, (6.1, 2.5), "$V_2 = 0.968$")):
        ax.plot(*np.transpose([bus, at]), color=GREY, zorder=0)
        box(ax, at, (1.25, 0.34), text, GREY)
    for name, place in zip("123", (one, two, three), strict=True):
        _bus(ax, tuple(place), name)
    return ax


def loops() -> Axes:
    """Algorithm 3 in time."""
    ax = board(2.6)
    frames, top, low = np.linspace(2.3, 7.7, 28), 2.0, 0.95
    box(ax, (1.0, top), (1.8, 0.8), "fast loop\nAlgorithm 1 or 2\nareas 1, 2, 4", RED)
    box(ax, (1.0, low), (1.8, 0.8), "slow loop\nGauss-Newton\narea 3", BLUE)
    for y in (top, low):
        arrow(ax, (1.9, y), (8.4, y), linewidth=1)
    ax.plot(frames, np.full(len(frames), top), "o", color=RED, markersize=6)
    label(ax, (5.0, top + 0.3), "every PMU frame, 10 ms apart")
    label(ax, (8.2, top - 0.2), "time", size=10)
    for x in frames[3::10]:
        ax.plot(x, low, "s", color=BLUE, markersize=12)
        arrow(ax, (x, top - 0.06), (x, low + 0.1), RED)
        arrow(ax, (x, 0.45), (x, low - 0.1), GREY)
        box(ax, (x, 0.28), (1.4, 0.34), "meters report", GREY)
    label(ax, (frames[3] + 0.1, 1.5), "newest terminal\nvoltages and powers", size=10, ha="left")
    label(ax, (frames[18], low + 0.2), "nothing new inside", size=10)
    return ax
