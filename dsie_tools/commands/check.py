"""`dsie-teach check`: run an exercise notebook afresh, and print the verdict on every question."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from dsie_teach.grid.errors import DsieError, listing
from dsie_teach.locations import course_folder

from ..checking.stored_checks import find_checks, read_checks
from ..execution.launcher import Launcher, Limits


def add_limit_options(parser: argparse.ArgumentParser) -> None:
    """The options that `check` and `grade` share."""
    time = "time for one cell or one question (default: %(default)s)"
    parser.add_argument("--timeout", type=int, default=Limits.seconds, metavar="SECONDS", help=time)
    memory = "memory for one notebook (default: %(default)s)"
    parser.add_argument("--memory", type=int, default=Limits.megabytes, metavar="MB", help=memory)


def limits_from(options: argparse.Namespace) -> Limits:
    """The limits that those options ask for."""
    if options.timeout < 1 or options.memory < 300:
        raise DsieError("--timeout must be at least 1 second, and --memory at least 300 MB.")
    return Limits(options.timeout, options.memory)


def main(argv: Sequence[str]) -> int:
    """Exit with 0 if every coded question is right, and with 1 if not."""
    parser = argparse.ArgumentParser(
        prog="dsie-teach check",
        description="Check your answers to one exercise set. The exit status is 0 if all are right, else 1. "
        "Of a term project, only the form of the findings is checked, unless it is a practice case.",
    )
    parser.add_argument("file", metavar="FILE", type=Path, help="your notebook, .py or .ipynb")
    add_limit_options(parser)
    options = parser.parse_args(argv)
    path, limits = options.file.expanduser(), limits_from(options)
    if not path.is_file():
        raise DsieError(f"There is no file {path}. Name your notebook, such as exercises/01_branch_ode.py.")
    with Launcher() as launcher:
        launcher.start_ahead()
        return _check(path, limits, launcher)


def _report_written(answers: dict[int, str]) -> None:
    for number, text in answers.items():
        if start := " ".join(text.split()[:8])[:80]:
            print(f'Question {number}: your written answer was found, for a person to mark: "{start} ..."')
        else:
            print(f'Question {number}: no written answer was found. Put it in the cell "Your answer".')


def _check(path: Path, limits: Limits, launcher: Launcher) -> int:
    # These load Jupytext and nbformat, which takes about as long as the kernel needs to start.
    from ..execution.answers import changes, code_to_run, set_by_content, set_by_name, written_answers
    from ..execution.cells import defined, read_cells
    from ..execution.data_files import named_files
    from ..execution.running import run_answers

    cells = read_cells(path.read_bytes(), str(path))
    shipped = {file.stem: file for file in sorted(course_folder("exercises").glob("checks/*.json"))}
    if not (name := set_by_content(cells, {})):  # only a notebook that does not name its set needs them all
        sets = {stem: [check.name for check in read_checks(file)[0]] for stem, file in shipped.items()}
        name = set_by_content(cells, sets) or set_by_name(path.name, sets)
    if name in ("project", "practice") and name not in shipped:
        from ..project.checker import form_report, score_report

        report = score_report if name == "practice" else form_report
        text, complete = report([cell.source for cell in cells if cell.cell_type == "code"], path.parent)
        print(text)
        _report_written(written_answers(cells, 0) if name == "project" else {})
        return 0 if complete else 1
    if not name:
        raise DsieError(f"{path} is not one of the exercise sets, which are {listing(shipped)}.")
    visible = find_checks(name, path.parent)
    checks = read_checks(visible)[0]
    functions = [check.name for check in checks]
    if not any(function in functions for cell in cells for function in defined(cell)):
        raise DsieError(f"{path} defines none of {listing(functions)}. Is it the lesson, not the exercises?")

    files = named_files(cells, path.parent)
    run = run_answers(code_to_run(cells, functions), checks, limits, visible, files=files, launcher=launcher)
    verdicts = [(check, run.verdict(check)) for check in checks]
    for check, verdict in verdicts:
        print(check.report(verdict))
    for note in [*run.incidents, *(sentence for _, sentence in changes(cells, functions))]:
        print(f"Note. {note}")
    _report_written(written_answers(cells, len(checks)))
    score = sum(check.points for check, verdict in verdicts if verdict.status == "correct")
    most = sum(check.points for check in checks)
    print(f"\n{name}: {score} of {most} points on the coded questions.")
    return 0 if all(verdict.status == "correct" for _, verdict in verdicts) else 1
