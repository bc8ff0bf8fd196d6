"""Practice cases, drawn by number from a secret that is no secret."""

import json
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

from dsie_teach.grid.errors import DsieError, listing

from ..checking.solutions import WITHHELD_TEXT, show_markdown
from ..files.output import write_whole
from .handout import NOTEBOOK
from .plain_cells import as_ipynb
from .vetting import Case, draw, fair_case, files_of, reference, worked_notebook

PRACTICE = "practice"  # the secret, and the name by which `grade` knows to leave these notebooks alone
FIRST_EDITION, MOST = 100, 120  # the cases beyond the first edition hold a real event
VETTED = Path(__file__).with_name("practice.json")
"""Each case's fair draw, true voltage and par, for a copy without the reference. The benchmark writes it."""


def vet(number: int) -> Case:
    """Draw a practice case as a student's is drawn."""
    return fair_case(PRACTICE, str(number), f"{PRACTICE}-{number}", PRACTICE, number > FIRST_EDITION)


@cache
def practice_case(number: int) -> Case:
    """The same case in every copy of the course, with or without the reference investigation."""
    if number not in range(1, MOST + 1):
        raise DsieError(f"The practice cases are numbered from 1 to {MOST}, so there is no {number!r}.")
    attempt, voltage_v, *par = json.loads(VETTED.read_text(encoding="utf-8"))[str(number)]
    name, real_event = f"{PRACTICE}-{number}", number > FIRST_EDITION
    with tempfile.TemporaryDirectory() as scratch:
        key = draw(PRACTICE, str(number), attempt, name, PRACTICE, Path(scratch), real_event)
        if abs(key.voltage_v - voltage_v) < 0.01:
            return Case(name, files_of(Path(scratch)), replace(key, par=par), [])
    return vet(number)  # this numpy draws other numbers


def write_practice(number: int, folder: Path) -> None:
    """Write the case's files that the folder lacks. It may hold no other case."""
    files = practice_case(number).files
    there = {name: (folder / name).read_bytes() for name in files if (folder / name).is_file()}
    if there and files["brief.md"] != there.get("brief.md"):
        raise DsieError(f"{folder} already holds {listing(there)}, not of this case. Name another folder.")
    for name in files.keys() - there.keys():
        write_whole(folder / name, files[name])


def start(number: int) -> None:
    """From a notebook: write a case into a folder beside it, and link to its files."""
    folder = Path(f"case-{number}")
    write_practice(number, folder)
    show_markdown(f"Read [the brief]({folder}/brief.md), and work in [{NOTEBOOK}]({folder}/{NOTEBOOK}).")


def solution(number: int, folder: Path) -> str:
    """The truth in words. The worked investigation goes into the case's folder, unless it is withheld."""
    truth, target = str(practice_case(number).key), folder / "worked.ipynb"
    if not worked_notebook().is_file():
        return f"{truth}\n\n{WITHHELD_TEXT}"
    if not target.exists():
        write_whole(target, as_ipynb(reference()))
    return f"{truth}\n\nOpen {target} and run it, to see how to find all this."
