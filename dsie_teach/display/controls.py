"""The sliders, menus and switches of a lab."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import ipywidgets as widgets


def _look(label: str) -> dict[str, Any]:
    layout = widgets.Layout(width="400px")
    return {"description": label, "style": {"description_width": "165px"}, "layout": layout}


def slider(label: str, values: Sequence[float], start: float) -> widgets.SelectionSlider:
    """Make a slider for a `lab`, which stops at the given values.

    Parameters
    ----------
    label : str
        The text beside the control.
    values : list of float
        The values at which it stops, from left to right.
    start : float
        It begins at the value nearest to this one.

    Returns
    -------
    ipywidgets.SelectionSlider
        The control, to pass to `lab` as a keyword.
    """
    options = [round(float(value), 10) if isinstance(value, float) else value for value in values]
    nearest = min(options, key=lambda value: abs(value - start))
    return widgets.SelectionSlider(options=[(f"{v:g}", v) for v in options], value=nearest, **_look(label))


def decades(low: float, high: float) -> list[float]:
    """List the values 1, 2, 5, 10, 20 and so on within a range, for a logarithmic `slider`.

    Parameters
    ----------
    low, high : float
        The ends of the range, which are included.

    Returns
    -------
    list of float
        The values, in rising order.

    Examples
    --------
    >>> decades(0.1, 2)
    [0.1, 0.2, 0.5, 1.0, 2.0]
    """
    values = (float(f"{digit}e{power}") for power in range(-12, 12) for digit in (1, 2, 5))
    return [value for value in values if low <= value <= high]


def menu(label: str, options: Sequence[Any] | Mapping[str, Any]) -> widgets.Dropdown:
    """Make a drop-down menu for a `lab`, which begins at its first option.

    Parameters
    ----------
    label : str
        The text beside the control.
    options : list or dict
        The values to choose from. A dict maps the text of each option to its value.

    Returns
    -------
    ipywidgets.Dropdown
        The control, to pass to `lab` as a keyword.
    """
    choices = list(options.items() if isinstance(options, Mapping) else options)
    return widgets.Dropdown(options=choices, **_look(label))


def switch(label: str, on: bool = False) -> widgets.Checkbox:
    """Make a tick box for a `lab`. Its value is True or False.

    Parameters
    ----------
    label : str
        The text beside the control.
    on : bool
        Whether it begins ticked.

    Returns
    -------
    ipywidgets.Checkbox
        The control, to pass to `lab` as a keyword.
    """
    layout = widgets.Layout(width="auto", margin="2px 14px 2px 2px")
    return widgets.Checkbox(value=on, description=label, indent=False, layout=layout)
