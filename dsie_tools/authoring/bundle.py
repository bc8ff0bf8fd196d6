"""The students' bundle: the course without its masters, its tests and its pages for teachers."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

from dsie_teach.grid.errors import DsieError
from dsie_teach.locations import PACKAGE, course_root, files_in

from ..checking.solutions import FOLDER, WITHHELD, WITHHELD_TEXT
from ..checking.stored_checks import checks_file
from ..exams.bank import PUBLIC, public_files
from ..execution.data_files import named_paths
from ..files.output import write_whole
from .lessons import convert_lesson, embed_drawings
from .master import Master
from .student_copy import student_cells, write_exercise
from .worked import write_solutions

FILES = ("run.py", "pyproject.toml", "LICENSE", "environment.yml")
INSTALLED_FILES = "dsie_tools/project_files"  # where a wheel has those
FOLDERS = ("notebooks", "datasets", "docs")
PACKAGES = ("dsie_teach", "dsie_tools")
LEFT_OUT = (
    "docs/book",
    "docs/slides",
    "docs/instructors.md",
    "docs/grading.md",
    "docs/publishing.md",
    "docs/writing-exercises.md",
    "docs/contributing.md",
)
LINK = re.compile(r"\[([^\[\]]+)\]\(([\w./-]+\.(?:py|md))(#[\w-]*)?\)")

README = """\
# Dynamic state-input estimation

A Jupyter course with its own microgrid testbed. You need Python 3.11 or later. In this folder, run:

```sh
python run.py
```

The first run installs the course into `.venv` and takes a few minutes. Then JupyterLab opens on the tour.

| Folder | Holds |
|---|---|
| `notebooks/` | the lessons |
| `exercises/` | the exercise sets; [how to answer and check them](exercises/README.md) |
| `docs/` | [the manual](docs/index.md) |
| `dsie_teach/` | the package that the lessons use |
| `dsie_tools/` | the commands behind `run.py` |

To check a set before you hand it in:

```sh
python run.py check exercises/{first}
```

{answers}
{editors}"""
EDITORS = """
## In VS Code or Colab

For VS Code, run `python run.py install`, open this folder, and choose the Python in `.venv` as the kernel.

For Colab, zip this folder as `course.zip` before the first run. Open a lesson or a set with *File > Upload
notebook*, and upload the zip in the *Files* panel. Then run this in a new cell, whenever Colab gives you
a new machine:

```
%pip install --no-deps course.zip
```

Keep `--no-deps`, or pip replaces the widgets that Colab's sliders need. Links between notebooks do not work
there.
"""
SHOWN = 'In an exercise notebook, `check.solution("name")` shows the worked answer to a question.'


def _fix_links(text: str, folder: Path) -> str:
    """Point links at the .ipynb that stands for a .py. A link to a file that was left out becomes text."""

    def fixed(link: re.Match[str]) -> str:
        target = Path(os.path.normpath(folder / link[2]))
        if target.exists():
            return link[0]
        if target.with_suffix(".ipynb").exists():
            return f"[{link[1]}]({link[2].removesuffix('.py')}.ipynb{link[3] or ''})"
        return link[1]

    names = "|".join(re.escape(Path(name).name) for name in LEFT_OUT)
    text = re.sub(rf"^\|.*\]\(({names})\) \|\n", "", text, flags=re.M)
    return LINK.sub(fixed, re.sub(r"## .*\n\n\|.*\n\|[-|]+\n\n", "", text))  # a heading over no rows


def _copy(source: Path, files: Iterable[Path], target: Path) -> None:
    for relative in files:
        (target / relative).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source / relative, target / relative)


def write_course(
    folder: Path, masters: list[Master], suffix: str, with_solutions: bool, convert_lessons: bool
) -> None:
    """The lessons, exercises, datasets and manual as a class gets them, without the packages.

    The exercises are made from the masters, and never copied from exercises/, where somebody may have
    answered them.
    """
    root, exercises = course_root(), folder / "exercises"
    _copy(root, [Path("exercises/README.md"), *files_in(root, FOLDERS, LEFT_OUT)], folder)
    for master in masters:
        checks = checks_file(exercises, master.name)
        if (stored := checks_file(root / "exercises", master.name)).is_file():  # they stay only if current
            write_whole(checks, stored.read_bytes())
        write_exercise(master, exercises, suffix)
        if convert_lessons:
            write_whole(checks, re.sub(rb'("\.\./notebooks/\w+)\.py', rb"\1.ipynb", checks.read_bytes()))
        if with_solutions:
            write_solutions(master, exercises)
    if with_solutions and (root / (investigation := Path("exercises", FOLDER, "project.py"))).is_file():
        _copy(root, [investigation], folder)
    if not with_solutions:
        write_whole(exercises / FOLDER / WITHHELD, WITHHELD_TEXT + "\n")
    for lesson in list(folder.glob("notebooks/*.py")) if convert_lessons else ():
        convert_lesson(lesson)
    lessons = ".ipynb" if convert_lessons else ".py"
    for path in [*folder.rglob("*.md"), *folder.glob(f"notebooks/*{lessons}"), *exercises.glob(f"*{suffix}")]:
        text = _fix_links(path.read_text(encoding="utf-8"), path.parent)
        if path.suffix == ".md":
            text = re.sub(r"( check exercises/\w+)\.py", rf"\1{suffix}", text)
        path.write_text(text, encoding="utf-8", newline="\n")


def files_left_out(masters: list[Master]) -> list[str]:
    """The files beside the masters that students do not get, and any that a set names outside that folder."""
    folder = masters[0].path.parent
    beside = {path.relative_to(folder.name).as_posix() for path in files_in(folder.parent, [folder.name], ())}
    handed_out = {name for master in masters for name in master.files} | {
        path.name for path in folder.glob("[!_]*.py")
    }
    handed_out |= {f"exam/{PUBLIC}", *(path.as_posix() for path in public_files(folder))}
    words = {word for master in masters for word in named_paths(student_cells(master))}
    outside = {
        word for word in words if re.match(rf"\.\./(?!{'/|'.join(FOLDERS)}/|exercises/).*\.\w+$", word)
    }
    return sorted(beside - handed_out | outside)


def refuse_own_folders(out: Path) -> None:
    """What is written among the course's files would be handed out with the next copy of them."""
    own = [course_root() / name for name in (*FOLDERS, "exercises", "solutions")]
    if any(map(out.resolve().is_relative_to, [*own, *(PACKAGE.parent / name for name in PACKAGES)])):
        raise DsieError(f"{out} is inside the course's own files. Choose a folder outside them.")


def build_bundle(
    masters: list[Master], out: Path, suffix: str, with_solutions: bool = False, convert_lessons: bool = False
) -> None:
    """Write the bundle into a new or empty folder."""
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise DsieError(f"{out} already holds something, and nothing is overwritten. Name a new folder.")
    refuse_own_folders(out)
    with tempfile.TemporaryDirectory() as folder:  # a faulty master leaves no half bundle behind
        draft, installed = Path(folder), PACKAGE.parent / INSTALLED_FILES
        _copy(installed if installed.is_dir() else course_root(), map(Path, FILES), draft)
        packages = files_in(PACKAGE.parent, PACKAGES, ("dsie_teach/bundled", INSTALLED_FILES))
        _copy(PACKAGE.parent, packages, draft)
        write_course(draft, masters, suffix, with_solutions, convert_lessons)
        if with_solutions:
            solutions, names = masters[0].path.parent, {master.name for master in masters}
            _copy(solutions, [p for p in public_files(solutions) if p.stem in names], draft / "solutions")
        for lesson in draft.glob("notebooks/*.ipynb") if convert_lessons else ():
            embed_drawings(lesson)
        words = {
            "answers": SHOWN if with_solutions else WITHHELD_TEXT,
            "editors": EDITORS if convert_lessons else "",
        }
        write_whole(draft / "README.md", README.format(first=masters[0].name + suffix, **words))
        # Copied, not moved: on Windows a moved file keeps the temporary folder's owner-only rights.
        _copy(draft, (path.relative_to(draft) for path in draft.rglob("*") if path.is_file()), out)
