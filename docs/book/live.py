"""The course as a JupyterLite site, in which Python runs in the reader's browser."""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from dsie_teach.grid.errors import DsieError
from dsie_tools.authoring.bundle import write_course
from dsie_tools.authoring.lessons import convert_lesson
from dsie_tools.authoring.master import Master

from .runtime import FOR_THE_KERNEL, LOCK
from .wheels import STARTUP, write_wheels

HERE = Path(__file__).resolve().parent
PRACTICE = "project/start.ipynb"
EXTENSIONS = ("@jupyterlite/pyodide-kernel-extension", "@jupyter-widgets/jupyterlab-manager")
KERNEL = {"name": "python", "display_name": "Python (Pyodide)", "language": "python"}
PLUGIN = "@jupyterlite/pyodide-kernel-extension:kernel"
SETTINGS = {
    "@jupyterlab/docmanager-extension:plugin": {
        "defaultViewers": {"markdown": "Markdown Preview"},
        "autosaveInterval": 2,
    },
    "@jupyterlab/notebook-extension:tracker": {
        "kernelShutdown": True,  # each Python holds much memory
        "autoStartDefaultKernel": True,  # a notebook from elsewhere names another kernel
    },
}
AT_START = {  # loaded side by side, where the kernel would ask for one after another
    "packages": [*FOR_THE_KERNEL, "comm", "dsie-teach"],
    "env": {"PYTHONSTARTUP": f"/lib/python3.12/site-packages/{STARTUP}"},
}
# JupyterLite would parse these at each write from Python, and hang for good on a file that is still empty.
WRITTEN_AS_TEXT = {
    "name": "written",
    "extensions": [".json", ".ipynb"],
    "fileFormat": "text",
    "mimeTypes": [],
}
BANNER = '<link rel="stylesheet" href="../live.css"><script type="module" src="../live.js"></script></head>'


def _write_json(path: Path, content: Any) -> None:
    path.write_text(json.dumps(content, indent=1), encoding="utf-8")


def build_jupyterlite(
    contents: Path, files: list[Path], lock: dict[str, Any], out: Path, at_start: dict[str, Any]
) -> None:
    """JupyterLab with these notebooks and this Pyodide, which asks no other host for anything."""
    for path in contents.rglob("*.ipynb"):
        notebook = json.loads(path.read_bytes())
        _write_json(path, notebook | {"metadata": {"kernelspec": KERNEL}})
    installed = Path(sys.prefix, "share/jupyter/labextensions")
    options = {
        "apps": ["lab"],
        "contents": [str(contents)],
        "output_dir": str(out),
        "no_sourcemaps": True,
        "no_unused_shared_packages": True,
        "ignore_sys_prefix": True,  # or it takes every extension, and Jupytext's fails without a server
        "federated_extensions": [str(installed / name) for name in EXTENSIONS],
    }
    with tempfile.TemporaryDirectory() as scratch:
        _write_json(Path(scratch, "jupyter_lite_config.json"), {"LiteBuildConfig": options})
        words = [sys.executable, "-m", "jupyterlite_core", "build"]
        done = subprocess.run(words, cwd=scratch, capture_output=True, encoding="utf-8", errors="replace")
    if done.returncode:
        raise DsieError(
            f"JupyterLite could not build the site:\n{done.stdout[-2000:]}\n{done.stderr[-2000:]}"
        )

    (runtime := out / "static/pyodide").mkdir(parents=True)
    for path in files:
        shutil.copyfile(path, runtime / path.name)
    _write_json(runtime / LOCK, lock)
    stored = json.loads((out / "jupyter-lite.json").read_bytes())
    config = stored["jupyter-config-data"]
    config |= {"appName": "dsie-teach", "exposeAppInBrowser": True, "settingsOverrides": SETTINGS}
    config["fileTypes"]["written"] = WRITTEN_AS_TEXT
    config.setdefault("litePluginSettings", {}).setdefault(PLUGIN, {}).update(
        pyodideUrl="./static/pyodide/pyodide.js", disablePyPIFallback=True, loadPyodideOptions=at_start
    )
    _write_json(out / "jupyter-lite.json", stored)


def build_live(
    masters: list[Master], with_solutions: bool, files: list[Path], lock: dict[str, Any], out: Path
) -> None:
    """Write the live course into a new folder. `files` and `lock` are those of `runtime.fetch`."""
    with tempfile.TemporaryDirectory() as scratch:
        course, wheels = Path(scratch, "course"), Path(scratch, "wheels")
        write_course(course, masters, ".ipynb", with_solutions, convert_lessons=True)
        wheels.mkdir()
        lock = lock | {"packages": lock["packages"] | write_wheels(course, wheels)}
        # Python finds these in its wheel. The browser's own store would turn the 1.0 of a JSON file into 1.
        for name in ("checks", "worked"):
            shutil.rmtree(course / "exercises" / name)
        (practice := course / PRACTICE).parent.mkdir()
        convert_lesson(shutil.copyfile(HERE / "practice.py", practice.with_suffix(".py")))
        build_jupyterlite(course, [*files, *wheels.iterdir()], lock, out, AT_START)
    for name in ("live.css", "live.js", "workarounds.js"):
        shutil.copyfile(HERE / name, out / name)
    page = out / "lab/index.html"
    page.write_text(page.read_text(encoding="utf-8").replace("</head>", BANNER), encoding="utf-8")
