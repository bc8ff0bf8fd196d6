"""Find the level of a download at which the students are, and give each their files."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace

from ..execution.cells import sha
from .archives import ESCAPES, Entry
from .names import ENDING, VERSIONS, is_generic, person_in, personal, plain_id, spellings
from .platforms import GRADESCOPE_NAMES, Owner, platform_owners


def _children(entries: list[Entry], depth: int) -> dict[str, list[Entry]]:
    groups = defaultdict(list)
    for entry in entries:
        if len(entry.parts) > depth:
            groups[entry.parts[depth]].append(entry)
    return groups


def _is_file(group: list[Entry], depth: int) -> bool:
    return len(group) == 1 and len(group[0].parts) == depth + 1 and bool(group[0].read or group[0].problem)


def _words(name: str) -> str:
    return re.sub(r"[\W_]+", " ", f" {name.casefold()} ")


def is_within(path: str, part: str) -> bool:
    """Whether `part` names the file at `path`, or a folder on the way to it."""
    return "/{}/".format(part.replace("\\", "/").strip("/")) in f"/{path}/"


@dataclass
class Layout:
    """Sorts downloads into owners.

    `set_of` tells which of the `sets` a notebook answers. `known` holds the rosters' ids and names, and
    `apart` the paths whose owners the instructor has named. `ignored` gets a sentence on each file left out.
    """

    sets: Collection[str]
    set_of: Callable[[Entry], str]
    known: Collection[str] = ()
    apart: Collection[str] = ()
    ignored: list[str] = field(default_factory=list)

    def owners(self, entries: list[Entry], depth: int = 0, download: str = "") -> dict[Owner, list[Entry]]:
        """The files of each owner among the entries of one folder, which lies `depth` levels down."""
        groups = _children(entries, depth)
        claims = platform_owners(groups, self.known)
        if len(groups) == 1 and self.holds_class(entries, depth + 1):
            claims = {name: found for name, found in claims.items() if found[0].platform != "Canvas"}
        token = sha("\n".join(f"{entry.path} {entry.modified}" for entry in entries))[:12]
        found: dict[Owner, list[Entry]] = defaultdict(list)
        for name, owners in claims.items():
            for owner in owners:
                found[replace(owner, download=token)] += groups[name]
        found = self._checked(found, depth)
        plain, loose = {}, []
        for name, group in groups.items():
            first = group[0]
            if name in claims or claims and name in ("index.html", GRADESCOPE_NAMES):
                continue
            broken = first.problem == ESCAPES or first.problem and is_generic(name) and not first.is_notebook
            if _is_file(group, depth) and (broken or first.read and not first.is_notebook):
                loose.append(first)
            else:
                plain[name] = group
        wrappers = self._wrappers(plain, depth, len(plain) == 1 and not claims, download)
        for name, group in plain.items():
            if name in wrappers:
                for owner, files in self.owners(group, depth + 1, download).items():
                    found.setdefault(owner, []).extend(files)
            else:
                owner = self._plain(name, group, depth, plain.keys() - wrappers)
                source = "/".join(group[0].parts[:depth])
                found.setdefault(replace(owner, download=token, source=source), []).extend(group)
        for entry in loose:  # such as student-01.pdf beside student-01.py
            named = [owner for owner in found if _words(owner.name) in _words(entry.parts[-1])]
            if entry.read and len(named) == 1:
                found[named[0]].append(entry)
            else:
                self.ignored.append(
                    f"{entry.path} {entry.problem or 'belongs to no student'}, and was left out."
                )
        return found

    def holds_class(self, entries: list[Entry], depth: int) -> bool:
        """Whether a folder holds a platform's download, or one set under the names of several people."""
        return bool(self._platforms(entries, depth)) or self._is_shared(entries, depth - 1)

    def _checked(self, found: dict[Owner, list[Entry]], depth: int) -> dict[Owner, list[Entry]]:
        """Names such as "ee501_1_20231_a.py" look like Canvas's, but give one id to the whole class."""
        if len({owner.name for owner in found}) > 1:
            return found
        checked: dict[Owner, list[Entry]] = {}
        for owner, files in found.items():
            loose = [entry for entry in files if entry.is_notebook and len(entry.parts) == depth + 1]
            rests = {
                (self.set_of(e), person_in(re.sub(r".*?(_\d+){2}_", "", e.parts[-1], count=1), self.sets))
                for e in loose
            }
            sets = [name for name, rest in rests if name and rest]
            if owner.platform == "Canvas" and len(sets) > len(set(sets)):
                if any(is_within(entry.path, part) for entry in loose for part in self.apart):
                    checked |= {Owner(personal(e.parts[depth], self.sets)): [e] for e in loose}
                    continue
                owner = replace(owner, unclear="Its files may be those of several students.")
            checked[owner] = files
        return checked

    def _platforms(self, entries: list[Entry], depth: int) -> list[Owner]:
        """The owners that a platform names at this depth or further down."""
        groups = _children(entries, depth)
        found = [owner for owners in platform_owners(groups, self.known).values() for owner in owners]
        folders = (group for group in groups.values() if not _is_file(group, depth))
        return found or [owner for group in folders for owner in self._platforms(group, depth + 1)]

    def _people(self, entries: list[Entry], depth: int, folders: bool) -> set[tuple[str, str]]:
        """The set and name of the most files, or folders, that answer one set side by side."""
        by_set, deeper = defaultdict(set), []
        children = _children(entries, depth)
        for name, group in children.items():
            is_file = _is_file(group, depth)
            original = re.sub(r"-\d+(?=\.\w+$)", "", name)
            person = person_in(original if original in children else name, self.sets)
            if is_file != folders and len(person) > is_file:
                for answered in {self.set_of(entry) for entry in group if entry.is_notebook} - {""}:
                    by_set[answered].add((answered, person))
            if not is_file:
                deeper.append(self._people(group, depth + 1, folders))
        return max([*by_set.values(), *deeper], key=len, default=set())

    def _is_known(self, name: str) -> bool:
        name = ENDING.sub("", name)
        return any(word in self.known for word in (plain_id(name), *spellings(name)))

    def _wrappers(self, groups: dict[str, list[Entry]], depth: int, alone: bool, download: str) -> set[str]:
        """The folders that hold students, as an assignment's folder does, and are not one student's."""
        folders = {name: group for name, group in groups.items() if len(group[-1].parts) > depth + 1}
        claimed = {name: self._platforms(group, depth + 1) for name, group in folders.items()}
        sure = {
            name
            for name, owners in claimed.items()
            if any(owner.platform != "Canvas" or owner.late or owner.anonymous for owner in owners)
            or len({owner.id for owner in owners}) > 1
        }
        wrappers, crowds = set(sure), {}
        for name, group in folders.items():
            if name in sure or self._is_known(name):
                continue
            children = _children(group, depth + 1)
            files = {c: found[0] for c, found in children.items() if _is_file(found, depth + 1)}
            people = [c for c in children if c not in files and person_in(c, self.sets)]
            own = [c for c, entry in files.items() if entry.is_notebook]
            generic = is_generic(name) or not personal(name, self.sets)
            generic |= alone and ENDING.sub("", name).lower() == download.lower()
            course = any(re.fullmatch(r"exercises|\d\d_[a-z_]+", child) for child in children)
            crowd = self._people(group, depth + 1, folders=True)
            if len(crowd) < 2 and len(crowd := self._people(group, depth + 1, folders=False)) < 3:
                crowd = set()
            crowds[name] = crowd
            path = "/".join(group[0].parts[: depth + 1])
            inside = [part for part in self.apart if not is_within(path, part)]
            named = any(is_within(entry.path, part) for entry in group for part in inside)
            if (
                (claimed[name] and (generic or sure or alone and name.lower().endswith(".zip")))
                or (generic and (crowd or people or any(person_in(child, self.sets) for child in own)))
                or (alone and (crowd or len(people) > 1 and not own and not course))
                or (named and self._is_shared(group, depth))
            ):
                wrappers.add(name)
        rest = [crowd for name, crowd in crowds.items() if name not in wrappers]
        if len(groups) == len(folders) and all(rest) and sum(map(len, rest)) == len(set().union(*rest)):
            wrappers |= set(crowds)  # each holds several students, and no two hold the same work
        return wrappers

    def _is_shared(self, group: list[Entry], depth: int) -> bool:
        return any(len(self._people(group, depth + 1, folders)) > 1 for folders in (True, False))

    def _plain(self, name: str, group: list[Entry], depth: int, beside: set[str]) -> Owner:
        stem = ENDING.sub("", name)
        is_folder = not _is_file(group, depth) and not name.lower().endswith(".zip")
        if self._is_known(stem):
            return Owner(stem)
        left = personal(name, self.sets)
        names_nobody = (left != stem or len(left) > 2) and not person_in(name, self.sets)
        if is_generic(name) or re.fullmatch(r"(\(\d+\))?", left) or names_nobody:
            path = "/".join([*group[0].parts[:depth], stem])
            return Owner(path, unclear="Its name is not that of a student.")
        owner = Owner(stem if is_folder else left)
        if self._is_shared(group, depth):
            return replace(
                owner, unclear="It holds one set under several names, perhaps of several students."
            )
        person = person_in(person_in(name, self.sets), self.sets)
        is_version = person not in ("", owner.name.casefold()) and VERSIONS.search(owner.name)
        others = (person_in(other, self.sets) for other in beside - {name})
        if re.search(r" \(\d\)$", left) or (is_version and person in others):
            return replace(owner, unclear="It may be a second file of one student, or a namesake's.")
        return owner
