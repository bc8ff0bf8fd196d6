"""The record of the term: every decision that a person made. It is only ever added to."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from pathlib import Path

from dsie_teach.grid.errors import DsieError

from ..execution.cells import sha
from ..files.output import write_whole
from ..files.parsing.text import decode_text

RECORD = Path("state", "record.jsonl")
MARK, ADJUST, COMMENT = "mark", "adjust", "comment"
OWNER, PLATFORM_GRADE = "Owner", "Grade on the platform"  # the columns of a sheet are read in lower case
CHANGED, DIFFER = "mark again", "marks differ"
EARLIER = "earlier"  # the edition of an answer of which we know only that it is not today's


@dataclass(frozen=True)
class Decision:
    """One line of the record: a `value` for one `column` of the row `key`. An empty value takes one back.

    `edition` is that of the answer at the time, and `outdated` says that the answer had changed even then.
    `base` names the state of the row that the `author` saw, and `replaces` lists the decisions that no longer
    count. `sheet` is a digest of the file `source`, and `edited` the time of an edit on the marking page.
    """

    student: str
    exercise: str
    column: str
    value: str
    source: str
    key: str
    reason: str = ""
    edition: str = ""
    outdated: bool = False
    author: str = ""
    base: str = ""
    sheet: str = ""
    edited: str = ""
    replaces: Sequence[str] = ()
    time: str = ""
    id: str = ""


class Record:
    """The decisions of a results folder, oldest first. New ones reach the file with `save`."""

    def __init__(self, out: Path) -> None:
        self.path = out / RECORD
        self.decisions: list[Decision] = []
        self._unsaved: list[Decision] = []
        for number, line in enumerate(self._text().split("\n"), start=1):
            try:
                self.decisions += [Decision(**json.loads(line))] if line.strip() else []
            except (ValueError, TypeError) as error:
                raise DsieError(
                    f"{self.path}, line {number} is damaged. Repair or delete that line."
                ) from error

    def _text(self) -> str:
        return decode_text(self.path.read_bytes()).rstrip() if self.path.exists() else ""

    def add(self, decision: Decision) -> Decision:
        """Give a decision its time and its id, and put it at the end."""
        time = datetime.now().astimezone().isoformat(timespec="seconds")
        decision = replace(decision, time=time, id=sha(f"{len(self.decisions)} {time} {decision}")[:8])
        self.decisions.append(decision)
        self._unsaved.append(decision)
        return decision

    def of_sheets(self) -> list[Decision]:
        """The decisions that belong in marks.csv."""
        return [decision for decision in self.decisions if decision.column not in (OWNER, PLATFORM_GRADE)]

    def latest(self, column: str) -> dict[str, Decision]:
        """The last decision about a column, by key."""
        return {decision.key: decision for decision in self.decisions if decision.column == column}

    def save(self) -> None:
        """Add the new decisions to the file, all of them or none."""
        if self._unsaved:
            lines = [json.dumps(asdict(decision), ensure_ascii=False) for decision in self._unsaved]
            write_whole(self.path, "\n".join([self._text(), *lines]).lstrip() + "\n")
            self._unsaved = []


def is_current(edition: str, today: str) -> bool:
    """Whether a mark was given to today's answer. Each release has added a part to the end of an edition."""
    return not today or today.startswith(edition)


@dataclass
class Standing:
    """What the decisions about one row come to. `doubts` has a status for each column in doubt."""

    in_force: list[Decision]
    values: dict[str, str] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)


def standing(history: Sequence[Decision], edition: str) -> Standing:
    """Decisions that were made without sight of each other stand side by side.

    Two marks must then agree, and texts are joined. Adjustments from lists written by hand add up, one for
    each reason.
    """
    replaced = {old for decision in history for old in decision.replaces}
    result = Standing([decision for decision in history if decision.value and decision.id not in replaced])
    by_column = defaultdict(list)
    for decision in result.in_force:
        by_column[decision.column].append(decision)
    for column, decisions in by_column.items():
        current = [d for d in decisions if is_current(d.edition, edition)]
        shown = [d.value for d in decisions if d in current or not d.outdated]
        if column == MARK:
            result.values[MARK] = current[0].value if current else shown[-1] if shown else ""
            if len({d.value for d in current}) != 1:
                result.doubts[MARK] = DIFFER if current else CHANGED
        elif column == ADJUST:
            by_reason = defaultdict(list)
            for decision in decisions:
                by_reason["" if decision.base else decision.reason].append(float(decision.value))
            result.values[ADJUST] = f"{round(sum(points[0] for points in by_reason.values()), 6):g}"
            if any(len(set(points)) > 1 for points in by_reason.values()):
                result.doubts[ADJUST] = DIFFER
        else:
            result.values[column] = "\n".join(dict.fromkeys(shown))
    return result
