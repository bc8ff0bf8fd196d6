"""What every question of the course's bank must satisfy. DSIE_TEACH_EXAM_DRAWS raises the number of draws."""

import ast
import os
import re
from collections import Counter
from functools import cache
from pathlib import Path

import exam_references
import numpy as np
import pytest
from exam_references import numbers

from dsie_tools.exams import Draw
from dsie_tools.exams.bank import find_entries, public_files
from dsie_tools.exams.pages import asked, shown
from dsie_tools.exams.questions import Redraw, figures
from dsie_tools.exams.variants import draw_group

SOLUTIONS = Path(__file__).parents[3] / "solutions"
ENTRIES = {entry.name: entry for entry in find_entries(SOLUTIONS)}
DRAWS = int(os.environ.get("DSIE_TEACH_EXAM_DRAWS", 12))
CHEAP_DRAWS = 5 * DRAWS


@cache
def group_of(name):
    return draw_group(ENTRIES[name], "the bank's tests", CHEAP_DRAWS)


def is_choice(name):
    return draw_group(ENTRIES[name], "kind", 1).variants[0].is_choice


CHOICES = [name for name in ENTRIES if is_choice(name)]
SUMS = [name for name in ENTRIES if name not in CHOICES]


def accepts(question, result):
    answer, margin = question.accepted
    return abs(figures(result, 3) - answer) <= margin


def test_every_lesson_has_two_sums_and_two_questions_of_judgement():
    lessons = [path.name[:2] for path in sorted(SOLUTIONS.glob("[0-9]*.py"))]
    for names in (SUMS, CHOICES):
        counts = Counter(ENTRIES[name].lesson for name in names)
        assert list(counts) == lessons and min(counts.values()) >= 2


def test_the_record_of_the_public_files_is_current():
    bank = [path.relative_to(SOLUTIONS) for path in sorted(SOLUTIONS.glob("exam/*.py"))]
    assert public_files(SOLUTIONS) == bank, (
        "To publish them, run in solutions/exam: sha256sum *.py > public.sha256"
    )


@pytest.mark.parametrize("name", ENTRIES)
def test_the_printed_text_leads_to_the_answer(name):
    group = group_of(name)
    for question, choices in zip(group.variants[:DRAWS], group.choices, strict=False):
        text = " ".join(question.text.split())
        found = getattr(exam_references, name)(text, numbers(text), choices)
        if isinstance(found, list):
            (found,) = (choice for choice in choices if all(part in choice for part in found))
        elif isinstance(found, tuple):
            (found,) = (choice for choice in choices if np.allclose(numbers(choice), found, 0.08, 1e-9))
        assert question.answer == (found if choices else pytest.approx(found, rel=1e-5)), text


class RoundEachStep(ast.NodeTransformer):
    """Make a question work as a student does who writes down each step with three figures."""

    def visit_Assign(self, node):
        if "draw" not in ast.unparse(node.value):
            node.value = ast.Call(ast.Name("_rounded", ast.Load()), [node.value], [])
        return node


def rounded(value):
    if isinstance(value, tuple):
        return tuple(map(rounded, value))
    return float(f"{value:.3g}") if isinstance(value, float) else value


@pytest.mark.parametrize("name", SUMS)
def test_rounding_every_step_to_three_figures_is_accepted(name):
    entry, namespace, tried = ENTRIES[name], {"_rounded": rounded}, 0
    tree = RoundEachStep().visit(ast.parse(entry.path.read_text(encoding="utf-8")))
    exec(compile(ast.fix_missing_locations(tree), name, "exec"), namespace)
    for seed in map(str, range(CHEAP_DRAWS)):
        try:
            exact, rough = entry.function(Draw(seed)), namespace[name](Draw(seed))
            exact.check_draw()
        except Redraw:
            continue
        tried += 1
        assert rough.text == exact.text and accepts(exact, rough.answer), exact.text
    assert tried > CHEAP_DRAWS / 5


@pytest.mark.parametrize("name", SUMS)
def test_no_slip_is_accepted_and_neighbours_cannot_copy(name):
    variants = group_of(name).variants
    for k, question in enumerate(variants):
        neighbours = [other.answer for other in variants[max(k - 2, 0) : k + 3] if other is not question]
        assert len(question.slips) >= 3 and accepts(question, question.answer)
        assert not any(accepts(question, wrong) for wrong in [*question.slips.values(), *neighbours])


@pytest.mark.parametrize("name", SUMS)
def test_the_variants_of_a_sum_differ_only_in_their_digits(name):
    variants = group_of(name).variants
    shapes = {re.sub(r"\d", "0", re.sub(r"(?<![\d.])\d\d(?!\.?\d)", "0", q.text)) for q in variants}
    sizes = [abs(question.answer) for question in variants]
    assert len(shapes) == 1 and max(sizes) < 30 * min(sizes)
    assert len({question.answer > 0 for question in variants}) == 1


@pytest.mark.parametrize("name", CHOICES)
def test_the_right_choice_cannot_be_told_by_its_look(name):
    group = group_of(name)
    answers = [question.answer for question in group.variants]
    letters = [group.letter(k, answer) for k, answer in enumerate(answers)]
    for values in (answers, letters):
        assert all(this != following for this, following in zip(values, values[1:], strict=False))
    assert len(set(letters)) == len(group.choices[0]) >= 4
    longest = [
        all(len(answer) > len(other) + 2 for other in choices if other != answer)
        for answer, choices in zip(answers, group.choices, strict=True)
    ]
    assert np.mean(longest) < 0.4


@pytest.mark.parametrize("name", ENTRIES)
def test_every_text_is_typeset_as_plain_paragraphs(name):
    for question, choices in zip(group_of(name).variants[:3], group_of(name).choices, strict=False):
        for text in (asked(question), question.steps, *question.slips, *choices):
            assert not re.search(r"<(code|pre|[ou]l)|[$\\*]|\d{8}|\de[-+]\d", shown(text)), text
