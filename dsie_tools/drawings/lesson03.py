"""The drawings of lesson 03: Euler's steps, the held voltage, and why a voltage is learnt late."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

import dsie_teach as dt
from dsie_teach.display.style import GREY, INDIGO, OCHRE, RED

from .board import arrow, board, box, label, tint


def euler() -> Axes:
    """Short and long steps along the slope of di/dt = 1 - i."""
    ax = board(2.7)
    for left, T, until in ((0.08, 0.5, 3.0), (0.58, 3.0, 9.5)):
        panel = ax.figure.add_axes((left, 0.18, 0.4, 0.71))
        panel.set(xlabel="time (s)", ylabel="current (A)", title=f"Steps of {T:g} s")
        t, steps = np.linspace(0, until, 200), np.arange(4)
        currents = 1 - (1 - T) ** steps
        panel.plot(t, 1 - np.exp(-t), color="black")
        panel.plot(T * steps, currents, "o", color=OCHRE)
        panel.margins(0.06, 0.22)
        room = 0.09 * np.ptp(panel.get_ylim())
        label(panel, (0.88 * until, 1 - np.exp(-0.88 * until) - room), "truth")
        for k, current in enumerate(currents[1:], 1):
            arrow(panel, (T * (k - 1), currents[k - 1]), (T * k, current), OCHRE)
            text = f"{current:g}".replace("-", "−")
            label(panel, (T * k, current + np.sign(current) * room), text, OCHRE)
    return ax


def staircase() -> Axes:
    """What the hold makes of a drop that drifts, and of line 2-3's simulated drop as a load switches."""
    ax = board(2.8)
    truth = dt.simulate(replace(dt.potsdam.scenario(), start_s=1.09, end_s=1.14), rate_hz=10_000)
    t, jump = 1e3 * (truth.t - truth.t[0]), 1e3 * (truth.voltage("2") - truth.voltage("3")).real
    drift, frames = 0.2 - 0.13 * np.cos(t / 15), slice(None, None, 100)
    for left, drop, title in (
        (0.08, drift, "A drift (a sketch)"),
        (0.58, jump, "A load switches (simulated)"),
    ):
        panel = ax.figure.add_axes((left, 0.17, 0.41, 0.72))
        panel.set(xlabel="time (ms)", ylabel="drop, d part (0.001 pu)", ylim=(0, 0.4), title=title)
        held = np.repeat(drop[frames], 100)[: len(t)]
        panel.fill_between(t, held, drop, color=tint(RED, 0.25), linewidth=0)
        panel.plot(t, drop, color="black", linewidth=1.2)
        panel.step(t[frames], drop[frames], "o-", where="post", color=RED, markersize=6)
        if drop is drift:
            label(panel, (17, 0.27), "true drop")
            label(panel, (38, 0.19), "held drop", RED)
            label(panel, (22, 0.04), "each dot is a frame", RED, size=10)
        else:
            label(panel, (26, 0.15), "what the\nhold misses", RED, ha="left")
            arrow(panel, (25.5, 0.15), (18.3, 0.15), RED)
    return ax


def late() -> Axes:
    """What depends on what in the step rule, and which drop the newest current reveals."""
    ax = board(2.5)
    places, names = (1.9, 3.7, 5.5, 7.3), ("k-2", "k-1", "k", "k+1")
    top, bottom = 1.65, 0.7
    for place, (x, name) in enumerate(zip(places, names, strict=True)):
        future = {"linestyle": "--", "facecolor": "white"}
        label(ax, (x, 2.25), f"frame ${name}$" + (": now" if name == "k" else ""))
        if place == 3:
            box(ax, (x, top), (0.8, 0.45), f"$i_{{{name}}}$", GREY, **future)
            break
        box(ax, (x, top), (0.8, 0.45), f"$i_{{{name}}}$")
        box(ax, (x, bottom), (0.8, 0.45), rf"$\Delta v_{{{name}}}$", INDIGO, **(future if place == 2 else {}))
        color, dashes = ((GREY, "-"), (RED, "-"), (GREY, "--"))[place]
        arrow(ax, (x + 0.4, top), (x + 1.4, top), color, linestyle=dashes)
        arrow(ax, (x + 0.4, bottom + 0.1), (x + 1.45, top - 0.23), color, linestyle=dashes)
        label(ax, (x + 0.9, top + 0.15), r"$\times\,a$", color, size=12)
        label(ax, (x + 0.72, 1.22), r"$\times\,b$", color, size=12)
        label(
            ax,
            (x, 0.27),
            ("found earlier", "found now", "no trace of it yet")[place],
            RED if place == 1 else "black",
        )
    label(ax, (places[-1] + 0.15, top - 0.45), "not here yet")
    label(ax, (0.75, top), "currents")
    label(ax, (0.75, bottom), "drops", INDIGO)
    return ax
