"""Start the course. The first run installs it into the folder .venv, beside this file.

python run.py                   open the course in JupyterLab; options such as --port=8890 go to JupyterLab
python run.py test [ARGS]       run the tests; ARGS go to pytest
python run.py book [--live]     build the course as a static site; with --live it also runs in the browser
python run.py install [EXTRAS]  only install, with optional parts such as pandapower or dask
python run.py COMMAND [ARGS]    run a dsie-teach command: check, progress, simulate, estimate, reproduce,
                                init, serve, release, project, grade or exam. Add --help for its arguments.
"""

# Standard library only, and readable by an old Python, which must get as far as the message in main().
from __future__ import annotations

import hashlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

OLDEST_PYTHON = (3, 11)
ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
STAMP = VENV / "dsie-teach-installed.json"  # written last, so it vouches for a finished install

EXTRA_FOR = {"test": "test", "book": "docs"}
FILE_FOR = {"test": "tests", "book": "docs/book/build.py"}  # a students' bundle has neither


def say(message: str) -> None:
    print(f"run.py: {message}", file=sys.stderr, flush=True)


def succeeds(*arguments: str) -> bool:
    """Whether the environment's Python runs with these arguments and ends well."""
    try:
        return subprocess.run([str(PYTHON), *arguments], capture_output=True).returncode == 0
    except OSError:
        return False


def fingerprint() -> str:
    """A text that changes when the requirements change or the folder moves."""
    return hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()


def installed_extras() -> set[str] | None:
    """The extras of a finished and current install, or None if there is no such install."""
    try:
        stamp = json.loads(STAMP.read_text(encoding="utf-8"))
        return set(stamp[fingerprint()]) if PYTHON.exists() else None
    except (OSError, ValueError, KeyError):
        return None


def write_stamp(extras: set[str]) -> None:
    STAMP.write_text(json.dumps({fingerprint(): sorted(extras)}), encoding="utf-8")


def in_site_packages(pattern: str) -> list[Path]:
    return [*VENV.glob(f"lib/*/site-packages/{pattern}"), *VENV.glob(f"Lib/site-packages/{pattern}")]


def spell_the_root_in_ascii() -> None:
    """Make the path in the install's .pth file relative.

    pip writes it in UTF-8, and Python 3.11 reads it in the locale's code page. On Windows an é in it then
    leads nowhere, and an Ł keeps Python from starting at all.
    """
    for file in in_site_packages("*dsie_teach.pth"):
        if not file.read_bytes().isascii():
            file.write_text(os.path.relpath(ROOT, file.parent.resolve()) + "\n", encoding="utf-8")


def prepare_environment() -> None:
    """Make .venv, or mend one that an interrupted install left behind."""
    spell_the_root_in_ascii()
    if not succeeds("-c", f"import sys; sys.exit(sys.version_info < {OLDEST_PYTHON})"):
        say(f"making a Python environment in {VENV}")
        if subprocess.call([sys.executable, "-m", "venv", "--clear", "--without-pip", str(VENV)]):
            sys.exit(f"run.py: could not make {VENV}. Move the course to a folder that you can write to.")
    # pip writes INSTALLER after a package's own files. Without it the package may be only half there, yet
    # pip would count it as installed.
    for record in in_site_packages("*.dist-info"):
        if not (record / "INSTALLER").exists():
            shutil.rmtree(record)
    if not succeeds("-m", "pip", "--version") and not succeeds("-m", "ensurepip"):
        sys.exit(
            "run.py: this Python cannot set up pip. On Debian or Ubuntu, "
            "run `sudo apt install python3-venv` and try again."
        )


def included(extras: set[str], known: dict[str, list[str]]) -> set[str]:
    """These extras, and those that they bring in by a requirement such as dsie-teach[test,docs]."""
    nested = re.findall(r"dsie-teach\[(.*?)\]", " ".join(" ".join(known[name]) for name in extras))
    return extras.union(*(included(set(names.split(",")), known) for names in nested))


def install(extras: set[str]) -> None:
    """Install the project with these extras, unless that is done already."""
    with open(__file__, "rb") as lock:
        if sys.platform != "win32":  # a second terminal waits, instead of installing over the first
            import fcntl

            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                say("waiting for another run.py to finish installing")
                fcntl.flock(lock, fcntl.LOCK_EX)
            except OSError:
                pass  # some network drives have no locks
        before = installed_extras()
        if before is None or not extras <= before:
            run_pip(extras, before)


def run_pip(extras: set[str], before: set[str] | None) -> None:
    """Add these extras to the install that `installed_extras` found, or make a new one."""
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    known = project["optional-dependencies"]
    for name in sorted(extras - set(known)):
        sys.exit(f"run.py: there is no extra {name!r}. Choose from: {', '.join(known)}.")
    prepare_environment()
    wanted = [] if before is not None else list(project["dependencies"])
    extras = included(extras, known)
    wanted += [requirement for name in sorted(extras) for requirement in known[name]]
    names = [re.split(r"[^\w-]", requirement)[0] for requirement in wanted]
    say(f"installing {', '.join(name for name in names if name != 'dsie-teach')}. This may take minutes.")
    STAMP.unlink(missing_ok=True)
    target = f".[{','.join(sorted(extras))}]" if extras else "."
    pip = [str(PYTHON), "-m", "pip", "install", "--disable-pip-version-check", "--editable", target]
    failed = subprocess.call(pip, cwd=ROOT, stdout=sys.stderr)
    spell_the_root_in_ascii()
    if failed:
        if before is not None:
            write_stamp(before)  # a failed download of an extra must not lock anyone out of the lessons
        sys.exit(
            "run.py: the install failed; pip gives the reason above. Check your connection and run the "
            "same command again. docs/troubleshooting.md has more."
        )
    write_stamp(extras | (before or set()))


def put_the_root_on_the_path() -> None:
    """Let Python and its kernels find the package without the .pth file, which iCloud can hide.

    A learner's own random.py beside this file would then hide the real one. So if there is a script of
    theirs here, and the package is found anyway, the path stays as it is.
    """
    strays = {path.name for path in ROOT.glob("*.py")} - {"run.py", "conftest.py"}
    found = "import importlib.util, sys; sys.exit(not importlib.util.find_spec('dsie_teach'))"
    if not (strays and succeeds("-P", "-c", found)):
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))


def hand_over(arguments: list[str]) -> int:
    """Let the environment's Python take over, with its commands first on PATH."""
    os.environ["PATH"] = os.pathsep.join([str(PYTHON.parent), os.environ.get("PATH", os.defpath)])
    put_the_root_on_the_path()
    command = [str(PYTHON), "-P", *arguments]  # -P: a learner's own random.py must not hide the real one
    if os.name != "nt":
        os.execv(command[0], command)
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl+C is for the child to answer
    return subprocess.call(command)


def main(words: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(
            f"run.py: the course needs Python {OLDEST_PYTHON[0]}.{OLDEST_PYTHON[1]} or later, and this is "
            f"{sys.version.split()[0]}. Install a newer one from python.org and start run.py with it."
        )
    if words[:1] in (["-h"], ["--help"]):
        print(__doc__)
        return 0
    if not words or (words[0].startswith("-") and words[0] != "--version"):
        words = ["lab", *words]
    name, rest = words[0], words[1:]
    if name in FILE_FOR and not (ROOT / FILE_FOR[name]).exists():
        sys.exit(
            f"run.py: this copy of the course has no {FILE_FOR[name]}, so `{name}` cannot run. "
            "To check your answers, use `python run.py check exercises/FILE.py`."
        )
    if name == "install":
        install(set(rest))
        say(f"the course is installed in {VENV}")
        return 0
    install({EXTRA_FOR[name]} if name in EXTRA_FOR else set())
    if name == "book":
        return hand_over([str(ROOT / FILE_FOR[name]), *rest])
    if name in ("lab", "test"):
        os.chdir(ROOT)
    if name == "test":
        return hand_over(["-m", "pytest", "--numprocesses=logical", "--maxprocesses=4", *rest])
    return hand_over(["-m", "dsie_teach", *words])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        say("interrupted. Run the same command again to carry on.")
        sys.exit(130)
