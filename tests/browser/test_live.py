"""The live course in a real browser, from a sub-path, with every other host out of reach."""

import csv
import re
import shutil
from urllib.parse import urlsplit

import pytest
from live_site import build, needs_pyodide, served
from notebook_page import PANEL, SOURCES, STATUS, check_lab, check_stale_pictures_are_skipped, show_cell
from playwright.sync_api import expect

from dsie_tools.authoring.master import SOLUTION, find_masters, is_answer
from dsie_tools.cli import main

pytestmark = needs_pyodide
SET = "exercises/01_branch_ode.ipynb"
FIRST = next(cell.source for cell in find_masters(sets=["01"])[0].cells if is_answer(cell))
RIGHT = SOLUTION.sub(r"\2", FIRST)
WRONG = RIGHT.replace("np.sqrt(2) * ", "")
WRITING = """import json, pathlib
for value in (1.0, 2.0):
    pathlib.Path("mine.json").write_text(json.dumps([value]))
    dt.write_recording("mine.csv", network, recording)
print(pathlib.Path("mine.json").read_text(), dt.read_recording("mine.csv", network).readings.shape)"""


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    return build(tmp_path_factory.mktemp("server") / "our class/site/live", sets=["01"])


@pytest.fixture(scope="module")
def address(live):
    with served(live.parents[2]) as url:
        yield f"{url}our%20class/site/live/"


@pytest.fixture(autouse=True)
def errors(page, address):
    """No test may ask another host for anything, or leave a script's error."""
    asked, errors = set(), []
    page.context.on("request", lambda request: asked.add(urlsplit(request.url)))
    page.on("pageerror", lambda error: errors.append(str(error)))
    yield errors
    assert {url.port for url in asked if url.scheme.startswith("http")} == {urlsplit(address).port}
    assert errors == []


def wait_for_python(page, path):
    page.wait_for_function(f"path => {PANEL}?.context?.path === path", arg=path)
    expect(page.locator(STATUS)).to_contain_text("Python is starting")
    expect(page.locator(STATUS)).to_have_text("Python is ready.", timeout=180_000)


def index_of(page, words):
    cells = page.evaluate(f"{PANEL}.model.toJSON().cells")
    return next(i for i, cell in enumerate(cells) if cell["cell_type"] == "code" and words in cell["source"])


def run_cell(page, words, text=None):
    """Run the first code cell that has these words, after typing `text` in its place. Return the cell."""
    index = index_of(page, words)
    cell = show_cell(page, index)
    cell.locator(".cm-content").click()
    if text is not None:
        page.keyboard.press("Control+a")
        page.keyboard.insert_text(text)
    model = f"{PANEL}.content.widgets[{index}].model"
    page.evaluate(f"{model}.clearExecution()")
    page.keyboard.press("Control+Enter")
    page.wait_for_function(f"{model}.executionCount !== null")
    return cell


def red_outputs(page):
    outputs = [
        out for cell in page.evaluate(f"{PANEL}.model.toJSON().cells") for out in cell.get("outputs", [])
    ]
    return [out for out in outputs if out["output_type"] == "error" or out.get("name") == "stderr"]


def wait_until_saved(page):
    page.wait_for_function(f"!{PANEL}.context.model.dirty")


def test_the_tour_runs_its_lab_responds_and_a_reload_leaves_no_dead_lab(page, address):
    page.goto(address)
    expect(page.locator("#course-bar")).to_contain_text("saved in this browser only")
    wait_for_python(page, "notebooks/00_tour.ipynb")
    page.wait_for_function("document.querySelector('.jp-RenderedMarkdown img').naturalWidth > 0")
    page.evaluate("async () => { await jupyterapp.commands.execute('notebook:run-all-cells'); }")
    assert red_outputs(page) == []
    index = index_of(page, "testbed_lab()")
    questions, shown = show_cell(page, index - 1), show_cell(page, index)
    check_lab(shown.locator(".dsie-lab"), questions, "live_tour.png")
    check_stale_pictures_are_skipped(shown.locator(".dsie-lab"))
    wait_until_saved(page)

    page.reload()
    outputs = f"{PANEL}?.content?.widgets?.map(cell => cell.model.outputs?.length)"
    page.wait_for_function(f"{outputs}?.some(Boolean) && {outputs}[{index}] === 0")


def test_answers_are_checked_outlive_a_new_site_and_are_graded(page, address, live, tmp_path):
    page.goto(f"{address}lab/index.html?path={SET}")
    wait_for_python(page, SET)
    run_cell(page, "Checker(")
    run_cell(page, "def to_abc", WRONG)
    verdict = run_cell(page, 'check("to_abc")').locator(".jp-Cell-outputArea")
    expect(verdict).to_contain_text("Not yet")
    verdict.get_by_role("link", name="The Park transform").click()
    wait_for_python(page, "notebooks/01_branch_ode.ipynb")  # the same name, and a Python of its own
    page.locator("#jp-main-dock-panel .lm-TabBar-tab[data-folder=exercises]").click()
    run_cell(page, "def to_abc", RIGHT)
    run_cell(page, 'check("to_abc")')
    expect(verdict).to_contain_text("Correct")
    assert red_outputs(page) == []
    wait_until_saved(page)

    shutil.rmtree(live)
    build(live, sets=["01", "02"], with_solutions=False)
    page.reload()
    wait_for_python(page, SET)
    assert RIGHT in page.evaluate(SOURCES)
    run_cell(page, "Checker(")
    asked = run_cell(page, 'check("to_abc")', 'check.solution("to_abc")')
    expect(asked).to_contain_text("withheld")
    run_cell(page, "check.solution(", 'check("to_abc")')

    with page.expect_download() as download:
        page.get_by_role("button", name="Download", exact=True).click()
    assert download.value.suggested_filename == "01_branch_ode.ipynb"
    download.value.save_as(tmp_path / "class/student-1" / download.value.suggested_filename)
    assert main(["grade", str(tmp_path / "class"), "--out", str(tmp_path / "results")]) == 0
    (row,) = csv.DictReader((tmp_path / "results/grades.csv").read_text("utf-8-sig").splitlines())
    assert (row["exercise"], row["status"], float(row["score"])) == ("01_branch_ode", "ok", 2)


def test_a_practice_case_is_drawn_opened_and_scored(page, address):
    page.goto(f"{address}lab/index.html?path=project/start.ipynb")
    wait_for_python(page, "project/start.ipynb")
    run_cell(page, "start(7)").get_by_role("link", name="project.ipynb").click()
    wait_for_python(page, "project/case-7/project.ipynb")
    expect(run_cell(page, "read_phasors(files)").locator(".jp-RenderedImage img")).to_be_visible()
    run_cell(page, "findings = {")
    shown = run_cell(page, "check()", "check.score()\ncheck.solution()")
    expect(shown).to_contain_text("In all: 0 of 40 points.")
    expect(run_cell(page, "check.score()", WRITING)).to_contain_text("[2.0] (")
    assert red_outputs(page) == []


def test_checks_work_without_https_and_the_stop_button_ends_a_loop(page, address):
    """Away from localhost, plain http has no service worker to give Python the learner's files."""
    page.goto(f"{address.replace('127.0.0.1', 'course.test')}lab/index.html?path={SET}")
    expect(page.locator("#course-bar")).to_contain_text("Python cannot see your files")
    wait_for_python(page, SET)
    run_cell(page, "Checker(")
    run_cell(page, "def to_abc", RIGHT)
    expect(run_cell(page, 'check("to_abc")')).to_contain_text("Correct")

    page.keyboard.press("Enter")
    page.keyboard.insert_text("\nwhile True: pass\n")
    page.keyboard.press("Control+Enter")
    page.locator("[data-command='notebook:interrupt-kernel']").click()
    page.get_by_role("button", name="Confirm Kernel Restart").click()
    wait_for_python(page, SET)
    run_cell(page, "Checker(")


def test_a_second_browser_tab_takes_a_set_over_and_back_leaves_the_course(page, address, errors):
    page.goto(f"{address}live.css")
    page.goto(f"{address}lab/index.html?path={SET}")
    page.wait_for_function(f"{PANEL}?.context?.isReady")
    show_cell(page, index_of(page, "def to_abc")).locator(".cm-content").click()
    page.keyboard.insert_text("# typed in the first tab")
    wait_until_saved(page)
    second = page.context.new_page()
    second.goto(page.url)
    expect(page.locator(STATUS)).to_contain_text("was closed here")
    expect(page.locator(".jp-NotebookPanel")).to_have_count(0)
    second.wait_for_function(f"{PANEL}?.context?.isReady")
    assert "# typed in the first tab" in "".join(second.evaluate(SOURCES))
    page.go_back()
    expect(page).to_have_url(f"{address}live.css")
    # JupyterLite shuts the session of any closed notebook down twice.
    errors[:] = [error for error in errors if not re.fullmatch(r"Session \S+ not found", error)]
