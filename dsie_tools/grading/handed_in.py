"""What one owner handed in for one set."""

from dataclasses import dataclass, field
from typing import Any

from nbformat import NotebookNode

from ..execution.cells import sha
from ..execution.kernel import Limits
from .platforms import Owner

Remark = tuple[str, str]
"""A status, or "" if it needs no attention, and a sentence."""


@dataclass(frozen=True)
class Extra:
    """A file or a text that may hold a written answer. `copy` is the file's path in the results folder."""

    name: str
    text: str = ""
    pictures: list[tuple[str, str]] = field(default_factory=list)
    copy: str = ""
    modified: float = 0.0


@dataclass
class Submission:
    """One owner's work on one set. It has no cells if there is nothing to run, and `remarks` say why.

    A `stray` one came with the download of another set. `version` tells one hand-in from the next, and
    `earlier` lists those that it replaced. `given_to` is what --owner said, and `graded` the last grade.
    `extras` came beside the notebook.
    """

    owner: Owner
    exercise: str
    file: str = ""
    cells: list[NotebookNode] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    modified: float = 0.0
    stray: bool = False
    limits: Limits = Limits()
    earlier: list[str] = field(default_factory=list)
    given_to: list[str] = field(default_factory=list)
    mark_key: str = ""
    graded: dict[str, Any] = field(default_factory=dict)
    extras: list[Extra] = field(default_factory=list)

    @property
    def key(self) -> str:
        """The same for one owner in every run: a platform's id, or a folder's name."""
        owner = self.owner
        if owner.is_scoped:
            return f"{owner.platform}/{self.exercise}/{owner.id}/{owner.name}"
        if owner.unclear and not owner.platform:  # the next file of that name may be somebody else's
            return f"{owner.name}/{sha(self.text)[:8]}"
        return f"{owner.platform}/{owner.id}" if owner.platform else owner.name

    @property
    def text(self) -> str:
        """All of its cells."""
        return "\n".join(f"{cell.source}{cell.get('attachments', '')}" for cell in self.cells)

    @property
    def version(self) -> str:
        """Changes with the content, and with the time of the file."""
        return sha(f"{self.modified} {self.text}")[:12]
