"""What every set of the course must satisfy. A new master in solutions/ is picked up by its file name."""

import functools
import itertools
from pathlib import Path

import pytest

from dsie_tools.authoring.master import read_master
from dsie_tools.authoring.mutation import mutants
from dsie_tools.authoring.rules import RULES, Trial, both_notebooks_run, up_to_date
from dsie_tools.execution.cells import tagged

ROOT = Path(__file__).parents[3]
NAMES = sorted(path.stem for path in (ROOT / "solutions").glob("*.py"))


@functools.cache
def load(name):
    return Trial(read_master(ROOT / "solutions" / f"{name}.py"))


@pytest.fixture(params=NAMES)
def trial(request):
    return load(request.param)


def test_every_exercise_has_a_master():
    assert NAMES
    for pattern in ("*.py", "checks/*.json", "worked/*.json"):
        assert sorted(path.stem for path in (ROOT / "exercises").glob(pattern)) == NAMES


# nbval runs both notebooks of the course's own sets.
@pytest.mark.parametrize("rule", [up_to_date, *(rule for rule in RULES if rule is not both_notebooks_run)])
def test_a_rule_holds(trial, rule):
    assert list(rule(trial)) == []


def test_each_worked_answer_has_many_mutants(trial):
    for check in trial.visible:
        assert len(mutants(trial.master.keys[check.name], check.inputs)) >= 10, check.name


def test_a_set_links_its_lesson_and_each_question_its_section(trial):
    name = trial.master.path.name
    lesson = (ROOT / "notebooks" / name).read_text(encoding="utf-8")
    assert f"(../notebooks/{name})" in trial.master.cells[0].source
    for check in trial.visible:
        title, address = check.lesson
        assert address.startswith(f"../notebooks/{name}#")
        assert f"## {title}\n" in lesson.replace(r"$j\omega$", "jω")


def test_a_set_opens_with_a_sum_on_paper(trial):
    master = trial.master
    opening = master.cells[: master.cells.index(master.questions[0].cells[0])]
    ((paper, proof),) = (pair for pair in itertools.pairwise(opening) if "**On paper.**" in pair[0].source)
    assert "<details>" in paper.source and tagged(proof, "hidden") and "assert" in proof.source
