"""A slider lab: some controls, and a picture that follows them."""

from __future__ import annotations

import base64
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import ipywidgets as widgets
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from ..estimation import UnobservableError
from ..simulation import DivergenceError
from .figures import add_legend
from .pixel_cache import PixelCache
from .png import as_png
from .style import RED

Draw = Callable[..., str | None]
WIDGET = "application/vnd.jupyter.widget-view+json"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_labs: list[Lab] = []


def _power_of_ten(value: float, _: object) -> str:
    return f"{value:g}" if 0.01 <= value <= 1000 else "10" + f"{np.log10(value):.0f}".translate(_SUPERSCRIPTS)


def _clear_panel(ax: Axes) -> None:
    """`ax.clear()` in half the time. By itself it would build new ticks for each axis and each spine."""
    for axis in (ax.xaxis, ax.yaxis):
        vars(axis)["reset_ticks"] = lambda: None
    ax.clear()
    for spine in ax.spines.values():
        spine.get_position()  # this places the spine now, which would reset the ticks later
    for axis in (ax.xaxis, ax.yaxis):
        del axis.reset_ticks
        axis.reset_ticks()
    ax.set_visible(True)


class Lab(widgets.VBox):
    """A slider lab: some controls, and a picture that follows them. Make one with `lab`.

    Parameters
    ----------
    draw : function
        Draws the picture, as for `lab`.
    widths : list of float
        The relative width of each panel.
    controls : dict of str to widget
        Each control, under the name by which `draw` gets its value.

    Attributes
    ----------
    start : dict
        The value that each control had at first, to which the Reset button returns it.
    panels : array of Axes, shape (panels,)
        The panels that `draw` draws on.
    figure : Figure
        The figure that holds them.
    image : ipywidgets.Image
        The picture on the page. Its `value` is a PNG file.
    """

    def __init__(self, draw: Draw, widths: Sequence[float], controls: dict[str, Any]) -> None:
        self.draw, self.controls = draw, controls
        self.figure = Figure(figsize=(8.8, 3.7), dpi=100)
        self.canvas = FigureCanvasAgg(self.figure)
        self._cache = PixelCache(self.canvas)
        room = {"left": 0.105, "right": 0.98, "bottom": 0.13, "top": 0.76, "wspace": 0.15 * len(widths)}
        self._grid = self.figure.add_gridspec(1, len(widths), width_ratios=widths, **room)
        self.panels = self._grid.subplots(squeeze=False)[0]
        for ax in self.panels:
            ax.xaxis.tick_bottom()  # or the first drawing would record this, and the first move be slow
        self.caption = self.figure.text(0.01, 0.985, "", va="top", size=10.5, parse_math=False)
        self.image = widgets.Image(format="png", layout=widgets.Layout(width="880px", max_width="100%"))
        self.start = {name: control.value for name, control in controls.items()}
        tip, small = "Put every control back to where it started", widgets.Layout(width="64px", flex="none")
        self.reset_button = widgets.Button(description="Reset", tooltip=tip, layout=small)
        self.reset_button.on_click(lambda _: self.show(self.start))
        panel = widgets.Box(list(controls.values()), layout=widgets.Layout(flex_flow="row wrap", flex="1"))
        top = widgets.HBox([panel, self.reset_button], layout=widgets.Layout(max_width="880px"))
        super().__init__([top, self.image])
        self.add_class("dsie-lab")
        self._holding = False
        self.redraw()
        for control in controls.values():
            control.observe(self._moved, names="value")

    def _moved(self, _: object) -> None:
        if not self._holding:
            self.redraw()

    def show(self, setting: Mapping[str, Any]) -> None:
        """Move several controls, and draw the picture once.

        Parameters
        ----------
        setting : dict
            The new value of each control that is to move, by its name.
        """
        self._holding = True
        try:
            for name, value in setting.items():
                self.controls[name].value = value
        finally:
            self._holding = False
        self.redraw()

    def _clear(self) -> None:
        """Empty the panels. If `draw` added to the figure, such as a colour bar or a twin, replace them."""
        if set(self.figure.get_children()) != {self.figure.patch, self.caption, *self.panels}:
            self.figure.clear()
            self.figure.add_artist(self.caption)
            self.panels = self._grid.subplots(squeeze=False)[0]
        for ax in self.panels:
            _clear_panel(ax)

    def redraw(self) -> None:
        """Draw the picture for the controls' present values."""
        self._clear()
        try:
            caption = self.draw(*self.panels, **{name: c.value for name, c in self.controls.items()}) or ""
            self.caption.set_color("black")
        except (UnobservableError, DivergenceError) as error:  # a setting that fails is part of the lesson
            caption = str(error)
            self.caption.set_color(RED)
            for ax in self.panels:
                ax.set_visible(False)
        self.caption.set_text("\n".join(textwrap.fill(line, 108) for line in caption.splitlines()))
        first = self.panels[0]
        first.set_position(first.get_subplotspec().get_position(self.figure))
        if not first.axison:  # a diagram has no labels, and can have their room
            box = first.get_position()
            first.set_position((0.015, 0.02, box.x1 - 0.015, box.y1 - 0.02))
        for ax in self.panels:
            add_legend(ax)
            for axis, (low, high) in ((ax.xaxis, ax.get_xlim()), (ax.yaxis, ax.get_ylim())):
                if axis.get_scale() == "log":  # minor ticks and typeset powers take half of a redraw
                    axis.set_minor_locator(NullLocator())
                    axis.set_major_formatter(FuncFormatter(_power_of_ten))
                    if np.floor(np.log10(high)) <= np.ceil(np.log10(low)):  # fewer than two ticks
                        limits = 10 ** np.floor(np.log10(low)), 10 ** np.ceil(np.log10(high))
                        (ax.set_xlim if axis is ax.xaxis else ax.set_ylim)(limits)
        # Any legend but that of `add_legend` may place itself by the data, so it is drawn afresh.
        legends = [ax.get_legend() if ax.get_legend_handles_labels()[1] else None for ax in self.panels]
        self._cache.draw([axis for ax in self.panels for axis in (ax.xaxis, ax.yaxis)] + legends)
        self.image.value = as_png(self.canvas.buffer_rgba())

    def drive(self) -> int:
        """Test the lab: take each control to its extremes or through its options, and then all at once.

        A notebook shows an error in `draw` and carries on. Here the error is raised, so that a test fails.

        Returns
        -------
        int
            How many pictures were drawn. The last is that of the setting before the call.
        """
        start = {name: control.value for name, control in self.controls.items()}
        stops = {name: _stops(control) for name, control in self.controls.items()}
        settings = [{name: value} for name in start for value in stops[name] if value != start[name]]
        settings += [{name: values[end] for name, values in stops.items()} for end in (0, -1)] + [{}]
        for setting in settings:
            self.show(start | setting)
        return len(settings)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """The widget, and its present picture for readers who have no kernel."""
        picture = base64.b64encode(self.image.value).decode("ascii")
        view = {"version_major": 2, "version_minor": 0, "model_id": self.model_id}
        return {WIDGET: view, "image/png": picture, "text/plain": "<a slider lab>"}


def _stops(control: Any) -> list[Any]:
    if isinstance(control.value, bool) and not hasattr(control, "options"):
        return [False, True]
    if not hasattr(control, "options"):
        return [control.min, control.max]
    values = [option[1] if isinstance(option, tuple) else option for option in control.options]
    return [values[0], values[-1]] if isinstance(control, widgets.SelectionSlider) else values


def lab(draw: Draw, widths: Sequence[float] = (1, 1), **controls: Any) -> Lab:
    """Make a slider lab, whose picture is drawn again whenever one of its controls moves.

    End a cell with this call to show the lab. A button puts the controls back to where they started.

    Parameters
    ----------
    draw : function
        It is called as `draw(*panels, **values)`, with empty panels and the value of each control. Any text
        that it returns stands above the panels. If it raises an `UnobservableError` or a `DivergenceError`,
        the error's message takes the place of the picture.
    widths : list of float
        The relative width of each panel, from left to right.
    **controls : widget
        Each `slider`, `menu` or `switch`, under the name by which `draw` gets its value.

    Returns
    -------
    Lab
        The widget.

    Examples
    --------
    >>> from dsie_teach.display import slider
    >>> def draw(ax, gain):
    ...     ax.plot([0, 1], [0, gain])
    ...     return f"The gain is {gain}."
    >>> made = lab(draw, widths=[1], gain=slider("gain", [1, 2, 5], start=2))
    >>> made.start
    {'gain': 2}
    """
    _labs.append(Lab(draw, widths, controls))
    return _labs[-1]


def open_labs() -> list[Lab]:
    """List the labs that `lab` has made in this Python process, so that a test can drive them.

    Returns
    -------
    list of Lab
        The labs, oldest first.
    """
    return list(_labs)
