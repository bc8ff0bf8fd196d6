"""What every lesson owes its reader: drawings, clean cells, readings, and room to change a number."""

import ast
import contextlib
import io
import os
import random
import re
import warnings
from functools import cache
from itertools import pairwise
from pathlib import Path

import jupytext
import matplotlib.pyplot as plt
import pytest
from notebook_collector import TURN
from PIL import Image

from dsie_teach import display as show
from dsie_tools.drawings import digest, drawings, pixels

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"
DRAWS = re.compile(r"\b(show\.(axes|beside|stacked|done|lab|one_line|matrix)|plt\.\w+)\(|\.(plot|bar|hist)\(")
LESSONS = sorted(path.stem for path in NOTEBOOKS.glob("*.py"))

each_lesson = pytest.mark.parametrize("lesson", LESSONS)


@cache
def cells(lesson):
    return jupytext.read(NOTEBOOKS / f"{lesson}.py", fmt="py:percent").cells


def prose(lesson):
    return "\n\n".join(cell.source for cell in cells(lesson) if cell.cell_type == "markdown")


def is_folded(cell):
    return "hide-input" in cell.metadata.get("tags", [])


def code(lesson, folded=None):
    found = (cell for cell in cells(lesson) if cell.cell_type == "code")
    return [cell for cell in found if folded in (None, is_folded(cell))]


def nodes(tree, kind):
    return [node for node in ast.walk(tree) if isinstance(node, kind)]


def claims(tree):
    return [n for n in nodes(tree, ast.With) if ast.unparse(n.items[0]).startswith("show.claim(")]


@each_lesson
def test_visible_cells_are_narrow_and_do_not_draw(lesson):
    for cell in code(lesson, folded=False):
        assert [line for line in cell.source.splitlines() if len(line) > 88] == []
        assert not DRAWS.search(cell.source), cell.source
        assert len(nodes(ast.parse(cell.source), ast.Assert)) <= 1, cell.source


@each_lesson
def test_a_folded_cell_is_folded_in_jupyterlab_too_and_says_what_it_holds(lesson):
    for cell in code(lesson, folded=True):
        assert cell.metadata["jupyter"] == {"source_hidden": True} and cell.source.startswith("# ")


@pytest.mark.parametrize("lesson", LESSONS[1:])
def test_the_reader_builds_two_or_three_things(lesson):
    """The notebook run answers each of them. The tour has none."""
    turns = [(key, cell) for key, cell in pairwise(cells(lesson)) if "your_turn(" in cell.source]
    assert 2 <= len(turns) == prose(lesson).count("**Your turn.**") <= 3
    for key, cell in turns:
        assert is_folded(key) and "@answer_key(" in key.source
        assert cell.metadata["tags"] == ["your-turn"] and TURN.search(cell.source)


@each_lesson
def test_every_assertion_is_gentle(lesson):
    for tree in (ast.parse(cell.source) for cell in code(lesson)):
        inside = [node for claim in claims(tree) for node in nodes(claim, ast.Assert)]
        assert [ast.unparse(node) for node in nodes(tree, ast.Assert) if node not in inside] == []
        assert all(nodes(claim, ast.Assert) for claim in claims(tree))


@each_lesson
def test_a_folded_check_quotes_the_text(lesson):
    """An ellipsis stands for words left out."""
    text = " ".join(prose(lesson).replace("*", "").split())
    for cell in code(lesson, folded=True):
        for claim in claims(ast.parse(cell.source)):
            quoted = ast.literal_eval(claim.items[0].context_expr.args[0]).replace("*", "")
            assert [part for part in quoted.split("…") if " ".join(part.split()) not in text] == []


@each_lesson
def test_a_folded_answer_ends_its_cell(lesson):
    """In JupyterLab, text straight after a closed fold reads like the answer."""
    texts = [cell.source for cell in cells(lesson) if cell.cell_type == "markdown"]
    assert [rest for text in texts if (rest := text.partition("</details>")[2].strip())] == []


@each_lesson
def test_every_drawing_is_shown_described_and_current(lesson):
    shown = {name: words for words, name in re.findall(r"!\[([^]]*)\]\(drawings/(.+?)\)", prose(lesson))}
    made = drawings(lesson[:2])
    stored = {path.name for path in NOTEBOOKS.glob(f"drawings/{lesson[:2]}_*")}
    assert shown and set(shown) == set(made) == stored
    for name, drawing in made.items():
        assert len(shown[name].split()) >= 12, f"Describe {name} for a reader who cannot see it."
        with Image.open(NOTEBOOKS / "drawings" / name) as picture:
            assert digest(drawing) in str(picture.info["comment"]), "Run: python -m dsie_tools.drawings"
            assert pixels(next(drawing()) if name.endswith(".gif") else drawing()).size == picture.size


@each_lesson
def test_a_lesson_ends_with_two_or_three_readings(lesson):
    readings = prose(lesson).partition("## Further reading")[2]
    assert 2 <= len(re.findall(r"^- ", readings, re.M)) <= 3


def settings(tree):
    """The numbers that invite a change: those given a name, at the top of a cell or as a keyword."""
    top = [node for node in tree.body if not isinstance(node, ast.FunctionDef | ast.With)]
    values = [node.value for node in top if isinstance(node, ast.Assign)]
    values += [k.value for node in top for k in nodes(node, ast.keyword) if k.arg not in ("axis", "ndmin")]
    values = [item for value in values for item in getattr(value, "elts", [value])]
    return [v for v in values if isinstance(v, ast.Constant) and type(v.value) in (int, float)]


class ReachedTheLab(Exception):
    pass


def changes():
    """One number of each lesson, or with DSIE_TEACH_EVERY_NUMBER all of them."""
    for lesson in LESSONS:
        found = [
            pytest.param(lesson, index, place, id=f"{lesson}-cell{index}-line{number.lineno}-{number.value}")
            for index, cell in enumerate(code(lesson))
            for place, number in enumerate([] if is_folded(cell) else settings(ast.parse(cell.source)))
        ]
        yield from found if os.environ.get("DSIE_TEACH_EVERY_NUMBER") else random.Random(0).sample(found, 1)


@pytest.mark.parametrize(("lesson", "index", "place"), list(changes()))
def test_a_learner_who_changes_a_number_still_reaches_the_lab(lesson, index, place, monkeypatch):
    trees = [ast.parse(cell.source) for cell in code(lesson)]
    number = settings(trees[index])[place]
    number.value = 2 * number.value or 1

    def draw_once(lab):
        lab.draw(*lab.panels, **lab.start)
        raise ReachedTheLab

    monkeypatch.delenv("DSIE_TEACH_STRICT")
    monkeypatch.chdir(NOTEBOOKS)
    monkeypatch.setattr(plt, "show", lambda: plt.close("all"))
    monkeypatch.setattr(show.Lab, "redraw", draw_once)
    namespace = {"display": print}
    quiet = contextlib.redirect_stdout(io.StringIO())
    with quiet, warnings.catch_warnings(action="ignore"), pytest.raises(ReachedTheLab):
        for tree in trees:
            exec(compile(tree, lesson, "exec"), namespace)
