"""The file of a set's visible checks, which lies in the folder checks/ beside its notebook."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from dsie_teach.grid.errors import DsieError
from dsie_teach.locations import course_folder

from .diagnosis import Check

FORMAT = 3  # format 1 has no `arguments`, `lesson` or `slips`; format 2 has its `slips` compressed


def checks_file(exercises: Path, name: str) -> Path:
    """Where a folder of exercises keeps the visible checks of one set."""
    return exercises / "checks" / f"{name}.json"


def find_checks(name: str, near: Path) -> Path:
    """The visible checks of a set: those in the folder `near`, or else those that came with the package."""
    for folder in (near, course_folder("exercises")):
        if checks_file(folder, name).is_file():
            return checks_file(folder, name)
    raise DsieError(
        f"The checks of {name} are missing. Copy checks/{name}.json from the course's exercises folder "
        "into a folder `checks` beside your notebook."
    )


def write_checks(path: Path, checks: list[Check], digest: str) -> None:
    """Store checks, one a line, with the digest of the master that they come from."""
    lines = ",\n".join(json.dumps(asdict(check), separators=(",", ":")) for check in checks)
    path.parent.mkdir(parents=True, exist_ok=True)
    text = f'{{"format":{FORMAT},"master":"{digest}","checks":[\n{lines}\n]}}\n'
    path.write_text(text, encoding="utf-8", newline="\n")


def read_checks(path: Path) -> tuple[list[Check], str]:
    """Undo `write_checks`."""
    try:
        stored = json.loads(path.read_text(encoding="utf-8-sig"))
        if stored["format"] <= FORMAT:
            # The slips of format 2 are left out, because many of them match a wrong answer by chance.
            dropped: dict[str, Any] = {"slips": {}} if stored["format"] == 2 else {}
            return [Check(**fields | dropped) for fields in stored["checks"]], stored["master"]
    except (ValueError, KeyError, TypeError) as error:
        raise DsieError(f"{path} is damaged. Replace it with a fresh copy from the course.") from error
    raise DsieError(f"{path} comes from a later release of dsie-teach. Upgrade the package.")
