"""`dsie-teach release`: the students' bundle, and updating exercises/."""

import re
import subprocess
import sys
from pathlib import Path

import jupytext
import nbformat
import pytest
from small_set import NAME, SmallSet, write_files

from dsie_teach.course import Checker
from dsie_tools.authoring.master import SOLUTION
from dsie_tools.checking.stored_checks import read_checks
from dsie_tools.cli import main
from dsie_tools.commands.lab import find_course

ROOT = Path(__file__).parents[3]
MASTERS = sorted((ROOT / "solutions").glob("*.py"))


def release(*words):
    return main(["release", *map(str, words)])


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    out = tmp_path_factory.mktemp("release") / "my course"
    assert release("--out", out) == 0
    return out


@pytest.fixture(scope="module")
def one_set(tmp_path_factory):
    out = tmp_path_factory.mktemp("one")
    assert release("--out", out, "--sets", "1", "--format", "ipynb") == 0
    return out


def test_the_bundle_holds_the_course_and_every_set(bundle):
    for name in ("run.py", "pyproject.toml", "README.md", "LICENSE", "datasets/potsdam/lines.csv"):
        assert (bundle / name).is_file()
    assert {p.name for p in bundle.glob("notebooks/*.py")} == {p.name for p in ROOT.glob("notebooks/*.py")}
    assert [path.name for path in sorted(bundle.glob("exercises/*.py"))] == [path.name for path in MASTERS]


def test_the_bundle_holds_no_answer_and_no_key(bundle):
    assert not any((bundle / name).exists() for name in ("solutions", "tests", "benchmarks", ".git"))
    texts = [
        path.read_text(encoding="utf-8", errors="ignore") for path in bundle.rglob("*") if path.is_file()
    ]
    everything = "".join("".join(texts).split())
    assert "@key.mistake" not in everything and "**Modelanswer.**" not in everything
    for path in MASTERS:
        for solution in SOLUTION.finditer(path.read_text(encoding="utf-8")):
            assert "".join(solution[2].split()) not in everything, path.name
    assert "**Why.**" not in "".join(path.read_text("utf-8") for path in bundle.glob("exercises/*/*"))


@pytest.mark.parametrize("asked", [True, False])
def test_a_bundle_shows_worked_answers_only_if_asked_to(tmp_path, monkeypatch, capsys, asked):
    """The running package has the answers, and must not lend them to a class's copy."""
    assert release("--out", tmp_path, "--sets", "01", *["--with-solutions"] * asked) == 0
    assert ("withheld" in capsys.readouterr().out) != asked
    assert ("withheld" in (tmp_path / "README.md").read_text(encoding="utf-8")) != asked
    monkeypatch.chdir(tmp_path / "exercises")
    Checker("01_branch_ode").solution("to_abc")
    shown = capsys.readouterr().out
    assert ("def to_abc" in shown, "withheld" in shown) == (asked, not asked)


def test_chosen_sets_come_as_valid_ipynb_with_no_dead_link(one_set):
    names = {path.name for path in one_set.glob("exercises/**/*.*")}
    assert names == {"01_branch_ode.ipynb", "01_branch_ode.json", "README.md"}
    nbformat.validate(nbformat.read(one_set / "exercises" / "01_branch_ode.ipynb", as_version=4))
    for path in [*one_set.rglob("*.md"), *one_set.glob("notebooks/*.py"), *one_set.glob("exercises/*.ipynb")]:
        for target in re.findall(r"\]\(([\w./-]+\.(?:py|md|ipynb))[)#]", path.read_text(encoding="utf-8")):
            assert (path.parent / target).is_file(), (path.name, target)


def test_the_bundle_checks_with_its_own_package_and_cannot_release(one_set):
    def command(*words):
        words = [sys.executable, "-B", "-m", "dsie_teach", *words]
        return subprocess.run(words, cwd=one_set, capture_output=True, text=True)

    assert "Not attempted: question 1" in command("check", "exercises/01_branch_ode.ipynb").stdout
    assert "no masters in this installation" in command("release", "--out", "again").stderr


def test_nothing_is_overwritten(tmp_path, capsys):
    write_files(tmp_path, {"run.py": "mine"})
    assert release("--out", tmp_path) == 2
    assert "nothing is overwritten" in capsys.readouterr().err
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == ["mine"]


def test_an_instructors_own_set_is_made_from_its_master_not_from_an_answered_copy(tmp_path):
    small = SmallSet(tmp_path)
    write_files(small.exercises, {f"{NAME}.py": small.answered()})
    assert release("--out", tmp_path / "out", "--solutions", small.solutions) == 0
    assert (tmp_path / "out" / "exercises" / f"{NAME}.py").read_text(encoding="utf-8") == small.blank


def test_update_follows_the_master_but_spares_answers(tmp_path, capsys):
    small = SmallSet(tmp_path)
    copy = small.exercises / f"{NAME}.py"
    small.path.write_bytes(small.path.read_bytes().replace(b"Say why.", b"Explain."))
    assert release("--update", "--solutions", small.solutions) == 0
    assert copy.read_text(encoding="utf-8") == small.blank.replace("Say why.", "Explain.")
    copy.write_text(small.answered(), encoding="utf-8")
    assert release("--update", "--solutions", small.solutions) == 2
    assert "somebody's answers" in capsys.readouterr().err
    assert copy.read_text(encoding="utf-8") == small.answered()


def test_converted_lessons_are_whole_and_every_link_follows_them(tmp_path, capsys):
    assert release("--out", tmp_path, "--convert-lessons") == 2
    assert "goes with --format ipynb" in capsys.readouterr().err
    assert release("--out", tmp_path, "--sets", "01", "--format", "ipynb", "--convert-lessons") == 0
    assert not list(tmp_path.glob("notebooks/*.py")) and find_course(tmp_path) == tmp_path
    for lesson in ROOT.glob("notebooks/*.py"):
        before, after = jupytext.read(lesson), nbformat.read(tmp_path / f"notebooks/{lesson.stem}.ipynb", 4)
        nbformat.validate(after)
        for old, new in zip(before.cells, after.cells, strict=True):
            assert old.metadata.get("jupyter") == new.metadata.get("jupyter")
            assert old.cell_type == "markdown" or old.source == new.source
            assert new.source.count("](data:image/") == old.source.count("](drawings/")
    for path in [*tmp_path.rglob("*.md"), *tmp_path.rglob("*.ipynb")]:
        for target in re.findall(r"\]\(([\w./-]+\.(?:py|md|ipynb))[)#]", path.read_text(encoding="utf-8")):
            assert (path.parent / target).is_file(), (path.name, target)
    for check in read_checks(tmp_path / "exercises/checks/01_branch_ode.json")[0]:
        assert (tmp_path / "exercises" / check.lesson[1].partition("#")[0]).is_file()


def test_the_sets_alone_are_converted_unless_asked(one_set):
    assert (one_set / "notebooks/00_tour.py").is_file() and not list(one_set.glob("notebooks/*.ipynb"))


def test_the_manual_of_a_bundle_has_no_part_for_instructors(bundle):
    index = (bundle / "docs/index.md").read_text(encoding="utf-8")
    assert "## For learners" in index and "instructors" not in index
