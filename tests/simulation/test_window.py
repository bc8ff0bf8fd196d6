"""The P-class PMU, against the standard's own arithmetic on three-phase samples."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dsie_teach as dt
from dsie_teach.simulation.pmu_window import STANDARD_RATES

TERMINALS = replace(dt.potsdam.sensors(), at_terminals=True)


def two_buses(frequency_hz=60, droop=0.005, **changes):
    network = dt.Network([dt.Line(1, 2, 0.3, 0.4, b_us=200)], 13.2, frequency_hz=frequency_hz)
    controls = dt.Controls(frequency_droop=droop, secondary=False)
    fields = {"events": [], "controls": controls, "start_s": 0, "end_s": 0.3} | changes
    return dt.Scenario(network, [dt.Load(2, 4000, 1000)], [dt.Generator(1, 5, 0.1, 3)], **fields)


@pytest.fixture(scope="module")
def seen():
    return dt.simulate_pmu(dt.potsdam.scenario())


def reference_pmu(t, phasors, stamps, f0, per_cycle):
    """Annex C: each phase's waveform, its windowed DFT, the positive sequence, and the correction."""
    turns = np.exp(-2j * np.pi / 3 * np.arange(3))
    carrier = np.exp(2j * np.pi * f0 * t)[:, None, None]
    waves = np.sqrt(2) * (phasors[:, :, None] * carrier * turns).real
    order = 2 * (per_cycle - 1)
    k = np.arange(-order // 2, order // 2 + 1)
    w = 1 - 2 * np.abs(k) / (order + 2)

    def positive(i):
        return np.sqrt(2) / w.sum() * np.tensordot(w, waves[i + k] / carrier[i + k], 1) @ turns.conj() / 3

    frames = []
    for i in np.abs(t - stamps[:, None]).argmin(axis=1):
        df = np.angle(positive(i + 1)[-1] / positive(i - 1)[-1]) / (2 * np.pi * 2 * (t[1] - t[0]))
        frames.append(positive(i) / np.sin(np.pi * (f0 + 1.625 * df) / (2 * f0)))
    return np.array(frames)


@pytest.mark.parametrize(("per_cycle", "tolerance"), [(60, 2e-6), (200, 5e-5)])
def test_it_is_the_dft_of_three_phase_waveforms_through_load_steps(seen, per_cycle, tolerance):
    fine = dt.simulate(replace(dt.potsdam.scenario(), start_s=0.7, end_s=1.8), 60 * per_cycle)
    expected = reference_pmu(fine.t, fine.readings(TERMINALS), seen.t, 60, per_cycle)
    assert_allclose(seen.readings(TERMINALS), expected, rtol=0, atol=tolerance)
    assert np.abs(seen.instantaneous.readings(TERMINALS) - expected).max() > 100 * tolerance


@pytest.mark.parametrize("f0", [50, 60])
@pytest.mark.parametrize("droop", [0.01, 0.05])
def test_off_nominal_frequency_it_keeps_far_within_one_per_cent_tve(f0, droop):
    scenario, sensors = two_buses(f0, droop), dt.Sensors(["1-2"], ["2"], at_terminals=True)
    truth = dt.simulate_pmu(scenario)
    slip = 1 - truth.frequency_hz[0] / f0
    assert slip * f0 > 40 * droop  # up to the 2 Hz of the standard's test, and beyond
    tve = np.abs(truth.readings(sensors) / truth.instantaneous.readings(sensors) - 1).max()
    assert tve < min(0.01, (1 - np.sinc(slip) ** 2) / 20)  # a twentieth of what the bare triangle loses
    fine = dt.simulate(scenario, 60 * f0)
    expected = reference_pmu(fine.t, fine.readings(sensors), truth.t[2:-2], f0, 60)
    assert_allclose(truth.readings(sensors)[2:-2], expected, atol=1e-9)


@pytest.mark.parametrize(
    ("f0", "rate"), [(f0, rate) for f0, rates in STANDARD_RATES.items() for rate in rates]
)
def test_the_stamps_count_from_the_top_of_the_second(f0, rate):
    truth = dt.simulate_pmu(two_buses(f0, start_s=0.751, end_s=1), rate)
    assert_allclose(truth.t, [k / rate for k in range(rate + 1) if k / rate > 0.751], rtol=0, atol=1e-11)
    assert dt.measure(truth, dt.Sensors(["1-2"], ["1"])).readings.shape == (len(truth.t), 2)


def test_the_instantaneous_truth_is_what_simulate_gives(seen):
    plain = dt.simulate(dt.potsdam.scenario(), 60)
    assert_array_equal(seen.t, plain.t)
    assert_allclose(seen.instantaneous.currents, plain.currents, atol=1e-9)


def test_a_step_shows_from_one_cycle_before_it_even_past_the_end():
    step = two_buses(events=[dt.LoadStep(0.305, 2, 500, 0)])
    moved = np.abs(dt.simulate_pmu(step, 120).currents - dt.simulate_pmu(two_buses(), 120).currents)[:, 0]
    assert moved[:-2].max() < 1e-12 < 1e-5 < moved[-2] < moved[-1]


@pytest.mark.parametrize("rate", [10, 60, 100, 120])
def test_the_noise_has_the_sensors_sigma_and_the_triangles_correlation(rate):
    truth, sensors = (
        dt.simulate_pmu(two_buses(end_s=1), rate),
        dt.Sensors([], ["1"] * 300, voltage_sigma=2e-3),
    )
    noise = dt.measure(truth, sensors).readings - truth.readings(sensors)
    cycles = 60 / rate  # a triangle's autocorrelation is the cubic B-spline
    expected = (max(2 - cycles, 0) ** 3 - 4 * max(1 - cycles, 0) ** 3) / 4
    assert_allclose([noise.real.std(), noise.imag.std()], 2e-3, rtol=0.04)
    assert np.mean(noise[1:] * noise[:-1].conj()).real / 8e-6 == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize(
    ("name", "current", "voltage"), [(0.1, 5, 5), (0.2, 10, 10), (0.5, 30, 20), (1, 60, 40)]
)
def test_the_gains_fill_the_limits_of_their_class(name, current, voltage):
    gains = dt.class_gains(dt.Sensors(["1-2"] * 500, ["1"] * 500), name, seed=1).reshape(2, -1)
    errors = np.vstack(
        [(abs(gains) - 1) * 100 / name, np.angle(gains, deg=True) * 60 / [[current], [voltage]]]
    )
    assert np.abs(errors).max() <= 1
    assert errors.min(axis=1).max() < -0.97 and errors.max(axis=1).min() > 0.97


def test_gains_are_seeded_and_leave_the_noise_alone(seen):
    gains = dt.class_gains(TERMINALS, 0.5, seed=3)
    assert_array_equal(gains, dt.class_gains(TERMINALS, 0.5, seed=3))
    assert (gains != dt.class_gains(TERMINALS, 0.5, seed=4)).all()
    bias = dt.measure(seen, TERMINALS, gains=gains).readings - dt.measure(seen, TERMINALS).readings
    assert_allclose(bias, (gains - 1) * seen.readings(TERMINALS), atol=1e-14)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: dt.simulate_pmu(two_buses(50), 70), "at 50 Hz are 10, 25, 50, 100"),
        (lambda: dt.simulate_pmu(two_buses(), 1e5), "must divide"),
        (lambda: dt.simulate_pmu(two_buses(), 0), "rate_hz must be positive"),
        (lambda: dt.simulate_pmu(two_buses(start_s=0.01, end_s=0.05), 10), "no time stamp"),
        (lambda: dt.simulate_pmu(two_buses(end_s=1000)), "up to 556 s"),
        (lambda: dt.simulate_pmu(dt.potsdam.network()), "needs a Scenario"),
        (lambda: dt.class_gains(TERMINALS, 0.3), "Choose from 0.1, 0.2, 0.5, 1"),
        (lambda: dt.measure(dt.simulate(two_buses()), dt.Sensors([], [1]), gains=[1, 1]), "gains has shape"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(dt.DsieError, match=words):
        call()
