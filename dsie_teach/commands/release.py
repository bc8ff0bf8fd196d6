"""`dsie-teach release`: build the students' bundle, or bring exercises/ up to date with the masters."""

import argparse
from pathlib import Path

from ..course.generate import write_exercise
from ..course.master import find_masters


def main(argv: list[str]) -> int:
    """Run the command."""
    parser = argparse.ArgumentParser(prog="dsie-teach release", description="Build the students' bundle.")
    parser.add_argument("--update", action="store_true", required=True, help="regenerate exercises/")
    parser.add_argument(
        "--sets", nargs="+", default=[], metavar="SET", help="by number or name (default: all)"
    )
    parser.add_argument("--solutions", type=Path, metavar="DIR", help="the folder of masters")
    options = parser.parse_args(argv)
    for master in find_masters(options.solutions, options.sets):
        exercises = master.path.resolve().parent.parent / "exercises"
        write_exercise(master, exercises)
        print(f"Wrote {exercises / master.path.name}")
    return 0
