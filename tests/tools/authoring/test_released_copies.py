"""A set that was handed out before its text was reworded is still read as it was then."""

from pathlib import Path

import pytest

from dsie_tools.authoring import ANSWER_PROMPT
from dsie_tools.authoring.master import read_master
from dsie_tools.authoring.student_copy import student_cells
from dsie_tools.execution.answers import changes, written_answer
from dsie_tools.execution.cells import read_cells

MASTER = read_master(Path(__file__).parents[3] / "solutions" / "14_whole_recording.py")
RELEASED = (Path(__file__).parent / "fixtures" / "14_as_released.txt").read_bytes()
ANSWER = "The backward pass uses later readings."


@pytest.mark.parametrize("place", ["answer cell", "question cell", "nowhere"])
def test_the_written_answer_is_found_and_the_old_text_is_not_part_of_it(place):
    cells = read_cells(RELEASED, "14_whole_recording.py")
    if place == "answer cell":
        cells[-1].source = cells[-1].source.replace(ANSWER_PROMPT, ANSWER)
    elif place == "question cell":
        cells[-2].source += f"\n\n{ANSWER}"
    found = written_answer(cells, MASTER.questions[-1].number, student_cells(MASTER))
    assert found == ("" if place == "nowhere" else ANSWER)


def test_no_given_cell_counts_as_edited_even_without_its_stamp():
    cells = read_cells(RELEASED, "14_whole_recording.py")
    for cell in cells:
        cell.metadata.pop("given", None)
    assert changes(cells, [question.name for question in MASTER.coded], student_cells(MASTER)) == []
