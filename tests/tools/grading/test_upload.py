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
    assert [path.read_text() for path in course.out.glob("upload/*.csv")] == [export.format(6, 2)]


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
        (CANVAS, ["--column", "90=Exam"], "Homework 1 (71)"),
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


@pytest.mark.parametrize(
    "roster",
    [
        "id,name,team,cohort\nstudent-07,Ann,3,2031\nstudent-08,Bo,4,2031\n",
        "id,name,table,room\nparticipant07,Ann,3,12\nparticipant08,Bo,4,12\n",
        "Student,ID,Section,Signature\nAnn,7,S1,\nBo,8,S1,\n",
        "Nachname,Vorname,Matrikelnummer\nAnn,,7\nBo,,8\n",
        "Name,NetID\nAnn,an7\nBo,bo8\n",
        "Student No.,Full name\n7,Ann\n8,Bo\n",
    ],
)
def test_a_plain_list_only_gains_a_column(course, capsys, roster):
    download = course.file("1.zip", {"Ann/x.py": course.work(7), "Bo/x.py": course.work(2)})
    assert course.grade(download, "--roster", course.file("r.csv", roster)) == 0
    lines = zip(roster.splitlines(), [NAME, 7, 2], strict=True)
    assert course.uploaded("r.csv").decode() == "".join(f"{line},{cell}\n" for line, cell in lines)
    assert "r.csv was read as a plain list" in capsys.readouterr().out


def test_the_platform_can_be_stated_and_is_remembered(course, capsys):
    download = course.file("1.zip", {"Ann/x.py": course.work(7)})
    roster = course.file("r.csv", "Student,ID,Section,Seat (2031)\nAnn,7,S1,\n")
    assert course.grade(download, "--roster", roster, "--platform", "moodle") == 2
    assert "not a roster of moodle" in capsys.readouterr().err
    for words in ([download, "--roster", roster, "--platform", "Plain"], [], ["--roster", roster]):
        assert course.grade(*words) == 0
        assert course.uploaded("r.csv").decode().endswith("Ann,7,S1,,7\n")


def test_the_only_column_is_not_taken_if_it_holds_another_assessment(course, capsys):
    roster = course.file("r.csv", "Student,ID,Section,Midterm (5)\nAnn,11,S,61\n")
    assert course.grade(course.file("1.zip", {"ann_11_501_x.py": course.work(7)}), "--roster", roster) == 0
    assert "--column" in capsys.readouterr().out and not (course.out / "upload").exists()


@pytest.mark.parametrize(
    ("heading", "grade"),
    [
        ("Lab [Part 3] [Total Pts: 30 Score] |9", "21"),
        ("Lab [A: 5] [Total Pts: 1,000 Score] |9", "700"),
        ("Lab [Week 3] |9", "7"),
    ],
)
def test_blackboards_maximum_is_in_the_last_bracket(course, heading, grade):
    roster = f'Last Name,First Name,Username,"{heading}"\nA,Ann,ann,{{}}\n'
    download = course.file("1.zip", {"Lab_ann_attempt_2026-09-20-10-00-00_x.py": course.work(7)})
    assert course.grade(download, "--roster", course.file("r.csv", roster.format(""))) == 0
    assert course.uploaded("r.csv").decode() == roster.format(grade)


@pytest.mark.parametrize("name", ["0071 - Student É", "Student É - 0071", "other-id - Student É"])
def test_brightspace_with_an_id_in_the_name(course, name):
    _, roster, grade = OTHERS["Brightspace"]
    download = course.file("1.zip", {f"31-5 - {name}- 24 September, 2026 926 PM - x.py": course.work(7)})
    assert course.grade(download, "--roster", course.file("r.csv", roster.format(""))) == 0
    assert course.uploaded("r.csv").decode() == roster.format(grade)


@pytest.mark.parametrize(
    "states",
    [
        ("Submitted for grading", "Submitted for grading - 5 mins late", "Draft (not submitted)"),
        ("Zur Bewertung abgegeben", "Zur Bewertung abgegeben - 2 Tage später", "Entwurf (nicht abgegeben)"),
    ],
)
def test_moodles_late_and_draft_get_a_note(course, capsys, states):
    sheet = "Identifier,Full name,Status,Grade,Maximum Grade\n"
    sheet += "".join(f"Participant {n},{'ABC'[n - 1]},{state},,10.00\n" for n, state in enumerate(states, 1))
    files = {f"{'ABC'[n - 1]}_{n}_assignsubmission_file/x.py": course.work(n) for n in (1, 2, 3)}
    assert course.grade(course.file("1.zip", files), "--roster", course.file("w.csv", sheet)) == 0
    assert course.table("notes") == [("",), *((f"Moodle's status is: {state}.",) for state in states[1:])]
    printed = capsys.readouterr().out
    assert f"Late or a draft in {NAME}: B; C." in printed and "worksheet first" in printed


def test_canvass_test_student_is_left_out_and_keeps_its_row(course):
    export = 'Student,ID,Section,HW (7)\nAnn,11,S,{}\n"Student, Test",99,S,\n'
    download = course.file(
        "1.zip", {"ann_11_501_x.py": course.work(7), "studenttest_99_502_x.py": course.work(1)}
    )
    assert course.grade(download, "--roster", course.file("r.csv", export.format(""))) == 0
    assert course.table("student") == [("Ann",)] and course.uploaded("r.csv").decode() == export.format(7)


def test_a_roster_in_a_legacy_code_page_is_reported(course, capsys):
    roster = course.file("r.csv", "student,id\nАнна,ann\n".encode("cp1251"))
    assert course.grade(course.file("1.zip", {"ann/x.py": course.work(7)}), "--roster", roster) == 0
    assert "It is not UTF-8" in capsys.readouterr().out
