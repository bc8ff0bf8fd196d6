"""`check.solution`: one question's worked answer, and nothing of the grader's."""

import re

import pytest

from dsie_teach.course import Checker
from dsie_tools.authoring.master import find_masters, run_cell
from dsie_tools.execution.cells import tagged, uses_check


@pytest.fixture
def shown(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # as in a copy that `init` made before it had any worked answers

    def show(question, name="01_branch_ode"):
        Checker(name).solution(question)
        return capsys.readouterr().out

    return show


@pytest.mark.parametrize("master", find_masters(), ids=lambda master: master.name)
def test_a_shown_answer_is_explained_and_passes_when_pasted_into_the_blank_set(master, shown):
    namespace = {}
    for cell in master.cells:
        given = not (tagged(cell, "hidden") or uses_check(cell) or "SOLUTION" in cell.source)
        if cell.cell_type == "code" and given:
            run_cell(cell.source, namespace)
    for question in master.coded:
        text = shown(question.name, master.name)
        assert "**Why.**" in text and not re.search(r"SOLUTION|answer_key|@key|Rubric", text)
        run_cell(re.search(r"```python\n(.*?)```", text, re.S)[1], namespace)
        assert eval(f"check.passed({question.name!r})", namespace)
    assert re.search(r"Model answer.*Rubric", shown("written", master.name), re.S)


def test_a_question_can_be_named_by_its_number_or_its_function(shown):
    def to_abc(): ...

    assert shown(1) == shown("1") == shown(to_abc) == shown("to_abc") != shown(2)
    assert shown(7) == shown("written")


def test_a_mistyped_question_lists_the_right_ones(shown):
    assert re.search(r'no question .to_ab.*"to_abc", .*"written"', shown("to_ab"))
    assert "no worked answers to 99_mine" in shown("f", "99_mine")


@pytest.mark.parametrize(("text", "words"), [("{", "damaged"), ('{"format": 99}', "later release")])
def test_an_unusable_file_says_what_to_do(shown, tmp_path, text, words):
    (tmp_path / "worked").mkdir()
    (tmp_path / "worked/01_branch_ode.json").write_text(text, encoding="utf-8")
    assert words in shown("to_abc")
