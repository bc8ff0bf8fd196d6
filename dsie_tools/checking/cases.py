"""The cases of one question, and whether a learner's results are right in them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from .attempt import Attempt
from .compare import Tolerance, difference
from .judging import judged
from .program import Endless
from .values import decode, encode


@dataclass(frozen=True)
class Cases:
    """All that is needed to judge one function, and no code that answers the question.

    `inputs` and `expected` hold one encoded value for each case, and `mistakes` maps a hint to the results
    that earn it. A question with many right answers has the source of a `judge` in their place. `slips` maps
    the fingerprint of some other wrong results to their hint. `lesson` is a section's title and address.
    """

    name: str
    number: int
    points: int
    inputs: list[Any]
    expected: list[Any]
    mistakes: dict[str, list[Any]]
    rtol: float
    atol: float
    judge: str = ""
    arguments: list[str] = field(default_factory=list)
    lesson: list[str] = field(default_factory=list)
    slips: dict[str, str] = field(default_factory=dict)

    @property
    def tolerance(self) -> Tolerance:
        """How near a result must be."""
        return Tolerance(self.rtol, self.atol)

    @cached_property
    def wanted(self) -> list[Any]:
        """The expected results, decoded."""
        return decode(self.expected)

    def differences(self, results: list[Any], wanted: list[Any]) -> list[str]:
        """For each case, how a result differs from the one wanted, or ""."""
        return [
            difference(decode(a), decode(b), self.tolerance) for a, b in zip(results, wanted, strict=True)
        ]

    def fault(self, result: Any, case: int) -> str:
        """What is wrong with one case's encoded result, or ""."""
        if self.judge:
            return judged(self.judge, result, self.inputs[case], self.expected[case : case + 1])
        return difference(decode(result), self.wanted[case], self.tolerance)

    def accepts(self, call: Callable[[Any], Any], case: int) -> bool:
        """Whether a function of the encoded arguments gets one case right."""
        try:
            return not self.fault(encode(call(self.inputs[case])), case)
        except (Exception, Endless):
            return False

    def _faults(self, attempt: Attempt) -> list[str]:
        cases = zip(attempt.results, range(len(self.inputs)), strict=True)
        return [self.fault(result, case) for result, case in cases]

    def passes(self, attempt: Attempt) -> bool:
        """Whether an attempt earns the points. It is quicker than `diagnose`."""
        return not attempt.failure and not any(self._faults(attempt))

    def listed(self, results: list[Any]) -> str:
        """The hint of the listed mistake that gives these encoded results, or ""."""
        if self.judge:
            first = next(filter(None, self._faults(Attempt(results))), "")
            return next((hint for hint in self.mistakes if hint in first), "")
        for hint, theirs in self.mistakes.items():
            pairs = zip(results, theirs, strict=True)
            if not any(difference(decode(a), decode(b), self.tolerance) for a, b in pairs):
                return hint
        return ""
