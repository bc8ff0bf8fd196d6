"""Make the students' copy of a master, and tell when a copy is out of date."""

import ast
import re
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from dsie_teach.grid.errors import DsieError

from ..checking.stored_checks import checks_file, read_checks, write_checks
from ..execution.cells import fingerprint, read_cells, statements, tagged, write_cells
from ..execution.data_files import copy_files
from ..files.parsing.text import decode_text
from . import ANSWER_LABEL, ANSWER_PROMPT
from .cases import build_check, draw_checks
from .master import SOLUTION, Master, is_answer

STUB = r"\1# Your code goes here, in place of the next line.\n\1raise NotImplementedError"


def student_cells(master: Master) -> list[NotebookNode]:
    """The master without its hidden cells and its answers.

    Each code cell that the learner is given is stamped "2/9 digest". The stamps alone tell the grader
    which cells were edited or deleted, whichever release the copy came from.
    """
    cells, given = [], []
    for cell in master.cells:
        if tagged(cell, "written"):
            cells.append(new_markdown_cell(f"{ANSWER_LABEL} {ANSWER_PROMPT}", metadata={"tags": ["written"]}))
        elif tagged(cell, "hidden"):
            continue
        elif is_answer(cell):
            cells.append(new_code_cell(SOLUTION.sub(STUB, cell.source), metadata={"tags": ["answer"]}))
        elif cell.cell_type == "code":
            given.append(new_code_cell(cell.source))
            cells.append(given[-1])
        else:
            cells.append(new_markdown_cell(cell.source))
    for index, cell in enumerate(given, start=1):
        cell.metadata["given"] = f"{index}/{len(given)} {fingerprint(cell.source)}"
    return cells


def is_untouched(cell: NotebookNode) -> bool:
    """Whether a cell holds one function with nothing in it but `raise NotImplementedError`."""
    match statements(cell.source):
        case [ast.FunctionDef(body=[*before, ast.Raise() as last])]:
            plain = all(isinstance(n, ast.Expr) and isinstance(n.value, ast.Constant) for n in before)
            return plain and "NotImplementedError" in ast.unparse(last)
    return False


def holds_answers(path: Path) -> bool:
    """Whether somebody has started to answer the exercise notebook at this path."""
    for cell in read_cells(path.read_bytes(), str(path)) if path.is_file() else []:
        if tagged(cell, "answer") and not re.search(r"next line\.\n *raise NotImplementedError", cell.source):
            return True
        if tagged(cell, "written") and ANSWER_PROMPT not in cell.source:
            return True
    return False


def write_exercise(master: Master, exercises: Path, suffix: str = ".py") -> None:
    """Write a set's notebook, files and visible checks into a folder. Checks that are up to date stay."""
    if not checks_are_current(master, exercises):
        with master.among_its_files():
            checks = draw_checks(master)
        write_checks(checks_file(exercises, master.name), checks, master.digest)
    copy_files(master.files, exercises)
    text = write_cells(student_cells(master), suffix)
    (exercises / f"{master.name}{suffix}").write_text(text, encoding="utf-8", newline="\n")


def notebook_is_current(master: Master, exercises: Path) -> bool:
    """Whether the folder holds the notebook that the master gives now."""
    path = exercises / f"{master.name}.py"
    return path.is_file() and decode_text(path.read_bytes()) == write_cells(student_cells(master), ".py")


def checks_are_current(master: Master, exercises: Path) -> bool:
    """Whether the stored checks come from this master, and its code still gives the stored results.

    The stored inputs are used again and results are compared within the question's tolerance, so neither
    another machine's last digits nor another numpy's random numbers make a file stale.
    """
    try:
        checks, digest = read_checks(checks_file(exercises, master.name))
    except (DsieError, OSError):
        return False
    if digest != master.digest or [check.name for check in checks] != [q.name for q in master.coded]:
        return False
    for question, old in zip(master.coded, checks, strict=True):
        with master.among_its_files():
            new = build_check(question, master.keys[question.name], old.inputs)
        if list(new.mistakes) != list(old.mistakes) or new.lesson != old.lesson:
            return False
        pairs = [(new.expected, old.expected)]
        pairs += zip(new.mistakes.values(), old.mistakes.values(), strict=True)
        if any(len(a) != len(b) or any(old.differences(a, b)) for a, b in pairs):
            return False
    return True
