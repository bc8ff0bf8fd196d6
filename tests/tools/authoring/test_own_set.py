"""An instructor's own set, with a picture, a data file and two written questions, from master to marks."""

import base64
import re

import pytest
from made_up_class import rows
from small_set import FIXTURES, NAME, write_files

from dsie_tools.cli import main

PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=="
SECOND_QUESTION = """
# %% [markdown]
# ## Question 5: Which? (2 points, written)
#
# ![The feeder](pictures/feeder.png) and [its table](../elsewhere/table.csv)

# %% [markdown] tags=["written"]
# **Model answer.** That one.
"""


def run(*words):
    return main([str(word) for word in words])


@pytest.fixture(scope="module")
def mine(tmp_path_factory):
    text = (FIXTURES / f"{NAME}.txt").read_text(encoding="utf-8") + SECOND_QUESTION
    text = text.replace('"90_ohm")\n', '"90_ohm")\nGAIN = np.loadtxt("data/gain.csv")\n')
    text = text.replace("return v / z", "return GAIN * v / z")
    text = text.replace("import answer_key\n", 'import answer_key\n\nnp.loadtxt("secret.csv")\n')
    files = {f"{NAME}.py": text, "data/gain.csv": "2.5\n", "secret.csv": "1\n", "notes.txt": "Private."}
    folder = tmp_path_factory.mktemp("mine") / "solutions"
    return write_files(folder, files | {"pictures/feeder.png": base64.b64decode(PIXEL)})


def test_the_house_style_is_only_a_warning(mine, capsys, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")  # the command sets it, and this undoes that
    assert [run("release", task, "--solutions", mine) for task in ("--update", "--verify")] == [0, 0]
    assert "house style only: A set needs four coded questions" in capsys.readouterr().out


def test_its_files_reach_the_students_and_the_grader_and_each_answer_has_its_mark(mine, tmp_path, capsys):
    assert run("release", "--out", tmp_path / "bundle", "--solutions", mine) == 0
    assert "Left out: ../elsewhere/table.csv, notes.txt, secret.csv." in capsys.readouterr().out
    folder = tmp_path / "bundle" / "exercises"
    assert {path.name for path in folder.rglob("*.[cp][sn][vg]")} == {"gain.csv", "feeder.png"}

    text = (folder / f"{NAME}.py").read_text(encoding="utf-8")
    text = text.replace("raise NotImplementedError", "return GAIN * v / z", 1)
    text = re.sub(r"\*Double-click.*", "They add.", text, count=1)
    (folder / f"{NAME}.py").write_text(text, encoding="utf-8")
    assert run("check", folder / f"{NAME}.py") == 1
    printed = capsys.readouterr().out
    assert "1 of 7 points" in printed and "Question 5: no written answer" in printed
    assert re.search('Question 4: your written answer was found.*"They add', printed)

    plot = "\n# %%\nimport matplotlib.pyplot as plt\nplt.plot([1, 2])\nplt.show()\n"
    write_files(tmp_path, {"in/ann/x.py": text + plot, "in/ann/gain.csv": "2.5\n"})
    grade = ["grade", "--out", tmp_path / "out", "--solutions", mine]
    assert run(*grade, tmp_path / "in") == 0
    page = (tmp_path / "out" / "written.html").read_text(encoding="utf-8")
    assert PIXEL in page and 'alt="A figure"' in page and "ann/gain.csv" not in page
    answers = [(row["question"], row["answer"][:9]) for row in rows(tmp_path / "out" / "marks.csv")]
    assert answers == [("4", "They add."), ("5", "import ma")]
    for header, line, total in [("", "3", None), ("question,", "4,3", ""), ("question,", "5,0.5", "4.5")]:
        write_files(tmp_path, {"m.csv": f"student,exercise,{header}mark\nann,{NAME},{line}\n"})
        assert run(*grade, "--marks", tmp_path / "m.csv") == (2 if total is None else 0)
        assert rows(tmp_path / "out" / "grades.csv")[0]["total"] == (total or "")
