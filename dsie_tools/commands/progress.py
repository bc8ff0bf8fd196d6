"""`dsie-teach progress`: how far a learner has come in every exercise set."""

import argparse
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from dsie_teach.grid.errors import DsieError, listing

from ..checking.stored_checks import find_checks, read_checks
from ..execution.answers import answered, code_to_run, set_by_content, written_answers
from ..execution.cells import read_cells
from ..execution.data_files import named_files
from ..execution.launcher import Limits
from ..execution.running import run_answers
from .check import add_limit_options, limits_from
from .lab import find_course
from .terminal import command_line


class Standing(NamedTuple):
    """One notebook's points on the coded questions, and what is left to do in it."""

    path: Path
    name: str
    points: int
    most: int
    left: str


def _standing(path: Path, limits: Limits) -> Standing | None:
    """None for a file that is no exercise set. Only a set with some answer in it is run."""
    try:
        cells = read_cells(path.read_bytes(), path.name)
        if not (name := set_by_content(cells, {})):
            return None
        visible = find_checks(name, path.parent)
        checks = read_checks(visible)[0]
    except DsieError as error:
        return Standing(path, path.name, 0, 0, str(error))
    functions, most = [check.name for check in checks], sum(check.points for check in checks)
    written = written_answers(cells, len(checks)).values()
    if not answered(cells, functions):
        return Standing(path, name, 0, most, listing(functions) if any(written) else "not started")
    run = run_answers(
        code_to_run(cells, functions), checks, limits, visible, files=named_files(cells, path.parent)
    )
    wrong = [check for check in checks if run.verdict(check).status != "correct"]
    left = [check.name for check in wrong] + ([] if all(written) else ["the written answer"])
    return Standing(path, name, most - sum(check.points for check in wrong), most, ", ".join(left))


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="dsie-teach progress",
        description="Check the saved notebook of every exercise set, and list what is left to do.",
    )
    about = "your course folder, or a folder of your answers (default: the course that you are in)"
    parser.add_argument("folder", nargs="?", type=Path, metavar="DIR", help=about)
    add_limit_options(parser)
    options = parser.parse_args(argv)
    limits, folder = limits_from(options), (options.folder or find_course(None)).expanduser()
    folder = folder / "exercises" if (folder / "exercises").is_dir() else folder
    paths = sorted(path for pattern in ("[!.]*.py", "[!.]*.ipynb") for path in folder.glob(pattern))
    with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
        found = [standing for standing in pool.map(lambda path: _standing(path, limits), paths) if standing]
    if not found:
        raise DsieError(f"There are no exercise sets in {folder}. Name your course folder.")

    width = max(len(standing.path.name) for standing in found)
    print(f"{'Set':{width}}  Points    Left to do")
    for path, _, points, most, left in found:
        print(f"{path.name:{width}}  {points:2} of {most:<2}  {left or 'nothing'}")
    best = {standing.name: standing for standing in sorted(found, key=lambda standing: standing.points)}
    points, most = sum(s.points for s in best.values()), sum(s.most for s in best.values())
    print(f"\nIn all: {points} of {most} points on the coded questions.")
    if started := [standing.path for standing in best.values() if 0 < standing.points < standing.most]:
        print(f"For hints, run: {command_line(['dsie-teach', 'check', min(started)])}")
    return 0
