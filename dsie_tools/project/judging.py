"""The project's part in `grade`: find each student's case, and mark their findings against its truth."""

from collections.abc import Sequence
from pathlib import Path

from nbformat.v4 import new_code_cell, new_markdown_cell

from dsie_teach.grid.errors import DsieError

from ..authoring.master import Master, Question
from ..authoring.student_copy import student_cells
from ..checking.diagnosis import Verdict
from ..execution.answers import findings_in
from ..grading.autograde import with_written
from ..grading.grades import Grade, Score
from ..grading.names import plain_id, spellings
from ..grading.students import Placed
from . import NAME
from .findings import FIELDS, read_findings
from .handout import REPORT, REPORT_POINTS, RUBRIC, opening_cells
from .scoring import MOST, QUESTIONS, score
from .store import CASES, Record, read_records

KEPT = Path("state", CASES)  # in a results folder
NO_CASE, OTHER_CASE = "no case", "another's case"


def master() -> Master:
    """The project as a set whose only question is the report. Its findings are judged apart."""
    new = {"code": new_code_cell, "markdown": new_markdown_cell}
    report = [new_markdown_cell(REPORT), new_markdown_cell(RUBRIC, metadata={"tags": ["written"]})]
    question = Question(len(QUESTIONS) + 1, "Your report", REPORT_POINTS, "written", "", report)
    opening = [new[cell.kind](cell.source) for cell in opening_cells("", NAME)]
    return Master(Path(NAME), opening + report, [question])


def open_cases(given: Path | None, results: Path) -> list[Record]:
    """The cases of --cases, and those that the results folder has kept from earlier runs."""
    records = read_records(results / KEPT)
    if given:
        folder = given / CASES if (given / CASES).is_dir() or given.name != CASES else given
        if not (fresh := read_records(folder)):
            raise DsieError(f"{given} holds no cases. Give --cases the folder that `project --out` wrote.")
        records += fresh
    return list({record.who: record for record in records}.values())


def _own(placed: Placed, records: Sequence[Record]) -> list[Record]:
    """By who the student is, and never by what their notebook says. A name decides only where no id does."""
    student, owner = placed.student, placed.submission.owner
    if exact := [record for record in records if record.who == student.key]:
        return exact
    listed, words = student.key.startswith("/"), {plain_id(student.id), plain_id(student.name)}
    if not listed and (owner.is_scoped or owner.platform == "Brightspace"):  # those ids are no roster's
        words = set()
    by_id = [r for r in records if student.name == r.folder or words & set(r.ids)]
    named = [r for r in records if spellings(student.name) & spellings(r.student)]
    if by_id and named:
        return [record for record in by_id if record in named]
    # With another id it may be a namesake, who joined late.
    other_id = words and student.id and any(record.ids for record in named)
    return by_id or ([] if other_id else named)


def judge(placed: Placed, records: Sequence[Record]) -> Grade:
    """One student's grade. None of their code is run."""
    cells, project = placed.submission.cells, master()
    grade = with_written(Grade(NAME, MOST), placed.submission, project, student_cells(project))
    if not cells:
        return grade
    if len(own := _own(placed, records)) != 1:
        advice = "Give the --roster that the cases were drawn from, name the --owner, or give --cases again."
        grade.flags.append((NO_CASE, f"No one case is known to be {placed.student.name}'s. {advice}"))
        return grade
    key, given = own[0].key, findings_in(cells)
    grade.truth = str(key)
    carried = str(given.get("case", own[0].case)).strip()
    if carried != own[0].case:
        whose = next((f"that of {r.student}" for r in records if r.case == carried), "not of this class")
        grade.flags.append((OTHER_CASE, f"The notebook's case is {whose}."))
        grade.remarks.append(("", f"The findings were judged against your own case, {own[0].case}."))
    findings = read_findings(given, key.buses, key.sensors)
    for number, mark in enumerate(score(findings, key), start=1):
        shown = "\n".join(
            f"{name}: {findings.values[name]!r}" for name in mark.fields if name in findings.values
        )
        verdict = Verdict(mark.status, mark.message, mistake=mark.message)
        grade.scores.append(Score(number, mark.title, mark.points, mark.most, verdict, shown))
    if unread := [name for name in findings.problems if name in FIELDS]:
        grade.remarks.append(("unreadable findings", f"Could not be read: {', '.join(unread)}."))
    grade.remarks += [
        ("", f"{name[:40]}: {text}") for name, text in findings.problems.items() if name not in FIELDS
    ]
    return grade
