"""From a learner's results to a verdict and a hint."""

import inspect
import textwrap
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

import dsie_teach

from .attempt import Attempt
from .compare import Tolerance, difference
from .values import decode

LABELS = {"correct": "Correct", "blank": "Not attempted", "missing": "Not found"}


@dataclass(frozen=True)
class Verdict:
    """`status` is "correct", "wrong" or an attempt's failure. `mistake` is the usual mistake recognised."""

    status: str
    message: str = ""
    mistake: str = ""

    @property
    def label(self) -> str:
        """The verdict in a word or two."""
        return LABELS.get(self.status, "Not yet")


@dataclass(frozen=True)
class Check:
    """All that is needed to judge one function, and no code that answers the question.

    `inputs` and `expected` hold one encoded value for each case, and `mistakes` maps a hint to the results
    that earn it. A question with many right answers has the source of a `judge` in their place.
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

    def differences(self, results: list[Any], wanted: list[Any]) -> list[str]:
        """For each case, how a result differs from the one wanted, or ""."""
        tolerance = Tolerance(self.rtol, self.atol)
        return [difference(decode(a), decode(b), tolerance) for a, b in zip(results, wanted, strict=True)]

    def diagnose(self, attempt: Attempt) -> Verdict:
        """Judge an attempt at this question."""
        if attempt.failure:
            return Verdict(attempt.failure, attempt.message)
        if all(result is None for result in attempt.results):
            return Verdict(
                "wrong", "Your function returns nothing. End it with `return`; `print` only shows."
            )
        faults = (
            self._judged(attempt.results) if self.judge else self.differences(attempt.results, self.expected)
        )
        if not any(faults):
            return Verdict("correct")
        case, fault = next((case, fault) for case, fault in enumerate(faults) if fault)
        for hint, results in self.mistakes.items():
            if hint in fault if self.judge else not any(self.differences(attempt.results, results)):
                return Verdict("wrong", fault if self.judge else hint, mistake=hint)
        if len(attempt.results) > 1 and all(result == attempt.results[0] for result in attempt.results):
            fault += " Your function returns the same whatever its arguments are."
        tally = f"Right in {faults.count('')} of {len(faults)} cases, but not in case {case}. "
        return Verdict("wrong", f"{tally * ('' in faults)}{fault}\n{attempt.message}".strip())

    def _judged(self, results: list[Any]) -> list[str]:
        namespace: dict[str, Any] = {"np": np, "dt": dsie_teach}
        exec(self.judge, namespace)
        judge = namespace["judge"]
        faults = []
        for case, (result, arguments) in enumerate(zip(results, self.inputs, strict=True)):
            best = {"expected": decode(self.expected[case])} if wants_expected(judge) else {}
            try:
                with warnings.catch_warnings(action="ignore"):
                    faults.append(judge(decode(result), *decode(arguments), **best) or "")
            except Exception as error:
                faults.append(f"Your result is not of the kind that the question asks for ({error}).")
        return faults

    def report(self, verdict: Verdict) -> str:
        """The verdict as a learner reads it, in a notebook or a terminal."""
        earned = self.points if verdict.status == "correct" else 0
        points = f"{self.points} point" + "s" * (self.points != 1)
        head = f"{verdict.label}: question {self.number}, {self.name} ({earned} of {points})"
        lines = [part for line in verdict.message.splitlines() for part in textwrap.wrap(line, 96)]
        return "\n  ".join([head, *lines])


def wants_expected(judge: Any) -> bool:
    """Whether a judge asks for the worked answer's result, to compare a cost with."""
    return "expected" in inspect.signature(judge).parameters
