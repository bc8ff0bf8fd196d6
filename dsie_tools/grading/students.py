"""Decide whose each submission is. A name decides only where no id can, and only if it is unique."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from dsie_teach.grid.errors import DsieError, listing

from .grades import MISSING, UNCLEAR, UNLISTED, Student
from .handed_in import Remark, Submission
from .names import plain_id, spellings
from .platforms import Owner
from .roster import Member, Roster
from .term import last_of


@dataclass
class Placed:
    """A student with the submission that counts for one set, and what the instructor should know of that."""

    student: Student
    submission: Submission
    flags: list[Remark] = field(default_factory=list)


def rows_of(owner: Owner, worksheet: Roster) -> list[Member]:
    """A Moodle participant's row, or a group's rows. A group's number can equal some participant's."""
    own = spellings(owner.name)
    if group := [m for m in worksheet.members if any(own & spellings(cell) for cell in m.groups)]:
        return group

    def could_be(member: Member) -> bool:
        hidden = owner.anonymous or member.name.endswith(member.id)
        garbled = "?" in member.name or not member.name.isascii() and bool(worksheet.sheet.legacy_text)
        same = any(a.endswith(b) for a in own for b in spellings(member.name))  # a group's name can lead
        return hidden or same or garbled and not owner.name.isascii()

    return [member for member in worksheet.members if member.id == owner.id and could_be(member)]


class ClassList:
    """The students of all the rosters, which are those of one platform."""

    def __init__(self, rosters: Sequence[Roster]) -> None:
        self.rosters = rosters
        self.platform = rosters[0].platform if rosters else ""
        counts = [Counter(member.name for member in roster.members) for roster in rosters]
        self.shared = {name for count in counts for name, times in count.items() if times > 1}
        self.by_id: dict[str, set[Student]] = defaultdict(set)
        self.by_name: dict[str, set[Student]] = defaultdict(set)
        self.students: dict[str, Student] = {}
        for roster in rosters:
            for member in roster.members:
                student = self.student(roster, member)
                for word in {*member.ids, *(word.partition("@")[0] for word in member.ids)}:
                    self.by_id[word].add(student)
                for word in spellings(member.name):
                    self.by_name[word].add(student)

    def student(self, roster: Roster, member: Member) -> Student:
        """The student of a row. Worksheets are joined by e-mail address, or else by a unique name."""
        number = member.id
        if roster.platform != "Moodle":
            key = f"/id/{plain_id(member.id)}" if member.id else f"/name/{member.name}"
        elif member.ids:
            key, number = f"/id/{member.ids[0]}", member.ids[0]
        elif member.name in self.shared or member.name.endswith(member.id):
            key = f"/row/{roster.name}/{member.id}"
        else:
            key, number = f"/name/{member.name}", ""
        return self.students.setdefault(key, Student(key, member.name, number))

    @property
    def known(self) -> set[str]:
        """Every id and every spelling of a name."""
        return {*self.by_id, *self.by_name}

    def named(self, name: str) -> set[Student]:
        """The students who could go by this name."""
        return set().union(*(self.by_name.get(word, ()) for word in spellings(name)))

    def with_id(self, submission: Submission) -> set[Student]:
        """The students whom an id of the submission points to."""
        owner = submission.owner
        if owner.platform == self.platform == "Moodle":
            sheets = [r for r in self.rosters if (submission.exercise in r.ties) != submission.stray]
            rows = {self.student(sheet, member) for sheet in sheets for member in rows_of(owner, sheet)}
            return set() if submission.stray and len(rows) > 1 else rows
        if owner.platform == self.platform != "Brightspace":
            return {self.students[key]} if (key := f"/id/{plain_id(owner.id)}") in self.students else set()
        # Some sites of Brightspace put the OrgDefinedId into the folder's name.
        stated = {s for part in owner.name.split(" - ") for s in self.by_id.get(plain_id(part), ())}
        if owner.platform == "Brightspace" and " - " in owner.name and stated:
            return stated
        words = [owner.id, *owner.aliases] if owner.platform else [owner.name]
        found = next(filter(None, (self.by_id.get(plain_id(word)) for word in words)), set())
        if not owner.platform and not found and not self.named(owner.name):
            parts = (part for part in re.split(r"[\s_()-]+", owner.name) if len(part) > 2)
            found = set().union(*(self.by_id.get(plain_id(part), ()) for part in parts))
        named = self.named(owner.name)
        if owner.is_scoped or owner.platform == "Brightspace":  # its ids are not those of any roster
            return found & named
        return found if found & named or not (found and named) else found | named


def _advice(submission: Submission) -> str:
    what = submission.owner.handle if submission.owner.id else submission.file or submission.owner.name
    return f'Pass --owner "{what}=STUDENT", with a name or an id for STUDENT.'


class _Register:
    """Holds what is known of the whole term while each submission is placed."""

    def __init__(self, term: list[Submission], listed: ClassList) -> None:
        self.term, self.listed = term, listed
        self.linked = {s.owner.platform for s in term if not s.owner.is_scoped and listed.with_id(s)} - {""}
        holders, self.downloads, self.exercises = defaultdict(set), defaultdict(set), defaultdict(set)
        for s in term:
            if not (s.stray and s.owner.is_scoped):  # its id is that of another assignment
                holders[s.owner.platform, s.owner.name, s.exercise if s.owner.is_scoped else ""].add(s.key)
            holders[s.owner.platform, s.owner.name, s.owner.download].add(s.owner.id)
            self.downloads[s.owner.platform, s.owner.name].add(s.owner.download)
            self.exercises[s.owner.platform, s.owner.name].add(s.exercise)
        self.shared = {(platform, name) for (platform, name, _), keys in holders.items() if len(keys) > 1}

    def unlisted(self, submission: Submission) -> Student:
        """The student as the downloads alone have them. Moodle's sets are joined by a name that is unique."""
        owner = submission.owner
        if not owner.is_scoped:
            return Student(submission.key, owner.name, owner.id)
        if owner.anonymous or (owner.platform, owner.name) in self.shared:
            return Student(f"{owner.platform}/{owner.download}/{owner.id}", owner.handle, owner.id)
        return Student(f"Moodle/{owner.name}", owner.name)

    def place(self, submission: Submission) -> tuple[list[Student], list[Remark]]:
        """Whose a submission is by the downloads and the rosters, with flags if that is not sure."""
        owner, listed, own = submission.owner, self.listed, [self.unlisted(submission)]
        name, advice = (owner.platform, owner.name), _advice(submission)
        if owner.unclear:
            return own, [(UNCLEAR, f"{owner.unclear} {advice} Do so for each student's file or folder.")]
        if not listed.rosters:
            recurs = len(self.exercises[name]) > 1 and len(self.downloads[name]) > 1
            if not (owner.is_scoped and not owner.anonymous and name in self.shared and recurs):
                return own, []
            reason = f"Namesakes called {owner.name} cannot be told apart from one assignment to the next."
            advice = advice.replace("a name or an id", "their name in another set's row")
            return own, [(UNCLEAR, f"{reason} Give each assignment's worksheet with --roster. Or: {advice}")]
        found = sorted(listed.with_id(submission), key=lambda student: student.key)
        if len(found) == 1 or found and owner.platform == listed.platform == "Moodle":
            named = owner.platform != "Canvas" or found[0] in listed.named(owner.name)
            group = f"Canvas calls this {owner.name}. If that is a group: {advice} Do so for each member."
            return found, [] if named or found[0].name == found[0].id else [("", group)]
        if owner.anonymous and owner.platform != "Gradescope":
            reason = "It is anonymous. Download it again once the names are shown."
            return own, [(UNCLEAR, f"{reason} Or: {advice}")]
        has_roster_ids = owner.platform == listed.platform in ("Canvas", "Blackboard")
        by_id_alone = has_roster_ids or owner.platform in self.linked
        if owner.platform == "Gradescope" and "@" in owner.id:  # it has no student id, only an address
            by_id_alone = any("@" in word for word in listed.by_id)
        if not found and (not by_id_alone or owner.anonymous):
            parts = owner.name.split(" - ") if owner.platform == "Brightspace" else []
            by_name = set[Student]().union(*map(listed.named, [owner.name, *parts]))
            found = sorted(by_name, key=lambda student: student.key)
            if len(found) == 1 and name not in self.shared:
                return found, []
        if not found:
            return own, [(UNLISTED, f"The roster has no {owner.handle}. {advice}")]
        choice = listing(f"{student.name} ({student.id})" for student in found)
        reason = f"Namesakes cannot be told apart, or id and name disagree. The roster has {choice}."
        return own, [(UNCLEAR, f"{reason} {advice}")]

    def called(self, word: str) -> Student:
        """The student whom --owner names."""
        listed = self.listed
        tagged = re.fullmatch(r".* \((.+)\)", word)
        found = listed.by_id.get(plain_id(word)) or listed.named(word)
        rows = ((roster, m) for roster in listed.rosters for m in roster.members)
        found = found or {
            listed.student(r, m) for r, m in rows if (tagged[1] if tagged else word) in (m.id, *m.ids)
        }
        if not found:
            others = [s for s in self.term if word in (s.owner.handle, s.owner.name, s.owner.id)]
            found = {student for other in others for student in self.place(other)[0]}
        if len(found) > 1:
            choice = listing(sorted(f"{student.name} ({student.id})" for student in found))
            raise DsieError(f"--owner: {word!r} could be any of {choice}. Give the id.")
        return next(iter(found), Student(word, word))


def _with_distinct_names(placed: list[Placed]) -> list[Placed]:
    names = {entry.student: entry.student.name for entry in placed}
    sets = {entry.student: entry.submission.exercise for entry in reversed(placed)}
    for extra in (lambda s: "" if s.id in s.name else s.id, sets.__getitem__, lambda s: s.key):
        taken = Counter(names.values())
        names = {
            s: f"{name} ({extra(s)})" if taken[name] > 1 and extra(s) else name for s, name in names.items()
        }
    return [replace(entry, student=replace(entry.student, name=names[entry.student])) for entry in placed]


def identify(term: list[Submission], listed: ClassList) -> list[Placed]:
    """A row for each student and set that was handed in, and for each that a student of the roster lacks."""
    term = sorted(term, key=lambda submission: (submission.exercise, submission.key))
    register = _Register(term, listed)
    chosen = {word: register.called(word) for submission in term for word in submission.given_to if word}
    students: dict[str, Student] = {}
    found = defaultdict(list)
    for submission in term:
        owners, flags = register.place(submission)
        if submission.given_to:
            owners, flags = [chosen[word] for word in submission.given_to if word], []
        for student in owners:
            student = students.setdefault(student.key, student)
            if listed.rosters and student.key not in listed.students:
                own = flags or [(UNLISTED, f"The roster has no {student.name}. {_advice(submission)}")]
            else:
                own = [] if student in chosen.values() and not listed.rosters else flags
            found[student, submission.exercise].append((submission, own))
    for roster in listed.rosters:
        sets = {submission.exercise for submission in term if not submission.stray} - {""}
        for member in roster.members:
            student = listed.student(roster, member)
            for name in roster.ties if roster.platform == "Moodle" else sets:
                if (student, name) in found:
                    continue
                in_set = (entry for (_, other), same in found.items() if other == name for entry in same)
                flagged = (s.owner.name.rpartition("/")[2] for s, flags in in_set if flags)
                unsure = any(student in listed.named(handed_in_as) for handed_in_as in flagged)
                sentence = "No file is known to be theirs." if unsure else "Nothing was handed in."
                absent = Submission(Owner(student.name, id=member.id), name, remarks=[(MISSING, sentence)])
                found[student, name].append((absent, []))
    placed = [
        Placed(
            student, last_of([submission for submission, _ in same]), [f for _, flags in same for f in flags]
        )
        for (student, _), same in found.items()
    ]
    placed = _with_distinct_names(placed)
    return sorted(placed, key=lambda p: (p.student.name.casefold(), p.student.name, p.submission.exercise))
