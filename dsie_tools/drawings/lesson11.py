"""The drawings of lesson 11."""

import numpy as np
from matplotlib.axes import Axes

from dsie_teach.display.style import BLUE, GREY, RED, style

from .board import arrow, board, label

_H, _Z = np.array([1.0, 1.0, 3.0]), np.array([10.0, 10.0, 41.0])
_THETA = _H @ _Z / (_H @ _H)


def lever() -> Axes:
    """A faulty reading far from the origin swings the fitted line toward itself."""
    ax = board(3.0)
    chart, reach = ax.inset_axes((0.08, 0.17, 0.9, 0.8)), np.array([0, 3.25])
    chart.plot(reach, 10 * reach, **style("truth", label="truth, slope 10"))
    chart.plot(reach, _THETA * reach, **style("wls", label=f"least squares, slope {_THETA:g}"))
    chart.vlines(_H, _Z, _THETA * _H, color=RED, linewidth=3, label="residual")
    chart.plot(_H, _Z, "o", color=GREY, markersize=6, label="readings")
    chart.plot(3, 30, "o", color=GREY, markerfacecolor="white", markersize=6)
    label(chart, (1.03, 5), "two voltmeters read 10:\nresidual −3 each", ha="left", size=10)
    label(chart, (2.94, 44), "the ammeter reads 41: residual 2", ha="right", size=10)
    label(chart, (3.15, 25.5), "it should read 30", size=10)
    chart.set(
        xlim=(0, 3.5), ylim=(0, 48), xticks=range(4), xlabel="the meter's entry of $H$", ylabel="reading"
    )
    chart.legend(loc="upper left", fontsize=10)
    return ax


def directions() -> Axes:
    """The whitened residual, and the direction in which each meter's error would move it."""
    ax, centre, inches = board(3.0), np.array([3.2, 1.2]), 0.46
    parity = np.array([[-3, -3, 2] / np.sqrt(22), [-1, 1, 0] / np.sqrt(2)])
    residual, units = parity @ _Z, (parity / np.linalg.norm(parity, axis=0)).T

    def at(point: np.ndarray) -> tuple[float, float]:
        x, y = centre + inches * point
        return x, y

    first, second, ammeter = -units[0], units[1], units[2]
    for unit, back, out, name in (
        (first, 3.1, 4.7, "voltmeter 1"),
        (second, 3.1, 4.7, "voltmeter 2"),
        (ammeter, 4.5, 7.5, "ammeter"),
    ):
        ax.plot(*zip(at(-back * unit), at(out * unit), strict=True), color=GREY, linewidth=1, zorder=0)
        side = 1 if unit[0] > 0 else -1
        x, y = at(out * unit)
        label(ax, (x + 0.08 * side, y), f"{name}'s direction", ha="left" if side > 0 else "right", size=10)
    shadow = (first @ residual) * first
    across = (residual - shadow) / np.linalg.norm(residual - shadow)
    corner = [shadow - 0.3 * first, shadow + 0.3 * (across - first), shadow + 0.3 * across]
    ax.plot(*zip(*map(at, corner), strict=True), color="black", linewidth=1)
    ax.plot(*zip(at(shadow), at(residual), strict=True), ":", color="black")
    arrow(ax, at(0 * shadow), at(shadow), BLUE, linewidth=2.2)
    arrow(ax, at(0 * shadow), at(residual), RED, linewidth=2.4)
    label(ax, (3.78, 0.98), f"$Fz$, of length {np.linalg.norm(residual):.2f}", RED, ha="left")
    label(ax, (3.72, 2.08), f"{np.linalg.norm(shadow):.2f}", BLUE, ha="right")
    label(ax, (4.85, 1.95), "what is left if we\nblame voltmeter 1", ha="left", size=10)
    return ax


def costs() -> Axes:
    """The three costs of one residual, and their slopes."""
    ax, s, c = board(2.9), np.linspace(-4, 4, 801), 1.5
    left, right = (ax.inset_axes((x, 0.18, 0.41, 0.79)) for x in (0.07, 0.58))
    huber = np.where(abs(s) < c, s**2 / 2, c * abs(s) - c**2 / 2)
    for name, cost in (("wls", s**2 / 2), ("lav", abs(s)), ("gml", huber)):
        left.plot(s, cost, **style(name, linewidth=2))
        right.plot(s, np.gradient(cost, s), **style(name, linewidth=2))
    for chart, title in ((left, "cost"), (right, "pull: the cost's slope")):
        chart.set(xlabel="residual in sigmas, $s$", ylabel=title)
        chart.set_xticks([-4, -c, 0, c, 4], ["−4", "$-c$", "0", "$c$", "4"])
    left.legend(loc="upper center", fontsize=10)
    return ax
