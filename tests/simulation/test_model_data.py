import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import dsie_teach as dt


def test_a_voltage_step_gives_the_closed_form_response_of_a_line():
    network = dt.Network([dt.Line(1, 2, 0.3, 0.4)], base_kv=10, base_mva=100)
    truth = dt.simulate_model(network, [[1, 1]] + [[1, 0.9]] * 20, rate_hz=1000, process_sigma=0, start_s=2)
    since = np.maximum(truth.t - 2.001, 0)
    expected = 0.1 / (0.3 + 0.4j) * (1 - np.exp(-(0.3 / 0.4 + 1j) * network.omega * since))
    assert_allclose(truth.current("1-2"), expected, atol=1e-10)
    assert_allclose(truth.load_power[:, 1], truth.voltage(2) * expected.conj(), atol=1e-10)


def test_process_noise_has_its_sigma_and_is_independent_of_measurement_noise_with_the_same_seed():
    network = dt.Network([dt.Line(1, 2, 0.3, 0.4)], base_kv=10)
    truth = dt.simulate_model(network, np.ones((20_000, 2)), process_sigma=1e-3, seed=7)
    w = lfilter([1, -dt.discretize(network, 100)[0][0, 0]], 1, truth.currents[:, 0])[1:] / 1e-3
    v = (dt.measure(truth, dt.Sensors(["1-2"]), seed=7).currents - truth.currents)[:, 0] / 5e-4
    assert_allclose(np.cov(np.column_stack([w, v[1:], v[:-1]]).view(float).T), np.eye(6), atol=0.05)


@pytest.mark.parametrize(
    "voltages", [np.ones(13), np.ones((5, 12)), np.ones((0, 13)), np.full((5, 13), np.nan), 1]
)
def test_voltages_must_fill_frames_by_buses(network, voltages):
    with pytest.raises(dt.DsieError, match=r"shape \(frames, 13\)"):
        dt.simulate_model(network, voltages)
