"""A master's worked answers as a learner sees them, without its answer keys."""

import json
from dataclasses import asdict
from pathlib import Path

from ..checking.solutions import FORMAT, Solution, solutions_file
from ..execution.cells import tagged
from ..files.output import write_whole
from .master import SOLUTION, Master, Question, is_answer


def _solution(question: Question) -> Solution:
    parts = [f"**Question {question.number}: {question.title}**"]
    for cell in question.cells:
        if is_answer(cell):
            code = SOLUTION.sub(lambda found: found[2].rstrip("\n"), cell.source)
            parts.append(f"```python\n{code}\n```")
        elif cell.cell_type == "markdown" and (tagged(cell, "hidden") or tagged(cell, "written")):
            parts.append(cell.source)
    return Solution(question.number, question.name or "written", "\n\n".join(parts))


def solutions_text(master: Master) -> str:
    """The content of a set's file in worked/."""
    solutions = [asdict(_solution(question)) for question in master.questions]
    return json.dumps({"format": FORMAT, "solutions": solutions}, indent=1, ensure_ascii=False) + "\n"


def write_solutions(master: Master, exercises: Path) -> None:
    """Put a set's worked answers where `check.solution` finds them."""
    write_whole(solutions_file(exercises, master.name), solutions_text(master))
