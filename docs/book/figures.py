"""Run in a lesson's kernel: put each figure into words, and draw it again for a slide if it has a name."""

from pathlib import Path
from typing import Any

from IPython import get_ipython
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dsie_teach.display.figures import WIDTH, add_legend

# A slide enlarges a figure to its own width, so a figure of fewer inches has larger letters there.
SLIDE_INCHES = 7.2, 3.2
MAX_HEIGHT = 3.8  # a taller figure has several rows of panels, and needs its full size
SLIDE_PIXELS = 1800


def _panel_in_words(ax: Axes) -> str:
    xlabel = ax.get_xlabel() or "".join(
        other.get_xlabel() for other in ax.get_shared_x_axes().get_siblings(ax)
    )
    axes = " against ".join(filter(None, [ax.get_ylabel(), xlabel]))
    curves = ", ".join(ax.get_legend_handles_labels()[1])
    return "; ".join(filter(None, [ax.get_title(), axes, f"showing {curves}" if curves else ""]))


def in_words(figure: Figure) -> str:
    """What a screen reader can say of a figure: the title, the axes and the curves of each panel."""
    panels = [words for ax in figure.axes if (words := _panel_in_words(ax))]
    return " ".join(f"Plot: {'. Next panel: '.join(panels)}.".replace("$", "").split())


def _draw_for_slide(figure: Figure, path: Path) -> None:
    height = figure.get_figheight()
    figure.set_size_inches(SLIDE_INCHES if height <= MAX_HEIGHT else (WIDTH, max(MAX_HEIGHT, 0.85 * height)))
    for ax in figure.axes:
        if ax.get_legend():
            add_legend(ax)  # its rows depend on the width
    figure.savefig(path, dpi=SLIDE_PIXELS / figure.get_figwidth(), bbox_inches="tight", pad_inches=0.03)


def watch(names: dict[int, str], folder: str) -> None:
    """Give figures their words as plain text, and save those of the cells that `names` has by number."""
    shell = get_ipython()
    shown: list[Figure] = []

    def as_text(figure: Figure, printer: Any, cycle: bool) -> None:
        shown.append(figure)
        printer.text(in_words(figure))

    def save(result: Any) -> None:
        if name := names.get(result.execution_count):
            for number, figure in enumerate(shown, 1):
                _draw_for_slide(figure, Path(folder, f"{name}.{number}.png"))
        shown.clear()

    shell.run_line_magic("matplotlib", "inline")  # now, since it clears the formatters of figures
    shell.display_formatter.formatters["text/plain"].for_type(Figure, as_text)
    shell.events.register("post_run_cell", save)
