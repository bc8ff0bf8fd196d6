"""The `check` of an exercise notebook, and the file of examples that it reads."""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..grid.errors import DsieError, listing
from ..locations import course_folder
from .attempt import attempt
from .diagnosis import Check, Verdict
from .values import decode

FORMAT = 1
SECONDS = 30.0


def checks_file(exercises: Path, name: str) -> Path:
    """Where a folder of exercises keeps the visible checks of one set."""
    return exercises / "checks" / f"{name}.json"


def find_checks(name: str, near: Path) -> Path:
    """The visible checks of a set: those in the folder `near`, or else those that came with the package."""
    for folder in (near, course_folder("exercises")):
        if checks_file(folder, name).is_file():
            return checks_file(folder, name)
    raise DsieError(
        f"The checks of {name} are missing. Copy checks/{name}.json from the course's exercises folder "
        "into a folder `checks` beside your notebook."
    )


def write_checks(path: Path, checks: list[Check], digest: str) -> None:
    """Store checks, one a line, with the digest of the master that they come from."""
    lines = ",\n".join(json.dumps(asdict(check), separators=(",", ":")) for check in checks)
    path.parent.mkdir(parents=True, exist_ok=True)
    text = f'{{"format":{FORMAT},"master":"{digest}","checks":[\n{lines}\n]}}\n'
    path.write_text(text, encoding="utf-8", newline="\n")


def read_checks(path: Path) -> tuple[list[Check], str]:
    """Undo `write_checks`."""
    try:
        stored = json.loads(path.read_text(encoding="utf-8-sig"))
        if stored["format"] <= FORMAT:
            return [Check(**fields) for fields in stored["checks"]], stored["master"]
    except (ValueError, KeyError, TypeError) as error:
        raise DsieError(f"{path} is damaged. Replace it with a fresh copy from the course.") from error
    raise DsieError(f"{path} comes from a later release of dsie-teach. Upgrade the package.")


class Checker:
    """Checks the answers in a notebook: after `check = Checker("01_branch_ode")`, run `check("to_abc")`.

    A question is named by its function, in quotes, so that a cell not yet run gets a hint and no traceback.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self._folder = Path.cwd()

    def __call__(self, question: str) -> None:
        """Print the verdict on one question, with a hint if the answer is not right yet."""
        try:
            check = self._check(question)
        except DsieError as error:
            print(error)
            return
        verdict = self._verdict(check, sys._getframe(1).f_globals)
        text = check.report(verdict)
        if verdict.status not in ("correct", "blank", "missing"):
            text += f'\n  To try it yourself: {check.name}(*check.example("{check.name}", case=0))'
        if type(sys.stdout).__module__.startswith("ipykernel"):
            colour = {"correct": 32, "blank": 39}.get(verdict.status, 31)
            text = text.replace(verdict.label, f"\x1b[1;{colour}m{verdict.label}\x1b[0m", 1)
        print(text)

    def passed(self, question: str) -> bool:
        """Whether the answer is right, without a word. It guards cells that use the answer."""
        return self._verdict(self._check(question), sys._getframe(1).f_globals).status == "correct"

    def example(self, question: str, case: int = 0) -> tuple[Any, ...]:
        """The arguments with which the check calls the function. Cases count from 0."""
        inputs = self._check(question).inputs
        if case not in range(len(inputs)):
            raise DsieError(
                f"The cases of {question} are 0 to {len(inputs) - 1}, so there is no case {case}."
            )
        return decode(inputs[case])

    def _check(self, question: str) -> Check:
        checks = {check.name: check for check in read_checks(find_checks(self.name, self._folder))[0]}
        name = getattr(question, "__name__", str(question))
        if name not in checks:
            raise DsieError(f"{self.name} has no question {name!r}. Its questions are {listing(checks)}.")
        return checks[name]

    @staticmethod
    def _verdict(check: Check, namespace: dict[str, Any]) -> Verdict:
        return check.diagnose(attempt(check.name, namespace, check.inputs, SECONDS))
