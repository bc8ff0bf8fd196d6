"""One run of `grade`, from the downloads to the files of the results folder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

from nbformat import NotebookNode

from dsie_teach.grid.errors import DsieError, listing

from ..authoring.master import Master
from ..authoring.student_copy import student_cells
from ..execution.answers import answered, changes, own_code, written_answer
from ..execution.cells import sha
from ..execution.launcher import Limits
from ..execution.prose import new_prose
from ..files.output import write_whole
from ..project import NAME as PROJECT
from ..project.judging import KEPT, NO_CASE, judge
from ..project.store import Record as Case
from .autograde import grade_all
from .column_mapping import tie_columns
from .extras import Extras
from .grades import MISSING, UNCLEAR, UNLISTED, Grade, term_table
from .handed_in import Submission
from .mark_rows import MarkRows
from .marking_page import marking_page
from .marks import OWN_SHEET, OWN_WORKBOOK, MarkSheet, read_marks, take_marks
from .migration import read_first_format, upgrade_term
from .pages import feedback_page, pages
from .record import OWNER, Record
from .results import (
    FORMAT,
    Settings,
    keep_rosters,
    latest,
    open_rosters,
    read_settings,
    write_files,
    write_gradebook,
)
from .roster import TEST_STUDENT, Roster
from .similarity import likenesses
from .storage import file_name
from .students import ClassList, Placed, identify
from .submissions import gather
from .term import FOLDER, add_to_term, covered, give, mark_key, read_term, record_owners, write_term
from .upload import feedback_name, feedback_zip, fill, grades_by_row, lateness


@dataclass(frozen=True)
class Request:
    """What the command's options ask for. `columns` and `sets` hold the sets' full names."""

    downloads: Sequence[Path]
    out: Path
    masters: Mapping[str, Master]
    sets: Sequence[str] = ()
    rosters: Sequence[Path] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    owners: Sequence[tuple[str, str]] = ()
    marks: Sequence[Path] = ()
    replacing: bool = False
    seed: int | None = None
    limits: Limits = Limits()
    jobs: int = 1
    semicolons: bool = False
    cases: Sequence[Case] = ()
    platform: str = ""


@dataclass(frozen=True)
class Outcome:
    """The term's grades, how many notebooks ran, the seed, and what else the instructor should read."""

    grades: list[Grade]
    ran: int
    seed: int
    notes: list[str]


def _place(submission: Submission) -> tuple[str, str, str]:
    return submission.key, submission.exercise, submission.file


def _joined(placed: Placed, graded: Grade) -> Grade:
    """A notebook's grade as a row of one student."""
    student, submission = placed.student, placed.submission
    owner = submission.owner
    names = [student.name, owner.name, owner.handle, f"{owner.name} ({owner.id})"]
    return replace(
        graded,
        who=student,
        names=frozenset(filter(None, [*names, student.id, student.key, submission.key])),
        lms_id=owner.id if owner.id and not submission.given_to else student.id or owner.id,
        file=submission.file,
        mark_key=submission.mark_key or mark_key(student.key, submission.exercise),
        is_in_term=bool(submission.mark_key),
        answers=[replace(answer) for answer in graded.answers],
        lateness="Canvas marks this work as late." if owner.late else "",
        remarks=[*graded.remarks, *submission.remarks],
        flags=list(dict.fromkeys([*placed.flags, *graded.flags])),
    )


def _whereabouts(grades: list[Grade], has_roster: bool) -> list[str]:
    notes = []
    for name in sorted({grade.exercise for grade in grades}) if has_roster else ():
        if absent := [grade.student for grade in grades if grade.exercise == name and grade.has(MISSING)]:
            notes.append(f"Nothing for {name} from: {'; '.join(absent)}.")
    for grade in grades:
        reasons = " ".join(text for status, text in grade.flags if status in (UNCLEAR, UNLISTED, NO_CASE))
        if reasons:
            notes.append(f"{grade.file or grade.student}: {reasons}")
    return notes


def _uploads(
    listed: ClassList,
    grades: list[Grade],
    placed: list[Placed],
    masters: Mapping[str, Master],
    settings: Settings,
    record: Record,
) -> tuple[dict[str, bytes], list[str]]:
    files, notes = {}, []
    submissions = {grade.mark_key: entry.submission for grade, entry in zip(grades, placed, strict=True)}
    work = {key: sha(submission.text) if submission.cells else "" for key, submission in submissions.items()}
    for roster in listed.rosters:
        if roster.ties:
            files[f"upload/{roster.name}"], more = fill(roster, listed, grades, work, settings, record)
            notes += more
        for name in roster.ties:
            own = {
                file: feedback_page([grade], masters)
                for member, grade in grades_by_row(roster, listed, grades, name).items()
                if not grade.has(MISSING)
                and (file := feedback_name(member, submissions[grade.mark_key].owner, roster.platform))
            }
            stem = Path(roster.name).stem + (f"-{name}" if roster.platform == "Canvas" else "")
            files |= {f"upload/{stem}-feedback.zip": feedback_zip(own)} if own else {}
    if any(roster.ties and roster.platform == "Moodle" for roster in listed.rosters):
        notes.append("Upload Moodle's worksheet first, and the zip of feedback after it.")
    return files, notes


def _note_lateness(listed: ClassList, grades: list[Grade], current: set[str]) -> list[str]:
    """Put what the rosters say into the grades. The result names who is late in the `current` sets."""
    for roster in listed.rosters:
        for grade, sentence in lateness(roster, listed, grades):
            grade.lateness = sentence
    notes = []
    for name in sorted(current):
        if late := [grade.student for grade in grades if grade.lateness and grade.exercise == name]:
            notes.append(f"Late or a draft in {name}: {'; '.join(late)}. See grades.csv.")
    return notes


def _not_seen(term: list[Submission], stored: list[Submission], fresh: list[Submission]) -> list[str]:
    """A corrected download may lack somebody on purpose, and a straggler's lacks nearly everybody."""
    places = {(submission.key, submission.exercise) for submission in fresh}
    again = {old.exercise for old in stored if (old.key, old.exercise) in places} & covered(fresh)
    return [
        f"Kept from earlier runs for {name}, though not in these downloads: {listing(kept)}. "
        "If these downloads are all there is for that set, --replace drops them."
        for name in sorted(again)
        if (kept := [s.owner.handle for s in term if s.exercise == name and (s.key, name) not in places])
    ]


def _joined_by_name(placed: list[Placed]) -> list[str]:
    """For a term without rosters. A participant id holds for one assignment, so two ids mean a join."""
    by_moodle = (p for p in placed if p.submission.owner.platform == "Moodle" and not p.submission.given_to)
    ids = {(p.student, p.submission.owner.id) for p in by_moodle}
    note = (
        "Moodle's assignments were joined by name, so namesakes who never hand in the same set count as one "
        "student. Give each assignment's worksheet with --roster to be sure."
    )
    return [note] if len(ids) > len(dict(ids)) else []


def _is_untouched(submission: Submission, master: Master, blank: list[NotebookNode]) -> bool:
    """Whether it has no answer at all: none in code, none in a text cell, and no written one."""
    cells, functions = submission.cells, [question.name for question in master.coded]
    if not cells or answered(cells, functions):
        return False
    written = any(written_answer(cells, question.number, blank) for question in master.written)
    written = written or any(new_prose(cells, [cell.source for cell in blank]))
    return not written and not any(
        kind in ("text", "deleted") for kind, _ in changes(cells, functions, blank)
    )


def _gather(
    request: Request, stored: list[Submission], rosters: list[Roster], record: Record
) -> tuple[list[Submission], list[str]]:
    """The submissions in this run's downloads, and what to say of those."""
    masters = request.masters
    functions = {name: [question.name for question in master.coded] for name, master in masters.items()}
    apart = [what for what, _ in request.owners] + [old.file for old in stored if old.given_to and old.file]
    apart += [decision.student for decision in record.latest(OWNER).values()]
    blank = cache(lambda name: student_cells(masters[name]))
    handed_out = {path.name for master in masters.values() for path in master.files.values()}
    fresh, notes = gather(
        request.downloads,
        functions,
        request.sets,
        ClassList(rosters).known,
        apart,
        stored,
        request.columns,
        lambda s: _is_untouched(s, masters[s.exercise], blank(s.exercise)),
        Extras(request.out, handed_out.union(*(case.files for case in request.cases))),
    )
    if any(tests := [s.owner.platform == "Canvas" and s.owner.name in TEST_STUDENT for s in fresh]):
        fresh = [submission for submission, is_test in zip(fresh, tests, strict=True) if not is_test]
        notes.append("Canvas's Test Student was left out.")
    for submission in fresh:
        submission.limits = request.limits
        own = own_code(submission.cells, blank(submission.exercise)) if submission.cells else []
        for cell in (cell for cell in submission.cells if cell not in own):
            cell.metadata.pop("figures", None)  # every student has those of the given cells
    if layouts := sorted({s.owner.platform or "folders or files by student" for s in fresh}):
        notes.insert(0, f"The downloads were read as: {listing(layouts)}.")
    return fresh, notes


def _merge_marks(
    request: Request, grades: list[Grade], others: list[MarkSheet], settings: Settings, record: Record
) -> tuple[str, list[str]]:
    """Take the sheets into the record, and the record into the grades. The result is marks.csv, and notes."""
    paths = (request.out / OWN_SHEET, request.out / OWN_WORKBOOK)
    own = [read_marks(path, path.name) for path in paths if path.exists()]
    rows = MarkRows(grades, record)
    notes = [note for sheet in own + others for note in take_marks(sheet, rows, settings.merged)]
    columns = [name for sheet in own for _, row in sheet.rows[:1] for name in row]
    table, doubts = rows.apply(columns, request.semicolons)
    return table, notes + doubts


def grade_class(request: Request) -> Outcome:
    """Add the downloads to the term, grade what has no result yet, and write every file again."""
    out, masters = request.out, request.masters
    settings, record = read_settings(out, request.seed), Record(out)
    if settings.format < 2 or not (out / FOLDER).exists():
        stored, settings.files = read_first_format(out, masters)
    else:
        upgrade_term(stored := read_term(out))
    if not (request.downloads or stored):
        raise DsieError(f"{out} holds no submissions yet. Name a folder or a zip of them.")
    rosters = open_rosters(request.rosters, out, settings, request.platform)
    fresh, notes = _gather(request, stored, rosters, record)
    notes += [roster.description for roster in rosters[len(rosters) - len(request.rosters) :]]
    current = {submission.exercise for submission in fresh if not submission.stray}
    term = add_to_term(stored, fresh, request.replacing)
    give(term, request.owners, fresh)
    record_owners(term, record)
    if unplaced := [extra.name for s in fresh if not s.exercise for extra in s.extras]:
        notes.append(f"It is not known which set these are for: {listing(unplaced)}. Name it with --sets.")
    notes += _not_seen(term, stored, fresh)
    open_ties = tie_columns(rosters, request.columns, term, current)
    listed = ClassList(rosters := latest(rosters))
    placed = identify(term, listed)
    notes += [] if rosters else _joined_by_name(placed)
    others = [read_marks(path) for path in request.marks]
    if not (out / "state" / "settings.json").exists() or request.seed is not None:
        settings.save(out)  # so that an interrupted run resumes with the same seed

    work = {_place(entry.submission): entry.submission for entry in placed}  # a group's runs once
    coded = {name: master for name, master in masters.items() if master.coded}
    results, ran = grade_all(list(work.values()), coded, out, settings.seed, request.jobs)
    graded = dict(zip(work, results, strict=True))
    for submission in term:
        if submission.cells and (grade := graded.get(_place(submission))) and grade.scores:
            submission.graded = grade.stored()
    grades = []
    for entry in placed:
        is_project = request.cases and entry.submission.exercise == PROJECT
        grade = judge(entry, request.cases) if is_project else graded[_place(entry.submission)]
        grades.append(_joined(entry, grade))

    # The marks are read only now, so that those entered during a long run are kept.
    sheet, conflicts = _merge_marks(request, grades, others, settings, record)
    record.save()  # first, since all else can be made again from it
    notes += _note_lateness(listed, grades, current)
    settings.semicolons = request.semicolons
    write_term(term, out)
    for case in request.cases:
        case.save(out / KEPT)
    write_whole(out / OWN_SHEET, sheet)
    settings.format = FORMAT
    try:
        copy = write_gradebook(grades, out, settings)
        uploads, sent = _uploads(listed, grades, placed, masters, settings, record)
        record.save()
        notes += [*_whereabouts(grades, bool(rosters)), *conflicts, *sent]
        alike = {}
        for name in masters.keys() & {grade.exercise for grade in grades}:
            pairs = [
                (g, p.submission.cells) for g, p in zip(grades, placed, strict=True) if g.exercise == name
            ]
            alike[name] = likenesses(pairs, masters[name], student_cells(masters[name]))
        files = {f"runs/{file_name(g.student)}/{g.exercise}.ipynb": g.run for g in grades if g.run}
        files |= pages(grades, masters, alike, notes + open_ties)
        files["term.csv"] = term_table(grades, request.semicolons)
        files["written.html"] = marking_page(grades, masters, settings.folder_id)
        write_files({**keep_rosters(rosters, settings), **uploads, **files}, out, settings)
    finally:
        settings.save(out)
    if count := sum(map(len, alike.values())):
        notes.append(f"Cases of similar work to look at in summary.html: {count}.")
    if copy:
        notes.append(f"The old grades.csv had edits or other rows. It is kept as {copy}.")
    return Outcome(grades, ran, settings.seed, notes + open_ties)  # last, so that they are not missed
