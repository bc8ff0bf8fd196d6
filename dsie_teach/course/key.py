"""What the author of a question writes: inputs, usual mistakes, other right methods, perhaps a judge."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .compare import Tolerance

Function = Callable[..., Any]
Inputs = Callable[[np.random.Generator], tuple[Any, ...]]


@dataclass(frozen=True)
class Key:
    """The answer key of one question. Made by `answer_key`."""

    answer: Function
    inputs: Inputs
    tolerance: Tolerance
    cases: int
    mistakes: dict[str, Function] = field(default_factory=dict)
    alternatives: list[Function] = field(default_factory=list)
    judges: list[Function] = field(default_factory=list)

    def mistake(self, hint: str) -> Callable[[Function], Function]:
        """Decorate a wrong implementation. A learner whose results equal its results gets `hint`.

        With a judge, `hint` is a phrase from what the judge says about this mistake.
        """
        return lambda function: self.mistakes.setdefault(hint, function)

    def alternative(self, function: Function) -> Function:
        """Decorate another right method, which must pass."""
        self.alternatives.append(function)
        return function

    def judge(self, function: Function) -> Function:
        """Decorate `f(result, *arguments)`, which returns a hint, or None for any valid result.

        Learners get its source, and it sees no names but `np` and `dt`. If it has a last parameter
        `expected`, that is the worked answer's result.
        """
        self.judges.append(function)
        return function


def answer_key(
    answer: Function, *, rtol: float = Tolerance.rtol, atol: float = Tolerance.atol, cases: int = 3
) -> Callable[[Inputs], Key]:
    """Decorate `f(rng)`, which draws one tuple of arguments for the worked `answer`.

    A learner's check tries at least `cases` of them, and grading twice as many fresh ones.
    """
    return lambda inputs: Key(answer, inputs, Tolerance(rtol, atol), cases)
