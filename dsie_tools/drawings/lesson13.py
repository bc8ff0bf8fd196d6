"""The drawings of lesson 13."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from dsie_teach.display.style import GREY, INDIGO, OCHRE, style

from .board import arrow, board, label


def samples() -> Axes:
    """Four samples of a wave, and the same turned back in the complex plane."""
    ax, peak = board(2.7), 3 + 4j
    angles, taken = np.linspace(0, 2 * np.pi, 100), np.arange(4) * np.pi / 2
    ax.plot(0.5 + 0.55 * angles, 1.4 + 0.2 * (peak * np.exp(1j * angles)).real, color="black")
    arrow(ax, (0.3, 1.4), (4.25, 1.4), GREY)
    label(ax, (4.3, 1.4), r"$\omega t$", ha="left")
    for angle, value in zip(taken, (peak * np.exp(1j * taken)).real, strict=True):
        x, y, side = 0.5 + 0.55 * angle, 1.4 + 0.2 * value, np.sign(value)
        ax.plot([x, x], [1.4, y], color=GREY, marker="o", markevery=[1], markersize=8)
        label(ax, (x + (0.15 if angle in taken[::2] else -0.15), y + 0.17 * side), f"${value:.0f}$")
        label(ax, (x, 1.4 - 0.15 * side), f"{np.degrees(angle):.0f}°", size=10)

    def at(z: complex) -> tuple[float, float]:
        return 5.9 + 0.45 * z.real, 0.45 + 0.45 * z.imag

    arrow(ax, at(-0.3), at(4.5), GREY)
    arrow(ax, at(-0.3j), at(4.8j), GREY)
    ax.plot(*zip(at(3), at(4j), strict=True), "o:", color=GREY, markersize=8)
    label(ax, at(3 - 0.5j), "3, twice")
    label(ax, at(-0.3 + 4j), "$4j$, twice", ha="right")
    arrow(ax, at(0), at(peak), INDIGO)
    ax.plot(*at(peak / 2), "o", color=INDIGO, markersize=8)
    label(ax, at(peak / 2 + 0.4), "mean, $1.5 + 2j$", INDIGO, ha="left")
    label(ax, at(peak + 0.2), "$3 + 4j$", INDIGO, ha="left")
    return ax


def slope() -> Axes:
    """Three frames of a rising current, with the one-sided slopes and the centred one."""
    ax, colour = board(2.8), style("centred")["color"]

    def at(t: float, i: float) -> tuple[float, float]:
        return -0.6 + 2.3 * t, 0.4 + 0.235 * i

    ax.plot(*zip(*(at(t, t**2) for t in np.linspace(0.7, 3.1, 50)), strict=True), color="black")
    ax.plot(*zip(at(1, 1), at(3, 9), strict=True), color=colour, linewidth=2)
    ax.plot(*zip(at(1.3, 1.2), at(2.8, 7.2), strict=True), color=colour, linestyle="--")
    label(ax, at(1.9, 5.8), "centred: $(9 - 1)/2 = 4$", colour, ha="right")
    label(ax, at(2.45, 5.0), "true slope: 4", colour, ha="left")
    for t, name, text in ((1, "k - 1", "into: 3"), (2, "k", "out of: 5"), (3, "k + 1", "")):
        ax.plot(*at(t, t**2), "o", color=GREY, markersize=8)
        label(ax, at(t + 0.06, t**2 - 0.5), str(t**2))
        label(ax, at(t, -1), f"frame ${name}$")
        if text:
            corner = at(t, t**2), at(t + 1, t**2), at(t + 1, (t + 1) ** 2)
            ax.plot(*zip(*corner, strict=True), color=GREY, linestyle=":")
            label(ax, at(t + 1.04, t**2 + 1.6), text, ha="left")
    return ax


def gains() -> Axes:
    """The gains that two meters' readings allow, and the one that the prior picks."""
    ax = board(2.8)

    def at(first: float, second: float) -> tuple[float, float]:
        return 3.4 + 1.9 * first, 1.6 + 1.9 * second

    arrow(ax, at(-0.7, 0), at(1.2, 0), GREY)
    arrow(ax, at(0, -0.8), at(0, 0.6), GREY)
    label(ax, at(1.24, 0), r"$\epsilon_1$", ha="left")
    label(ax, at(0.1, 0.55), r"$\epsilon_2$")
    for radius in np.hypot(0.3, 0.3) * np.array([0.5, 1]):
        ax.add_patch(Circle(at(0, 0), 1.9 * radius, fill=False, color=OCHRE, linestyle="--"))
    label(ax, at(-0.45, 0.27), "the prior:\nboth are small", OCHRE, ha="right")
    ax.plot(*zip(at(-0.15, -0.75), at(1.1, 0.5), strict=True), color="black")
    label(ax, at(1.12, 0.38), "the readings:\n" r"$\epsilon_1 - \epsilon_2 = 0.6\%$", ha="left")
    ax.plot(*at(0.3, -0.3), "o", color=INDIGO, markersize=9)
    label(ax, at(0.38, -0.36), r"the estimate: $+0.3\%$ and $-0.3\%$", INDIGO, ha="left")
    return ax
