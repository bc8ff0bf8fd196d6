"""The drawings of lesson 05."""

import numpy as np
from matplotlib.axes import Axes

from dsie_teach.display.plots import ellipse
from dsie_teach.display.style import GREEN, GREY, INDIGO, PINK, RED

from .board import arrow, board, box, label, tint

_PREDICTION, _COVARIANCE = np.array([100.0, 95.0]), np.array([[3.0, 2.0], [2.0, 3.0]])
_READING, _NOISE = 104.0, 1.0
_GAIN = _COVARIANCE[0] / (_COVARIANCE[0, 0] + _NOISE)
_ESTIMATE = _PREDICTION + _GAIN * (_READING - _PREDICTION[0])
_UPDATED = _COVARIANCE - np.outer(_GAIN, _COVARIANCE[0])


def bell_curves() -> Axes:
    """A prediction and a reading make an estimate that is narrower than either."""
    ax = board(2.7).figure.add_axes((0.03, 0.18, 0.94, 0.8))
    v = np.linspace(94.5, 108.5, 400)
    for mean, variance, color, dashes, at, text in (
        (_PREDICTION[0], _COVARIANCE[0, 0], INDIGO, "--", (97.3, 0.25), "prediction\n$v^- = 100$, $P^- = 3$"),
        (_READING, _NOISE, GREY, ":", (106.4, 0.33), "reading\n$z = 104$, $R = 1$"),
        (_ESTIMATE[0], _UPDATED[0, 0], GREEN, "-", (100.9, 0.43), "estimate\n$\\hat v = 103$, $P = 0.75$"),
    ):
        density = np.exp(-((v - mean) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
        ax.plot(v, density, dashes, color=color, linewidth=2)
        ax.fill_between(v, density, color=color, alpha=0.1)
        label(ax, at, text, "black" if color == GREY else color)
    ax.set(xlabel="voltage (V)", xticks=range(95, 109), yticks=[], xlim=(v[0], v[-1]), ylim=(0, 0.52))
    ax.spines["left"].set_visible(False)
    ax.grid(False)
    return ax


def two_voltages() -> Axes:
    """A reading of one voltage corrects the other too, because their errors are related."""
    ax = board(3.0).figure.add_axes((0.2, 0.16, 0.6, 0.82))
    reach = 2 * np.sqrt(_NOISE)
    ax.axvspan(_READING - reach, _READING + reach, color=tint(GREY, 0.25), linewidth=0)
    ax.axvline(_READING, color=GREY, linestyle=":")
    for centre, covariance, color, dashes in (
        (_PREDICTION, _COVARIANCE, INDIGO, "--"),
        (_ESTIMATE, _UPDATED, GREEN, "-"),
    ):
        ellipse(ax, covariance, color=color, linestyle=dashes)
        ax.lines[-1].set_data(*(ax.lines[-1].get_xydata() + centre).T)
        ax.plot(*centre, "o", color=color, markersize=6)
    arrow(ax, (_PREDICTION[0], _PREDICTION[1]), (_ESTIMATE[0], _ESTIMATE[1]))
    label(ax, (99.3, 93.9), "prediction\n(100, 95)", INDIGO)
    label(ax, (100.4, 99.5), "estimate\n(103, 97)", GREEN)
    label(ax, (106.2, 93), "the reading\nsays only that\n$v_1$ is near 104", ha="left")
    ax.set(xlabel="$v_1$ (V)", ylabel="$v_2$ (V)", xlim=(95, 110), ylim=(91, 100.7), yticks=[93, 95, 97, 99])
    ax.grid(False)
    return ax


def algorithm1() -> Axes:
    """The three steps of Algorithm 1, and the readings that each takes."""
    ax = board(2.8)
    y, top = 1.25, 2.45
    for x, text in (
        (1.2, "1. regression\n(12), (17), (18)"),
        (4.1, "2. predict\n(13), (14)"),
        (6.5, "3. update\n(15), (16)"),
    ):
        box(ax, (x, y), (1.9 if x < 2 else 1.3, 0.75), text, RED)
    for x, text in ((0.5, "$z_{x,k-1}$"), (1.4, "$z_{u,k-1}$"), (4.1, "$z_{x,k}$")):
        box(ax, (x, top), (0.8, 0.42), text, GREY)
    for x in (0.5, 1.4):
        arrow(ax, (x, top - 0.21), (x, y + 0.375), GREY)
    for start, end in ((3.7, 1.95), (4.5, 6.5)):
        ax.plot([start, end], [top, top], color=GREY, linewidth=1.5)
        arrow(ax, (end, top), (end, y + 0.375), GREY)
    label(ax, (5.5, top + 0.16), "the newest currents", size=10)
    arrow(ax, (2.15, y), (3.45, y))
    label(ax, (2.8, y + 0.2), r"$\hat x_{k-1},\ \hat u_{k-1}$")
    label(ax, (2.8, y - 0.2), "$P_{k-1}$")
    arrow(ax, (4.75, y), (5.85, y))
    label(ax, (5.3, y + 0.2), r"$\hat x_{k|k-1}$")
    label(ax, (5.3, y - 0.2), "$P_{x,k|k-1}$")
    for x, text in ((1.2, r"old voltages $\hat u_{k-1}$"), (6.5, r"present currents $\hat x_k$")):
        arrow(ax, (x, y - 0.375), (x, 0.42), RED)
        label(ax, (x, 0.24), text)
    return ax


def recursive() -> Axes:
    """The recursive filter hands its currents on, and takes each reading once."""
    ax = board(1.9)
    y = 0.65
    for x, old, new in ((2.5, "k-1", "k"), (6.1, "k", "k+1")):
        box(ax, (x, y), (2.0, 0.7), f"one regression,\nfor frame ${new}$", PINK)
        for side, text in ((-0.5, f"$z_{{u,{old}}}$"), (0.5, f"$z_{{x,{new}}}$")):
            box(ax, (x + side, 1.6), (0.8, 0.42), text, GREY)
            arrow(ax, (x + side, 1.39), (x + side, y + 0.35), GREY)
    for start, end, frame in ((0.2, 1.5, "k-1"), (3.5, 5.1, "k"), (7.1, 8.4, "k+1")):
        arrow(ax, (start, y), (end, y))
        label(ax, ((start + end) / 2, y + 0.2), rf"$\hat x_{{{frame}}}$")
        label(ax, ((start + end) / 2, y - 0.2), f"$P_{{x,{frame}}}$")
    return ax
