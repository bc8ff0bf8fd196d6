"""LAV and GML against general-purpose optimisers."""

import numpy as np
import pytest
from estimation_cases import (
    close,
    drawn,
    phasors,
    random_network,
    real_batch,
    real_model,
    same_estimates,
)
from scipy.optimize import linprog, minimize
from scipy.special import huber

import dsie_teach as dt


def whitened(seed):
    """A contaminated case, with (12) for its first batch in real form and with unit noise."""
    rng = np.random.default_rng(seed)
    network = random_network(rng, 5, shortest_ft=3000)
    sensors = dt.Sensors(network.line_names, network.buses, voltage_sigma=rng.uniform(1e-4, 1e-3, 5))
    recording = dt.add_outliers(drawn(network, sensors, 2, seed)[1], f"V:{seed % 5}", 0.02, 1.0, seed)
    model = real_model(network, sensors, 100)
    sigma = np.sqrt(np.diag(model.R))
    return network, recording, model.O / sigma[:, None], real_batch(recording, 1) / sigma


@pytest.mark.parametrize("seed", range(10))
def test_lav_minimises_the_sum_of_absolute_residuals(seed):
    network, recording, O, z = whitened(seed)
    rows, unknowns = O.shape
    A = np.block([[O, -np.eye(rows)], [-O, -np.eye(rows)]])
    best = linprog(np.r_[np.zeros(unknowns), np.ones(rows)], A, np.r_[z, -z], bounds=(None, None))
    close(dt.estimate(network, recording, "lav").voltages[0], phasors(best.x[unknowns - 10 : unknowns]), 1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_gml_minimises_hubers_cost_with_schweppes_weights(seed):
    network, recording, O, z = whitened(seed)
    Q, T = np.linalg.qr(O)
    limit = 2.0 * np.maximum(np.sqrt(np.abs(1 - np.sum(Q**2, axis=1))), 0.1)

    start = Q.T @ z
    left = z - Q @ start

    def cost(step):
        r = left - Q @ step
        return huber(limit, r).sum(), -Q.T @ np.clip(r, -limit, limit)

    theta = np.linalg.solve(T, start + minimize(cost, 0 * start, jac=True, method="BFGS", tol=1e-9).x)
    close(dt.estimate(network, recording, "gml", huber_limit=2).voltages[0], phasors(theta[-10:]), 1e-7)


def test_gml_with_a_wide_limit_is_algorithm_1(network, recording):
    same_estimates(dt.estimate(network, recording, "gml", huber_limit=100), dt.estimate(network, recording))


@pytest.mark.parametrize("size", [0.05, 1000])
@pytest.mark.parametrize("method", ["lav", "gml"])
def test_outliers_do_not_move_the_estimate_but_still_raise_the_alarm(network, recording, truth, method, size):
    bad = dt.add_outliers(recording, "V:3", size, 0.3)
    robust, plain = dt.estimate(network, bad, method), dt.estimate(network, bad)
    assert np.nanmax(dt.mse(robust, truth)) < 1e-3**2 < np.nanmean(dt.mse(plain, truth))
    for field in ("distance", "voltage_sigma", "current_sigma"):
        close(getattr(robust, field), getattr(plain, field), 0)


@pytest.mark.parametrize("method", ["lav", "gml"])
def test_two_sensors_that_cannot_be_told_apart_share_the_blame(network, method):
    recording = dt.add_outliers(drawn(network, dt.Sensors(network.line_names, [1, 1]), 9)[1], "V:1", 0.1, 1.0)
    close(dt.estimate(network, recording, method).voltage(1)[:-1], recording.voltages[:-1].mean(axis=1))


def test_lav_breaks_a_tie_the_same_way_in_a_batch_and_frame_by_frame(network):
    sensors = dt.Sensors(network.line_names, [1, 4, 9, 12])  # a median of four
    recording = drawn(network, sensors, 15)[1]
    estimator = dt.Estimator(network, sensors, method="lav")
    stepped = [
        estimator.step(i, v).voltages for i, v in zip(recording.currents, recording.voltages, strict=True)
    ]
    close(stepped[1:], dt.estimate(network, recording, "lav").voltages[:-1])
