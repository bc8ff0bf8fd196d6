"""`dsie-teach grade`: from downloads of submissions to a gradebook, feedback and the platform's upload."""

import argparse
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from dsie_teach.grid.errors import DsieError, listing

from ..authoring.master import find_masters
from ..grading.batch import Outcome, Request, grade_class
from ..grading.grades import GRADER_ERROR, UNCLEAR
from ..grading.results import OWN_FOLDERS
from ..grading.roster import READERS
from ..project import NAME as PROJECT
from ..project.judging import master as project_master
from ..project.judging import open_cases
from .check import add_limit_options, limits_from


def _path(text: str) -> Path:
    return Path(text).expanduser()


def _options(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="dsie-teach grade",
        description="Grade a class. Run it again to resume, to merge the marks in marks.csv, or to add "
        "a week. Students' code runs with your rights: this is no sandbox.",
    )
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    add = parser.add_argument

    def repeated(flag: str, metavar: str, about: str, kind: type = str) -> None:
        add(flag, type=_path if kind is Path else str, action="append", metavar=metavar, help=about)

    add(
        "submissions",
        type=_path,
        nargs="*",
        metavar="SUBMISSIONS",
        help="folders or zips: a platform's, or by student. To merge marks, none is needed",
    )
    add("--out", type=_path, required=True, metavar="DIR", help="the folder for the whole term's results")
    repeated("--roster", "FILE", "a platform's class list, to be filled in as DIR/upload/FILE", Path)
    add("--platform", type=str.lower, choices=sorted(READERS), help="whose the roster is, if it is misread")
    repeated("--column", "SET=TITLE", "the roster's column for a set")
    repeated("--owner", "WHAT=STUDENT", "whose a file or a row is; repeat it for a group")
    repeated("--marks", "FILE", "also merge the marks of this CSV or .xlsx file", Path)
    add("--replace", action="store_true", help="forget what earlier runs had for the sets of these downloads")
    add("--sets", nargs="+", default=[], metavar="SET", help="grade just these, with a row for every student")
    add("--seed", type=int, help="of the hidden inputs (default: drawn once, and kept in DIR)")
    add("--solutions", type=Path, metavar="DIR", help="the masters (default: the checkout's)")
    add("--cases", type=_path, metavar="DIR", help="for a term project: the folder that `project` wrote")
    add("--jobs", type=int, default=min(cores, 4), help="notebooks at a time (default: %(default)s)")
    add_limit_options(parser)
    add("--semicolons", action="store_true", help="write CSV for an Excel that uses the decimal comma")
    options = parser.parse_intermixed_args(argv)
    if options.jobs < 1 or (options.seed or 0) < 0:
        raise DsieError("--jobs must be at least 1, and --seed must not be negative.")
    if options.platform and not options.roster:
        raise DsieError("--platform says whose the roster is. Give that with --roster FILE.")
    own = [(options.out / name).resolve() for name in OWN_FOLDERS]
    for source in (path.resolve() for path in options.submissions):
        if options.out.resolve().is_relative_to(source) or any(map(source.is_relative_to, own)):
            raise DsieError(
                "The results would be written among the submissions. Name another folder with --out."
            )
    if any(path.resolve().is_relative_to(folder) for path in options.roster or () for folder in own):
        raise DsieError("The roster would be overwritten. Keep it outside the results' own folders.")
    return options


def _pairs(words: list[str] | None, option: str, example: str) -> list[tuple[str, str]]:
    pairs = [word.partition("=") for word in words or ()]
    if bad := ["".join(pair) for pair in pairs if not (pair[0].strip() and pair[1])]:
        raise DsieError(f'{option} {bad[0]!r} needs two parts, as in {option} "{example}".')
    return [(left.strip(), right.strip()) for left, _, right in pairs]


def _request(options: argparse.Namespace) -> Request:
    cases = open_cases(options.cases, options.out)
    try:
        masters = {master.name: master for master in find_masters(options.solutions)}
    except DsieError:
        if options.solutions or not cases:
            raise
        masters = {}  # a project needs none
    if cases and masters.setdefault(PROJECT, project_master()).coded:
        raise DsieError(f"A set of your own is called {PROJECT}, as the term project is. Rename it.")

    def names(words: list[str]) -> list[str]:
        words = [word for some in words for word in some.split(",") if word]
        if PROJECT in words and PROJECT not in masters:
            raise DsieError(
                "To grade the project, add --cases DIR: the folder that `project --out DIR` wrote."
            )
        sets = [word for word in words if word != PROJECT]
        found = [master.name for master in find_masters(options.solutions, sets)] if sets else []
        return [*found, PROJECT] if PROJECT in words else found

    limits = limits_from(options)
    columns = _pairs(options.column, "--column", "02=Homework 2")
    return Request(
        downloads=list({path.resolve(): path for path in options.submissions}.values()),
        out=options.out,
        masters=masters,
        sets=names(options.sets),
        rosters=options.roster or (),
        columns={name: title for word, title in columns for name in names([word])},
        owners=_pairs(options.owner, "--owner", "answers.py=student-01"),
        marks=options.marks or (),
        replacing=options.replace,
        seed=options.seed,
        limits=limits,
        jobs=options.jobs,
        semicolons=options.semicolons,
        cases=cases,
        platform=options.platform or "",
    )


def _report(outcome: Outcome, out: Path) -> None:
    grades = outcome.grades
    unclear = sum(grade.has(UNCLEAR) for grade in grades)
    students = len({grade.who for grade in grades if not grade.has(UNCLEAR)})
    print(
        f"Students: {students}{f', and {unclear} rows whose owner is unclear' if unclear else ''}. "
        f"Rows: {len(grades)}. Notebooks run now: {outcome.ran}. Seed: {outcome.seed}."
    )
    for status, count in Counter(grade.status for grade in grades).most_common():
        names = listing((grade.student for grade in grades if grade.status == status), 5)
        print(f"{count:5}  {status}" + ("" if status == "ok" else f": {names}"))
    print(f"Wrote {out / 'grades.csv'}, term.csv, summary.html and feedback/.")
    if waiting := len({answer.key for grade in grades for answer in grade.answers if grade.awaits(answer)}):
        ways = "Use written.html and give its sheet with --marks, or fill in marks.csv and run this again."
        print(f"Written answers to mark: {waiting}. {ways}")
    for note in outcome.notes:
        print(note)


def main(argv: Sequence[str]) -> int:
    """Exit with 0 whatever the students did, and with 1 if the grader itself failed on a notebook."""
    request = _request(_options(argv))
    outcome = grade_class(request)
    _report(outcome, request.out)
    return int(any(grade.has(GRADER_ERROR) for grade in outcome.grades))
