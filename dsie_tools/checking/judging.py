"""Run the judge of a question that has many right answers."""

import functools
import inspect
import warnings
from typing import Any

import numpy as np

import dsie_teach

from .compare import is_column, is_sequence, numbers
from .values import decode


def wants_expected(judge: Any) -> bool:
    """Whether a judge asks for the worked answer's result, to compare a cost with."""
    return "expected" in inspect.signature(judge).parameters


@functools.cache
def _defined(source: str) -> Any:
    namespace: dict[str, Any] = {"np": np, "dt": dsie_teach}
    exec(source, namespace)
    return namespace["judge"]


def _ask(judge: Any, result: Any, arguments: Any, expected: list[Any]) -> str:
    best = {"expected": decode(expected[0])} if wants_expected(judge) else {}
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            fault = judge(result, *decode(arguments), **best) or ""
    except Exception as error:
        return f"Your result is not of the kind that the question asks for ({error})."
    array = numbers(result)
    made_real = any(warning.category.__name__ == "ComplexWarning" for warning in caught)
    if made_real and array is not None and abs(array.imag).max() > 1e-6 * abs(array).max():
        return "Your result is complex, but should be real. Find the step where it should become real."
    return fault


def judged(source: str, result: Any, arguments: Any, expected: list[Any]) -> str:
    """What the judge says of an encoded result, or "". `expected` may hold the worked answer's."""
    judge, value = _defined(source), decode(result)
    fault = _ask(judge, value, arguments, expected)
    if fault and is_column(value):
        fault = _ask(judge, value.ravel(), arguments, expected)
    if fault and expected and _holds(decode(expected[0]), str) and _holds(value, int | np.integer):
        fault += " The check reads your numbers as names. If they are positions, return the names instead."
    return fault


def _holds(value: Any, kind: Any) -> bool:
    if isinstance(value, set) or is_sequence(value):
        return any(_holds(item, kind) for item in value)
    return isinstance(value, kind)
