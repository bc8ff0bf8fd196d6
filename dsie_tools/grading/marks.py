"""Take what people entered in sheets of marks into the record.

A row's key is "answer-edition-revision", so it tells what the sheet showed when it was made. Only a cell that
differs from that is a decision, and an old copy undoes nothing. The marking page writes only cells that were
edited, and adds "-time-browser" to the key.
"""

import hashlib
import math
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from dsie_teach.grid.errors import DsieError, errors_at

from ..files.parsing.text import UNDECODED, decode
from .grades import Answer, Grade
from .mark_rows import COLUMNS, OTHER_MARKS, MarkRows
from .migration import upgraded_rows, was_merged
from .record import ADJUST, COMMENT, EARLIER, MARK, Decision, Standing, is_current, standing
from .sheet import WORKBOOK
from .storage import Row, number_in, read_csv

OWN_SHEET, OWN_WORKBOOK = "marks.csv", "marks.xlsx"
WITHDRAW = "withdraw"
SHOWN_ONLY = {*COLUMNS, OTHER_MARKS} - {MARK, ADJUST, COMMENT}


@dataclass(frozen=True)
class MarkSheet:
    """A file's name in the record, a digest of its bytes, its numbered rows, and whether it is not UTF-8."""

    source: str
    digest: str
    rows: list[tuple[int, Row]]
    is_legacy: bool


def read_marks(path: Path, source: str = "") -> MarkSheet:
    """A sheet of marks, as CSV or as a workbook."""
    if not path.is_file():
        raise DsieError(f"There is no file {path}. Name a sheet of marks after --marks.")
    data, rows = path.read_bytes(), read_csv(path)
    if any("exercise" not in row or not row.keys() & {MARK, ADJUST, COMMENT} for _, row in rows):
        raise DsieError(f"{path} needs the columns student, exercise, and mark or adjust.")
    rows = [(n, row) for n, row in rows if (row["student"] + row["exercise"] + row.get("key", "")).strip()]
    is_legacy = not data.startswith(WORKBOOK) and bool(UNDECODED.search(decode(data)))
    source = source or f"{path.resolve().parent.name}/{path.name}"
    return MarkSheet(source, hashlib.sha256(data).hexdigest()[:12], upgraded_rows(rows), is_legacy)


def _is_same(cell: str, shown: str) -> bool:
    """A sheet that was saved in a legacy code page has a question mark for each letter that it lacks."""
    garbled = (shown.encode(encoding, "replace").decode(encoding) for encoding in ("ascii", "cp1252"))
    return cell.split() in (text.split() for text in (shown, *garbled))


def _values(row: Row, grade: Grade, answer: Answer, seen: Standing) -> dict[str, str]:
    """The filled cells of a row that are a person's to fill, with the numbers checked.

    A mark somewhat above the maximum, with a reason beside it, is the full mark and a bonus.
    """
    cells = {name: text.strip() for name, text in row.items() if text.strip() and name not in SHOWN_ONLY}
    values = {name: "" if text.lower() == WITHDRAW else text for name, text in cells.items()}
    if values.get(MARK):
        if len(grade.answers) > 1 and not (row.get("key", "") + row.get("question", "")).strip():
            raise DsieError("the set has several written questions. Give its number in a column `question`.")
        mark, limit = number_in(values[MARK]), answer.max_points or math.inf
        is_new = mark != number_in(seen.values.get(MARK, ""))
        if mark and limit < mark <= 2 * limit and is_new and values.get(COMMENT) and ADJUST not in values:
            mark, values[ADJUST] = limit, str(mark - limit)
        if mark is None or not 0 <= mark <= limit:
            advice = "A bonus or a penalty goes in the column adjust, with its reason in comment."
            raise DsieError(f"the mark {values[MARK]!r} is not a number from 0 to {limit:g}. {advice}")
        values[MARK] = f"{mark:g}"
    if values.get(ADJUST):
        points = number_in(values[ADJUST])
        if points is None or abs(points) > (grade.max_total or math.inf):
            raise DsieError(f"adjust is {values[ADJUST]!r}. Give points of this set, such as -2 or 1.5.")
        values[ADJUST] = f"{round(points, 6):g}"
    return values


def _decide(new: Decision, seen: Standing, sheet: MarkSheet, rows: MarkRows) -> Iterator[str]:
    """Record a decision, unless an earlier run has it from this sheet or from a copy of it."""
    history, today = rows.history[new.key], rows.edition(new.key)
    rivals = [old for old in history if (old.column, old.base) == (new.column, new.base)]
    own = [old for old in rivals if old.author == new.author]
    is_copy = any(old.value == new.value and (old.base or old.sheet == new.sheet) for old in rivals)
    if own and (own[-1].value == new.value or own[-1].edited > new.edited):
        return
    if is_copy and not (own or new.edited):
        return
    if sheet.is_legacy and not new.value.isascii():
        problem = f"the file is not UTF-8, and as Windows-1252 it says {new.value[:60]!r}."
        if re.search(r"[^\x00-\x7f]{3}", new.value):
            raise DsieError(f"{problem} Save it as CSV UTF-8.")
        yield f"{problem} If that is wrong, correct it in marks.csv."
    now, is_outdated = standing(history, today), not is_current(new.edition, today)
    replaceable = [*seen.in_force, *own]
    if not (new.value or new.base):  # "withdraw" in a list written by hand
        replaceable = now.in_force
    elif not is_outdated and ADJUST not in now.values:  # else an old comment may be the adjustment's reason
        replaceable += [old for old in history if not is_current(old.edition, today)]
    replaced = [old for old in now.in_force if old.column == new.column and old in replaceable]
    if not (new.value or replaced):
        return
    is_outdated &= sheet.source != OWN_SHEET and new.column != ADJUST
    rows.add(replace(new, outdated=is_outdated, replaces=[old.id for old in replaced]))
    if new.column == MARK and is_outdated:
        yield "this marks an earlier answer, so it does not count."
    elif new.column == MARK and replaced:
        yield f"the mark {replaced[0].value} is now {new.value or 'withdrawn'}."
    elif new.column == ADJUST and new.value:
        yield f"an adjustment of {new.value}. {new.reason or 'Give its reason in the column comment.'}"


def _take_row(
    row: Row, sheet: MarkSheet, rows: MarkRows, count: Counter[str], merged: Collection[str]
) -> Iterator[str]:
    """The result is what to tell the instructor. `count` tells apart two rows about one answer."""
    key, edition, revision, edited, browser, *_ = row.get("key", "").strip().lower().split("-") + [""] * 4
    student, exercise = row["student"].strip(), row["exercise"].strip()
    key = key or rows.key_by_name(student, exercise, re.sub(r"\D", "", row.get("question", "")))
    history = rows.history[key := rows.resolved(key, edition)]
    if history and not revision and sheet.source != OWN_SHEET and was_merged(row, key, edition, merged):
        return
    ids = [decision.id for decision in history]
    seen = standing(history[: ids.index(revision) + 1] if revision in ids else [], edition)
    if revision not in ids and row.get("notice", "").strip():  # in doubt, in a record that is not this one
        edition = EARLIER
    count[key] += 1
    grade, answer = rows.answers.get(key, [(Grade(""), Answer())])[0]
    for column, value in _values(row, grade, answer, seen).items():
        is_confirmed = column in seen.doubts and "notice" in row and not row["notice"].strip()
        if edited or is_confirmed or not _is_same(value, seen.values.get(column, "")):
            decision = Decision(
                student,
                exercise,
                column,
                value,
                sheet.source,
                key,
                reason="" if column == COMMENT else " ".join(row.get(COMMENT, "").split()),
                edition=edition or answer.edition,
                author=browser or f"{sheet.source} {count[key]}",
                base=f"{edition}-{revision}".strip("-"),
                sheet=sheet.digest,
                edited=edited,
            )
            yield from _decide(decision, seen, sheet, rows)
    if not edited and any(text and row.get(column) == "" for column, text in seen.values.items()):
        yield f'an empty cell takes nothing back. To do that, write "{WITHDRAW}" in it.'


def take_marks(sheet: MarkSheet, rows: MarkRows, merged: Collection[str]) -> list[str]:
    """Record what a person changed in a sheet, and return notes. `merged` is what format 2 had taken."""
    notes, count = [], Counter[str]()
    for number, row in sheet.rows:
        where = f"{sheet.source}, row {number} ({row['student']})"
        with errors_at(where):
            notes += [f"{where}: {note}" for note in _take_row(row, sheet, rows, count, merged)]
    return notes
