"""What a question of the bank is made of: drawn numbers, a text, an answer and the usual slips."""

import math
import random
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, TypeVar

T = TypeVar("T")

MIN_TOLERANCE = 0.005  # what rounding to three figures can cost
MAX_TOLERANCE = 0.25
MIN_MARGIN = Decimal("0.0005")  # Canvas keeps four decimals
MAX_CHOICES = 8


class Redraw(Exception):
    """These numbers make a poor question. The message says why."""


class Draw:
    """The source of a question's numbers.

    It uses only `random.Random.random`, the one stream that Python promises to keep in every version.

    Parameters
    ----------
    seed : str
        The same seed gives the same numbers.
    """

    def __init__(self, seed: str) -> None:
        self._random = random.Random(seed).random

    def number(self, low: float, high: float) -> Any:
        """Draw a number with as many decimals as its limits. Its last digit is never 0.

        Parameters
        ----------
        low, high : int or float
            The limits, which can both be drawn.

        Returns
        -------
        int or float
            A number that prints exactly. It is an int if the limits have no decimals.

        Examples
        --------
        >>> Draw("a").number(0.11, 0.49), Draw("a").number(11, 49)
        (0.21, 21)
        """
        if not low < high:
            raise ValueError(f"draw.number needs the lower limit first, and got {low} and {high}")
        decimals = max(len(f"{Decimal(str(limit)):f}".partition(".")[2]) for limit in (low, high))
        first, last = round(low * 10**decimals), round(high * 10**decimals)
        while (digits := first + int(self._random() * (last - first + 1))) % 10 == 0:
            pass
        return digits / 10**decimals if decimals else digits

    def shuffled(self, items: Iterable[T]) -> list[T]:
        """Put things in a drawn order.

        Parameters
        ----------
        items : iterable
            A list, a range or the like. Not a set, whose order changes from run to run.

        Returns
        -------
        list
            The same items.
        """
        return sorted(items, key=lambda _: self._random())

    def pick(self, items: Iterable[T]) -> T:
        """Draw one of several things.

        Parameters
        ----------
        items : iterable
            As for `shuffled`.

        Returns
        -------
        object
            One of the items.
        """
        return self.shuffled(items)[0]

    def require(self, condition: object) -> None:
        """Start the question again with other numbers, unless a condition holds.

        Parameters
        ----------
        condition : bool
            True if the numbers drawn so far will do.
        """
        if not condition:
            raise Redraw("a condition of draw.require does not hold")


def figures(value: float, count: int) -> Decimal:
    """A number with so many significant figures. Its last bits, which differ between machines, play no part.

    >>> print(figures(2.5, 3), figures(-0.012349, 3))
    2.50 -0.0123
    """
    return Decimal(f"{Decimal(f'{float(value):.11e}'):.{count - 1}e}")


@dataclass(frozen=True)
class Question:
    """One variant of a question: a sum if its answer is a number, and a multiple choice if that is a text.

    Parameters
    ----------
    text : str
        What the student reads, in Markdown with TeX between dollar signs. HTML shows as typed.
    answer : float, int or str
        The result, or the right choice. An int must be met exactly.
    steps : str
        The worked steps, for the key.
    slips : dict
        For each usual slip, its description and the result or the wrong choice that it leads to.
    unit : str
        The unit of a sum's answer.
    tolerance : float
        The share of a float answer by which a student's may differ.
    points, minutes : int
        What the question is worth, and about how long it takes.
    """

    text: str
    answer: Any
    steps: str
    slips: Mapping[str, Any] = field(default_factory=dict)
    unit: str = ""
    tolerance: float = 0.02
    points: int = 2
    minutes: int = 3

    def __post_init__(self) -> None:
        if not isinstance(self.slips, Mapping):
            raise ValueError("the slips must be a dict, from each slip's description to its result")
        results = [self.answer, *self.slips.values()]
        texts = [self.text, self.steps, self.unit, *self.slips, *(results if self.is_choice else [])]
        if not all(isinstance(text, str) for text in texts) or not self.text.strip():
            raise ValueError("the text, the steps, the unit and every choice must be strings")
        if re.search(r"[\x00-\x09\x0b-\x1f]", "".join(texts)):
            raise ValueError('a text holds a tab or a control character. Write TeX in a raw string, rf"..."')
        if self.is_choice and not 2 <= len(results) <= MAX_CHOICES:
            raise ValueError(f"a multiple choice needs 1 to {MAX_CHOICES - 1} slips, for its wrong choices")
        if not (self.is_choice or all(isinstance(x, Real) and math.isfinite(x) for x in results)):
            raise ValueError(f"the answer and each slip must be one finite real number, and are {results}")
        if not MIN_TOLERANCE <= self.tolerance <= MAX_TOLERANCE:
            raise ValueError(f"the tolerance is a share of the answer, {MIN_TOLERANCE} to {MAX_TOLERANCE}")
        if not all(isinstance(count, int) and count > 0 for count in (self.points, self.minutes)):
            raise ValueError("points and minutes must be whole numbers above zero")

    @property
    def is_choice(self) -> bool:
        """Whether this is a multiple choice."""
        return isinstance(self.answer, str)

    @property
    def accepted(self) -> tuple[Decimal, Decimal]:
        """A sum's answer as the key prints it, and the margin on either side of that."""
        if isinstance(self.answer, Integral):
            return Decimal(int(self.answer)), Decimal(0)
        answer, margin = figures(self.answer, 4), figures(self.tolerance * abs(self.answer), 2)
        return _for_canvas(answer), _for_canvas(margin)

    def is_near(self, result: Any) -> bool:
        """Whether a result, once it is rounded, might pass for the answer."""
        if self.is_choice:
            return str(result).split() == self.answer.split()
        answer, margin = self.accepted
        return abs(figures(result, 9) - answer) <= 2 * margin

    def check_draw(self) -> None:
        """Ask for other numbers if these would mark a slip as right, or offer one choice twice."""
        if not self.is_choice and not isinstance(self.answer, Integral) and self.accepted[1] < MIN_MARGIN:
            raise Redraw("the answer is too small for Canvas's four decimals. Ask for it in a smaller unit")
        for slip, result in self.slips.items():
            if self.is_near(result):
                raise Redraw(f"the slip {slip!r} gives the right answer, or nearly")
        if self.is_choice and len({tuple(c.split()) for c in self.slips.values()}) < len(self.slips):
            raise Redraw("two slips lead to the same choice")


def _for_canvas(number: Decimal) -> Decimal:
    """The number with at most four decimals."""
    return round(number, 4) if int(number.as_tuple().exponent) < -4 else number


def other_choices(answer: str, choices: Mapping[str, str]) -> dict[str, str]:
    """Make the slips of a question whose choices stay the same, while the numbers decide which is right.

    Parameters
    ----------
    answer : str
        The right choice.
    choices : dict
        Every choice, with what a student has overlooked who picks it when it is wrong.

    Returns
    -------
    dict
        The `slips` of a `Question`.
    """
    if answer not in choices or len(set(choices.values())) < len(choices):
        raise ValueError("other_choices needs the answer among the choices, and a different slip for each")
    return {slip: choice for choice, slip in choices.items() if choice != answer}
