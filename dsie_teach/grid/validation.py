"""Checks of one argument: a number, a count, or one of a few words."""

import math
import numbers
import re
from collections.abc import Callable, Collection

from .errors import DsieError, listing


def number(name: str, value: object) -> float:
    """Return `value` as a float, or raise an error if it is not a finite real number."""
    try:
        result = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        result = math.nan
    if not math.isfinite(result):
        raise DsieError(f"{name} must be a finite number, but is {value!r}.")
    return result


def positive(name: str, value: object) -> float:
    """Return `value` as a float, or raise an error if it is not above zero."""
    result = number(name, value)
    if result <= 0:
        raise DsieError(f"{name} must be positive, but is {result:g}.")
    return result


def not_negative(name: str, value: object) -> float:
    """Return `value` as a float, or raise an error if it is below zero."""
    result = number(name, value)
    if result < 0:
        raise DsieError(f"{name} cannot be negative, but is {result:g}.")
    return result


def whole_number(name: str, value: object, minimum: int = 0) -> int:
    """Return `value` as an integer, or raise an error if it is not one, or is below `minimum`."""
    result = number(name, value)
    if not result.is_integer() or result < minimum:
        raise DsieError(f"{name} must be a whole number, {minimum} or more, but is {result:g}.")
    return int(value) if isinstance(value, numbers.Integral) else int(result)  # a float would round a seed


def check_choice(name: str, value: object, choices: Collection[str], optional: bool = False) -> None:
    """Raise an error unless `value` is one of the choices, or is None and `optional`."""
    if not (optional and value is None or isinstance(value, str) and value in choices):
        shown = (choice if re.search(r"\w", choice) else repr(choice) for choice in choices)
        raise DsieError(f"Unknown {name} {value!r}. Choose from {listing(shown, 30)}.")


def check_fields(item: object, whose: str = "", **checks: Callable[[str, object], object]) -> None:
    """Replace each named field of a frozen dataclass by what its check returns. Messages name `whose`."""
    for name, check in checks.items():
        vars(item)[name] = check(f"{name} of {whose}" if whose else name, getattr(item, name))
