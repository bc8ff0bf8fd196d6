"""Every lesson opens as a notebook in JupyterLab, runs, shows its mathematics, and has labs that respond."""

import os
import re
import warnings
from pathlib import Path

import pytest
from launching import COURSE, ROOT, run, serving
from notebook_page import PANEL, SOURCES, check_lab, show_cell, take
from playwright.sync_api import TimeoutError as BrowserTimeout
from playwright.sync_api import expect
from rendering import MATH_FAULTS

LESSONS = sorted(path.name for path in ROOT.glob("notebooks/*.py"))


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    """A learner's copy, since JupyterLab saves what it opens."""
    folder = tmp_path_factory.mktemp("learner") / "my course"
    run(*COURSE, "init", folder)
    return folder


@pytest.fixture(scope="module")
def server(course, tmp_path_factory):
    command = [*COURSE, "lab", course, "--LabApp.expose_app_in_browser=True"]
    with serving(command, tmp_path_factory.mktemp("jupyter")) as server:
        yield server


def wait_for_notebook(page, path):
    ready = f"""path => {{
        const panel = {PANEL}, kernel = panel?.sessionContext?.session?.kernel;
        return panel?.context?.path === path && kernel?.connectionStatus === 'connected';
    }}"""
    page.wait_for_function(ready, arg=path)
    page.evaluate(f"async () => {{ await {PANEL}.revealed; await {PANEL}.sessionContext.ready; }}")
    expect(page.locator("#jupyterlab-splash")).to_have_count(0)


def open_lesson(page, server, name):
    """Open a lesson alone, with a new kernel."""
    page.goto("about:blank")
    for session in server.get("/api/sessions"):
        server.request(f"/api/sessions/{session['id']}", method="DELETE").close()
    workspace = f"w{os.urandom(4).hex()}"  # a used one would bring back its tabs
    page.goto(f"{server.url}/lab/workspaces/{workspace}/tree/notebooks/{name}?token={server.token}")
    wait_for_notebook(page, f"notebooks/{name}")


def run_all(page):
    """Run every cell, and return the cells as JupyterLab then holds them."""
    page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells').then(() => ran = true); }")
    page.wait_for_function("window.ran", timeout=180_000, polling=200)
    return page.evaluate(f"{PANEL}.model.toJSON().cells")


def check_mathematics(cell, name):
    """Typesetting takes a moment, so look until nothing is wrong, and only then say what is."""
    prose = cell.locator(".jp-RenderedMarkdown")
    expect(prose).not_to_be_empty()
    try:
        cell.page.wait_for_function(f"root => !({MATH_FAULTS})(root).length", arg=prose.element_handle())
    except BrowserTimeout:
        pytest.fail(f"Mathematics in {name} does not render: {prose.evaluate(MATH_FAULTS)}")


def check_drawings(cell, screenshot):
    for number, drawing in enumerate(cell.locator(".jp-RenderedMarkdown img").all()):
        drawing.scroll_into_view_if_needed()
        cell.page.wait_for_function("img => img.naturalWidth > 0", arg=drawing.element_handle())
        take(cell.page, f"{screenshot}_{number}.png")


def check_lesson(page, server, name):
    open_lesson(page, server, name)
    for index, source in enumerate(page.evaluate(SOURCES)):  # before any cell has run
        if "](drawings/" in source:
            check_drawings(show_cell(page, index), f"{Path(name).stem}_cell{index}")
    labs = 0
    for index, cell in enumerate(run_all(page)):
        source, outputs = "".join(cell["source"]), cell.get("outputs", [])
        errors = [f"{out['ename']}: {out['evalue']}" for out in outputs if out["output_type"] == "error"]
        assert not errors or "raises-exception" in cell["metadata"].get("tags", []), source
        if cell["cell_type"] == "code" and source.strip():
            assert cell["execution_count"], f"This cell did not run:\n{source}"
        if cell["cell_type"] == "markdown" and "$" in source:
            check_mathematics(show_cell(page, index), name)
        if any("application/vnd.jupyter.widget-view+json" in out.get("data", {}) for out in outputs):
            questions, shown = show_cell(page, index - 1), show_cell(page, index)
            shown.locator(".jupyter-widgets").first.wait_for(state="attached")
            for lab in shown.locator(".dsie-lab").all():
                labs += 1
                check_lab(lab, questions, screenshot=f"{Path(name).stem}_lab{labs}.png")
    assert labs, "No lab was shown."


def check_saving(page, course, path):
    written = (course / path).stat().st_mtime_ns
    page.evaluate(f"{PANEL}.context.save()")
    assert (course / path).stat().st_mtime_ns != written
    assert (course / path).read_text(encoding="utf-8") == (ROOT / path).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_runs_its_labs_respond_and_saving_changes_nothing(page, server, course, name):
    try:
        check_lesson(page, server, name)
    except BrowserTimeout as error:  # JupyterLab itself can lose a message; a faulty lesson fails twice
        warnings.showwarning(f"Second attempt at {name}: {error}", UserWarning, __file__, 0)
        check_lesson(page, server, name)
    check_saving(page, course, f"notebooks/{name}")


@pytest.mark.parametrize("kind", [r"exercises/\w+\.py", r"docs/\w+\.md"], ids=["exercise", "manual"])
def test_a_link_opens_an_exercise_as_a_notebook_and_the_manual_rendered(page, server, course, kind):
    link = re.compile(rf"\]\(\.\./({kind})\)")
    name = next(name for name in LESSONS if link.search((course / "notebooks" / name).read_text("utf-8")))
    open_lesson(page, server, name)
    sources = page.evaluate(SOURCES)
    index, target = next((i, found[1]) for i, text in enumerate(sources) if (found := link.search(text)))
    show_cell(page, index).locator(f"a[href*='{target}']").first.dispatch_event("click")
    if target.endswith(".py"):
        wait_for_notebook(page, target)
        check_saving(page, course, target)
    else:
        expect(page.locator(".jp-MarkdownViewer h1").first).to_be_visible()


def test_the_bare_command_leads_to_the_tour(tmp_path):
    command = COURSE if COURSE[-1].endswith("run.py") else [*COURSE, "lab"]
    with serving(command, tmp_path, cwd=ROOT) as server, server.request("/") as landing:
        assert landing.url.rstrip("?").endswith("/lab/tree/notebooks/00_tour.py")
        assert server.get("/api/contents/notebooks/00_tour.py")["type"] == "notebook"


def test_the_tour_has_a_drawing_on_its_first_screen(page, server):
    open_lesson(page, server, "00_tour.py")
    drawing = page.locator(".jp-RenderedMarkdown img").first
    page.wait_for_function("img => img.naturalWidth > 0", arg=drawing.element_handle())
    expect(drawing).to_be_in_viewport(ratio=1)
