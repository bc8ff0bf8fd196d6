"""The instructor's folder: the secret, each student's truth in cases/, and their files in students/."""

import hashlib
import json
import re
import secrets
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from tqdm import tqdm

from dsie_teach.grid.errors import DsieError, listing

from ..execution.cells import sha
from ..files.output import write_whole
from ..files.parsing.text import decode_text
from ..grading.names import plain_id
from ..grading.roster import Roster
from ..grading.storage import file_name, sheet_text
from ..grading.students import ClassList
from .truth import Key
from .vetting import digest, fair_case

FORMAT = 2  # in format 1, no case has a real event
SECRET, CASES, STUDENTS = "secret.txt", "cases", "students"


@dataclass(frozen=True)
class Record:
    """One student's case. `who` is what it was drawn from, and `files` holds the digest of each file."""

    who: str
    student: str
    ids: list[str]
    folder: str
    case: str
    files: dict[str, str]
    key: Key

    def save(self, folder: Path) -> None:
        """Write it into a folder of cases."""
        text = json.dumps({"format": FORMAT, **asdict(self)}, indent=1)
        write_whole(folder / f"{sha(self.who)[:16]}.json", text)


def read_records(folder: Path) -> list[Record]:
    """The cases in a folder of them."""
    records = []
    for path in sorted(folder.glob("[!.]*.json")):
        try:
            fields = json.loads(decode_text(path.read_bytes()))
            if not (later := fields.pop("format") > FORMAT):
                records.append(Record(**fields | {"key": Key(**fields["key"])}))
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise DsieError(
                f"{path} is damaged. Delete it, and run the command that wrote it again."
            ) from error
        if later:
            raise DsieError(f"{path} comes from a later release of dsie-teach. Upgrade the package.")
    return records


def _secret(out: Path, records: list[Record]) -> str:
    path = out / SECRET
    if not path.exists() and not records:
        write_whole(path, secrets.token_hex(32) + "\n")
    secret = decode_text(path.read_bytes()).strip() if path.is_file() else ""
    fits_cases = all(record.case[1:] in digest(secret, record.who, "name") for record in records)
    if not (re.fullmatch(r"[0-9a-f]{64}", secret) and fits_cases):
        raise DsieError(
            f"{path} is missing, or is not the secret made for this folder. Put that back, or name a "
            "new folder with --out. Grading does not need it."
        )
    return secret


def _folder_name(word: str) -> str:
    """The id itself where a file system allows, so that `grade` knows the folder when it comes back."""
    address = re.fullmatch(r"[a-z0-9][\w.-]{0,60}[.@][\w.-]{0,60}\w", word, re.A)
    stem = word.split(".")[0].replace("@", "_")
    return word if address and file_name(stem) == stem else file_name(word)


def _digests(files: dict[str, bytes]) -> dict[str, str]:
    return {name: hashlib.sha256(content).hexdigest()[:16] for name, content in files.items()}


def _students(rosters: Iterable[Roster], records: dict[str, Record]) -> dict[str, tuple[str, list[str]]]:
    """Each student's name and ids, by what `grade` tells them apart by.

    A list that was once read as another platform's had its ids taken from another column. Those cases stay.
    """
    listed, found = ClassList(list(rosters)), {}
    unlisted = [record for who, record in records.items() if who not in listed.students]
    for roster in listed.rosters:
        for member in roster.members:
            student, cells = listed.student(roster, member), set(map(plain_id, roster.sheet.row(member.row)))
            ids = dict.fromkeys(filter(None, [plain_id(student.id), *member.ids]))
            named = (r for r in unlisted if plain_id(r.student) in cells)
            same = [r.who for r in named if r.who.startswith("/row/") or set(r.ids[:1]) <= cells]
            is_moved = same and student.key not in records and student.name not in listed.shared
            found[same[0] if is_moved else student.key] = student.name, list(ids)
    return found


def hand_out(rosters: Iterable[Roster], out: Path) -> tuple[int, int, list[str]]:
    """Write what is missing, and nothing else. Return the numbers of new and of all cases, and notes."""
    if out.exists() and not out.is_dir():
        raise DsieError(f"{out} is a file. Name a folder with --out.")
    around = [out.resolve(), *out.resolve().parents]
    if any(folder.name == STUDENTS and (folder.parent / CASES).is_dir() for folder in around):
        raise DsieError(f"{out} is among the students' folders, where the secret must not be.")
    records = {record.who: record for record in read_records(out / CASES)}
    secret, before, notes = _secret(out, list(records.values())), len(records), []
    real_event = all(record.key.event for record in records.values())  # a late joiner gets the class's kind
    for who, (name, ids) in tqdm(_students(rosters, records).items(), "Drawing", unit=" cases", disable=None):
        record = records.get(who)
        if record and not set(ids) <= set(record.ids):  # so that `grade` knows the case by today's ids
            replace(record, ids=list(dict.fromkeys(record.ids + ids))).save(out / CASES)
        folder = out / STUDENTS / (record.folder if record else _folder_name(ids[0] if ids else name))
        there = {file.name: file.read_bytes() for file in folder.glob("*") if file.is_file()}
        if not record or set(record.files) - set(there):
            case = fair_case(secret, who, real_event=real_event)
            if not record:
                record = Record(who, name, ids, folder.name, case.name, _digests(case.files), case.key)
                records[who] = record
                record.save(out / CASES)
            if _digests(case.files) != record.files:
                notes.append(
                    f"{folder} lacks files that this installation cannot draw again. Grading still works."
                )
                continue
            for file in case.files.keys() - there.keys():
                write_whole(folder / file, case.files[file])
        changed = [file for file, found in _digests(there).items() if record.files.get(file, found) != found]
        if changed:
            notes.append(f"Kept as found, though not as drawn: {listing(changed)} in {folder}.")
    rows = [
        {"student": r.student, "id": next(iter(r.ids), ""), "folder": r.folder, "case": r.case}
        for r in sorted(records.values(), key=lambda record: record.folder)
    ]
    table = sheet_text(["student", "id", "folder", "case"], rows).encode()
    index = out / "folders.csv"
    if not index.exists() or set(index.read_bytes().splitlines()) <= set(table.splitlines()):
        write_whole(index, table)
    else:
        notes.append(f"{index} was edited, and is kept. Delete it to have it written afresh.")
    return len(records) - before, len(records), notes
