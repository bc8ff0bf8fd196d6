"""Labelled, empty axes for a lesson to draw on, and the finishing touches."""

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

WIDTH = 8.6  # inches: the text column of JupyterLab on a laptop


def axes(xlabel: str = "", ylabel: str = "", height: float = 3.2) -> Axes:
    """A new figure with one panel."""
    return stacked(xlabel, ylabel, height=height)[0]


def stacked(xlabel: str, *ylabels: str, height: float | None = None) -> list[Axes]:
    """A new figure with a panel for each y label, one above another on a shared x axis."""
    size = WIDTH, height or 0.6 + 2.0 * len(ylabels)
    panels = plt.subplots(len(ylabels), sharex=True, squeeze=False, figsize=size, layout="constrained")[1][
        :, 0
    ]
    for ax, ylabel in zip(panels, ylabels, strict=True):
        ax.set_ylabel(ylabel)
    panels[-1].set_xlabel(xlabel)
    return list(panels)


def beside(*labels: tuple[str, str], height: float = 3.4) -> list[Axes]:
    """A new figure with a panel for each (x label, y label), side by side."""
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
    legend = ax.legend(
        handles,
        labels,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=-(-len(labels) // rows),
        fontsize=9,
        borderaxespad=0.1,
        borderpad=0.1,
        columnspacing=1.2,
        handletextpad=0.5,
        labelspacing=0.25,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    if ax.get_title():
        ax.set_title(ax.get_title(), pad=8 + 12 * rows)


def done() -> None:
    """Add the legends to the current figure, and show it."""
    for ax in plt.gcf().axes:
        add_legend(ax)
    plt.show()
