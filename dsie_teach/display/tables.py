"""Small tables of computed results."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np


class Table:
    """A small table, which a notebook shows as a table and a terminal as aligned text.

    Parameters
    ----------
    header : list of str
        The heading of each column.
    rows : list of list
        The values in each row. A float is shown to three significant digits, or as a whole number if it lies
        between a thousand and a million.

    Examples
    --------
    >>> Table(["method", "error"], [["wls", 0.00015619]])
    method  error
    wls     0.000156
    """

    def __init__(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self.cells = [[_text(value) for value in row] for row in (header, *rows)]

    def __repr__(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.cells, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in self.cells)

    def _repr_html_(self) -> str:
        def row(tag: str, cells: list[str]) -> str:
            inside = "".join(f'<{tag} style="text-align:left">{escape(c)}</{tag}>' for c in cells)
            return f"<tr>{inside}</tr>"

        body = "".join(row("td", cells) for cells in self.cells[1:])
        return f'<table class="table"><thead>{row("th", self.cells[0])}</thead><tbody>{body}</tbody></table>'


def _text(value: object) -> str:
    if isinstance(value, float | np.floating):
        return f"{value:,.0f}" if 1e3 <= abs(float(value)) < 1e6 else f"{value:.3g}"
    return str(value)
