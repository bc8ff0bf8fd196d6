"""The term so far: the last submission of each owner for each set, kept in the results folder."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from nbformat import from_dict

from dsie_teach.grid.errors import DsieError, listing

from ..execution.cells import sha
from ..execution.launcher import Limits
from ..files.output import write_whole
from .downloads import is_within
from .handed_in import Extra, Submission
from .platforms import Owner
from .record import OWNER, Decision, Record

FOLDER = Path("state", "term")


def mark_key(owner: str, exercise: str) -> str:
    """Finds a row of marks.csv after a spreadsheet has sorted it, or saved the name in another code page."""
    return "k" + sha(f"{owner.strip()}\n{exercise.strip()}")[:10]


def _submission(fields: dict[str, Any]) -> Submission:
    found = Submission(**fields)
    found.owner = Owner(**fields["owner"] | {"aliases": tuple(fields["owner"]["aliases"])})
    found.limits, found.cells = Limits(**fields["limits"]), [from_dict(cell) for cell in found.cells]
    found.extras = [Extra(**extra) for extra in fields.get("extras", ())]
    found.remarks = [(status, sentence) for status, sentence in found.remarks]
    return found


def read_term(out: Path) -> list[Submission]:
    """What earlier runs stored."""
    stored: list[Submission] = []
    for path in sorted((out / FOLDER).glob("[!.]*.json")):
        try:
            stored += map(_submission, json.loads(path.read_text(encoding="utf-8")))
        except (ValueError, KeyError, TypeError) as error:
            raise DsieError(f"{path} is damaged. Delete it, and grade that set's downloads again.") from error
    return stored


def write_term(submissions: list[Submission], out: Path) -> None:
    """Store the submissions, in a file for each set."""
    by_set: dict[str, list[str]] = {path.stem: [] for path in (out / FOLDER).glob("[!.]*.json")}
    for submission in sorted(submissions, key=lambda submission: submission.key):
        cells = [{key: value for key, value in cell.items() if key != "id"} for cell in submission.cells]
        fields = asdict(replace(submission, cells=[])) | {"cells": cells}
        by_set.setdefault(submission.exercise or "-", []).append(json.dumps(fields))
    for name, lines in by_set.items():
        write_whole(out / FOLDER / f"{name}.json", "[\n" + ",\n".join(lines) + "\n]\n")


def _worth(submission: Submission) -> tuple[bool, bool, bool]:
    """A notebook beats none, the set's own download beats another's, and a bad file beats no file."""
    missing = any(status == "missing" for status, _ in submission.remarks)
    return bool(submission.file), not submission.stray, not missing


def _joined_extras(kept: Submission, other: Submission) -> list[Extra]:
    """A scan may be handed in before or after its notebook. Of two with one name, the later counts."""
    if other.file and (other.stray or other.text != kept.text):
        return kept.extras
    extras = sorted(other.extras + kept.extras, key=lambda extra: extra.modified)
    return list({extra.name: extra for extra in extras}.values())


def _passed_over(kept: Submission, other: Submission) -> None:
    """Say on the submission that counts why the other does not."""
    earlier_attempt = "" < other.owner.attempt < kept.owner.attempt
    if not other.file:
        faults = [] if earlier_attempt else [text for status, text in other.remarks if status == "unreadable"]
        remarks = [("several files", fault) for fault in faults]
    elif other.text == kept.text:
        remarks = []
    elif other.stray and not kept.stray:
        remarks = [("several files", f"{other.file} came with another set, and was not graded.")]
    elif earlier_attempt:
        remarks = [("", f"The last attempt counts, not {other.file}.")]
    else:
        remarks = [("several files", f"Graded {kept.file}, as it is later than {other.file}.")]
    kept.extras = _joined_extras(kept, other)
    kept.remarks += [remark for remark in remarks if remark not in kept.remarks]


def last_of(submissions: Sequence[Submission]) -> Submission:
    """The one that counts of a student's submissions of one set, with a remark on the others."""
    one_platform = len({submission.owner.platform for submission in submissions}) == 1
    *others, last = sorted(
        submissions, key=lambda s: (_worth(s), s.owner.attempt if one_platform else "", s.modified)
    )
    last = replace(last, remarks=list(last.remarks))
    for other in others:
        _passed_over(last, other)
    return last


def _is_renamed(old: Submission, new: Submission) -> bool:
    """Whether two keys stand for one hand-in: once anonymous and once named, or one file read in two ways."""
    a, b = old.owner, new.owner
    if a.platform == b.platform == "Moodle":
        return a.id == b.id and (a.anonymous != b.anonymous or bool(new.cells) and old.text == new.text)
    if a.platform == b.platform == "Canvas":
        return a.anonymous != b.anonymous and a.attempt == b.attempt and bool(a.attempt.strip("0"))
    if a.platform and b.platform or not (old.file and new.file):
        return False
    if a.unclear and old.given_to and old.cells and old.text != new.text:
        return False
    return old.file == new.file or not old.cells and new.file.endswith(f"/{old.file}")


def _successor(old: Submission, new: Submission) -> Submission:
    """The new submission with what was known of the old, or the old one if the new is from before it."""
    outdated = "" < new.owner.attempt < old.owner.attempt or new.version in old.earlier
    is_worse = _worth(new) < _worth(old) or (_worth(new) == _worth(old) and outdated)
    if is_worse or new.owner.anonymous > old.owner.anonymous:
        _passed_over(old, new)
        return old
    earlier = {*old.earlier, *new.earlier, *([old.version] if old.cells else [])} - {new.version}
    given_to = old.given_to if old.owner.name == new.owner.name else []
    extras = _joined_extras(new, old)
    return replace(new, earlier=sorted(earlier), mark_key=old.mark_key, given_to=given_to, extras=extras)


def covered(fresh: list[Submission]) -> set[str]:
    """The sets that most of some download is about. One student's file of last week does not add that set."""
    owners = defaultdict(set)
    by_set: dict[tuple[str, str], set[Owner]] = defaultdict(set)
    for s in fresh:
        owners[s.owner.download].add(s.owner)
        by_set[s.owner.download, s.exercise] |= set() if s.stray else {s.owner}
    return {name for (download, name), found in by_set.items() if 2 * len(found) > len(owners[download])}


def add_to_term(
    stored: list[Submission], fresh: list[Submission], replacing: bool = False
) -> list[Submission]:
    """The term with this run's submissions in it. With `replacing`, their sets keep no others."""
    attempts = defaultdict(list)
    for submission in fresh:
        attempts[submission.key, submission.exercise].append(submission)
    term = {(submission.key, submission.exercise): submission for submission in stored}
    taken = {submission.mark_key for submission in stored}
    left = [old for place, old in term.items() if place not in attempts]
    for place, same in attempts.items():
        new = last_of(same)
        new.earlier = sorted({other.version for other in same if other.cells} - {new.version})
        new.mark_key = mark_key(*place)
        if new.mark_key in taken:  # format 1 made keys from names, as those of folders still are
            new.mark_key = mark_key(f"{new.key}/", new.exercise)
        renamed = (old for old in left if old.exercise == new.exercise and _is_renamed(old, new))
        if old := term.get(place) or next(renamed, None):
            term.pop((old.key, old.exercise))
            left = [other for other in left if other is not old]
            if replacing and not new.stray:
                old = replace(old, file="", cells=[], earlier=[], stray=True, remarks=[("missing", "")])
            new = _successor(old, new)
        elif not new.owner.unclear:  # who a name with an id is holds for the next set too
            settled = (old for old in stored if old.key == new.key and old.owner.name == new.owner.name)
            new.given_to = next((old.given_to for old in settled if old.given_to not in ([], [""])), [])
        term[new.key, new.exercise] = new
    sets = covered(fresh)
    for old in left if replacing else ():
        if old.exercise in sets:
            del term[old.key, old.exercise]
    with_a_set = {key for key, exercise in term if exercise}
    return [found for (key, exercise), found in term.items() if exercise or key not in with_a_set]


def _owners(submissions: list[Submission]) -> int:
    """An unclear folder has a key for each set, and still counts once."""
    return len({s.owner if s.owner.unclear else s.key for s in submissions})


def give(term: list[Submission], rules: Sequence[tuple[str, str]], fresh: list[Submission]) -> None:
    """Follow each --owner WHAT=STUDENT. Several for one WHAT make a group. The `fresh` ones go first."""
    students, places = defaultdict(list), {(submission.key, submission.exercise) for submission in fresh}
    for what, student in rules:
        students[what].append(student)
    for what, names in students.items():
        chosen = [s for s in term if what in (s.owner.handle, s.owner.name)]
        chosen = chosen or [s for s in term if s.file and is_within(s.file, what)]
        if _owners(chosen) > 1:
            chosen = [s for s in chosen if (s.key, s.exercise) in places] or chosen
        if not chosen:
            raise DsieError(
                f"--owner: {what!r} is no file and no student of these downloads. See grades.csv."
            )
        if _owners(chosen) > 1:
            files = listing((repr(submission.file or submission.owner.handle) for submission in chosen), 6)
            raise DsieError(f"--owner: {what!r} fits more than one. Name one of {files}.")
        for submission in chosen:
            submission.given_to = names


def record_owners(term: list[Submission], record: Record) -> None:
    """Record what --owner has said, and restore it where the stored submissions have lost it."""
    recorded = record.latest(OWNER)
    for submission in term:
        key = f"{submission.key} {submission.exercise} {submission.owner.name}"
        value = json.dumps(submission.given_to, ensure_ascii=False)
        if key in recorded and not submission.given_to:
            submission.given_to = json.loads(recorded[key].value)
        elif submission.given_to and (key not in recorded or recorded[key].value != value):
            what = submission.file or submission.owner.handle
            record.add(Decision(what, submission.exercise, OWNER, value, "the command line", key))
