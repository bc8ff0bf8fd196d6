"""The worked answers of a set, which lie in the folder worked/ beside its notebook."""

import json
import sys
from dataclasses import dataclass
from pathlib import Path

from dsie_teach.grid.errors import DsieError, listing
from dsie_teach.locations import course_folder

FORMAT = 1
FOLDER = "worked"
WITHHELD = "WITHHELD"  # the file that a class bundle has in place of the answers
WITHHELD_TEXT = "Your instructor has withheld the worked answers from this copy of the course."


@dataclass(frozen=True)
class Solution:
    """One question's answer and explanation, in Markdown. `name` is its function, or "written"."""

    number: int
    name: str
    text: str


def solutions_file(exercises: Path, name: str) -> Path:
    """Where a folder of exercises keeps the worked answers of one set."""
    return exercises / FOLDER / f"{name}.json"


def read_solutions(name: str, near: Path) -> list[Solution]:
    """The worked answers in the folder `near`, or else those that came with the package."""
    for folder in (near, course_folder("exercises")):
        if (path := solutions_file(folder, name)).is_file():
            try:
                stored = json.loads(path.read_text(encoding="utf-8-sig"))
                if stored["format"] <= FORMAT:
                    return [Solution(**fields) for fields in stored["solutions"]]
            except (ValueError, KeyError, TypeError) as error:
                raise DsieError(f"{path} is damaged. Replace it with a fresh copy.") from error
            raise DsieError(f"{path} comes from a later release of dsie-teach. Upgrade the package.")
        if (folder / FOLDER / WITHHELD).exists():
            raise DsieError(f"{WITHHELD_TEXT} The checks and their hints still work.")
    raise DsieError(f"This copy of the course has no worked answers to {name}. Ask whoever gave you the set.")


def find_solution(name: str, question: object, near: Path) -> Solution:
    """The answer to one question of a set, named by its function, its number or the word "written"."""
    solutions = read_solutions(name, near)
    wanted = getattr(question, "__name__", str(question))
    for solution in solutions:
        if wanted in (solution.name, str(solution.number)):
            return solution
    names = listing(f'"{solution.name}"' for solution in solutions)
    raise DsieError(f"{name} has no question {wanted!r}. Its questions are {names}.")


def show_markdown(text: str) -> None:
    """Typeset a text in a notebook, and print it anywhere else."""
    ipython = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        from IPython.display import display

        display({"text/markdown": text, "text/plain": text}, raw=True)
    else:
        print(text)
