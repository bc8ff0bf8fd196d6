"""Building the live course for a test, serving it, and running cells in its Python under Node."""

import contextlib
import json
import os
import shutil
import threading
from pathlib import Path

import pytest
from book.live import build_live
from book.runtime import fetch
from launching import run

from dsie_tools.authoring.master import find_masters
from dsie_tools.commands.serve import Files, Server

PYODIDE = os.environ.get("DSIE_TEACH_PYODIDE")
needs_pyodide = pytest.mark.skipif(
    not PYODIDE, reason="the live course is NOT tested: set DSIE_TEACH_PYODIDE to a folder of Pyodide"
)


def build(out, sets=(), with_solutions=True):
    build_live(find_masters(sets=sets), with_solutions, *fetch(PYODIDE, out.parent / "unused"), out)
    return out


@contextlib.contextmanager
def served(folder, files=Files):
    """The address of a folder, on loopback."""
    with Server(folder, 0, files) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server.url
        finally:
            server.shutdown()


def code_of(path):
    cells = json.loads(path.read_bytes())["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]


def run_under_node(live, jobs):
    """Each job's cells with their output. A job is a folder of the course, and the sources of some cells."""
    assert shutil.which("node"), "Install Node.js."
    given, taken = live.parent / "jobs.json", live.parent / "results.json"
    jobs = {name: {"folder": folder, "cells": cells} for name, (folder, cells) in jobs.items()}
    given.write_text(json.dumps(jobs), encoding="utf-8")
    said = run("node", Path(__file__).with_name("in_pyodide.mjs"), live, given, taken, timeout=1500)
    assert "font" not in said and "Warning" not in said and "Error" not in said
    return json.loads(taken.read_bytes())


def faults(cells):
    """What a learner would see in red."""
    return [
        (cell["source"], cell["stderr"] + cell["error"]) for cell in cells if cell["stderr"] or cell["error"]
    ]
