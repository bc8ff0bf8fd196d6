"""Labelled, empty axes for a lesson to draw on, and their legends."""

from __future__ import annotations

from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

WIDTH = 8.6  # inches: the text column of JupyterLab on a laptop


def axes(xlabel: str = "", ylabel: str = "", height: float = 3.2) -> Axes:
    """Start a figure with one panel. Draw on the panel, and then call `done`.

    Parameters
    ----------
    xlabel, ylabel : str
        The labels of the two axes.
    height : float
        The figure's height, in inches.

    Returns
    -------
    Axes
        The empty panel.
    """
    return stacked(xlabel, ylabel, height=height)[0]


def stacked(xlabel: str, *ylabels: str, height: float | None = None) -> list[Axes]:
    """Start a figure whose panels stand one above another and share their x axis.

    Parameters
    ----------
    xlabel : str
        The label of the x axis.
    *ylabels : str
        The label of each panel's y axis, from the top down.
    height : float, optional
        The figure's height, in inches. By default it grows with the number of panels.

    Returns
    -------
    list of Axes
        An empty panel for each y label.
    """
    size = WIDTH, height or 0.6 + 2.0 * len(ylabels)
    _, grid = plt.subplots(len(ylabels), sharex=True, squeeze=False, figsize=size, layout="constrained")
    panels = grid[:, 0]
    for ax, ylabel in zip(panels, ylabels, strict=True):
        ax.set_ylabel(ylabel)
    panels[-1].set_xlabel(xlabel)
    return list(panels)


def beside(*labels: tuple[str, str], height: float = 3.4) -> list[Axes]:
    """Start a figure whose panels stand side by side.

    Parameters
    ----------
    *labels : tuple of two str
        The x label and the y label of each panel, from left to right.
    height : float
        The figure's height, in inches.

    Returns
    -------
    list of Axes
        An empty panel for each pair of labels.
    """
    panels = plt.subplots(1, len(labels), squeeze=False, figsize=(WIDTH, height), layout="constrained")[1][0]
    for ax, (xlabel, ylabel) in zip(panels, labels, strict=True):
        ax.set(xlabel=xlabel, ylabel=ylabel)
    return list(panels)


def add_legend(ax: Axes) -> None:
    """Name the labelled curves above the panel, where the legend cannot hide any data."""
    handles, labels = ax.get_legend_handles_labels()
    if not labels:
        return
    room = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi  # inches
    widths = [0.5 + 0.068 * len(label) for label in labels]
    rows = 1
    while rows < len(labels) and sum(max(widths[i : i + rows]) for i in range(0, len(labels), rows)) > room:
        rows += 1
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.1}
    place |= {"borderpad": 0.1, "columnspacing": 1.2, "handletextpad": 0.5, "labelspacing": 0.25}
    legend = ax.legend(handles, labels, ncols=-(-len(labels) // rows), fontsize=9, **place)
    for text in legend.get_texts():
        text.set_parse_math(False)
    if ax.get_title():
        ax.set_title(ax.get_title(), pad=8 + 12 * rows)


def done() -> None:
    """Finish the current figure: put a legend above each panel that has labelled curves, and show it."""
    for ax in plt.gcf().axes:
        add_legend(ax)
    plt.show()
