"""Marking on written.html, opened as a plain file, and the way of its sheet back into the grades."""

import io

import numpy as np
import pytest
from made_up_class import SECOND, Course, run_here
from PIL import Image
from playwright.sync_api import expect

from dsie_tools.grading import autograde

HOSTILE = '"><script>document.title = "taken"</script><img src=x onerror="document.title = 1">'
COMMENT = '=1+1;=2, "and" $\\tau$\n' + HOSTILE


@pytest.fixture
def course(tmp_path, monkeypatch):
    monkeypatch.setattr(autograde, "run_answers", run_here)
    course = Course(tmp_path)
    text = course.small.path.read_text().replace("3 points: it says so.", "1 point: one.\n# - 2 points: two.")
    course.small.path.write_text(text)
    noise = io.BytesIO()  # too large to be put into the page itself
    Image.fromarray(np.random.default_rng(0).integers(0, 255, (700, 700, 3), np.uint8)).save(noise, "png")
    files = {
        f"{name}/x.py": course.work(4, written=f"I am {name}. {HOSTILE}") for name in ("ann", "bo", "cy")
    }
    files |= {"bo/photo.png": noise.getvalue(), "ann/y.py": course.work(1, SECOND, "Next week.")}
    assert course.grade(course.file("1.zip", files)) == 0
    course.marked({"ann": {"mark": "3"}})
    assert course.grade() == 0
    return course


def opened(page, course):
    page.on("pageerror", lambda error: pytest.fail(str(error)))
    page.goto((course.out / "written.html").as_uri())
    return page


def saved(page, path):
    with page.expect_download() as download:
        page.get_by_role("button", name="Save the sheet").click()
    download.value.save_as(path)
    return path


def marks(course):
    return [
        mark for exercise, mark in course.table("exercise", "mark", file="marks.csv") if exercise != SECOND
    ]


def test_marking_by_keys_survives_a_reload_and_reaches_the_grades(page, course):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    opened(page, course)
    expect(page.locator("nav:visible button")).to_have_text(["bo", "cy", "ann"])
    expect(page.locator("article:visible")).to_contain_text(f"I am bo. {HOSTILE}")
    assert page.locator("article:visible img").evaluate("picture => picture.naturalWidth") == 700
    for key in "12c":
        page.keyboard.press(key)
    page.keyboard.type(COMMENT)
    page.keyboard.press("Control+Enter")
    expect(page.locator("article:visible h3")).to_have_text("cy")
    page.keyboard.type("m9\n")
    expect(page.locator("article:visible h3")).to_have_text("cy")  # the mark is out of range
    page.locator("[name=mark]:visible").fill("0.5")
    page.locator("[name=adjust]:visible").fill("-1")

    page.reload()
    expect(page.get_by_role("status")).to_contain_text("not yet saved in a sheet: 2")
    expect(page.locator("[name=comment]:visible")).to_have_value(COMMENT)
    expect(page.locator("[type=checkbox]:checked:visible")).to_have_count(2)
    assert course.grade("--marks", saved(page, course.root / "sheet.csv")) == 0
    assert course.table("total") == [("7",), ("4",), ("7",), ("3.5",)]
    assert course.table("comment", file="marks.csv")[2] == ("'" + COMMENT.replace(";", ";'", 1),)
    assert "\"'=1+1;'=2" in (course.root / "sheet.csv").read_text(encoding="utf-8")

    page.reload()
    expect(page.get_by_role("status")).to_be_empty()
    page.get_by_role("button", name="bo").click()
    expect(page.locator("article:visible math")).to_have_count(1)
    assert page.title() == "Written answers" and all(url.startswith(("file:", "blob:")) for url in requests)


def test_a_marker_may_change_their_mind_but_two_markers_must_agree(browser, page, course):
    other = opened(browser.new_context().new_page(), course)
    opened(page, course)
    sheets = []
    for number, key in enumerate("121"):  # the marks 1, 3 and 2
        page.keyboard.press(key)
        sheets.append(saved(page, course.root / f"{number}.csv"))
    for sheet in (sheets[0], sheets[2], sheets[1]):
        assert course.grade("--marks", sheet) == 0
    assert marks(course) == ["3", "2", ""]

    other.keyboard.type("0nnm")
    other.keyboard.press("Delete")  # which takes ann's mark back
    assert course.grade("--marks", saved(other, course.root / "other.csv")) == 0
    assert (marks(course), course.table("status")[2]) == (["", "2", ""], ("marks differ",))

    page.reload()
    page.get_by_role("button", name="bo").click()
    expect(page.locator(".notice:visible")).to_contain_text("other.csv: 0")
    page.keyboard.type("m2")
    assert course.grade("--marks", saved(page, course.root / "settled.csv")) == 0
    assert course.table("total", "status")[2] == ("6", "ok")
    other.reload()
    other.get_by_role("button", name="bo").click()
    expect(other.locator("[name=mark]:visible")).to_have_value("2")  # and not their own 0
    other.context.close()
