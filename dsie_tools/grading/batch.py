"""One run of `grade`, from the downloads to the files of the results folder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

from nbformat import NotebookNode

from dsie_teach.grid.errors import DsieError, listing

from ..authoring.master import Master
from ..authoring.student_copy import student_cells
from ..execution.answers import answered, changes, written_answer
from ..execution.launcher import Limits
from ..files.output import write_whole
from ..project import NAME as PROJECT
from ..project.judging import KEPT, NO_CASE, judge
from ..project.store import Record
from .autograde import grade_all
from .column_mapping import tie_columns
from .grades import MISSING, UNCLEAR, UNLISTED, Grade, term_table
from .handed_in import Submission
from .marks import merge_marks, read_marks
from .migration import read_first_format
from .pages import feedback_page, pages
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
from .similarity import likenesses
from .storage import file_name
from .students import ClassList, Placed, identify
from .submissions import NEEDS_CASES, gather
from .term import FOLDER, add_to_term, covered, give, read_term, write_term
from .upload import feedback_zip, fill, grades_by_row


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
    cases: Sequence[Record] = ()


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
    return replace(
        graded,
        who=student,
        names=frozenset({student.name, owner.name, owner.handle, f"{owner.name} ({owner.id})"}),
        lms_id=owner.id if owner.id and not submission.given_to else student.id or owner.id,
        file=submission.file,
        mark_key=submission.mark_key,
        remarks=[*graded.remarks, *submission.remarks],
        flags=list(dict.fromkeys([*placed.flags, *graded.flags])),
    )


def _whereabouts(grades: list[Grade], has_roster: bool) -> list[str]:
    notes = []
    for name in sorted({grade.exercise for grade in grades}) if has_roster else ():
        if absent := [grade.student for grade in grades if grade.exercise == name and grade.has(MISSING)]:
            notes.append(f"Nothing for {name} from: {'; '.join(absent)}.")
    for grade in grades:
        if reasons := " ".join(
            text for status, text in grade.flags if status in (UNCLEAR, UNLISTED, NO_CASE)
        ):
            notes.append(f"{grade.file or grade.student}: {reasons}")
    return notes


def _uploads(
    listed: ClassList, grades: list[Grade], request: Request, settings: Settings, fresh: list[Submission]
) -> tuple[dict[str, bytes], list[str]]:
    files, notes = {}, []
    given = {(submission.exercise, submission.file) for submission in fresh}
    for roster in listed.rosters:
        if roster.ties:
            files[f"upload/{roster.name}"], more = fill(roster, listed, grades, settings.sent, given)
            notes += more
        for name in roster.ties if roster.platform == "Moodle" else ():
            found = grades_by_row(roster, listed, grades, name).items()
            own = {
                member: feedback_page([grade], request.masters)
                for member, grade in found
                if not grade.has(MISSING)
            }
            files[f"upload/{Path(roster.name).stem}-feedback.zip"] = feedback_zip(own)
    return files, notes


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
    ids = {
        (p.student, p.submission.owner.id)
        for p in placed
        if p.submission.owner.platform == "Moodle" and not p.submission.given_to
    }
    return [
        "Moodle's assignments were joined by name, so namesakes who never hand in the same set count as one "
        "student. Give each assignment's worksheet with --roster to be sure."
    ] * (len(ids) > len(dict(ids)))


def _is_untouched(submission: Submission, master: Master, blank: list[NotebookNode]) -> bool:
    """Whether it has no answer at all: none in code, none in a text cell, and no written one."""
    cells, functions = submission.cells, [question.name for question in master.coded]
    if not cells or answered(cells, functions):
        return False
    written = master.written and written_answer(cells, master.written.number, blank)
    return not written and not any(
        kind in ("text", "deleted") for kind, _ in changes(cells, functions, blank)
    )


def grade_class(request: Request) -> Outcome:
    """Add the downloads to the term, grade what has no result yet, and write every file again."""
    out, masters = request.out, request.masters
    points = {name: master.written.points for name, master in masters.items() if master.written}
    settings = read_settings(out, request.seed)
    if settings.format < FORMAT or not (out / FOLDER).exists():
        stored, settings.files = read_first_format(out, masters)
    else:
        stored = read_term(out)
    rosters = open_rosters(request.rosters, out, settings)
    functions = {name: [question.name for question in master.coded] for name, master in masters.items()}
    apart = [
        *(what for what, _ in request.owners),
        *(old.file for old in stored if old.given_to and old.file),
    ]
    blank = cache(lambda name: student_cells(masters[name]))
    fresh, notes = gather(
        request.downloads,
        functions,
        request.sets,
        ClassList(rosters).known,
        apart,
        stored,
        request.columns,
        lambda s: _is_untouched(s, masters[s.exercise], blank(s.exercise)),
    )
    if any(NEEDS_CASES in text for submission in fresh for _, text in submission.remarks):
        if not any(submission.cells for submission in fresh):
            raise DsieError(f"This download {NEEDS_CASES}.")
        notes.append(f"Not graded: a notebook that {NEEDS_CASES}.")
    for submission in fresh:
        submission.limits = request.limits
    current = {submission.exercise for submission in fresh if not submission.stray}
    term = add_to_term(stored, fresh, request.replacing)
    give(term, request.owners, fresh)
    notes += _not_seen(term, stored, fresh)
    open_ties = tie_columns(rosters, request.columns, term, current)
    listed = ClassList(rosters := latest(rosters))
    placed = identify(term, listed)
    notes += [] if rosters else _joined_by_name(placed)
    others = [
        (f"{path.parent.name}/{path.name}".lstrip("/"), read_marks(path, points)) for path in request.marks
    ]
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
        grades.append(
            _joined(entry, judge(entry, request.cases) if is_project else graded[_place(entry.submission)])
        )

    # The marks are read only now, so that those entered during a long run are kept.
    own = read_marks(out / "marks.csv", points) if (out / "marks.csv").exists() else []
    sheet, conflicts = merge_marks(grades, own, others, settings.merged, request.semicolons)
    settings.format, settings.semicolons = FORMAT, request.semicolons
    write_term(term, out)
    for record in request.cases:
        record.save(out / KEPT)
    write_whole(out / "marks.csv", sheet)
    try:
        copy = write_gradebook(grades, out, settings)
        uploads, sent = _uploads(listed, grades, request, settings, fresh)
        notes += [*_whereabouts(grades, bool(rosters)), *conflicts, *sent]
        alike = {}
        for name in masters.keys() & {grade.exercise for grade in grades}:
            pairs = [
                (g, p.submission.cells) for g, p in zip(grades, placed, strict=True) if g.exercise == name
            ]
            alike[name] = likenesses(pairs, masters[name], blank(name))
        files = {f"runs/{file_name(g.student)}/{g.exercise}.ipynb": g.run for g in grades if g.run}
        files |= pages(grades, masters, alike, notes + open_ties) | {
            "term.csv": term_table(grades, request.semicolons)
        }
        write_files({**keep_rosters(rosters, settings), **uploads, **files}, out, settings)
    finally:
        settings.save(out)
    if count := sum(map(len, alike.values())):
        notes.append(f"Cases of similar work to look at in summary.html: {count}.")
    if copy:
        notes.append(f"The old grades.csv had edits or other rows. It is kept as {copy}.")
    return Outcome(grades, ran, settings.seed, notes + open_ties)  # last, so that they are not missed
