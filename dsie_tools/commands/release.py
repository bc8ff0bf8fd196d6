"""`dsie-teach release`: build the students' bundle, or update or verify the exercise sets."""

import argparse
import os
import secrets
from collections.abc import Sequence
from pathlib import Path

from dsie_teach.grid.errors import DsieError, listing

from ..authoring.bundle import build_bundle, files_left_out, refuse_own_folders
from ..authoring.master import Master, find_masters
from ..authoring.rules import faults, style_warnings
from ..authoring.student_copy import holds_answers, write_exercise
from ..authoring.worked import write_solutions
from ..grading.gradescope import write_autograder


def _update(master: Master) -> None:
    path = master.exercises / master.path.name
    if holds_answers(path):
        raise DsieError(f"{path} holds somebody's answers. Move it away, and run this command again.")
    write_exercise(master, path.parent)
    write_solutions(master, path.parent)
    print(f"Wrote {path}, its checks and its worked answers.")


def _verify(master: Master) -> bool:
    os.environ["MPLBACKEND"] = "Agg"  # the notebooks' figures must not open windows
    found = faults(master)
    print(f"{master.name}:" + ("".join(f"\n  {fault}" for fault in found) or " every rule holds."))
    for warning in style_warnings(master):
        print(f"  Warning, of our house style only: {warning}")
    return not found


def _write_autograders(masters: list[Master], out: Path) -> None:
    refuse_own_folders(out)
    zips = {out / f"{master.name}.zip": master for master in masters}
    if taken := [path for path in zips if path.exists()]:
        raise DsieError(f"{taken[0]} exists already, and nothing is overwritten. Name a new folder.")
    seed = secrets.randbelow(10**12)
    for path, master in zips.items():
        write_autograder(master, path, seed)
        automatic, manual = (sum(q.points for q in kind) for kind in (master.coded, master.written))
        print(f"Wrote {path}, for {automatic:g} automatic points. Writing earns {manual:g} more.")
    print("Upload each zip as the autograder of a programming assignment.")
    print(f"Keep the zips from students: they hold the masters. `grade --seed {seed}` gives the same scores.")


def add_choice_options(parser: argparse.ArgumentParser) -> None:
    """What a class is given: the options that a bundle and the site share."""
    parser.add_argument(
        "--sets", nargs="+", default=[], metavar="SET", help="numbers or names (default: all)"
    )
    parser.add_argument("--solutions", type=Path, metavar="DIR", help="the masters (default: the checkout's)")
    parser.add_argument("--with-solutions", action="store_true", help="let students see the worked answers")


def about_answers(with_solutions: bool) -> str:
    """What to tell whoever is about to hand the course out."""
    if with_solutions:
        return "It holds the worked answers, which check.solution shows."
    return "The worked answers are withheld. To include them, add --with-solutions."


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="dsie-teach release",
        description="Build a bundle for students that runs by itself. It withholds the worked answers.",
    )
    task = parser.add_mutually_exclusive_group(required=True)
    task.add_argument("--out", type=Path, metavar="DIR", help="a new or empty folder for the bundle")
    task.add_argument("--update", action="store_true", help="for authors: regenerate exercises/ instead")
    task.add_argument("--verify", action="store_true", help="for authors: test the sets against the rules")
    add_choice_options(parser)
    parser.add_argument("--format", choices=("py", "ipynb"), default="py", help="of the sets (default: py)")
    convert = "with --format ipynb: the lessons too, for Colab and VS Code"
    parser.add_argument("--convert-lessons", action="store_true", help=convert)
    autograders = "write an autograder zip for each set into DIR, instead of a bundle"
    parser.add_argument("--gradescope", action="store_true", help=autograders)
    options = parser.parse_args(argv)
    if options.gradescope and (not options.out or options.with_solutions):
        raise DsieError("--gradescope goes with --out DIR, and not with --with-solutions.")
    if options.convert_lessons and options.format != "ipynb":
        raise DsieError("--convert-lessons goes with --format ipynb.")
    masters = find_masters(options.solutions, options.sets)
    if options.verify:
        return 0 if all([_verify(master) for master in masters]) else 1
    if options.update:
        if options.format != "py":
            raise DsieError("exercises/ holds .py files only. For .ipynb, build a bundle with --out DIR.")
        for master in masters:
            _update(master)
        return 0
    out = options.out.expanduser()
    if options.gradescope:
        _write_autograders(masters, out)
        return 0
    build_bundle(masters, out, f".{options.format}", options.with_solutions, options.convert_lessons)
    print(f"Wrote the bundle to {options.out}, with {listing(master.name for master in masters)}.")
    if files := sorted({name for master in masters for name in master.files}):
        print(f"The sets' own files are beside them: {listing(files, 20)}.")
    if left_out := files_left_out(masters):
        reason = "Students get only the files in the masters' folder that their cells name"
        print(f"Left out: {listing(left_out, 20)}. {reason}.")
    print(about_answers(options.with_solutions))
    print("Hand out the whole folder. Students start it with: python run.py")
    return 0
