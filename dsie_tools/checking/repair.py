"""Find the slip in a learner's own code, by trying small changes to it on the visible cases.

A change that works may still do so by chance. So a slip is named only if no other change of the same
likelihood tells a different story. Otherwise the hint gives just the line.
"""

import itertools
import re
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from .attempt import time_limit
from .cases import Cases
from .edits import Edit, edits
from .program import Endless, Program, quietly
from .slips import NEUTRAL_HINTS, REMINDERS, Kind

SECONDS = 12.0  # on the clock, which also stops a change that never returns
WORK_SECONDS = 5.0  # of the processor, so that a busy machine finds as much
WORK_CLOCK = getattr(time, "thread_time", time.monotonic)  # a browser has only the second
MAX_PAIRS = 1500
MAX_STARTS = 8
MAX_LINES = 3
TWO_SIDED = (Kind.CONJUGATE, Kind.TRANSPOSE, Kind.SCALE)  # one too many here, or one too few there
ONE_CHANGE = "One small change makes every case right."
TWO_CHANGES = "Two small changes make every case right."
Helps = Callable[[Iterator[Any]], bool]


class Hint(NamedTuple):
    """What the learner's code shows. Unless the text `names_slip`, a failing case should be shown too."""

    text: str = ""
    names_slip: bool = False


def _works_by_chance(check: Cases, edit: Edit, line: str) -> bool:
    """Whether this question's check is so coarse that the edit may pass it without fixing the slip."""
    if check.rtol > 0.01:  # any change of scale may land within so wide a tolerance
        return edit.rank > 1 or edit.kind is Kind.PRODUCT
    if check.judge:  # many designs pass
        loose = [Kind.SCALE, Kind.COMPLEMENT, Kind.RECIPROCAL, Kind.ORDER]
        loose += [] if check.expected else [Kind.POWER, Kind.ARGUMENT]
        return edit.kind in loose or (edit.kind is Kind.SIGN and edit.rank == 3)
    is_set = isinstance(check.wanted[0], set)  # far from a comparison, a lost angle may not change a set
    return is_set and edit.kind is Kind.MAGNITUDE and not re.search("[<>]|==|close", line)


class _Search:
    def __init__(self, check: Cases, function: Any) -> None:
        start = time.monotonic()
        self.check, self.program = check, Program(function, check.inputs, helpers=True)
        usable = (edit for edit in edits(self.program) if edit.fix_hint)
        self.edits = [edit for edit in usable if not _works_by_chance(check, edit, self.line(edit))]
        self.work_deadline = WORK_CLOCK() + WORK_SECONDS
        self.deadline = start + 0.8 * SECONDS  # before the interrupt, which would lose what was found
        self.order = list(range(len(check.inputs)))

    def has_time(self) -> bool:
        return WORK_CLOCK() < self.work_deadline and time.monotonic() < self.deadline

    def line(self, edit: Edit) -> str:
        return self.program.lines[edit.node.lineno - 1].split("  #")[0].strip()

    def passes(self, *changes: Edit) -> bool:
        """A case that refuses a change moves to the front, as the likeliest to refuse the next."""
        if not self.has_time():
            return False
        with suppress(SyntaxError):
            splices = [splice for edit in changes for splice in edit.splices]
            call = self.program.changed(splices, max((edit.patience for edit in changes), default=1))
            for case in self.order:
                if not self.check.accepts(call, case):
                    self.order.insert(0, self.order.pop(self.order.index(case)))
                    return False
            return True
        return False

    def first(self, candidates: Iterable[Edit]) -> Edit | None:
        return next(filter(self.passes, candidates), None)

    def place(self, found: list[Edit]) -> str:
        """The expression that one edit changes, or the lines of several."""
        lines = list(dict.fromkeys(self.line(edit) for edit in sorted(found, key=lambda e: e.node.lineno)))
        place = " or ".join(f"the line `{line}`" for line in lines)
        part = self.program.quote(found[0].node)
        if len(lines) > MAX_LINES:
            return "each step of your function"
        if len(found) == 1 and 0 < len(part) < len(lines[0]) - 8:
            place = f"{part} in {place}"
        return f"{place}, and at the other places where you do the same" if found[0].places > 1 else place

    def describe(self, found: list[Edit]) -> Hint:
        """Name what the edits have in common, and no more than that."""
        edit, line = found[0], self.line(found[0])
        # Beside a conjugate that is already there, one more may only undo it.
        undoes = edit.kind is Kind.CONJUGATE and "conj" in line and ".T" not in self.program.quote(edit.node)
        if any(other.kind is not edit.kind for other in found):
            words = ""
        elif undoes or any(other.change != edit.change for other in found):
            words = NEUTRAL_HINTS.get(edit.kind, "")
        else:
            words = edit.fix_hint
        if not words:
            return Hint(f"Look at {self.place(found)}.")
        pattern, reminder = REMINDERS.get(edit.kind, ("", ""))
        text = f"Look at {self.place(found)}: {words}. {reminder if re.search(pattern, line) else ''}"
        return Hint(text.strip(), names_slip=True)

    def line_only(self) -> Hint:
        """Where the mistake is known already, the words for a change that also works could contradict it."""
        edit = self.first(edit for edit in self.edits if edit.rank <= 3 and edit.kind is not Kind.TEST)
        if edit is None or edit.places > 1:
            return Hint()
        if edit.kind in (Kind.INDENT, Kind.COPY):  # these do not work by chance
            return Hint(f"{ONE_CHANGE} {self.describe([edit]).text}", names_slip=True)
        return Hint(f"One small change to the line `{self.line(edit)}` makes every case right.")

    def _rivals(self, best: Edit) -> Iterator[Edit]:
        """The edits that would explain the wrong results about as well as `best`, itself included."""
        for edit in self.edits:
            same_kind = edit.kind is best.kind and best.kind in TWO_SIDED
            same_rank = edit.rank == best.rank and best.kind is not Kind.SCALE
            if (same_kind or same_rank) and (edit.places == 1 or best.places > 1):
                yield edit

    def single(self) -> Hint:
        if (best := self.first(self.edits)) is None:
            return Hint()
        # A change that has the effect of a constant factor is most simply told as that factor.
        span, overlap = self.program.span, self.program.overlap
        start, end = span(best.node)
        inside = (edit for edit in self.edits if start <= span(edit.node)[0] < span(edit.node)[1] <= end)
        if best.kind is not Kind.INDEX:  # a range twice as long also holds the step that was missing
            best = self.first(edit for edit in inside if edit.kind is Kind.SCALE) or best
        found = [] if best.kind is Kind.SCALE else [best]
        for edit in self._rivals(best):
            if not any(overlap(edit.splices, other.node) for other in found) and self.passes(edit):
                found.append(edit)
        hint = self.describe(found or [best])
        return hint._replace(text=f"{ONE_CHANGE} {hint.text}")

    def _starts(self, helps: Helps) -> Iterator[Edit]:
        for edit in itertools.takewhile(lambda edit: edit.rank <= 4, self.edits):
            with suppress(Exception, Endless):
                if self.has_time() and helps(map(self.program.changed(edit.splices), self.check.inputs)):
                    yield edit

    def double(self, helps: Helps) -> Hint:
        """Two changes may be a roundabout fix of one slip. Name them only if the first helps by itself."""
        for start in itertools.islice(self._starts(helps), MAX_STARTS):
            for edit in self.edits:
                if edit.rank <= 5 and edit.node is not start.node and self.passes(start, edit):
                    texts = (self.describe([one]).text for one in (start, edit))
                    return Hint("\n".join([TWO_CHANGES, *texts]), names_slip=True)
        common = [edit for edit in self.edits if edit.rank <= 2 and edit.places == 1]
        pairs = ((a, b) for n, b in enumerate(common) for a in common[:n] if a.node.lineno == b.node.lineno)
        for a, b in itertools.islice(pairs, MAX_PAIRS):
            if self.passes(a, b):
                words = NEUTRAL_HINTS.get(a.kind, "") if a.kind is b.kind else ""
                return Hint(f"{TWO_CHANGES} Look at {self.place([a, b])}{f': {words}' if words else ''}.")
        return Hint()

    def unused(self) -> Hint:
        if names := " or ".join(f"`{name}`" for name in self.program.unused_arguments()):
            return Hint(f"Your function never uses {names}. Does the right result depend on that?")
        return Hint()


def find_slip(check: Cases, function: Any, helps: Helps | None = None, known: bool = False) -> Hint:
    """Where one small change makes `function` pass, or else which arguments it ignores.

    With `helps`, which says whether some results are a step nearer to right, it also looks for two changes.
    If the mistake is `known` already, it names the line and no cause.
    """
    unreadable = OSError, TypeError, SyntaxError, AttributeError, ValueError
    with suppress(KeyboardInterrupt, SystemExit, *unreadable), quietly(), time_limit(SECONDS):
        search = _Search(check, function)
        if search.passes():  # then the text is not what ran, or the function keeps some state
            return Hint()
        if known:
            return search.line_only()
        hint = search.single()
        if helps and not hint.text:
            hint = search.double(helps)
        return hint if hint.text else search.unused()
    return Hint()
