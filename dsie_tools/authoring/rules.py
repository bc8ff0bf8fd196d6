"""What an exercise set must satisfy. docs/writing-exercises.md states each rule."""

import contextlib
import itertools
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from nbformat import NotebookNode

from dsie_teach.grid.errors import listing
from dsie_teach.locations import PACKAGE, course_root

from ..checking.attempt import Attempt, attempt
from ..checking.diagnosis import Check, Verdict
from ..checking.key import Function
from ..checking.solutions import solutions_file
from ..checking.stored_checks import checks_file, read_checks
from ..execution.cells import tagged, uses_check
from .cases import draw_checks, results_of
from .master import LEVELS, SOLUTION, Master, Question, describe, is_answer, run_cell
from .mutation import mutants, survivors
from .student_copy import checks_are_current, notebook_is_current, student_cells
from .worked import solutions_text

SEEDS = (0, 1)
MAX_BYTES = 300_000
NONSENSE: tuple[Any, ...] = (None, "text", [], {}, float("nan"), [[1, 2], [3]], (None, None))
Faults = Iterator[str]


@dataclass(frozen=True)
class Trial:
    """A master with its checks, which several rules share."""

    master: Master

    @cached_property
    def visible(self) -> list[Check]:
        """The stored checks."""
        return read_checks(checks_file(self.master.exercises, self.master.name))[0]

    @cached_property
    def hidden(self) -> list[list[Check]]:
        """The checks that grading would draw from each of two seeds."""
        return [draw_checks(self.master, seed) for seed in SEEDS]

    @property
    def checks(self) -> list[Check]:
        """Both kinds."""
        return [*self.visible, *itertools.chain(*self.hidden)]


def _verdict(check: Check, function: Function) -> Verdict:
    """From the results alone, with no search of the code."""
    made = attempt(check.name, {check.name: function}, check.inputs)
    return check.diagnose(replace(made, function=None))


def _run(cells: Iterable[NotebookNode], with_checks: bool = False) -> dict[str, Any]:
    namespace: dict[str, Any] = {}
    for cell in cells:
        if cell.cell_type == "code" and (with_checks or not uses_check(cell)):
            run_cell(cell.source, namespace)
    return namespace


def _squeezed(text: str) -> str:
    return "".join(text.split())


def _solution_lines(question: Question) -> list[str]:
    (cell,) = filter(is_answer, question.cells)
    lines = (line.strip() for match in SOLUTION.finditer(cell.source) for line in match[2].splitlines())
    return [_squeezed(line) for line in lines if line and not line.startswith("#")]


def up_to_date(trial: Trial) -> Faults:
    master, exercises = trial.master, trial.master.exercises
    worked = solutions_file(exercises, master.name)
    current = worked.is_file() and worked.read_text(encoding="utf-8") == solutions_text(master)
    if not (current and notebook_is_current(master, exercises) and checks_are_current(master, exercises)):
        yield f"The students' copy in {exercises} is missing or out of date. Run release --update."


def questions_rise(trial: Trial) -> Faults:
    levels = [question.level for question in trial.master.questions]
    if len(trial.master.coded) < 4 or not {"warm-up", "challenge", "written"} <= set(levels):
        yield "A set needs four coded questions, a warm-up and a challenge among them, and a written one."
    if levels != sorted(levels, key=LEVELS.index):
        yield f"The levels must come in the order {listing(LEVELS)}."


def opening(trial: Trial) -> Faults:
    master = trial.master
    text, points = " ".join(master.cells[0].source.split()), sum(q.points for q in master.questions)
    if not text.startswith(title := f"# Exercises {master.name.split('_')[0]}: "):
        yield f"The first cell must start with {title!r}."
    if f" {points} points" not in text or not re.search(r"\d+ minutes", text):
        yield f"The first cell must say that the set is worth {points} points, and how many minutes it takes."


def explained(trial: Trial) -> Faults:
    for question in trial.master.coded:
        hidden = [cell.source for cell in question.cells if tagged(cell, "hidden")]
        if not any(text.startswith("**Why.**") and len(text.split()) > 20 for text in hidden):
            yield f"{question.name} needs a hidden text cell of over 20 words that starts with **Why.**"
    for written in trial.master.written:
        (text,) = (cell.source for cell in written.cells if tagged(cell, "written"))
        points = re.findall(r"^- (\d+) points?:", text.partition("**Rubric.**")[2], re.M)
        if not re.match(r"\*\*Model answer\.\*\*", text) or sum(map(int, points)) != written.points:
            needs = f"a model answer, and a rubric that adds up to {written.points}"
            yield f"Question {written.number} needs {needs}."


def enough_examples(trial: Trial) -> Faults:
    keys = trial.master.keys
    if not any(key.alternatives for key in keys.values()):
        yield "Give at least one @key.alternative."
    for question in trial.master.coded:
        if len(keys[question.name].mistakes) < 2:
            yield f"{question.name} needs at least two mistakes, each with a hint of its own."


def nothing_leaks(trial: Trial) -> Faults:
    master = trial.master
    copy = "\n".join(cell.source for cell in student_cells(master))
    stored = checks_file(trial.master.exercises, master.name).read_text(encoding="utf-8")
    seen = _squeezed("".join([stored, *(check.judge for check in trial.visible), copy]))
    planted = _squeezed("".join(cell.source for cell in master.cells if tagged(cell, "planted")))
    if len(stored.encode()) >= MAX_BYTES:
        yield f"The visible checks pass {MAX_BYTES // 1000} kB. Draw smaller inputs."
    if found := re.search(r"SOLUTION|answer_key|\.mistake|\*\*(Why|Model answer|Rubric)", copy + stored):
        yield f"Students would see {found[0]!r}."
    for question in master.coded:
        secret = [line for line in _solution_lines(question) if line not in planted]
        if any(len(line) >= 30 and line in seen for line in secret) or all(line in seen for line in secret):
            yield f"Students would see a line of the answer to {question.name}."
    for cell in (cell for cell in master.cells if tagged(cell, "hidden") or tagged(cell, "written")):
        if len(cell.source) >= 60 and _squeezed(cell.source) in seen:
            yield f"Students would see the hidden cell that starts {cell.source[:40]!r}."


def not_in_the_course(trial: Trial) -> Faults:
    paths = [*course_root().glob("notebooks/*.py"), *course_root().glob("docs/*.md"), *PACKAGE.rglob("*.py")]
    texts = {path: _squeezed(path.read_text(encoding="utf-8")) for path in paths}
    for question in trial.master.coded:
        body = "".join(_solution_lines(question))
        if found := [path.name for path, text in texts.items() if body in text]:
            yield f"The answer to {question.name} can be copied from {listing(found)}."


def right_answers_pass(trial: Trial) -> Faults:
    master = trial.master
    namespace = _run(cell for cell in master.cells if not tagged(cell, "hidden"))
    for check in trial.checks:
        if (verdict := _verdict(check, namespace[check.name])).status != "correct":
            yield f"Without the hidden cells, the answer to {check.name} fails: {verdict.message}"
        for function in master.keys[check.name].alternatives:
            if (verdict := _verdict(check, function)).status != "correct":
                yield f"An alternative to {check.name} fails: {verdict.message}"


def the_blank_is_not_attempted(trial: Trial) -> Faults:
    namespace = _run(student_cells(trial.master))
    for check in trial.checks:
        if _verdict(check, namespace[check.name]).status != "blank":
            yield f"The blank {check.name} must reach its `raise NotImplementedError`."


def mistakes_get_their_hints(trial: Trial) -> Faults:
    for check in trial.checks:
        mistakes = trial.master.keys[check.name].mistakes
        verdicts = {hint: _verdict(check, wrong) for hint, wrong in mistakes.items()}
        if len({verdict.message for verdict in verdicts.values()}) < len(verdicts):
            yield f"Each mistake of {check.name} needs a hint of its own."
        for hint, verdict in verdicts.items():
            if verdict.status != "wrong" or hint not in verdict.message:
                yield f"In {check.name}, the mistake {hint!r} gets: {verdict.message or verdict.status}"


def mutants_are_refused(trial: Trial) -> Faults:
    for check in [*trial.visible, *trial.hidden[0]]:
        key = trial.master.keys[check.name]
        made = mutants(key, check.inputs)
        passing = {name for name, _ in survivors(check, made)}
        excused = {name for name, _ in made if key.excuse(name)}
        for name in sorted(passing - excused):
            yield f"In {check.name}, the mutant {name!r} passes. Add a key.edge, or a key.equivalent."
        for name in sorted(excused - passing):
            yield f"In {check.name}, a case refuses {name!r}, which is called equivalent."
        for name in sorted(set(key.equivalents) - set(map(key.excuse, excused))):
            yield f"{check.name} has no mutant {name!r} to call equivalent."


def guesses_fail(trial: Trial) -> Faults:
    for visible, *others in zip(trial.visible, *trial.hidden, strict=True):
        known = results_of(trial.master.keys[visible.name].answer, visible.inputs)
        for hidden in others:
            count = len(hidden.inputs)
            in_turn = list(itertools.islice(itertools.cycle(known), count))
            pasted = [in_turn, *([one] * count for one in known)]
            if any(hidden.diagnose(Attempt(results)).status != "wrong" for results in pasted):
                yield f"The visible results of {visible.name}, pasted, pass its hidden cases."
        for nonsense in NONSENSE:
            if _verdict(visible, lambda *_, value=nonsense: value).status != "wrong":
                yield f"{visible.name} does not refuse the result {nonsense!r}."


def both_notebooks_run(trial: Trial) -> Faults:
    for kind, cells in (("master", trial.master.cells), ("blank set", student_cells(trial.master))):
        own_files = trial.master.among_its_files() if kind == "master" else contextlib.nullcontext()
        try:
            with (
                contextlib.chdir(trial.master.exercises),
                own_files,
                warnings.catch_warnings(action="ignore"),
            ):
                _run(cells, with_checks=True)
        except Exception as error:
            yield f"The {kind} does not run to its end. {describe(error)}"


Rule = Callable[[Trial], Faults]
HOUSE_STYLE: tuple[Rule, ...] = (questions_rise, opening, explained, enough_examples, not_in_the_course)
RULES: tuple[Rule, ...] = (
    nothing_leaks,
    right_answers_pass,
    the_blank_is_not_attempted,
    mistakes_get_their_hints,
    mutants_are_refused,
    guesses_fail,
    both_notebooks_run,
)


def _broken(trial: Trial, rules: Iterable[Rule]) -> list[str]:
    with trial.master.among_its_files():
        return list(dict.fromkeys(fault for rule in rules for fault in rule(trial)))


def faults(master: Master) -> list[str]:
    """A sentence for each rule that a set breaks. Only the course's own sets must follow the house style."""
    trial = Trial(master)
    return _broken(trial, [up_to_date]) or _broken(trial, RULES if master.is_private else HOUSE_STYLE + RULES)


def style_warnings(master: Master) -> list[str]:
    """A sentence for each way in which an instructor's own set departs from the house style."""
    return _broken(Trial(master), HOUSE_STYLE) if master.is_private else []
