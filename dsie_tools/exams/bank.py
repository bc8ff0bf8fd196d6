"""The bank: a folder beside the masters, in whose files each function is a question."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dsie_teach.grid.errors import DsieError, listing
from dsie_teach.locations import course_root

from ..authoring.master import choose_files, describe, run_cell
from ..execution.cells import sha
from ..files.parsing.text import decode_text
from .questions import Draw, Question

FOLDER = "exam"
PUBLIC = "public.sha256"  # the files that students may have, as sha256sum lists them


@dataclass(frozen=True)
class Entry:
    """A question of the bank, before its numbers are drawn."""

    path: Path
    name: str
    function: Callable[[Draw], Question]

    @property
    def lesson(self) -> str:
        """The number with which its file's name starts."""
        return self.path.stem.split("_")[0]


def read_entries(path: Path) -> list[Entry]:
    """Run one file of the bank. A function whose name starts with an underscore is not a question."""
    source = decode_text(path.read_bytes())
    names = Counter(re.findall(r"^def ([^\W_]\w*)\(", source, re.M))
    if twice := [name for name, count in names.items() if count > 1]:
        raise DsieError(f"{path} has two questions named {listing(twice)}. Give each its own name.")
    namespace: dict[str, Any] = {"__name__": "__bank__"}
    try:
        run_cell(source, namespace)
    except Exception as error:
        raise DsieError(f"{path} does not run. {describe(error)}") from error
    if not (entries := [Entry(path, name, namespace[name]) for name in names if name in namespace]):
        raise DsieError(f"{path} has no question. Each is a function such as: def my_question(draw):")
    return entries


def find_entries(
    solutions: Path | None = None, lessons: Sequence[str] = (), questions: Sequence[str] = ()
) -> list[Entry]:
    """The questions of these lessons, or those of them that are named, in the bank's order."""
    places = [solutions.expanduser()] if solutions else [course_root() / "solutions", Path("solutions")]
    paths = next(filter(None, (sorted((place / FOLDER).glob("[!._]*.py")) for place in places)), [])
    if not paths:
        raise DsieError(
            f"There is no bank of questions in {solutions / FOLDER if solutions else 'this copy'}. It is "
            f"the folder solutions/{FOLDER}/ of the course's repository, and a students' bundle has it only "
            "if it was made with --with-solutions. Ask your instructor, or name solutions/ with --solutions."
        )
    entries = [entry for path in choose_files(paths, lessons, "lesson") for entry in read_entries(path)]
    names = [name for words in questions for name in words.split(",") if name]
    if unknown := [name for name in names if all(entry.name != name for entry in entries)]:
        raise DsieError(f"These lessons have no question {listing(unknown)}. See the names with --list.")
    return [entry for entry in entries if entry.name in names or not names]


def public_files(solutions: Path) -> list[Path]:
    """The bank's files as they were published, relative to `solutions`. An instructor's own are not."""
    record = solutions / FOLDER / PUBLIC
    digests = decode_text(record.read_bytes()).split() if record.is_file() else []
    paths = sorted(record.parent.glob("*.py"))
    return [Path(FOLDER, path.name) for path in paths if sha(decode_text(path.read_bytes())) in digests]
