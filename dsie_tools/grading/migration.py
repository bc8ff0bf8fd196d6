"""Open a results folder of format 1, which kept the grades but not the notebooks that earned them."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from pathlib import Path

from ..authoring.master import Master
from ..checking.diagnosis import LABELS, Verdict
from .archives import Entry
from .downloads import Layout
from .grades import Grade, Score
from .handed_in import Submission
from .marks import CHANGED
from .platforms import Owner
from .storage import Row, file_name, number_in, read_csv
from .term import last_of, mark_key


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
        verdict, most, code = (
            Verdict("correct" if points else "wrong"),
            question.points if question else points,
            "",
        )
        for test in tests:
            head, *lines = "".join(test["outputs"][0]["text"]).split("\n  ")
            if f": question {number}," in head:
                status = next((name for name, label in LABELS.items() if head.startswith(label)), "wrong")
                about = test["metadata"]["nbgrader"]
                verdict, most = Verdict(status, " ".join(lines)), about["points"]
                sources = ("".join(cell["source"]) for cell in reversed(cells))
                code = next((text for text in sources if f"def {about['grade_id']}(" in text), "")
        scores.append(Score(number, question.title if question else "", points, most, verdict, code))
    return scores


def read_first_format(out: Path, masters: Mapping[str, Master]) -> tuple[list[Submission], list[str]]:
    """The rows of grades.csv as submissions that keep their grade, and the feedback pages that they had."""
    columns = dict.fromkeys(("file", "lms_id", "notes", "status", "max_score", "written_max"), "")
    rows = [columns | row for row in _rows(out / "grades.csv") if row["student"] and "exercise" in row]
    marks = {row.get("key", "").lower().partition("-")[0]: row for row in _rows(out / "marks.csv")}
    keys = {(row["student"], row.get("exercise")): key for key, row in marks.items() if key}
    found = defaultdict(list)
    for row, owner in zip(rows, _owners(rows, masters), strict=True):
        name, key = row["exercise"], mark_key(row["student"], row["exercise"])
        key = key if key in marks else keys.get((row["student"], name), key)
        statuses = [word for word in row["status"].split("; ") if word not in ("ok", "mark again")]
        remarks = [(status, "") for status in statuses] + [("", row["notes"].replace(CHANGED, "").strip())]
        run = out / "runs" / file_name(row["student"]) / f"{name}.ipynb"
        grade = Grade(name, number_in(row["max_score"]) or 0, _scores(row, masters.get(name), run))
        grade.written_max = number_in(row["written_max"]) or 0
        marked = marks.get(key, {})
        grade.written_text, grade.edition = marked.get("answer", ""), marked.get("key", "").partition("-")[2]
        if grade.written_max and not marked and row.get("total") == "":
            grade.written_text = "(The answer was in marks.csv. Grade its download again to see it.)"
        if grade.scores and run.is_file():
            grade.run = run.read_text(encoding="utf-8")
        submission = Submission(
            owner, name, row["file"], remarks=remarks, mark_key=key, graded=grade.stored()
        )
        found[submission.key, name].append(submission)
    term = [last_of(same) for same in found.values()]
    files = [f"feedback/{file_name(row['student'])}.html" for row in rows]
    return term, files + [f"runs/{file_name(row['student'])}/{row['exercise']}.ipynb" for row in rows]
