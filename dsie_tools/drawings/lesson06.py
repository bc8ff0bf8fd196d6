"""The drawings of lesson 06."""

import numpy as np
import schemdraw
import schemdraw.elements as elm
from matplotlib.axes import Axes

from dsie_teach.display.style import BLUE, GREY, INDIGO, OCHRE, RED

from .board import arrow, board, box, label


def two_worlds() -> Axes:
    """Two lines at different voltages, whose ammeters read the same."""
    ax = board(1.6)
    circuit, y = schemdraw.Drawing(canvas=ax, show=False), 0.75
    circuit.config(lw=1.4)
    worlds = ((0.8, 100, "one case"), (5.1, 200, "another case"))
    for x, _, _ in worlds:
        circuit.add(elm.Resistor().scale(0.55).endpoints((x, y), (x + 1.45, y)))
        circuit.add(elm.MeterA().scale(0.45).color(GREY).endpoints((x + 1.45, y), (x + 2.7, y)))
    circuit.draw(show=False)
    ax.set(xlim=(0, 8.6), ylim=(0, 1.6), aspect="auto")
    for x, volts, title in worlds:
        for at, text in ((x, f"$v_1$ = {volts} V"), (x + 2.7, f"$v_2$ = {volts - 5} V")):
            ax.plot([at, at], [y - 0.22, y + 0.22], color="black", linewidth=4)
            label(ax, (at, y - 0.48), text)
        label(ax, (x + 0.72, y + 0.35), "1 Ω")
        label(ax, (x + 2.07, y + 0.38), "5 A")
        label(ax, (x + 1.35, 1.45), title, weight="bold")
    return ax


def walk() -> Axes:
    """Voltages are found by walking from a voltage sensor along measured lines."""
    ax = board(1.9)
    x, y = np.linspace(0.9, 7.7, 5), 0.85
    ax.plot(x[:4], [y] * 4, color="black", zorder=0)
    ax.plot(x[3:], [y] * 2, "--", color=RED, zorder=0)
    for at, name, text in zip(x, "12345", ("100 V\nread", "97 V", "95 V", "96 V", "unknown"), strict=True):
        color = {"1": BLUE, "5": RED}.get(name, "black")
        box(
            ax, (at, y), (0.65, 0.4), f"bus {name}", color, **({} if name in "15" else {"facecolor": "white"})
        )
        label(ax, (at, y - 0.3), text, color, va="top")
    for start, end, drop in zip(x[:3], x[1:4], ("3", "2", "−1"), strict=True):
        ax.plot((start + end) / 2, y, "s", color=BLUE, markersize=8)
        arrow(ax, (start + 0.1, y + 0.25), (end - 0.1, y + 0.25), bend=-0.35)
        label(ax, ((start + end) / 2, y + 0.72), f"drop {drop} V")
    label(ax, ((x[3] + x[4]) / 2, y + 0.45), "no current\nsensor", RED)
    return ax


def ellipse() -> Axes:
    """A matrix turns the circle of unit moves into an ellipse, whose half-axes are its singular values."""
    ax = board(3.0)
    matrix = np.array([[1, -1], [0.1, 0.1]])
    turn, inch = np.linspace(0, 2 * np.pi, 200), 1.0
    circle = np.array([np.cos(turn), np.sin(turn)])
    for centre, factor, reach, across, up in (
        (np.array([1.5, 1.35]), np.eye(2), 1.25, "$v_1$", "$v_2$"),
        (np.array([6.2, 1.35]), matrix, 1.65, "drop\nreading", "midpoint\nreading"),
    ):
        ax.plot(centre[0] + np.array([-reach, reach]), [centre[1]] * 2, color=GREY, linewidth=0.8)
        ax.plot([centre[0]] * 2, centre[1] + np.array([-1.2, 1.2]), color=GREY, linewidth=0.8)
        label(ax, (centre[0] + reach + 0.05, centre[1]), across, ha="left", size=10)
        label(ax, (centre[0] - 0.07, centre[1] + 1.15), up, ha="right", size=10)
        ax.plot(*(centre[:, None] + inch * factor @ circle), color="black")
        for move, color in (([1, -1], INDIGO), ([1, 1], OCHRE)):
            tip = centre + inch * factor @ move / np.sqrt(2)
            arrow(ax, (centre[0], centre[1]), (tip[0], tip[1]), color, linewidth=2, mutation_scale=10)
    long, short = np.linalg.svd(matrix, compute_uv=False)
    label(ax, (1.5, 2.85), "moves of the voltages, 1 V long", weight="bold")
    label(ax, (6.2, 2.85), "moves of the readings, in sigmas", weight="bold")
    label(ax, (2.3, 2.2), "together", OCHRE, ha="left")
    label(ax, (2.3, 0.5), "apart", INDIGO, ha="left")
    label(ax, (6.3, 1.7), f"together: {short:.2f}", OCHRE, ha="left")
    label(ax, (6.6, 1.0), f"apart: {long:.2f}", INDIGO, ha="left")
    arrow(ax, (3.3, 1.35), (4.3, 1.35))
    label(ax, (3.8, 1.57), "times $M$")
    return ax
