"""From a learner's results to a verdict and a hint."""

import json
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .attempt import Attempt
from .case_text import shown
from .cases import Cases
from .compare import difference, is_column
from .relations import fingerprint, parts, relation
from .repair import Hint, find_slip
from .values import decode, encode

LABELS = {"correct": "Correct", "blank": "Not attempted", "missing": "Not found"}
COLUMN = (
    "You return a column, of shape (n, 1), but the question asks for a flat array. That is accepted, but "
    "NumPy broadcasts a column and a flat array into a matrix, so it is safer to use `.ravel()`."
)


@dataclass(frozen=True)
class Verdict:
    """`status` is "correct", "wrong" or an attempt's failure. `mistake` is the listed mistake recognised.

    `case` is the smallest case that fails. Only `detail` shows its inputs and the result expected of them.
    """

    status: str
    message: str = ""
    mistake: str = ""
    detail: str = ""
    case: int = 0

    @property
    def label(self) -> str:
        """The verdict in a word or two."""
        return LABELS.get(self.status, "Not yet")


class Check(Cases):
    """The cases of a question, with the search for the hint that a wrong answer gets."""

    def search(self, attempt: Attempt) -> Hint:
        """What the learner's own code shows about its slip."""
        if attempt.function is None or self.passes(attempt):
            return Hint(attempt.hint)
        if attempt.failure or self.judge:
            return find_slip(self, attempt.function)
        if self.rtol > 0.01 or self._recognised(attempt):
            return find_slip(self, attempt.function, known=self._is_known(attempt))
        right = self._right_items(attempt.results)

        def helps(results: Iterator[Any]) -> bool:
            return isinstance(self.wanted[0], tuple) and self._right_items(map(encode, results)) > right

        return find_slip(self, attempt.function, helps, self._is_known(attempt))

    def _recognised(self, attempt: Attempt) -> str:
        """The stored hint for an omission, or for two listed mistakes, that gives these results."""
        digest = fingerprint(decode(attempt.results), self.wanted, self.tolerance) if self.slips else ""
        return self.slips.get(digest, "")

    def _is_known(self, attempt: Attempt) -> bool:
        """Whether the results are those of a listed mistake. A constant result has too many causes."""
        return bool(self.listed(attempt.results)) and not _is_constant(attempt)

    def _right_items(self, results: Iterable[Any]) -> set[int]:
        """The positions in a tuple of results that are right in every case."""
        right = set(range(len(parts(self.wanted[0], self.wanted[0]) or [])))
        for result, want in zip(results, self.wanted, strict=True):
            pairs = zip(parts(decode(result), want) or [], parts(want, want) or [], strict=False)
            right &= {n for n, (a, b) in enumerate(pairs) if not difference(a, b, self.tolerance)}
            if not right:
                break
        return right

    def diagnose(self, attempt: Attempt) -> Verdict:
        """Judge an attempt at this question."""
        if attempt.failure:
            return Verdict(attempt.failure, _lines(attempt.message, self.search(attempt).text))
        if all(result is None for result in attempt.results):
            return Verdict("wrong", "Your function returns nothing. End it with `return`, not with `print`.")
        faults = self._faults(attempt)
        if not any(faults):
            return Verdict("correct", _lines(attempt.remark, COLUMN if self._has_column(attempt) else ""))
        failing = [case for case, fault in enumerate(faults) if fault]
        case = min(failing, key=lambda case: len(json.dumps(self.inputs[case])))
        mistake, in_code = self.listed(attempt.results), self.search(attempt)
        if self.judge:
            case, hints = failing[0], [faults[failing[0]], in_code.text]
        elif mistake and not (in_code.names_slip and _is_constant(attempt)):
            hints = [mistake, in_code.text]
        else:
            results, given = decode(attempt.results), [self._given(case) for case in range(len(faults))]
            slip = in_code.text or self._recognised(attempt)
            hints = [relation(results, self.wanted, given, self.tolerance), slip or attempt.message]
        if not mistake and _is_constant(attempt):
            hints.insert(0, "Your function returns the same result whatever its arguments are.")
        if not mistake and "" in faults:
            tally = f"{faults.count('')} of {len(faults)} cases"
            hints.insert(0, f"Your function is right in {tally}, but not in case {case}.")
        message, detail = _lines(*hints, attempt.remark), ""
        if not in_code.names_slip and (self.judge or not self._is_known(attempt)):
            detail = _lines(f"In case {case}:", shown(self._given(case)), "" if self.judge else faults[case])
        return Verdict("wrong", message or "Your results differ from the right ones.", mistake, detail, case)

    def _given(self, case: int) -> dict[str, Any]:
        values = decode(self.inputs[case])
        names = self.arguments if len(self.arguments) == len(values) else []
        return {names[n] if names else f"argument {n + 1}": value for n, value in enumerate(values)}

    def _has_column(self, attempt: Attempt) -> bool:
        result = decode(attempt.results[0])
        if self.judge:
            return is_column(result)
        want = self.wanted[0]
        pairs = zip(parts(result, want) or [], parts(want, want) or [], strict=False)
        return any(is_column(a) and isinstance(b, np.ndarray) and b.ndim == 1 for a, b in pairs)

    def report(self, verdict: Verdict, link: bool = True) -> str:
        """The verdict as a learner reads it. `link` adds the lesson's section."""
        earned = self.points if verdict.status == "correct" else 0
        points = "1 point" if self.points == 1 else f"{self.points} points"
        head = f"{verdict.label}: question {self.number}, {self.name} ({earned} of {points})"
        text = _lines(verdict.message, verdict.detail)
        if link and self.lesson and verdict.status not in LABELS:
            title, address = self.lesson
            text += f'\nRead again: "{title}" in {address.split("#")[0].removeprefix("../")}'
        wrap = textwrap.TextWrapper(96, break_on_hyphens=False).wrap
        return "\n  ".join([head, *(part for line in text.splitlines() for part in wrap(line))])


def _is_constant(attempt: Attempt) -> bool:
    return len(attempt.results) > 1 and all(result == attempt.results[0] for result in attempt.results)


def _lines(*texts: str) -> str:
    return "\n".join(filter(None, texts))
