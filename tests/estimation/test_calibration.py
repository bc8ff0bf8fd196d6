"""Calibration, judged against the gains and the truth of a simulation."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dsie_teach as dt

NETWORK = dt.potsdam.network()
SENSORS = replace(dt.potsdam.sensors(), at_terminals=True)
FAR_ENDS = ["-".join(name.split("-")[::-1]) for name in SENSORS.currents]
EVERY_END = dt.Sensors([*SENSORS.currents, *FAR_ENDS, "5"], SENSORS.voltages, 1e-4, 5e-5, at_terminals=True)


@pytest.fixture(scope="module")
def truth():
    return dt.simulate_pmu(dt.potsdam.scenario())


def gains(sensors, seed, size=0.003):
    ratio, phase = size * np.random.default_rng(seed).normal(size=(2, len(sensors.labels)))
    return (1 + ratio) * np.exp(1j * phase)


def biased(truth, sensors=SENSORS, seed=0, **faults):
    g = gains(sensors, seed)
    for label, factor in faults.items():
        g[sensors.index(label)] *= factor
    return dt.measure(truth, sensors, seed, gains=g)


def halves(r, k=30):
    return [dt.Recording(r.t[s], r.currents[s], r.voltages[s], r.sensors) for s in (slice(k), slice(k, None))]


def over_claimed(error, sigma):
    return np.nanmean((np.abs(error) / sigma) ** 2) / 2


def judge(truth, sensors, seeds, method="wls", lost=0.0, network=None, **options):
    """Means over seeds: alarms before, after and with a later fault; then actual over claimed variances."""
    network, rows = network or (lambda seed: truth.network), []
    for seed in range(seeds):
        z = (recording := biased(truth, sensors, seed)).readings
        z[np.random.default_rng(seed).random(z.shape) < lost] = np.nan
        healthy, later = halves(recording.with_readings(z))
        calibration = dt.calibrate(network(seed), healthy, **options)
        faulty = dt.ratio_error(later, f"V:{sensors.voltages[2]}", 1.005)
        raw, mended, seen = (
            dt.estimate(network(seed), r, method)
            for r in (later, calibration.apply(later), calibration.apply(faulty))
        )
        rows.append(
            [
                *(result.alarms().mean() for result in (raw, mended, seen)),
                over_claimed(mended.voltages - truth.voltages[30:], mended.voltage_sigma),
                over_claimed(mended.currents - truth.currents[30:], mended.current_sigma),
                over_claimed(calibration.gains / gains(sensors, seed) - 1, calibration.gain_sigma),
            ]
        )
    before, after, fault, *honesty = np.mean(rows, axis=0)
    assert before > 0.9 and after < 0.03 and fault > 0.85
    assert min(honesty) > 0.5 and max(honesty) < 1.6, honesty


@pytest.mark.parametrize("method", ["wls", "centred", "dsie"])
def test_it_ends_the_alarms_and_claims_no_more_than_it_knows(truth, method):
    judge(truth, SENSORS, 20, method)


@pytest.mark.filterwarnings("ignore::dsie_teach.MissingDataWarning")
def test_with_scattered_gaps(truth):
    judge(truth, SENSORS, 15, lost=0.05)


def test_off_nominal_frequency_with_fine_sensors_at_every_end_and_on_a_bus():
    controls = dt.Controls(secondary=False, frequency_droop=0.01)
    truth = dt.simulate_pmu(replace(dt.potsdam.scenario(), controls=controls))
    assert truth.frequency_hz.max() < 59.7
    judge(truth, EVERY_END, 15, "centred")


@pytest.mark.filterwarnings("ignore:tap_dependency_table")
def test_on_a_meshed_network_with_transformers_whose_loads_move_after_the_calibration():
    pp = pytest.importorskip("pandapower")
    net = pytest.importorskip("pandapower.networks").case14()
    network, states = dt.from_pandapower(net, transformers=True), []
    for scaling in (1.0, 1.1, 0.85):
        net.load.scaling = scaling
        pp.runpp(net, numba=False)
        bus = net.res_bus.loc[list(map(int, network.buses))]
        states += [(bus.vm_pu * np.exp(1j * np.radians(bus.va_degree))).to_numpy()] * 30
    u, t = np.array(states), np.arange(90) / 60
    truth = dt.Truth(network, t, u @ network.drops().T / network.impedance, u, t, (), u[:, :0], u, 0 * u)
    judge(truth, dt.Sensors(network.line_names, network.buses, at_terminals=True), 15)


def test_doubtful_impedances_reach_the_sigmas(truth):
    def network(seed):
        factors = gains(SENSORS, 100 + seed, 0.05)
        Z = [complex(line.r_ohm, line.x_ohm) * f for line, f in zip(NETWORK.lines, factors, strict=False)]
        lines = [replace(line, r_ohm=z.real, x_ohm=z.imag) for line, z in zip(NETWORK.lines, Z, strict=True)]
        return replace(NETWORK, lines=lines)

    sensors = replace(SENSORS, current_sigma=1e-4, voltage_sigma=5e-5)
    judge(truth, sensors, 15, "centred", network=network, impedance_sigma=0.05)


def test_two_sensors_of_one_voltage_have_a_closed_form():
    """Their difference is learnt and their mean is not, however long the stretch."""
    network, frames, sigma, prior = dt.Network([dt.Line(1, 2, 0.3, 0.4)], 10), 4000, 5e-4, 0.003
    noise = sigma * np.random.default_rng(0).normal(size=(frames, 3, 2)) @ [1, 1j]
    z = np.array([0.5, 1.006, 1.002]) + noise
    recording = dt.Recording(np.arange(frames) / 50, z[:, :1], z[:, 1:], dt.Sensors(["1-2"], [1, 1]))
    calibration = dt.calibrate(network, recording)
    assert_allclose(calibration.gains, [1, 1.002, 0.998], atol=3e-5)
    assert_allclose(calibration.gain_sigma, [prior, prior / 2**0.5, prior / 2**0.5], rtol=1e-3)
    assert np.isnan(calibration.noise).all()
    assert "reversal could go unseen at I:1-2" in str(calibration)
    result = dt.estimate(network, calibration.apply(recording), "wls")
    assert_allclose(result.voltage_sigma[:, 0], np.hypot(1.004 * prior, sigma) / 2**0.5, rtol=3e-3)

    trusting = dt.calibrate(network, recording, [prior, prior, 1e-6])
    assert_allclose(trusting.gains[1:], [1.006 / 1.002, 1], atol=3e-5)


def test_it_finds_each_sensors_noise_where_others_check_it():
    truth = dt.simulate_pmu(replace(dt.potsdam.scenario(), end_s=4))
    actual = np.linspace(3e-4, 2e-3, 9)
    r = biased(truth, replace(SENSORS, voltage_sigma=actual))
    healthy, later = halves(dt.Recording(r.t, r.currents, r.voltages, SENSORS), 130)
    calibration = dt.calibrate(NETWORK, healthy)
    assert_allclose(calibration.noise[13:], actual, rtol=0.3)
    assert np.isnan(calibration.noise[:13]).all() and "Too few readings check I:1-2" in str(calibration)
    assert dt.estimate(NETWORK, calibration.apply(later), "wls").alarms().mean() < 0.03


def test_a_sigma_is_lowered_only_on_request(truth):
    r = biased(truth)
    r = dt.Recording(r.t, r.currents, r.voltages, replace(SENSORS, voltage_sigma=5e-3))
    assert_array_equal(dt.calibrate(NETWORK, r).sensors.sigmas, r.sensors.sigmas)
    assert_allclose(dt.calibrate(NETWORK, r, tighten=True).sensors.voltage_sigma, 5.5e-4, rtol=0.3)


@pytest.mark.parametrize(
    "faults",
    [
        {"V:3": -1},
        {"V:3": 1.05},
        {"I:9-10": 3**0.5},
        {"I:1-2": 1000},
        {"V:8": np.exp(2j * np.pi / 3)},
        {"I:1-2": -1, "V:3": 3**0.5, "V:9": -1},
    ],
)
def test_a_gain_far_outside_the_prior_is_named_and_mended(truth, faults):
    recording = biased(truth, **faults)
    with pytest.warns(dt.CalibrationWarning) as caught:
        calibration = dt.calibrate(NETWORK, recording)
    assert set(calibration.suspects) == set(faults)
    for label, factor in faults.items():
        i = SENSORS.index(label)
        assert abs(calibration.gains[i] / gains(SENSORS, 0)[i] / factor - 1) < 4 * calibration.gain_sigma[i]
        assert any(f"{label} {'is reversed' if factor == -1 else 'reads'}" in str(w.message) for w in caught)
    assert dt.estimate(NETWORK, calibration.apply(recording), "wls").alarms().mean() < 0.05


def test_a_dead_sensor_is_named_and_dropped(truth):
    recording = biased(truth, **{"V:3": 0})
    with pytest.warns(dt.CalibrationWarning, match="V:3 reads next to nothing"):
        mended = dt.calibrate(NETWORK, recording).apply(recording)
    assert np.isnan(mended.readings).any(axis=0).tolist() == [label == "V:3" for label in SENSORS.labels]
    result = dt.estimate(NETWORK, mended, "wls")
    assert (np.abs(result.voltages - truth.voltages) < 5 * result.voltage_sigma).all()


@pytest.mark.parametrize("factor", [0.001, 0.6, 1.03, 1.2, -1])
def test_when_it_cannot_tell_whose_gain_is_wrong_it_says_so(truth, factor):
    two = biased(truth, dt.Sensors([], [3, 3]))
    with pytest.raises(dt.DsieError, match=r"cannot tell whose.*V:3#2"):
        dt.calibrate(NETWORK, two.with_readings(two.readings * [factor, 1]))


def test_spikes_are_left_out_and_an_unhealthy_stretch_is_reported(truth):
    recording = biased(truth)
    spiky = dt.calibrate(NETWORK, dt.add_outliers(recording, "V:3", 0.05, 0.1))
    assert_allclose(spiky.gains[13:], dt.calibrate(NETWORK, recording).gains[13:], atol=2e-4)
    with pytest.warns(dt.CalibrationWarning, match="V:3 had to be raised"):
        dt.calibrate(NETWORK, dt.ratio_error(recording, "V:3", 1.01, start_s=1.2))
    with pytest.warns(dt.CalibrationWarning, match="V:3 never change"):
        dt.calibrate(NETWORK, dt.stuck_sensor(recording, "V:3"))


def test_a_bus_known_to_draw_nothing_checks_its_lines_sensors():
    scenario = dt.potsdam.scenario()
    empty = {field: [x for x in getattr(scenario, field) if x.bus != "5"] for field in ("loads", "events")}
    recording = biased(dt.simulate_pmu(replace(scenario, **empty)))
    plain, knowing = (dt.calibrate(NETWORK, r) for r in (recording, recording.with_zero_currents("5")))
    a, b = SENSORS.index("4-5"), SENSORS.index("5-6")
    apart = [np.linalg.norm(c.errors[a] - c.errors[b]) for c in (plain, knowing)]
    assert apart[1] < 0.7 * apart[0] and not knowing.suspects
    assert knowing.sensors.sigmas[13] == 1e-6


def test_the_gains_errors_stay_with_the_recording(truth):
    healthy, later = halves(biased(truth))
    calibration = dt.calibrate(NETWORK, healthy)
    mended = calibration.apply(later)
    assert_allclose(mended.readings * calibration.gains, later.readings)
    reordered = dt.Sensors(SENSORS.currents, SENSORS.voltages[::-1], at_terminals=True)
    for recording in (
        mended.without("V:1"),
        dt.ratio_error(mended, "V:1", 1.001),
        mended.with_zero_currents("5", sigma=10),
        pickle.loads(pickle.dumps(mended)),
        calibration.apply(later.without("V:1")),
        calibration.apply(dt.Recording(later.t, later.currents, later.voltages[:, ::-1], reordered)),
    ):
        result = pickle.loads(pickle.dumps(dt.estimate(NETWORK, recording, "wls", solver="sparse")))
        assert_allclose(result.voltage_sigma, 0.003 / 9**0.5, rtol=0.05)
        assert_allclose(result.voltages, dt.estimate(NETWORK, mended, "wls").voltages, atol=5e-4)


def test_a_gross_attack_does_not_widen_the_sigmas(truth):
    healthy, later = halves(biased(truth))
    attacked = dt.stealth_attack(NETWORK, later, dt.potsdam.attack_bias(), 1.5)
    assert (dt.calibrate(NETWORK, healthy).apply(attacked).sensors.sigmas < 6e-4).all()


def test_what_it_cannot_do_is_refused_by_name(truth):
    recording, large = biased(truth), dt.random_feeder(600)
    calibration, many = dt.calibrate(NETWORK, recording), dt.Sensors(large.line_names, large.buses)
    for call, words in [
        (lambda: calibration.apply(biased(truth, EVERY_END)), "no gain for I:2-1"),
        (lambda: calibration.apply(biased(truth, dt.potsdam.sensors())), "at_terminals=True"),
        (lambda: calibration.apply(calibration.apply(recording)), "calibrated already"),
        (lambda: dt.calibrate(NETWORK, halves(recording, 5)[0]), "10 frames"),
        (lambda: dt.calibrate(NETWORK, recording.only("V:1", "1-2")), "check one another"),
        (lambda: dt.calibrate(NETWORK, recording, 0.3), "0.003 for 0.3%"),
        (lambda: dt.calibrate(NETWORK, recording, [0.003] * 2), "each of the 22"),
        (lambda: dt.calibrate(NETWORK, truth), "must be of type Recording"),
        (
            lambda: dt.calibrate(large, dt.Recording([0], [[0] * 599], [[1] * 600], many)),
            "up to 1000 sensors",
        ),
    ]:
        with pytest.raises(dt.DsieError, match=words):
            call()


COPIES = {
    "between": lambda r: r.between(r.t[0], r.t[20]),
    "by hand": lambda r: dt.Recording(r.t[:20], r.currents[:20], r.voltages[:20], r.sensors),
    "replace": lambda r: replace(r, t=r.t + 5),
    "replace the sensors": lambda r: replace(r, sensors=replace(r.sensors, at_terminals=True)),
    "reorder": lambda r: replace(
        r,
        voltages=r.voltages[:, ::-1],
        sensors=replace(
            r.sensors, voltages=r.sensors.voltages[::-1], voltage_sigma=r.sensors.voltage_sigma[::-1]
        ),
    ),
    "with_readings": lambda r: r.with_readings(r.readings),
    "take": lambda r: r.only(*r.sensors.labels),
    "attack": lambda r: dt.stealth_attack(NETWORK, r, {"2": 0.01}, start_s=r.t[30]),
    "fault": lambda r: dt.ratio_error(r, "V:3", 1.001, start_s=r.t[30]),
    "pickle": lambda r: pickle.loads(pickle.dumps(r)),
    "deepcopy": copy.deepcopy,
}


@pytest.fixture(scope="module")
def calibrated(truth):
    healthy, later = halves(biased(truth))
    return dt.calibrate(NETWORK, healthy).apply(later)


@pytest.mark.parametrize("how", COPIES)
def test_every_copy_of_a_calibrated_recording_keeps_the_errors_of_its_gains(calibrated, how):
    plain = replace(calibrated, sensors=replace(calibrated.sensors, gain_errors=None))
    whole, copied, noise_only = (
        dt.estimate(NETWORK, r, "wls").voltage_sigma[:20]
        for r in (calibrated, COPIES[how](calibrated), plain)
    )
    assert_allclose(copied, whole, rtol=1e-6)
    assert (whole > 2 * noise_only).all()


def test_the_second_sensor_of_a_bus_keeps_its_own_error_when_the_first_is_dropped():
    sensors = dt.Sensors([], [1, 1], gain_errors={"V:1": np.array([1, 0]), "V:1#2": np.array([0, 2])})
    recording = dt.Recording([0], [], [[1, 1]], sensors).without("V:1").with_zero_currents(2)
    assert recording.gain_errors.tolist() == [[0, 0], [0, 2]]


def test_new_readings_from_calibrated_sensors_are_raw(truth, calibrated):
    assert dt.measure(truth, calibrated.sensors, seed=0).gain_errors is None


def test_writing_a_calibrated_recording_warns_of_what_the_file_lacks(calibrated, tmp_path):
    with pytest.warns(dt.InputWarning, match="errors of the calibrated gains"):
        dt.write_recording(tmp_path / "run.csv", NETWORK, calibrated)
