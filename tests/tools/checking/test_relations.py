"""What the results alone say about a slip."""

import numpy as np
import pytest

from dsie_tools.checking.compare import Tolerance
from dsie_tools.checking.relations import fingerprint, relation

rng = np.random.default_rng(0)
MATRICES = list(rng.normal(size=(3, 3, 3, 2)) @ [1, 1j])
SIGMAS = list(rng.uniform(2, 3, (3, 4)))
GIVEN = [{"omega": omega, "z": np.ones(n)} for omega, n in ((314.0, 5), (377.0, 6), (100.0, 9))]


@pytest.mark.parametrize(
    ("right", "slip", "words"),
    [
        (MATRICES, lambda x, _: -x, "wrong sign"),
        (MATRICES, lambda x, _: x.conj(), "is the complex conjugate"),
        (MATRICES, lambda x, _: -x.conj(), "both a sign and a conjugate"),
        (MATRICES, lambda x, _: x.T, "is the transpose"),
        (MATRICES, lambda x, _: x.real, "lost its imaginary part"),
        (MATRICES, lambda x, _: np.linalg.inv(x), "inverse"),
        (MATRICES, lambda x, _: x + np.eye(3), "all but its diagonal"),
        (MATRICES, lambda x, _: x + [0, 1, 0], "the columns [0, 2]"),
        (SIGMAS, lambda x, _: x**2, "is the square of"),
        (SIGMAS, lambda x, _: x**0.5, "is the square root"),
        (SIGMAS, lambda x, _: 1 / x, "reciprocal"),
        (SIGMAS, lambda x, _: x[::-1], "reverse order"),
        (SIGMAS, lambda x, _: x[[2, 3, 0, 1]], "not in the right places"),
        (SIGMAS, lambda x, _: x[0], "inside a loop"),
        (SIGMAS, lambda x, _: x / 3**0.5, "too small by a factor of the square root of 3"),
        (SIGMAS, lambda x, _: np.degrees(x), "degrees"),
        (SIGMAS, lambda x, _: 7 * x, "7 times"),
        (SIGMAS, lambda x, given: x * given["omega"], "too large by a factor of `omega`"),
        (SIGMAS, lambda x, given: x / len(given["z"]), "too small by a factor of the length of `z`"),
        (SIGMAS, lambda x, _: x * np.exp(0.1j), "complex, but should be real"),
        (SIGMAS, lambda x, _: np.outer(x, x), "but is an array of shape (4, 4)"),
        (SIGMAS, lambda x, _: x * np.nan, "contains NaN"),
        (SIGMAS, lambda x, given: x + given["omega"], "too high by exactly `omega`"),
        ([3, 5, 9], lambda x, _: x - 1, "too low by one"),
        ([(1.0, x) for x in SIGMAS], lambda x, _: x[::-1], "Item 1 is what item 2 should be"),
        ([(1.0, x) for x in SIGMAS], lambda x, _: (1, np.sin(x[1])), "Item 1 is right. Item 2 is wrong."),
        ([{"a", "b"}] * 3, lambda x, _: ["a"], "leaves some out"),
    ],
)
def test_a_relation_is_named(right, slip, words):
    assert words in relation(list(map(slip, right, GIVEN)), right, GIVEN, Tolerance())


def test_a_relation_must_hold_in_every_case():
    assert relation([-3, 7, 1], [3, 5, 9], GIVEN, Tolerance()) == ""


def test_nan_from_the_input_is_not_blamed_on_a_division():
    text = relation([np.nan], [1.0], [{"readings": np.array([1, np.nan])}], Tolerance())
    assert "`readings` contains NaN" in text and "division" not in text


def test_a_fingerprint_ignores_rounding_and_tells_small_and_tiny_results_apart():
    def digest(scale):
        return fingerprint([scale * x for x in SIGMAS], SIGMAS, Tolerance())

    assert digest(2) == digest(2 + 1e-12) and digest(1) == ""
    assert len({digest(scale) for scale in (2, 1.00001, 1.00002, 1e-8, 1e-9)}) == 5


def test_a_number_is_called_near_only_if_the_right_ones_vary():
    assert "is near" in relation([0.101, 0.299], [0.1, 0.3], [{}, {}], Tolerance())
    assert relation([59.88, 59.7], [59.89, 59.6], [{}, {}], Tolerance()) == ""
