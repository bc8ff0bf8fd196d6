"""One look for the whole course. A method keeps its colour and its dashes in every figure."""

from typing import Any

import matplotlib as mpl
from cycler import cycler

from ..estimation.methods.table import TABLE
from ..grid.errors import DsieError, listing

# Okabe and Ito's and Paul Tol's palettes, which colour-blind readers can tell apart.
# An estimator's colour stands in its row of estimation/methods/table.py.
BLUE, RED, GREEN, ORANGE, PINK, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
INDIGO, OCHRE, WINE, TEAL, GREY, OLIVE = "#332288", "#997700", "#882255", "#44AA99", "#888888", "#4D5A00"

_STYLES: dict[str, tuple[str, str, str]] = {
    "truth": ("truth", "black", "-"),
    "reading": ("PMU readings", GREY, "none"),
    "threshold": ("threshold", "black", ":"),
    **{name: method.look for name, method in TABLE.items()},
    "zoh": ("exact hold", RED, "-"),
    "euler": ("Euler", OCHRE, "-."),
    "tustin": ("Tustin", TEAL, ":"),
    "ohm": ("Ohm's law", BLUE, "--"),
    "none": ("no fusion", GREY, ":"),
    "paper": ("paper's fusion", WINE, "--"),
    "exact": ("exact fusion", TEAL, "-"),
    "cusum": ("CUSUM", INDIGO, "-"),
    "own": ("your method", TEAL, "-"),
}

mpl.rcParams.update(
    {
        "axes.prop_cycle": cycler(color=[INDIGO, OCHRE, TEAL, WINE, GREY]),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.titlesize": "medium",
        "axes.formatter.useoffset": False,
        "grid.color": "#E8E8E8",
        "lines.markersize": 4,
        "legend.frameon": False,
    }
)


def style(name: str, **changes: Any) -> dict[str, Any]:
    """Look up the label, colour and line that a method has in every figure of the course.

    Parameters
    ----------
    name : str
        One of `METHODS`, a discretization ("zoh", "euler", "tustin"), a fusion rule ("none", "paper",
        "exact"), "truth", "reading", "threshold", "ohm", "cusum", or "own" for a method of your own.
    **changes
        Keywords of `Axes.plot` to add or replace.

    Returns
    -------
    dict
        Keywords to use as in `ax.plot(t, y, **style("wls"))`.

    Examples
    --------
    >>> style("wls", label="static")["color"]
    '#0072B2'
    """
    name = "own" if str(name).startswith("own (") else name  # as in `Estimate.method`
    if name not in _STYLES:
        raise DsieError(f"No style is named {name!r}. Choose from {listing(_STYLES, 30)}.")
    label, color, linestyle = _STYLES[name]
    marker = {"marker": "."} if name == "reading" else {}
    return {"label": label, "color": color, "linestyle": linestyle, **marker, **changes}
