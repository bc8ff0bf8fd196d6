"""Tie each set to the column of a roster that takes its totals."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from dsie_teach.grid.errors import DsieError, listing

from ..files.parsing.text import fold
from .handed_in import Submission
from .names import is_generic
from .roster import PLAIN, Column, Roster
from .storage import number_in
from .students import rows_of


def _titled(roster: Roster, title: str) -> list[Column]:
    """A worksheet of Moodle's has one column, and also goes by its file's name or a part of that."""
    tests = [
        lambda column: title == column.heading,
        lambda column: title == column.title,
        lambda column: fold(title) in (fold(column.heading), fold(column.title)),
        lambda _: (
            roster.platform == "Moodle"
            and re.search(rf"(?i)(?<![^\W_]){re.escape(Path(title).name)}(?![^\W_])", roster.name)
        ),
    ]
    return next(filter(None, (list(filter(test, roster.columns)) for test in tests)), [])


def _numbers(text: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d+", text)]


def _is_meant_for(column: Column, name: str) -> bool:
    """Whether a plain list's heading says "points", or names an assignment with the number of this set."""
    is_numbered = is_generic(column.title) and _numbers(column.title) == _numbers(name)[:1]
    return is_numbered or fold(column.title) in ("points", "score", "grade", "mark", "total")


def _fitting(roster: Roster, term: list[Submission]) -> list[str]:
    """The sets of whose Moodle participants a worksheet has the largest share."""
    found = defaultdict(list)
    for submission in term:
        if submission.owner.platform == "Moodle" and submission.exercise and not submission.stray:
            found[submission.exercise].append(bool(rows_of(submission.owner, roster)))
    shares = {name: sum(fits) / len(fits) for name, fits in found.items() if any(fits)}
    return [name for name, share in shares.items() if share == max(shares.values())]


def _is_other_assignment(a: Roster, b: Roster) -> bool:
    """Whether two worksheets list one class under different ids. Two sections may share a set."""
    first, second = ({member.ids[:1] or member.name for member in r.members} for r in (a, b))
    return 2 * len(first & second) > min(len(first), len(second)) and not a.is_same_worksheet(b)


def _tie_by_title(rosters: Sequence[Roster], titles: Mapping[str, str], term: list[Submission]) -> None:
    if titles and not rosters:
        raise DsieError("--column names a column of a roster. Give that with --roster FILE.")
    for name, title in titles.items():
        found = [(roster, columns) for roster in rosters if (columns := _titled(roster, title))]
        if len(found) > 1 and found[0][0].platform == "Moodle":
            found = [pair for pair in found if name in _fitting(pair[0], term)] or found
        if rosters[0].platform == PLAIN:
            found = [(roster, _titled(roster, title) or [roster.new_column(title)]) for roster in rosters]
        if not found or any(len(columns) > 1 for _, columns in found):
            choice = [
                repr(r.name if r.platform == "Moodle" else c.heading) for r in rosters for c in r.columns
            ]
            raise DsieError(
                f"--column: {title!r} is not exactly one column. There are: {listing(choice, 30)}."
            )
        for roster, (column,) in found:
            owners = [s.owner for s in term if s.exercise == name]
            by_id = roster.platform == "Moodle" and any(owner.platform == "Moodle" for owner in owners)
            if by_id and not any(rows_of(owner, roster) for owner in owners):
                raise DsieError(f"--column: {roster.name} has none of the participants of {name}.")
            sharing = [other for other, tied in roster.ties.items() if tied == column and other != name]
            if any(map(titles.get, sharing)):
                raise DsieError(f"--column: two sets are tied to {column.heading!r}. Give each its own.")
            roster.ties = {other: tied for other, tied in roster.ties.items() if tied != column}
            roster.ties[name] = column


def _tie_the_obvious(
    rosters: Sequence[Roster], sets: list[str], term: list[Submission], current: Collection[str]
) -> None:
    for roster in rosters:
        open_sets = [name for name in sets if name not in roster.ties]
        free = [column for column in roster.columns if column not in roster.ties.values()]
        choice = [name for name in open_sets if name in current] or open_sets
        if roster.platform == PLAIN:
            empty = [c for c in free if not any(roster.cell(member, c) for member in roster.members)]
            for name in open_sets:
                only = [c for c in empty if len(sets) == 1 and _is_meant_for(c, name)]
                only = only if len(only) == 1 else []
                roster.ties[name] = (_titled(roster, name) or only or [roster.new_column(name)])[0]
            continue
        if roster.platform == "Moodle" and any(submission.owner.platform == "Moodle" for submission in term):
            held = {name for other in rosters if _is_other_assignment(roster, other) for name in other.ties}
            fitting = [name for name in _fitting(roster, term) if name not in held]
            taken = {name for other in rosters for name in other.ties}
            choice = [name for name in fitting if name not in taken] or fitting
            choice = [name for name in choice if name in current] or choice
        if len(choice) == len(free) == len(roster.columns) == 1:
            numbered = [name for name in open_sets if _numbers(name)[:1] == _numbers(free[0].title) != []]
            has_grades = any(number_in(roster.cell(member, free[0])) is not None for member in roster.members)
            if has_grades and not (numbered or is_generic(free[0].title) or roster.platform == "Moodle"):
                continue  # such as a midterm's
            if numbered in ([], choice) and choice[0] not in roster.elsewhere:  # else it is another set's
                roster.ties[choice[0]] = free[0]


def tie_columns(
    rosters: Sequence[Roster], titles: Mapping[str, str], term: list[Submission], current: Collection[str]
) -> list[str]:
    """Tie sets to columns by their `titles`, or where there is no choice. The result says what is left open.

    The `current` sets are those of this run's downloads.
    """
    sets = sorted({submission.exercise for submission in term if not submission.stray} - {""})
    _tie_by_title(rosters, titles, term)
    _tie_the_obvious(rosters, sets, term, current)
    notes = []
    for roster in rosters:
        is_worksheet = roster.platform == "Moodle"
        tied = {name for other in (rosters if is_worksheet else [roster]) for name in other.ties}
        left = [name for name in sets if name not in tied and (name in current or not roster.ties)]
        if not roster.columns and not roster.ties:
            notes.append(f"{roster.name} has no column that takes points, so there is nothing to upload.")
        elif is_worksheet and not roster.ties:
            notes.append(
                f"{roster.name} is not the worksheet of exactly one set, so it was not filled in. "
                f'Give its download too, or pass --column "SET={roster.name}".'
            )
        elif left and is_worksheet:
            notes.append(f"Nothing was filled in for {listing(left)}. Give its worksheet with --roster.")
        elif left:
            notes.append(
                f"Nothing was filled in for {listing(left)}: no column of {roster.name} is tied to it. "
                f'Pass --column "{left[0]}=TITLE", '
                f"with one of: {listing((repr(column.title) for column in roster.columns), 30)}."
            )
    return list(dict.fromkeys(notes))
