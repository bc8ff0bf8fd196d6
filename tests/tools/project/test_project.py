import csv
import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import jupytext
import nbformat
import numpy as np
import pytest
from IPython.core.interactiveshell import InteractiveShell

import dsie_teach as dt
from dsie_tools.cli import main
from dsie_tools.project import checker, practice, vetting
from dsie_tools.project.plain_cells import as_ipynb
from dsie_tools.project.store import read_records
from dsie_tools.project.vetting import reference, worked_notebook

SECRET = "0123456789abcdef" * 4


def run(*words):
    return main([str(word) for word in words])


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def answer(source, target, findings, report=""):
    notebook = nbformat.read(source, 4)
    for cell in notebook.cells:
        if cell.source.startswith("findings ="):
            cell.source += f"\nfindings.update({findings})"
        elif report and "written" in cell.metadata.get("tags", []):
            cell.source = report
    target.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, target)


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    home = tmp_path_factory.mktemp("project")
    (home / "roster.csv").write_text("student,id\nStudent A,101\nStudent B,b@example.org\n")
    (home / "class").mkdir()
    (home / "class/secret.txt").write_text(SECRET)
    assert run("project", home / "roster.csv", "--out", home / "class") == 0
    return home


@pytest.fixture
def home(drawn, tmp_path):
    return shutil.copytree(drawn, tmp_path / "home")


@pytest.fixture(scope="module")
def solved(drawn):
    return {path.name: vetting.investigate(path)["findings"] for path in (drawn / "class/students").iterdir()}


def test_folders_differ_only_in_their_data_and_two_words(drawn):
    texts = set()
    for record in read_records(drawn / "class/cases"):
        files = vetting.files_of(drawn / "class/students" / record.folder)
        assert len(files) == 7 and not any(SECRET[:16].encode() in content for content in files.values())
        text = (files["brief.md"] + files["project.ipynb"]).decode().replace(record.case, "")
        bus = record.key.voltage_bus
        texts.add(text.replace(f"bus {bus} and", "").replace(f"bus {bus} at", "").replace(f"than {bus}.", ""))
    assert len(texts) == 1


def test_the_places_for_a_sensor_are_all_the_best_ones(drawn):
    for record in read_records(drawn / "class/cases"):
        grid = dt.read_lines(drawn / "class/students" / record.folder / "lines.csv", base_kv=13.2)
        currents, voltages = ([s[2:] for s in record.key.sensors if s[0] == kind] for kind in "IV")
        left = {}
        for bus in grid.buses:
            H = dt.static_matrix(grid, dt.Sensors(currents, [*voltages, bus], at_terminals=True))
            left[bus] = np.sum(np.diag(np.linalg.pinv(H, 1e-10) @ H).real < 0.999)
        assert {bus for bus in left if left[bus] == min(left.values())} == set(record.key.new_sensor_buses)


def test_a_rerun_adds_a_late_joiner_restores_what_is_lost_and_overwrites_nothing(home, capsys):
    out = home / "class"
    (out / "students/b@example.org/map.csv").write_text("edited")
    before = contents(out)
    shutil.rmtree(out / "students/101")
    (home / "roster.csv").write_text("id;student\n../7;Student C\nB@example.org;Student B\n0101;Renamed\n")
    assert run("project", home / "roster.csv", "--out", out) == 0
    after = contents(out)
    assert [path.name for path in before if before[path] != after[path]] == ["folders.csv"]
    assert len(list(out.glob("students/*/brief.md"))) == len(rows(out / "folders.csv")) == 3
    assert "not as drawn: map.csv" in capsys.readouterr().out


@pytest.mark.parametrize("secret", [None, "f" * 64])
def test_a_lost_secret_is_not_replaced(home, capsys, secret):
    path = home / "class/secret.txt"
    path.write_text(secret) if secret else path.unlink()
    before = contents(home)
    assert run("project", home / "roster.csv", "--out", home / "class") == 2
    assert "secret.txt" in capsys.readouterr().err and contents(home) == before


def test_a_class_is_graded_marked_and_uploaded_like_a_set(home, solved, capsys):
    notebook, out = home / "class/students/101/project.ipynb", home / "results"
    answer(notebook, home / "in/101/project.ipynb", solved["101"], "The sensor was at fault.")
    answer(notebook, home / "in/b@example.org/mine.ipynb", solved["101"])
    answer(notebook, home / "in/stranger/project.ipynb", solved["101"])
    grade = ["grade", home / "in", "--out", out]
    assert run(*grade) == 2 and "--cases DIR" in capsys.readouterr().err
    assert run(*grade, "--cases", home) == 2 and "holds no cases" in capsys.readouterr().err
    assert run(*grade, "--cases", home / "class") == 0
    own, copied, stranger = rows(out / "grades.csv")
    assert (own["score"], own["total"], own["status"]) == ("40", "", "ok")
    assert float(copied["total"]) < 15 and "another's case" in copied["status"]
    assert "Student A" in copied["notes"]
    assert (stranger["status"], stranger["total"]) == ("no case", "")
    page = (out / "written.html").read_text(encoding="utf-8")
    assert "Rubric" in page and f"The faulty sensor: {solved['101']['faulty_sensor']}" in page
    assert not any(b"The faulty sensor: " in content for content in contents(out / "feedback").values())

    shutil.rmtree(home / "class")  # the results folder has kept the truth
    (home / "marks.csv").write_text("student,exercise,mark\n101,project,8\n")
    more = [
        "--roster",
        home / "roster.csv",
        "--column",
        "project=Term project",
        "--marks",
        home / "marks.csv",
    ]
    assert run(*grade, *more) == 0
    assert [row["Term project"] for row in rows(out / "upload/roster.csv")] == ["48", copied["total"]]
    term = next(row for row in rows(out / "term.csv") if row["id"] == "101")
    assert (term["project"], term["max_total"]) == ("48", "50")


def test_a_case_stays_when_its_list_is_read_as_another_platforms(tmp_path, capsys):
    (tmp_path / "r.csv").write_text("id,name,team,cohort\nstudent-07,Ann,3,2031\n")
    for options in (["--platform", "moodle"], []):  # as the second release read it, and as it is read now
        assert run("project", tmp_path / "r.csv", "--out", tmp_path, *options) == 0
    assert "Cases: 1, of which 0 are new" in capsys.readouterr().out
    answer(tmp_path / "students/7/project.ipynb", tmp_path / "in/student-07/project.ipynb", {})
    options = ["--cases", tmp_path, "--roster", tmp_path / "r.csv"]
    assert run("grade", tmp_path / "in", "--out", tmp_path / "out", *options) == 0
    assert [row["status"] for row in rows(tmp_path / "out/grades.csv")] == ["ok"]


def test_a_platforms_download_finds_its_case_by_id(home, solved):
    target = home / "in/studenta_101_5550_project.ipynb"
    answer(home / "class/students/101/project.ipynb", target, solved["101"])
    answer(target, home / "in/studenta_999_5551_project.ipynb", {})  # a namesake, who was given no case
    assert run("grade", home / "in", "--out", home / "out", "--cases", home / "class") == 0
    assert {row["lms_id"]: row["total"] for row in rows(home / "out/grades.csv")} == {"101": "40", "999": ""}


def test_a_students_check_tells_only_the_form(home, solved, capsys):
    notebook = home / "class/students/101/project.ipynb"
    assert run("check", notebook) == 1 and "Still blank" in capsys.readouterr().out
    said = []
    for change in ({}, {"voltage_v": 6500, "attack_onset_s": 0.1}):
        answer(notebook, notebook, solved["101"] | change)
        said.append((run("check", notebook), capsys.readouterr().out))
    assert said[0] == said[1] and said[0][0] == 0


def test_a_learner_draws_a_case_is_scored_and_sees_the_truth(tmp_path, capsys, monkeypatch):
    assert run("project", "--practice", 2, "--out", tmp_path) == 0
    assert run("project", "--practice", 121, "--out", tmp_path) == 2
    notebook = tmp_path / "project.ipynb"
    answer(notebook, notebook, findings := vetting.investigate(tmp_path)["findings"])
    assert run("project", "--practice", 2, "--out", tmp_path, "--solution") == 0
    assert f"The faulty sensor: {findings['faulty_sensor']}" in capsys.readouterr().out
    assert "## The true voltage" in (tmp_path / "worked.ipynb").read_text(encoding="utf-8")
    assert run("check", notebook) == 0 and "40 of 40" in capsys.readouterr().out

    shell = InteractiveShell()
    monkeypatch.setattr(checker, "get_ipython", lambda: shell)
    monkeypatch.chdir(tmp_path)
    shell.user_ns["In"] = ["findings = {'flaw': 'unit'}", "findings = {'case': 'practice-2', 'voltage_v': v}"]
    checker.Checker("practice")()
    assert {"voltage_v:", "flaw,"} <= set(capsys.readouterr().out.split())


def test_the_stored_practice_cases_are_those_that_the_reference_solves():
    """If not, run benchmarks/project.py --write."""
    stored = json.loads(practice.VETTED.read_text(encoding="utf-8"))
    assert list(stored) == [str(number) for number in range(1, practice.MOST + 1)]
    number = max(stored, key=lambda number: stored[number][0] == 1)  # its first draw was unfair
    case = practice.vet(int(number))
    assert stored[number] == pytest.approx([len(case.rejected), case.key.voltage_v, *case.key.par], abs=0.011)


def test_a_bundle_draws_practice_cases_but_withholds_the_investigation(tmp_path):
    assert run("release", "--out", tmp_path / "bundle", "--sets", "01") == 0
    assert not any(b"sharpness = " in content for content in contents(tmp_path / "bundle").values())
    words = [sys.executable, "-m", "dsie_teach", "project", "--practice", "2", "--solution", "--out", "mine"]
    own = os.environ | {"PYTHONPATH": str(tmp_path / "bundle"), "PYTHONUTF8": "1"}
    said = subprocess.check_output(words, cwd=tmp_path, env=own, encoding="utf-8")
    assert "withheld" in said and str(practice.practice_case(2).key) in said
    assert vetting.files_of(tmp_path / "mine") == practice.practice_case(2).files


def test_the_projects_own_reader_and_writer_agree_with_jupytext():
    ours = nbformat.reads(as_ipynb(reference()), as_version=4)
    nbformat.validate(ours)
    theirs = jupytext.read(worked_notebook(), fmt="py:percent")
    seen = [
        [(c.cell_type, c.source, c.metadata.get("jupyter")) for c in book.cells] for book in (ours, theirs)
    ]
    assert seen[0] == seen[1]


def test_a_class_from_the_last_release_keeps_its_files_and_its_kind_of_case(tmp_path):
    stored = (Path(__file__).parents[1] / "fixtures/project_case_format_1.json").read_text(encoding="utf-8")
    (tmp_path / "class/cases").mkdir(parents=True)
    (tmp_path / "class/cases/first.json").write_text(stored, encoding="utf-8")
    (tmp_path / "class/secret.txt").write_text(SECRET)
    (tmp_path / "roster.csv").write_text("student,id\nStudent A,101\nStudent B,102\n")
    (old,) = read_records(tmp_path / "class/cases")
    assert run("project", tmp_path / "roster.csv", "--out", tmp_path / "class") == 0
    assert [record.key.event for record in read_records(tmp_path / "class/cases")] == ["", ""]
    assert "real event" not in (tmp_path / "class/students/102/brief.md").read_text(encoding="utf-8")
    again = vetting.fair_case(SECRET, old.who, real_event=False)
    assert again.key.voltage_v == pytest.approx(old.key.voltage_v) and again.key.par == old.key.par
    for name in (
        "brief.md",
        "project.ipynb",
        "lines.csv",
        "map.csv",
    ):  # the rest may differ by rounding elsewhere
        assert hashlib.sha256(again.files[name]).hexdigest()[:16] == old.files[name]


def test_a_new_cases_attack_steps_no_further_than_its_real_event(tmp_path):
    number = next(n for n in range(101, 121) if practice.practice_case(n).key.attack_buses)
    practice.write_practice(number, tmp_path)
    key, seen = practice.practice_case(number).key, vetting.investigate(tmp_path)
    recording, event_s = seen["trusted"], float(re.search(r"from ([\d.]+) s", key.event)[1])
    for part in ("currents", "voltages"):
        at_event, at_attack = (
            abs(np.diff(getattr(recording.between(t - 0.04, t + 0.04), part), axis=0)).max()
            for t in (event_s, key.attack_onset_s)
        )
        assert at_attack < at_event
