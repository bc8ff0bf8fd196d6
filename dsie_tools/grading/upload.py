"""The way back: a roster with the totals in it, and Moodle's zip of feedback."""

import io
import re
import zipfile
from collections.abc import Collection, Mapping

from dsie_teach.grid.errors import listing

from .grades import Grade
from .roster import PLAIN, Member, Roster
from .storage import number_in
from .students import ClassList


def _decimal_mark(roster: Roster) -> str:
    """That of the file's own numbers. Without any, semicolons between the cells mean a decimal comma."""
    first = min((column.index for column in roster.columns), default=0)
    cells = (cell for row in range(len(roster.sheet.cells)) for cell in roster.sheet.row(row)[first:])
    marks = [found[1] for cell in cells if (found := re.fullmatch(r"\d+([.,])\d+", cell))]
    return max(marks, key=marks.count) if marks else "," if roster.sheet.delimiter == ";" else "."


def grades_by_row(roster: Roster, listed: ClassList, grades: list[Grade], name: str) -> dict[Member, Grade]:
    """Each member's grade in one set."""
    keys = {member: listed.student(roster, member).key for member in roster.members}
    by_key = {grade.who.key: grade for grade in grades if grade.exercise == name}
    return {member: by_key[key] for member, key in keys.items() if key in by_key}


def fill(
    roster: Roster,
    listed: ClassList,
    grades: list[Grade],
    sent: dict[str, list[float]],
    fresh: Collection[tuple[str, str]],
) -> tuple[bytes, list[str]]:
    """The roster with the totals in it, and sentences on what was done.

    `sent` remembers what each cell has held and been given, the latest last. It tells a grade that somebody
    adjusted on the platform, which stays unless its total has changed or its set and file are `fresh`.
    """
    cells: dict[tuple[int, int], str] = {}
    notes, mark = [], _decimal_mark(roster)
    for name, column in sorted(roster.ties.items()):
        if column not in roster.columns:
            cells |= {(member.row, column.index): "" for member in roster.members}
            cells[roster.header, column.index] = column.heading
        found = grades_by_row(roster, listed, grades, name)
        filled, replaced, kept = 0, [], []
        for member in roster.members:
            text, grade = roster.cell(member, column), found.get(member)
            if grade is None or grade.total is None:
                kept += [f"{member.name} ({text})"] * (number_in(text) is not None)
                continue
            value = round(grade.total * (column.most / grade.most if column.most else 1), 2)
            old, history = number_in(text), sent.setdefault(f"{name} {grade.who.key}", [])
            adjusted = (
                old is not None
                and old not in history
                and history[-1:] == [value]
                and (name, grade.file) not in fresh
            )
            if adjusted or text.upper() == "EX":  # Canvas's mark for an excused student
                kept.append(f"{member.name} ({text})")
                continue
            history[:] = [*dict.fromkeys(n for n in [*history, old] if n is not None and n != value), value]
            filled += 1
            if old != value:
                cells[member.row, column.index] = f"{value:g}".replace(".", mark)
                replaced += [f"{member.name} ({text} by {value:g})"] * (old is not None)
        most = max((grade.most for grade in grades if grade.exercise == name), default=0)
        notes.append(
            f"upload/{roster.name}: {name} fills {filled} of {len(roster.members)} rows of {column.title!r}."
        )
        if column.most and most and column.most != most:
            notes[-1] += f" Totals were scaled from {most:g} points to the maximum there, {column.most:g}."
        elif not column.most and roster.platform != PLAIN:
            notes[-1] += f" It states no maximum, so totals are out of {most:g}."
        notes += [f"  Grades that were there and stay: {listing(kept, 20)}."] * bool(kept)
        notes += [f"  Grades that were replaced: {listing(replaced, 20)}."] * bool(replaced)
    return roster.sheet.changed(cells), notes


def feedback_zip(pages: Mapping[Member, str]) -> bytes:
    """Moodle reads the participant from the second of the parts between underscores."""
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for member, page in pages.items():
            name = re.sub(r"[^\w '-]|_", " ", member.name).strip() or "Participant"
            entry = zipfile.ZipInfo(f"{name}_{member.id}_assignsubmission_file_feedback.html")
            archive.writestr(entry, page.encode(errors="replace"), zipfile.ZIP_DEFLATED)
    return data.getvalue()
