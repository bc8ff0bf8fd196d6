import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import cont2discrete

import dsie_teach as dt

POTSDAM = dt.potsdam.network()
TRIANGLE = dt.Network([dt.Line(1, 2, 0.1, 0.3), dt.Line(3, 2, 0, 0.2), dt.Line(1, 3, 0.5, 0.1)], 11, 5, 50)


def real_form(matrix):
    return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])


def test_the_continuous_model_is_the_branch_equation_in_ohms_and_henries():
    A, B = dt.continuous_model(TRIANGLE)
    i, v = np.array([0.1, 0.2j, -0.3]), np.array([1, 0.9, 0.95j])
    volts, amperes = v * TRIANGLE.base_volts, i * TRIANGLE.base_amperes
    expected = (volts[2] - volts[1] - 0.2j * amperes[1]) / (0.2 / (100 * np.pi))
    assert (A @ i + B @ v)[1] * TRIANGLE.base_amperes == pytest.approx(expected)


@pytest.mark.parametrize("network", [POTSDAM, TRIANGLE], ids=["potsdam", "triangle"])
@pytest.mark.parametrize("rate_hz", [30, 100, 2500])
@pytest.mark.parametrize(("method", "theirs"), [("zoh", "zoh"), ("euler", "euler"), ("tustin", "bilinear")])
def test_discretizations_agree_with_scipy(network, rate_hz, method, theirs):
    A, B = map(real_form, dt.continuous_model(network))
    expected = cont2discrete((A, B, np.eye(len(A)), np.zeros(B.shape)), 1 / rate_hz, theirs)[:2]
    for ours, matrix in zip(dt.discretize(network, rate_hz, method), expected, strict=True):
        assert_allclose(real_form(ours), matrix, rtol=1e-8, atol=1e-10)


def test_euler_is_unstable_on_the_potsdam_cable_above_two_and_a_half_milliseconds():
    def size(step_s, method):
        return abs(dt.line_coefficients(POTSDAM, 1 / step_s, method)[0])

    assert_allclose(-1 / np.diag(dt.continuous_model(POTSDAM)[0]).real, 3.28e-3, atol=5e-6)
    assert_allclose(size(0.01, "euler"), 4.29, atol=0.005)
    assert_allclose(size(0.01, "zoh"), 0.047, atol=0.0005)
    assert (size(2.59e-3, "euler") < 1).all() and (size(2.60e-3, "euler") > 1).all()


@pytest.mark.parametrize("method", ["zoh", "euler", "tustin"])
def test_ohms_law_is_the_steady_state_of_every_discretization(method):
    A, B = dt.discretize(TRIANGLE, 120, method)
    H = dt.static_matrix(TRIANGLE, dt.Sensors(TRIANGLE.line_names))
    assert_allclose(np.linalg.solve(np.eye(3) - A, B), H, atol=1e-9)


def test_measurement_matrices_follow_the_sensors_order_and_direction():
    sensors = dt.Sensors(["1-3", "2-1"], [3, 3], current_sigma=[1, 2], voltage_sigma=3)
    model = dt.state_space(TRIANGLE, sensors, 100, process_sigma=0.5)
    assert_array_equal(model.C, [[0, 0, 1], [-1, 0, 0]])
    assert_array_equal(model.D, [[0, 0, 1], [0, 0, 1]])
    assert_array_equal(model.R_x, np.diag([1, 4]))
    assert_array_equal(model.R_u, 9 * np.eye(2))
    assert_array_equal(model.Q, np.eye(3) / 4)
    y = TRIANGLE.base_ohm / (0.1 + 0.3j)
    assert_allclose(dt.static_matrix(TRIANGLE, sensors)[1:3], [[-y, y, 0], [0, 0, 1]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate_hz": 0}, "rate_hz must be positive"),
        ({"rate_hz": 100, "discretization": "rk4"}, "Choose from zoh, euler, tustin"),
        ({"rate_hz": 100, "process_sigma": -1}, "process_sigma must be positive"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(dt.DsieError, match=message):
        dt.state_space(TRIANGLE, dt.Sensors(["1-2"]), **options)
