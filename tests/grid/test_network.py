from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import dsie_teach as dt

LINE = dt.Line(1, 2, 0.1, 0.2)


def test_the_bases_of_13_2_kv_and_10_mva():
    network = dt.Network([LINE], 13.2, 10)
    assert network.base_volts == pytest.approx(7621.02, abs=0.01)
    assert network.base_amperes == pytest.approx(437.387, abs=0.001)
    assert network.impedance[0] == pytest.approx((0.1 + 0.2j) / 17.424)


def test_buses_are_in_natural_order_and_the_incidence_follows_each_lines_direction():
    network = dt.Network([dt.Line("b10", "b2", 1, 1), dt.Line(np.int64(7), "b10", 1, 1)], 11)
    assert network.buses == ("7", "b2", "b10")
    assert_array_equal(network.incidence(), [[0, -1, 1], [1, 0, -1]])
    assert network.find_line("b10-7") == (1, -1)


def test_parallel_lines_need_their_own_names():
    with pytest.raises(dt.DsieError, match="Two lines are named 1-2"):
        dt.Network([LINE, LINE], 11)
    network = dt.Network([replace(LINE, name="a"), replace(LINE, name="b")], 11)
    assert network.line_index("b") == 1
    with pytest.raises(dt.DsieError, match="any of the lines a, b"):
        network.line_index("1-2")


def test_a_subnetwork_keeps_the_bases_and_may_fall_into_parts():
    part = dt.potsdam.network().subnetwork(["9-8", "1-2", "2-13"])
    assert (part.line_names, part.base_kv, part.base_mva) == (("8-9", "1-2", "2-13"), 13.2, 10)
    assert dict(zip(part.buses, part.parts(), strict=True)) == {"1": 0, "2": 0, "8": 1, "9": 1, "13": 0}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: dt.Line(1, "1", 1, 1), "starts and ends at bus 1"),
        (lambda: dt.Line(1, 2, 1, 0), "x_ohm must be positive"),
        (lambda: dt.Line(1, 2, -1, 1), "r_ohm not negative"),
        (lambda: dt.Line(1, 2, np.nan, 1), "r_ohm of line 1-2 must be a finite number"),
        (lambda: dt.Line(1, 2, 1, 1, b_us=-1), "cannot be negative"),
        (lambda: dt.Line(1.5, 2, 1, 1), "not by 1.5"),
        (lambda: dt.Network([], 11), "at least one line"),
        (lambda: dt.Network([(1, 2, 1, 1)], 11), "made of Line objects"),
        (lambda: dt.Network([LINE], 0), "base_kv must be positive"),
        (lambda: dt.Network([LINE], 11).bus_index(3), "Unknown bus '3'. The buses are 1, 2"),
        (lambda: dt.Network([LINE], 11).line_index("1-3"), "Unknown line '1-3'. The lines are 1-2"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(dt.DsieError, match=message):
        build()
