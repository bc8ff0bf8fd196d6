"""The way back: a roster with the totals in it, and the zips of feedback for Canvas and Moodle.

The formats were checked against Canvas's `gradebook_exporter.rb` and `gradebook_importer.rb`, and against
Moodle's `gradingtable.php`, `importgradeslib.php` and `importziplib.php`.
"""

import io
import re
import zipfile
from collections.abc import Iterator, Mapping

from dsie_teach.grid.errors import listing

from .grades import Grade
from .platforms import Owner
from .record import PLATFORM_GRADE, Decision, Record
from .results import Settings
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


def lateness(roster: Roster, listed: ClassList, grades: list[Grade]) -> Iterator[tuple[Grade, str]]:
    """The work that a roster calls late or a draft, with a sentence that says so.

    Moodle's status is translated, so any is shown that holds a number of days, or is not the usual one.
    """
    for name, column in roster.ties.items():
        found = {m: grade for m, grade in grades_by_row(roster, listed, grades, name).items() if grade.file}
        states = [member.status.split(" - ")[0] for member in found]
        for (member, grade), state in zip(found.items(), states, strict=True):
            is_usual = re.match(r"(?i)submitted", state) or 2 * states.count(state) > len(states)
            if re.search(r"(?i)\d|draft|late", member.status) or not is_usual:
                yield grade, f"Moodle's status is: {member.status}."
            elif roster.platform == "Blackboard" and roster.cell(member, column) == "In Progress":
                yield grade, "Blackboard has this attempt as a draft."


def fill(
    roster: Roster,
    listed: ClassList,
    grades: list[Grade],
    work: Mapping[str, str],
    settings: Settings,
    record: Record,
) -> tuple[bytes, list[str]]:
    """The roster with the totals in it, and sentences on what was done.

    The settings remember what each cell has held and been given, the latest last, and for which `work`: a
    digest by mark key. Any other grade was entered on the platform. It stays until the total or the work
    changes.
    """
    cells: dict[tuple[int, int], str] = {}
    notes, mark, recorded = [], _decimal_mark(roster), record.latest(PLATFORM_GRADE)
    for name, column in sorted(roster.ties.items()):
        if column not in roster.columns:
            cells |= {(member.row, column.index): "" for member in roster.members}
            cells[roster.header, column.index] = column.heading
        found = grades_by_row(roster, listed, grades, name)
        filled, replaced, kept, above = 0, [], [], []
        for member in roster.members:
            text, grade = roster.cell(member, column), found.get(member)
            if grade is None or grade.total is None:
                kept += [f"{member.name} ({text})"] if number_in(text) is not None else []
                continue
            scale = column.maximum / grade.max_total if column.maximum and grade.max_total else 1
            value = round(grade.total * scale, 2)
            key, old, digest = f"{name} {grade.who.key}", number_in(text), work[grade.mark_key]
            history = settings.sent.setdefault(key, [])
            is_same = history[-1:] == [value] and (settings.sent_work.get(key) or digest) == digest
            settings.sent_work[key] = digest
            if is_same and old is not None and old not in history or text.upper() == "EX":  # EX: excused
                if key not in recorded or recorded[key].value != text:
                    record.add(Decision(grade.student, name, PLATFORM_GRADE, text, roster.name, key))
                kept.append(f"{member.name} ({text})")
                continue
            # Once it has arrived, the rest is past.
            earlier = [] if is_same and old == value else [*history, old]
            history[:] = [*dict.fromkeys(n for n in earlier if n is not None and n != value), value]
            above += [member.name] if column.maximum and value > column.maximum else []
            filled += 1
            if old != value:
                cells[member.row, column.index] = f"{value:g}".replace(".", mark)
                replaced += [f"{member.name} ({text} by {value:g})"] if old is not None else []
        max_total = max((grade.max_total for grade in grades if grade.exercise == name), default=0)
        notes.append(
            f"upload/{roster.name}: {name} fills {filled} of {len(roster.members)} rows of {column.title!r}."
        )
        if column.maximum and max_total and column.maximum != max_total:
            notes[-1] += (
                f" Totals were scaled from {max_total:g} points to the maximum there, {column.maximum:g}."
            )
        elif column.maximum:
            notes[-1] += f" The maximum there is {column.maximum:g}."
        elif roster.platform != PLAIN:
            notes[-1] += f" It states no maximum, so totals are out of {max_total:g}."
        notes += [f"  Grades that were there and stay: {listing(kept, 20)}."] if kept else []
        notes += [f"  Grades that were replaced: {listing(replaced, 20)}."] if replaced else []
        if above:
            notes.append(f"  Above the maximum, which the platform may refuse: {listing(above, 20)}.")
    return roster.sheet.changed(cells), notes


def feedback_name(member: Member, owner: Owner, platform: str) -> str:
    """The name under which a platform finds whose page this is, or "" if it would not.

    Moodle reads the participant from the second of the parts between underscores. Canvas takes the first two
    parts that are numbers for the ids of the user and of a file that they handed in.
    """
    name = re.sub(r"[^\w '-]|_", " ", member.name).strip() or "Participant"
    if platform == "Moodle":
        return f"{name}_{member.id}_assignsubmission_file_feedback.html"
    if platform == owner.platform == "Canvas" and owner.id == member.id and owner.attempt.strip("0"):
        letters = "".join(filter(str.isalpha, name)).lower() or "student"
        return f"{letters}_{owner.id}_{int(owner.attempt)}_feedback.html"
    return ""


def feedback_zip(pages: Mapping[str, str]) -> bytes:
    """The pages by their names. The same pages give the same bytes."""
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, page in pages.items():
            archive.writestr(zipfile.ZipInfo(name), page.encode(errors="replace"), zipfile.ZIP_DEFLATED)
    return data.getvalue()
