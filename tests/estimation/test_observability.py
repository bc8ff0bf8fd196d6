"""The report read off the graph, against singular values and brute force."""

from itertools import combinations

import numpy as np
import pytest
from estimation_cases import (
    assert_honest,
    drawn,
    random_network,
    random_sensors,
    real_model,
)

import dsie_teach as dt
from dsie_teach.estimation.methods.table import TABLE


def matrix(network, sensors, method, rate_hz=100):
    """O of (12), or H, with rows of unit length."""
    if method == "wls":
        H = dt.static_matrix(network, sensors)
    else:
        H = dt.batch_regression(dt.state_space(network, sensors, rate_hz))[0]
    return H / np.linalg.norm(H, axis=1, keepdims=True)


def rank(H):
    return int(np.linalg.matrix_rank(H, tol=1e-10)) if len(H) else 0


def random_placement(seed, buses=None):
    rng = np.random.default_rng(seed)
    network = random_network(rng, buses)
    return network, random_sensors(rng, network, rng.choice([0.5, 0.8, 1]), least_voltages=0)


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("method", ["dsie", "wls"])
def test_the_report_is_what_singular_values_say(method, seed):
    network, sensors = random_placement(seed)
    report, H = dt.observability(network, sensors, method=method), matrix(network, sensors, method)
    assert (report.rank, report.unknowns, report.observable) == (rank(H), H.shape[1], rank(H) == H.shape[1])

    def hidden(names, rows):
        return tuple(
            name for name, row in zip(names, rows, strict=True) if rank(np.vstack([H, row])) > rank(H)
        )

    I, n = np.eye(H.shape[1]), len(network.lines)
    assert report.unobservable_buses == hidden(network.buses, I[-len(network.buses) :])
    assert report.unobservable_lines == hidden(
        network.line_names, I[:n] if method == "dsie" else network.incidence()
    )

    # A sensor is critical if the fit absorbs any error in each of its rows.
    owner = np.array(sensors.labels + sensors.labels[: len(sensors.currents)])[: len(H)]
    errors = {label: np.eye(len(H))[:, owner == label] for label in sensors.labels}
    assert report.critical_sensors == tuple(
        s for s, e in errors.items() if rank(np.hstack([H, e])) == rank(H)
    )


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("method", ["dsie", "wls"])
def test_the_repair_works_and_no_smaller_one_does(method, seed):
    network, sensors = random_placement(seed, buses=4)

    def works(added):
        currents, voltages = (
            [name for name in added if name in kind] for kind in (network.line_names, network.buses)
        )
        H = matrix(
            network, dt.Sensors([*sensors.currents, *currents], [*sensors.voltages, *voltages]), method
        )
        return rank(H) == H.shape[1]

    report = dt.observability(network, sensors, method=method)
    repair = report.add_currents + report.add_voltages
    assert works(repair)
    assert not repair or not any(
        map(works, combinations(network.line_names + network.buses, len(repair) - 1))
    )


def test_potsdam_needs_every_current_and_one_voltage(network):
    lines = network.line_names
    assert dt.observability(network, dt.Sensors(lines, [6])).rank == 26
    assert dt.observability(network, dt.Sensors(lines)).rank == 25
    assert dt.observability(network, dt.Sensors(lines[1:], network.buses)).rank == 25


def test_counting_sensors_is_not_a_test(network):
    report = dt.observability(network, dt.Sensors(network.line_names[1:] * 3, network.buses * 3))
    assert not report.observable and report.unobservable_lines == ("1-2",)


def test_125_feet_beside_100_miles_is_observable_and_solved():
    miles = [125 / 5280, 100, 125 / 5280, 100]
    network = dt.Network([dt.Line(i, i + 1, 0.1558 * x, 0.1927 * x) for i, x in enumerate(miles)], 13.2)
    sensors = dt.Sensors(network.line_names, [4])
    assert dt.observability(network, sensors).observable
    assert dt.regress(*dt.batch_regression(dt.state_space(network, sensors, 100))).rank == 9
    truth, recording = drawn(network, sensors, 2000)
    result = dt.estimate(network, recording)
    assert_honest(result.voltages, truth.voltages, result.voltage_sigma)


@pytest.mark.parametrize(("rate_hz", "expected"), [(60, 2), (100, 3)])
def test_a_lossless_line_sampled_at_whole_cycles_hides_its_drop(rate_hz, expected):
    network, sensors = dt.Network([dt.Line(1, 2, 0, 0.2)], 13.2), dt.Sensors(["1-2"], [1])
    assert (
        dt.observability(network, sensors, rate_hz).rank
        == rank(matrix(network, sensors, "dsie", rate_hz))
        == expected
    )


@pytest.mark.parametrize("method", dt.METHODS)
def test_every_refusal_carries_the_report(network, truth, method):
    sensors = dt.potsdam.sensors("paper")
    report = dt.observability(network, sensors, method=method)
    assert "voltage sensor: 6\n" in str(report) and "estimated: 5-6, 6-7\n" in str(report)
    calls = [lambda: dt.estimate(network, dt.measure(truth, sensors), method)]
    if TABLE[method].start:
        calls.append(lambda: dt.Estimator(network, sensors, method=method))
    for refuse in calls:
        with pytest.raises(dt.UnobservableError) as caught:
            refuse()
        assert caught.value.report == report and str(report) in str(caught.value)


def test_a_missing_current_points_to_the_recursive_filter(network, recording):
    for solver in ("dense", "sparse"):
        with pytest.raises(dt.UnobservableError, match="(?s)current sensor on: 5-6.*'recursive'"):
            dt.estimate(network, recording.without("5-6"), solver=solver)


def mean_sigma(network, sensors, added):
    more = dt.Sensors(sensors.currents, sensors.voltages + added, sensors.current_sigma)
    model = real_model(network, more, 100)
    P = np.linalg.inv(model.O.T @ np.linalg.solve(model.R, model.O))
    return np.sqrt(np.diag(P)[len(model.A) :].mean())


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("budget", [1, 2, 3])
def test_the_placement_against_every_other(seed, budget):
    network = random_network(np.random.default_rng(seed), 7, shortest_ft=2000)
    sensors = dt.Sensors(network.line_names, network.buses[: seed % 2], current_sigma=2e-2)
    placement = dt.suggest_voltage_sensors(network, sensors, budget)
    sigma = {
        added: mean_sigma(network, sensors, added)
        for added in combinations(network.buses[seed % 2 :], budget)
    }
    assert placement.voltage_sigma == pytest.approx(sigma[placement.buses])
    one_swap_away = [s for added, s in sigma.items() if len(set(added) - set(placement.buses)) <= 1]
    assert placement.voltage_sigma == pytest.approx(min(one_swap_away))
    assert placement.voltage_sigma < 1.02 * min(sigma.values())


def test_each_island_gets_a_voltage_sensor_first():
    network = dt.Network([dt.Line(1, 2, 0.1, 0.1), dt.Line(2, 3, 0.1, 0.1), dt.Line(4, 5, 0.1, 0.1)], 13.2)
    sensors = dt.Sensors(network.line_names)
    assert dt.suggest_voltage_sensors(network, sensors, 2).buses in (("2", "4"), ("2", "5"))
    with pytest.raises(dt.UnobservableError, match="cannot be enough"):
        dt.suggest_voltage_sensors(network, sensors, 1)
