"""The drawings of lesson 12."""

import numpy as np
import schemdraw
from matplotlib.axes import Axes
from schemdraw import elements

from dsie_teach.display.style import GREY, INDIGO, OCHRE, TEAL

from .board import arrow, board, box, label


def rows() -> Axes:
    """Two files' rows over one grid of frames: one starts late, and loses a frame."""
    ax, x = board(2.2), 1.75 + 0.9 * np.arange(8)
    for name, y, frames, color in (
        ("first file", 1.85, list(range(8)), INDIGO),
        ("second file", 1.2, [2, 3, 5, 6, 7], OCHRE),
    ):
        label(ax, (1.2, y), name, ha="right")
        for frame in range(8):
            if frame in frames:
                box(ax, (x[frame], y), (0.72, 0.42), f"row {frames.index(frame)}", color)
            else:
                box(ax, (x[frame], y), (0.72, 0.42), "NaN", GREY, facecolor="white", linestyle=":")
    arrow(ax, (1.3, 0.72), (8.5, 0.72))
    ax.vlines(x, 0.65, 0.79, color="black")
    label(ax, (1.2, 0.48), "frame", ha="right")
    label(ax, (1.2, 0.2), "timestamp", ha="right")
    for frame in range(8):
        label(ax, (x[frame], 0.48), str(frame))
        label(ax, (x[frame], 0.2), f"{1000 * frame / 60:.0f} ms")
    return ax


def sequences() -> Axes:
    """Three unbalanced phasors as the sum of their symmetrical components."""
    ax, turns = board(2.5), np.exp(2j * np.pi / 3 * np.arange(3))
    positive, negative, zero = 0.72 / turns, 0.3j * turns, np.full(3, 0.26 - 0.1j)
    sets = (
        ("the three phases", 0.9, positive + negative + zero),
        ("positive sequence, $V_+$", 3.4, positive),
        ("negative sequence, $V_-$", 5.6, negative),
        ("zero sequence, $V_0$", 7.5, zero),
    )
    for title, x, phasors in sets:
        label(ax, (x + 0.1, 0.17), title)
        for place, (phase, phasor, color) in enumerate(
            zip("abc", phasors, (INDIGO, OCHRE, TEAL), strict=True)
        ):
            start = complex(x, 1.55 + (0.25 * (1 - place) if phasors is zero else 0))
            end, beyond = start + phasor, start + phasor * (1 + 0.13 / abs(phasor))
            arrow(ax, (start.real, start.imag), (end.real, end.imag), color, linewidth=2)
            label(ax, (beyond.real, beyond.imag), f"${phase}$")
    for x, sign in ((2.5, "="), (4.75, "+"), (6.65, "+")):
        label(ax, (x, 1.55), sign, size=18)
    return ax


def pi_model() -> Axes:
    """A cable with half of its capacitance at each end, and the currents at its near end."""
    ax, y, earth, near, far = board(2.7), 1.95, 0.55, 2.7, 6.3
    limits = ax.get_xlim(), ax.get_ylim()
    circuit = schemdraw.Drawing(canvas=ax, show=False)
    circuit.config(lw=1.4)
    circuit.add(elements.MeterA().scale(0.45).color(GREY).endpoints((0.6, y), (1.8, y)))
    circuit.add(elements.Line().endpoints((1.8, y), (3.6, y)))
    circuit.add(elements.Resistor().scale(0.7).endpoints((3.6, y), (4.7, y)))
    circuit.add(elements.Inductor().scale(0.7).endpoints((4.7, y), (5.8, y)))
    circuit.add(elements.Line().endpoints((5.8, y), (8.0, y)))
    for x in (near, far):
        circuit.add(elements.Capacitor().scale(0.7).endpoints((x, y), (x, earth)))
        circuit.add(elements.Ground().scale(0.5).right().at((x, earth)))
    circuit.draw(show=False)
    ax.set(xlim=limits[0], ylim=limits[1])
    ax.plot([0.6, near, far, 8.0], [y] * 4, "o", color="black", markersize=5)
    ax.vlines([0.6, 8.0], y - 0.3, y + 0.3, color="black", linewidth=4)
    label(ax, (0.6, y + 0.48), r"$v_\mathrm{near}$", size=13)
    label(ax, (8.0, y + 0.48), r"$v_\mathrm{far}$", size=13)
    label(ax, (1.2, y - 0.42), "sensor", size=10)
    label(ax, (4.7, y + 0.42), "$Z = R + jX$")
    for x, text in ((1.75, r"$i_\mathrm{near}$"), (3.0, "$i$"), (6.85, r"$i_\mathrm{far}$")):
        arrow(ax, (x, y + 0.18), (x + 0.6, y + 0.18), INDIGO)
        label(ax, (x + 0.3, y + 0.42), text, INDIGO, size=13)
    for x, end in ((near, "near"), (far, "far")):
        label(ax, (x - 0.28, 1.25), "$C/2$", ha="right")
        arrow(ax, (x + 0.33, 1.55), (x + 0.33, 0.95), INDIGO)
        label(ax, (x + 0.45, 1.25), rf"$j\,(B/2)\,v_\mathrm{{{end}}}$", INDIGO, ha="left", size=13)
    return ax
