"""The drawings of lesson 01: a cable's circuit, and the two steps of the Park transform."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import schemdraw
import schemdraw.elements as elm
from matplotlib.axes import Axes

from dsie_teach.display.style import GREY, INDIGO, OCHRE, TEAL, WINE

from .board import Point, arrow, board, label

_PHASES = {"a": INDIGO, "b": OCHRE, "c": TEAL}
_LAGS = np.radians([0, 120, 240])
_DIRECTIONS = np.exp(1j * _LAGS)


def _xy(z: complex) -> Point:
    """A place on the board is a complex number here, since so much has to be turned."""
    return z.real, z.imag


def _line(ax: Axes, points: Any, color: str, linestyle: str = "-", linewidth: float = 1) -> None:
    ax.plot(np.real(points), np.imag(points), color=color, linestyle=linestyle, linewidth=linewidth)


def _vector(ax: Axes, start: complex, step: complex, color: str) -> None:
    if abs(step) > 0.04:
        arrow(ax, _xy(start), _xy(start + step), color, linewidth=2.2, mutation_scale=12, zorder=3)


def _phase_directions(ax: Axes, centre: complex, length: float, turn: complex = 1) -> None:
    for (name, color), direction in zip(_PHASES.items(), _DIRECTIONS * turn, strict=True):
        _line(ax, [centre, centre + length * direction], color, linestyle=":")
        label(ax, _xy(centre + (length + 0.11) * direction), f"${name}$", color, size=13)


def _dq_axes(ax: Axes, centre: complex, length: float, turn: complex = 1) -> None:
    for name, direction in (("$d$", turn), ("$q$", 1j * turn)):
        arrow(ax, _xy(centre), _xy(centre + length * direction), WINE, linewidth=1, mutation_scale=10)
        label(ax, _xy(centre + (length + 0.12) * direction), name, WINE, size=13)


def _tip_to_tail(ax: Axes, centre: complex, steps: Any, **look: Any) -> None:
    look = {"linewidth": 3.5, "mutation_scale": 16, **look}
    arrow(ax, _xy(centre), _xy(centre + steps.sum()), **look)
    for start, step, color in zip(centre + np.cumsum(steps) - steps, steps, _PHASES.values(), strict=True):
        _vector(ax, start, step, color)


def _angle(ax: Axes, centre: complex, radius: float, start: float, end: float, text: str) -> None:
    _line(ax, centre + radius * np.exp(1j * np.linspace(start, end)), "black")
    label(ax, _xy(centre + (radius + 0.2) * np.exp(0.5j * (start + end))), text, size=12)


def _waves(ax: Axes, origin: complex, width: float, peak: float, angle: float = 0) -> None:
    """One cycle of a balanced set, whose phase a starts at `angle`."""
    share = np.linspace(0, 1, 100)
    arrow(ax, _xy(origin), _xy(origin + width + 0.2), GREY, linewidth=1, mutation_scale=10)
    for (name, color), lag, dashes in zip(_PHASES.items(), _LAGS, ("-", "--", "-."), strict=True):
        wave = origin + width * share + 1j * peak * np.cos(2 * np.pi * share + angle - lag)
        _line(ax, wave, color, linestyle=dashes, linewidth=1.4)
        label(ax, _xy(wave[wave.imag.argmax()] + 0.14j), f"$x_{name}$", color, size=12)


def _instant(ax: Axes, at: complex, peak: float, values: Any) -> None:
    _line(ax, [at - 1j * peak, at + 1j * peak], "black")
    for value, color in zip(values, _PHASES.values(), strict=True):
        ax.plot(*_xy(at + 1j * peak * value), "o", color=color, markersize=7)


def _few_shades(image: Any, dpi: float) -> tuple[Any, int, int]:
    """Smooth the edges with fewer shades, which keeps an animation's file small."""
    return np.dstack([image[..., :3], np.round(3 * image[..., 3]) / 3]), 0, 0


def circuit() -> Axes:
    """One conductor of the cable 2-3, and the voltages around its loop."""
    ax = board(2.3)
    left, right, top, neutral = 1.7, 6.9, 1.45, 0.3
    drawing = schemdraw.Drawing(canvas=ax, show=False, lw=1.5)
    drawing.add(elm.Line().endpoints((left, top), (2.7, top)))
    drawing.add(elm.Resistor().scale(0.7).endpoints((2.7, top), (4.3, top)))
    drawing.add(elm.Inductor().scale(0.8).endpoints((4.3, top), (5.9, top)))
    drawing.add(elm.Line().endpoints((5.9, top), (right, top)))
    drawing.draw(show=False)
    ax.set(xlim=(0, 8.6), ylim=(0, 2.3))
    ax.plot([left - 0.4, right + 0.4], [neutral, neutral], color=GREY)
    label(ax, (4.3, neutral - 0.15), "neutral", size=10)
    for x, bus, side in ((left, 2, -1), (right, 3, 1)):
        ax.plot([x, x], [top - 0.22, top + 0.22], color="black", linewidth=5)
        label(ax, (x + side * 0.4, top), f"bus {bus}")
        arrow(ax, (x, neutral), (x, top - 0.3), INDIGO)
        label(ax, (x + side * 0.25, 0.72), f"$v_{bus}$", INDIGO, size=14)
    arrow(ax, (2.1, top), (2.55, top), mutation_scale=20)
    label(ax, (2.35, top + 0.22), "$i$", size=14)
    for x, name, share in ((3.5, "$R$", r"$R\,i$"), (5.1, "$L$", r"$L\,di/dt$")):
        label(ax, (x, top + 0.35), name, size=14)
        arrow(ax, (x + 0.6, 1.1), (x - 0.6, 1.1), INDIGO)
        label(ax, (x, 0.88), share, INDIGO, size=13)
    arrow(ax, (right, 2.08), (left, 2.08), INDIGO)
    white = {"facecolor": "white", "edgecolor": "none"}
    label(ax, (4.3, 2.1), r"the drop $\Delta v = v_2 - v_3$", INDIGO, size=13, bbox=white)
    return ax


def arrows() -> Axes:
    """The three phases' values at one instant, as arrows, and their sum."""
    ax = board(2.9)
    theta, peak = np.radians(60), 0.9
    values = np.cos(theta - _LAGS)
    origin, width = 0.3 + 1.25j, 2.3
    _waves(ax, origin, width, peak)
    now = origin + width * theta / (2 * np.pi)
    _instant(ax, now, peak, values)
    label(ax, _xy(now - 1.05j), "5, 5, −10", size=10)
    label(ax, _xy(origin + width + 0.3), r"$\theta$", size=12)

    steps, centre = peak * values * _DIRECTIONS, 4.4 + 1.25j
    _phase_directions(ax, centre, 1.05)
    for step, value, color, aside in zip(
        steps, values, _PHASES.values(), (-0.17j, -0.2, 0.33 - 0.05j), strict=True
    ):
        _vector(ax, centre, step, color)
        label(ax, _xy(centre + 0.7 * step + aside), f"{10 * value:.0f}".replace("-", "−"), color)

    centre = 6.75 + 0.45j
    steps = 1.4 * steps
    _line(ax, [centre, centre + 1.5], GREY, linestyle=":")
    # The sum is pale and wide, since the arrow of c lies on top of it.
    _tip_to_tail(ax, centre, steps, color="silver", linewidth=7, mutation_scale=26)
    label(ax, _xy(centre + 0.3 - 0.17j), "5", INDIGO)
    label(ax, _xy(centre + 0.63 + 0.33j), "5", OCHRE)
    label(ax, _xy(centre + 0.95 + 1.05j), "−10", TEAL)
    label(ax, _xy(centre - 0.15 + 1.15j), "sum: 15\nat 60°")
    for x, title in (
        (1.5, "1. Read the three values"),
        (4.5, "2. Give each a direction"),
        (7.2, "3. Add them"),
    ):
        label(ax, (x, 2.72), title)
    return ax


def axes() -> Axes:
    """One space vector, measured from the axes that stand still and from those that turn."""
    ax = board(2.8)
    phi, length = np.radians(30), 1.6
    for centre, turned, title in (
        (1.9 + 0.3j, np.radians(35), "Seen while standing still"),
        (5.7 + 0.3j, 0.0, "Seen from the $d$ and $q$ axes"),
    ):
        turn = np.exp(1j * turned)
        vector = length * np.exp(1j * phi)
        _dq_axes(ax, centre, 1.9, turn)
        _vector(ax, centre, vector * turn, "black")
        _angle(ax, centre, 0.75, turned, turned + phi, r"$\varphi$")
        corners = np.array([vector.real, vector, 1j * vector.imag])
        _line(ax, centre + turn * corners, WINE, linestyle="--")
        label(ax, (centre.real + 0.7, 2.62), title)
        if turned:
            arrow(ax, _xy(centre), _xy(centre + 1.9), GREY, linewidth=1, mutation_scale=10)
            label(ax, _xy(centre + 1.4 - 0.15j), "real axis: phase $a$", size=10)
            _angle(ax, centre, 0.95, 0, turned, r"$\omega t$")
            label(
                ax,
                _xy(centre + vector * turn + 0.25 + 0.2j),
                r"$\vec x = Ve^{j(\omega t + \varphi)}$",
                size=13,
            )
            ends = centre + 1.75 * 1j * turn * np.exp(1j * np.array([0.05, 0.35]))
            arrow(ax, _xy(ends[0]), _xy(ends[1]), WINE, bend=0.12)
            label(ax, _xy(ends[1] - 0.3j), "turning\nat $\\omega$", WINE, size=10)
        else:
            label(ax, _xy(centre + vector + 0.4 + 0.2j), r"$x_{dq} = Ve^{j\varphi}$", size=13)
            label(ax, _xy(centre + vector.real - 0.15j), "$x_d$", WINE, size=13)
            label(ax, _xy(centre + 1j * vector.imag - 0.2), "$x_q$", WINE, size=13)
    arrow(ax, (4.15, 1.4), (5.15, 1.4))
    label(ax, (4.65, 1.62), r"$\times\ e^{-j\omega t}$", size=13)
    return ax


def park() -> Iterator[Axes]:
    """One cycle: the three arrows add up to one that turns, and it rests when the viewer turns too."""
    phi, peak = np.radians(30), 0.6
    for turned in np.roll(np.linspace(0, 2 * np.pi, 48, endpoint=False), -2):  # start with d clear of a
        ax = board(3.05)
        ax.set_agg_filter(_few_shades)
        values = np.cos(turned + phi - _LAGS)
        origin, width = 0.25 + 1.4j, 1.9
        _waves(ax, origin, width, peak, phi)
        _instant(ax, origin + width * turned / (2 * np.pi), peak, values)
        label(ax, _xy(origin + width + 0.28), "$t$", size=12)
        for centre, view in ((4.1 + 1.4j, 1), (7.1 + 1.4j, np.exp(-1j * turned))):
            _phase_directions(ax, centre, 1.17, view)
            _dq_axes(ax, centre, 0.98, view * np.exp(1j * turned))
            _tip_to_tail(ax, centre, peak * values * _DIRECTIONS * view)
        for x, title in (
            (1.25, "Three phases"),
            (4.1, "Seen while standing still"),
            (7.1, "Seen from $d$ and $q$"),
        ):
            label(ax, (x, 2.93), title)
        yield ax
