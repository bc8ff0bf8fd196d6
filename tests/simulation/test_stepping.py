import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

from dsie_teach.simulation.stepping import integrate, weights


@pytest.mark.parametrize("pole", [0, -1e-9, -0.99, -1.01, -300 - 377j, -150 + 4e4j, -1e7])
def test_weights_are_the_matrix_exponential_of_a_pole_fed_by_a_ramp(pole):
    exact = expm(1e-3 * np.array([[pole, 1, 0], [0, 0, 1], [0, 0, 0]]))[0]
    assert_allclose(np.ravel(weights(np.array([pole + 0j]), np.array([1e-3]))), exact, rtol=1e-9)


def test_the_logistic_equation_follows_its_closed_form_between_steps_and_across_blocks():
    runs = list(integrate(np.array([3 + 0j]), lambda z, t: -3 * z**2, np.array([0.1 + 0j]), 2, 3.5, 1e-3))
    assert len(runs) > 1
    for steps in runs:
        t = np.linspace(steps.t[0], steps.t[-1], 77)
        assert_allclose(steps.at(t)[:, 0], 1 / (1 + 9 * np.exp(-3 * (t - 2))), atol=1e-5)
