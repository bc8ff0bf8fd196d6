"""Run and judge submissions, several at a time, and keep each result so that a run can resume."""

import hashlib
import json
import re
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
from ..execution.answers import answer_cells, changes, code_to_run, own_code, pictures, written_answer
from ..execution.cells import KERNEL, fingerprint, sha
from ..execution.prose import prose_digest
from ..execution.running import Run, draw_figures, run_answers
from ..files.output import write_whole
from .extras import prose_extras
from .grades import GRADER_ERROR, STATUSES, Answer, Grade, Score
from .handed_in import Submission

MAX_KEPT = 20_000  # characters of one output
PLOTS = re.compile(r"\b(plt|pyplot|show)\.|\.plot")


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
        """Changes with the master, with its files and hidden cases, and with the code that judges them."""
        files = [hashlib.sha256(path.read_bytes()).hexdigest() for path in self.master.files.values()]
        return sha(
            json.dumps([_judges(), self.master.digest, files, [asdict(check) for check in self.checks]])
        )


@cache
def _judges() -> str:
    tools = Path(__file__).parents[1]
    files = [*tools.glob("checking/*.py"), *tools.glob("execution/*.py")]
    return sha(__version__ + "".join(path.read_text(encoding="utf-8") for path in sorted(files)))


def _result(run: Run, figures: list[str], hidden: HiddenChecks) -> dict[str, Any]:
    """The verdicts without the details of hidden cases, the incidents, and the notebook as it ran."""
    verdicts = []
    for check in hidden.checks:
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
    return {
        "verdicts": verdicts,
        "incidents": incidents,
        "run": nbformat.writes(notebook),
        "figures": figures,
    }


def with_written(grade: Grade, submission: Submission, master: Master, blank: list[NotebookNode]) -> Grade:
    """Put into a grade the written answers, and all else that a marker should see."""
    cells = submission.cells
    contents = sorted(extra.copy or extra.text for extra in submission.extras)
    elsewhere = fingerprint(prose_digest(cells) + "".join(contents))
    for question in master.written:
        text = written_answer(cells, question.number, blank)
        pasted = pictures(cells, text)
        edition = "".join(map(fingerprint, [text, *(uri for _, uri in pasted)])) + f".{elsewhere}"
        grade.answers.append(
            Answer(question.number, question.points, text, pasted, edition if submission.mark_key else "")
        )
    known = [cell.source for cell in blank] + [answer.text for answer in grade.answers]
    grade.extras = prose_extras("Elsewhere in the notebook", cells, known) + submission.extras
    grade.figures = [uri for cell in own_code(cells, blank) for uri in cell.metadata.get("figures", ())]
    return grade


def _run(
    submission: Submission, sources: list[str], hidden: HiddenChecks, cancel: threading.Event
) -> tuple[Run, list[str]]:
    """A .py file stores no figures, so those of the student's own cells are drawn for the marker."""
    master, limits = hidden.master, submission.limits
    visible = checks_file(master.exercises, master.name)
    run = run_answers(sources, hidden.checks, limits, visible, cancel, master.files)
    own = own_code(submission.cells, hidden.blank)
    plotting = [source for cell in own if PLOTS.search(cell.source) for source in code_to_run([cell], ())]
    figures = {}
    if master.written and plotting and not any("figures" in cell.metadata for cell in own):
        figures = draw_figures(sources, hidden.checks[0], limits, cancel, master.files)
    return run, [uri for source in plotting for uri in figures.get(source, ())]


def _grade(submission: Submission, hidden: HiddenChecks | None, result: dict[str, Any]) -> Grade:
    """Without its notebook or its master, a submission keeps the grade that it had."""
    if submission.graded and not (hidden and submission.cells):
        return Grade.restored(submission.graded)
    grade, cells = Grade(submission.exercise), submission.cells
    if not hidden:
        return grade
    grade.max_score = sum(check.points for check in hidden.checks)
    with_written(grade, submission, hidden.master, hidden.blank)
    if "error" in result:
        grade.remarks.append((GRADER_ERROR, f"Not graded. {result['error']}"))
    elif result:
        found, grade.figures = list(result["incidents"]), grade.figures or result["figures"]
        for question, stored in zip(hidden.master.coded, result["verdicts"], strict=True):
            verdict = Verdict(*stored)
            code = "".join(cell.source for cell in answer_cells(cells, question.name)[-1:])
            points = question.points if verdict.status == "correct" else 0
            grade.scores.append(
                Score(question.number, question.title, points, question.points, verdict, code)
            )
            if verdict.status in STATUSES:
                found.append((verdict.status, ""))  # the score has the message
            elif verdict.status == "missing" and code:
                found.append(
                    ("error", f"Question {question.number}: {question.name} is no longer a function.")
                )
        found += changes(cells, hidden.functions, hidden.blank)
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
    prepared = {}
    for name in sorted(needed):
        with (master := masters[name]).among_its_files():
            prepared[name] = HiddenChecks(master, student_cells(master), draw_checks(master, seed))
    results: dict[int, dict[str, Any]] = {}
    cancel = threading.Event()
    with ThreadPoolExecutor(jobs) as pool:  # threads suffice: the work is done in the kernels
        try:
            running = {}
            for index, submission in enumerate(submissions):
                if not (submission.cells and (hidden := prepared.get(submission.exercise))):
                    continue
                sources = code_to_run(submission.cells, hidden.functions, hidden.blank)
                basis = [
                    hidden.digest,
                    asdict(submission.limits),
                    submission.key,
                    sources,
                    any("figures" in cell.metadata for cell in submission.cells),
                ]
                path = out / "state" / f"{sha(json.dumps(basis))[:24]}.json"
                results[index] = _stored(path)
                if not results[index]:
                    future = pool.submit(_run, submission, sources, hidden, cancel)
                    running[future] = index, path
            fresh = len(running)
            for future in tqdm(as_completed(running), "Grading", fresh, unit=" notebooks", disable=not fresh):
                index, path = running.pop(future)
                try:
                    run, figures = future.result()
                    results[index] = _result(run, figures, prepared[submissions[index].exercise])
                except Exception as error:  # one submission must not stop the batch
                    results[index] = {"error": f"{type(error).__name__}: {error}"}
                    continue
                write_whole(path, json.dumps(results[index]))
        finally:
            cancel.set()
            pool.shutdown(cancel_futures=True)
    return [_grade(s, prepared.get(s.exercise), results.get(i, {})) for i, s in enumerate(submissions)], fresh
