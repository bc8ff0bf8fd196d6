"""The errors and warnings that the package raises on purpose."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class DsieError(ValueError):
    """The error for input that cannot be used. Its message names the cause and what to do about it.

    It is a `ValueError`, and every error that the package raises on purpose is of this class.
    """


class MissingDataWarning(UserWarning):
    """The warning that too many readings were lost to determine some estimates, which are then NaN."""


@contextmanager
def errors_at(place: object) -> Iterator[None]:
    """Put a place, such as a file and its row, before the message of any `DsieError` of the block."""
    try:
        yield
    except DsieError as error:
        raise DsieError(f"{place}: {error}") from None


def ignore_false_warnings() -> None:
    """On a Mac, Apple's Accelerate library reports overflows in matrix products that have none."""
    if sys.platform == "darwin":
        warnings.filterwarnings("ignore", ".* encountered in matmul", RuntimeWarning)


def listing(names: Iterable[object], limit: int = 15) -> str:
    """Join names for a message, and cut a long list short.

    >>> listing("abcd", limit=2)
    'a, b and 2 more'
    """
    items = [str(name) for name in names]
    rest = f" and {len(items) - limit} more" if len(items) > limit else ""
    return ", ".join(items[:limit]) + rest or "none"
