"""Results folders as the first two releases wrote them, with marks entered. Never regenerate these."""

import json
import shutil

import pytest
from made_up_class import SECOND, rows
from small_set import FIXTURES, NAME, write_files

WEEK_TWO = {
    "plain": ("student-a/x.py", "student-a", "12"),
    "canvas": ("twin_102_9101_x.py", "twin (102)", "7.5"),
    "moodle": ("Student A_41_assignsubmission_file/x.py", "Student A", "12"),
}
COLUMNS = ("student", "exercise", "score", "q1", "q2", "q3", "written", "total", "lms_id", "file", "status")


def stored(course, platform):
    shutil.copytree(FIXTURES / "release-0.1" / "platforms" / platform, course.out)
    return [
        {name: text.replace(",", ".") for name, text in row.items()}
        for row in rows(course.out / "grades.csv")
    ]


def seed(course):
    return json.loads((course.out / "state" / "settings.json").read_text(encoding="utf-8"))["seed"]


@pytest.mark.parametrize("platform", WEEK_TWO)
def test_week_two_joins_week_one_without_its_download_and_then_with_it(course, platform):
    before, first_seed = stored(course, platform), seed(course)
    marks = course.table("student", "comment", "answer", file="marks.csv")
    path, student, total = WEEK_TWO[platform]
    answers = {name: answer for name, _, answer in marks}
    week_one = {
        row["file"]: course.work(int(row["score"]), written=answers[row["student"]]) for row in before
    }
    second = course.file("2.zip", {path: course.work(2, SECOND)})
    for download in (second, second, course.file("1.zip", week_one)):
        assert course.grade(download) == 0
        assert [row for row in course.table(*COLUMNS) if row[1] == NAME] == [
            tuple(map(row.get, COLUMNS)) for row in before
        ]
        assert [
            row for row in course.table("student", "comment", "answer", file="marks.csv") if row[1]
        ] == marks
        assert dict(course.table("student", "total", file="term.csv"))[student] == total
        pages = [page.read_text(encoding="utf-8") for page in (course.out / "feedback").iterdir()]
        for name, comment, answer in marks:
            (own,) = [page for page in pages if f"Feedback for {name}<" in page]
            assert comment in own and answer in own
        assert seed(course) == first_seed and not list(course.out.glob("grades-earlier*"))


def test_hints_code_and_lateness_stay_in_the_feedback(course):
    stored(course, "canvas")
    assert course.grade(course.file("2.zip", {"alpha_999_9101_x.py": course.work(2, SECOND)})) == 0
    (page,) = [path.read_text(encoding="utf-8") for path in (course.out / "feedback").glob("twin_102*")]
    assert "difference of the angles" in page and "return v * i" in page and "as late" in page
    assert course.table("student", "total")[:2] == [("alpha (101)", "10"), ("alpha (999)", "2")]
    assert sorted(path.parent.name[:9] for path in course.out.glob(f"runs/alpha*/{NAME}.ipynb")) == [
        "alpha_101"
    ]


def test_its_marks_can_be_merged_into_a_new_folder(course):
    folder = FIXTURES / "release-0.1" / "platforms" / "canvas"
    files = {
        "alpha_101_1_x.py": course.work(7, written="Variances add."),
        "twin_103_2_x.py": course.work(3, written="Because."),
    }
    assert course.grade(course.file("1.zip", files), "--marks", folder / "marks.csv") == 0
    assert course.table("lms_id", "written") == [("101", "3"), ("103", "1")]


def test_a_folder_of_the_same_name_does_not_get_a_stored_mark(course):
    stored(course, "canvas")
    assert course.grade(course.file("2.zip", {"alpha/x.py": course.work(1, written="Mine.")})) == 0
    assert course.table("student", "written")[:2] == [("alpha", ""), ("alpha (101)", "3")]


@pytest.fixture
def second_release(course):
    """It has a settled conflict, an open one, a changed answer, an owner, and a mark for nobody."""
    shutil.copytree(FIXTURES / "release-0.2" / "results", course.out)
    return FIXTURES / "release-0.2" / "ta.csv"


def test_the_second_releases_marks_doubts_and_owner_reach_the_record(course, second_release):
    before = course.table(*COLUMNS)
    marks = course.table("student", "mark", "comment", "marker", file="marks.csv")
    marks[2] = ("differ", "1", "Thin.\nEnough.", "")  # both markers' comments are offered now
    for options in ([], ["--marks", second_release], []):
        assert course.grade(*options) == 0
        assert course.table(*COLUMNS) == before
        assert course.table("student", "mark", "comment", "marker", file="marks.csv") == marks
        assert "ta.csv: 3 Generous." in (course.out / "marks.csv").read_text(encoding="utf-8")
        (course.out / "marks.csv").unlink()
    assert course.grade() == 0
    course.marked({"changed": {"notice": ""}, "differ": {"mark": "2"}})
    assert course.grade("--marks", second_release) == 0
    uploaded = [row["HW (7)"] for row in rows(course.out / "upload" / "export.csv")]
    assert " ".join(uploaded) == "10 7 6 6 6 1.5"


def test_what_was_entered_just_before_the_upgrade_counts(course, second_release):
    course.marked({"agreed": {"mark": "2"}, "changed": {"mark": "0"}, "differ": {"notice": ""}})
    assert course.grade() == 0
    assert course.table("total") == [("6",), ("4",), ("5",), ("1.5",), ("6",)]


def test_the_second_releases_grades_stay_without_their_master(course, second_release, tmp_path):
    before = course.table(*COLUMNS)
    masters = write_files(
        tmp_path / "mine", {f"{SECOND}.py": (course.small.solutions / f"{SECOND}.py").read_text()}
    )
    assert course.grade_with(masters) == 0
    assert course.table(*COLUMNS) == before


def test_a_list_that_was_taken_for_a_worksheet_gets_its_column_back(course):
    text = "id,name,group,year\nstudent-01,Ann,1,2031\n"
    assert course.grade(course.file("1.zip", {"student-01/x.py": course.work(7)})) == 0
    path = course.out / "state" / "settings.json"
    path.write_text(json.dumps({"format": 2, "seed": seed(course), "rosters": {"r.csv": {NAME: "group"}}}))
    write_files(course.out, {"state/rosters/r.csv": text})
    assert course.grade() == 0
    assert course.uploaded("r.csv").decode() == f"id,name,group,year,{NAME}\nstudent-01,Ann,1,2031,7\n"
