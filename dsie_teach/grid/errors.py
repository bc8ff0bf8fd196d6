"""The errors and warnings that the package raises on purpose."""

import math
from collections.abc import Collection, Iterable


class DsieError(ValueError):
    """Input that cannot be used. The message names the cause and what to do about it."""


class MissingDataWarning(UserWarning):
    """Lost readings left some estimates undetermined, so they are NaN."""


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


def listing(names: Iterable[object], most: int = 15) -> str:
    """Join names for a message, and cut a long list short.

    >>> listing("abcd", most=2)
    'a, b and 2 more'
    """
    items = [str(name) for name in names]
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest or "none"


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Raise an error unless `value` is one of the choices."""
    if not isinstance(value, str) or value not in choices:
        raise DsieError(f"Unknown {name} {value!r}. Choose from {listing(choices)}.")
