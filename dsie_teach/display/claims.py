"""Checks that a lesson's text still agrees with its numbers."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager

from IPython.display import display

STRICT = "DSIE_TEACH_STRICT"
NOTE = """\
**With your numbers, this no longer holds:**

> {sentence}

Nothing is broken, and the lesson runs on. Can you see why it changed?"""


class _Note(str):
    def __repr__(self) -> str:
        return str(self)

    def _repr_markdown_(self) -> str:
        return str(self)


@contextmanager
def claim(sentence: str) -> Iterator[None]:
    """Run the assertions that back a sentence of a lesson.

    If one fails, a learner has changed a number: they are shown the sentence, and the notebook runs on. With
    the environment variable DSIE_TEACH_STRICT set, as it is in the course's tests, the failure is raised.

    Parameters
    ----------
    sentence : str
        The words of the lesson that the assertions back. The course's tests also run each lesson with other
        noise and other switching times, and there they excuse a sentence that says "in this run".

    Yields
    ------
    None
        Nothing. The assertions go in the body of the `with`.

    Examples
    --------
    >>> with claim("Two and two make four."):
    ...     assert 2 + 2 == 4
    """
    try:
        yield
    except Exception as error:  # other numbers can also put an index out of range
        if os.environ.get(STRICT) or isinstance(error, NameError):  # that is a cell not yet run
            error.add_note(f"The lesson says: {sentence}")
            raise
        display(_Note(NOTE.format(sentence=" ".join(sentence.split()))))
