import json
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import dsie_teach as dt
from dsie_tools.checking.compare import Tolerance, difference
from dsie_tools.checking.values import decode, encode

M = np.array([[1 + 2j, 3], [4, 5 - 1j]])
NETWORK = dt.Network([dt.Line(1, 2, 0.1, 0.2)], base_kv=13.2)


def stored(value):
    return decode(json.loads(json.dumps(encode(value))))


def compare(got, want):
    return difference(stored(got), stored(want), Tolerance())


@pytest.mark.parametrize(
    ("got", "want"),
    [
        (M.tolist(), M),
        (M[:, :1], M[:, 0]),
        (M * (1 + 1e-9), M),
        (M.astype(np.complex64), M),
        (sparse.csr_array(M), M),
        (np.array([[2.0]]), 2),
        (Fraction(1, 2), np.float64(0.5)),
        (2 + 1e-17j, 2.0),
        (np.True_, True),
        ((x for x in (1, 2)), np.array([1.0, 2.0])),
        (np.array([1, 2]), (1, 2)),
        ([3, 2], {"2", "3"}),
        (np.array(["a", "b"]), ["a", "b"]),
        ({2: [np.nan, np.inf]}, {"2": np.array([np.nan, np.inf])}),
        ([], np.zeros(0)),
        ((None, 1), (None, 1)),
        (NETWORK, NETWORK),
    ],
)
def test_another_form_of_the_right_result_passes(got, want):
    assert compare(got, want) == ""


@pytest.mark.parametrize(
    ("got", "want", "words"),
    [
        (M + [[0, 0], [1, 0]], M, "at [1, 0], is 5+0j, but should be 4+0j"),
        (np.ones((2, 3)), np.ones((3, 2)), "are swapped"),
        (np.ones((1, 2)), np.ones(2), "shape (2,), but is an array of shape (1, 2)"),
        (np.array([[1], [3]]), np.ones(2), "at [1], is 3"),
        (1, np.ones(2), "a single number"),
        (np.nan, 1.0, "is nan"),
        (1.0, np.nan, "should be nan"),
        (2.5e-7, 2.5e-9, "should be 2.5e-09"),
        (1.00001, 1, "1.00001"),
        ((1e9, 2e-3), (1e9, 1e-3), "Item 2"),
        ("1", 1, "text"),
        ([[1], [1, 2]], M, "a list of length 2"),
        ((1,), (1, 2), "2 items"),
        (["2"], {"2", "3"}, "also include 3"),
        ("23", {"2", "3"}, "a set or a list"),
        (["b", "a"], ["a", "b"], "Item 1"),
        (["2"], [], "shape (0,)"),
        ({"a": 1}, {"b": 1}, "keys"),
        (dt.Sensors(["1-2"]), dt.Sensors(["2-1"]), "should be '2-1'"),
        (None, NETWORK, "should be a Network"),
    ],
)
def test_a_difference_is_put_in_words(got, want, words):
    assert words in compare(got, want)


def test_values_come_back_bit_for_bit_and_writable():
    noise = np.random.default_rng(0).normal(size=(3, 2)) + 0j
    recording = dt.Recording([0, 0.01, 0.02], noise[:, :1], noise[:, 1:], dt.Sensors(["1-2"], [1]))
    network, again, array = stored((NETWORK, recording, noise.T))
    assert network == NETWORK
    assert np.array_equal(again.readings, noise) and np.array_equal(array, noise.T)
    assert array.flags.writeable


@pytest.mark.parametrize("value", [print, object(), iter(int, 1), np.zeros(10**6), 10**400])
def test_what_cannot_be_a_result_is_refused(value):
    with pytest.raises(dt.DsieError):
        encode(value)
