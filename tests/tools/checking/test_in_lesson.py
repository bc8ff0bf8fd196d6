"""A *Your turn* cell gives a verdict and a hint, and never stops the lesson."""

import nbformat
import numpy as np
import pytest
from book.lessons import _as_question

from dsie_teach.course import answer_key, your_turn


def mean_of(z, sigmas):
    weights = 1 / sigmas**2
    return np.sum(weights * z) / np.sum(weights)


@answer_key(mean_of)
def key(rng):
    return rng.normal(size=3), rng.uniform(1, 3, 3)


@key.mistake("Square the sigmas.")
def _(z, sigmas):
    return np.average(z, weights=1 / sigmas)


def blank(z, sigmas):
    raise NotImplementedError


def by_least_squares(z, sigmas):
    return np.linalg.lstsq((1 / sigmas)[:, None], z / sigmas, rcond=None)[0][0]


def not_squared(z, sigmas):
    return np.sum(z / sigmas) / np.sum(1 / sigmas)


def misspelt(z, sigmas):
    return np.averag(z)


def no_return(z, sigmas):
    np.average(z, weights=sigmas**-2)


def exits(z, sigmas):
    raise SystemExit


@pytest.mark.parametrize(
    ("function", "verdict", "hint"),
    [
        (blank, "Not attempted.", "in place of `raise NotImplementedError`"),
        (by_least_squares, "Correct.", "<details open>"),
        (not_squared, "Not yet.", "Square the sigmas."),
        (misspelt, "Not yet.", "AttributeError"),
        (no_return, "Not yet.", "returns nothing"),
        (exits, "Not yet.", "SystemExit"),
        (lambda z: z, "Not yet.", "must take 2"),
        (0.5, "Not found.", "There is no function"),
    ],
)
def test_every_answer_gets_a_verdict_and_the_lessons_version(function, verdict, hint, capsys):
    your_turn(function, key)
    printed = capsys.readouterr()
    assert printed.out.startswith(verdict) and hint in printed.out and not printed.err
    assert "weights = 1 / sigmas**2" in printed.out
    assert ("<details open>" in printed.out) == (verdict == "Correct.")


def test_in_the_book_a_turn_is_a_question_with_its_answer_folded():
    cell = nbformat.v4.new_code_cell(
        "def my_f(x):\n    raise NotImplementedError\n\n\nyour_turn(my_f, f_key)"
    )
    fold = nbformat.v4.new_output("display_data", {"text/markdown": "<details>f</details>"})
    cell.outputs = [nbformat.v4.new_output("stream", text="Not attempted."), fold]
    _as_question(cell)
    assert cell.source == "def my_f(x):\n    ..." and cell.outputs == [fold]
