"""From downloads to submissions: which of an owner's files answers which set."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from nbformat import NotebookNode

from dsie_teach.grid.errors import DsieError, listing

from ..execution.answers import answered, set_by_content, set_by_name
from ..execution.cells import defined, read_cells
from ..project import NAME as PROJECT
from .archives import Entry, close_archives, content, list_files
from .assignments import in_two_folders, sets_of_downloads
from .downloads import Layout
from .extras import Extras, prose_extras
from .handed_in import Submission
from .names import is_generic, person_in
from .platforms import Owner, is_receipt, platform_owners

MAX_FILES = 200
NEEDS_CASES = "holds a term project. Add --cases DIR, with the folder that `project --out DIR` wrote"

Sets = Mapping[str, Sequence[str]]


class _Notebooks:
    """Reads each notebook once."""

    def __init__(self, sets: Sets) -> None:
        self.sets = sets
        self.has_project = False
        self.found: dict[Entry, tuple[str, list[NotebookNode], str]] = {}

    def read(self, entry: Entry) -> tuple[str, list[NotebookNode], str]:
        """The set that a file answers and its cells, or else the set that it is named for and its fault."""
        if entry not in self.found:
            self.found[entry] = self._read(entry, set_by_name(entry.parts[-1], self.sets))
        return self.found[entry]

    def _read(self, entry: Entry, named: str) -> tuple[str, list[NotebookNode], str]:
        try:
            data = content(entry)
        except DsieError as error:
            return named, [], f"{entry.path} {error}."
        try:
            cells = read_cells(data, entry.path)
        except DsieError as error:
            return named, [], str(error)
        name = set_by_content(cells, self.sets)
        if not name and named and any(f in self.sets[named] for cell in cells for f in defined(cell)):
            name = named
        if name in self.sets:
            return name, cells, ""
        if "notebooks" in entry.parts[1:-1]:  # the lessons of a whole course folder are no fault
            return "", [], ""
        self.has_project |= name == PROJECT
        what = f"answers {name}, which has no master here" if name else "holds no answers to any set"
        return "" if name else named, [], f"{entry.path} {NEEDS_CASES if name == PROJECT else what}."

    def set_of(self, entry: Entry) -> str:
        """The set that a file answers, or ""."""
        name, cells, _ = self.read(entry)
        return name if cells else ""


def _copy_number(entry: Entry) -> int:
    """The 2 of "name (2).ipynb", "name-2.ipynb", "name_v2.py" or "name-Copy2.ipynb"."""
    found = re.search(r"(?:\((\d{1,3})\)|(?:-(?:Copy)?|[ _-][vV])(\d{1,3}))(?:\.\w+)+$", entry.parts[-1])
    return int(found[1] or found[2]) if found else 0


def _submissions_of(
    owner: Owner, entries: list[Entry], notebooks: _Notebooks, extras: Extras
) -> dict[str, Submission]:
    """By set. The one for the set "" holds the remarks on an owner with no file of any set."""
    sets, good, bad = notebooks.sets, defaultdict(list), defaultdict(list)
    unread: list[Entry] = []
    files = [entry for entry in entries if entry.is_notebook or entry.problem]
    files.sort(key=lambda entry: not set_by_name(entry.parts[-1], sets))
    if len(files) > MAX_FILES:
        bad[""].append(f"Only {MAX_FILES} of {len(files)} notebooks were opened.")
    for entry in files[:MAX_FILES]:
        name, cells, fault = notebooks.read(entry)
        if cells:
            good[name].append((entry, cells))
        elif fault:
            bad[name].append(fault)
            unread.append(entry)
    others = [entry for entry in entries if entry.read and not entry.is_notebook]
    for entry in [] if good else [other for other in others if not is_receipt(other.parts[-1])][:5]:
        bad[set_by_name(entry.parts[-1], sets)].append(f"{entry.path} is not a .py or .ipynb file.")
    stray = bad.pop("", [])
    beside = [(e, set_by_name(Path(e.name).name, [*good, *bad])) for e in extras.among(others + unread)]
    found = {}
    for name in sorted({*good, *bad}) or [""]:
        status = "several files" if good[name] else "unreadable"
        submission = found[name] = Submission(owner, name, remarks=[(status, fault) for fault in bad[name]])
        if good[name]:
            good[name].sort(key=lambda f: (answered(f[1], sets[name]), _copy_number(f[0]), f[0].modified))
            entry, submission.cells = good[name].pop()
            submission.file, submission.modified = entry.path, entry.modified
            graded = [cell.source for cell in submission.cells]
            for other, cells in good[name]:
                submission.extras += prose_extras(other.path, cells, graded)
            if good[name]:
                rest = listing(other.path for other, _ in good[name])
                rule = "the most answers, then the highest copy number, then the latest change"
                submission.remarks.append(("several files", f"Graded {entry.path}, not {rest}, by {rule}."))
        submission.extras += [extra for extra, its_set in beside if its_set in ("", name)]
        submission.remarks += [("" if name else "unreadable", fault) for fault in stray[:5]]
    return found


def one_submission(folder: Path, name: str, functions: Sequence[str]) -> Submission:
    """The work for one set in a folder that is known to be one student's."""
    owner, notebooks = Owner(folder.name), _Notebooks({name: functions})
    try:
        found = _submissions_of(owner, list_files(folder, (folder.name,)), notebooks, Extras())
    finally:
        close_archives()
    return found.get(name) or replace(found[""], exercise=name)


def _complete(
    handed_in: list[dict[str, Submission]],
    sets: Sets,
    required: Sequence[str],
    stored: Sequence[Submission],
    named: Collection[str],
    untouched: Callable[[Submission], bool],
) -> list[Submission]:
    """Give an owner with no notebook a submission for each set of their download, and mark the strays."""
    owners, worked = Counter[str](), Counter[tuple[str, str]]()
    seen: dict[str, set[str]] = defaultdict(set)
    for found in handed_in:
        download = next(iter(found.values())).owner.download
        owners[download] += 1
        seen[download] |= {
            name for name, s in found.items() if name and not (len(found) > 1 and untouched(s))
        }
        worked.update((download, name) for name, s in found.items() if name and answered(s.cells, sets[name]))
    main = {d: {name for name in seen[d] if 2 * worked[d, name] > owners[d]} for d in owners}
    work = [
        s for found in handed_in for s in found.values() if s.cells and answered(s.cells, sets[s.exercise])
    ]
    purposes = sets_of_downloads(work, {d: main[d] or seen[d] for d in owners}, stored, required, named)
    namesakes = in_two_folders(work, main, stored)
    submissions = []
    for found in handed_in:
        owner = next(iter(found.values())).owner
        rest = found.pop("", Submission(owner, ""))
        remarks = rest.remarks
        if not any(status for status, _ in remarks):
            only_text = ("unreadable", "There is text, but no notebook.")
            remarks.append(only_text if rest.extras else ("missing", "Nothing was handed in."))
        near = seen[owner.download]
        usual = (purposes[owner.download] if owner.platform else near) or set().union(*seen.values())
        blanks = {name for name, submission in found.items() if name and untouched(submission)}
        if not owner.platform and owner.name in namesakes:
            reason = "Another folder has different work under this name, perhaps a namesake's."
            owner = replace(owner, name=f"{owner.source}/{owner.name}".lstrip("/"), unclear=reason)
        for name in required or found or sorted(usual) or [""]:
            submission = found.get(name) or Submission(owner, name, remarks=list(remarks), extras=rest.extras)
            if name in blanks and len(found) > 1:  # as in a zip of the whole course folder
                if not (required or name in usual or blanks == set(found) - usual):
                    continue
                sentence = f"{submission.file} is untouched and came with other sets, so it was not graded."
                submission = Submission(owner, name, remarks=[("missing", sentence)])
            elif name in blanks:
                submission.remarks.append(("", "The notebook is untouched. It may be the wrong file."))
            submission.owner = owner
            submission.stray |= bool(owner.platform) and name not in usual
            if submission.stray and submission.file:
                submission.remarks.append(("", "It came with the download of another set."))
            submissions.append(submission)
    return submissions


def _owners_in(download: Path, layout: Layout, one_of_several: bool) -> dict[Owner, list[Entry]]:
    """A path can also be one student's own folder or zip. Its name then tells whose."""
    name = download.resolve().name
    entries = list_files(download, (name,) if one_of_several else ())
    depth = int(one_of_several and any(len(entry.parts) > 1 for entry in entries))
    by_platform = platform_owners({name: [Entry((name,))]})
    inner = (part for entry in entries if entry.is_notebook for part in entry.parts[depth:])
    nameless = depth and not is_generic(name) and not any(person_in(part, layout.sets) for part in inner)
    if (by_platform or nameless) and not layout.holds_class(entries, depth):
        return layout.owners(list_files(download, (name,)))
    return layout.owners(entries, depth, download.stem)


def gather(
    downloads: Sequence[Path],
    sets: Sets,
    required: Sequence[str] = (),
    known: Collection[str] = (),
    apart: Collection[str] = (),
    stored: Sequence[Submission] = (),
    named: Collection[str] = (),
    untouched: Callable[[Submission], bool] = lambda _: False,
    extras: Extras | None = None,
) -> tuple[list[Submission], list[str]]:
    """A submission for each set of each attempt, and a sentence on each file that is nobody's.

    With `required` sets, every owner has one for each of those and for no other. The term so far is
    `stored`, and --column has `named` some sets. See `Layout` for the rest.
    """
    notebooks = _Notebooks(sets)
    layout = Layout(sets, notebooks.set_of, known, apart)
    handed_in, guessed, notes = [], [], layout.ignored
    try:
        for download in downloads:
            if not (owners := _owners_in(download, layout, len(downloads) > 1)):
                raise DsieError(f"{download} holds no submissions. It should have a folder for each student.")
            for owner, files in owners.items():
                handed_in.append(_submissions_of(owner, files, notebooks, extras or Extras()))
                if any(entry.name_is_guessed for entry in files) and not owner.name.isascii():
                    guessed.append(owner.name)
    finally:
        close_archives()
    if guessed:
        advice = "If a name is wrong, make the zip again with UTF-8 names, or pass --owner."
        notes.append(f"Read as Western, from a legacy code page: {listing(guessed)}. {advice}")
    if notebooks.has_project:
        if not any(submission.cells for found in handed_in for submission in found.values()):
            raise DsieError(f"This download {NEEDS_CASES}.")
        notes.append(f"Not graded: a notebook that {NEEDS_CASES}.")
    return _complete(handed_in, sets, required, stored, named, untouched), notes
