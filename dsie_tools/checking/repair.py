"""Find the slip in a learner's own code, by trying small changes to it on the visible cases.

A hint from here is true of that code, however it is laid out, since the change has been seen to work.
"""

import ast
import itertools
import re
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from .attempt import time_limit
from .cases import Cases
from .edits import Edit, edits
from .program import Endless, Program, quietly
from .values import encode

SECONDS = 12.0  # on the clock, which also stops a change that never returns
WORK_SECONDS = 5.0  # of the processor, so that a busy machine finds as much
WORK_CLOCK = getattr(time, "thread_time", time.monotonic)  # a browser has only the second
MOST_PAIRS = 4000
MOST_STARTS = 8
TWO_SIDED = re.compile("conjugate|transpos")  # one too many here, or one too few there
COMPARES = re.compile("[<>]|==|close")
Promising = Callable[[Iterator[Any]], bool]


def _line(program: Program, edit: Edit) -> str:
    return program.lines[edit.node.lineno - 1].split("  #")[0].strip()


def _pointer(program: Program, edit: Edit) -> str:
    line = _line(program, edit)
    part = ast.unparse(edit.node)
    narrower = (
        isinstance(edit.node, ast.expr)
        and len(part) < min(60, len(line) - 10)
        and part.replace(" ", "") in line.replace(" ", "")
    )
    where = f"`{part}` in the line `{line}`" if narrower else f"the line `{line}`"
    words = edit.mends if re.search("sigma|var|std", line) else edit.mends.split(", as when a ")[0]
    if "conj" in line and ".T" not in part:
        words = words.replace("conjugate is missing", "conjugate is missing, or another one reaches too far")
    words = words if ".T" in line else words.split(" (`.T`")[0]
    return f"{where}{', and wherever you do the same' * (edit.places > 1)}: {words}."


def _both(program: Program, first: Edit, second: Edit) -> str:
    """Two changes to one line may be a roundabout way to mend one slip, and then their own words mislead."""
    line, pair = _line(program, first), (first, second)
    if first.node.lineno == second.node.lineno:
        if all("conjugate" in edit.mends for edit in pair):
            return f"the line `{line}`, and check which of its factors need a complex conjugate."
        if any("transpos" in edit.mends and line.startswith(f"{ast.unparse(edit.node)}[") for edit in pair):
            return f"the line `{line}`: is that the entry to set, and is that its value?"
    return " Then look at ".join(_pointer(program, edit) for edit in pair)


class _Search:
    def __init__(self, check: Cases, function: Any) -> None:
        self.check, self.program = check, Program(function, check.inputs, helpers=True)
        self.edits = [edit for edit in edits(self.program) if edit.mends]
        if check.rtol > 0.01:  # so wide a tolerance is met by chance, by a change of scale
            self.edits = [edit for edit in self.edits if edit.rank <= 1 and "multiplied" not in edit.mends]
        if check.judge:  # many designs pass, and one that does so by chance has not been mended
            chance = "by a factor|1 - p|reciprocal|reverse order|reversed$"
            chance += "" if check.expected else "|square|is missing$"
            self.edits = [edit for edit in self.edits if not re.search(chance, edit.mends)]
        elif isinstance(check.wanted[0], set):  # far from a comparison, a lost angle works by chance
            self.edits = [
                edit
                for edit in self.edits
                if not re.search(r"abs\(\)|only its real", edit.mends)
                or COMPARES.search(_line(self.program, edit))
            ]
        self.continuous = not check.judge and not isinstance(check.wanted[0], int | set)
        self.deadline = WORK_CLOCK() + WORK_SECONDS
        self.order = list(range(len(check.inputs)))

    def passes(self, *changes: Edit) -> bool:
        """A case that refuses a change moves to the front, as the likeliest to refuse the next."""
        if WORK_CLOCK() > self.deadline:
            raise TimeoutError
        with suppress(SyntaxError):
            splices = [splice for edit in changes for splice in edit.splices]
            call = self.program.changed(splices, max((edit.patience for edit in changes), default=1))
            for case in self.order:
                if not self.check.accepts(call, case):
                    self.order.insert(0, self.order.pop(self.order.index(case)))
                    return False
            return True
        return False

    def place(self) -> str:
        """Only the line. Where the cause is known, words for a change that works by chance would mislead."""
        likely = (edit for edit in self.edits if edit.rank <= 3 and not edit.mends.startswith("a test is"))
        edit = next(filter(self.passes, likely), None)
        if edit is None or edit.places > 1:
            return ""
        if isinstance(edit.node, ast.Return | ast.Assign):  # an indent or a copy does not work by chance
            return f"One small change makes every case right. Look at {_pointer(self.program, edit)}"
        return f"One small change to the line `{_line(self.program, edit)}` makes every case right."

    def single(self) -> Iterator[str]:
        """Each hint is fuller than the one before, so that the search can be stopped at any time."""
        found: list[Edit] = []
        for edit in self.edits:
            if found and edit.rank > found[0].rank + 1:
                return
            if all(self._rivals(edit, other) for other in found) and self.passes(edit):
                found.append(edit)
                pointers = " Or look at ".join(_pointer(self.program, one) for one in found)
                yield f"One small change makes every case right. Look at {pointers}"
                if len(found) == 2 or not (
                    TWO_SIDED.search(edit.mends) or (self.continuous and edit.rank > 1)
                ):
                    return

    def _rivals(self, edit: Edit, first: Edit) -> bool:
        """Whether a change is another explanation, in another place, and about as likely as the first."""
        (a, b), (c, d) = self.program.span(edit.node), self.program.span(first.node)
        if edit.mends[:18] == first.mends[:18] or (a < d and c < b):
            return False
        return edit.rank == first.rank or all(TWO_SIDED.search(one.mends) for one in (edit, first))

    def near_mistake(self) -> str:
        """A listed mistake may hide behind a slip of the hand, or behind another way to write it."""
        for edit in itertools.takewhile(lambda edit: edit.rank <= 1, self.edits):
            with suppress(Exception, Endless):
                call = self.program.changed(edit.splices)
                if mistake := self.check.listed([encode(call(case)) for case in self.check.inputs]):
                    return (
                        f"With one small change to the line `{_line(self.program, edit)}`, your numbers are "
                        f"exactly those of a known mistake. Its hint may fit your code too:\n{mistake}"
                    )
        return ""

    def _pairs(self, promising: Promising) -> Iterator[tuple[Edit, Edit]]:
        """First the pairs that start with a change which seems to help, then those of the commonest slips."""
        starts = 0
        for edit in itertools.takewhile(lambda edit: edit.rank <= 4, self.edits):
            helps = False
            with suppress(Exception, Endless):
                call = self.program.changed(edit.splices)
                helps = promising(call(case) for case in self.check.inputs)
            if helps:
                yield from ((edit, second) for second in self.edits if second.rank <= 5)
                if (starts := starts + 1) == MOST_STARTS:
                    break
        common = [edit for edit in self.edits if edit.rank <= 2]
        yield from itertools.islice(((a, b) for n, b in enumerate(common) for a in common[:n]), MOST_PAIRS)

    def double(self, promising: Promising) -> str:
        for pair in self._pairs(promising):
            if self.passes(*pair):
                return f"Two small changes make every case right. Look at {_both(self.program, *pair)}"
        return ""


def find_slip(check: Cases, function: Any, promising: Promising | None = None, known: bool = False) -> str:
    """Where one small change makes `function` pass, or "".

    With `promising`, which says whether results look one slip from right, it goes on to look for two.
    If the mistake is `known` already, it names the line and no cause.
    """
    hint = ""
    unreadable = OSError, TypeError, SyntaxError, AttributeError, ValueError
    with suppress(KeyboardInterrupt, SystemExit, TimeoutError, *unreadable), quietly(), time_limit(SECONDS):
        search = _Search(check, function)
        if search.passes():  # then the text is not what ran, or the function keeps some state
            return ""
        if known:
            return search.place()
        for hint in search.single():  # noqa: B007
            pass
        if promising and not hint:
            hint = search.near_mistake() if search.continuous and check.rtol <= 0.01 else ""
            hint = search.double(promising) or hint
    return hint
