"""The part of grading that runs in a student's kernel: it calls a function, and saves what came of it."""

import io
import json
import os
from collections.abc import Mapping
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any

from .attempt import Attempt, attempt
from .stored_checks import checks_file, read_checks

CASES_VARIABLE = "DSIE_TEACH_CASES"


class _TooMuchOutput(BaseException):
    """Not an Exception, so that the learner's own `except Exception` lets it pass."""


class _Sink(io.TextIOBase):
    """Swallows what a function prints, up to a limit."""

    left = 5_000_000

    def write(self, text: str) -> int:
        self.left -= len(text)
        if self.left < 0:
            raise _TooMuchOutput
        return len(text)


def _write(made: Attempt, path: Path, hint: str = "") -> None:
    path.write_text(json.dumps(vars(made) | {"hint": hint, "function": None}), encoding="utf-8")


def _hint_here(name: str, inputs: list[Any], made: Attempt, folder: Path) -> str:
    """Search the function for its slip, if these are the visible cases. No kernel has hidden results.

    The attempt is first saved as `name.wrong`, so that its verdict stands if the search outlasts a limit.
    """
    with suppress(Exception, _TooMuchOutput):
        for path in checks_file(folder / "work", name).parent.glob("*.json"):
            for check in read_checks(path)[0]:
                if check.name == name and json.dumps(check.inputs) == json.dumps(inputs):
                    if not check.passes(made):
                        _write(made, folder / f"{name}.wrong")
                    return check.search(made).text
    return ""


def attempt_to_file(name: str, namespace: Mapping[str, Any]) -> None:
    """What a test cell runs in a student's kernel. The results are judged outside it."""
    folder = Path(os.environ[CASES_VARIABLE])
    inputs = json.loads((folder / f"{name}.in").read_text(encoding="utf-8"))
    sink: Any = _Sink()
    with redirect_stdout(sink), redirect_stderr(sink):
        made = attempt(name, namespace, inputs)
        hint = _hint_here(name, inputs, made, folder)
    _write(made, folder / f"{name}.out", hint)
