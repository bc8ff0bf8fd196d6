"""Lost readings in the sparse solver: the dense solver's numbers, without a factorisation for each frame."""

import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from estimation_cases import (
    FIELDS,
    assert_honest,
    close,
    drawn_static,
    gaps_allowed,
    noise,
    random_case,
    random_network,
    random_sensors,
    with_gaps,
)

import dsie_teach as dt
from dsie_teach.estimation.sparse import laplacian, sparse_fit

METHODS = ["dsie", "wls", "centred"]


def plain(seed):
    return random_case(seed, 12, lost=0.15 * (1 + seed % 2))


def any_kind(seed):
    """Lines with charging, a transformer in every other case, and currents at terminals and buses."""
    rng = np.random.default_rng([seed, 5])
    lines = [
        replace(line, b_us=line.x_ohm * rng.uniform(20, 400) * (rng.random() < 0.7))
        for line in random_network(rng, shortest_ft=500).lines
    ]
    if seed % 2:
        lines[0] = replace(lines[0], tap=1.04, shift_deg=3.0)
    network = dt.Network(lines, 13.2)
    some = random_sensors(rng, network)
    currents = [*some.currents, *(bus for bus in network.buses if rng.random() < 0.3)]
    p = len(currents)
    sensors = dt.Sensors(
        currents, some.voltages, rng.uniform(2e-4, 2e-3, p), some.voltage_sigma, seed % 3 > 0
    )
    z = 1e-3 * noise(rng, 6, len(sensors.labels))
    z += dt.static_matrix(network, sensors) @ (1 + 1e-4 * noise(rng, len(network.buses)))
    t = np.arange(6) / rng.choice([30, 100, 2500])
    return network, with_gaps(dt.Recording(t, z[:, :p], z[:, p:], sensors), 0.15, seed)


def assert_solvers_agree(network, recording, method):
    with gaps_allowed():
        fast, dense = (dt.estimate(network, recording, method, solver=s) for s in ("sparse", "dense"))
    for field in (*FIELDS, "dof"):
        close(getattr(fast, field), getattr(dense, field), 1e-4 if field == "distance" else 1e-7, 1e-5)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("case", [plain, any_kind])
@pytest.mark.parametrize("method", METHODS)
def test_sparse_equals_dense(method, case, seed):
    assert_solvers_agree(*case(seed), method)


@pytest.mark.parametrize(
    ("case", "seed"),
    [(plain, seed) for seed in (45, 97, 118)]
    + [(any_kind, seed) for seed in (17, 28, 48, 87, 106, 124, 302)],
)
def test_sparse_equals_dense_where_little_is_left_of_the_current_before(case, seed):
    assert_solvers_agree(*case(seed), "dsie")


@pytest.mark.parametrize("solver", ["dense", "sparse"])
@pytest.mark.parametrize("at_terminals", [False, True])
@pytest.mark.parametrize(("left", "known"), [(3e-12, True), (1.5e-10, True), (3e-8, False), (1e-6, False)])
def test_an_unread_current_follows_from_the_voltages_once_the_one_before_has_faded(
    left, known, at_terminals, solver
):
    # A line whose |a / b| is near `left` at 30 frames a second.
    z = 1 + 1j * 4 * np.pi / -np.log(left / np.hypot(1, 4 * np.pi / np.log(left)))
    network = dt.Network([dt.Line(1, 2, z.real, z.imag)], 1, 1)
    sensors = dt.Sensors(["1-2"], ["1", "2"], at_terminals=at_terminals)
    recording = dt.Recording(np.arange(3) / 30, [[0.1 / z], [np.nan], [np.nan]], [[1, 0.9]] * 3, sensors)
    with gaps_allowed():
        results = [dt.estimate(network, recording, solver=solver)]
        if not at_terminals:
            results += dt.estimate_distributed(network, recording, {"all": ["1-2"]}).values()
    for each in results:
        close(each.currents[1:, 0], [0.1 / z, 0.1 / z if known else np.nan], 1e-9)


def feeder(frames, lost, at_terminals=False, buses=60, loops=0):
    network = dt.random_feeder(buses, loops=loops)
    truth, recording = drawn_static(network, dt.Sensors(network.line_names, network.buses[::6]), frames)
    if at_terminals:
        sensors = replace(recording.sensors, at_terminals=True)
        recording = dt.measure(truth, sensors)
    return truth, with_gaps(recording, lost)


@pytest.mark.parametrize("loops", [0, 8])
@pytest.mark.parametrize("at_terminals", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_scattered_losses_take_few_factorisations(method, at_terminals, loops, monkeypatch):
    truth, recording = feeder(24, 0.03, at_terminals, 30, loops)
    assert_solvers_agree(truth.network, recording, method)
    calls, splu = [], sparse_fit.splu
    monkeypatch.setattr(sparse_fit, "splu", lambda *a, **k: calls.append(1) or splu(*a, **k))
    with gaps_allowed():
        result = dt.estimate(truth.network, recording, method, solver="sparse")
    # Through the charging, Algorithm 1 barely sees some things. Such frames take two factorisations each.
    assert len(calls) <= (24 if method == "dsie" and at_terminals else 12)
    close(pickle.loads(pickle.dumps(result)).voltage_sigma, result.voltage_sigma)


def test_a_network_too_meshed_for_frames_side_by_side_gets_the_same_numbers(monkeypatch):
    monkeypatch.setattr(laplacian, "MAX_FILL", 0)
    truth, recording = feeder(16, 0.1, buses=20, loops=6)
    assert_solvers_agree(truth.network, recording, "wls")


def test_sigmas_are_honest_where_losses_cut_a_radial_feeder():
    truth, recording = feeder(1500, 0.02)
    with pytest.warns(dt.MissingDataWarning):
        result = dt.estimate(truth.network, recording, "wls", solver="sparse")
    assert_honest(result.voltages, truth.voltages, result.voltage_sigma)
    assert_honest(result.currents, truth.currents, result.current_sigma)


def test_memory_grows_in_proportion_to_the_length():
    peaks = []
    for frames in (1500, 3000):
        truth, recording = feeder(frames, 0.05)
        tracemalloc.start()
        with gaps_allowed():
            assert dt.estimate(truth.network, recording, "wls", solver="sparse").voltage_sigma.size
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 2 * 1500 * 120 * (16 + 8)  # twice what the further results take


@pytest.mark.parametrize("method", METHODS)
def test_an_estimator_that_is_copied_midway_carries_on(method):
    network, recording = random_case(0)
    estimator = dt.Estimator(network, recording.sensors, recording.rate_hz, method)
    *earlier, last = zip(recording.currents, recording.voltages, strict=True)
    for frame in earlier:
        estimator.step(*frame)
    copied = pickle.loads(pickle.dumps(estimator))
    close(copied.step(*last).voltages, estimator.step(*last).voltages, 1e-12)
