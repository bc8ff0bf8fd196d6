"""Rosters in, uploads out. The expected files are written out whole."""

import pytest
from made_up_class import SECOND
from small_set import NAME

CANVAS = (
    "Student,ID,SIS Login ID,Section,Homework 1 (71),Current Score,Final Score (2026)\n"
    ",,,,Manual Posting,,\n"
    "    Points Possible,,,,5.00,(read only),(read only)\n"
    '"É, Student",11,007,S1,{},=1+1,\n"Waits, Student",12,w,S1,,,\n"Absent, Student",13,x,S1,4.00,,\n'
    '"Broken, Student",14,y,S1,,,\n"Excused, Student",15,z,S1,EX,,\n'
)
OTHERS = {
    "Moodle": (
        "Student É_21_assignsubmission_file/x.py",
        'ID,"Vollständiger Name",E-Mail-Adresse,Status,Bewertung,Bestwertung,"Zuletzt geändert",Feedback\n'
        'Teilnehmer/in21,"Student É",e@example.org,"Zur Bewertung abgegeben",{},"15,00",-,"two\nlines"\n'
        'Teilnehmer/in22,"Student B",b@example.org,"Keine Abgabe",,"15,00",-,\n',
        '"10,5"',
    ),
    "Moodle, anonymous": (
        "Participant_21_assignsubmission_file/x.py",
        'Identifier,Status,Grade,"Maximum Grade"\n"Participant 21",Submitted,{},100.00\n'
        '"Participant 22",None,,100.00',
        "70",
    ),
    "Blackboard": (
        "Lab_one_s_e_attempt_2026-09-20-10-00-00_x.py",
        '"Last Name"\t"First Name"\t"Username"\t'
        '"Total [Total Pts: up to 3 Score] |8"\t"Lab [Total Pts: 3 Score] |9"\r\n'
        '"É"\t"Student"\t"s_e"\t""\t"{}"\r\n"B"\t"Student"\t"b"\t""\t"Needs Grading"\r\n',
        "2.1",
    ),
    "Brightspace": (
        "31-5 - Student É - Sep 24, 2026 926 PM - x.py",
        "OrgDefinedId,Last Name,First Name,"
        "HW Points Grade <Numeric MaxPoints:20 Weight:5>,End-of-Line Indicator\r\n"
        "#0071,É,Student,{},#\r\n#0072,B,Student,,#\r\n",
        "14",
    ),
    "plain": ("0071/x.py", "My class\n\nStudent;ID;Points\nStudent É;71;{}\nStudent B;72;\n;;\n", "7"),
}


@pytest.fixture
def canvas(course):
    files = {"e_11_501_x.py": course.work(7), "w_12_502_x.py": course.work(7, written="Mark me.")}
    return course.file("1.zip", files | {"b_14_503_x.ipynb": "{", "z_15_504_x.py": course.work(1)})


@pytest.mark.parametrize(
    ("save", "grade"),
    [
        (lambda text: text.encode(), "3.5"),
        (lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"), "3.5"),
        (lambda text: text.replace(",", "\t").replace("\t ", ", ").encode("utf-16"), "3.5"),
        (
            lambda text: ("sep=;\n" + text.replace(",", ";").replace("; ", ", ").replace(".", ",")).encode(
                "cp1252"
            ),
            "3.5",
        ),
    ],
)
def test_only_known_totals_change_in_a_canvas_export(course, canvas, capsys, save, grade):
    assert course.grade(canvas, "--roster", course.file("export.csv", save(CANVAS.format("")))) == 0
    assert course.uploaded("export.csv") == save(CANVAS.format(grade))
    printed = capsys.readouterr().out
    assert "from 10 points to the maximum there, 5" in printed and "from: Absent, Student" in printed


@pytest.mark.parametrize("platform", OTHERS)
def test_the_other_platforms(course, platform):
    path, roster, grade = OTHERS[platform]
    assert (
        course.grade(
            course.file("1.zip", {path: course.work(7)}), "--roster", course.file("r.csv", roster.format(""))
        )
        == 0
    )
    assert course.uploaded("r.csv").decode() == roster.format(grade)


def test_week_two_asks_for_its_column_and_leaves_an_adjusted_grade(course, capsys):
    export = "Student,ID,Section,HW1 (1),HW2 (2)\nPoints Possible,,,10,10\nA,11,S,{},{}\n"
    first = course.file("1.zip", {"a_11_501_x.py": course.work(7)})
    assert course.grade(first, "--roster", course.file("monday.csv", export.format("", ""))) == 0
    assert f'--column "{NAME}=TITLE"' in capsys.readouterr().out and not (course.out / "upload").exists()
    assert course.grade(first, "--column", "90=hw1") == 0
    assert course.uploaded("monday.csv").decode() == export.format(7, "")
    second, later = (
        course.file("2.zip", {"a_11_601_x.py": course.work(2, SECOND)}),
        course.file("friday.csv", export.format(6, "")),
    )
    assert course.grade(second, "--roster", later, "--column", "91=HW2") == 0
    assert [path.read_text() for path in (course.out / "upload").iterdir()] == [export.format(6, 2)]


def test_another_assignments_worksheet_is_not_filled_in(course, capsys):
    path, roster, _ = OTHERS["Moodle"]
    download = course.file("1.zip", {path.replace("21", "41"): course.work(7)})
    assert course.grade(download, "--roster", course.file("r.csv", roster.format(""))) == 0
    assert "not filled in" in capsys.readouterr().out and not (course.out / "upload").exists()


@pytest.mark.parametrize(
    ("roster", "options", "complaint"),
    [
        ("a,b\n1,2\n", [], "not a roster"),
        ("", [], "not a roster"),
        (b"PK\x03\x04", [], "workbook"),
        ("student,id\n", [], "lists no students"),
        ("student,id\nA,1\nB,1\n", [], "row 3: B has the same id as row 2"),
        ("student,id\nA,007\nB,7\n", [], "Leading zeros"),
        ("student,id\nA,2.02E+11\n", [], "rounded the id"),
        (CANVAS, ["--column", "90=HiddenChecks"], "Homework 1 (71)"),
        (CANVAS, ["--column", "90"], "needs two parts"),
        (CANVAS, ["--column", "90=Homework 1", "--column", "91=Homework 1"], "two sets"),
        (CANVAS, ["--owner", "nobody=11"], "no file and no student"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(course, canvas, capsys, roster, options, complaint):
    assert course.grade(canvas, "--roster", course.file("r.csv", roster), *options) == 2
    assert complaint in capsys.readouterr().err and not course.out.exists()


@pytest.mark.parametrize("encoding", ["cp1251", "cp1252", "cp932"])
def test_a_worksheet_whose_names_a_spreadsheet_garbled(course, encoding):
    sheet = "ID;Name;Status;Grade;Most\nParticipant 21;Студент А;Submitted;{};1,00E+01\n"
    download = course.file("1.zip", {"Студент А_21_assignsubmission_file/x.py": course.work(7)})
    roster = course.file("r.csv", sheet.format("").encode(encoding, "replace"))
    assert course.grade(download, "--roster", roster) == 0
    assert course.uploaded("r.csv") == sheet.format(7).encode(encoding, "replace")


def test_last_weeks_export_does_not_take_this_weeks_totals(course, capsys):
    assert course.grade(course.file("1.zip", {"a_11_501_x.py": course.work(7)})) == 0
    second = course.file("2.zip", {"a_11_601_x.py": course.work(2, SECOND)})
    assert (
        course.grade(second, "--roster", course.file("r.csv", "Student,ID,Section,HW 90 (1)\nA,11,S,\n")) == 0
    )
    assert "--column" in capsys.readouterr().out and not (course.out / "upload").exists()


def test_a_set_does_not_move_to_another_assignments_column_unasked(course, capsys):
    export = "Student,ID,Section,{}\nA,11,S,\n"
    download = course.file("1.zip", {"a_11_501_x.py": course.work(7)})
    assert course.grade(download, "--roster", course.file("r.csv", export.format("Cables (1)"))) == 0
    (course.out / "grades.csv").write_text("edited")  # which is reported too
    for _ in range(2):
        assert course.grade(download, "--roster", course.file("r.csv", export.format("Filters (2)"))) == 0
        assert capsys.readouterr().out.splitlines()[-1].startswith(f"Nothing was filled in for {NAME}")
        assert not (course.out / "upload").exists()
