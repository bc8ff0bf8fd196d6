import csv
import io
import re

import pytest

from dsie_tools.files.output import write_whole
from dsie_tools.grading.storage import file_name, read_csv, sheet_text

RISKY = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t1", "007", "1234567890123", "1-2", "1e5", "Mar-01", "'=x"]
PLAIN = ["'x", "student-01", "étudiant, é", "12345", "01_branch_ode", 'two\n"lines"', "学生"]


@pytest.mark.parametrize("semicolons", [False, True])
def test_text_stays_text_and_comes_back(tmp_path, semicolons):
    text = sheet_text(["student", "n"], [{"student": name, "n": -1} for name in RISKY + PLAIN], semicolons)
    rows = list(csv.reader(io.StringIO(text), delimiter=";" if semicolons else ","))[1:]
    assert rows == [[f"'{name}", "-1"] for name in RISKY] + [[name, "-1"] for name in PLAIN]
    write_whole(tmp_path / "a.csv", text)
    assert [row["student"] for _, row in read_csv(tmp_path / "a.csv")] == RISKY + PLAIN


def test_file_names_are_safe_and_distinct():
    students = ["a", "A", "a b", "a_b", "../a", "a:b", "con", "..", "x" * 300, "x" * 301, "é", "<b>"]
    names = [file_name(student) for student in students]
    assert len({name.casefold() for name in names}) == len(students)
    assert all(re.fullmatch(r"[\w-]{1,50}", name) and name != "con" for name in names)


@pytest.mark.parametrize("semicolons", [False, True])
@pytest.mark.parametrize("text", ["fine;=1+1;", "a,=1+1,b", "a\t@SUM(A1)", "a\n=1+1", "a;'=b", "x;-1+A1"])
def test_no_separator_makes_a_formula_of_a_comment(tmp_path, semicolons, text):
    written = sheet_text(["student", "comment"], [{"student": "a", "comment": text}], semicolons)
    assert written.endswith('"\r\n')
    for delimiter in ",;\t":
        cells = [cell for row in csv.reader(io.StringIO(written), delimiter=delimiter) for cell in row]
        assert not any(cell.startswith(("=", "@", "-")) for cell in cells)
    write_whole(tmp_path / "a.csv", written)
    assert read_csv(tmp_path / "a.csv") == [(2, {"student": "a", "comment": text})]


def test_one_stray_byte_spoils_nothing_else(tmp_path):
    write_whole(tmp_path / "a.csv", "student,comment\nNúñez,tr".encode("utf-8-sig") + b"\xe8s bien\n")
    assert read_csv(tmp_path / "a.csv") == [(2, {"student": "Núñez", "comment": "très bien"})]


def test_an_open_quotation_mark_does_not_swallow_rows(tmp_path):
    write_whole(tmp_path / "a.csv", 'student,comment\na,"Good\nb,Fine\n')
    with pytest.raises(ValueError, match="row 2: a quotation mark"):
        read_csv(tmp_path / "a.csv")
