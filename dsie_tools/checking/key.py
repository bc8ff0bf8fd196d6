"""What the author of a question writes: inputs, usual mistakes, other right methods, perhaps a judge."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dsie_teach.grid.errors import DsieError

from .compare import Tolerance

Function = Callable[..., Any]
Inputs = Callable[[np.random.Generator], tuple[Any, ...]]
MOST_DRAWS = 5000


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
    edges: list[Inputs] = field(default_factory=list)
    equivalents: dict[str, str] = field(default_factory=dict)

    def edge(self, function: Function) -> Function:
        """Decorate `f(rng, usual)`, which makes a special case, perhaps from the `usual` one.

        Every check, visible or hidden, has one case from it.
        """
        self.edges.append(lambda rng: function(rng, self.inputs(rng)))
        return function

    def include(self, condition: Callable[..., Any]) -> Callable[..., Any]:
        """Give every check a case for which `condition(*arguments)` holds, by drawing until one does."""

        def draw(rng: np.random.Generator) -> tuple[Any, ...]:
            for _ in range(MOST_DRAWS):
                if condition(*(arguments := self.inputs(rng))):
                    return arguments
            raise DsieError(f"none of {MOST_DRAWS} cases meets a condition of key.include")

        self.edges.append(draw)
        return condition

    def equivalent(self, reason: str, *mutants: str) -> None:
        """Say why no case can refuse these mutants, each named "old -> new" or "old -> n..."."""
        self.equivalents.update(dict.fromkeys(mutants, reason))

    def excuse(self, mutant: str) -> str:
        """The entry of `equivalents` that names this mutant, or ""."""
        names = (
            n for n in self.equivalents if n == mutant or (n.endswith("...") and mutant.startswith(n[:-3]))
        )
        return next(names, "")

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
