"""The grade of one submission, the gradebook, and the table of the term."""

from collections import defaultdict
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from ..checking.diagnosis import Verdict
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
}
GRADER_ERROR = "grader error"
UNCLEAR, UNLISTED, MISSING = "owner unclear", "not in roster", "missing"


@dataclass(frozen=True)
class Student:
    """`key` tells students apart. `name` is for people to read, and can change when a namesake turns up."""

    key: str = ""
    name: str = ""
    id: str = ""


@dataclass(frozen=True)
class Score:
    """The points for one coded question out of the `most`, with the verdict and the student's code."""

    number: int
    title: str
    points: float
    most: float
    verdict: Verdict
    code: str


@dataclass
class Grade:
    """One row of the gradebook. A remark is a status, or "", and a sentence.

    `flags` are remarks for the instructor alone. `edition` tells one written answer from another, `run` is
    the notebook as it ran, and `names` are what a marker's file may call the student.
    """

    exercise: str
    max_score: float = 0
    scores: list[Score] = field(default_factory=list)
    remarks: list[tuple[str, str]] = field(default_factory=list)
    written_max: float = 0
    written_text: str = ""
    pictures: list[tuple[str, str]] = field(default_factory=list)
    edition: str = ""
    run: str = ""
    who: Student = Student()
    names: frozenset[str] = frozenset()
    lms_id: str = ""
    file: str = ""
    mark_key: str = ""
    flags: list[tuple[str, str]] = field(default_factory=list)
    written: float | None = None
    comment: str = ""
    mark_in_doubt: bool = False

    def stored(self) -> dict[str, Any]:
        """The part that comes from the notebook alone, for JSON."""
        fields = asdict(self)
        return {name: fields[name] for name in list(fields)[: list(fields).index("who")]}

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> "Grade":
        """Undo `stored`."""
        scores = [Score(**score | {"verdict": Verdict(**score["verdict"])}) for score in stored["scores"]]
        return replace(cls(**stored), scores=scores, remarks=[tuple(pair) for pair in stored["remarks"]])

    @property
    def student(self) -> str:
        """The student's name."""
        return self.who.name

    @property
    def score(self) -> float:
        """The automatic part. A project's false accusations cost points, but not beyond zero."""
        return max(0, round(sum(score.points for score in self.scores), 6))

    @property
    def most(self) -> float:
        """The highest total."""
        return self.max_score + self.written_max

    @property
    def waits(self) -> bool:
        """Whether the written answer still needs a marker."""
        return self.mark_in_doubt or self.written is None and bool(self.written_text)

    @property
    def total(self) -> float | None:
        """The automatic part and the mark. None if no notebook was graded, or a mark is awaited."""
        return None if self.waits or not self.scores else self.score + (self.written or 0)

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
        sentences = (" ".join(sentence.split()) for _, sentence in self.flags + self.remarks)
        return " ".join(text if text.endswith((".", "?", "!")) else f"{text}." for text in sentences if text)


def gradebook(grades: list[Grade], semicolons: bool) -> str:
    """The text of grades.csv."""
    numbers = sorted({score.number for grade in grades for score in grade.scores})
    first = ["student", "exercise", "score", "max_score", "status"]
    last = ["written", "written_max", "total", "lms_id", "file"]
    rows = [
        {name: getattr(grade, name) for name in first + last}
        | {f"q{score.number}": score.points for score in grade.scores}
        | {"notes": grade.notes[:2000]}
        for grade in grades
    ]
    return sheet_text([*first, *(f"q{number}" for number in numbers), *last, "notes"], rows, semicolons)


def term_table(grades: list[Grade], semicolons: bool) -> str:
    """The text of term.csv. A set that was not handed in adds nothing, and one that waits stops the sum."""
    most = {grade.exercise: grade.most for grade in sorted(grades, key=lambda g: (g.exercise, g.most))}
    most.pop("", None)
    by_student = defaultdict(list)
    for grade in grades:
        by_student[grade.who].append(grade)
    rows = []
    for student, own in by_student.items():
        totals = {grade.exercise: grade.total for grade in own if not grade.has(MISSING)}
        waiting = [name or "a file" for name, total in totals.items() if total is None]
        absent = [name for name in most if name not in totals]
        unclear = any(grade.has(UNCLEAR) for grade in own)
        notes = ["It is unclear whose this is: see grades.csv."] * unclear
        notes += [f"Waits for {', '.join(waiting)}."] * bool(waiting)
        notes += [f"Nothing for {', '.join(absent)}."] * bool(absent and not unclear)
        total = None if waiting or unclear or not totals else sum(filter(None, totals.values()))
        rows.append(
            {**totals, "student": student.name, "id": student.id, "total": total}
            | {"max_total": sum(most.values()), "notes": " ".join(notes)}
        )
    return sheet_text(["student", "id", *most, "total", "max_total", "notes"], rows, semicolons)
