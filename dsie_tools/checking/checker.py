"""The `check` of an exercise notebook."""

import sys
from pathlib import Path
from typing import Any

from dsie_teach.grid.errors import DsieError, listing

from .attempt import attempt
from .diagnosis import Check
from .silence import silenced
from .solutions import find_solution, show_markdown
from .stored_checks import find_checks, read_checks
from .values import decode

SECONDS = 30.0


class Checker:
    """Checks the answers in a notebook: after `check = Checker("01_branch_ode")`, run `check("to_abc")`.

    A question is named by its function, in quotes, so that a cell not yet run gets a hint and no traceback.

    Parameters
    ----------
    name : str
        The exercise set, such as "01_branch_ode". Its checks are read from the folder `checks` beside the
        notebook, or else from the installed course.

    Attributes
    ----------
    name : str
        The exercise set.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self._folder = Path.cwd()

    def __call__(self, question: str) -> None:
        """Print the verdict on one question, with a hint if the answer is not right yet.

        The function is called on a few fixed cases. What it prints or draws is shown for the first only.

        Parameters
        ----------
        question : str
            The name of the function that the question asks for.
        """
        try:
            check = self._check(question)
        except DsieError as error:
            print(error)
            return
        verdict = check.diagnose(attempt(check.name, sys._getframe(1).f_globals, check.inputs, SECONDS))
        in_notebook = type(sys.stdout).__module__.startswith(("ipykernel", "pyodide_kernel"))
        text = check.report(verdict, link=not in_notebook)
        if tried := verdict.status not in ("correct", "blank", "missing"):
            text += (
                f'\n  To try it yourself: {check.name}(*check.example("{check.name}", case={verdict.case}))'
            )
        if in_notebook:
            colour = {"correct": 32, "blank": 39}.get(verdict.status, 31)
            text = text.replace(verdict.label, f"\x1b[1;{colour}m{verdict.label}\x1b[0m", 1)
        print(text)
        if in_notebook and tried and check.lesson:
            show_markdown("Read again: [{}]({}).".format(*check.lesson))

    def passed(self, question: str) -> bool:
        """Test an answer without printing anything. Use it to guard a cell that needs the answer.

        Parameters
        ----------
        question : str
            The name of the function that the question asks for.

        Returns
        -------
        bool
            True if the function is right in every case.
        """
        check = self._check(question)
        with silenced():
            return check.passes(attempt(check.name, sys._getframe(1).f_globals, check.inputs, SECONDS))

    def example(self, question: str, case: int = 0) -> tuple[Any, ...]:
        """Give the arguments of one case, so that you can call your function on them yourself.

        Parameters
        ----------
        question : str
            The name of the function that the question asks for.
        case : int
            The number of the case, counting from 0.

        Returns
        -------
        tuple
            A fresh copy of the arguments, in order: call `to_abc(*check.example("to_abc"))`.
        """
        inputs = self._check(question).inputs
        if case not in range(len(inputs)):
            raise DsieError(
                f"The cases of {question} are 0 to {len(inputs) - 1}, so there is no case {case}."
            )
        return decode(inputs[case])

    def solution(self, question: str | int) -> None:
        """Show a question's worked answer, and why it is right.

        An instructor may have withheld the worked answers from a class's copy. The call then says so.

        Parameters
        ----------
        question : str or int
            The name of the question's function, or the question's number. "written" gives the model answer
            and the rubric of the written question.
        """
        try:
            show_markdown(find_solution(self.name, question, self._folder).text)
        except DsieError as error:
            print(error)

    def _check(self, question: str) -> Check:
        checks = {check.name: check for check in read_checks(find_checks(self.name, self._folder))[0]}
        name = getattr(question, "__name__", str(question))
        if name not in checks:
            raise DsieError(f"{self.name} has no question {name!r}. Its questions are {listing(checks)}.")
        return checks[name]
