"""Run and judge submissions, several at a time, and keep each result so that a run can resume."""

import json
import threading
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import asdict, dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_notebook, new_output
from tqdm import tqdm

from dsie_teach import __version__

from ..authoring.cases import draw_checks
from ..authoring.master import Master
from ..authoring.student_copy import student_cells
from ..checking.diagnosis import Check, Verdict
from ..checking.stored_checks import checks_file
from ..execution.answers import answer_cells, changes, code_to_run, pictures, written_answer
from ..execution.cells import KERNEL, fingerprint, sha
from ..execution.running import Run, run_answers
from ..files.output import write_whole
from .grades import GRADER_ERROR, STATUSES, Grade, Score
from .handed_in import Submission

MAX_KEPT = 20_000  # characters of one output


@dataclass(frozen=True)
class HiddenChecks:
    """One set, ready for grading: its master, its blank copy, and hidden checks from the seed."""

    master: Master
    blank: list[NotebookNode]
    checks: list[Check]

    @property
    def functions(self) -> list[str]:
        """The names of the functions asked for."""
        return [check.name for check in self.checks]

    @cached_property
    def digest(self) -> str:
        """Changes with the master, with its hidden cases, and with the code that judges them."""
        return sha(json.dumps([_judges(), self.master.digest, [asdict(check) for check in self.checks]]))


@cache
def _judges() -> str:
    tools = Path(__file__).parents[1]
    files = [*tools.glob("checking/*.py"), *tools.glob("execution/*.py")]
    return sha(__version__ + "".join(path.read_text(encoding="utf-8") for path in sorted(files)))


def _result(run: Run, exam: HiddenChecks) -> dict[str, Any]:
    """The verdicts without the details of hidden cases, the incidents, and the notebook as it ran."""
    verdicts = []
    for check in exam.checks:
        verdict = run.verdict(check)
        run.tests[check.name].outputs = [new_output("stream", name="stdout", text=check.report(verdict))]
        verdicts.append([verdict.status, verdict.message, verdict.mistake])
    notebook = new_notebook(metadata={"kernelspec": KERNEL})
    notebook.cells += [*run.cells, *run.tests.values()]
    for cell in notebook.cells:
        del cell.outputs[200:]
        for output in cell.outputs:
            if len(output.get("text", "")) > MAX_KEPT:
                output.text = output.text[:MAX_KEPT] + "\n... (the rest is left out)"
    incidents = [(incident.failure, str(incident)) for incident in run.incidents]
    return {"verdicts": verdicts, "incidents": incidents, "run": nbformat.writes(notebook)}


def with_written(grade: Grade, cells: list[NotebookNode], master: Master, blank: list[NotebookNode]) -> Grade:
    """Put a notebook's written answer into its grade."""
    if written := master.written:
        grade.written_max = written.points
        grade.written_text = written_answer(cells, written.number, blank)
        grade.pictures = pictures(cells, grade.written_text)
        grade.edition = fingerprint(grade.written_text) + "".join(
            fingerprint(uri) for _, uri in grade.pictures
        )
    return grade


def _grade(submission: Submission, exam: HiddenChecks | None, result: dict[str, Any]) -> Grade:
    """Without its notebook or its master, a submission keeps the grade that it had."""
    if submission.graded and not (exam and submission.cells):
        return Grade.restored(submission.graded)
    grade, cells = Grade(submission.exercise), submission.cells
    if not exam:
        return grade
    grade.max_score = sum(check.points for check in exam.checks)
    with_written(grade, cells, exam.master, exam.blank)
    if "error" in result:
        grade.remarks.append((GRADER_ERROR, f"Not graded. {result['error']}"))
    elif result:
        found = list(result["incidents"])
        for question, stored in zip(exam.master.coded, result["verdicts"], strict=True):
            verdict = Verdict(*stored)
            code = "".join(cell.source for cell in answer_cells(cells, question.name)[-1:])
            points = question.points * (verdict.status == "correct")
            grade.scores.append(
                Score(question.number, question.title, points, question.points, verdict, code)
            )
            if verdict.status in STATUSES:
                found.append((verdict.status, f"Question {question.number}: {verdict.message}"))
            elif verdict.status == "missing" and code:
                found.append(
                    ("error", f"Question {question.number}: {question.name} is no longer a function.")
                )
        found += changes(cells, exam.functions, exam.blank)
        grade.remarks, grade.run = [(STATUSES[kind], sentence) for kind, sentence in found], result["run"]
    return grade


def _stored(path: Path) -> dict[str, Any]:
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}


def grade_all(
    submissions: list[Submission], masters: Mapping[str, Master], out: Path, seed: int, jobs: int
) -> tuple[list[Grade], int]:
    """The grades, and how many notebooks had to run because `out` held no result for them."""
    needed = {submission.exercise for submission in submissions} & set(masters)
    exams = {
        name: HiddenChecks(m := masters[name], student_cells(m), draw_checks(m, seed))
        for name in sorted(needed)
    }
    results: dict[int, dict[str, Any]] = {}
    cancel = threading.Event()
    with ThreadPoolExecutor(jobs) as pool:  # threads suffice: the work is done in the kernels
        try:
            running = {}
            for index, submission in enumerate(submissions):
                if not (submission.cells and (exam := exams.get(submission.exercise))):
                    continue
                sources = code_to_run(submission.cells, exam.functions, exam.blank)
                basis = [exam.digest, asdict(submission.limits), submission.key, sources]
                path = out / "state" / f"{sha(json.dumps(basis))[:24]}.json"
                results[index] = _stored(path)
                if not results[index]:
                    visible = checks_file(exam.master.exercises, exam.master.name)
                    future = pool.submit(
                        run_answers, sources, exam.checks, submission.limits, visible, cancel
                    )
                    running[future] = index, path
            fresh = len(running)
            for future in tqdm(as_completed(running), "Grading", fresh, unit=" notebooks", disable=not fresh):
                index, path = running.pop(future)
                try:
                    results[index] = _result(future.result(), exams[submissions[index].exercise])
                except Exception as error:  # one submission must not stop the batch
                    results[index] = {"error": f"{type(error).__name__}: {error}"}
                    continue
                write_whole(path, json.dumps(results[index]))
        finally:
            cancel.set()
            pool.shutdown(cancel_futures=True)
    return [_grade(s, exams.get(s.exercise), results.get(i, {})) for i, s in enumerate(submissions)], fresh
