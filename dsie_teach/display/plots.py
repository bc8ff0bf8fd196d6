"""Plots that several lessons need."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from numpy.typing import ArrayLike

from ..estimation import Detection, Estimate
from ..grid.arrays import Complex, Real
from .figures import WIDTH, add_legend
from .style import style


def alarms(
    ax: Axes, test: Estimate | Detection, name: str = "dsie", false_alarm_rate: float = 0.01, **changes: Any
) -> None:
    """Plot a test's statistic over time on a log scale, with its threshold and a dot on each alarm.

    Parameters
    ----------
    ax : Axes
        The panel to draw on.
    test : Estimate or Detection
        An estimate, whose Mahalanobis distance is plotted, or the result of another test.
    name : str
        The curve's `style`.
    false_alarm_rate : float
        The share of frames in which noise alone may raise an alarm. 0.01 is 1%.
    **changes
        Keywords of `Axes.plot` that replace those of the style, such as `label`.
    """
    statistic = test.distance if isinstance(test, Estimate) else test.statistic
    look, raised = style(name, **changes), test.alarms(false_alarm_rate)
    limit = np.broadcast_to(test.threshold(false_alarm_rate), statistic.shape)
    ax.plot(test.t, statistic, **look)
    ax.plot(test.t[raised], statistic[raised], "o", color=look["color"], markersize=3.5)
    first = "threshold" not in ax.get_legend_handles_labels()[1]
    ax.plot(test.t, limit, **style("threshold", label="threshold" if first else None, linewidth=1))
    if np.any(statistic > 0):
        ax.set_yscale("log")


def band(
    ax: Axes, x: ArrayLike, centre: ArrayLike, sigma: ArrayLike, name: str, label: str = "claimed ±2σ"
) -> None:
    """Shade two standard deviations on either side of a curve. About 95% of Gaussian errors lie within them.

    Parameters
    ----------
    ax : Axes
        The panel to draw on.
    x : array, shape (points,)
        The positions along the x axis.
    centre : float, or array of shape (points,)
        The middle of the band.
    sigma : float, or array of shape (points,)
        The standard deviation, in the units of `centre`.
    name : str
        The `style` whose colour the band takes.
    label : str
        The band's text in the legend.
    """
    low, high = (np.asarray(centre) + side * np.asarray(sigma) for side in (-2, 2))
    ax.fill_between(x, low, high, color=style(name)["color"], alpha=0.18, linewidth=0, label=label)


def ellipse(ax: Axes, covariance: Real, **look: Any) -> None:
    """Draw the ellipse of the points at a Mahalanobis distance of 2 from the origin.

    About 86% of Gaussian errors with this covariance lie inside it.

    Parameters
    ----------
    ax : Axes
        The panel to draw on.
    covariance : real array, shape (2, 2)
        The covariance of the two quantities on the axes.
    **look
        Keywords for `Axes.plot`, such as `color` and `label`.
    """
    variances, directions = np.linalg.eigh(covariance)
    turn = np.linspace(0, 2 * np.pi, 200)
    ax.plot(*(2 * directions * np.sqrt(np.abs(variances)) @ [np.cos(turn), np.sin(turn)]), **look)


def matrix(
    ax: Axes,
    values: Complex,
    rows: Sequence[str] | dict[str, int],
    columns: Sequence[str] | dict[str, int],
    label: str = "",
    log: bool = False,
) -> None:
    """Draw a matrix as coloured cells, with a colour bar.

    Parameters
    ----------
    ax : Axes
        The panel to draw on.
    values : array, shape (rows, columns)
        The matrix. It must be real unless `log` is True.
    rows, columns : list of str, or dict of str to int
        The name of each row or column, or else the name and the size of each block of them.
    label : str
        The label of the colour bar.
    log : bool
        If True, show the entries' magnitudes on a log scale and leave zeros blank. If False, positive entries
        are red and negative ones blue.
    """
    if log:
        nonzero = np.ma.masked_equal(np.abs(values), 0)
        image = ax.imshow(nonzero, cmap="viridis", norm=LogNorm(), aspect="auto")
    else:
        limit = np.abs(values).max()
        image = ax.imshow(values, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto")
    for axis, names, rule in ((ax.yaxis, rows, ax.axhline), (ax.xaxis, columns, ax.axvline)):
        sizes = np.array(list(names.values()) if isinstance(names, dict) else [1] * len(names))
        axis.set_ticks(np.cumsum(sizes) - sizes / 2 - 0.5, list(names))
        for edge in np.cumsum(sizes)[:-1] if isinstance(names, dict) else ():
            rule(edge - 0.5, color="black", linewidth=0.8)
    ax.grid(False)
    ax.spines[:].set_visible(True)
    ax.figure.colorbar(image, ax=ax, label=label)


def span(ax: Axes, start_s: float, label: str | None = "attack") -> None:
    """Shade the time from an event to the end of the curves. Call it after you have plotted them.

    Parameters
    ----------
    ax : Axes
        The panel to draw on.
    start_s : float
        When the event starts, in seconds.
    label : str or None
        Its text in the legend, or None to leave it out.
    """
    width, full_height = ax.dataLim.x1 - start_s, ax.get_xaxis_transform()
    shade = Rectangle((start_s, 0), width, 1, transform=full_height, color="#F3E3C8", zorder=0, label=label)
    ax.add_artist(shade)


def plot_estimate(result: Estimate, false_alarm_rate: float = 0.01) -> Figure:
    """Make an overview of an estimate, with panels for its voltages, its currents and its test.

    It shows the five voltages and the five currents whose magnitudes vary most.

    Parameters
    ----------
    result : Estimate
        What `estimate` returned.
    false_alarm_rate : float
        The share of frames in which noise alone may raise an alarm. 0.01 is 1%.

    Returns
    -------
    Figure
        A new figure, which its `savefig` writes to a file.
    """
    figure = Figure(figsize=(WIDTH, 7.5), layout="constrained")
    top, middle, bottom = figure.subplots(3, sharex=True)
    panels = (top, "bus", result.buses, result.voltages), (middle, "line", result.lines, result.currents)
    for ax, kind, names, phasors in panels:
        sizes = np.abs(phasors)
        spread = np.nan_to_num(np.fmax.reduce(sizes) - np.fmin.reduce(sizes))
        for i in sorted(np.argsort(-spread)[:5]):
            ax.plot(result.t, sizes[:, i], label=f"{kind} {names[i]}", linewidth=1.2)
    alarms(bottom, result, result.method.split()[0], false_alarm_rate)
    if not np.any(result.distance > 10 * result.threshold(false_alarm_rate)):
        bottom.set_yscale("linear")
    top.set_ylabel("voltage (pu)")
    middle.set_ylabel("current (pu)")
    start = result.t[0] if abs(result.t[0]) > 1e5 else 0  # a calendar time is too long for a tick
    bottom.xaxis.set_major_formatter(lambda t, _: f"{round(t - start, 4):g}")
    if start:
        ticks = bottom.xaxis.get_major_locator().tick_values(0, result.t[-1] - start)
        bottom.set_xticks([tick + start for tick in ticks])
        bottom.set_xlim(result.t[0], result.t[-1])
    bottom.set_xlabel("time since the first frame (s)" if start else "time (s)")
    bottom.set_ylabel("Mahalanobis distance")
    for ax in figure.axes:
        add_legend(ax)
    return figure
