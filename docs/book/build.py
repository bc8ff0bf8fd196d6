"""Build the course as a static site: the executed lessons with their labs, slides, exercises and manual."""

import argparse
import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from dsie_teach.grid.errors import DsieError
from dsie_tools.authoring.bundle import refuse_own_folders
from dsie_tools.authoring.master import find_masters
from dsie_tools.commands.release import about_answers, add_choice_options
from dsie_tools.commands.serve import SITE
from dsie_tools.commands.terminal import allow_any_letter, command_line
from dsie_tools.files.output import write_whole

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # this script's folder is the package `book`

from book import runtime  # noqa: E402
from book.lessons import run_lesson  # noqa: E402
from book.live import build_live  # noqa: E402
from book.pages import HERE, ROOT, stage_front_page, stage_pages  # noqa: E402
from book.slides import find_decks, lesson_of, stage_slides  # noqa: E402

RECORD = ".built.txt"  # the files that the last build wrote, one a line


def put_in_place(site: Path, out: Path, whole: bool) -> None:
    """Copy the site, or a part of it, to `out`.

    Of what is there, a whole site removes only an earlier build's files: they may hold answers.
    """
    files = {path.relative_to(site).as_posix() for path in site.rglob("*") if path.is_file()}
    earlier = set((out / RECORD).read_text("utf-8").splitlines()) if (out / RECORD).is_file() else set()
    files |= set() if whole else earlier
    write_whole(out / RECORD, "\n".join(sorted(files | earlier)))  # first, in case the copying is cut short
    stale = earlier - files
    for path in [path for path in out.rglob("*") if path.relative_to(out).as_posix() in stale]:
        path.unlink()
        with contextlib.suppress(OSError):
            os.removedirs(path.parent)
    shutil.copytree(site, out, dirs_exist_ok=True, copy_function=shutil.copyfile)
    write_whole(out / RECORD, "\n".join(sorted(files)))


def run_sphinx(stage: Path, out: Path, *words: str) -> None:
    """Any warning, such as one of a dead link, ends the build. Sphinx cannot run twice in one process."""
    command = [sys.executable, "-m", "sphinx", "-W", "--keep-going", "-q", "-d", f"{stage}-trees", *words]
    if status := subprocess.call([*command, stage, out]):
        sys.exit(status)


def build(options: argparse.Namespace, scratch: Path, out: Path) -> None:
    masters, decks = find_masters(options.solutions, options.sets), find_decks(options.slides)
    stage, site = scratch / "pages", scratch / "build/html"  # myst-nb writes beside the output folder
    if options.live:  # first, since a fault in Pyodide's files should not wait for the lessons
        refuse_own_folders(out)
        files, lock = runtime.fetch(options.pyodide or runtime.RELEASE, ROOT / "build/pyodide")
        print("building the live course", flush=True)
        build_live(masters, options.with_solutions, files, lock, site / "live")
    stage_pages(stage, masters, options.live)
    lessons = sorted(stage.glob("notebooks/*.ipynb"))
    if options.slides:
        lessons = [lesson for lesson in lessons if lesson.stem in map(lesson_of, decks)]
    with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
        run = partial(run_lesson, site=site, figures=scratch / "slides", live=options.live)
        labs = dict(zip((lesson.stem for lesson in lessons), pool.map(run, lessons), strict=True))
    stage_slides(scratch / "slides", decks, labs)
    run_sphinx(scratch / "slides", site / "slides", "-b", "revealjs")
    if not options.slides:
        stage_front_page(stage, masters, labs[lessons[0].stem][0], options.live)
        run_sphinx(stage, site, "-c", str(HERE))
    put_in_place(site, out, whole=not options.slides)


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="python run.py book", description=__doc__)
    parser.add_argument("--out", type=Path, default=ROOT / SITE, metavar="DIR", help=f"default: {SITE}")
    parser.add_argument("--live", action="store_true", help="add the course that runs in the browser")
    source = f"the folder of Pyodide {runtime.VERSION}, or a mirror's address (default: download the release)"
    parser.add_argument("--pyodide", metavar="DIR", help=source)
    only = "build only these lessons' slides, and leave the rest of the site as it is"
    parser.add_argument("--slides", nargs="+", default=[], metavar="NN", help=only)
    add_choice_options(parser)
    allow_any_letter()
    options = parser.parse_args(argv)
    if not options.live and (options.pyodide or options.with_solutions):
        parser.error("--pyodide and --with-solutions go with --live")
    if options.live and options.slides:
        parser.error("--slides builds nothing but slides, so it does not go with --live")
    out = options.out.expanduser().resolve()
    if out.is_file():
        parser.error(f"{out} is a file. Name a folder for the site")
    os.environ.setdefault("JUPYTER_PREFER_ENV_PATH", "1")
    os.environ["DSIE_TEACH_STRICT"] = "1"  # a book must not print a sentence that its own run refutes
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        with tempfile.TemporaryDirectory() as scratch:
            build(options, Path(scratch), out)
    except (DsieError, OSError) as error:
        sys.exit(f"book: {error}")
    if options.live:
        print(f"The site is in {out}. {about_answers(options.with_solutions)}")
        print("To see it, run:", command_line(["python", "run.py", "serve", *[out] * (out != ROOT / SITE)]))
    elif not options.slides:
        print(f"The book is ready: open {out / 'index.html'}")
    print(f"The slides are ready: open {out / 'slides/index.html'}")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
