"""From a learner's results to a verdict and a hint."""

import json
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .attempt import Attempt
from .case_text import shown
from .cases import Cases
from .compare import difference, is_column
from .relations import fingerprint, parts, relation
from .repair import find_slip
from .values import decode, encode

LABELS = {"correct": "Correct", "blank": "Not attempted", "missing": "Not found"}
COLUMN = (
    "You return a column, of shape (n, 1), where a flat array was asked for. That counts, but beside a flat "
    "array a column spreads into a matrix. `.ravel()` flattens it."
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

    def _mutant(self, results: list[Any]) -> str:
        return (
            self.slips.get(fingerprint(decode(results), self.wanted, self.tolerance), "")
            if self.slips
            else ""
        )

    def search(self, attempt: Attempt) -> str:
        """Where the slip is in the learner's own code, if small changes to it can show that."""
        if attempt.function is None or self.passes(attempt):
            return attempt.hint
        if not attempt.failure and (
            self.judge or self._mutant(attempt.results) or self.listed(attempt.results)
        ):
            return find_slip(
                self, attempt.function, known=not self.judge and bool(self.listed(attempt.results))
            )
        return find_slip(self, attempt.function, lambda results: self._promising(results, attempt))

    def _promising(self, results: Iterator[Any], before: Attempt) -> bool:
        """Whether a change ends an exception, leads to a known slip, or makes one more item right."""
        if before.failure:
            return bool(list(results))
        if self.judge or self.rtol > 0.01:
            return False
        now = encode(list(results))
        return bool(self._mutant(now) or self.listed(now)) or self._right_items(now) > self._right_items(
            before.results
        )

    def _right_items(self, results: list[Any]) -> int:
        want = self.wanted[0]
        pairs = zip(parts(decode(results[0]), want) or [], parts(want, want) or [], strict=False)
        return sum(not difference(a, b, self.tolerance) for a, b in pairs)

    def diagnose(self, attempt: Attempt) -> Verdict:
        """Judge an attempt at this question."""
        if attempt.failure:
            return Verdict(attempt.failure, _lines(attempt.message, self.search(attempt)))
        if all(result is None for result in attempt.results):
            return Verdict(
                "wrong", "Your function returns nothing. End it with `return`; `print` only shows."
            )
        faults = self._faults(attempt)
        if not any(faults):
            return Verdict("correct", _lines(attempt.remark, COLUMN * self._has_column(attempt)))
        failing = [case for case, fault in enumerate(faults) if fault]
        mistake, in_code = self.listed(attempt.results), self.search(attempt)
        if self.judge:
            case, symptom = failing[0], ""
            causes = [faults[case], in_code]
        else:
            case = min(failing, key=lambda case: len(json.dumps(self.inputs[case])))
            given = [self._given(case) for case in range(len(faults))]
            symptom = "" if mistake else relation(decode(attempt.results), self.wanted, given, self.tolerance)
            causes = [mistake, in_code or ("" if mistake else self._mutant(attempt.results))]
        if not mistake and len(faults) > 1 and all(one == attempt.results[0] for one in attempt.results):
            symptom += " Your function returns the same whatever its arguments are."
        tally = f"Right in {faults.count('')} of {len(faults)} cases, but not in case {case}." * (
            "" in faults and not mistake
        )
        message = _lines(
            tally, symptom.strip(), *causes, attempt.remark, "" if any(causes) else attempt.message
        )
        detail = ""
        if not (in_code or (any(causes) and not self.judge)):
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
        pairs = zip(
            parts(result, self.wanted[0]) or [], parts(self.wanted[0], self.wanted[0]) or [], strict=False
        )
        return any(is_column(a) and isinstance(b, np.ndarray) and b.ndim == 1 for a, b in pairs)

    def report(self, verdict: Verdict, link: bool = True) -> str:
        """The verdict as a learner reads it. `link` adds the lesson's section."""
        earned = self.points if verdict.status == "correct" else 0
        points = f"{self.points} point" + "s" * (self.points != 1)
        head = f"{verdict.label}: question {self.number}, {self.name} ({earned} of {points})"
        text = _lines(verdict.message, verdict.detail)
        if link and self.lesson and verdict.status not in LABELS:
            title, address = self.lesson
            text += f'\nRead again: "{title}" in {address.split("#")[0].removeprefix("../")}'
        wrap = textwrap.TextWrapper(96, break_on_hyphens=False).wrap
        return "\n  ".join([head, *(part for line in text.splitlines() for part in wrap(line))])


def _lines(*texts: str) -> str:
    return "\n".join(filter(None, texts))
