"""The right answers in the fixture are model-written, each without sight of the others or of the masters."""

import ast
import json
import re

import pytest
from nbformat.v4 import new_code_cell
from small_set import FIXTURES

from dsie_tools.authoring.master import find_masters, is_answer
from dsie_tools.authoring.student_copy import student_cells
from dsie_tools.checking.diagnosis import Verdict
from dsie_tools.execution.cells import defined
from dsie_tools.grading.grades import Answer, Grade, Score, Student
from dsie_tools.grading.similarity import SOLUTION, likenesses

ANSWERS = json.loads((FIXTURES / "independent_answers.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def masters():
    return {master.name: master for master in find_masters()}


def listed(master, answers):
    work = []
    for student, answer in answers.items():
        code = answer["code"]
        scores = [Score(q.number, "", 1, 1, Verdict("correct"), code.get(q.name, "")) for q in master.coded]
        grade = Grade(
            master.name,
            scores=scores,
            answers=[Answer(text=answer["written"])],
            who=Student(student, student),
        )
        work.append((grade, [new_code_cell(source) for source in code.values()]))
    return [(found.first, found.second) for found in likenesses(work, master, student_cells(master))]


def disguised(source):
    """With other names for its variables, no comments, and other spacing."""
    tree = ast.parse(source)
    names = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]
    own = {name.id for name in names if isinstance(name.ctx, ast.Store)}
    own -= {node.arg for node in ast.walk(tree) if isinstance(node, ast.arg)}
    for name in names:
        name.id = f"my_{name.id[::-1]}" if name.id in own else name.id
    return ast.unparse(tree)


@pytest.mark.parametrize("name", ANSWERS)
def test_independent_right_answers_are_not_listed_but_a_disguised_copy_is(masters, name):
    assert listed(masters[name], ANSWERS[name]) == []
    for student, answer in ANSWERS[name].items():
        copy = {
            "code": {function: disguised(text) for function, text in answer["code"].items()},
            "written": "",
        }
        assert listed(masters[name], ANSWERS[name] | {"copy": copy}) == [(student, "copy")]


def test_a_disguised_copy_of_any_published_solution_is_listed(masters):
    for master in masters.values():
        code = {defined(cell)[0]: disguised(cell.source) for cell in filter(is_answer, master.cells)}
        copies = dict.fromkeys("ab", {"code": code, "written": ""})
        assert listed(master, copies) == [("a", SOLUTION), ("b", SOLUTION)], master.name


def test_the_summary_shows_what_is_rare_side_by_side(course):
    sentence = "The errors are like <b>stones</b> thrown into a pond one after the other."
    comment = "# my kettle boiled over while I wrote this\nreturn v / z"
    files = {f"plain-{n}": course.small.answered("Variances add.", power="return v * i") for n in range(2)}
    files |= {
        f"wrong-{n}": course.small.answered(spread=f"{n} = sigmas.max() + 3\nreturn {n} / 7") for n in "xy"
    }
    files |= {f"comment-{n}": course.small.answered(current=comment) for n in range(2)}
    files |= {f"sentence-{n}": course.small.answered(f"{n} words. {sentence}") for n in range(2)}
    files |= {f"common-{n}": course.small.answered(spread="return sigmas.min() * 2 + 1") for n in range(5)}
    assert course.grade(course.file("1.zip", {f"{name}/x.py": text for name, text in files.items()})) == 0
    page = (course.out / "summary.html").read_text(encoding="utf-8")
    assert re.findall("<summary>(.*?)</summary>", page) == [
        "comment-0 and comment-1: comment",
        "sentence-0 and sentence-1: sentence",
        "wrong-x and wrong-y: wrong answer",
    ]
    assert page.count("<mark>The errors are like &lt;b&gt;stones") == 2
    assert dict(course.table("student", "score"))["comment-0"] == "7"
