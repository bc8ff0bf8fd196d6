"""What a learner's results have in common with the right ones, in every case at once. All of it is fact."""

import itertools
import zlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from dsie_teach.grid.errors import listing

from .compare import Tolerance, difference, is_sequence, kind_of, numbers

Pairs = list[tuple[np.ndarray, np.ndarray]]
SHAPES: dict[str, Callable[[np.ndarray], Any]] = {
    "has the wrong sign": np.negative,
    "is the complex conjugate of the right one. Check your conjugates, and the sign of each j": np.conj,
    "is minus the conjugate of the right one. Check both a sign and a conjugate": lambda x: -x.conj(),
    "is the transpose of the right one, so its rows and columns are swapped": np.transpose,
    "is the conjugate transpose of the right one": lambda x: x.conj().T,
    "is the real part of the right one, and has lost its imaginary part": np.real,
    "is only the magnitude of the right one, and has lost its sign or angle": np.abs,
    "is the square of the right one": np.square,
    "is the square root of the right one": np.emath.sqrt,
    "is the reciprocal of the right one": lambda x: 1 / x,
    "is the inverse of the right matrix": np.linalg.inv,
    "is 1 minus the right one, which is the complement of what is asked": lambda x: 1 - x,
    "is too high by one": lambda x: x + 1,
    "is too low by one": lambda x: x - 1,
    "has the right entries in reverse order": lambda x: x[::-1],
    "has the right entries, but one place late": lambda x: np.roll(x, 1, axis=0),
    "has the right entries, but one place early": lambda x: np.roll(x, -1, axis=0),
    "is only the diagonal of the right matrix": lambda x: np.diag(x) if x.ndim == 2 else None,
    "is right on its diagonal, but zero elsewhere": lambda x: np.diag(np.diag(x)),
    "is the sum of the right entries, but the question asks for each of them": np.sum,
    "is only the first of the right entries. Is `return` inside a loop?": lambda x: x[0],
    "is only the last of the right entries. Does a loop overwrite what it should collect?": lambda x: x[-1],
    "is right, but lacks the first entry": lambda x: x[1:],
    "is right, but lacks the last entry": lambda x: x[:-1],
    "is a row, of shape (1, n), but should be a flat array": lambda x: x[None],
}
FACTORS = {
    "2": 2,
    "3": 3,
    "4": 4,
    "the square root of 2": 2**0.5,
    "the square root of 3": 3**0.5,
    "pi": np.pi,
    "2 pi, which converts hertz to radians per second": 2 * np.pi,
    "180 / pi, which converts radians to degrees": 180 / np.pi,
    "100, which converts a fraction to a percentage": 100,
    "1000, so check the units": 1000,
}


def parts(value: Any, want: Any) -> list[Any] | None:
    """The items of a result that should be a tuple, or else the result. None if they do not pair off."""
    if not isinstance(want, tuple):
        return [value]
    return list(value) if is_sequence(value) and len(value) == len(want) else None


def _arrays(got: Any, want: Any) -> tuple[np.ndarray, np.ndarray] | None:
    a, b = numbers(got), numbers(want)
    if a is None or b is None:
        return None
    return (a.reshape(b.shape) if a.shape == (b.size, 1) or a.size == b.size == 1 else a), b


def fingerprint(results: list[Any], expected: list[Any], tolerance: Tolerance) -> str:
    """Eight characters that equal results share, whatever their rounding. "" if they are not comparable.

    They digest a weighted sum of the results and one of their errors, each to four figures.
    """
    sums: dict[tuple[int, str], complex] = {}
    for case, (result, want) in enumerate(zip(results, expected, strict=True)):
        pairs = zip(parts(result, want) or [None], parts(want, want) or [], strict=False)
        for item, pair in enumerate(pairs):
            arrays = _arrays(*pair)
            if arrays is None or arrays[0].shape != arrays[1].shape:
                return ""
            if (np.isfinite(arrays[1]) & ~np.isfinite(arrays[0])).any():
                return ""
            if not tolerance.agree(*arrays).all():
                a, b = (np.nan_to_num(array.ravel(), nan=7.0) for array in arrays)
                weights = np.exp(1j * (np.arange(a.size) + 1.7 * case + 1) ** 2) / (abs(b).max() or 1)
                for name, values in (("result", a), ("error", a - b)):
                    sums[item, name] = sums.get((item, name), 0) + weights @ values
    text = " ".join(f"{key} {abs(z):.3e} {np.angle(z):.3f}" for key, z in sorted(sums.items()))
    return f"{zlib.crc32(text.encode()):08x}" if sums else ""


def _always(pairs: Pairs, change: Callable[[np.ndarray], Any], tolerance: Tolerance) -> bool:
    try:
        changed = [(got, np.asarray(change(want)) * 1.0) for got, want in pairs]
    except (ValueError, IndexError, TypeError):
        return False
    return all(a.shape == b.shape and tolerance.agree(a, b).all() for a, b in changed)


def _scales(arguments: dict[str, Any]) -> dict[str, Any]:
    scales: dict[str, Any] = {}
    for name, value in arguments.items():
        if isinstance(value, int | float | complex):
            scales |= {f"`{name}`": value, f"the square of `{name}`": value * value}
        elif is_sequence(value):
            scales[f"the length of `{name}`"] = len(value)
            scales[f"the square root of len({name})"] = len(value) ** 0.5
        elif hasattr(value, "base_ohm"):
            scales |= {
                f"`{name}.{base}`": getattr(value, base) for base in ("base_ohm", "base_mva", "base_kv")
            }
    return scales


def _factor(pairs: Pairs, arguments: list[dict[str, Any]], tolerance: Tolerance) -> str:
    kept = [(a, b, given) for (a, b), given in zip(pairs, arguments, strict=True) if a.any() or b.any()]
    ratios = np.array([np.nansum(b.conj() * a) / np.nansum(abs(b) ** 2) for a, b, _ in kept])
    if len(kept) < 2 or tolerance.rtol > 0.01 or not np.isfinite(ratios).all() or not ratios.all():
        return ""
    if not all(tolerance.agree(a / ratio, b).all() for (a, b, _), ratio in zip(kept, ratios, strict=True)):
        return ""
    scales = [FACTORS | _scales(given) for *_, given in kept]
    for name, sign in itertools.product(scales[0], (1, -1)):
        values = np.array([scale.get(name, np.nan) for scale in scales])
        for power, size in ((1, "large"), (-1, "small")):
            if np.allclose(sign * ratios**power, values, rtol=1e-4, atol=0):
                return f"{'has the wrong sign, and ' if sign < 0 else ''}is too {size} by a factor of {name}"
    if np.allclose(ratios, ratios[0], rtol=1e-4, atol=0):
        ratio = np.real_if_close(ratios[0], 10**9)
        return f"is {ratio:.4g} times the right one in every case. Check your constants"
    if any(len(np.unique(b[b != 0])) > 1 for _, b, _ in kept):
        how = "rotated by one angle" if np.allclose(abs(ratios), 1) else "multiplied by one factor"
        return f"is the right one with all its entries {how}"
    return ""


def _offset(pairs: Pairs, arguments: list[dict[str, Any]]) -> str:
    scales = [_scales(given) for given in arguments]
    for name, (sign, size) in itertools.product(scales[0], ((1, "high"), (-1, "low"))):
        gaps = (
            (sign * (a - b), scale.get(name, np.nan)) for (a, b), scale in zip(pairs, scales, strict=True)
        )
        if all(np.allclose(gap, value, rtol=1e-6, atol=0) for gap, value in gaps):
            return f"is too {size} by exactly {name}"
    return ""


def _right_parts(pairs: Pairs, tolerance: Tolerance) -> Iterator[str]:
    if any(b.imag.any() for _, b in pairs):
        for name, take in (
            ("magnitude (so only its angle is wrong)", np.abs),
            ("real part", np.real),
            ("imaginary part", np.imag),
        ):
            if all(tolerance.agree(take(a), take(b)).all() for a, b in pairs):
                yield f"its {name}"
    elif all(tolerance.agree(abs(a), abs(b)).all() for a, b in pairs):
        yield "its magnitude, though not always its sign"
    agree = [tolerance.agree(a, b) for a, b in pairs]
    if agree[0].ndim == 2 and all(len(one) == one.shape[-1] for one in agree):
        if all(one.diagonal().all() for one in agree):
            yield "its diagonal"
        elif all((one | np.eye(len(one), dtype=bool)).all() for one in agree):
            yield "all but its diagonal"
    for axis, name in enumerate({1: ["entries"], 2: ["rows", "columns"]}.get(agree[0].ndim, [])):
        count = min(one.shape[axis] for one in agree)
        if right := [k for k in range(count) if all(one.take(k, axis).all() for one in agree)]:
            yield f"the {name} {right} (counting from 0)"


def _symptom(got: list[Any], want: list[Any], arguments: list[dict[str, Any]], tolerance: Tolerance) -> str:
    if isinstance(want[0], set) and all(isinstance(one, set) or is_sequence(one) for one in got):
        sets = [({str(x) for x in a}, {str(x) for x in b}) for a, b in zip(got, want, strict=True)]
        if all(a <= b for a, b in sets):
            return "contains no wrong item, but leaves some out"
        return "contains all the right items, and others too" if all(a >= b for a, b in sets) else ""
    pairs = [pair for pair in map(_arrays, got, want) if pair]
    if len(pairs) < len(got):
        a, b = next((a, b) for a, b in zip(got, want, strict=True) if not _arrays(a, b))
        none = " Does every path through your function end with `return`?" if a is None else ""
        return f"should be {kind_of(b)}, but is {kind_of(a)}.{none}" if kind_of(a) != kind_of(b) else ""
    if any(a.shape == b.shape and (np.isfinite(b) & ~np.isfinite(a)).any() for a, b in pairs):
        given = ((name, numbers(value)) for case in arguments for name, value in case.items())
        if name := next((name for name, x in given if x is not None and np.isnan(x).any()), ""):
            return (
                f"contains NaN in place of a number. `{name}` contains NaN, which spreads through sums and "
                "products. You can find it with np.isnan, but not with == or !="
            )
        return "contains NaN or infinity in place of a number. Print your steps to see where it first appears"
    for words, change in SHAPES.items():
        if _always(pairs, change, tolerance):
            return words
    for a, b in pairs:
        if a.shape != b.shape:
            return f"should be {kind_of(b)}, but is {kind_of(a)}"
    if all(tolerance.agree(np.sort(a, axis=None), np.sort(b, axis=None)).all() for a, b in pairs):
        return "has the right entries, but not in the right places"
    if all(np.isrealobj(b) for _, b in pairs) and not all(tolerance.agree(a, a.real).all() for a, _ in pairs):
        if all(tolerance.agree(a.real, b).all() for a, b in pairs):
            return "has the right real part, but should have no imaginary part"
        return "is complex, but should be real"
    if words := _factor(pairs, arguments, tolerance) or _offset(pairs, arguments):
        return words
    is_real = all(not a.imag.any() for a, _ in pairs)
    if is_real and any(abs(b.imag).max() > 1e-6 * abs(b).max() for _, b in pairs):
        return "is real, but should be complex"
    if all(b.ndim == 0 and abs(a - b) < 0.1 * abs(b) for a, b in pairs):
        sizes = [abs(b) for _, b in pairs]
        varied = max(sizes) > 1.5 * min(sizes)  # or else any likely number would be near
        if varied and max(abs(a - b) for a, b in pairs) < 0.02 * max(sizes):
            return "is near the right value, but not near enough"
    right = list(_right_parts(pairs, tolerance))
    return f"is wrong, but it is right in {', and in '.join(right)}" if right else ""


def relation(got: list[Any], want: list[Any], arguments: list[dict[str, Any]], tolerance: Tolerance) -> str:
    """Sentences on how wrong results, one for each case, relate to the right ones. They give away no value.

    >>> relation([(1, -4), (2, -6)], [(1, 2), (2, 3)], [{}, {}], Tolerance())
    'Item 1 is right. Item 2 has the wrong sign, and is too large by a factor of 2.'
    """
    split = [parts(a, b) for a, b in zip(got, want, strict=True)]
    if None in split:
        count, found = len(want[0]), kind_of(got[split.index(None)])
        return f"Your result should have {count} items, as its docstring says, but is {found}."
    mine, theirs = (list(zip(*x, strict=True)) for x in (split, [parts(b, b) for b in want]))

    def same(i: int, j: int) -> bool:
        return not any(difference(a, b, tolerance) for a, b in zip(mine[i], theirs[j], strict=True))

    sentences, informative = [], False
    for i in range(len(mine)):
        subject = f"Item {i + 1}" if isinstance(want[0], tuple) else "Your result"
        if places := [str(j + 1) for j in range(len(mine)) if same(i, j)]:
            moved = f"is what item {listing(places)} should be, so check the order in your `return`"
            words = "is right" if str(i + 1) in places else moved
        else:
            with np.errstate(all="ignore"):
                words = _symptom(list(mine[i]), list(theirs[i]), arguments, tolerance)
        informative = informative or bool(words)
        sentence = f"{subject} {words or 'is wrong'}"
        sentences.append(sentence if sentence[-1] in ".?" else f"{sentence}.")
    return " ".join(sentences) if informative else ""
