"""Compare downloads: which set each is for, and whether one name in two of them is one student."""

import itertools
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from dsie_teach.grid.errors import DsieError, listing

from .handed_in import Submission

SECTION = re.compile(r"(?i)(?<![a-z])(?:section|group|gruppe|class|tutorial)[ _-]*(\d+|[a-z](?![a-z]))")
AGAIN = re.compile(r"(?i)(?<![a-z])(?:late|re-?sub[a-z]*|fixed|corrected|old|new|v\d+)(?![a-z])")


def _stamp(submission: Submission) -> tuple[str, str, str]:
    return submission.key, submission.owner.attempt, submission.text


def _person(submission: Submission) -> tuple[str, str]:
    owner = submission.owner
    return owner.platform, owner.name if owner.is_scoped else owner.id


def sets_of_downloads(
    work: Sequence[Submission],
    usual: Mapping[str, set[str]],
    stored: Sequence[Submission],
    required: Collection[str],
    named: Collection[str],
) -> dict[str, set[str]]:
    """The sets that each download of a platform is for.

    Those are the `usual` ones in it, unless the same class handed them in for another assignment.
    """
    result, asked = dict(usual), set(required or named)
    by_download = defaultdict(list)
    for submission in work:
        if submission.owner.platform:
            by_download[submission.owner.download].append(submission)
    earlier = [old for old in stored if old.file and not old.stray]
    for download, own in sorted(by_download.items(), key=lambda pair: -len({s.exercise for s in pair[1]})):
        stamps, people = set(map(_stamp, own)), set(map(_person, own))
        present, sources = {s.exercise for s in own}, {s.owner.source for s in own} - {""}
        others = [s for s in work if s.owner.download != download and s.exercise in result[s.owner.download]]
        before = {old.exercise for old in earlier if _stamp(old) in stamps or old.owner.source in sources}
        others = [s for s in others + earlier if s.exercise not in before]
        theirs = [s for s in others if _person(s) in people]
        held = {s.exercise for s in theirs}
        taken, free = usual[download] & held, present - held
        elsewhere = any(s.owner.source not in {"", *sources} for s in theirs if s.exercise in taken)
        if asked & free and not asked & (usual[download] - held):
            result[download] = asked & free
        elif not taken or len(by_download) == 1 and taken & set(required) and not free & asked:
            continue
        elif left := (
            before
            or free & usual[download]
            or (asked & present if taken - asked else set())
            or (set() if taken & asked else asked - {s.exercise for s in others})
        ):
            result[download] = left | (usual[download] - taken)
        elif len(present) > 1 or elsewhere:
            raise DsieError(
                f"It is unclear which set the download with {own[0].file} is for. Most of it answers "
                f"{listing(sorted(taken))}, but so does another download from these students. Grade it by "
                f"itself, and name its set, as in --sets {min(free or taken)}."
            )
    return result


def in_two_folders(
    work: Sequence[Submission], main: Mapping[str, set[str]], stored: Sequence[Submission]
) -> set[str]:
    """The names that may be two students', as in two sections' folders. A number is no name.

    Where the folders are for different `main` sets, the name is one student's, and a stray is marked.
    """
    by_name, found = defaultdict(list), set()
    for submission in [*work, *stored]:
        if not (submission.owner.platform or re.search(r"\d{3}", submission.owner.name)):
            by_name[submission.owner.name.rpartition("/")[2]].append(submission)
    fresh = set(map(id, work))
    for name, same in by_name.items():
        for a, b in itertools.permutations(same, 2):
            if id(a) not in fresh or a.owner.download == b.owner.download or a.text == b.text:
                continue
            here, there = (SECTION.findall(s.owner.source.casefold()) for s in (a, b))
            if here and there and here != there:
                found.add(name)
            elif id(b) in fresh and a.exercise == b.exercise:
                ours, theirs = main[a.owner.download], main[b.owner.download]
                if ours and theirs and ours != theirs:
                    a.stray |= a.exercise in theirs and (a.exercise not in ours or theirs < ours)
                elif AGAIN.findall(a.owner.source) == AGAIN.findall(b.owner.source):
                    found.add(name)
    return found
