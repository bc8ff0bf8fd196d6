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

RECORD = "import runpy\nrunpy.run_path({!r})['record']({!r}, {!r})"


def _as_question(cell: nbformat.NotebookNode) -> None:
    """Leave of a *Your turn* cell the function to write, and the lesson's version folded below it."""
    cell.source = cell.source.rpartition("your_turn(")[0].rstrip().replace("raise NotImplementedError", "...")
    cell.outputs = [output for output in cell.outputs if output.output_type != "stream"]


def run_lesson(path: Path, site: Path, live: bool) -> list[dict[str, Any]]:
    """Execute a staged lesson in place, and return its labs. Their pictures go straight into the site."""
    print(f"running {path.stem}\n", end="", flush=True)
    use_selector_loop()
    notebook = nbformat.read(path, as_version=4)
    (site / PICTURES).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        places = Path(__file__).with_name("pictures.py"), site / PICTURES, Path(scratch, "labs.json")
        notebook.cells.append(nbformat.v4.new_code_cell(RECORD.format(*map(str, places))))
        # Kernels that start together can pick the same free port, so talk through files where we can.
        by_files = {} if os.name == "nt" else {"transport": "ipc", "ip": f"{scratch}/kernel"}
        settings: dict[str, Any] = {"kernel_name": "python3", "timeout": 600, "store_widget_state": False}
        client = NotebookClient(notebook, config=Config(KernelManager=by_files), **settings)
        try:
            client.execute(cwd=path.parent)
        except CellExecutionError as error:
            raise DsieError(f"notebooks/{path.stem}.py failed. {error}") from None
        labs: list[dict[str, Any]] = json.loads(places[-1].read_bytes())
    notebook.cells.pop()
    for key, cell in pairwise(notebook.cells):
        if "your-turn" in cell.metadata.get("tags", []):
            key.metadata["tags"] = ["remove-cell"]  # the check, which a book cannot run
            _as_question(cell)
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    widgets = [output for output in outputs if output.get("data", {}).pop(WIDGET, None)]
    for output, lab in zip((output for output in widgets if "image/png" in output.data), labs, strict=False):
        output.data = {"text/html": lab_html(lab, "../", f"notebooks/{path.name}" * live)}
    nbformat.write(notebook, path)
    return labs
