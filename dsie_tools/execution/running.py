"""Run an answered notebook and try its functions, so that a fault costs only the questions it touches."""

import ast
import json
import re
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from ..checking.attempt import FAILURES, Attempt, failure_of
from ..checking.diagnosis import Check, Verdict
from ..checking.stored_checks import checks_file
from .cells import defined, figures_in, split_statements, statements
from .data_files import copy_files
from .kernel import KernelError, run_kernel
from .launcher import Launcher, Limits
from .reuse import later_changes

STOPS_BEFORE_TRIMMING = 3  # cells stopped before the others are cut down to their definitions
MAX_STOPS = 8
MAX_RETRIES = 3  # for one question, of the notebook up to a cell that reuses a name
MAX_RESULT_BYTES = 50_000_000
SHOW_FIGURES = "%matplotlib inline"


@dataclass(frozen=True)
class Incident:
    """Something that went wrong in one of the notebook's own cells."""

    failure: str
    message: str
    source: str

    def __str__(self) -> str:
        lines = (line.strip() for line in self.source.splitlines())
        return f"In the cell that starts `{next(filter(None, lines), '')[:60]}`: {self.message}"


@dataclass
class Run:
    """The cells with their outputs, a test cell and an attempt for each question, and the incidents."""

    cells: list[NotebookNode]
    tests: dict[str, NotebookNode]
    attempts: dict[str, Attempt] = field(default_factory=dict)
    incidents: list[Incident] = field(default_factory=list)

    def verdict(self, check: Check) -> Verdict:
        """Judge one question. A function that never came to exist is explained by what befell its cell."""
        attempt = self.attempts[check.name]
        if attempt.failure == "missing":
            for incident in self.incidents:
                if check.name in defined(new_code_cell(incident.source)):
                    return Verdict(incident.failure, incident.message)
        try:
            return check.diagnose(attempt)
        except Exception:  # the kernel can write anything
            return Verdict("error", "The results of your function could not be read.")


def definitions(source: str) -> str:
    """A cell's imports, functions, classes and constants, without what it goes on to do.

    >>> print(definitions("import os\\nroot = np.sqrt(2)\\nanswer = solve(root)\\nwhile True: pass"))
    import os
    root = np.sqrt(2)
    """

    def keep(node: ast.stmt) -> bool:
        if isinstance(node, ast.Assign | ast.AnnAssign):
            calls = (ast.unparse(call.func) for call in ast.walk(node) if isinstance(call, ast.Call))
            return all(re.fullmatch(r"(np|math|dt)\.[\w.]+|Checker", call) for call in calls)
        return isinstance(node, ast.Import | ast.ImportFrom | ast.FunctionDef | ast.ClassDef)

    return "\n".join(ast.unparse(node) for node in statements(source) if keep(node))


def _test_cell(name: str) -> NotebookNode:
    return new_code_cell(
        f'from dsie_tools.checking.in_kernel import attempt_to_file\n\nattempt_to_file("{name}", globals())'
    )


def _error_in(cell: NotebookNode) -> tuple[str, str]:
    """The kind of failure and the message of a cell's exception, or two empty strings."""
    for output in cell.outputs:
        if output.output_type == "error" and output.ename != "NotImplementedError":
            failure = failure_of(output.ename)
            value = re.sub(r"\(\d+\.py, line (\d+)\)$", r"(line \1 of the cell)", output.evalue)[:300]
            name = output.ename.replace("_IncompleteInputError", "SyntaxError")  # its name from Python 3.13
            return failure, FAILURES.get(failure, f"Your code raised {name}: {value}")
    return "", ""


def _read_attempt(path: Path, cell: NotebookNode) -> Attempt:
    try:
        if path.stat().st_size > MAX_RESULT_BYTES:
            return Attempt(failure="wrong", message="Your result is far larger than the question asks for.")
        found = json.loads(path.read_text(encoding="utf-8"))
        if found["failure"] in ("", "blank", "missing", "wrong", "error", *FAILURES):
            texts = (str(found.get(name, ""))[:1000] for name in ("message", "remark", "hint"))
            return Attempt(list(found["results"]), found["failure"], *texts)
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        pass
    failure, message = _error_in(cell)
    return Attempt(failure=failure or "error", message=message or "Your code kept the check from running.")


class _Supervisor:
    """Runs a notebook again and again, each time without what lost the kernel, until all is tried."""

    def __init__(self, sources: list[str], checks: list[Check], scratch: Path) -> None:
        self.sources, self.scratch = sources, scratch
        tests = {check.name: _test_cell(check.name) for check in checks}
        self.run = Run([new_code_cell(text) for text in sources], tests)
        self.stops: list[int] = []

    def pending(self) -> list[NotebookNode]:
        """The test cells that have no attempt yet."""
        return [cell for name, cell in self.run.tests.items() if name not in self.run.attempts]

    def record(self, cell: NotebookNode, stopped: str) -> None:
        """Note how a cell ended. `stopped` is the reason if it did not end by itself."""
        for name, test in self.run.tests.items():
            if test is cell:
                # A wrong answer is saved before the search for its slip, which a limit may cut short.
                path = self.scratch / f"{name}.{'wrong' if stopped else 'out'}"
                halted = Attempt(failure=stopped, message=FAILURES.get(stopped, ""))
                self.run.attempts[name] = (
                    halted if stopped and not path.exists() else _read_attempt(path, cell)
                )
                return
        index = next(i for i, other in enumerate(self.run.cells) if other is cell)
        failure, message = (stopped, FAILURES[stopped]) if stopped else _error_in(cell)
        incident = Incident(failure, message, self.sources[index])
        if failure and incident not in self.run.incidents:
            self.run.incidents.append(incident)
        if not stopped:
            return
        cell.source = "" if index in self.stops else definitions(cell.source)
        self.stops.append(index)
        if len(self.stops) == STOPS_BEFORE_TRIMMING:
            for other in self.run.cells[index:]:
                other.source = definitions(other.source) if statements(other.source) else other.source
        if len(self.stops) >= MAX_STOPS:
            for other in self.run.cells:
                other.source = ""
            for name in self.run.tests.keys() - self.run.attempts.keys():
                self.run.attempts[name] = Attempt(failure=stopped, message=message)
                self.run.tests[name].source = ""


def _past_failures(run: Run) -> list[str]:
    """The code again, but so that a statement that fails does not take the rest of its cell with it."""
    stopped = {
        found.source for found in run.incidents if found.failure in ("timeout", "crash", "memory", "output")
    }
    pieces = []
    for cell in run.cells:
        if cell.source in stopped:
            pieces.append(definitions(cell.source))
        elif any(output.output_type == "error" for output in cell.outputs):
            pieces += split_statements(cell.source)
        else:
            pieces.append(cell.source)
    return pieces


def run_answers(
    sources: list[str],
    checks: list[Check],
    limits: Limits,
    visible: Path | None = None,
    cancel: threading.Event | None = None,
    files: Mapping[str, Path] | None = None,
    launcher: Launcher | None = None,
) -> Run:
    """Run code cells from the top, then call each question's function on the inputs of its check.

    A function that fails is tried again with the rest of any cell that failed. If it uses a name that a
    later cell changes, it is also tried as it stood before that. The set's `files` lie beside the notebook.
    A `launcher` that has started its kernel ahead serves for the first run.
    """
    files = dict(files or {})
    if visible and visible.is_file():
        files[checks_file(Path(), visible.stem).as_posix()] = visible
    run = _run(sources, checks, limits, files, cancel, launcher or Launcher())
    failed = [check for check in checks if run.verdict(check).status not in ("correct", "blank")]
    if failed and (pieces := _past_failures(run)) != sources:
        again = _run(pieces, failed, limits, files, cancel, Launcher())
        for check in failed:
            was_cut_off = run.attempts[check.name].failure == "missing" != again.attempts[check.name].failure
            if was_cut_off or again.verdict(check).status == "correct":
                run.attempts[check.name] = again.attempts[check.name]
                own = next((text for text in reversed(sources) if f"def {check.name}" in text), "")
                message = f"`{check.name}` was judged without the lines of the notebook that failed."
                run.incidents.append(Incident("retried", message, own))
    earlier: dict[int, list[tuple[Check, str]]] = {}
    for check in checks:
        changes = later_changes(sources, check.name)[:MAX_RETRIES]
        if changes and run.verdict(check).status in ("wrong", "error", "missing"):
            for index, name in changes:
                earlier.setdefault(index, []).append((check, name))
    for index, found in sorted(earlier.items()):
        if not (found := [pair for pair in found if run.verdict(pair[0]).status != "correct"]):
            continue
        before = _run(sources[:index], [check for check, _ in found], limits, files, cancel, Launcher())
        for check, name in found:
            if before.verdict(check).status == "correct":
                run.attempts[check.name] = before.attempts[check.name]
                message = f"`{name}` changes here, so `{check.name}` was judged as it stood before this cell."
                run.incidents.append(Incident("reused", message, sources[index]))
    return run


def draw_figures(
    sources: list[str], check: Check, limits: Limits, cancel: threading.Event, files: Mapping[str, Path]
) -> dict[str, list[str]]:
    """The figures that each cell draws, by its source. Drawing is slow, so no score depends on this run."""
    run = _run([SHOW_FIGURES, *sources], [check], limits, files, cancel, Launcher())
    return {cell.source: figures_in(cell) for cell in run.cells}


def _run(
    sources: list[str],
    checks: list[Check],
    limits: Limits,
    files: Mapping[str, Path],
    cancel: threading.Event | None,
    launcher: Launcher,
) -> Run:
    """The scratch folder gets the checks' inputs and the `files`, but no hidden result."""
    with launcher:
        scratch = launcher.scratch
        supervisor = _Supervisor(sources, checks, scratch)
        failed_starts = 0
        while tests := supervisor.pending():
            (scratch / "work" / "checks").mkdir(parents=True, exist_ok=True)
            copy_files(files, scratch / "work")
            for check in checks:
                (scratch / f"{check.name}.in").write_text(json.dumps(check.inputs), encoding="utf-8")
            stops = len(supervisor.stops)
            try:
                cells = [*supervisor.run.cells, *tests]
                lost = run_kernel(cells, launcher, limits, supervisor.record, cancel)
            except KernelError:
                if (failed_starts := failed_starts + 1) == 2:
                    raise
                continue
            # An interrupted cell may have filled the memory. Then the next kernel decides who is to blame.
            if lost and not (lost[1] == "memory" and len(supervisor.stops) > stops):
                supervisor.record(*lost)
    for cell, source in zip(supervisor.run.cells, sources, strict=True):
        cell.source = source
    return supervisor.run
