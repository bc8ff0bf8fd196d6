"""Draw the cases of a question from its answer key: fixed ones for learners, fresh ones for grading."""

import inspect
import itertools
import re
import warnings
import zlib
from dataclasses import replace
from typing import Any

import numpy as np

from dsie_teach.grid.errors import DsieError

from ..checking.attempt import Attempt
from ..checking.diagnosis import Check
from ..checking.judging import wants_expected
from ..checking.key import Function, Inputs, Key
from ..checking.values import decode, encode
from .master import Master, Question, describe, judge_source
from .mutation import mutants, recognisable_slips, survivors

SPARE_CASES = 20
SECTION = re.compile(r"\[([^\[\]]+)\]\((\.\./notebooks/\S+#\S+)\)")


def results_of(function: Function, inputs: list[Any]) -> list[Any]:
    """The encoded results of an author's function."""
    with warnings.catch_warnings(action="ignore"):
        return [encode(function(*decode(arguments))) for arguments in inputs]


def build_check(question: Question, key: Key, inputs: list[Any]) -> Check:
    """The check of a question on these encoded inputs."""
    judge = judge_source(key)
    expected = results_of(key.answer, inputs) if not judge or wants_expected(key.judges[-1]) else []
    mistakes = {hint: [] if judge else results_of(wrong, inputs) for hint, wrong in key.mistakes.items()}
    rtol, atol = key.tolerance.rtol, key.tolerance.atol
    link = SECTION.search(question.cells[0].source)
    names, lesson = list(inspect.signature(key.answer).parameters), list(link.groups()) if link else []
    heading = question.name, question.number, question.points
    return Check(*heading, inputs, expected, mistakes, rtol, atol, judge, names, lesson)


def _weakness(check: Check, key: Key) -> str:
    """Why these cases are not enough to tell right from wrong, or ""."""
    right = check.expected or results_of(key.answer, check.inputs)
    if (verdict := check.diagnose(Attempt(right))).status != "correct":
        raise DsieError(f"the worked answer fails its own check: {verdict.message}")
    if check.passes(Attempt(right[:1] * len(right))):
        return "one pasted result passes every case. Let the inputs vary more"
    for hint, wrong in key.mistakes.items():
        attempt = Attempt(check.mistakes[hint] or results_of(wrong, check.inputs))
        if check.passes(attempt) or check.listed(attempt.results) != hint:
            verdict = check.diagnose(attempt)
            return f"the mistake {hint!r} gets the verdict {verdict.message or verdict.status!r}"
    return ""


def _draw(inputs: Inputs, rng: np.random.Generator) -> Any:
    arguments = inputs(rng)
    return encode(arguments if isinstance(arguments, tuple) else (arguments,))


def _refusing_mutants(
    question: Question, key: Key, check: Check, rng: np.random.Generator, draws: int
) -> Check:
    """The check with each further case that refuses a mutant which had passed so far."""
    left = [mutant for mutant in mutants(key, check.inputs) if not key.excuse(mutant[0])]
    left, inputs = survivors(check, left), list(check.inputs)
    for source in itertools.islice(itertools.cycle([key.inputs, *key.edges]), draws):
        if not left:
            break
        case = _draw(source, rng)
        if len(fewer := survivors(build_check(question, key, [case]), left)) < len(left):
            left, inputs = fewer, [*inputs, case]
    return build_check(question, key, inputs) if len(inputs) > len(check.inputs) else check


def draw_check(master: Master, question: Question, seed: int | None = None) -> Check:
    """The visible check of a question or, with a seed, a hidden one.

    It has each of the key's edge cases. More are added until every listed mistake shows, no constant passes
    and no mutant of the worked answer does, so no seed is a lenient one.
    """
    key = master.keys[question.name]
    stream = [zlib.crc32(f"{master.name} {question.name}".encode()), *([] if seed is None else [1, seed])]
    rng = np.random.default_rng(stream)
    count, spare = (key.cases, SPARE_CASES) if seed is None else (2 * key.cases, 5 * SPARE_CASES)
    try:
        inputs = [_draw(source, rng) for source in [key.inputs] * count + key.edges]
        for _ in range(spare):
            check = build_check(question, key, inputs)
            if not (problem := _weakness(check, key)):
                check = _refusing_mutants(question, key, check, rng, 5 * SPARE_CASES)
                return replace(check, slips=recognisable_slips(key, check)) if seed is None else check
            inputs.append(_draw(key.inputs, rng))
    except Exception as error:
        problem = describe(error)
    raise DsieError(f"{master.path}, question {question.number} ({question.name}): {problem}.")


def draw_checks(master: Master, seed: int | None = None) -> list[Check]:
    """The checks of all the coded questions of a set."""
    return [draw_check(master, question, seed) for question in master.coded]
