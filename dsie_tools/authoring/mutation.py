"""Mutants of a worked answer: to test that a check refuses them, and to recognise their results later."""

import ast
import itertools
import re
import types
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ..checking.diagnosis import Check
from ..checking.edits import Edit, edits
from ..checking.key import Function, Key
from ..checking.program import Endless, Program, quietly
from ..checking.relations import fingerprint, parts
from ..checking.values import decode

Call = Callable[[Any], Any]
STEP = re.compile(r"# (The [^:.]+)")
MOST = 900  # mutants of one function that get a hint
RAREST = 5  # the rank of the least likely slip that gets a hint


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


def _adds(edit: Edit) -> bool:
    """Whether an edit only applies one more operation to a value."""
    return isinstance(edit.node, ast.expr) and all(start == end for start, end, _ in edit.splices)


def mutants(key: Key, inputs: list[Any]) -> list[tuple[str, Call]]:
    """The worked answer with one thing altered or taken out, by name."""
    program, found = Program(key.answer, inputs), []
    for edit in edits(program):
        if edit.makes and edit.places == 1 and not _adds(edit):
            with suppress(SyntaxError), quietly():
                found.append((_name(program, edit), program.changed(edit.splices)))
    return found


def survivors(check: Check, candidates: list[tuple[str, Call]], first: int = 0) -> list[tuple[str, Call]]:
    """The mutants that get every case right, from case `first` on."""
    cases = range(first, len(check.inputs))
    with quietly():
        return [mutant for mutant in candidates if all(check.accepts(mutant[1], case) for case in cases)]


def _step(program: Program, line: int) -> str:
    """The name of the step that a line belongs to: a comment "# The gain" on that line, or alone above it."""
    above = (text for text in program.lines[line - 1 :: -1] if text.lstrip().startswith("# The "))
    found = STEP.search(program.lines[line - 1]) or STEP.search(next(above, ""))
    return f"in t{found[1][1:]}, " if found else ""


def _fingerprint(check: Check, call: Call) -> str:
    """ "" for results that are right, that fail, or that many other slips would give too."""
    with suppress(Exception, Endless):
        results = [call(check.inputs[0])]
        right = check.wanted[0]
        items = parts(results[0], right) or []
        if [np.shape(item) for item in items] != [np.shape(item) for item in parts(right, right) or []]:
            return ""
        results += map(call, check.inputs[1:])
        whole = isinstance(right, int)
        if whole and (len(set(results)) < 3 or np.sum(np.array(results) != check.wanted) < 4):
            return ""
        if all(
            any(np.any(one) for one in item)
            for item in zip(*(parts(r, right) or [] for r in results), strict=True)
        ):
            return fingerprint(results, check.wanted, check.tolerance)
    return ""


def _hint(ways: list[tuple[Edit, str]]) -> str:
    """The likeliest of the slips, each with its place, that give the same results."""
    ways = sorted(ways, key=lambda way: (way[0].places > 1, way[0].rank))
    if any("left out" in edit.makes for edit, _ in ways):  # then a slip that undoes that part is far-fetched
        ways = [way for way in ways if not _adds(way[0])]
    likely: dict[str, str] = {}
    for edit, place in ways:
        if edit.rank <= ways[0][0].rank + 2:
            likely.setdefault(edit.makes, place + edit.makes)
    if len(likely) == 1:
        return f"This slip gives exactly your numbers: {''.join(likely.values())}."
    listed = "".join(f"\n- {way}" for way in likely.values())
    return f"Any one of these slips gives exactly your numbers:{listed}" if len(likely) <= 4 else ""


def _one_slip(key: Key, check: Check) -> dict[str, str]:
    causes = defaultdict(list)
    for function in (key.answer, *key.alternatives):
        program = Program(function, check.inputs)
        if function is not key.answer and not any(map(STEP.search, program.lines)):
            continue
        for edit in [edit for edit in edits(program) if edit.makes and edit.rank <= RAREST][:MOST]:
            with suppress(SyntaxError):
                place = _step(program, edit.node.lineno) if edit.places == 1 else "in several places, "
                causes[_fingerprint(check, program.changed(edit.splices))].append((edit, place))
    return {found: _hint(ways) for found, ways in causes.items()}


def _two_mistakes(key: Key, check: Check) -> Iterator[tuple[str, str]]:
    """A listed mistake that calls the worked answer can be made to call another mistake."""
    name = key.answer.__name__
    for (hint, outer), (other, inner) in itertools.permutations(key.mistakes.items(), 2):
        if name in outer.__code__.co_names and not outer.__closure__:
            both: Function = types.FunctionType(outer.__code__, outer.__globals__ | {name: inner})
            found = _fingerprint(check, lambda case, both=both: both(*decode(case)))  # type: ignore[misc]
            opening = (
                "Two slips together give exactly your numbers. Each hint speaks as if the other were mended."
            )
            yield found, f"{opening}\n- {other}\n- {hint}"


def recognisable_slips(key: Key, check: Check) -> dict[str, str]:
    """The hints for the results of mutants, and of pairs of listed mistakes, by their fingerprints."""
    if check.judge:
        return {}
    with quietly():
        slips = dict(_two_mistakes(key, check)) | _one_slip(key, check)
    return {found: hint for found, hint in slips.items() if found and hint}
