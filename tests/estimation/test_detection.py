"""False-alarm rates on data from the model, and what each test finds."""

import numpy as np
import pytest
from estimation_cases import (
    assert_rate,
    close,
    drawn,
    drawn_static,
    gaps_allowed,
    parts,
    phasors,
    printed_wls,
    real,
    sigmas_of,
)
from scipy import stats

import dsie_teach as dt

FRAMES = 12_001


@pytest.fixture(scope="module", params=["whole", "gaps"])
def lose(request):
    """Lose nothing, or a third of the readings of three sensors and some whole frames."""

    def gaps(recording):
        return dt.lose_frames(dt.lose_frames(recording, 0.3, 1, ["2-3", "V:3", "V:9"]), 0.02, 2)

    with gaps_allowed():
        yield gaps if request.param == "gaps" else lambda recording: recording


def check_rates(test, statistic, step=2, at_most=False):
    """Consecutive batches share a frame, so only every other one is an independent trial."""
    tested = ~np.isnan(statistic)
    assert not test.alarms(0.5)[~tested].any()
    for rate in (0.2, 0.02):
        assert_rate(test.alarms(rate)[::step][tested[::step]], rate, at_most)


def test_the_threshold_is_the_root_of_a_chi_square_quantile():
    close(dt.distance_threshold(np.array([2, 18, 0]), 0.01), np.sqrt(stats.chi2.isf(0.01, [2, 18, 0])))


@pytest.mark.parametrize("rate_hz", [100, 2500])
@pytest.mark.parametrize("solver", ["dense", "sparse"])
def test_algorithm_1_alarms_at_the_rate_asked_for(network, sensors, lose, rate_hz, solver):
    with gaps_allowed():
        result = dt.estimate(
            network, lose(drawn(network, sensors, FRAMES, rate_hz=rate_hz)[1]), solver=solver
        )
    check_rates(result, result.distance)


@pytest.mark.parametrize("method", ["wls", "tse", "recursive"])
def test_the_other_estimators_alarm_at_the_rate_asked_for(network, sensors, lose, method):
    draw = drawn if method == "recursive" else drawn_static
    with gaps_allowed():
        result = dt.estimate(
            network, lose(draw(network, sensors, FRAMES if method == "wls" else 1500)[1]), method
        )
    check_rates(result, result.distance, step=1)


@pytest.mark.parametrize("fusion", ["paper", "exact"])
def test_fusion_alarms_at_the_rate_asked_for(network, sensors, lose, fusion):
    recording = lose(drawn(network, sensors, 2001)[1])
    with gaps_allowed():
        results = dt.estimate_distributed(network, recording, dt.potsdam.areas(), fusion)
    for result in results["1"], results["2"]:
        check_rates(result, result.distance)
        for test in result.fusion_test, *result.neighbour_tests.values():
            check_rates(test, test.statistic)


@pytest.mark.parametrize("method", ["dsie", "wls"])
def test_the_euclidean_distance_alarms_at_the_rate_asked_for(network, lose, method):
    sensors = dt.Sensors(network.line_names, [1, 3, 6, 9, 12], 2e-3, [1e-4, 3e-4, 1e-3, 1e-3, 5e-3])
    recording = lose((drawn if method == "dsie" else drawn_static)(network, sensors, FRAMES)[1])
    test = dt.euclidean_test(network, recording, method)
    check_rates(test, test.statistic)


def test_the_statistics_are_the_textbook_ones(network, sensors, recording):
    H, R, z = real(dt.static_matrix(network, sensors)), 5e-4**2 * np.eye(44), parts(recording.readings[9])
    theta, P, _ = printed_wls(H, R, z)
    r = phasors(z - H @ theta)
    close(dt.euclidean_test(network, recording, "wls").statistic[9], np.linalg.norm(r))
    Q = np.linalg.qr(H, mode="complete")[0][:, 26:]  # R - H P H^T, without the cancellation
    normalized = np.abs(phasors(Q @ Q.T @ z)) / sigmas_of(Q @ Q.T @ R)
    close(dt.normalized_residuals(network, recording)[9], normalized, 1e-4)
    close(dt.largest_residual_test(network, recording).statistic[9], normalized.max(), 1e-4)

    theta, P, _ = printed_wls(H, R, parts(recording.readings[0]))
    ratios = np.abs(recording.readings[1] - phasors(H @ theta)) / sigmas_of(
        H @ (P + 1e-8 * np.eye(26)) @ H.T + R
    )
    close(dt.innovation_ratio_test(network, recording).statistic[:2], [np.nan, ratios.max()], 1e-5)


@pytest.mark.parametrize("method", ["dsie", "wls"])
def test_the_largest_residual_alarms_no_more_often_than_asked(network, sensors, lose, method):
    recording = lose((drawn if method == "dsie" else drawn_static)(network, sensors, FRAMES)[1])
    test = dt.largest_residual_test(network, recording, method)
    check_rates(test, test.statistic, at_most=True)
    single = dt.normalized_residuals(network, recording, method)[::2, sensors.index("V:3")]
    assert_rate(single[~np.isnan(single)] > stats.rayleigh.isf(0.02), 0.02)


def test_the_innovation_ratio_alarms_no_more_often_than_asked(network, sensors, lose):
    test = dt.innovation_ratio_test(network, lose(drawn_static(network, sensors, 1200)[1]))
    check_rates(test, test.statistic, step=1, at_most=True)
    assert test.alarms(0.2).mean() > 0.1


@pytest.mark.parametrize("rate_hz", [100, 2500])
def test_the_cusum_alarms_at_the_rate_asked_for(network, sensors, lose, rate_hz):
    test = dt.cusum_test(network, lose(drawn(network, sensors, 40_000, rate_hz=rate_hz)[1]))
    check_rates(test, test.statistic, step=40)  # about as long as the sum remembers


def test_the_cusum_is_calibrated_where_all_its_residuals_overlap():
    network = dt.Network([dt.Line(1, 2, 0.2, 0.3), dt.Line(2, 3, 0.2, 0.3), dt.Line(3, 1, 0.2, 0.3)], 13.2)
    recording = drawn(network, dt.Sensors(network.line_names, [1]), 40_000, rate_hz=2500)[1]
    for lost in (0, 0.3):  # overlapping noise cancels in the sum, and each gap undoes that
        test = dt.cusum_test(network, dt.lose_frames(recording, lost))
        check_rates(test, test.statistic, step=10)


def test_the_cusum_finds_a_bias_that_no_one_frame_shows(network, sensors):
    recording = drawn(network, sensors, 400)[1]
    z = recording.readings
    z[200:, sensors.index("V:3")] += 1.2 * 5e-4
    biased = recording.with_readings(z)
    assert dt.estimate(network, biased).alarms()[250:].mean() < 0.1
    assert dt.cusum_test(network, biased).alarms()[250:].mean() > 0.9


def test_a_stealth_attack_shows_for_one_frame_and_never_to_wls(network, recording):
    attacked = dt.stealth_attack(network, recording, dt.potsdam.attack_bias(), 1.25)
    close(*(dt.estimate(network, r, "wls").distance for r in (attacked, recording)), 1e-6)
    moved = dt.estimate(network, attacked).distance - dt.estimate(network, recording).distance
    assert np.flatnonzero(np.abs(moved) > 1e-6).tolist() == [50] and moved[50] > 50


def test_bad_sensors_are_named_removed_and_estimated_around(network, sensors, recording, truth):
    z = recording.readings
    z[10, [sensors.index("V:3"), sensors.index("V:9")]] += 0.05, 0.02j
    found = dt.remove_bad_data(network, recording.with_readings(z), 1e-6)
    assert [(f.frame, f.suspects) for f in found.findings] == [(10, ("V:3",)), (10, ("V:9",))]
    assert np.array_equal(np.isnan(found.recording.readings), z != recording.readings)
    without = dt.estimate(network, recording.without("V:3", "V:9"), "wls")
    close(dt.estimate(network, found.recording, "wls").voltages[10], without.voltages[10])


def test_sensors_that_cannot_be_told_apart_are_all_named_and_kept(network, truth):
    recording = dt.add_outliers(dt.measure(truth, dt.Sensors(network.line_names, [1, 1])), "V:1", 0.05, 1.0)
    found = dt.remove_bad_data(network, recording)
    assert [f.suspects for f in found.findings] == [("V:1", "V:1#2")] * 101
    close(found.recording.readings, recording.readings, 0)


def test_no_test_sees_a_critical_sensor(network, truth):
    recording = dt.measure(truth, dt.Sensors(network.line_names, [1]))
    critical = dt.observability(network, recording.sensors).critical_sensors
    blind = np.isnan(dt.normalized_residuals(network, recording)[0])
    assert tuple(np.array(recording.sensors.labels)[blind]) == critical == ("I:8-9", "I:2-13", "V:1")
    bad = dt.add_outliers(recording, critical, 1.0, 0.5)
    close(dt.estimate(network, bad).distance, dt.estimate(network, recording).distance, 1e-6)


def test_on_the_simulated_plant_the_rate_holds_between_load_steps_and_rises_at_them(network, sensors, truth):
    at_step = np.zeros(101, dtype=bool)
    for event in dt.potsdam.scenario().events:
        at_step[np.searchsorted(truth.t, event.time_s + 1e-9) :][:2] = True
    alarms = np.array(
        [dt.estimate(network, dt.measure(truth, sensors, seed)).alarms() for seed in range(200)]
    )
    assert_rate(alarms[:, 2::2][:, ~at_step[2::2]], 0.01)
    assert 0.01 < alarms[:, at_step].mean() < 0.03
