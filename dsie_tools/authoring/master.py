"""Read a master from solutions/: its questions, worked answers and answer keys."""

import ast
import contextlib
import inspect
import io
import linecache
import re
import tempfile
import textwrap
import traceback
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from dsie_teach.grid.errors import DsieError, listing
from dsie_teach.locations import course_folder

from ..checking.key import Key
from ..checking.stored_checks import checks_file
from ..execution.cells import defined, read_cells, sha, tagged, uses_check
from ..execution.data_files import copy_files, named_files

LEVELS = ("warm-up", "core", "challenge", "written")
HEADING = re.compile(rf"^## Question (\d+): (.+) \((\d+) points?, ({'|'.join(LEVELS)})\) *$", re.M)
SOLUTION = re.compile(r"^( *)#+ BEGIN SOLUTION *\n(.*?)^ *#+ END SOLUTION *$", re.M | re.S)


@dataclass(frozen=True)
class Question:
    """One question. `name` is the function that it asks for, or "" if it is a written one."""

    number: int
    title: str
    points: int
    level: str
    name: str
    cells: list[NotebookNode]


@dataclass(frozen=True)
class Master:
    """One exercise set, as its author wrote it."""

    path: Path
    cells: list[NotebookNode]
    questions: list[Question]

    @property
    def name(self) -> str:
        """The name of the set, such as "01_branch_ode"."""
        return self.path.stem

    @property
    def exercises(self) -> Path:
        """The folder of the students' copies, beside that of the masters."""
        return self.path.resolve().parent.parent / "exercises"

    @property
    def coded(self) -> list[Question]:
        """The questions that are checked automatically."""
        return [question for question in self.questions if question.name]

    @property
    def written(self) -> list[Question]:
        """The questions that a person marks."""
        return [question for question in self.questions if not question.name]

    @property
    def is_private(self) -> bool:
        """Whether this is an instructor's own set, and not one of the course's."""
        return self.exercises != course_folder("exercises").resolve()

    @cached_property
    def files(self) -> dict[str, Path]:
        """The pictures and data files that the students' cells name, beside the master or its copy."""
        cells = [cell for cell in self.cells if not (tagged(cell, "hidden") or tagged(cell, "written"))]
        return named_files(cells, self.exercises) | named_files(cells, self.path.parent)

    @contextlib.contextmanager
    def among_its_files(self) -> Iterator[None]:
        """Work in a scratch folder with every file that the master names, if it names any."""
        files = named_files(self.cells, self.exercises) | named_files(self.cells, self.path.parent)
        with contextlib.ExitStack() as stack:
            if files:
                folder = stack.enter_context(tempfile.TemporaryDirectory())
                if (checks := checks_file(self.exercises, self.name)).is_file():
                    files[f"checks/{checks.name}"] = checks
                copy_files(files, Path(folder))
                stack.enter_context(contextlib.chdir(folder))
            yield

    @property
    def digest(self) -> str:
        """Changes whenever the code or the points do."""
        code = [cell.source for cell in self.cells if cell.cell_type == "code"]
        text = "\n".join([*code, *(f"{question.number} {question.points}" for question in self.questions)])
        return sha(text)[:16]

    @cached_property
    def keys(self) -> dict[str, Key]:
        """Run the master, but for the cells that use `check`, and collect each function's answer key."""
        found: dict[str, Key] = {}
        namespace: dict[str, Any] = {"__name__": "__master__"}
        for cell in self.cells:
            if cell.cell_type == "code" and not uses_check(cell):
                try:
                    run_cell(cell.source, namespace)
                except Exception as error:
                    raise DsieError(f"{self.path} does not run. {describe(error)}") from error
                found |= {key.answer.__name__: key for key in namespace.values() if isinstance(key, Key)}
        if missing := [question.name for question in self.coded if question.name not in found]:
            raise DsieError(f"{self.path} has no @answer_key for {listing(missing)}.")
        return found


def run_cell(source: str, namespace: dict[str, Any]) -> None:
    """Run trusted code silently in this process, so that tracebacks and `inspect` can show its lines."""
    name = f"<cell {sha(source)[:12]}>"
    linecache.cache[name] = (len(source), None, (source + "\n").splitlines(keepends=True), name)
    with contextlib.redirect_stdout(io.StringIO()):
        exec(compile(source, name, "exec"), namespace)


def describe(error: Exception) -> str:
    """An error in a master's code, with the line that raised it."""
    lines = [f.line for f in traceback.extract_tb(error.__traceback__) if f.filename.startswith("<cell")]
    return f"{type(error).__name__}: {error}" + (f", at: {lines[-1]}" if lines else "")


def judge_source(key: Key) -> str:
    """The source of a key's judge, without its decorator and under the name `judge`."""
    if not key.judges:
        return ""
    function = ast.parse(textwrap.dedent(inspect.getsource(key.judges[-1]))).body[0]
    assert isinstance(function, ast.FunctionDef)
    function.name, function.decorator_list = "judge", []
    return ast.unparse(function)


def is_answer(cell: NotebookNode) -> bool:
    """Whether a master's cell is one that the learner completes."""
    return cell.cell_type == "code" and not tagged(cell, "hidden") and bool(SOLUTION.search(cell.source))


def _question(path: Path, number: int, cells: list[NotebookNode]) -> Question:
    heading = HEADING.search(cells[0].source)
    if not heading or int(heading[1]) != number:
        raise DsieError(
            f"{path}: question {number} needs a heading like '## Question {number}: Title (2 points, core)', "
            f"with one of the levels {listing(LEVELS)}."
        )
    name = ""
    if heading[4] == "written":
        if sum(tagged(cell, "written") for cell in cells) != 1:
            raise DsieError(f'{path}: question {number} needs one text cell with tags=["written"].')
    else:
        answers = [defined(cell) for cell in cells if is_answer(cell)]
        if len(answers) != 1 or len(answers[0]) != 1:
            raise DsieError(
                f"{path}: question {number} needs one cell that defines one function, with its body "
                "between '# BEGIN SOLUTION' and '# END SOLUTION'."
            )
        name = answers[0][0]
        if not any(f'check("{name}")' in cell.source and not tagged(cell, "hidden") for cell in cells):
            raise DsieError(f'{path}: question {number} needs a cell that runs check("{name}").')
    return Question(number, heading[2], int(heading[3]), heading[4], name, cells)


def read_master(path: Path) -> Master:
    """Read a master and check its layout. None of its code runs yet."""
    cells = read_cells(path.read_bytes(), str(path))
    starts = [i for i, cell in enumerate(cells) if re.search(r"^## Question\b", cell.source, re.M)]
    spans = zip(starts, [*starts[1:], len(cells)], strict=False)
    questions = [_question(path, n, cells[start:end]) for n, (start, end) in enumerate(spans, start=1)]
    names = [question.name for question in questions if question.name]
    if not names or len(set(names)) < len(names):
        raise DsieError(f"{path} needs coded questions with distinct names.")
    if not any(f'check = Checker("{path.stem}")' in cell.source for cell in cells[: starts[0]]):
        raise DsieError(f'{path} needs the line check = Checker("{path.stem}") before its first question.')
    for cell in cells:
        rest = "" if tagged(cell, "hidden") else SOLUTION.sub("", cell.source)
        if re.search(r"(BEGIN|END) SOLUTION|answer_key|^@\w+\.(mistake|alternative|judge)", rest, re.M):
            raise DsieError(
                f"{path}: the cell that starts {cell.source[:40]!r} would reach the students. "
                'Pair its SOLUTION marks, or give it tags=["hidden"].'
            )
    return Master(path.absolute(), cells, questions)


def find_masters(folder: Path | None = None, sets: Sequence[str] = ()) -> list[Master]:
    """The masters in `folder`, or in the checkout. `sets` chooses some, by number or by name."""
    places = [folder] if folder else [course_folder("exercises").parent / "solutions", Path("solutions")]
    paths = next(filter(None, (sorted(place.glob("[!._]*.py")) for place in places)), [])
    if not paths:
        raise DsieError(
            f"There are no masters in {folder or 'this installation'}. They are the folder solutions/ of the "
            "course's repository, which the package and the students' bundle leave out. "
            "Name that folder with --solutions DIR."
        )
    return [read_master(path) for path in choose_files(paths, sets, "set")]


def choose_files(paths: Sequence[Path], names: Sequence[str], kind: str) -> list[Path]:
    """The files with these numbers or names, or all if none is given."""
    chosen = set()
    for word in (word for words in names for word in words.split(",") if word):
        stem = Path(word).stem
        matches = {path for path in paths if stem == path.stem or stem.zfill(2) == path.stem.split("_")[0]}
        if not matches:
            raise DsieError(f"There is no {kind} {word!r}. Choose from {listing(p.stem for p in paths)}.")
        chosen |= matches
    return [path for path in paths if path in chosen or not chosen]
