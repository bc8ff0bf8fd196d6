from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import dsie_teach as dt


@pytest.fixture(scope="module")
def steady(scenario):
    return dt.simulate(replace(scenario, events=()), rate_hz=20_000)


def test_sensors_read_their_line_and_bus_in_their_direction(truth):
    recording = dt.measure(truth, dt.Sensors(["3-2", "1-12"], [13, 2], 1e-15, 1e-15))
    expected = [-truth.currents[:, 1], truth.currents[:, 11], truth.voltages[:, 12], truth.voltages[:, 1]]
    assert_allclose(recording.readings.T, expected, atol=1e-13)
    assert_array_equal(recording.t, truth.t)


def test_noise_is_white_and_normal_with_sigma_in_each_part(steady):
    recording = dt.measure(steady, dt.Sensors(["2-3"], [3, 3], 2e-3, [1e-4, 5e-4]))
    exact = np.column_stack([steady.current("2-3"), steady.voltage(3), steady.voltage(3)])
    noise = ((recording.readings - exact) / [2e-3, 1e-4, 5e-4]).view(float)
    with_previous = np.hstack([noise[1:], noise[:-1]])
    assert_allclose(np.cov(with_previous.T), np.eye(12), atol=5 * np.sqrt(2 / len(noise)))
    assert stats.kstest(noise.ravel(), "norm").pvalue > 1e-3


def test_a_seed_fixes_the_draw_and_sigma_only_scales_it(truth):
    def noise(sigma, seed):
        return dt.measure(truth, dt.Sensors([], [3], voltage_sigma=sigma), seed).voltages[
            :, 0
        ] - truth.voltage(3)

    assert_allclose(noise(1e-2, 4), 10 * noise(1e-3, 4))
    assert (noise(1e-3, 4) != noise(1e-3, 5)).all()


def test_tve_sigma_gives_that_rms_total_vector_error(steady):
    sigmas = dt.tve_sigma(1, steady.currents[0]), dt.tve_sigma(1)
    recording = dt.measure(steady, dt.Sensors(steady.network.line_names, [1], *sigmas))
    tve = abs(recording.readings / np.column_stack([steady.currents, steady.voltage(1)]) - 1)
    assert_allclose(np.sqrt((tve**2).mean(axis=0)), 0.01, rtol=0.02)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda truth: dt.measure(truth, dt.Sensors(["1-3"])), "Unknown line '1-3'"),
        (lambda truth: dt.measure(truth, ["1-2"]), "Sensors object"),
        (lambda truth: dt.measure(truth, dt.Sensors(["1-2"]), seed=-1), "seed must be"),
        (lambda truth: dt.measure(truth, dt.Sensors(["1-2"]), seed=0.5), "seed must be"),
        (lambda truth: dt.tve_sigma(0), "percent must be positive"),
        (lambda truth: dt.tve_sigma(1, [1, 0]), "magnitude must be positive"),
    ],
)
def test_bad_input_is_named(truth, call, message):
    with pytest.raises(dt.DsieError, match=message):
        call(truth)
