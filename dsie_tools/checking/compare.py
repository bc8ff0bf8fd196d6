"""Whether a result is the expected one, and if not, how it differs, in words for a learner."""

import dataclasses
from collections.abc import Iterable
from typing import Any

import numpy as np

from dsie_teach.grid.errors import listing


@dataclasses.dataclass(frozen=True)
class Tolerance:
    """Two arrays agree if no entry differs by more than atol + rtol * (the largest expected magnitude)."""

    rtol: float = 1e-6
    atol: float = 1e-14

    def agree(self, got: np.ndarray, want: np.ndarray) -> np.ndarray:
        """Entry by entry. NaN agrees with NaN."""
        scale = np.abs(want[np.isfinite(want)]).max(initial=0.0)
        with np.errstate(all="ignore"):
            near = abs(got - want) <= self.atol + self.rtol * scale
        return near | (got == want) | (np.isnan(got) & np.isnan(want))


def difference(got: Any, want: Any, tolerance: Tolerance, what: str = "Your result") -> str:
    """How `got` differs from `want`, or "" if it does not. A list may stand for an array, a tuple or a set.

    >>> difference([1.0, 2.0], np.array([1, 2]), Tolerance())
    ''
    >>> difference((1, -2), (1, 2), Tolerance())
    'Item 2 of your result is -2, but should be 2.'
    """
    within = what[0].lower() + what[1:]
    if dataclasses.is_dataclass(want):
        if type(got) is not type(want):
            return f"{what} should be a {type(want).__name__}, but is {kind_of(got)}."
        got, want = ({f.name: getattr(x, f.name) for f in dataclasses.fields(want)} for x in (got, want))
    if want is None or isinstance(want, str):
        same = got is None if want is None else isinstance(got, str | int) and str(got) == want
        return "" if same else f"{what} is {_short(got)}, but should be {want!r}."
    if isinstance(want, dict):
        if not isinstance(got, dict):
            return f"{what} should be a dict, but is {kind_of(got)}."
        got, want = ({str(key): item for key, item in x.items()} for x in (got, want))
        if set(got) != set(want):
            return f"{what} has the keys {listing(got)}, but should have {listing(want)}."
        return _first(difference(got[k], want[k], tolerance, f"Entry {k!r} of {within}") for k in want)
    if isinstance(want, set):
        return _set_difference(got, want, what)
    if not isinstance(want, tuple) and (array := numbers(want)) is not None:
        with np.errstate(all="ignore"):
            return _array_difference(got, array, tolerance, what)
    if not is_sequence(got) or len(got) != len(want):
        return f"{what} should have {len(want)} items, but is {kind_of(got)}."
    pairs = enumerate(zip(got, want, strict=True), start=1)
    return _first(difference(a, b, tolerance, f"Item {n} of {within}") for n, (a, b) in pairs)


def _first(messages: Iterable[str]) -> str:
    return next(filter(None, messages), "")


def is_sequence(value: Any) -> bool:
    """Whether a value has a length and an order."""
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _short(value: Any) -> str:
    return text if len(text := repr(value)) <= 60 else kind_of(value)


def kind_of(value: Any) -> str:
    """A value's type and shape, in words."""
    if isinstance(value, np.ndarray) and value.ndim:
        return f"an array of shape {value.shape}"
    if isinstance(value, list | tuple | set | dict):
        return f"a {type(value).__name__} of length {len(value)}"
    if isinstance(value, int | float | complex | np.ndarray | np.number):
        return "a single number"
    return "None" if value is None else "text" if isinstance(value, str) else f"a {type(value).__name__}"


def numbers(value: Any) -> np.ndarray | None:
    """The value as a float or complex array, or None if it is not one."""
    try:
        array = np.asarray(value)
    except ValueError:  # rows of unequal length
        return None
    return array * 1.0 if array.dtype.kind in "biufc" else None


def is_column(value: Any) -> bool:
    """Whether a value is an array of shape (n, 1), which passes for a flat one."""
    return isinstance(value, np.ndarray) and value.shape[1:] == (1,)


def _set_difference(got: Any, want: set[Any], what: str) -> str:
    if not isinstance(got, set) and not is_sequence(got):
        return f"{what} should be a set or a list, but is {kind_of(got)}."
    found, wanted = ({str(item) for item in items} for items in (got, want))
    if extra := found - wanted:
        return f"{what} should not include {listing(sorted(extra), 3)}."
    return f"{what} should also include {listing(sorted(wanted - found), 3)}." if wanted - found else ""


def _array_difference(value: Any, want: np.ndarray, tolerance: Tolerance, what: str) -> str:
    got = numbers(value)
    if got is not None and (got.size == 1 and want.ndim == 0 or is_column(got) and want.shape == (got.size,)):
        got = got.reshape(want.shape)
    if got is None or got.shape != want.shape:
        message = f"{what} should be {kind_of(want)}, but is {kind_of(value if got is None else got)}."
        swapped = got is not None and got.shape == want.shape[::-1]
        return f"{message} Rows and columns are swapped." if swapped else message
    agree = tolerance.agree(got, want)
    if agree.all():
        return ""
    index = tuple(int(i) for i in np.argwhere(~agree)[0])
    place = f"{what}, at {list(index)}," if index else what
    digits = 4 if f"{got[index]:.3g}" != f"{want[index]:.3g}" else 9
    return f"{place} is {got[index]:.{digits}g}, but should be {want[index]:.{digits}g}."
