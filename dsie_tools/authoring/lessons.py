"""The lessons as .ipynb files, for editors that have no Jupytext."""

import base64
import re
from pathlib import Path

import jupytext
import nbformat
from nbformat import NotebookNode

from ..execution.cells import tagged, write_cells

DRAWING = re.compile(r"\]\((drawings/\w+\.(png|gif))\)")


def lesson_cells(path: Path) -> list[NotebookNode]:
    """A lesson's cells, with only the metadata that folds them. A comment stays a comment."""
    style = {"extension": ".py", "format_name": "percent", "comment_magics": False}
    cells: list[NotebookNode] = jupytext.reads(path.read_text(encoding="utf-8"), style).cells
    for cell in cells:
        cell.metadata = {key: cell.metadata[key] for key in ("jupyter", "tags") if key in cell.metadata}
        if tagged(cell, "hide-input"):
            cell.metadata["cellView"] = "form"  # Colab's word for it
    return cells


def convert_lesson(path: Path) -> None:
    """Put an .ipynb file in the place of a lesson."""
    text = write_cells(lesson_cells(path), ".ipynb")
    path.with_suffix(".ipynb").write_text(text, encoding="utf-8", newline="\n")
    path.unlink()


def embed_drawings(path: Path) -> None:
    """Copy a converted lesson's pictures into it. Colab opens a notebook without its folder."""

    def embedded(link: re.Match[str]) -> str:
        data = base64.b64encode((path.parent / link[1]).read_bytes()).decode("ascii")
        return f"](data:image/{link[2]};base64,{data})"

    notebook = nbformat.read(path, as_version=4)
    for cell in notebook.cells:
        cell.source = DRAWING.sub(embedded, cell.source)
    nbformat.write(notebook, path)
