"""The grade of one submission, the gradebook, and the table of the term."""

from collections import defaultdict
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from ..checking.diagnosis import Verdict
from .handed_in import Extra
from .storage import sheet_text

STATUSES = {
    "timeout": "timeout",
    "crash": "crashed",
    "memory": "out of memory",
    "output": "too much output",
    "input": "waits for input",
    "error": "error",
    "deleted": "deleted cells",
    "duplicated": "duplicated cells",
    "edited": "edited cells",
    "text": "answer in a text cell",
    "reused": "",
    "retried": "",
}
GRADER_ERROR = "grader error"
UNCLEAR, UNLISTED, MISSING, UNREADABLE = "owner unclear", "not in roster", "missing", "unreadable"


@dataclass(frozen=True)
class Student:
    """`key` tells students apart. `name` is for people to read, and can change when a namesake turns up."""

    key: str = ""
    name: str = ""
    id: str = ""


@dataclass(frozen=True)
class Score:
    """The points for one coded question, with the verdict and the student's code."""

    number: int
    title: str
    points: float
    max_points: float
    verdict: Verdict
    code: str


@dataclass
class Answer:
    """A written answer, and what its row of marks.csv says. `edition` tells it from a changed answer.

    While there is a `notice`, the mark or the adjustment is in doubt. `edits` are the times of the edits
    on the marking page that the record has.
    """

    number: int = 0
    max_points: float = 0
    text: str = ""
    pictures: list[tuple[str, str]] = field(default_factory=list)
    edition: str = ""
    key: str = ""
    mark: float | None = None
    adjust: float | None = None
    comment: str = ""
    notice: str = ""
    edits: list[str] = field(default_factory=list)


@dataclass
class Grade:
    """One row of the gradebook. A remark is a status, or "", and a sentence.

    `extras` may hold a written answer too, `figures` are those of the student's own code, and `truth` is
    that of a project's case. `run` is the notebook as it ran. `names` are what a marker's file may call the
    student, `flags` are remarks for the instructor alone, and `lateness` is what the platform says of that.
    A student whom only the roster knows has a row too, which is not in the term.
    """

    exercise: str
    max_score: float = 0
    scores: list[Score] = field(default_factory=list)
    remarks: list[tuple[str, str]] = field(default_factory=list)
    answers: list[Answer] = field(default_factory=list)
    extras: list[Extra] = field(default_factory=list)
    figures: list[str] = field(default_factory=list)
    run: str = ""
    who: Student = Student()
    names: frozenset[str] = frozenset()
    lms_id: str = ""
    file: str = ""
    mark_key: str = ""
    is_in_term: bool = True
    flags: list[tuple[str, str]] = field(default_factory=list)
    lateness: str = ""
    truth: str = ""

    def stored(self) -> dict[str, Any]:
        """The part that comes from the submission alone, for JSON."""
        fields = asdict(self)
        return {name: fields[name] for name in list(fields)[: list(fields).index("who")]}

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> "Grade":
        """Undo `stored`."""
        return replace(
            cls(**stored),
            scores=[Score(**score | {"verdict": Verdict(**score["verdict"])}) for score in stored["scores"]],
            remarks=[tuple(pair) for pair in stored["remarks"]],
            answers=[Answer(**answer) for answer in stored["answers"]],
            extras=[Extra(**extra) for extra in stored["extras"]],
        )

    @property
    def student(self) -> str:
        """The student's name."""
        return self.who.name

    @property
    def score(self) -> float:
        """The automatic part. A project's false accusations cost points, but not beyond zero."""
        return max(0, round(sum(score.points for score in self.scores), 6))

    @property
    def written_max(self) -> float:
        """The points of all the written questions."""
        return sum(answer.max_points for answer in self.answers)

    @property
    def written(self) -> float | None:
        """The sum of the marks, if there are any."""
        marks = [answer.mark for answer in self.answers if answer.mark is not None]
        return sum(marks) if marks else None

    @property
    def adjust(self) -> float | None:
        """The sum of the adjustments, if there are any."""
        points = [answer.adjust for answer in self.answers if answer.adjust is not None]
        return sum(points) if points else None

    @property
    def max_total(self) -> float:
        """The highest total, but for a bonus."""
        return self.max_score + self.written_max

    def awaits(self, answer: Answer) -> bool:
        """Whether an answer needs a marker. It scores zero by itself only if nothing at all was written."""
        has_writing = self.extras or any(other.text for other in self.answers)
        return bool(answer.notice or answer.max_points and answer.mark is None and has_writing)

    @property
    def waits(self) -> bool:
        """Whether any answer needs a marker."""
        return any(map(self.awaits, self.answers))

    @property
    def total(self) -> float | None:
        """The automatic part, the marks and the adjustments. None while a mark is awaited.

        Without a notebook that can be read there is none either, unless an adjustment gives points.
        """
        by_hand = (self.has(MISSING) or self.has(UNREADABLE)) and self.adjust is not None and self.adjust >= 0
        if self.waits or not (self.scores or by_hand):
            return None
        return max(0, round(self.score + (self.written or 0) + (self.adjust or 0), 6))

    def has(self, status: str) -> bool:
        """Whether a remark or a flag has this status."""
        return any(found == status for found, _ in self.remarks + self.flags)

    @property
    def status(self) -> str:
        """Every kind of trouble that the submission had, or "ok"."""
        return "; ".join(dict.fromkeys(status for status, _ in self.flags + self.remarks if status)) or "ok"

    @property
    def notes(self) -> str:
        """The remarks on one line, each ended as a sentence."""
        failed = (
            f"Question {s.number}: {s.verdict.message}" for s in self.scores if s.verdict.status in STATUSES
        )
        texts = [*(sentence for _, sentence in self.flags + self.remarks), self.lateness, *failed]
        sentences = (" ".join(sentence.split()) for sentence in dict.fromkeys(texts))
        return " ".join(text if text.endswith((".", "?", "!")) else f"{text}." for text in sentences if text)


def gradebook(grades: list[Grade], semicolons: bool) -> str:
    """The text of grades.csv."""
    numbers = sorted({score.number for grade in grades for score in grade.scores})
    first = ["student", "exercise", "score", "max_score", "status"]
    last = ["written", "written_max", "total", "lms_id", "file"]
    rows = [
        {name: getattr(grade, name) for name in [*first, *last, "adjust"]}
        | {f"q{score.number}": score.points for score in grade.scores}
        | {"notes": grade.notes[:2000]}
        for grade in grades
    ]
    return sheet_text(
        [*first, *(f"q{number}" for number in numbers), *last, "notes", "adjust"], rows, semicolons
    )


def term_table(grades: list[Grade], semicolons: bool) -> str:
    """The text of term.csv. A set that was not handed in adds nothing, and one that waits stops the sum."""
    maxima = {
        grade.exercise: grade.max_total for grade in sorted(grades, key=lambda g: (g.exercise, g.max_total))
    }
    maxima.pop("", None)
    by_student = defaultdict(list)
    for grade in grades:
        by_student[grade.who].append(grade)
    rows = []
    for student, own in by_student.items():
        totals = {
            grade.exercise: grade.total for grade in own if grade.total is not None or not grade.has(MISSING)
        }
        waiting = [name or "a file" for name, total in totals.items() if total is None]
        absent = [name for name in maxima if name not in totals]
        unclear = any(grade.has(UNCLEAR) for grade in own)
        notes = ["It is unclear whose this is: see grades.csv."] if unclear else []
        notes += [f"Waits for {', '.join(waiting)}."] if waiting else []
        notes += [f"Nothing for {', '.join(absent)}."] if absent and not unclear else []
        total = None if waiting or unclear or not totals else sum(filter(None, totals.values()))
        rows.append(
            {**totals, "student": student.name, "id": student.id, "total": total}
            | {"max_total": sum(maxima.values()), "notes": " ".join(notes)}
        )
    return sheet_text(["student", "id", *maxima, "total", "max_total", "notes"], rows, semicolons)
