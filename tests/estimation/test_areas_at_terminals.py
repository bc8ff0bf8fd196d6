"""Areas with currents read at the terminals, with transformers, and with calibrated sensors."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from estimation_cases import close, gaps_allowed

import dsie_teach as dt

AREAS = dt.potsdam.areas()
FIELDS = {"currents": "lines", "current_sigma": "lines", "voltages": "buses", "voltage_sigma": "buses"}


@pytest.fixture(scope="module")
def truth():
    return dt.simulate(dt.potsdam.scenario())


def assert_equal_where_they_overlap(area, whole, tolerance=1e-8):
    for field, kind in FIELDS.items():
        at = [getattr(whole, kind).index(name) for name in getattr(area, kind)]
        close(getattr(area, field), getattr(whole, field)[:, at], tolerance)


def meshed(seed, lost):
    """Heavily charged lines in loops, read at one end or both, in areas that lie in pieces."""
    rng = np.random.default_rng(seed)
    lines = [
        replace(line, r_ohm=1.0, x_ohm=rng.uniform(1, 4), b_us=rng.uniform(500, 5000) * (rng.random() < 0.7))
        for line in dt.random_feeder(8, seed, loops=2).lines
    ]
    lines[2] = replace(lines[2], tap=1 + 0.05 * (seed % 2), shift_deg=20 * (seed % 2))
    network = dt.Network(lines, 13.2)
    ends = [(f"{line.name}@{line.from_bus}", f"{line.name}@{line.to_bus}") for line in lines]
    currents = [name for pair in ends for name in rng.choice(pair, rng.integers(1, 3), replace=False)]
    sensors = dt.Sensors(currents, network.buses[::3], at_terminals=True)
    z = 1 + 0.1 * rng.normal(size=(8, len(sensors.labels), 2)) @ [1, 1j]
    z[rng.random(z.shape) < lost] = np.nan
    recording = dt.Recording(np.arange(8) / 100, *np.hsplit(z, [len(currents)]), sensors)
    return network, recording, {name: network.line_names[i::3] for i, name in enumerate("abc")}


@pytest.mark.parametrize("lost", [0, 0.1])
@pytest.mark.parametrize("seed", range(6))
def test_exact_fusion_equals_the_central_estimate(seed, lost):
    network, recording, areas = meshed(seed, lost)
    with gaps_allowed():
        central, results = dt.estimate(network, recording), dt.estimate_distributed(network, recording, areas)
    assert list(results) == list(areas)
    for result in results.values():
        assert_equal_where_they_overlap(pickle.loads(pickle.dumps(result)), central, 1e-6)
    # The central cost is the sum of the areas' own costs and the cost of fusing them.
    costs = [np.nan_to_num(result.distance[1:]) ** 2 for result in results.values()]
    fusing = np.nan_to_num(results["a"].fusion_test.statistic[1:]) ** 2
    np.testing.assert_allclose(sum(costs) + fusing, central.distance[1:] ** 2, rtol=1e-7)


@pytest.mark.parametrize("fusion", ["exact", "paper", "none"])
def test_next_to_no_charging_gives_the_results_of_series_currents(truth, fusion):
    network = replace(truth.network, lines=[replace(line, b_us=1e-12) for line in truth.network.lines])
    series = dt.measure(truth, dt.potsdam.sensors(), seed=1).between(end_s=0.95)
    series = dt.ratio_error(series, "V:3", 1.01, start_s=0.85)
    at_terminals = replace(series, sensors=replace(series.sensors, at_terminals=True))
    dense, sparse = (
        dt.estimate_distributed(network, recording, AREAS, fusion, channel=dt.Channel(loss=0.1))
        for recording in (at_terminals, series)
    )
    assert [r[:3] for r in dense.rejections] == [r[:3] for r in sparse.rejections]
    assert bool(dense.rejections) == (fusion == "paper")
    for name in AREAS:
        assert_equal_where_they_overlap(dense[name], sparse[name])
        close(dense[name].fusion_test.statistic, sparse[name].fusion_test.statistic, 1e-6)


@pytest.mark.parametrize("sensor", ["2-3", "3-2"])
def test_the_power_into_an_unobservable_area_is_that_of_the_series_current(sensor):
    z, y, u = 0.02 + 0.06j, 0.1j, np.array([1.0, 0.97 - 0.03j, 0.9 - 0.1j, 0.88 - 0.12j])
    network = dt.Network([dt.Line(bus, bus + 1, 0.02, 0.06, 2e5) for bus in (1, 2, 3)], 1, 1)
    x = -np.diff(u) / z
    read = {"2-3": x[1] + y * u[1], "3-2": y * u[2] - x[1]}[sensor]
    sensors = dt.Sensors(["1-2", sensor], ["1"], at_terminals=True)
    recording = dt.Recording(np.arange(5) / 100, [[x[0] + y * u[0], read]] * 5, [u[:1]] * 5, sensors)
    drawn = u[2:] * np.conj([x[1] - x[2] - 2 * y * u[2], x[2] - y * u[3]])
    meters = dt.MeterReports([0.03], ["3", "4"], [drawn], 0.01)
    result = dt.estimate_complete(network, recording, {"seen": ["1-2"], "hidden": ["2-3", "3-4"]}, meters)
    close(result.terminals["hidden"].powers[2], [u[1] * np.conj(x[1])], 1e-9)
    close(result.slow["hidden"].voltages[0], u[1:], 1e-8)


def test_areas_add_the_errors_that_a_calibration_leaves(truth):
    sensors = replace(dt.potsdam.sensors(), at_terminals=True)
    raw = dt.measure(truth, sensors, seed=0, gains=dt.class_gains(sensors, 0.5))
    recording = dt.calibrate(truth.network, raw.between(end_s=1.1)).apply(raw)
    central = dt.estimate(truth.network, recording)
    for area in dt.estimate_distributed(truth.network, recording, AREAS).values():
        assert_equal_where_they_overlap(area, central)
    with gaps_allowed():
        alone = dt.estimate_distributed(
            truth.network, dt.lose_frames(recording, 0.2, sensors="V:3"), AREAS, "none"
        )
    for area in alone.values():
        assert np.nanmin(area.voltage_sigma) > np.nanmin(central.voltage_sigma)
