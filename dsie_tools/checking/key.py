"""What the author of a question writes: inputs, usual mistakes, other right methods, perhaps a judge."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dsie_teach.grid.errors import DsieError

from .compare import Tolerance

Function = Callable[..., Any]
Inputs = Callable[[np.random.Generator], tuple[Any, ...]]
MAX_DRAWS = 5000


@dataclass(frozen=True)
class Key:
    """The answer key of one question. Made by `answer_key`, and filled in by its methods.

    Attributes
    ----------
    answer : callable
        The worked answer.
    inputs : callable
        Draws the arguments of one case from a random generator.
    tolerance : Tolerance
        How near a result must be to the worked answer's.
    cases : int
        The smallest number of drawn cases in a learner's check.
    mistakes : dict of str to callable
        The listed wrong answers, by their hints.
    alternatives, judges, edges : list of callable
        The other right methods, the judge if there is one, and the sources of special cases.
    equivalents : dict of str to str
        For each mutant that no case can refuse, the reason why.
    """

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
        """Add one special case to every check, visible or hidden.

        Parameters
        ----------
        function : callable
            `function(rng, usual)` returns the arguments of the case. It may build them from `usual`,
            the arguments of an ordinary case.

        Returns
        -------
        callable
            The same function, so that this works as a decorator.
        """
        self.edges.append(lambda rng: function(rng, self.inputs(rng)))
        return function

    def include(self, condition: Callable[..., Any]) -> Callable[..., Any]:
        """Give every check a case that meets a condition, by drawing cases until one does.

        Parameters
        ----------
        condition : callable
            Takes the question's arguments, and returns True for a suitable case.

        Returns
        -------
        callable
            The same function, so that this works as a decorator.
        """

        def draw(rng: np.random.Generator) -> tuple[Any, ...]:
            for _ in range(MAX_DRAWS):
                if condition(*(arguments := self.inputs(rng))):
                    return arguments
            raise DsieError(f"none of {MAX_DRAWS} cases meets a condition of key.include")

        self.edges.append(draw)
        return condition

    def equivalent(self, reason: str, *mutants: str) -> None:
        """Declare that some mutants of the worked answer are right too, so that no case can refuse them.

        Parameters
        ----------
        reason : str
            Why they give the same results.
        *mutants : str
            Their names, "old -> new". A name that ends in "..." stands for all that start that way.
        """
        self.equivalents.update(dict.fromkeys(mutants, reason))

    def excuse(self, mutant: str) -> str:
        """Find the entry of `equivalents` that covers a mutant.

        Parameters
        ----------
        mutant : str
            Its name, "old -> new".

        Returns
        -------
        str
            The entry, or "" if there is none.
        """
        names = (
            n for n in self.equivalents if n == mutant or (n.endswith("...") and mutant.startswith(n[:-3]))
        )
        return next(names, "")

    def mistake(self, hint: str) -> Callable[[Function], Function]:
        """List a wrong answer. A learner whose results equal its results gets the hint.

        Parameters
        ----------
        hint : str
            What the learner reads. With a judge, it is a phrase from what the judge says about this mistake.

        Returns
        -------
        callable
            A decorator for the wrong function, which takes the same arguments as the worked answer.
        """
        return lambda function: self.mistakes.setdefault(hint, function)

    def alternative(self, function: Function) -> Function:
        """List another right method, which every check must accept.

        Parameters
        ----------
        function : callable
            Takes the same arguments as the worked answer.

        Returns
        -------
        callable
            The same function, so that this works as a decorator.
        """
        self.alternatives.append(function)
        return function

    def judge(self, function: Function) -> Function:
        """Judge results by a property, for a question that has many right answers.

        Parameters
        ----------
        function : callable
            `function(result, *arguments)` returns a hint, or None for any valid result. Learners get its
            source, and it sees no names but `np` and `dt`. If it has a last parameter `expected`, that
            receives the worked answer's result.

        Returns
        -------
        callable
            The same function, so that this works as a decorator.
        """
        self.judges.append(function)
        return function


def answer_key(
    answer: Function, *, rtol: float = Tolerance.rtol, atol: float = Tolerance.atol, cases: int = 3
) -> Callable[[Inputs], Key]:
    """Start the answer key of a question. This is for the authors of exercise sets.

    Parameters
    ----------
    answer : callable
        The worked answer.
    rtol, atol : float
        A result passes if no entry is off by more than `atol + rtol * max(abs(expected))`.
    cases : int
        A learner's check tries at least this many cases, and grading twice as many fresh ones.

    Returns
    -------
    callable
        A decorator for `f(rng)`, which draws one tuple of arguments. It turns `f` into a `Key`.
    """
    return lambda inputs: Key(answer, inputs, Tolerance(rtol, atol), cases)
