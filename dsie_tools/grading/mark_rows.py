"""Sort the record's decisions to the answers that they are about, and show them as marks.csv."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from dsie_teach.grid.errors import listing

from .grades import Answer, Grade
from .names import spellings
from .record import (
    ADJUST,
    CHANGED,
    COMMENT,
    DIFFER,
    EARLIER,
    MARK,
    Decision,
    Record,
    Standing,
    is_current,
    standing,
)
from .storage import number_in, sheet_text
from .term import mark_key

COLUMNS = ["student", "exercise", "question", MARK, "max_mark", ADJUST, COMMENT, "answer", "notice", "key"]
OTHER_MARKS = "other_marks"
MAX_CHARACTERS = 30_000  # Excel's cells end a little later
NOTICES = {CHANGED: "The answer changed after it was marked.", DIFFER: "The markers differ."}


def _name_keys(name: str, exercise: str, question: str) -> list[str]:
    """What stands for the key in a row that has none: the name as it is typed, then in any spelling."""
    names = [name, *(f"~{spelling}" for spelling in sorted(spellings(name)))]
    return [f"n{mark_key(name, exercise)[1:]}q{question}" for name in names]


class MarkRows:
    """A row for each written answer, by key, with its `history`. The members of a group share a row."""

    def __init__(self, grades: Sequence[Grade], record: Record) -> None:
        self.record = record
        self.answers: dict[str, list[tuple[Grade, Answer]]] = defaultdict(list)
        named = defaultdict(set)
        for grade in (grade for grade in grades if grade.exercise):
            grade.answers = grade.answers or [Answer()]  # a set with no written question has adjustments too
            for index, answer in enumerate(grade.answers):
                key = f"{grade.mark_key}q{answer.number}" if index else grade.mark_key
                self.answers[key].append((grade, answer))
                for name in grade.names:
                    aliases = _name_keys(name, grade.exercise, str(answer.number))
                    if not index:  # a row need not name its question, and format 1 made its keys from names
                        aliases += [*_name_keys(name, grade.exercise, ""), mark_key(name, grade.exercise)]
                    for alias in aliases:
                        named[alias].add(key)
        self._by_name = {alias: keys.pop() for alias, keys in named.items() if len(keys) == 1}
        self.history: dict[str, list[Decision]] = defaultdict(list)
        for decision in record.of_sheets():
            self.history[self.resolved(decision.key, decision.edition)].append(decision)
        self._attach_to_work()

    def edition(self, key: str) -> str:
        """That of the row's answer today, or "" if there is none."""
        return self.answers[key][0][1].edition if key in self.answers else ""

    def key_by_name(self, name: str, exercise: str, question: str) -> str:
        """For a row that was written by hand."""
        keys = _name_keys(name, exercise, question)
        return next((key for key in keys if key in self._by_name), keys[0])

    def resolved(self, key: str, edition: str) -> str:
        """A key made from a name counts only if the name fits one answer, and that is the one marked."""
        found = key if key in self.answers else self._by_name.get(key, key)
        return found if is_current(edition, self.edition(found)) else key

    def add(self, decision: Decision) -> None:
        """Put a decision into the record, and into the history of its row."""
        self.history[decision.key].append(self.record.add(decision))

    def _attach_to_work(self) -> None:
        """A mark that was waiting under a name gets the key of the work, so that no namesake can take it.

        A zero may have been for work that was missing then, so it must be given again.
        """
        for key, ((grade, answer), *_) in self.answers.items():
            for old in standing(self.history[key], "").in_force:
                if grade.file and old.key != key:
                    edition = EARLIER if (old.column, old.value) == (MARK, "0") else answer.edition
                    self.add(replace(old, key=key, edition=edition, replaces=[old.id]))

    def apply(self, added: Sequence[str], semicolons: bool) -> tuple[str, list[str]]:
        """Put the marks into the grades. The result is marks.csv, with its `added` columns, and notes."""
        rows, notes, unmatched = [], [], []
        for key in dict.fromkeys([*self.answers, *self.history]):
            history, same = self.history[key], self.answers.get(key, [])
            edition = self.edition(key) if same or not history else history[-1].edition
            now = standing(history, edition)
            row = _cells(now, history) | {"key": f"{key}-{edition}-{history[-1].id if history else 0}"}
            for grade, answer in same:
                _put(now, str(row["key"]), grade, answer)
                answer.edits = sorted({decision.edited for decision in history})
            is_handed_in = any(grade.is_in_term for grade, _ in same)
            if not (now.in_force or is_handed_in):
                continue
            if same:
                grade, answer = same[0]
                row |= {"student": "; ".join(grade.student for grade, _ in same), "exercise": grade.exercise}
                row |= {"question": answer.number or None, "max_mark": answer.max_points}
                row |= {"answer": answer.text[:MAX_CHARACTERS]}
                if answer.notice:
                    notes.append(f"{row['student']}, {grade.exercise}: The total waits. {answer.notice}")
            else:
                row |= {"student": history[-1].student, "exercise": history[-1].exercise}
            if not same or MARK in now.values and not (row["max_mark"] and is_handed_in):
                unmatched.append(f"{row['student']} ({row['exercise']})")
            rows.append(row)
        if unmatched:
            notes.append(f"marks.csv keeps marks that fit no answer, or several: {listing(unmatched, 50)}.")
        filled = (name for row in rows for name, value in row.items() if value)
        return sheet_text(list(dict.fromkeys([*COLUMNS, *added, *filled])), rows, semicolons), notes


def _described(decision: Decision) -> str:
    value = f"adjust {decision.value}" if decision.column == ADJUST else decision.value
    return f"{decision.source}: {value} {decision.reason}".strip()


def _put(now: Standing, key: str, grade: Grade, answer: Answer) -> None:
    answer.key, answer.comment = key, now.values.get(COMMENT, "")
    answer.mark = number_in(now.values.get(MARK, "")) if answer.max_points else None
    answer.adjust = number_in(now.values.get(ADJUST, ""))
    for column, status in now.doubts.items():
        rivals = "; ".join(_described(decision) for decision in now.in_force if decision.column == column)
        answer.notice = f"{NOTICES[status]} {rivals}"
        grade.flags.append((status, f"{NOTICES[status]} See marks.csv."))


def _cells(now: Standing, history: Sequence[Decision]) -> dict[str, object]:
    """The cells that come from the record. The column other_marks has the numbers that do not count."""
    row: dict[str, object] = dict(now.values)
    row |= {column: number_in(now.values.get(column, "")) for column in (MARK, ADJUST)}
    for column, status in now.doubts.items():
        advice = f"Change the cell {column}, or empty this cell to let {now.values[column]} count."
        row["notice"] = f"{NOTICES[status]} {advice if now.values[column] else 'Enter its mark.'}"
    others = (
        d for d in history if d.column in (MARK, ADJUST) and d.value not in ("", now.values.get(d.column))
    )
    return row | {OTHER_MARKS: "\n".join(dict.fromkeys(map(_described, others)))}
