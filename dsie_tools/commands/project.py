"""`dsie-teach project`: a case of the term project for each student, or a practice case for one learner."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from dsie_teach.grid.errors import DsieError

from ..grading.roster import READERS, read_roster
from ..project.handout import NOTEBOOK
from ..project.practice import MOST, solution, write_practice
from ..project.store import STUDENTS, hand_out
from .terminal import command_line


def _practise(number: int, out: Path, reveal: bool) -> None:
    write_practice(number, out)
    if reveal:
        print(solution(number, out))
        return
    print(f"Practice case {number} is in {out}. Read brief.md, and work in {NOTEBOOK}.")
    print("To see your points:", command_line(["dsie-teach", "check", out / NOTEBOOK]))
    print("For the truth and a worked investigation, run this command again with --solution.")


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="dsie-teach project",
        description="Draw a microgrid to investigate for each student of a roster, or one to practise on. "
        "Run it again to add students. Nothing is overwritten.",
    )
    add = parser.add_argument
    add(
        "rosters",
        type=Path,
        nargs="*",
        metavar="ROSTER",
        help="a platform's class list, or a CSV of student,id",
    )
    add("--out", type=Path, required=True, metavar="DIR", help="the folder to write to")
    add("--platform", type=str.lower, choices=sorted(READERS), help="whose the roster is, if it is misread")
    add("--practice", type=int, metavar="NUMBER", help=f"in place of a roster: practice case 1 to {MOST}")
    add("--solution", action="store_true", help="show a practice case's truth and its worked investigation")
    options = parser.parse_intermixed_args(argv)
    out, paths = options.out.expanduser(), [path.expanduser() for path in options.rosters]
    if bool(paths) == (options.practice is not None) or paths and options.solution:
        raise DsieError("Give either a roster, or --practice NUMBER. Only the latter takes --solution.")
    if not paths:
        _practise(options.practice, out, options.solution)
        return 0
    if absent := [path for path in paths if not path.is_file()]:
        raise DsieError(f"There is no file {absent[0]}. Name a class list, or pass --practice NUMBER.")
    rosters = [read_roster(path.read_bytes(), path.name, options.platform or "") for path in paths]
    print(*(roster.description for roster in rosters), sep="\n")
    new, count, notes = hand_out(rosters, out)
    print(*notes, f"Cases: {count}, of which {new} are new.", sep="\n")
    print(f"Send each student their own folder of {out / STUDENTS}. Keep all else in {out} to yourself.")
    print(
        "To grade:", command_line(["dsie-teach", "grade", "SUBMISSIONS", "--out", "RESULTS", "--cases", out])
    )
    return 0
