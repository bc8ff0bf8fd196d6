"""The live course's download and its time to the first figure, beside a bare JupyterLite.

    python benchmarks/live.py --pyodide DIR [--repeats 3]

The bare site has the same JupyterLite and Pyodide, and one cell that imports numpy, scipy and matplotlib and
draws a line. Ours runs the tour up to its first figure. Each visit is a first one, by a new Chromium over
loopback, and the sides take turns. It needs `python run.py install dev`.
"""

import argparse
import shutil
import sys
import tempfile
import threading
import time
from pathlib import Path

import nbformat.v4 as nb
import numpy as np
from playwright.sync_api import sync_playwright

from dsie_tools.authoring.master import find_masters
from dsie_tools.commands.serve import Files, Server

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "docs"))

from book import live, runtime, wheels  # noqa: E402

BARE = "import numpy, scipy, matplotlib.pyplot as plt\nplt.plot(numpy.arange(3))\nplt.show()"
PANEL = "window.jupyterapp?.shell.currentWidget"
FIGURE = f"""{PANEL}?.content?.widgets?.some(
    cell => cell.model.outputs?.toJSON().some(output => output.data?.['image/png']))"""


class Counted(Files):
    sent: list[int] = []

    def copyfile(self, source, target):
        super().copyfile(source, target)
        self.sent.append(source.tell())


def build(folder, pyodide):
    files, lock = runtime.fetch(pyodide, folder / "cache")
    live.build_live(find_masters(), True, files, lock, folder / "ours")
    (contents := folder / "contents").mkdir()
    (contents / "bare.ipynb").write_text(nb.writes(nb.new_notebook(cells=[nb.new_code_cell(BARE)])))
    (packed := folder / "wheels").mkdir()
    comm = wheels.write_wheels(contents, packed)["comm"]  # the kernel would fetch it from PyPI
    lock["packages"]["comm"] = comm
    live.build_jupyterlite(contents, [*files, packed / comm["file_name"]], lock, folder / "bare", {})


def visit(playwright, address, run_all):
    """The seconds from the click to the first figure, and the megabytes served by then."""
    flags = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags) as browser:
        page = browser.new_page()
        page.set_default_timeout(300_000)
        Counted.sent.clear()
        start = time.perf_counter()
        page.goto(address)
        if run_all:
            page.wait_for_function(f"{PANEL}?.sessionContext?.session?.kernel", polling=100)
            page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells'); }")
        page.wait_for_function(FIGURE, polling=100)
        return time.perf_counter() - start, sum(Counted.sent) / 1e6


def main():
    parser = argparse.ArgumentParser(description="Time the start of the live course.")
    parser.add_argument("--pyodide", required=True, metavar="DIR")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, Server(Path(scratch), 0, Counted) as server:
        build(Path(scratch), options.pyodide)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        sides = [
            (f"{server.url}ours/lab/index.html?path=notebooks/00_tour.ipynb&run=all", False),
            (f"{server.url}bare/lab/index.html?path=bare.ipynb", True),
        ]
        with sync_playwright() as playwright:
            runs = np.array([[visit(playwright, *side) for side in sides] for _ in range(options.repeats)])
        server.shutdown()
    print(f"| Median of {options.repeats} | The tour | Bare kernel | Ratio | Each turn's ratio |")
    print("|---|--:|--:|--:|---|")
    for (name, unit), found in zip([("To the first figure", "s"), ("Download", "MB")], runs.T, strict=True):
        (ours, bare), turns = np.median(found, axis=1), ", ".join(f"{r:.2f}" for r in found[0] / found[1])
        print(f"| {name} | {ours:.1f} {unit} | {bare:.1f} {unit} | {ours / bare:.2f} | {turns} |")


if __name__ == "__main__":
    main()
