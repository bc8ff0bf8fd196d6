"""`dsie-teach grade` on a made-up class, with real kernels."""

import csv
import io
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest
from made_up_class import zipped
from small_set import FIXTURES, NAME, SmallSet, as_ipynb, write_files

from dsie_tools.cli import main
from dsie_tools.execution.launcher import Launcher

FILE = f"{NAME}.py"
SCRIPT = "=1+1 <script>alert(1)</script> & é"
LOOP = "while True:\n    pass"
LOOK_AROUND = """import os, pathlib
folder = pathlib.Path.cwd().parent
assert not any("np.conj" in p.read_text(errors="ignore") for p in folder.rglob("*") if p.is_file())
assert sorted(os.listdir()) == ["checks"]
open("left-behind.txt", "w").close()"""


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return SmallSet(tmp_path_factory.mktemp("course"))


def grade(small, submissions, out, *options):
    words = ["grade", submissions, "--out", out, "--solutions", small.solutions, "--jobs", 2, *options]
    return main([str(word) for word in words])


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return {row["student"]: row for row in csv.DictReader(file)}


def snapshot(folder):
    return {
        path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.rglob("*") if path.is_file()
    }


def class_files(small):
    right = small.answered
    answer_cell = re.search(r'# %% tags=\["answer"\]\ndef power.*\n(    .*\n)+', small.blank)[0]
    visible = json.loads((small.exercises / "checks" / f"{NAME}.json").read_text(encoding="utf-8"))
    pasted = f"PASTED = {visible['checks'][2]['expected']} * 9"
    return {
        f"right/{FILE}": right(written=SCRIPT, last=LOOK_AROUND).replace("\n", "\r\n"),
        f"blank/{FILE}": small.blank,
        "étudiant-é/devoir (1).ipynb": as_ipynb(right(written="Parce que.", power="return v * i")),
        f"=SUM(1,2)/{FILE}": right(power="return v * i", spread="return PASTED.pop(0)", first=pasted),
        f"loop/{FILE}": right(current=LOOP),
        f"stubborn/{FILE}": right(
            last="import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\n" + LOOP
        ),
        f"crash/{FILE}": right(power="import os\nos._exit(1)"),
        f"memory/{FILE}": right(current="hoard = [np.ones(10**7) for _ in range(12)]\n" + LOOP),
        f"output/{FILE}": right(power="while True: print('x' * 999)").replace(
            "norm(sigmas)\n", "norm(sigmas)\nwhile True: print('y' * 999)\n"
        ),
        f"input/{FILE}": right(current="return input()", first="exit()"),
        f"error/{FILE}": right(current="raise ValueError('<img src=x>')", power='return """v'),
        f"tampered/{FILE}": right(spread="return 0", last="Checker.__call__ = lambda *_: print('Correct')")
        .replace('check("spread")', "pass")
        .replace("import numpy as np\n", "")
        + f"\n{answer_cell}",
        f"deleted/{FILE}": re.sub(r'# %% tags=\["answer"\]\ndef power.*\n(    .*\n)+', "", right()),
        f"corrupt/{NAME}.ipynb": as_ipynb(right())[:900],
        "pdf/answers.pdf": b"%PDF-1.7\0",
    }


@pytest.fixture(scope="module")
def graded(small, tmp_path_factory):
    root = tmp_path_factory.mktemp("class")
    submissions = write_files(root / "submissions", class_files(small))
    (submissions / "nothing").mkdir()
    before = snapshot(submissions)
    assert grade(small, submissions, root / "out", *LIMITS) == 0
    assert snapshot(submissions) == before
    return root


LIMITS = ("--timeout", 5, "--memory", 500)


@pytest.fixture
def again(small, graded, tmp_path, monkeypatch):
    """A copy of the results, and a function that grades into it again, where no kernel may start."""
    out = shutil.copytree(graded / "out", tmp_path / "out")
    monkeypatch.setattr(Launcher, "kernel", None)
    return out, lambda *options: grade(small, graded / "submissions", out, *LIMITS, *options)


@pytest.mark.parametrize(
    ("student", "score", "status"),
    [
        ("right", 7, "ok"),
        ("blank", 0, "ok"),
        ("étudiant-é", 5, "ok"),
        ("'=SUM(1,2)", 1, "ok"),
        ("loop", 6, "timeout"),
        ("stubborn", 7, "timeout"),
        ("crash", 5, "crashed"),
        ("memory", 6, "out of memory"),
        ("output", 5, "too much output"),
        ("input", 6, "error; waits for input"),
        ("error", 4, "error"),
        ("tampered", 3, "edited cells; duplicated cells"),
        ("deleted", 5, "deleted cells"),
        ("corrupt", 0, "unreadable"),
        ("pdf", 0, "unreadable"),
        ("nothing", 0, "missing"),
    ],
)
def test_a_fault_costs_only_what_it_touches_and_is_named(graded, student, score, status):
    row = table(graded / "out" / "grades.csv")[student]
    assert (row["exercise"], row["score"], row["max_score"], row["status"]) == (NAME, str(score), "7", status)
    assert bool(row["notes"]) == (status != "ok" or student == "blank")


def test_the_gradebook_opens_in_excel(graded):
    data = (graded / "out" / "grades.csv").read_bytes()
    assert data.startswith(b"\xef\xbb\xbfstudent,exercise,score,max_score,status,q1,q2,q3,")
    row = table(graded / "out" / "grades.csv")["étudiant-é"]
    assert [row[column] for column in ("q1", "q2", "q3", "total")] == ["1", "0", "4", ""]
    assert table(graded / "out" / "marks.csv")["right"]["answer"] == f"'{SCRIPT}"


def test_pages_give_hints_and_keep_text_as_text(graded):
    pages = {path.stem: path.read_text(encoding="utf-8") for path in (graded / "out").rglob("*.html")}
    assert len(pages) == 16 + 2
    assert "difference of the angles" in pages["étudiant-é"]
    assert "&lt;script&gt;" in pages["right"] and "&lt;script&gt;" in pages["written"]
    assert "&lt;img src=x&gt;" in pages["error"] and "SyntaxError" in pages["error"]
    assert [name for name, page in pages.items() if "<script" in page or "<img" in page] == ["written"]
    assert pages["written"].count("<script") == 1 and "<img" not in pages["written"]
    assert [name for name, page in pages.items() if "Variances add" in page] == ["written"]
    assert "<td>2</td><td>2</td><td>Power depends on the difference" in pages["summary"]


def test_grading_again_runs_nothing_and_changes_nothing(again):
    out, regrade = again
    before = snapshot(out)
    assert regrade() == 0
    assert snapshot(out) == before


def enter_marks(out, marks, delimiter=",", encoding="utf-8"):
    rows = list(table(out / "marks.csv").values())[::-1]
    text = io.StringIO()
    writer = csv.DictWriter(text, [*rows[0], "marker"], delimiter=delimiter)
    writer.writeheader()
    writer.writerows(row | marks.get(row["student"], {}) for row in rows)
    (out / "marks.csv").write_bytes(text.getvalue().encode(encoding, errors="replace"))


@pytest.mark.parametrize("saved", [(",", "utf-8"), (";", "cp1252"), ("\t", "utf-16"), (",", "ascii")])
def test_marks_are_merged_and_kept_however_the_sheet_was_saved(again, saved):
    out, regrade = again
    enter_marks(out, {"étudiant-é": {"mark": "2,5", "comment": "<b>Say more.", "marker": "second"}}, *saved)
    for _ in range(2):
        assert regrade() == 0
        row = table(out / "grades.csv")["étudiant-é"]
        assert (row["score"], row["written"], row["total"]) == ("5", "2.5", "7.5")
    assert table(out / "marks.csv")["étudiant-é"]["marker"] == "second"
    assert "&lt;b&gt;Say more." in (out / "feedback" / "étudiant-é.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("mark", ["4", "-1", "good", "nan"])
def test_a_bad_mark_is_refused_and_nothing_is_lost(again, capsys, mark):
    out, regrade = again
    enter_marks(out, {"right": {"mark": mark}})
    before = snapshot(out)
    assert regrade() == 2
    assert re.search(r"row \d+ \(right\).*from 0 to 3", capsys.readouterr().err)
    assert snapshot(out) == before


def test_another_markers_file_is_merged(again, tmp_path, capsys):
    out, regrade = again
    write_files(tmp_path, {"more.csv": f"Student;Exercise;Mark\nright;{NAME};3\nabsent;{NAME};1\n"})
    assert regrade("--marks", tmp_path / "more.csv", "--semicolons") == 0
    assert f"absent ({NAME})" in capsys.readouterr().out
    assert f"right;{NAME};7;7;ok;1;2;4;3;3;10;" in (out / "grades.csv").read_text(encoding="utf-8")
    assert regrade() == 0
    assert {name: row["mark"] for name, row in table(out / "marks.csv").items() if row["mark"]} == {
        "right": "3",
        "absent": "1",
    }


def test_a_changed_answer_keeps_its_mark_but_asks_for_another_look(small, graded, again, tmp_path):
    out, _ = again
    enter_marks(out, {"right": {"mark": "3"}})
    later = write_files(tmp_path / "later", {f"right/{FILE}": small.answered("No idea.", last=LOOK_AROUND)})
    for _ in range(2):
        assert grade(small, later, out, *LIMITS) == 0
        row = table(out / "grades.csv")["right"]
        assert (row["written"], row["total"], row["status"]) == ("3", "", "mark again")
    assert len(table(out / "grades.csv")) == 16


def test_an_edited_gradebook_is_kept(again):
    out, regrade = again
    edited = (out / "grades.csv").read_bytes().replace(b"missing", b"excused")
    (out / "grades.csv").write_bytes(edited)
    assert regrade() == 0
    assert (out / "grades-earlier-1.csv").read_bytes() == edited


def test_a_new_seed_runs_everything_and_the_graders_own_failure_is_no_zero(again):
    out, regrade = again
    assert regrade("--seed", 5) == 1
    assert [table(out / "grades.csv")["blank"][name] for name in ("status", "total")] == ["grader error", ""]
    assert json.loads((out / "state" / "settings.json").read_text(encoding="utf-8"))["seed"] == 5


@pytest.mark.skipif(os.name == "nt", reason="sends SIGINT")
def test_an_interrupted_run_stops_its_kernels_and_resumes(small, tmp_path, capsys):
    started, gate = tmp_path / "started", tmp_path / "gate"
    wait = f"import os, time\nopen({str(started)!r}, 'w').close()\nwhile not os.path.exists({str(gate)!r}):"
    files = {f"a/{FILE}": small.answered(), f"b/{FILE}": small.answered(last=wait + " time.sleep(0.05)")}
    submissions, out = write_files(tmp_path / "in", files), tmp_path / "out"
    start = "import signal; signal.signal(2, signal.default_int_handler)"  # a background job ignores SIGINT
    start += "; import dsie_teach.cli as cli; exit(cli.main())"
    words = ["grade", submissions, "--out", out, "--solutions", small.solutions, "--jobs", "1"]
    with subprocess.Popen(
        [sys.executable, "-c", start, *words], stderr=subprocess.PIPE, text=True
    ) as process:
        while not (started.exists() and len(list(out.glob("state/[!.]*"))) == 2):
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.05)
        kernels = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert kernels and not any(child.is_running() for child in kernels)
    gate.touch()
    assert grade(small, submissions, out) == 0
    assert "Notebooks run now: 1." in capsys.readouterr().out
    assert [(row["score"], row["status"]) for row in table(out / "grades.csv").values()] == [("7", "ok")] * 2


def test_what_the_first_release_stored_still_grades(tmp_path):
    """An answered notebook and a results folder, as release 0.1 wrote them. Never regenerate these."""
    stored = shutil.copytree(FIXTURES / "release-0.1", tmp_path / "stored")
    assert main(["grade", str(stored / "submissions"), "--out", str(stored / "results")]) == 0
    row = table(stored / "results" / "grades.csv")["student-01"]
    assert [row[name] for name in ("exercise", "status", "q1", "q2", "q3")] == [
        "01_branch_ode",
        "ok",
        "2",
        "0",
        "0",
    ]
    assert row["written"] == "2"


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("nowhere --out out", "no folder or zip"),
        ("empty --out out", "holds no submissions"),
        ("class --out class/out", "among the submissions"),
        ("class --out taken", "already holds a grades.csv"),
        ("class --out out --sets 77", "no set '77'"),
        ("class --out out --solutions empty", "--solutions DIR"),
        ("class --out out --timeout 0", "at least 1 second"),
        ("class --out out --seed -1", "negative"),
    ],
)
def test_bad_input_gets_a_clear_error(small, tmp_path, monkeypatch, capsys, words, complaint):
    monkeypatch.chdir(write_files(tmp_path, {f"class/a/{FILE}": small.blank, "taken/grades.csv": "mine"}))
    (tmp_path / "empty").mkdir()
    assert main(["grade", "--solutions", str(small.solutions), *words.split()]) == 2
    assert complaint in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_download_goes_back_into_the_platform(small, tmp_path):
    files = {
        f"twin_11_501_{FILE}": small.answered(),
        f"twin_LATE_12_502_{FILE}": small.answered(power="return 0"),
    }
    export = "Student,ID,Section,HW (7)\nPoints Possible,,,20\nTwin,12,S,{}\nTwin,11,S,{}\nAbsent,13,S,\n"
    write_files(tmp_path, {"class.zip": zipped(files), "export.csv": export.format("", "")})
    assert grade(small, tmp_path / "class.zip", tmp_path / "out", "--roster", tmp_path / "export.csv") == 0
    assert (tmp_path / "out" / "upload" / "export.csv").read_text(encoding="utf-8") == export.format(10, 14)
