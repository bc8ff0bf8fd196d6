"""A converted bundle runs on Colab's versions of its packages, which `.ci/versions colab` installs."""

import json
import os
import shutil
from pathlib import Path

import nbclient
import nbformat
import pytest
from launching import ROOT, run

from dsie_teach.display.labs import WIDGET
from dsie_tools.authoring.master import find_masters, is_answer
from dsie_tools.cli import main
from dsie_tools.execution.cells import tagged

COLAB = os.environ.get("DSIE_TEACH_COLAB")
pytestmark = pytest.mark.skipif(not COLAB, reason="Colab's versions are tested by .ci/versions colab")


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    folder = tmp_path_factory.mktemp("colab")
    assert main(["release", "--out", str(folder / "course"), "--format", "ipynb", "--convert-lessons"]) == 0
    archive = shutil.make_archive(str(folder / "course"), "zip", folder, "course")
    python = Path(COLAB, "bin/python")
    run(python, "-m", "pip", "install", "--no-deps", "--force-reinstall", archive)
    (spec := folder / "kernels/colab").mkdir(parents=True)
    argv = [str(python), "-I", "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (spec / "kernel.json").write_text(json.dumps({"argv": argv, "display_name": "", "language": "python"}))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JUPYTER_PATH", str(folder))
        yield folder / "course"


def outputs(notebook, folder):
    """Run it away from its bundle, as Colab does."""
    notebook.cells.append(nbformat.v4.new_code_cell("import ipywidgets\nassert ipywidgets.__version__ < '8'"))
    nbclient.NotebookClient(notebook, kernel_name="colab", timeout=300).execute(cwd=folder)
    found = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output.text for output in found if output.get("name") == "stderr"] == []
    return found


@pytest.mark.parametrize("name", sorted(path.stem for path in ROOT.glob("notebooks/*.py")))
def test_a_lesson_runs_and_its_lab_moves(bundle, tmp_path, name):
    notebook = nbformat.read(bundle / f"notebooks/{name}.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_code_cell("assert show.open_labs()[-1].drive()"))
    assert any(WIDGET in output.get("data", {}) for output in outputs(notebook, tmp_path))


@pytest.mark.parametrize("master", find_masters(), ids=lambda master: master.name)
def test_the_worked_answers_pass(bundle, tmp_path, master):
    notebook = nbformat.read(bundle / f"exercises/{master.name}.ipynb", 4)
    blanks = (cell for cell in notebook.cells if tagged(cell, "answer"))
    for cell, worked in zip(blanks, filter(is_answer, master.cells), strict=True):
        cell.source = worked.source
    printed = "".join(output.get("text", "") for output in outputs(notebook, tmp_path))
    assert printed.count("Correct\x1b") == len(master.coded)
