import numpy as np
import pytest

import dsie_teach as dt

SENSORS = dt.Sensors(["1-2"], [1, 2])
GOOD = {"t": [0, 0.01, 0.02], "currents": [[1]] * 3, "voltages": [[2, 3]] * 3, "sensors": SENSORS}


def test_sensors_are_kept_or_dropped_with_their_columns():
    recording = dt.Recording(**GOOD)
    assert recording.only("V:2", "1-2").readings[0].tolist() == [1, 3]
    assert recording.without("1-2").sensors.labels == ("V:1", "V:2")
    assert recording.without("1-2").currents.shape == (3, 0)


def test_a_recording_copies_its_arrays():
    currents = np.ones((3, 1), complex)
    recording = dt.Recording(**GOOD | {"currents": currents})
    currents[:] = recording.readings[:] = 0
    assert recording.currents.all()


def test_timestamps_rounded_to_milliseconds_still_give_the_rate():
    t = np.round(np.arange(121) / 120, 3)
    assert dt.Recording(t, [], np.ones((121, 1)), dt.Sensors([], [1])).rate_hz == pytest.approx(120)


def test_one_frame_has_no_rate():
    with pytest.raises(dt.DsieError, match="at least two frames"):
        _ = dt.Recording([0], [[1]], [[1, 1]], SENSORS).rate_hz


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"t": [0, 0.02, 0.01]}, r"t must increase, but t\[2\]"),
        ({"t": [0, 0.01, 0.03]}, "evenly spaced"),
        ({"t": [0, np.nan, 0.02]}, r"t\[1\] is not finite"),
        ({"t": ["a", "b", "c"]}, "times in seconds"),
        ({"t": []}, "one time for each frame"),
        ({"voltages": np.ones((2, 3))}, r"shape \(2, 3\), but \(frames, sensors\) is \(3, 2\)"),
        ({"currents": [[1], [np.inf], [1]]}, r"currents\[1, 0\] is infinite"),
        ({"currents": [[1], [1, 2], [1]]}, "array of complex numbers"),
        ({"sensors": ["1-2"]}, "must be a Sensors object"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(dt.DsieError, match=message):
        dt.Recording(**GOOD | change)


@pytest.mark.parametrize("unit", ["ms", "ns"])
def test_numpy_durations_and_dates_become_seconds(unit):
    elapsed = np.array([0, 10, 20], "timedelta64[ms]").astype(f"timedelta64[{unit}]")
    assert dt.Recording(**GOOD | {"t": elapsed}).t.tolist() == [0, 0.01, 0.02]
    assert dt.MeterReports(elapsed, [1], [[1]] * 3, 0.1).t.tolist() == [0, 0.01, 0.02]
    dated = dt.Recording(**GOOD | {"t": np.datetime64("2023-11-14T22:13:20") + elapsed})
    assert "from 1700000000 s to 1700000000.02 s" in repr(dated)


def test_a_masked_reading_is_missing():
    currents = np.ma.masked_equal([[1], [-999], [1]], -999)
    assert np.isnan(dt.Recording(**GOOD | {"currents": currents}).currents[:, 0]).tolist() == [0, 1, 0]


@pytest.mark.parametrize("origin", [0, 1_700_000_000])
def test_two_stretches_that_meet_share_no_frame_and_lose_none(origin):
    t = origin + np.cumsum(np.full(10, 0.1))  # the eighth is just below 0.8
    recording = dt.Recording(t, np.arange(10)[:, None], np.ones((10, 2)), SENSORS)
    assert recording.between(origin + 0.3, origin + 0.8).currents[:, 0].tolist() == [2, 3, 4, 5, 6]
    assert recording.between(origin + 0.8).currents[:, 0].tolist() == [7, 8, 9]
    assert recording.between().t.tolist() == t.tolist()
    with pytest.raises(ValueError, match="No frame lies"):
        recording.between(origin + 2, origin + 3)
