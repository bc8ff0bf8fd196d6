"""The project's own notebooks as plain data.

A practice case is also drawn in a browser, whose Python has neither nbformat nor Jupytext. So the modules
that it needs import neither. Students' files are read by `execution/cells.py`, which has both.
"""

import json
import re
from typing import NamedTuple

from ..authoring import KERNEL


class Cell(NamedTuple):
    """`kind` is "code" or "markdown". A cell that is `folded` only draws, or finds files."""

    kind: str
    source: str
    tags: tuple[str, ...] = ()
    folded: bool = False


def cells_of(text: str) -> list[Cell]:
    """The cells of a text in the percent format.

    >>> [cell[:2] for cell in cells_of("# %% [markdown]\\n# A\\n#\\n# B\\n\\n# %%\\nx = 1\\n")]
    [('markdown', 'A\\n\\nB'), ('code', 'x = 1')]
    """
    pieces, cells = re.split(r"^# %%(.*)\n", text, flags=re.M), []
    for mark, body in zip(pieces[1::2], pieces[2::2], strict=True):
        if "[markdown]" in mark:
            cells.append(Cell("markdown", re.sub(r"(?m)^# ?", "", body.strip("\n"))))
        else:
            cells.append(Cell("code", body.strip("\n"), folded="hide-input" in mark))
    return cells


def as_ipynb(cells: list[Cell]) -> str:
    """The text of an .ipynb file."""
    stored = [
        {
            "cell_type": cell.kind,
            "id": f"cell-{index}",
            "metadata": ({"tags": cell.tags} if cell.tags else {})
            | ({"jupyter": {"source_hidden": True}} if cell.folded else {}),
            "source": cell.source.splitlines(keepends=True),
            **({"execution_count": None, "outputs": []} if cell.kind == "code" else {}),
        }
        for index, cell in enumerate(cells)
    ]
    notebook = {"cells": stored, "metadata": {"kernelspec": KERNEL}, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False) + "\n"
