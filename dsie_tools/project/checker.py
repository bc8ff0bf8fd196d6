"""A student's own check: whether the findings can be read and, for a practice case, what they earn."""

import re
from collections.abc import Iterable
from pathlib import Path

from IPython.core.getipython import get_ipython

import dsie_teach as dt
from dsie_teach.grid.errors import DsieError, listing

from ..checking.diagnosis import Verdict
from .findings import FIELDS, Findings, read_findings, typed
from .grids import BASE_KV, in_order
from .practice import PRACTICE, practice_case, solution
from .scoring import MOST, score, total


def _read(sources: Iterable[str], folder: Path) -> tuple[Findings, str]:
    """The findings, and the name of their case."""
    if not all((folder / name).is_file() for name in ("lines.csv", "map.csv")):
        raise DsieError("Keep the notebook in its case's folder, beside lines.csv and map.csv.")
    buses = in_order(dt.read_lines(folder / "lines.csv", base_kv=BASE_KV).buses)
    sensors = re.findall(r"[VI]:[\d-]+", (folder / "map.csv").read_text("utf-8", "replace"))
    given = typed(sources)
    return read_findings(given, buses, sensors), str(given.get("case", ""))


def _practice_number(case: str) -> int:
    if not (found := re.fullmatch(rf"{PRACTICE}-(\d+)", case)):
        raise DsieError(
            "Only a practice case has a public truth. If this is one, run the cell of the findings, "
            'with its line "case" as it was given.'
        )
    return int(found[1])


def form_report(sources: Iterable[str], folder: Path) -> tuple[str, bool]:
    """What is amiss with the form of the findings, and whether nothing is. It knows no truth."""
    findings, _ = _read(sources, folder)
    lines = [f"{name}: {problem}" for name, problem in findings.problems.items()]
    if blank := [name for name in FIELDS if name not in findings.values | findings.problems]:
        lines.append(f"Still blank: {listing(blank, len(FIELDS))}.")
    text = "\n".join(lines) or "All the findings can be read. That does not say that they are right."
    return text, not lines


def score_report(sources: Iterable[str], folder: Path) -> tuple[str, bool]:
    """The points of a practice case, and whether they are all that there are."""
    findings, case = _read(sources, folder)
    marks = score(findings, practice_case(_practice_number(case)).key)
    lines = [
        f"{m.title}: {m.points:g} of {m.most:g}. {m.message or Verdict(m.status).label + '.'}" for m in marks
    ]
    return "\n".join([*lines, f"In all: {total(marks):g} of {MOST} points."]), total(marks) == MOST


class Checker:
    """The `check` of a project's notebook. It reads the cells that have run, as `grade` reads the file."""

    def __init__(self, name: str) -> None:
        self.name, self.folder = name, Path.cwd()

    def _sources(self) -> list[str]:
        """From the last cell that fills in the form, since an earlier run of it is not in the file."""
        if not (shell := get_ipython()):
            raise DsieError("Outside a notebook, run: dsie-teach check project.ipynb")
        ran = shell.user_ns["In"]
        forms = [index for index, source in enumerate(ran) if re.search(r"(?m)^findings *=", source)]
        return ran[max(forms, default=0) :]

    def __call__(self) -> None:
        """Say whether the findings are well formed."""
        print(form_report(self._sources(), self.folder)[0])

    def score(self) -> None:
        """Mark the findings of a practice case."""
        print(score_report(self._sources(), self.folder)[0])

    def solution(self) -> None:
        """Show the truth of a practice case, and write its worked investigation."""
        number = _practice_number(_read(self._sources(), self.folder)[1])
        print(solution(number, Path() if self.folder == Path.cwd() else self.folder))
