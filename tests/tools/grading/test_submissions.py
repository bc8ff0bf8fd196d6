"""From a download to submissions. No notebook runs here, and all names are made up."""

import os
import subprocess
import sys
import tracemalloc
import zipfile

import pytest
from made_up_class import zipped
from small_set import NAME, RIGHT, SmallSet, as_ipynb, write_files

from dsie_teach import DsieError
from dsie_tools.grading import archives
from dsie_tools.grading.submissions import gather

FILE = f"{NAME}.py"
SETS = {NAME: list(RIGHT), "91_other": ["other"]}
OTHER = 'check = Checker("91_other")'


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return SmallSet(tmp_path_factory.mktemp("course"))


@pytest.fixture(params=["folder", "zip", "zipped folder", "zip in a folder"])
def download(request, tmp_path):
    def make(files):
        if request.param == "folder":
            return write_files(tmp_path / "week 1", files)
        prefix = "week 1/" * (request.param == "zipped folder")
        write_files(tmp_path, {"week 1.zip": zipped({prefix + name: data for name, data in files.items()})})
        return tmp_path if request.param == "zip in a folder" else tmp_path / "week 1.zip"

    return make


def found(path, required=()):
    submissions = gather([path], SETS, required)[0]
    return sorted(
        (s.owner.name, s.exercise, "; ".join({status for status, _ in s.remarks if status}))
        for s in submissions
    )


@pytest.mark.parametrize(
    "names",
    [
        [f"student-a/{FILE}", "student-é/deep/down/my answers.IPYNB"],
        [f"student-a/{FILE}.txt", "student-e\u0301/lab_2026_1220_final.py"],
        [f"student-a_101_9001_{FILE}", f"student-é_LATE_102_9002_{NAME}-1.ipynb"],
        [
            f"student-a_101_assignsubmission_file_/{FILE}",
            f"student-é_102_assignsubmission_file/{NAME} (1).ipynb",
        ],
        [f"student-a_101_assignsubmission_file_{FILE}", f"student-é_102_assignsubmission_file_{FILE}"],
    ],
    ids=["folders", "odd names", "Canvas", "Moodle", "Moodle without folders"],
)
def test_layouts(small, download, names):
    files = {name: as_ipynb(small.blank) if "ipynb" in name.lower() else small.blank for name in names}
    litter = {".DS_Store": "x", f"__MACOSX/student-a/._{FILE}": "x"}
    assert found(download(files | litter)) == [("student-a", NAME, ""), ("student-é", NAME, "")]


@pytest.mark.parametrize(
    ("names", "owners"),
    [
        (["s_1_9_x.py", "s_2_9_x.py"], ["s (1)", "s (2)"]),
        (
            ["2023s_11_9001_x.py", "lab_group_2_12_9002_hw.py", "学生_13_9003_2023_x.py"],
            ["2023s (11)", "lab_group_2 (12)", "学生 (13)"],
        ),
        (["later/submissions (1)/s_11_9001_x.py", "later/HW 1/t_12_9002_x.py"], ["s (11)", "t (12)"]),
        (["anon_aB3xZ_9001_x.py", "LATE_anon_00712_9002_x.py"], ["anon_00712", "anon_aB3xZ"]),
        (
            ["Default group_assignsubmission_file/x.py", "A_b_7_assignsubmission_file/x.py"],
            ["A_b (7)", "Default group"],
        ),
        ([f"Lab_3_{user}_attempt_2026-01-02-03-04-05_x.py" for user in ("a_b", "1234")], ["1234", "a_b"]),
        (["hw_3_2023_aa.py", "hw_3_2024_bb.py"], ["2023_aa", "2024_bb"]),
        ([f"Sheet 2/{NAME} - Student {letter}.py" for letter in "AB"], ["Student A", "Student B"]),
        (["mon/aa/x.py", "mon/bb/x.py", "tue/cc/x.py", "tue/dd/x.py"], ["aa", "bb", "cc", "dd"]),
        (["EE501/hw1/aa/x.py", "EE501/hw1/bb/x.py"], ["aa", "bb"]),
        (["aa/old/x.py", "aa/final/x.py", "bb/hw1/x.py"], ["aa", "bb"]),
        (["aa/mine/x.py", "aa/theirs/x.py", "bb/mine/x.py", "bb/theirs/x.py"], ["aa?", "bb?"]),
        (["ee501_1_2023_aa.py", "ee501_1_2024_bb.py"], ["ee501?"]),
        (["aa_HW1.py", "aa_HW1_v2.py", "bb final.py", "bb.py"], ["aa", "bb"]),
        (["Untitled3.py", "main.py", "Student My.py"], ["Student My", "Untitled3?", "main?"]),
        (["aa.py", "Copy of aa.py", "bb/x.py", "bb old/x.py"], ["Copy of aa?", "aa", "bb", "bb old?"]),
        ([FILE, "aa.py", "aa (1).py"], [f"{NAME}?", "aa", "aa (1)?"]),
    ],
)
def test_owners_are_found_or_said_to_be_unclear(small, tmp_path, names, owners):
    submissions, _ = gather([write_files(tmp_path, dict.fromkeys(names, small.blank))], SETS)
    assert sorted(s.owner.handle + "?" * bool(s.owner.unclear) for s in submissions) == owners


def test_one_students_own_zip_can_be_named(small, tmp_path):
    write_files(tmp_path, {"s_11_9001_work.zip": zipped({f"exercises/{FILE}": small.blank})})
    assert [s.owner.handle for s in gather([tmp_path / "s_11_9001_work.zip"], SETS)[0]] == ["s (11)"]


def test_each_students_folder_can_be_named(small, tmp_path):
    write_files(tmp_path, {f"aa/{FILE}": small.blank, "bb.zip": zipped({f"exercises/{FILE}": small.blank})})
    assert [s.key for s in gather([tmp_path / "aa", tmp_path / "bb.zip"], SETS)[0]] == ["aa", "bb"]


@pytest.mark.skipif(os.name == "nt", reason="has no such limit")
def test_more_zips_than_a_process_may_have_open(tmp_path):
    write_files(tmp_path, {f"student-{n}.zip": zipped({"x.py": OTHER}) for n in range(100)})
    code = (
        "import pathlib, resource; from dsie_tools.grading.submissions import gather\n"
        "resource.setrlimit(resource.RLIMIT_NOFILE, (32, 32))\n"
        f"print(sum(bool(s.cells) for s in gather([pathlib.Path({str(tmp_path)!r})], {SETS})[0]))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "100\n"


def test_the_downloads_of_two_assignments_join(small, tmp_path):
    first = zipped({f"student-a_1_assignsubmission_file/{FILE}": small.blank})
    second = zipped({"student-a_7_assignsubmission_file/x.py": OTHER})
    write_files(tmp_path, {"one.zip": first, "two.zip": second})
    assert found(tmp_path) == [("student-a", NAME, ""), ("student-a", "91_other", "")]


def test_one_student_with_a_whole_course_folder_is_not_a_class(small, tmp_path):
    files = {f"exercises/{FILE}": small.answered(), f"notebooks/{FILE}": "x = 1", ".venv/a.py": small.blank}
    write_files(tmp_path, {"student-a.zip": zipped(files)})
    assert found(tmp_path) == [("student-a", NAME, "")]


def test_loose_notebooks_are_students_and_other_loose_files_are_reported(small, tmp_path):
    write_files(tmp_path, {"student-a.py": small.blank, "roster.xlsx": "x"})
    assert found(tmp_path) == [("student-a", NAME, "")]
    assert gather([tmp_path], SETS)[1] == ["roster.xlsx belongs to no student, and was left out."]


def test_online_text_alone_still_gives_a_row(small, download):
    files = {
        f"a_1_2_{FILE}": small.blank,
        "b_2_text.html": "<p>",
        "c_3_assignsubmission_onlinetext_/t.html": "<p>",
    }
    assert found(download(files)) == [("a", NAME, ""), ("b", NAME, "unreadable"), ("c", NAME, "unreadable")]


def test_required_sets_give_everybody_a_row(small, tmp_path):
    write_files(tmp_path, {f"a/{FILE}": small.blank, "b/x.py": OTHER})
    assert found(tmp_path, [NAME]) == [("a", NAME, ""), ("b", NAME, "missing")]


@pytest.mark.parametrize(
    ("oldest_first", "chosen"),
    [
        ({"x.py": "answered", "x (1).py": "blank"}, "x.py"),
        ({"x (10).py": "answered", "x (2).py": "answered", "x.py": "answered"}, "x (10).py"),
        ({"z.py": "answered", "a.py": "answered"}, "a.py"),
        ({"x.py": "blank", f"{NAME}.ipynb": "corrupt"}, "x.py"),
    ],
)
def test_the_choice_between_files_is_stated(small, tmp_path, oldest_first, chosen):
    texts = {"answered": small.answered(), "blank": small.blank, "corrupt": "{"}
    for day, (name, kind) in enumerate(oldest_first.items(), start=1):
        os.utime(write_files(tmp_path / "a", {name: texts[kind]}) / name, (day * 1e5, day * 1e5))
    (submission,) = gather([tmp_path], SETS)[0]
    ((status, sentence),) = submission.remarks
    assert (submission.file, status) == (f"a/{chosen}", "several files")
    assert all(name in sentence for name in oldest_first if name != chosen)


def test_paths_that_leave_a_zip_are_reported_and_nothing_is_written(small, tmp_path):
    files = {f"a\\{FILE}": small.blank, "../up.py": small.blank, f"{tmp_path}/root.py": small.blank}
    path = write_files(tmp_path / "in", {"class.zip": zipped(files)}) / "class.zip"
    assert found(path) == [("a", NAME, "")]
    assert sum("leads out of its zip" in note for note in gather([path], SETS)[1]) == 2
    assert [file.name for file in tmp_path.rglob("*.*")] == ["class.zip"]


def test_a_large_zip_is_refused_but_one_students_does_not_stop_the_class(small, tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "MAX_CLASS_BYTES", 3_000_000)
    monkeypatch.setattr(archives, "MAX_STUDENT_BYTES", 1_000_000)
    big = {FILE: small.blank + " " * 2_000_000}
    files = {"a/x.zip": zipped(big), "b/x.zip": b"no zip", "c/x.zip": zipped({FILE: small.blank})}
    files |= {"d/x.zip": zipped({"y.zip": zipped({FILE: small.blank})}), f"e/{FILE}": big[FILE]}
    write_files(tmp_path, {"class.zip": zipped(files), "bomb.zip": zipped({"a/x.py": " " * 4_000_000})})
    assert [status for *_, status in found(tmp_path / "class.zip")] == ["unreadable"] * 2 + [""] + [
        "unreadable"
    ] * 2
    with pytest.raises(DsieError, match="would unpack to 4 MB, and the limit is 3 MB"):
        gather([tmp_path / "bomb.zip"], SETS)


def test_a_damaged_member_costs_one_student(small, tmp_path):
    data = bytearray(zipped({f"a/{FILE}": small.blank, f"b/{FILE}": small.blank}))
    data[80:90] = bytes(10)
    write_files(tmp_path, {"class.zip": data})
    assert found(tmp_path / "class.zip") == [("a", NAME, "unreadable"), ("b", NAME, "")]


def test_a_utf8_name_that_the_zip_does_not_declare(small, tmp_path):
    data = zipped({f"student-XX/{FILE}": small.blank}).replace(b"student-XX", "student-é".encode())
    assert found(write_files(tmp_path, {"class.zip": data}) / "class.zip") == [("student-é", NAME, "")]


@pytest.mark.skipif(os.name == "nt", reason="makes a symbolic link")
def test_a_link_to_the_master_is_not_followed(small, tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a" / FILE).symlink_to(small.path)
    assert found(tmp_path) == [("a", NAME, "unreadable")]


@pytest.mark.skipif(os.name == "nt", reason="makes a symbolic link")
def test_a_link_at_the_top_is_not_followed_either(small, tmp_path):
    (tmp_path / "student-a.py").symlink_to(small.path)
    (tmp_path / "student-b").symlink_to(small.solutions)
    submissions, _ = gather([tmp_path], SETS)
    assert [(bool(s.cells), "is a link" in s.remarks[0][1]) for s in submissions] == [(False, True)] * 2


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2])
def test_a_zip_that_understates_a_size_takes_little_memory(small, tmp_path, method):
    path = tmp_path / "class.zip"
    with zipfile.ZipFile(path, "w", method) as archive:
        archive.writestr("a/x.py", bytes(40_000_000))
        archive.writestr("b/x.py", small.blank)
        archive.getinfo("a/x.py").file_size = 1000
    liar, honest = archives.list_files(path)
    tracemalloc.start()
    with pytest.raises(DsieError, match="cannot be read"):
        archives.content(liar)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000_000 and archives.content(honest).decode() == small.blank


def test_a_name_in_a_legacy_code_page_is_reported(small, tmp_path):
    data = zipped({f"XXXX/{FILE}": small.blank}).replace(b"XXXX", "Анна".encode("cp866"))
    (note,) = gather([write_files(tmp_path, {"class.zip": data}) / "class.zip"], SETS)[1]
    assert "legacy code page" in note
