"""marks.csv: the written answers, and the marks that people enter beside them."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from dsie_teach.grid.errors import DsieError

from ..execution.cells import sha
from .grades import Grade
from .storage import Row, number_in, read_csv, sheet_text
from .term import mark_key

COLUMNS = ["student", "exercise", "mark", "max_mark", "comment", "answer", "notice", "key"]
MAX_CHARACTERS = 30_000  # Excel's cells end a little later
CHANGED, DIFFER = "The answer changed after it was marked.", "The markers differ."
STATUSES = {CHANGED: "mark again", DIFFER: "marks differ"}


def _key(row: Row) -> tuple[str, str]:
    """Whose answer a row is about, and which edition of that answer if the row says."""
    key, _, edition = row.get("key", "").strip().lower().partition("-")
    return key or mark_key(row["student"], row["exercise"]), edition


def read_marks(path: Path, points: Mapping[str, float]) -> list[Row]:
    """The rows of a marks file. `points` gives the highest mark in each set."""
    rows = read_csv(path)
    found = []
    for number, row in rows:
        if not {"exercise", "mark"} <= set(row):
            raise DsieError(f"{path} needs the columns student, exercise and mark.")
        if not "".join(row.get(name, "") for name in ("student", "exercise", "key")).strip():
            continue  # a line of sums or units
        mark, most = number_in(row["mark"]), points.get(row["exercise"].strip(), math.inf)
        where = f"{path}, row {number} ({row['student']})"
        if row["mark"].strip() and not (mark is not None and 0 <= mark <= most):
            raise DsieError(
                f"{where}: the mark {row['mark']!r} is not a number from 0 to {most:g}. Correct it."
            )
        found.append({"comment": ""} | row)
    return found


def _is_entered(row: Row) -> bool:
    return bool(row["mark"].strip() or row["comment"].strip())


def _finder(grades: list[Grade]) -> Callable[[Row], str]:
    """Gives a row's mark key, or "". A name, or a key made from one, counts only if it fits one answer."""
    named = defaultdict(set)
    for grade in grades:
        for name in grade.names:
            named[mark_key(name, grade.exercise)].add(grade.mark_key)
    unique = {key: keys.pop() for key, keys in named.items() if len(keys) == 1}
    keyed = unique | {grade.mark_key: grade.mark_key for grade in grades}
    return lambda row: (keyed if row.get("key", "").strip() else unique).get(_key(row)[0], "")


def _doubt(row: Row, reason: str) -> None:
    """Hold a row's mark back, until the mark is changed or the notice is emptied."""
    mark = number_in(row["mark"])
    row["notice"] = f"{reason} " + (
        "Enter its mark." if mark is None else f"Change the mark, or empty this cell to let {mark:g} count."
    )


def _note(row: Row, line: str) -> None:
    lines = row.get("other_marks", "").splitlines()
    row["other_marks"] = "\n".join(dict.fromkeys([*lines, line]))


def _take(row: Row, other: Row, source: str, outdated: bool) -> None:
    """Add another marker's entry to a row. What cannot be taken over is kept in its column other_marks."""
    mine, theirs, comment = number_in(row["mark"]), number_in(other["mark"]), other["comment"].strip()
    entry = f"{source}: {other['mark'].strip()} {' '.join(comment.split())}".strip()
    if outdated:
        _note(row, f"{entry} (for an earlier answer)")
        if mine is None:
            _doubt(row, CHANGED)
        return
    if theirs is not None and row["notice"].startswith(CHANGED):  # a mark for today's answer settles it
        if mine is not None:
            _note(row, f"marks.csv: {mine:g} {' '.join(row['comment'].split())} (for an earlier answer)")
            row["comment"] = ""
        mine, row["notice"] = None, ""
    if None not in (mine, theirs) and mine != theirs:
        _note(row, entry)
        _doubt(row, DIFFER)
        return
    if mine is None:
        row["mark"] = other["mark"]
    if comment not in row["comment"]:
        row["comment"] = f"{row['comment']}\n{comment}".strip()
    row |= {name: text for name, text in other.items() if name not in COLUMNS and text and not row.get(name)}


def merge_marks(
    grades: list[Grade],
    own: list[Row],
    others: Sequence[tuple[str, list[Row]]],
    merged: list[str],
    semicolons: bool,
) -> tuple[str, list[str]]:
    """Put the marks into the grades. The result is the new marks.csv, and a sentence on each conflict.

    `own` are the rows of marks.csv, and `others` those of other files, by name. `merged` remembers their
    entries, so that a conflict which was settled does not come back. Nothing entered is dropped.
    """
    answers = defaultdict(list)  # a group shares one
    for grade in grades:
        if grade.written_max and grade.mark_key:
            answers[grade.mark_key].append(grade)
    finder = _finder([grade for same in answers.values() for grade in same])

    def outdated(row: Row, key: str) -> bool:
        edition, today = _key(row)[1], answers[key][0].edition
        return bool(edition and today) and edition not in (today, today[:6])  # format 1 left out pictures

    rows: dict[str, Row] = {key: {"mark": "", "comment": "", "notice": ""} for key in answers}
    left, notes, later = [], [], []
    for row in sorted(own, key=lambda row: (not _is_entered(row), _key(row)[0] not in answers)):
        key = finder(row)
        if (
            not key
            or "student" in rows[key]
            or row.get("key", "").strip()
            and key != _key(row)[0]
            and outdated(row, key)
        ):
            later.append(row)
            continue
        row = rows[key] = {"notice": ""} | row
        held = re.search(r"let ([\d.]+) count|Enter its mark", row["notice"])
        if held and number_in(held[1] or "") != number_in(row["mark"]):
            row["notice"] = ""
        if outdated(row, key) and number_in(row["mark"]) is not None or row["notice"] == CHANGED:
            _doubt(row, CHANGED)
    for source, entries in [("marks.csv", later), *others]:
        for other in filter(_is_entered, entries):
            key = finder(other)
            if not key or source == "marks.csv" and key != _key(other)[0] and outdated(other, key):
                left.append(other)
                continue
            row, stale = rows[key], outdated(other, key) or other.get("notice", "").startswith(CHANGED)
            edition = _key(other)[1] or "any"
            entry = sha(f"{key} {edition} {number_in(other['mark'])} {other['comment'].strip()} {stale}")[:12]
            if entry in merged and (_is_entered(row) or row["notice"]):
                continue
            merged += [entry] * (entry not in merged)
            _take(row, other, source, stale)
            if stale:
                notes.append(
                    f"{source} marks an earlier answer of {answers[key][0].student}. That does not count."
                )

    table: list[dict[str, object]] = []
    for key, same in answers.items():
        row, first = rows[key], same[0]
        reason = next((reason for reason in STATUSES if row["notice"].startswith(reason)), "")
        for grade in same:
            grade.written, grade.comment = number_in(row["mark"]), row["comment"]
            grade.mark_in_doubt = bool(reason)
            grade.flags += [(STATUSES[reason], f"{reason} See marks.csv.")] if reason else []
        names = "; ".join(grade.student for grade in same)
        if reason:
            marks = [f"marks.csv: {row['mark'] or 'none'}", *row.get("other_marks", "").splitlines()]
            notes.append(f"{names}, {first.exercise}: {reason} The total waits. {'; '.join(marks)}")
        table.append(
            {**row, "student": names, "exercise": first.exercise, "mark": first.written}
            | {"max_mark": first.written_max, "answer": first.written_text[:MAX_CHARACTERS]}
            | {"key": f"{key}-{first.edition}"}
        )
    unmatched = {(_key(row), number_in(row["mark"]), row["comment"]): row for row in left}
    kept = [{**row, "mark": mark} for (_, mark, _), row in unmatched.items()]
    if kept:
        names = ", ".join(dict.fromkeys(f"{row['student']} ({row['exercise']})" for row in kept))
        notes.append(f"marks.csv keeps marks that match no submission, or more than one: {names}.")
    columns = list(dict.fromkeys([*COLUMNS, *(name for row in table + kept for name in row)]))
    return sheet_text(columns, table + kept, semicolons), notes
