"""`dsie-teach init`: give a learner a copy of the course to work in."""

import argparse
import filecmp
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from dsie_teach.grid.errors import DsieError, listing
from dsie_teach.locations import FOLDERS, PACKAGE, course_root, files_in

from ..files.output import whole


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="dsie-teach init",
        description="Copy the lessons, exercises, datasets and manual to a folder. Nothing is overwritten.",
    )
    parser.add_argument("folder", metavar="DIR", type=Path, help="the folder to work in; made if it is new")
    folder = parser.parse_args(argv).folder.expanduser()
    if folder.exists() and not folder.is_dir():
        raise DsieError(f"{folder} is a file. Name a folder to copy the course to.")
    if any(folder.resolve().is_relative_to(own) for own in (PACKAGE, *(course_root() / n for n in FOLDERS))):
        raise DsieError(f"{folder} is inside the course's own files. Choose a folder of your own.")

    copied, different = 0, []
    for relative in list(files_in(course_root(), FOLDERS, left_out=("docs/book",))):
        source, target = course_root() / relative, folder / relative
        if not os.path.lexists(target):
            with whole(target) as (draft,):  # a later `init` would take half a file for the learner's work
                shutil.copyfile(source, draft)  # not the permissions: the installed files may be read-only
            copied += 1
        elif not (target.is_file() and filecmp.cmp(source, target, shallow=False)):
            different.append(relative.as_posix())

    print(f"Copied {copied} file{'s' * (copied != 1)} to {folder}.")
    if different:
        print(f"Kept your version of {listing(different)}.")
        print("For a fresh copy of a file, rename yours and run this command again.")
    print(f'Open the course with: dsie-teach lab "{folder}"')
    return 0
