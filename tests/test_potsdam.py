from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dsie_teach as dt
from dsie_teach import potsdam


def test_the_lines_are_the_appendixs():
    network = potsdam.network()
    assert " ".join(network.line_names) == "1-2 2-3 3-4 4-5 5-6 6-7 7-9 8-9 9-10 10-11 11-12 1-12 2-13"
    miles = np.array([3100, 4150, 125, 3350, 4350, 5425, 7025, 8100, 8200, 375, 400, 1950, 4150]) / 5280
    values = [(line.r_ohm, line.x_ohm, line.b_us) for line in network.lines]
    assert_allclose(values, np.outer(miles, [0.1558, 0.1927, 253.54]))


def test_the_loads_and_generators_are_the_appendixs():
    scenario = potsdam.scenario()
    assert len(scenario.loads) == 11
    assert sum(complex(load.p_kw, load.q_kvar) for load in scenario.loads) == 10281 + 6371j
    impedances = {g.bus: (g.r_ohm, g.l_mh) for g in scenario.generators}
    assert impedances == {"1": (0.3, 7.8), "8": (0.4, 10), "9": (0.2, 4.4), "10": (1, 26), "13": (1.2, 29)}
    weights = np.array([1 / g.l_mh for g in scenario.generators])
    assert_allclose([g.rating_mva for g in scenario.generators], 15 * weights / weights.sum(), atol=0.005)


def test_loads_change_every_tenth_of_a_second_on_and_between_samples_and_clear_of_the_attack():
    t = np.array([event.time_s for event in potsdam.scenario().events])
    assert_allclose(t, np.arange(8, 18) / 10, atol=0.01)
    assert set(np.isclose(100 * t, np.round(100 * t))) == {True, False}
    assert abs(t - 1.25).min() > 0.03


def test_the_areas_are_connected_and_share_out_the_lines():
    network, areas = potsdam.network(), potsdam.areas()
    assert list(areas) == ["1", "2", "3", "4"]
    assert sorted(sum(areas.values(), [])) == sorted(network.line_names)
    parts = {name: network.subnetwork(lines) for name, lines in areas.items()}
    assert not any(part.parts().any() for part in parts.values())
    assert set(parts["1"].buses) & set(parts["4"].buses) == {"11"}
    assert set(parts["2"].buses) == set(potsdam.attack_bias())


@pytest.mark.parametrize(("placement", "rank"), [("full", 26), ("paper", 23)])
def test_only_the_full_placement_meets_the_rank_condition(placement, rank):
    m = dt.state_space(potsdam.network(), potsdam.sensors(placement), 100)
    O = np.block([[m.C, 0 * m.C], [0 * m.D, m.D], [m.C @ m.A, m.C @ m.B]])
    assert np.linalg.matrix_rank(O) == rank


def test_both_readings_of_the_noise():
    assert_allclose(potsdam.sensors().sigmas, 5e-4)
    assert_allclose(potsdam.sensors(noise="literal").sigmas ** 2, 5e-4)
    assert_allclose([potsdam.process_sigma(), potsdam.process_sigma("literal") ** 2], 1e-4)


def test_an_unknown_option_lists_the_choices():
    with pytest.raises(dt.DsieError, match="Unknown placement 'all'. Choose from full, paper"):
        potsdam.sensors("all")
    with pytest.raises(dt.DsieError, match="Choose from default, literal"):
        potsdam.process_sigma(1e-4)


def test_no_two_lines_of_the_diagram_meet_except_at_a_bus():
    network = potsdam.network()
    assert set(potsdam.POSITIONS) == set(network.buses)
    points = np.array([complex(*potsdam.POSITIONS[bus]) for bus in network.buses])
    along = np.linspace(0.1, 0.9, 60)
    drawn = [points[a] + along * (points[b] - points[a]) for a, b in network.ends]
    assert min(abs(p[:, None] - q).min() for p, q in combinations(drawn, 2)) > 0.2
