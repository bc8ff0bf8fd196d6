"""How a lab follows the keyboard and the mouse in a browser, beside a slider that does a bare redraw.

    python benchmarks/labs_in_browser.py [--pyodide DIR]

It runs the lab of lesson 01 in JupyterLab, or with --pyodide on the live site. The times are those of the
page's own clock, from the key or the mouse to the loaded picture. It needs `python run.py install dev`.
"""

import argparse
import contextlib
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[1]
sys.path += [str(ROOT / "docs"), str(ROOT / "tests/support")]

from book import live, runtime  # noqa: E402
from launching import COURSE, run, serving  # noqa: E402
from live_site import served  # noqa: E402
from notebook_page import PANEL, SOURCES, show_cell  # noqa: E402

from dsie_tools.authoring.master import find_masters  # noqa: E402

LESSON = "notebooks/01_branch_ode"
BARE = """import io, ipywidgets, matplotlib.figure
bare = matplotlib.figure.Figure(figsize=(8.8, 3.7), dpi=100)
bare_panels, picture = bare.subplots(1, 2), ipywidgets.Image(format="png")
bare_slider = show.slider("bare", range(25), 12)

def bare_redraw(_=None):
    t, png = np.linspace(0, 1, 101), io.BytesIO()
    for ax in bare_panels:
        ax.clear()
        ax.plot(t, np.sin(9 * t + bare_slider.value), label="truth")
        ax.plot(t, np.cos(9 * t), label="estimate")
        ax.set(xlabel="time (s)", ylabel="voltage (pu)")
        ax.legend(loc="upper right")
    bare.savefig(png, format="png")
    picture.value = png.getvalue()

bare_redraw()
bare_slider.observe(bare_redraw, names="value")
ipywidgets.VBox([bare_slider, picture])"""
WATCH = """img => {
    img.onload = () => pictures.push(performance.now());
    for (const kind of ["keydown", "mousemove"]) addEventListener(kind, e => moved = e.timeStamp, true);
    window.pictures = [];
}"""


@contextlib.contextmanager
def lesson_address(folder, pyodide):
    if pyodide:
        files, lock = runtime.fetch(pyodide, folder / "cache")
        live.build_live(find_masters(sets=["01"]), True, files, lock, folder / "live")
        with served(folder) as url:
            yield f"{url}live/lab/index.html?path={LESSON}.ipynb"
    else:
        run(*COURSE, "init", folder / "course")
        command = [*COURSE, "lab", folder / "course", "--LabApp.expose_app_in_browser=True"]
        with serving(command, folder) as server:
            yield f"{server.url}/lab/tree/{LESSON}.py?token={server.token}"


def measure(page, cell):
    """The median time of a key press. For a drag: its pictures, those that come late, and their delay."""
    handle = cell.locator(".noUi-handle[aria-valuemax='24.0']").first
    page.wait_for_timeout(3000)  # the page is still laying out the cells that came into view
    cell.locator("img.widget-image").evaluate(WATCH)
    presses = []
    for count in range(1, 12):
        handle.press("ArrowRight")
        page.wait_for_function("count => pictures.length >= count", arg=count, polling=50, timeout=20_000)
        presses.append(page.evaluate("pictures.at(-1) - moved"))
    grip, track = handle.bounding_box(), handle.locator("../..").bounding_box()
    page.mouse.move(grip["x"] + grip["width"] / 2, y := grip["y"] + grip["height"] / 2)
    page.mouse.down()
    page.evaluate("pictures.length = 0")
    for x in np.linspace(grip["x"], track["x"], 24):
        page.mouse.move(x, y)
        page.wait_for_timeout(50)
    page.mouse.up()
    page.wait_for_timeout(8000)
    pictures, moved = page.evaluate("[pictures, moved]")
    return np.median(presses), len(pictures), sum(t > moved for t in pictures), max(pictures[-1] - moved, 0)


def main():
    parser = argparse.ArgumentParser(description="Time a lab in a browser.")
    parser.add_argument("--pyodide", metavar="DIR", help="measure the live site, and not JupyterLab")
    pyodide = parser.parse_args().pyodide
    flags = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with (
        tempfile.TemporaryDirectory() as scratch,
        lesson_address(Path(scratch), pyodide) as address,
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags) as browser,
    ):
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(300_000)
        page.goto(address)
        page.wait_for_function(f"{PANEL}?.sessionContext?.session?.kernel?.connectionStatus === 'connected'")
        page.evaluate(
            f"source => {{ {PANEL}.model.sharedModel.addCell({{cell_type: 'code', source}}); }}", BARE
        )
        sources = page.evaluate(SOURCES)
        page.evaluate("async () => { await jupyterapp.commands.execute('notebook:run-all-cells'); }")
        print("| Slider | Key press, ms | Pictures in a drag | Of those, after it | Last one after, ms |")
        print("|---|--:|--:|--:|--:|")
        for name, words in (("Lab 01", "show.lab("), ("Bare redraw", "bare_slider")):
            cell = show_cell(page, next(i for i, source in enumerate(sources) if words in source))
            print(f"| {name} |", *(f"{value:.0f} |" for value in measure(page, cell)), flush=True)


if __name__ == "__main__":
    main()
