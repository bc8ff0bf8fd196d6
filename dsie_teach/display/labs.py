"""A slider lab: some controls, and a picture that follows them."""

import base64
import io
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import ipywidgets as widgets
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator
from PIL import Image

from ..estimation import UnobservableError
from ..simulation import DivergenceError
from .figures import add_legend
from .style import RED

WIDGET = "application/vnd.jupyter.widget-view+json"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_labs: list["Lab"] = []


def _power_of_ten(value: float, _: object) -> str:
    return f"{value:g}" if 0.01 <= value <= 1000 else "10" + f"{np.log10(value):.0f}".translate(_SUPERSCRIPTS)


class Lab(widgets.VBox):
    """What `lab` returns. One figure is drawn again and again, which is far quicker than making new ones."""

    def __init__(
        self, draw: Callable[..., str | None], widths: Sequence[float], controls: dict[str, Any]
    ) -> None:
        self.draw, self.controls = draw, controls
        self.figure = Figure(figsize=(8.8, 3.7), dpi=100)
        self.canvas = FigureCanvasAgg(self.figure)
        room = {"left": 0.105, "right": 0.98, "bottom": 0.13, "top": 0.76, "wspace": 0.15 * len(widths)}
        self.panels = self.figure.subplots(
            1, len(widths), squeeze=False, width_ratios=widths, gridspec_kw=room
        )[0]
        self.caption = self.figure.text(0.01, 0.985, "", va="top", size=10.5, parse_math=False)
        self.image = widgets.Image(format="png", layout=widgets.Layout(width="880px", max_width="100%"))
        self.start = {name: control.value for name, control in controls.items()}
        self.reset_button = widgets.Button(
            description="Reset",
            tooltip="Put every control back to where it started",
            layout=widgets.Layout(width="64px", flex="none"),
        )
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
        """Move several controls, and draw once."""
        self._holding = True
        try:
            for name, value in setting.items():
                self.controls[name].value = value
        finally:
            self._holding = False
        self.redraw()

    def redraw(self) -> None:
        """Draw the picture for the controls' present values."""
        for ax in self.panels:
            ax.clear()
            ax.set_visible(True)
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
        self.canvas.draw()
        png = io.BytesIO()
        Image.fromarray(np.asarray(self.canvas.buffer_rgba())).convert("RGB").save(
            png, "png", compress_level=1
        )
        self.image.value = png.getvalue()

    def drive(self) -> int:
        """Take each control to its extremes or through its options, then all at once. Counts the redraws.

        A notebook shows an error in a callback and carries on. Here it is raised, so that tests can see it.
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


def lab(draw: Callable[..., str | None], widths: Sequence[float] = (1, 1), **controls: Any) -> Lab:
    """Show `controls` above a picture, and call `draw(*panels, **values)` whenever one of them moves.

    There is a panel for each of the relative `widths`. Text that `draw` returns stands above the panels. If
    the setting is unobservable or unstable, the error's explanation stands there instead. A button
    resets the controls.
    """
    _labs.append(Lab(draw, widths, controls))
    return _labs[-1]


def open_labs() -> list[Lab]:
    """Every lab made so far in this process."""
    return list(_labs)
