"""Running the lessons for the book."""

import json
import os
import tempfile
from itertools import pairwise
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from traitlets.config import Config

from dsie_teach.display.labs import WIDGET
from dsie_teach.grid.errors import DsieError
from dsie_tools.execution.launcher import use_selector_loop

from .labs import PICTURES, lab_html

FIGURE_TAG = "figure-"  # followed by the name by which a slide asks for the cell's figure


def _call(module: str, function: str, *arguments: object) -> nbformat.NotebookNode:
    """A cell that calls a function of this folder in the lesson's kernel."""
    start = f"import sys\nsys.path.append({str(Path(__file__).parents[1])!r})\nimport book.{module}"
    return nbformat.v4.new_code_cell(f"{start}\nbook.{module}.{function}(*{arguments!r})")


def figure_names(cells: list[nbformat.NotebookNode], first: int = 1) -> dict[int, str]:
    """The names of the figures, by the number that their cell gets when the cells run in order."""
    code = [cell for cell in cells if cell.cell_type == "code" and cell.source.strip()]
    tags = [(number, tag) for number, cell in enumerate(code, first) for tag in cell.metadata.get("tags", [])]
    return {number: tag.removeprefix(FIGURE_TAG) for number, tag in tags if tag.startswith(FIGURE_TAG)}


def _describe_figures(cell: nbformat.NotebookNode) -> None:
    """Make the words that figures.py found the alternative text of the cell's figures."""
    shown = [output.get("data", {}) for output in cell.get("outputs", [])]
    words = [data["text/plain"] for data in shown if "image/png" in data and "text/plain" in data]
    if words:
        cell.metadata["mystnb"] = {"image": {"alt": " ".join(words)}}


def _as_question(cell: nbformat.NotebookNode) -> None:
    """Leave of a *Your turn* cell the function to write, and the lesson's version folded below it."""
    cell.source = cell.source.rpartition("your_turn(")[0].rstrip().replace("raise NotImplementedError", "...")
    cell.outputs = [output for output in cell.outputs if output.output_type != "stream"]


def run_lesson(path: Path, site: Path, figures: Path, live: bool) -> list[dict[str, Any]]:
    """Execute a staged lesson in place, and return its labs.

    The labs' pictures go straight into the site, and the figures for slides into a folder under `figures`.
    """
    print(f"running {path.stem}\n", end="", flush=True)
    use_selector_loop()
    notebook = nbformat.read(path, as_version=4)
    (site / PICTURES).mkdir(parents=True, exist_ok=True)
    (figures / path.stem).mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        listing, names = Path(scratch, "labs.json"), figure_names(notebook.cells, first=2)
        notebook.cells.insert(0, _call("figures", "watch", names, str(figures / path.stem)))
        notebook.cells.append(_call("pictures", "record", str(site / PICTURES), str(listing)))
        # Kernels that start together can pick the same free port, so talk through files where we can.
        by_files = {} if os.name == "nt" else {"transport": "ipc", "ip": f"{scratch}/kernel"}
        settings: dict[str, Any] = {"kernel_name": "python3", "timeout": 600, "store_widget_state": False}
        client = NotebookClient(notebook, config=Config(KernelManager=by_files), **settings)
        try:
            client.execute(cwd=path.parent)
        except CellExecutionError as error:
            raise DsieError(f"notebooks/{path.stem}.py failed. {error}") from None
        labs: list[dict[str, Any]] = json.loads(listing.read_bytes())
    notebook.cells = notebook.cells[1:-1]
    for key, cell in pairwise(notebook.cells):
        if "your-turn" in cell.metadata.get("tags", []):
            key.metadata["tags"] = ["remove-cell"]  # the check, which a book cannot run
            _as_question(cell)
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    widgets = [output for output in outputs if output.get("data", {}).pop(WIDGET, None)]
    for output, lab in zip((output for output in widgets if "image/png" in output.data), labs, strict=False):
        output.data = {"text/html": lab_html(lab, "../", f"notebooks/{path.name}" * live)}
    for cell in notebook.cells:
        _describe_figures(cell)
    nbformat.write(notebook, path)
    return labs
