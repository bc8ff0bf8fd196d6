"""Open the results folders of earlier releases. Only this file reads the wording of their notices.

Format 1 kept the grades, but not the notebooks that earned them. Formats 1 and 2 had no record: their marks
were in marks.csv alone.
"""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import asdict
from pathlib import Path

from dsie_teach.grid.errors import DsieError

from ..authoring.master import Master
from ..checking.diagnosis import LABELS, Verdict
from ..execution.cells import sha
from .archives import Entry
from .downloads import Layout
from .grades import Answer, Grade, Score
from .handed_in import Submission
from .platforms import Owner
from .roster import read_roster
from .storage import Row, file_name, number_in, read_csv
from .term import last_of, mark_key

CHANGED, DIFFER = "The answer changed after it was marked.", "The markers differ."
LATE = "Canvas marks this student's work as late."


def _rows(path: Path) -> list[Row]:
    return [row for _, row in read_csv(path)] if path.is_file() else []


def _owners(rows: list[Row], sets: Mapping[str, Master]) -> list[Owner]:
    """The name of the file tells more than the columns do: they gave a student one id for all sets."""
    entries = [Entry(tuple(row["file"].split("/")), bytes) for row in rows if row["file"]]
    by_path = {
        e.path: owner for owner, files in Layout(sets, lambda _: "").owners(entries).items() for e in files
    }
    platforms = Counter(owner.platform for owner in by_path.values() if owner.platform)
    owners = []
    for row in rows:
        name, number = row["student"], row["lms_id"]
        owner = by_path.get(row["file"])
        if number and not owner:
            platform = next(
                iter(platforms), "Moodle" if re.search(r"assignsubmission_", row["notes"]) else "Canvas"
            )
            owner = Owner(name.removesuffix(f" ({number})"), platform, number)
        owners.append(owner if owner and (owner.platform or "/" not in row["file"]) else Owner(name))
    return owners


def _scores(row: Row, master: Master | None, run: Path) -> list[Score]:
    """The points come from the gradebook, and the hints and the code from the notebook as it ran."""
    try:
        cells = json.loads(run.read_text(encoding="utf-8"))["cells"]
    except (OSError, ValueError, KeyError):
        cells = []
    tests = [cell for cell in cells if "nbgrader" in cell["metadata"]]
    questions = {question.number: question for question in master.coded} if master else {}
    scores = []
    for column, text in row.items():
        if not (re.fullmatch(r"q\d+", column) and (points := number_in(text)) is not None):
            continue
        number, question = int(column[1:]), questions.get(int(column[1:]))
        verdict, code = Verdict("correct" if points else "wrong"), ""
        max_points = question.points if question else points
        for test in tests:
            head, *lines = "".join(test["outputs"][0]["text"]).split("\n  ")
            if f": question {number}," in head:
                status = next((name for name, label in LABELS.items() if head.startswith(label)), "wrong")
                about = test["metadata"]["nbgrader"]
                verdict, max_points = Verdict(status, " ".join(lines)), about["points"]
                sources = ("".join(cell["source"]) for cell in reversed(cells))
                code = next((text for text in sources if f"def {about['grade_id']}(" in text), "")
        scores.append(Score(number, question.title if question else "", points, max_points, verdict, code))
    return scores


def read_first_format(out: Path, masters: Mapping[str, Master]) -> tuple[list[Submission], list[str]]:
    """The rows of grades.csv as submissions that keep their grade, and the feedback pages that they had."""
    columns = dict.fromkeys(("file", "lms_id", "notes", "status", "max_score", "written_max"), "")
    rows = [columns | row for row in _rows(out / "grades.csv") if row["student"] and "exercise" in row]
    marks = {row.get("key", "").lower().partition("-")[0]: row for row in _rows(out / "marks.csv")}
    keys = {
        (row["student"], row.get("exercise")): key
        for key, row in marks.items()
        if re.fullmatch("k[0-9a-f]+", key)
    }
    found = defaultdict(list)
    for row, owner in zip(rows, _owners(rows, masters), strict=True):
        name, key = row["exercise"], mark_key(row["student"], row["exercise"])
        key = key if key in marks else keys.get((row["student"], name), key)
        statuses = [word for word in row["status"].split("; ") if word not in ("ok", "mark again")]
        notes = row["notes"].replace(CHANGED, "").replace(LATE, "").strip()
        remarks = [*((status, "") for status in statuses), ("", notes)]
        run = out / "runs" / file_name(row["student"]) / f"{name}.ipynb"
        grade = Grade(name, number_in(row["max_score"]) or 0, _scores(row, masters.get(name), run))
        marked = marks.get(key, {})
        text, edition = marked.get("answer", ""), (marked.get("key", "") + "-").split("-")[1]
        if not marked and row.get("total") == "":
            text = "(The answer was in marks.csv. Grade its download again to see it.)"
        if points := number_in(row["written_max"]):
            written = masters[name].written if name in masters else []
            grade.answers = [Answer(written[0].number if written else 0, points, text, edition=edition)]
        if grade.scores and run.is_file():
            grade.run = run.read_text(encoding="utf-8")
        submission = Submission(
            owner, name, row["file"], remarks=remarks, mark_key=key, graded=grade.stored()
        )
        found[submission.key, name].append(submission)
    term = [last_of(same) for same in found.values()]
    files = [f"feedback/{file_name(row['student'])}.html" for row in rows]
    return term, files + [f"runs/{file_name(row['student'])}/{row['exercise']}.ipynb" for row in rows]


def upgrade_term(term: list[Submission]) -> None:
    """Bring the stored grades of format 2 up to date. They had one written answer each."""
    for submission in term:
        submission.remarks = [remark for remark in submission.remarks if remark[1] != LATE]
        if "written_max" in (old := submission.graded):
            answer = Answer(
                len(old["scores"]) + 1, *map(old.pop, ("written_max", "written_text", "pictures", "edition"))
            )
            old |= {"answers": [asdict(answer)] if answer.max_points else [], "extras": []}
            for score in old["scores"]:
                score["max_points"] = score.pop("most")


def upgraded_rows(rows: list[tuple[int, Row]]) -> list[tuple[int, Row]]:
    """The rows of a sheet of marks. Where an earlier release noted that markers differ, each gets a row."""
    found = []
    for number, row in rows:
        found.append((number, row))
        if row.get("key", "").count("-") > 1:  # today's keys have a third part
            continue
        notice, others = row.get("notice", ""), row.pop("other_marks", "")
        row |= {"earlier_marks": others} if others else {}
        held = re.search(r"let ([\d.]+) count|Enter its mark", notice)
        is_settled = bool(held) and number_in(held and held[1] or "") != number_in(row.get("mark", ""))
        if is_settled or not notice.startswith(CHANGED):
            row["notice"] = ""
        if notice.startswith(DIFFER) and not is_settled:
            for mark, comment in re.findall(
                r"^.*?: ([\d.,]+)(?!\S) ?(.*)(?<!for an earlier answer\))$", others, re.M
            ):
                found.append((number, row | {"mark": mark, "comment": comment}))
    return found


def was_merged(row: Row, key: str, edition: str, merged: Collection[str]) -> bool:
    """Whether format 2 has taken this row of a marker's file, so that a settled conflict stays settled."""
    entry = f"{key} {edition or 'any'} {number_in(row.get('mark', ''))} {row.get('comment', '').strip()}"
    return not row.get("adjust") and any(
        sha(f"{entry} {outdated}")[:12] in merged for outdated in (True, False)
    )


def was_taken_for_moodle(roster: Path) -> bool:
    """Format 2 took any list of a worksheet's shape for one, and tied a set to a column such as `group`."""
    try:
        return bool(read_roster(roster.read_bytes(), roster.name, "moodle"))
    except DsieError:
        return False
