"""A results folder: what it remembers between runs, and the files that a run leaves in it."""

import itertools
import json
import secrets
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from dsie_teach.grid.errors import DsieError

from ..execution.cells import sha
from ..files.output import write_whole
from ..files.parsing.text import decode_text
from .grades import Grade, gradebook
from .migration import was_taken_for_moodle
from .roster import PLAIN, Roster, read_roster

FORMAT = 3
OWN_NAMES = (
    "grades.csv",
    "marks.csv",
    "term.csv",
    "summary.html",
    "written.html",
    "feedback",
    "runs",
    "upload",
)
OWN_FOLDERS = ("feedback", "runs", "state", "upload")


@dataclass
class Settings:
    """state/settings.json.

    `gradebook` and `rows` tell whether grades.csv was edited, and `files` are the pages and uploads last
    written. `rosters` holds each roster's ties by heading, and `platform` what --platform said.
    `sent` and `sent_work` are the memory of `fill`, and `merged` lists the marks that format 2 had taken.
    """

    format: int
    seed: int
    semicolons: bool = False
    gradebook: str = ""
    rows: list[list[str]] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    rosters: dict[str, dict[str, str]] = field(default_factory=dict)
    merged: list[str] = field(default_factory=list)
    sent: dict[str, list[float]] = field(default_factory=dict)
    sent_work: dict[str, str] = field(default_factory=dict)
    platform: str = ""
    folder_id: str = field(default_factory=lambda: secrets.token_hex(6))

    def save(self, out: Path) -> None:
        """Write them into the folder."""
        write_whole(out / "state" / "settings.json", json.dumps(asdict(self), indent=1))


def read_settings(out: Path, seed: int | None) -> Settings:
    """Without a `seed` a folder keeps its own, and a new folder draws one."""
    path = out / "state" / "settings.json"
    if out.exists() and not out.is_dir():
        raise DsieError(f"{out} is a file. Name a folder for the results.")
    if path.is_file():
        try:
            stored = json.loads(path.read_text(encoding="utf-8"))
            later, _ = stored["format"] > FORMAT, int(stored["seed"])
            settings = None if later else Settings(**stored)
        except (ValueError, KeyError, TypeError) as error:
            raise DsieError(f"{path} is damaged. Grade into a new folder, and use --marks there.") from error
        if not settings:
            raise DsieError(f"{out} was written by a later release of dsie-teach. Upgrade the package.")
    elif taken := [name for name in OWN_NAMES if (out / name).exists()]:
        raise DsieError(f"{out} already holds a {taken[0]} from elsewhere. Name another folder with --out.")
    else:
        settings = Settings(FORMAT, secrets.randbelow(10**12))
    if seed is not None:
        settings.seed = seed
    return settings


def _overlap(a: Roster, b: Roster) -> bool:
    return bool({(m.id, m.name) for m in a.members} & {(m.id, m.name) for m in b.members})


def _tie_as_before(roster: Roster, headings: Mapping[str, str]) -> None:
    for name, heading in headings.items():
        if column := next((column for column in roster.columns if column.heading == heading), None):
            roster.ties[name] = column
        elif roster.platform == PLAIN:
            roster.ties[name] = roster.new_column(heading)
        else:
            roster.elsewhere[name] = heading


def open_rosters(paths: Sequence[Path], out: Path, settings: Settings, platform: str = "") -> list[Roster]:
    """These rosters, and those of earlier runs that they do not replace, with the ties that they had.

    A worksheet whose name another assignment's has taken stays, with its set added to the name.
    """
    given = []
    for path in paths:
        if not path.is_file():
            raise DsieError(f"There is no file {path}. Name the roster's CSV file after --roster.")
        given.append(read_roster(path.read_bytes(), path.name, platform or settings.platform))
    platforms, names = {roster.platform for roster in given}, {roster.name.lower() for roster in given}
    if len(platforms) > 1 or len(names) < len(given):
        raise DsieError("Several rosters must come from one platform, and have different file names.")
    kept: list[Roster] = []
    for name, headings in settings.rosters.items():
        if not (path := out / "state" / "rosters" / name).is_file():
            continue
        old = read_roster(path.read_bytes(), name, settings.platform)
        if settings.format < 3 and old.platform == PLAIN and was_taken_for_moodle(path):
            headings = {}
        _tie_as_before(old, headings)
        worksheet = old.platform == "Moodle"  # it belongs to one assignment
        successors = [new for new in given if new.name == name or not worksheet and _overlap(old, new)]
        if worksheet and old.ties and not any(map(old.is_same_worksheet, successors)):
            successors, names = [], {other.lower() for other in [*settings.rosters, *(r.name for r in kept)]}
            while any(new.name.lower() == old.name.lower() for new in given) or (
                old.name != name and old.name.lower() in names
            ):
                old.name = f"{Path(old.name).stem} ({min(old.ties)}){Path(name).suffix}"
        for new in successors:
            if not worksheet or {m.id for m in new.members} == {m.id for m in old.members}:
                _tie_as_before(new, headings)
        if not successors and all(new.platform == old.platform for new in given):
            kept.append(old)
    settings.platform = platform or settings.platform
    return kept + given


def latest(rosters: list[Roster]) -> list[Roster]:
    """Without the worksheets that were exported again under another name."""
    return [
        old
        for index, old in enumerate(rosters)
        if old.platform != "Moodle"
        or not any(_overlap(old, new) and set(old.ties) <= set(new.ties) for new in rosters[index + 1 :])
    ]


def keep_rosters(rosters: list[Roster], settings: Settings) -> dict[str, bytes]:
    """Note the rosters in the settings. The result is the files in which to keep them."""
    settings.rosters = {
        r.name: r.elsewhere | {name: column.heading for name, column in r.ties.items()} for r in rosters
    }
    return {f"state/rosters/{roster.name}": roster.sheet.changed({}) for roster in rosters}


def write_files(files: Mapping[str, str | bytes], out: Path, settings: Settings) -> None:
    """Write the files, and remove those of the last run that have no successor, such as a renamed page."""
    for name in set(settings.files) - set(files):
        if (path := out / name).resolve().is_relative_to(out.resolve()):
            path.unlink(missing_ok=True)
            with suppress(OSError):
                path.parent.rmdir()
    for name, content in files.items():
        write_whole(out / name, content)
    settings.files = sorted(files)


def write_gradebook(grades: list[Grade], out: Path, settings: Settings) -> Path | None:
    """Write grades.csv. If the old one was edited, or has rows that the new one lacks, return its copy."""
    path, copy = out / "grades.csv", None
    rows = [[grade.student, grade.exercise] for grade in grades]
    if path.is_file():
        edited = sha(decode_text(path.read_bytes())) != settings.gradebook
        if edited or set(map(tuple, settings.rows)) - set(map(tuple, rows)):
            copy = next(p for n in itertools.count(1) if not (p := out / f"grades-earlier-{n}.csv").exists())
            shutil.copyfile(path, copy)
    write_whole(path, gradebook(grades, settings.semicolons))
    settings.gradebook, settings.rows = sha(decode_text(path.read_bytes())), rows
    return copy
