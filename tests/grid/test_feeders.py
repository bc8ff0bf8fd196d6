import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

import dsie_teach as dt


@pytest.mark.parametrize(("buses", "loops"), [(2, 0), (3, 1), (5, 6), (13, 0), (200, 7)])
def test_a_feeder_is_connected_and_has_the_loops_asked_for(buses, loops):
    network = dt.random_feeder(buses, loops=loops)
    assert network.buses == tuple(str(bus + 1) for bus in range(buses))
    assert np.linalg.matrix_rank(network.incidence()) == buses - 1
    assert len({frozenset(ends) for ends in network.ends.tolist()}) == buses - 1 + loops


def test_the_seed_decides_the_feeder_and_ties_leave_its_tree_alone():
    assert dt.random_feeder(30, seed=4) == dt.random_feeder(30, seed=4) != dt.random_feeder(30, seed=5)
    assert dt.random_feeder(30, loops=3).lines[:29] == dt.random_feeder(30).lines


def test_a_large_feeder_carries_its_rating_with_a_plausible_voltage_drop():
    network = dt.random_feeder(10_000)
    incidence = network.sparse_incidence()
    graph = abs(incidence.T @ incidence).tocsr()
    graph.indices, graph.indptr = graph.indices.astype("int32"), graph.indptr.astype("int32")  # for old scipy
    assert shortest_path(graph, unweighted=True, indices=0).max() < 100
    current = np.full(10_000, 1e-4)
    for start, end in network.ends[::-1]:
        current[start] += current[end]
    drop = np.zeros(10_000)
    for (start, end), z in zip(network.ends, network.impedance, strict=True):
        drop[end] = drop[start] + abs(z) * current[end]
    assert 1e-3 < drop.max() < 0.05


def test_reactance_follows_the_frequency():
    sixty, fifty = (dt.random_feeder(4, frequency_hz=hz).lines[0] for hz in (60, 50))
    assert (fifty.r_ohm, fifty.x_ohm) == pytest.approx((sixty.r_ohm, sixty.x_ohm * 5 / 6))


@pytest.mark.parametrize(
    ("options", "message"),
    [({"buses": 1}, "2 or more"), ({"buses": 2.5}, "whole number"), ({"buses": 3, "loops": 2}, "at most 1")],
)
def test_impossible_feeders_are_refused(options, message):
    with pytest.raises(dt.DsieError, match=message):
        dt.random_feeder(**options)
