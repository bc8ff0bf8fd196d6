"""The drawings of lesson 02: the incidence matrix of two cables, and an inverter with its controls."""

import numpy as np
import schemdraw
import schemdraw.elements as elm
from matplotlib.axes import Axes

from dsie_teach.display.style import INDIGO, OCHRE, TEAL, WINE

from .board import arrow, board, box, label

_N = np.array([[1, -1, 0], [0, 1, -1]])


def _bus(ax: Axes, x: float, y: float) -> None:
    ax.plot([x, x], [y - 0.22, y + 0.22], color="black", linewidth=5)


def two_cables() -> Axes:
    """Three buses in a row, and what a row and a column of their incidence matrix mean."""
    ax = board(2.3)
    places, y, currents = (0.6, 2.3, 4.0), 1.4, np.array([0.5, 0.3])
    ax.plot([places[0], places[-1]], [y, y], color="black", linewidth=1.5)
    for bus, (x, voltage, fed) in enumerate(zip(places, (1, 0.98, 0.97), _N.T @ currents, strict=True), 1):
        _bus(ax, x, y)
        label(ax, (x, y + 0.68), f"bus {bus}")
        label(ax, (x, y + 0.43), f"$v_{bus}$ = {voltage:.2f}", INDIGO)
        below, near = (x, 0.6), (x, y - 0.28)
        arrow(ax, *((below, near) if fed > 0 else (near, below)), WINE)
        label(
            ax,
            (x, 0.35),
            f"{'a generator' if fed > 0 else 'a load'}\n{'feeds' if fed > 0 else 'draws'} {abs(fed):.1f}",
            WINE,
            size=10,
        )
    for x, name, current in zip((1.45, 3.15), ("12", "23"), currents, strict=True):
        arrow(ax, (x - 0.2, y), (x + 0.15, y), mutation_scale=20)
        label(ax, (x, y - 0.25), f"$i_{{{name}}}$ = {current}")

    columns, rows = (5.95, 6.55, 7.15), (1.5, 1.05)
    box(ax, (columns[1], rows[0]), (1.7, 0.34), color=INDIGO)
    box(ax, (columns[1], 1.275), (0.46, 0.95), color=WINE, facecolor="none")
    label(ax, (5.2, 1.9), "$N$", size=14)
    for bus, x in enumerate(columns, 1):
        label(ax, (x, 1.9), f"bus {bus}", size=10)
    for row, height, name in zip(_N, rows, ("1-2", "2-3"), strict=True):
        label(ax, (5.25, height), f"line {name}", size=10)
        for entry, x in zip(row, columns, strict=True):
            label(ax, (x, height), str(entry).replace("-", "−"), size=13)
    label(ax, (8.0, rows[0]), "a drop:\n$v_1 - v_2$", INDIGO)
    label(ax, (columns[1], 0.48), "what bus 2 sends into its lines:\n$-i_{12} + i_{23}$", WINE)
    return ax


def inverter() -> Axes:
    """A voltage source behind an impedance, with the droop loop and the secondary loop that steer it."""
    ax = board(3.0)
    y, source, meter, bus = 2.35, 1.3, 5.6, 6.7
    drawing = schemdraw.Drawing(canvas=ax, show=False, lw=1.5)
    drawing.add(elm.Source().scale(0.55).endpoints((source - 0.55, y), (source + 0.55, y)))
    drawing.add(elm.Ground().scale(0.5).at((source - 0.55, y)))
    drawing.add(elm.Resistor().scale(0.6).endpoints((source + 0.55, y), (3.4, y)))
    drawing.add(elm.Inductor().scale(0.7).endpoints((3.4, y), (4.9, y)))
    drawing.add(elm.Line().endpoints((4.9, y), (7.4, y)))
    drawing.draw(show=False)
    ax.set(xlim=(0, 8.6), ylim=(0, 3.0))
    label(ax, (source, y), "~", size=26)
    _bus(ax, bus, y)
    for x, text in (
        (source, r"source $Ee^{j\delta}$"),
        (2.62, "$R_t$"),
        (4.15, "$X_t$"),
        (bus, "bus, at $V$"),
    ):
        label(ax, (x, y + 0.47), text, size=12)
    label(ax, (7.5, y), "cables\nand loads", ha="left")
    arrow(ax, (4.9, y), (5.25, y), mutation_scale=20)
    label(ax, (5.1, y + 0.22), "$i$", size=13)

    level = 1.3
    ax.plot(meter, y, "o", color=INDIGO, markersize=7)
    arrow(ax, (meter, y), (meter, level + 0.3), INDIGO)
    box(ax, (meter, level), (1.4, 0.6), "measure and\nsmooth $P$, $Q$", INDIGO)
    arrow(ax, (4.9, level), (4.35, level), INDIGO)
    box(ax, (3.35, level), (2.0, 0.6), "droop: more $P$, lower $f$;\nmore $Q$, lower $E$", INDIGO)
    ax.plot([2.35, source], [level, level], color=INDIGO, linewidth=1.5)
    arrow(ax, (source, level), (source, y - 0.3), INDIGO)
    label(ax, (1.8, level + 0.17), "$f$, $E$", INDIGO, size=12)

    box(ax, (3.35, 0.33), (2.9, 0.5), "secondary control, one for the grid", TEAL, linestyle="--")
    arrow(ax, (3.35, 0.58), (3.35, level - 0.3), TEAL)
    label(ax, (3.45, 0.78), r"$\Delta f$, $\Delta V$", size=12, ha="left")
    arrow(ax, (5.5, 0.33), (4.8, 0.33), TEAL)
    label(ax, (5.6, 0.33), "the grid's frequency $f_1$\nand mean voltage $\\bar V$", ha="left")
    arrow(ax, (1.9, 0.33), (1.35, 0.33), TEAL)
    label(ax, (1.28, 0.33), "to the other\nfour inverters", ha="right")
    return ax


def angle() -> Axes:
    """A source that is ahead of its bus drives a current in step with the bus voltage."""
    ax = board(1.9)
    x, y, length, delta = 1.3, 0.45, 4.2, 0.27
    tip = x + length, y + length * np.tan(delta)
    arrow(ax, (x, y), (x + length, y), linewidth=2)
    arrow(ax, (x, y), tip, INDIGO, linewidth=2)
    arrow(ax, (x + length, y), tip, WINE, linewidth=2)
    arrow(ax, (x, y - 0.07), (x + 1.4, y - 0.07), OCHRE, linewidth=2)
    turn = np.linspace(0, delta)
    ax.plot(x + 1.7 * np.cos(turn), y + 1.7 * np.sin(turn), color="black", linewidth=1)
    label(ax, (x + 1.87, y + 0.24), r"$\delta$", size=13)
    label(ax, (x + 0.6, y - 0.28), "current $i$", OCHRE, size=12)
    label(ax, (x + 3.3, y - 0.2), "bus voltage $V$", size=12)
    label(ax, (x + 2.0, y + 0.95), r"source $Ee^{j\delta}$", INDIGO, size=12)
    label(
        ax,
        (x + length + 0.15, y + 0.6),
        "across the reactance:\n$jX_t\\,i$, a quarter turn\nahead of the current",
        WINE,
        ha="left",
    )
    return ax


def droop() -> Axes:
    """Two inverters' droop lines, which one frequency cuts at the same share of each rating."""
    ax = board(2.9)
    ratings, load_mw, slope_hz = {2: OCHRE, 4: INDIGO}, 3, 60 * 0.005
    fall = slope_hz * load_mw / sum(ratings)
    for left, lift, title in ((0.09, 0, "Droop alone"), (0.59, fall, "Secondary control lifts both lines")):
        panel = ax.figure.add_axes((left, 0.17, 0.39, 0.72))
        panel.set(xlim=(0, 4.3), ylim=(59.65, 60.2), xlabel="active power $P$ (MW)", ylabel="frequency (Hz)")
        panel.set(title=title, yticks=[59.7, 59.85, 60, 60.15])
        panel.grid(False)
        settled = 60 - fall + lift
        panel.axhline(settled, color="black", linestyle=":", linewidth=1)
        for rating, color in ratings.items():
            power = rating * load_mw / sum(ratings)
            panel.plot([0, rating], [60 + lift, 60 + lift - slope_hz], color=color)
            panel.plot([power, power], [59.65, settled], color=color, linestyle=":", linewidth=1)
            panel.plot(power, settled, "o", color=color, markersize=7)
            if lift:
                panel.plot([0, rating], [60, 60 - slope_hz], color=color, alpha=0.25)
            else:
                label(panel, (0.73 * rating, 59.69), f"{rating} MVA", color, size=10)
        if lift:
            arrow(panel, (3, 60 - 0.75 * slope_hz), (3, 60 - 0.75 * slope_hz + lift), TEAL)
            label(panel, (3.25, 59.82), r"$\Delta f$", size=12)
        label(panel, (4.3, settled + 0.035), "one frequency", size=10, ha="right")
    return ax
