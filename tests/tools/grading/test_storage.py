import csv
import io
import re

import pytest

from dsie_tools.files.output import write_whole
from dsie_tools.grading.storage import file_name, read_csv, sheet_text

RISKY = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t1", "007", "1234567890123", "1-2", "1e5", "Mar-01", "'x"]
PLAIN = ["student-01", "étudiant, é", "12345", "01_branch_ode", 'two\n"lines"', "学生"]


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
