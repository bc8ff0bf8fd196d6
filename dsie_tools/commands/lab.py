"""`dsie-teach lab`: open the course in JupyterLab."""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from dsie_teach.grid.errors import DsieError
from dsie_teach.locations import PACKAGE, TOUR, course_root

# Opens .py files as notebooks and .md files rendered, and hides the grader's menus. Being named by an
# environment variable, it holds for this one server and leaves the user's own Jupyter settings alone.
CONFIG = Path(__file__).resolve().parent / "jupyter_config"


def _tour_in(folder: Path) -> str:
    """The tour's name in this folder, whose lessons may have been converted; "" if it is no course."""
    names = TOUR, TOUR.replace(".py", ".ipynb")
    return next((name for name in names if (folder / name).is_file()), "")


def find_course(path: Path | None) -> Path:
    """The copy of the course that `path` is in. With no path: the one we stand in, or else the checkout."""
    if path is not None and not path.exists():
        raise DsieError(f'{path} does not exist. To make a course folder there: dsie-teach init "{path}"')
    start = (path or Path.cwd()).resolve()
    for folder in (start, *start.parents, *([] if path else [course_root()])):
        if _tour_in(folder) and not folder.is_relative_to(PACKAGE):  # an upgrade erases that copy
            return folder
    raise DsieError(
        f"{start} is not in a course folder of your own (one that holds {TOUR}). Make one with "
        "`dsie-teach init my-course`, then open it with `dsie-teach lab my-course`."
    )


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="dsie-teach lab",
        usage="%(prog)s [PATH] [JupyterLab options]",
        description="Open the course in JupyterLab. PATH is a folder made by `dsie-teach init`, or a file in "
        "one to open instead of the tour. Other options, such as --no-browser or --port=8890, go to "
        "JupyterLab.",
        allow_abbrev=False,
    )
    _, options = parser.parse_known_args(argv)
    path = Path(options.pop(0)).expanduser() if options and not options[0].startswith("-") else None
    folder = find_course(path)
    page = path.resolve().relative_to(folder).as_posix() if path and path.is_file() else _tour_in(folder)

    ours = {"--ServerApp.root_dir": str(folder), "--LabApp.default_url": f"/lab/tree/{quote(page)}"}
    theirs = {option.partition("=")[0] for option in options}
    options += [f"{name}={value}" for name, value in ours.items() if name not in theirs]
    paths = [os.environ.get("JUPYTER_CONFIG_PATH"), str(CONFIG)]
    os.environ["JUPYTER_CONFIG_PATH"] = os.pathsep.join(filter(None, paths))
    os.environ.setdefault("JUPYTER_PREFER_ENV_PATH", "1")  # this environment's kernel, not an older one's
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # on small matrices, threads only slow a busy machine

    print(f"Opening the course in {folder}. To stop it, press Ctrl+C twice.", flush=True)
    from jupyterlab.labapp import LabApp

    LabApp.launch_instance(argv=options)
    return 0
