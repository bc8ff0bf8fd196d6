"""`release --gradescope`, run in a folder that is laid out as Gradescope's own documents say."""

import html
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from made_up_class import rows, run_here
from small_set import NAME, SmallSet, as_ipynb, write_files

from dsie_teach.grid.errors import DsieError
from dsie_tools.cli import main
from dsie_tools.grading import autograde
from dsie_tools.grading.gradescope import run_autograder


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return SmallSet(tmp_path_factory.mktemp("course"))


def release(small, *words):
    return main(["release", "--gradescope", "--solutions", str(small.solutions), *map(str, words)])


@pytest.fixture(scope="module")
def archive(small, tmp_path_factory):
    out = tmp_path_factory.mktemp("zips")
    assert release(small, "--out", out) == 0
    return out / f"{NAME}.zip"


@pytest.fixture
def root(archive, tmp_path):
    root = tmp_path / "auto grader"
    shutil.unpack_archive(archive, root / "source")
    shutil.copy(root / "source/run_autograder", root)
    (root / "submission").mkdir()
    return root


def results(root):
    return json.loads((root / "results/results.json").read_text(encoding="utf-8"))


def test_both_scripts_are_executable_at_the_root_of_the_zip(archive):
    with zipfile.ZipFile(archive) as opened:
        for name in ("setup.sh", "run_autograder"):
            assert opened.getinfo(name).external_attr >> 16 & 0o777 == 0o755
            assert opened.read(name).startswith(b"#!/") and b"\r" not in opened.read(name)


@pytest.mark.skipif(os.name == "nt", reason="the script is for Gradescope's Linux")
def test_the_script_gives_the_scores_and_hints_of_grade(small, root, tmp_path):
    work = small.answered(power="return v * i", spread="return 1 / 0")
    write_files(root / "submission", {"my answers (2).ipynb": as_ipynb(work)})
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"  # in place of setup.sh's Python
    subprocess.run(["bash", root / "run_autograder"], cwd=root, env=os.environ | {"PATH": path}, check=True)
    found = results(root)
    assert [(test["score"], test["max_score"]) for test in found["tests"]] == [(1, 1), (0, 2), (0, 4)]
    assert "difference of the angles" in found["tests"][1]["output"]
    assert "Question 4 is marked by" in found["output"]

    seed = re.search(r"gradescope (\d+)", (root / "run_autograder").read_text())[1]
    work = write_files(tmp_path / "class", {f"student-01/{NAME}.py": work})
    words = [work, "--out", tmp_path / "results", "--seed", seed, "--solutions", small.solutions]
    assert main(["grade", *map(str, words)]) == 0
    assert float(rows(tmp_path / "results/grades.csv")[0]["score"]) == found["score"] == 1
    feedback = html.unescape((tmp_path / "results/feedback/student-01.html").read_text(encoding="utf-8"))
    assert all(test["output"].partition(". ")[2] in feedback for test in found["tests"])


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [("answers.pdf", "%PDF", "is not a .py or .ipynb file"), ("notes.py", "x = 1", "holds no answers")],
)
def test_a_wrong_file_is_named_to_the_student(root, name, content, cause):
    write_files(root / "submission", {name: content})
    run_autograder(root, 0)
    assert results(root)["score"] == 0 and f"{name} {cause}" in results(root)["output"]


def test_the_answered_copy_is_found_in_a_whole_course_folder(small, root, monkeypatch):
    monkeypatch.setattr(autograde, "run_answers", run_here)
    write_files(root / "submission", {f"{NAME}.py": small.blank, "course/exercises/v2.py": small.answered()})
    run_autograder(root, 0)
    assert results(root)["score"] == 7


def test_a_failure_of_the_grader_gives_no_score(small, root, monkeypatch):
    monkeypatch.setattr(autograde, "run_answers", None)
    write_files(root / "submission", {f"{NAME}.py": small.answered()})
    with pytest.raises(DsieError, match="Not graded"):
        run_autograder(root, 0)
    assert not (root / "results").exists()


def test_an_autograder_is_not_overwritten(small, archive, capsys):
    before = archive.read_bytes()
    assert release(small, "--out", archive.parent) != 0
    assert "exists already" in capsys.readouterr().err and archive.read_bytes() == before
