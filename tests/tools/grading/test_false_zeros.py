"""A written answer scores zero by itself only if nothing was written."""

import base64
import json

import pytest
from made_up_class import SECOND
from small_set import NAME, as_ipynb, cells_of

from dsie_tools.execution.prose import new_prose

WORDS = "The variances of the errors add up"
PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=="
STEM = "HW_ann_attempt_2026-09-20-10-00-00"
RECEIPT = (
    "Name: Ann (ann)\nAssignment: HW\n\nSubmission Field:\n{}\n\nComments:\n"
    "There are no student comments for this assignment.\n\nFiles:\n\tOriginal filename: x.py\n"
)


def page(course):
    return (course.out / "written.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("# Say why.", f"# Say why? {WORDS}"),
        ("# ## Question 4", f"# {WORDS}\n\n# %% [markdown]\n# ## Question 4"),
        ("# ## Question 4: Why? (3 points, written)", f"# Q4: {WORDS}"),
        ("# ## Question 1", f"# {WORDS}\n#\n# ## Question 1"),
        ('check("power")', f'check("power")\n\n# %%\n# {WORDS}'),
        ('check("power")', f'check("power")\n\n# %%\nprint("{WORDS}")'),
    ],
)
def test_prose_anywhere_in_the_notebook_is_shown_and_the_total_waits(course, old, new):
    assert course.grade(course.file("1.zip", {"ann/x.py": course.work(7).replace(old, new)})) == 0
    assert course.table("score", "total") == [("7", "")] and WORDS in page(course)


@pytest.mark.parametrize(
    ("notebook", "other", "content", "shown"),
    [
        ("ann/x.py", "ann/docs/scan.PDF", b"%PDF-1.7", 'href="attachments/'),
        ("ann.py", "Ann - scan.pdf", b"%PDF-1.7", "Ann - scan.pdf"),
        ("ann/x.py", "ann/photo.png", base64.b64decode(PIXEL), PIXEL),
        ("ann/x.py", "ann/README.md", WORDS.encode("utf-16"), WORDS),
        ("ann/x.py", "ann/q4.py", f"# %% [markdown]\n# {WORDS}\n\n# %%\n", WORDS),
        ("ann/x.py", "ann/plot.svg", "<svg><script>1</script></svg>", '.svg.txt"'),
        ("ann_11_501_x.py", "ann_11_text.html", f"<title></title><p>{WORDS}<script>x</script>", WORDS),
        ("A_1_assignsubmission_file/x.py", "A_1_assignsubmission_onlinetext/onlinetext.html", WORDS, WORDS),
        (f"{STEM}_x.py", f"{STEM}.txt", RECEIPT.format(WORDS), WORDS),
        (f"{STEM}_x.py", f"{STEM.replace('20-10', '21-10')}_scan.pdf", b"%PDF-1.7", "scan.pdf"),
    ],
)
def test_a_file_or_a_text_beside_the_notebook_is_shown_and_the_total_waits(
    course, notebook, other, content, shown
):
    download = course.file("1.zip", {notebook: course.work(7), other: content})
    for words in ([download], []):
        assert course.grade(*words) == 0
        assert course.table("score", "total") == [("7", "")] and shown in page(course)
    assert all(copy.name in page(course) for copy in course.out.glob("attachments/*"))


def test_the_answer_in_the_copy_that_was_not_graded_is_shown(course):
    files = {"ann/x.py": course.work(7, written=WORDS), "ann/x (2).py": course.work(7)}
    assert course.grade(course.file("1.zip", files)) == 0
    assert course.table("total") == [("",)] and WORDS in page(course)


def test_a_scan_that_comes_after_the_mark_asks_for_another_look(course, capsys):
    first = course.file("1.zip", {"ann_11_501_x.py": course.work(7, written="See my scan.")})
    assert course.grade(first) == 0
    course.marked({"ann": {"mark": "0"}})
    scan = course.file("2.zip", {"ann_11_601_scan.pdf": b"%PDF"})
    assert course.grade(scan) == 0
    assert "scan.pdf. Name it with --sets" in capsys.readouterr().out
    for words in ([scan, "--sets", NAME], [first]):
        assert course.grade(*words) == 0
        assert course.table("total")[0] == ("",) and "scan.pdf" in page(course)


def test_nothing_written_is_a_zero_whatever_else_came_along(course):
    text = course.work(7).replace("return v / z", "# Ohm's law holds for phasors too\n    return v / z")
    files = {
        f"{STEM}_x.py": text.replace('check("power")', 'check("power")\n\n# %%\n# try it\nx = 1'),
        f"{STEM}.txt": RECEIPT.format("There is no student submission text data for this assignment."),
    }
    folder = ["run.py", "README.md", "LICENSE", "datasets/README.md", f"exercises/checks/{NAME}.json"]
    own = {f"bo/{name}": "x = 1" for name in folder} | {"bo/exercises/x.py": course.work(7)}
    moodle = {"C_1_assignsubmission_file/x.py": text, "C_1_assignsubmission_onlinetext/o.html": "<p> </p>"}
    assert course.grade(*(course.file(f"hw{n}.zip", d) for n, d in enumerate([files, own, moodle]))) == 0
    assert course.table("total") == [("7",)] * 3


def test_a_reworded_question_neither_looks_like_an_answer_nor_unsettles_a_mark(course, tmp_path):
    released = "# %% [markdown]\n# After a voltage step, the d and q currents of a cable oscillate at 60 Hz "
    assert not list(new_prose(cells_of(released + "while they settle. A reader objects:\n\n# %%\n"), []))
    assert course.grade(course.file("1.zip", {"ann/x.py": course.work(7, written=WORDS)})) == 0
    course.marked({"ann": {"mark": "1"}})
    master = course.small.path.read_text().replace("Say why.", "Explain it.")
    mine = course.file(f"mine/{NAME}.py", master).parent
    assert course.grade_with(mine) == 0
    assert course.table("total") == [("8",)]


def test_a_file_named_for_one_set_does_not_hold_up_another(course):
    files = {"ann/x.py": course.work(1), "ann/y.py": course.work(2, SECOND), f"ann/{SECOND}.pdf": b"%PDF"}
    assert course.grade(course.file("1.zip", files)) == 0
    assert course.table("total") == [("1",), ("",)]


def test_a_stored_figure_and_a_linked_picture_are_shown(course):
    notebook = json.loads(
        as_ipynb(
            course.work(
                7,
                written="![mine](sketch.png)",
            ).replace("v / z", "v/z")
        )
    )
    for cell, data in [(notebook["cells"][1], "R0lWRU4="), (notebook["cells"][3], "T1dO")]:
        cell["outputs"] = [{"output_type": "display_data", "data": {"image/png": [data, "\n"]}}]
    files = {"ann_11_501_x.ipynb": json.dumps(notebook), "ann_11_502_sketch.png": base64.b64decode(PIXEL)}
    assert course.grade(course.file("1.zip", files)) == 0
    assert "base64,T1dO" in page(course) and "R0lWRU4" not in page(course)
    assert f'{PIXEL}" alt="mine"' in (course.out / "feedback" / "ann.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("empty", [{}, {"bo/": ""}])
def test_a_zero_for_missing_work_does_not_stick_to_the_work_when_it_comes(course, empty):
    roster = course.file("r.csv", "student,id\nann,1\nbo,2\n")
    marks = course.file("m.csv", f"student,exercise,mark\nbo,{NAME},0\n")
    for files in ({"ann/x.py": course.work(1)} | empty, {"bo/x.py": course.work(7, written=WORDS)}):
        assert course.grade(course.file("1.zip", files), "--roster", roster, "--marks", marks) == 0
    assert course.table("total", "status")[1] == ("", "mark again")
