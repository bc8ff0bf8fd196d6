"""Mutants of a worked answer: a check must refuse them all, and can recognise those that leave a part out."""

import ast
import itertools
import re
import types
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ..checking.diagnosis import Check
from ..checking.edits import Edit, edits, suits
from ..checking.key import Function, Key
from ..checking.program import Endless, Program, quietly
from ..checking.relations import fingerprint, parts
from ..checking.slips import FLOATING, Kind
from ..checking.values import decode

Call = Callable[[Any], Any]
STEP = re.compile(r"# (The [^:.]+)")
OMISSIONS = {
    Kind.TERM: "a term",
    Kind.FACTOR: "a factor",
    Kind.DIVISION: "a division",
    Kind.STATEMENT: "a step",
}


def _name(program: Program, edit: Edit) -> str:
    """ "old -> new", for the first line of the part that changes."""
    start, end = program.span(edit.node)
    old, new = program.text(start, end), program.spliced(edit.splices).encode()
    changed = new[start : end + len(new) - len(program.spliced([]).encode())].decode()
    if isinstance(edit.node, ast.For | ast.While):
        changed = "break"
    with suppress(SyntaxError):
        changed = ast.unparse(ast.parse(changed))
    if isinstance(edit.node, ast.Constant | ast.Name):
        line = program.lines[edit.node.lineno - 1].split("  #")[0].strip()
        changed += f" in {line}"
    return re.sub(r"\b_(np|turns?)\b", r"\1", f"{old.splitlines()[0]} -> {changed.splitlines()[0]}")


def mutants(key: Key, inputs: list[Any]) -> list[tuple[str, Call]]:
    """The worked answer with one thing altered or taken out, by name."""
    program, found = Program(key.answer, inputs), []
    for edit in edits(program):
        if edit.mutant and edit.places == 1:
            with suppress(SyntaxError), warnings.catch_warnings(action="ignore"):
                found.append((_name(program, edit), program.changed(edit.splices)))
    return found


def survivors(check: Check, candidates: list[tuple[str, Call]]) -> list[tuple[str, Call]]:
    """The mutants that get every case right."""
    cases = range(len(check.inputs))
    with quietly():
        return [mutant for mutant in candidates if all(check.accepts(mutant[1], case) for case in cases)]


def _step(program: Program, line: int) -> str:
    """The name of the step that a line belongs to: a comment "# The gain" on that line, or alone above it."""
    above = (text for text in program.lines[line - 1 :: -1] if text.lstrip().startswith("# The "))
    found = STEP.search(program.lines[line - 1]) or STEP.search(next(above, ""))
    return f"t{found[1][1:]}" if found else ""


def _fingerprint(check: Check, call: Call) -> str:
    """It is empty if the results are right, fail, or are all zero, as they are after many other slips."""
    with suppress(Exception, Endless):
        results = [call(case) for case in check.inputs]
        items = zip(*(parts(result, check.wanted[0]) or [] for result in results), strict=True)
        if all(any(np.any(one) for one in item) for item in items):
            return fingerprint(results, check.wanted, check.tolerance)
    return ""


def _omission_hint(program: Program, arguments: list[str], found: list[Edit]) -> str:
    """The hint for omissions that give the same results, or "" if they tell different stories.

    It names the question's arguments only, since the learner has not seen the worked answer's variables.
    """
    found = [edit for edit in found if edit.places == 1] or found
    steps = {_step(program, edit.node.lineno) for edit in found}
    if len(steps) > 1 or len(found) > 2:
        return ""
    edit, step = found[0], steps.pop()
    part = OMISSIONS[edit.kind] if len(found) == 1 else "something"
    if len(found) == 1 and edit.change.split(".")[0] in arguments:
        part += f" with `{edit.change}`" if re.fullmatch(r"[\w.]+", edit.change) else ""
    place = " in several places" if edit.places > 1 else f" in {step}" if step else ""
    return f"Your numbers are those of a calculation that leaves out {part}{place}."


def _omissions(key: Key, check: Check) -> dict[str, str]:
    """No change to the learner's code can supply a missing part, so these are recognised by their results."""
    program, causes = Program(key.answer, check.inputs), defaultdict(list)
    for edit in edits(program):
        if edit.kind in OMISSIONS and suits(program, edit.node, FLOATING):
            with suppress(SyntaxError):
                causes[_fingerprint(check, program.changed(edit.splices))].append(edit)
    return {digest: _omission_hint(program, check.arguments, found) for digest, found in causes.items()}


def _two_mistakes(key: Key, check: Check) -> Iterator[tuple[str, str]]:
    """A listed mistake that calls the worked answer can be made to call another mistake."""
    name = key.answer.__name__
    opening = "Two slips together give your numbers. Each hint below assumes that the other slip is fixed."
    for (hint, outer), (other, inner) in itertools.permutations(key.mistakes.items(), 2):
        if name in outer.__code__.co_names and not outer.__closure__:
            both: Function = types.FunctionType(outer.__code__, outer.__globals__ | {name: inner})
            found = _fingerprint(check, lambda case, both=both: both(*decode(case)))  # type: ignore[misc]
            yield found, f"{opening}\n- {other}\n- {hint}"


def recognisable_slips(key: Key, check: Check) -> dict[str, str]:
    """The hints for omissions and for pairs of listed mistakes, by the fingerprints of their results.

    There are none where different slips easily give equal results: whole numbers, or a wide tolerance.
    """
    if check.judge or check.rtol > 0.01 or isinstance(check.wanted[0], int | set):
        return {}
    with quietly():
        slips = dict(_two_mistakes(key, check)) | _omissions(key, check)
    return {found: hint for found, hint in slips.items() if found and hint}
