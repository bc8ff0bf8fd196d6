import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dsie_teach as dt

BIAS = dt.potsdam.attack_bias()
ONSET = 50  # the frame at 1.25 s
ATTACKS = {
    "stealth": lambda network, recording, **options: dt.stealth_attack(network, recording, BIAS, **options),
    "dynamic": lambda network, recording, **options: dt.dynamic_attack(network, recording, BIAS, **options),
    "replay": lambda network, recording, **options: dt.replay_attack(recording, delay_s=0.2, **options),
}
every_attack = pytest.mark.parametrize("attack", ATTACKS.values(), ids=ATTACKS)


def test_the_papers_attack_vector_to_its_printed_digits(network):
    a = dt.attack_vector(network, dt.Sensors(["2-3", "3-4", "13-2"]), BIAS) * network.base_amperes
    assert (a / 1e4).round(4).tolist() == [0.2421 - 0.2994j, -5.3585 + 6.6276j, -0.2098 + 0.2595j]


@pytest.mark.parametrize("ramp_s", [0, 0.2])
def test_a_stealth_attack_moves_least_squares_by_the_bias_and_leaves_its_residual(network, recording, ramp_s):
    H = dt.static_matrix(network, recording.sensors)
    attacked = dt.stealth_attack(network, recording, BIAS, 1.25, ramp_s)
    (honest, cost), (fooled, same) = (
        np.linalg.lstsq(H, r.readings.T, rcond=None)[:2] for r in (recording, attacked)
    )
    level = np.interp(recording.t, [1.25, 1.45], [0, 1]) if ramp_s else np.arange(101) >= ONSET
    assert_allclose(fooled - honest, np.outer([BIAS.get(bus, 0) for bus in network.buses], level), atol=1e-9)
    assert_allclose(same, cost, rtol=1e-6)


def test_a_dynamic_attack_obeys_the_model_from_start_to_after_its_end(network, truth):
    sensors = dt.Sensors(network.line_names, network.buses)
    honest = dt.measure(truth, sensors)
    attacked = dt.dynamic_attack(network, honest, BIAS, 1.25, end_s=1.5)
    x, u = attacked.currents - honest.currents, attacked.voltages - honest.voltages
    A, B = dt.discretize(network, 100)
    assert_allclose(x[1:], x[:-1] @ A.T + u[:-1] @ B.T, atol=1e-9)
    assert np.flatnonzero(u[:, 1]).tolist() == list(range(ONSET, 75))
    assert not x[: ONSET + 1].any()
    assert_allclose(np.hstack([x, u])[74], dt.attack_vector(network, sensors, BIAS), atol=1e-9)


def test_a_dynamic_attack_respects_a_sensors_direction(network, truth):
    honest = dt.measure(truth, dt.Sensors(["2-3", "3-2"]))
    added = dt.dynamic_attack(network, honest, BIAS, 1.25).currents - honest.currents
    assert_allclose(added[-1] * network.base_amperes, [2421 - 2994j, -2421 + 2994j], atol=1)


def test_a_replay_repeats_the_honest_past(recording):
    replayed = dt.replay_attack(recording, 1.25, 0.3, end_s=1.7).readings
    assert_array_equal(replayed, recording.readings[np.r_[0:50, 20:65, 95:101]])


@every_attack
@pytest.mark.parametrize(("held", "labels"), [(["2-3", "V:3"], ["I:2-3", "V:3"]), ("13", ["V:13"]), ([], [])])
def test_only_held_sensors_change(network, recording, attack, held, labels):
    full, limited = (attack(network, recording, start_s=1.25, held=h).readings for h in (None, held))
    assert_array_equal(limited, np.where(np.isin(recording.sensors.labels, labels), full, recording.readings))


@every_attack
@pytest.mark.parametrize("start_s", [1.25 - 1e-12, 1.25, 1.25 + 1e-12, 1.241])
def test_the_first_frame_is_found_despite_rounding(network, recording, attack, start_s):
    changed = (attack(network, recording, start_s=start_s).readings != recording.readings).any(axis=1)
    assert_array_equal(changed, np.arange(101) >= ONSET)


def test_times_since_1970_find_their_frame_too(network, recording):
    late = dt.Recording(recording.t + 1.5e9, recording.currents, recording.voltages, recording.sensors)
    attacked = dt.stealth_attack(network, late, BIAS, np.nextafter(late.t[7], np.inf))
    assert np.argmax((attacked.readings != late.readings).any(axis=1)) == 7


@every_attack
def test_a_lost_reading_stays_lost(network, recording, attack):
    lossy = dt.lose_frames(recording, 1, start_s=1.3, end_s=1.32)
    assert np.isnan(attack(network, lossy, start_s=1.25).readings[55:57]).all()


def test_stealth_attacks_add_up(network, recording):
    twice = dt.stealth_attack(network, dt.stealth_attack(network, recording, {2: 0.1}, 1), {"3": 0.2j}, 1)
    assert_allclose(
        twice.readings, dt.stealth_attack(network, recording, {2: 0.1, 3: 0.2j}, 1).readings, atol=1e-11
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda n, r: dt.stealth_attack(n, r, {"99": 0.1}, 1), "Unknown bus '99'"),
        (lambda n, r: dt.stealth_attack(n, r, [0.1], 1), "bias maps buses"),
        (lambda n, r: dt.stealth_attack(n, r, {2: np.nan}, 1), "bias of bus 2"),
        (lambda n, r: dt.stealth_attack(n, r, BIAS, 1, ramp_s=-1), "ramp_s cannot be negative"),
        (lambda n, r: dt.stealth_attack(n, r, BIAS, 2), "runs from 0.75 s to 1.75 s"),
        (lambda n, r: dt.stealth_attack(n, r, BIAS, 1.2, end_s=1.1), "No frame lies"),
        (lambda n, r: dt.stealth_attack(r, n, BIAS, 1), "must be a Recording"),
        (lambda n, r: dt.dynamic_attack(n, r, BIAS, 1, held=["11"]), "Unknown sensor '11'"),
        (lambda n, r: dt.replay_attack(r, 1, 0.3), "reaches back before the recording"),
        (lambda n, r: dt.replay_attack(r, 1, 0.001), "less than one frame"),
    ],
)
def test_bad_input_is_named(network, recording, call, message):
    with pytest.raises(dt.DsieError, match=message):
        call(network, recording)


@every_attack
def test_a_start_counted_from_zero_is_refused_on_a_clock_that_counts_from_1970(attack, network, recording):
    dated = dt.Recording(recording.t + 1.7e9, recording.currents, recording.voltages, recording.sensors)
    with pytest.raises(dt.DsieError, match=r"recording.t\[0\] \+ 1.25"):
        attack(network, dated, start_s=1.25)
