"""The drawings of lesson 10."""

import numpy as np
import schemdraw
from matplotlib.axes import Axes
from matplotlib.patches import Polygon
from schemdraw import elements

from dsie_teach.display.style import BLUE, GREY, INDIGO, ORANGE, RED

from .board import arrow, board, box, label, tint


def _three_meters(ax: Axes) -> None:
    circuit = schemdraw.Drawing(canvas=ax, show=False)
    circuit.config(lw=1.4)
    circuit.add(elements.Resistor().scale(0.6).endpoints((0.6, 2.05), (2.0, 2.05)))
    circuit.add(elements.MeterA().scale(0.45).color(GREY).endpoints((2.0, 2.05), (3.3, 2.05)))
    for x in (0.6, 3.3):
        circuit.add(elements.MeterV().scale(0.45).color(GREY).endpoints((x, 0.65), (x, 2.05)))
        circuit.add(elements.Ground().scale(0.45).right().at((x, 0.65)))
    limits = ax.get_xlim(), ax.get_ylim()
    circuit.draw(show=False)
    ax.set(xlim=limits[0], ylim=limits[1])
    ax.hlines([2.05, 2.05], [0.1, 3.3], [0.6, 3.8], color="black", linewidth=1.4, linestyles="--")
    ax.plot([0.6, 3.3], [2.05, 2.05], "o", color="black", markersize=6)
    for x, text in ((0.6, "$v_1$"), (1.3, "1 Ω"), (2.65, "$z_3 = 6$"), (3.3, "$v_2$")):
        label(ax, (x, 2.45), text)
    label(ax, (0.9, 1.35), "$z_1 = 100$", ha="left")
    label(ax, (3.0, 1.35), "$z_2 = 97$", ha="right")


def residual() -> Axes:
    """Three meters on one line, and their residual at right angles to what two voltages can explain."""
    ax = board(2.8)
    _three_meters(ax)
    corners = [(4.0, 0.15), (7.6, 0.15), (8.5, 1.45), (4.9, 1.45)]
    ax.add_patch(Polygon(corners, facecolor=tint(BLUE), edgecolor=BLUE))
    label(ax, (5.95, 0.36), "readings that fit exactly: $z_1 - z_2 - z_3 = 0$", BLUE, size=10)
    x, low, high = 5.5, 0.95, 2.5
    arrow(ax, (x, low), (x, high - 0.05), RED, linewidth=2)
    ax.plot([x, x + 0.17, x + 0.17], [low + 0.17, low + 0.17, low], color="black", linewidth=1)
    ax.plot([x - 0.4, x + 0.5], [low, low], color=BLUE, linewidth=1)
    ax.plot(x, low, "o", color=BLUE, markersize=7)
    ax.plot(x, high, "o", color=GREY, markersize=8)
    label(ax, (x + 0.15, high + 0.03), "readings $z = (100, 97, 6)$", ha="left")
    label(ax, (x + 0.15, 1.88), "residual $r = (-1, 1, 1)$,\nof length $d = \\sqrt{3}$", RED, ha="left")
    label(ax, (x + 0.6, low), "fitted $(101, 96, 5)$", ha="left")
    return ax


def batches() -> Axes:
    """Which readings enter the three batches around the start of a step."""
    ax = board(2.9)
    columns = {frame: 0.9 + 1.6 * place for place, frame in enumerate(range(48, 52))}
    for frame, x in columns.items():
        label(ax, (x, 2.68), f"frame {frame}, {'false' if frame >= 50 else 'honest'}", size=10)
        ax.vlines(x - 0.8, 0.1, 2.8, color=GREY, linewidth=0.6, linestyles=":")
    verdicts = ("all honest:\nit fits", "mixed:\nalarm", "all false:\nit fits again")
    for old, y, verdict in zip(columns, (2.1, 1.3, 0.5), verdicts, strict=False):
        left, edge = columns[old], RED if old == 49 else "black"
        box(ax, (left + 0.4, y), (2.42, 0.64), color=edge, facecolor="white")
        for frame, x, text in (
            (old, left - 0.38, "currents"),
            (old, left + 0.39, "voltages"),
            (old + 1, left + 1.2, "currents"),
        ):
            color = ORANGE if frame >= 50 else GREY
            dashes = "--" if frame >= 50 else "-"
            box(ax, (x, y), (0.72, 0.42), color=color, facecolor=tint(color, 0.3), linestyle=dashes)
            label(ax, (x, y), text, size=10)
        label(ax, (6.7, y), f"batch ending at {old + 1},\n" + verdict.replace("\n", " "), edge, ha="left")
    return ax


def cusum() -> Axes:
    """A scalar sum over ten frames, and one step of the vector sum."""
    ax, kappa = board(2.9), 0.5
    residuals, sums = [0.3, -0.8, 0.9, -0.2, 1.2, 0.7, 1.6, 1.0, 1.4, 1.1], [0.0]
    for r in residuals:
        sums.append(max(0, sums[-1] + r - kappa))
    chart, frames = ax.inset_axes((0.05, 0.17, 0.43, 0.79)), np.arange(1, 11)
    chart.axvspan(4.5, 10.5, color="#F3E3C8", linewidth=0, label="bias of 1")
    chart.bar(frames, residuals, 0.55, color=GREY, label=r"residual $\tilde r_k$")
    chart.plot(frames, sums[1:], "o-", color=INDIGO, label="sum $c_k$")
    chart.axhline(kappa, color="black", linestyle=":", linewidth=1, label="allowance $\\kappa$")
    chart.set(xlabel="frame $k$", xticks=frames, xlim=(0.4, 10.5))
    chart.legend(loc="upper left", fontsize=9)

    def at(point: np.ndarray) -> tuple[float, float]:
        return 4.9 + 0.72 * point[0], 0.3 + 0.72 * point[1]

    origin, old, added = np.zeros(2), np.array([3, 1]), np.array([4, 3])
    new = added * (1 - kappa / np.linalg.norm(added))
    arrow(ax, at(origin), at(old), INDIGO, linestyle="--")
    arrow(ax, at(old), at(added), GREY, linewidth=2)
    arrow(ax, at(origin), at(new), INDIGO, linewidth=2.4)
    ax.plot(*zip(at(new), at(added), strict=True), ":", color="black")
    label(ax, (6.0, 0.42), "old sum $(3, 1)$", INDIGO, ha="left")
    label(ax, (7.45, 1.45), "residual\n$(1, 2)$", ha="left")
    label(ax, (6.25, 1.65), "new sum\n$(3.6, 2.7)$", INDIGO, ha="right")
    label(ax, (7.55, 2.52), "shortened by $\\kappa = 0.5$", ha="right")
    label(ax, (7.85, 2.52), "$(4, 3)$", ha="left")
    return ax
