"""A pytest plugin that runs the course's text notebooks through nbval, which itself reads only .ipynb."""

import os
import re
import tempfile
from collections import defaultdict
from functools import partial
from unittest import mock

import jupytext
import nbformat
import pytest
from jupyter_client import KernelManager
from nbval.plugin import IPyNbCell, IPyNbFile, find_comment_markers, find_metadata_tags

from dsie_tools.execution.launcher import use_selector_loop

NOTEBOOK_FOLDERS = ("notebooks", "solutions", "exercises")

# A text notebook stores no outputs to compare, so a warning has to be an error for a pass to mean much.
WARNINGS_ARE_ERRORS = r"""
import warnings as _warnings

# Each line overrides those before it.
_warnings.filterwarnings("error", category=RuntimeWarning)
_warnings.filterwarnings("error", category=UserWarning)
_warnings.filterwarnings("ignore", category=DeprecationWarning)  # one library's use of another
_warnings.filterwarnings("error", module=r"(__main__|dsie_teach|numpy|scipy)(\.|$)")
_warnings.filterwarnings("ignore", category=ResourceWarning)
"""

DRIVE_THE_LABS = f"""
from runpy import run_path as _run_path

from dsie_teach.display import open_labs as _open_labs

_check_picture = _run_path({os.path.join(os.path.dirname(__file__), "full_redraw.py")!r})["check_picture"]

assert _open_labs(), "This lesson has no lab."
for _lab in _open_labs():
    _lab.image.observe(lambda _, lab=_lab: _check_picture(lab), names="value")
    _lab.drive()
"""

# Follows each *Your turn* cell, which has just been run blank. It answers rightly, and then wrongly.
ANSWER_THE_TURN = """
import inspect as _inspect

from dsie_tools.checking.in_lesson import verdict_on as _verdict_on

assert _verdict_on({function}, {key}).status == "blank"
assert _inspect.signature({function}) == _inspect.signature({key}.answer)
_typed = dict(globals())
exec(_inspect.getsource({key}.answer).replace({key}.answer.__name__, "{function}", 1), _typed)
assert _verdict_on(_typed["{function}"], {key}).status == "correct"
assert {key}.mistakes, "List a usual mistake, with its hint."
for _hint, _wrong in {key}.mistakes.items():
    _verdict = _verdict_on(_wrong, {key})
    assert _verdict.status == "wrong" and _hint in _verdict.message, (_hint, _verdict)
"""
TURN = re.compile(r"^your_turn\((?P<function>\w+), (?P<key>\w+)\)$", re.MULTILINE)


class Cell(IPyNbCell):
    """One cell. Those after a failure are skipped, so that the report shows the cause alone."""

    def runtest(self):
        if self.parent.failed:
            pytest.skip("an earlier cell failed")
        self.output_timeout = 60  # nbval's 5 s is too short for a busy machine
        try:
            super().runtest()
        except Exception:
            self.parent.failed = True
            raise

    def reportinfo(self):
        return self.path, 0, self.name


class TextNotebook(IPyNbFile):
    """A Jupytext notebook. In a lesson, added cells answer each *Your turn* and drive every lab."""

    failed = False

    def collect(self):
        self.nb = jupytext.read(self.path, fmt="py:percent")
        code = [cell for cell in self.nb.cells if cell.cell_type == "code"]
        cells = {"Warnings are errors": nbformat.v4.new_code_cell(WARNINGS_ARE_ERRORS)}
        for number, cell in enumerate(code, start=1):
            cells[f"Cell {number}"] = cell
            if turn := TURN.search(cell.source):
                answers = ANSWER_THE_TURN.format(**turn.groupdict())
                cells[f"Answer cell {number}"] = nbformat.v4.new_code_cell(answers)
        if self.path.parent.name == "notebooks":
            cells["Drive the labs"] = nbformat.v4.new_code_cell(DRIVE_THE_LABS)
        for number, (name, cell) in enumerate(cells.items()):
            options = defaultdict(bool, find_metadata_tags(cell.metadata))
            options.update(find_comment_markers(cell.source))
            yield Cell.from_parent(self, name=name, cell_num=number, cell=cell, options=options)

    def setup(self):
        use_selector_loop()
        # Kernels that start together can pick the same free port, so talk through files where we can.
        self.sockets = tempfile.TemporaryDirectory()
        by_files = {} if os.name == "nt" else {"transport": "ipc", "ip": f"{self.sockets.name}/kernel"}
        with mock.patch("nbval.kernel.KernelManager", partial(KernelManager, **by_files)):
            super().setup()

    def teardown(self):
        super().teardown()
        self.sockets.cleanup()


@pytest.hookimpl(wrapper=True)
def pytest_collect_file(file_path, parent):
    """Run a notebook in a kernel, and keep pytest from importing it as a test or doctest module."""
    collectors = yield
    folder = file_path.parent
    if folder.name == "worked":  # the term project's investigation
        folder = folder.parent
    if folder.name in NOTEBOOK_FOLDERS and folder.parent == parent.config.rootpath:
        return [TextNotebook.from_parent(parent, path=file_path)] if file_path.suffix == ".py" else []
    if file_path.is_relative_to(parent.config.rootpath / "tests"):
        return [collector for collector in collectors if type(collector).__name__ != "DoctestModule"]
    return collectors


def pytest_configure(config):
    if config.getoption("numprocesses", None) and config.getoption("dist") != "loadfile":
        raise pytest.UsageError("A notebook's cells share one kernel. Run with --dist=loadfile.")
