"""How the commands print."""

import os
import re
import shlex
import subprocess
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from dsie_teach.estimation import CalibrationWarning
from dsie_teach.grid import MissingDataWarning

from ..files.parsing.text import InputWarning


def allow_any_letter() -> None:
    """Let `print` go on where a terminal or a pipe cannot take a letter of somebody's name."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")


def command_line(words: Iterable[object]) -> str:
    """A command as it is typed on this system."""
    return (subprocess.list2cmdline if os.name == "nt" else shlex.join)([str(word) for word in words])


def as_flags(message: str) -> str:
    """A message of the library, with its keywords as `estimate` spells them.

    >>> as_flags("Use method='wls', check at_terminals, or raise gain_sigma.")
    'Use --method wls, check --at-terminals, or raise --gain-sigma.'
    """
    for keyword, flag in (
        (r"\bmethod='(\w+)'", r"--method \1"),
        (r"\bat_terminals\b(?!=)", "--at-terminals"),
        (r"\b(gain|impedance)_sigma\b", r"--\1-sigma"),
        (r"\brecording\.without\b", "--without"),
    ):
        message = re.sub(keyword, flag, message)
    return message


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Print each warning once, as a sentence without the source line that raised it."""
    seen: set[str] = set()

    def show(message: object, *_: object, **__: object) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            text = as_flags(str(message)) if isinstance(message, CalibrationWarning) else message
            print(f"Warning: {text}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.simplefilter("always", MissingDataWarning)
        warnings.showwarning = show
        yield
