"""The check of a *Your turn* cell, in which the reader of a lesson writes a few lines of the method."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np

from .attempt import attempt
from .diagnosis import Check, Verdict
from .key import Key
from .solutions import show_markdown
from .values import decode, encode

SECONDS = 10.0
BLANK = "Write your lines in place of `raise NotImplementedError`, or go on without them."
FOLD = "<details{}><summary>The lesson's version</summary>\n\n```python\n{}```\n\n</details>"


def _check(name: str, key: Key) -> Check:
    """A few cases of the key, which are the same on every call."""
    rng = np.random.default_rng(0)
    drawn = [draw(rng) for draw in [key.inputs] * key.cases + key.edges]
    inputs = [encode(case if isinstance(case, tuple) else (case,)) for case in drawn]

    def results(function: Callable[..., Any]) -> list[Any]:
        return [encode(function(*decode(case))) for case in inputs]

    mistakes = {hint: results(wrong) for hint, wrong in key.mistakes.items()}
    rtol, atol = key.tolerance.rtol, key.tolerance.atol
    arguments = list(inspect.signature(key.answer).parameters)
    return Check(name, 0, 0, inputs, results(key.answer), mistakes, rtol, atol, arguments=arguments)


def verdict_on(function: Callable[..., Any], key: Key) -> Verdict:
    """Judge a reader's function against the lesson's version."""
    name = getattr(function, "__name__", "function")
    check = _check(name, key)
    return check.diagnose(attempt(name, {name: function}, check.inputs, SECONDS))


def your_turn(function: Callable[..., Any], key: Key) -> None:
    """Tell the reader of a lesson whether their function is right, and offer the lesson's version.

    A wrong answer gets a hint. Nothing is raised, whatever the function does, so the lesson always runs on.
    The lesson's version is shown folded until the answer is right.

    Parameters
    ----------
    function : callable
        The reader's function. While it raises NotImplementedError, it counts as not attempted.
    key : Key
        Made by `answer_key` from the lesson's version of the function and a way to draw its arguments.
        Its mistakes and edge cases are used, but not a judge: the question must have one right result.
    """
    verdict = verdict_on(function, key)
    print(f"{verdict.label}.")
    for line in (BLANK if verdict.status == "blank" else f"{verdict.message}\n{verdict.detail}").splitlines():
        if line:
            print(textwrap.fill(line, 88, break_on_hyphens=False))
    try:
        source = textwrap.dedent(inspect.getsource(key.answer))
    except OSError:  # the lesson is not being run from a notebook or a file
        return
    show_markdown(FOLD.format(" open" if verdict.status == "correct" else "", source))
