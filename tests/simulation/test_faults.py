import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import dsie_teach as dt

FAULTS = {
    "outliers": lambda recording, sensor, **when: dt.add_outliers(recording, sensor, 0.1, 1, **when),
    "stuck": dt.stuck_sensor,
    "ratio": lambda recording, sensor, **when: dt.ratio_error(recording, sensor, 1.02, **when),
    "gps": lambda recording, sensor, **when: dt.gps_loss(recording, sensor, 3, **when),
    "lost": lambda recording, sensor, **when: dt.lose_frames(recording, 1, sensors=sensor, **when),
}
every_fault = pytest.mark.parametrize("fault", FAULTS.values(), ids=FAULTS)


@pytest.fixture
def ones():
    return dt.Recording(
        np.arange(10_000) / 100, np.ones((10_000, 1)), np.ones((10_000, 2)), dt.Sensors(["1-2"], [1, 2])
    )


@every_fault
def test_a_fault_keeps_to_its_sensors_and_its_window(recording, fault):
    changed = fault(recording, [3, "I:2-3"], start_s=1.0, end_s=1.1).readings != recording.readings
    columns = [recording.sensors.index("2-3"), recording.sensors.index("V:3")]
    assert changed[26:35, columns].all()
    changed[25:35, columns] = False
    assert not changed.any()


@every_fault
def test_a_lost_reading_stays_lost_and_does_not_spread(recording, fault):
    lost = np.isnan(fault(dt.lose_frames(recording, 1, end_s=0.77), "2-3", end_s=0.8).readings)
    assert lost[:2].all()
    assert lost[2:].sum() == (3 if fault is FAULTS["lost"] else 0)


def test_outliers_have_their_size_and_rate_and_no_favoured_direction(ones):
    error, more = (dt.add_outliers(ones, 1, 0.05, p, seed=1).voltages[:, 0] - 1 for p in (0.1, 0.3))
    hit = error != 0
    assert_allclose(abs(error[hit]), 0.05)
    assert stats.binomtest(int(hit.sum()), len(hit), 0.1).pvalue > 1e-3
    assert stats.kstest(np.angle(error[hit]), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-3
    assert_array_equal(more[hit], error[hit])


def test_a_stuck_sensor_repeats_its_reading_at_the_start(recording):
    assert (
        dt.stuck_sensor(recording, "1-2", start_s=1.0).currents[25:, 0] == recording.currents[25, 0]
    ).all()


def test_a_ratio_error_and_a_drifting_clock_compose(ones):
    faulty = dt.gps_loss(dt.ratio_error(ones, "V:2", 1.02), "V:2", degrees_per_s=9, start_s=20)
    assert_allclose(faulty.voltages[[0, 2000, 3000, 4000], 1], [1.02, 1.02, 1.02j, -1.02], atol=1e-12)


def test_frames_are_lost_whole_at_their_rate_and_by_their_seed(ones):
    lost, again, other = (np.isnan(dt.lose_frames(ones, 0.2, seed).readings) for seed in (1, 1, 2))
    assert_array_equal(lost.any(axis=1), lost.all(axis=1))
    assert stats.binomtest(int(lost[:, 0].sum()), len(lost), 0.2).pvalue > 1e-3
    assert (lost == again).all() and (lost != other).any()
    assert not np.isnan(dt.lose_frames(ones, 0).readings).any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: dt.stuck_sensor(r, "V:11"), "Unknown sensor 'V:11'"),
        (lambda r: dt.lose_frames(r, 5), "between 0 and 1"),
        (lambda r: dt.add_outliers(r, 3, -1, 0.1), "size cannot be negative"),
        (lambda r: dt.ratio_error(r, 3, np.inf), "ratio must be a finite"),
        (lambda r: dt.gps_loss(r, 3, 1, start_s=5), "No frame lies"),
    ],
)
def test_bad_input_is_named(recording, call, message):
    with pytest.raises(dt.DsieError, match=message):
        call(recording)
