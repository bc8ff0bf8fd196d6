"""The tracking, forecasting and recursive filters."""

import numpy as np
import pytest
from estimation_cases import (
    assert_honest,
    assert_rate,
    close,
    drawn,
    drawn_static,
    gaps_allowed,
    noise,
    parts,
    phasors,
    printed_wls,
    random_case,
    random_network,
    random_sensors,
    real,
    real_model,
    sigmas_of,
    with_gaps,
)
from filterpy.kalman import KalmanFilter
from scipy.linalg import block_diag

import dsie_teach as dt


@pytest.mark.parametrize(
    ("method", "alpha", "beta"), [("tse", 1, 0), ("forecast", 0.8, 0.5), ("forecast", 0.5, 0.1)]
)
def test_tracking_and_holt_are_filterpys_kalman_filter(network, sensors, recording, method, alpha, beta):
    result = dt.estimate(network, recording, method, 2e-4, alpha=alpha, beta=beta)
    kalman = KalmanFilter(dim_x=26, dim_z=44, dim_u=26)
    kalman.H, kalman.R = real(dt.static_matrix(network, sensors)), np.diag(np.tile(sensors.sigmas**2, 2))
    kalman.F, kalman.B, kalman.Q = alpha * (1 + beta) * np.eye(26), np.eye(26), 4e-8 * np.eye(26)
    kalman.x, kalman.P, _ = printed_wls(kalman.H, kalman.R, parts(recording.readings[0]))
    level, trend = kalman.x, 0
    for k in range(1, 101):
        kalman.predict(level + trend - kalman.F @ kalman.x)  # g of equation (38)
        forecast = kalman.x
        kalman.update(parts(recording.readings[k]))
        before, level = level, alpha * kalman.x + (1 - alpha) * forecast
        trend = beta * (level - before) + (1 - beta) * trend
        close(result.voltages[k], phasors(kalman.x))
        close(result.voltage_sigma[k], sigmas_of(kalman.P))
        close(result.distance[k], kalman.mahalanobis, 1e-5)


def test_tracking_is_honest_while_equation_37_holds(network, sensors):
    truth, recording = drawn_static(network, sensors, 6000)
    result = dt.estimate(network, recording, "tse")
    assert_honest(result.voltages, truth.voltages, result.voltage_sigma, 4)
    assert_honest(result.currents, truth.currents, result.current_sigma)


@pytest.mark.parametrize("rate_hz", [100, 2500])
@pytest.mark.parametrize("unread", [(), ("5-6", "2-3")])
def test_the_recursive_filter_is_honest_about_currents_too(network, sensors, rate_hz, unread):
    truth, recording = drawn(network, sensors.without(*unread), 4000, rate_hz=rate_hz)
    result = dt.estimate(network, recording, "recursive")
    memory = 3 if rate_hz == 100 else 12
    assert_honest(result.voltages, truth.voltages, result.voltage_sigma)
    assert_honest(result.currents[200:], truth.currents[200:], result.current_sigma[200:], memory)


@pytest.mark.parametrize("seed", range(8))
def test_the_recursive_filter_is_least_squares_on_the_whole_past(seed):
    network, recording = random_case(seed, 5)
    m, result = (
        real_model(network, recording.sensors, recording.rate_hz),
        dt.estimate(network, recording, "recursive"),
    )
    n, inputs = m.B.shape
    unknowns = np.eye(5 * n + 4 * inputs)
    x, u = np.split(unknowns[: 5 * n], 5), np.split(unknowns[5 * n :], 4)
    rows = [(m.C @ x[k], m.R_x, parts(recording.currents[k])) for k in range(5)]
    rows += [(m.D @ u[k], m.R_u, parts(recording.voltages[k])) for k in range(4)]
    rows += [(x[k + 1] - m.A @ x[k] - m.B @ u[k], m.Q, np.zeros(n)) for k in range(4)]
    H, R, z = zip(*rows, strict=True)
    theta, P, distance = printed_wls(np.vstack(H), block_diag(*R), np.concatenate(z))
    close(result.currents[4], phasors(x[4] @ theta))
    close(result.voltages[3], phasors(u[3] @ theta))
    close(result.current_sigma[4], sigmas_of(x[4] @ P @ x[4].T))
    untested = printed_wls(m.C, *rows[0][1:])[2]  # the first frame completes no test
    close(untested**2 + np.nansum(result.distance**2), distance**2, 1e-4)


def modelled_truth(network, model, frames):
    """Draw (6) and (9) together. The other buses' voltages wander."""
    rng, (A, B) = np.random.default_rng(0), dt.discretize(network, 100)
    at = [network.bus_index(bus) for bus in model.buses]
    u = 1 + 1e-3 * noise(rng, frames, len(network.buses))
    w, v = 1e-4 * noise(rng, frames, len(A)), model.sigma * noise(rng, frames, len(at))
    truth = dt.simulate_model(network, u)
    x, u, injected = truth.currents, truth.voltages, network.incidence().T[at]
    for k in range(1, frames):
        x[k] = A @ x[k - 1] + B @ u[k - 1] + w[k]
        u[k, at] = np.dot(model.F, u[k - 1, at]) + np.dot(model.G, injected @ x[k - 1]) + model.offset + v[k]
    return truth


RING = dt.Network([dt.Line(1, 2, 0.3, 0.4), dt.Line(2, 3, 0.2, 0.5), dt.Line(3, 1, 0.6, 0.4)], 13.2)


def test_with_every_voltage_modelled_it_is_filterpys_kalman_filter():
    F = np.array([[0.5, 0.1j, 0], [0, 0.6, 0], [0.1, 0, 0.4]])
    model = dt.VoltageModel([3, 1, 2], F, -0.002j, 1 - F.sum(axis=1), 2e-4)
    sensors = dt.Sensors(RING.line_names, RING.buses)
    recording = dt.measure(modelled_truth(RING, model, 40), sensors)
    result = dt.estimate(RING, recording, "recursive", voltage_model=model)
    (A, B), order = dt.discretize(RING, 100), [1, 2, 0]
    kalman = KalmanFilter(dim_x=12, dim_z=12, dim_u=12)
    kalman.F = real(np.block([[A, B], [model.G * RING.incidence().T, F[np.ix_(order, order)]]]))
    kalman.B, kalman.H, kalman.R = np.eye(12), np.eye(12), 5e-4**2 * np.eye(12)
    kalman.x, kalman.P = parts(recording.readings[0]), kalman.R.copy()
    kalman.Q = np.diag(np.tile([1e-8] * 3 + [4e-8] * 3, 2))
    for k in range(1, 40):
        kalman.predict(parts(np.r_[np.zeros(3), model.offset[order]]))
        kalman.update(parts(recording.readings[k]))
        close(result.currents[k], phasors(kalman.x)[:3])
        close(result.distance[k], kalman.mahalanobis, 1e-5)
    close(result.voltages[-1], phasors(kalman.x)[3:])  # a state, so it does not come a frame late
    close(result.voltage_sigma[-1], sigmas_of(kalman.P)[3:])


@pytest.mark.parametrize("voltages", [[], [1], [2, 3]])
def test_a_voltage_model_is_honest_and_stands_in_for_a_sensor(voltages):
    model = dt.VoltageModel([1], F=0.5, G=-0.002, offset=0.5, sigma=1e-4)
    truth = modelled_truth(RING, model, 3000)
    recording = dt.measure(truth, dt.Sensors(RING.line_names, voltages))
    result = dt.estimate(RING, recording, "recursive", voltage_model=model)
    assert_honest(result.voltages[30:], truth.voltages[30:], result.voltage_sigma[30:])
    assert_honest(result.currents[30:], truth.currents[30:], result.current_sigma[30:])
    assert_rate(result.alarms(0.05)[30:], 0.05)
    assert result.voltage_sigma[-2].max() < 1.5e-4
    assert np.isfinite(result.voltages[-1]).tolist() == [True, False, False]


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("method", ["recursive", "tse", "forecast"])
def test_errors_stay_within_the_claimed_sigmas_whatever_is_lost(method, seed):
    rng = np.random.default_rng(seed)
    network = random_network(rng)
    sensors = random_sensors(rng, network, read=0.7)
    repair = dt.observability(network, sensors, method=method).add_voltages
    sensors = dt.Sensors(sensors.currents, sensors.voltages + repair, sensors.current_sigma)
    truth, recording = drawn(network, sensors, 15, seed, wander=1e-4 * (method == "recursive"))
    with gaps_allowed():
        result = dt.estimate(network, with_gaps(recording, 0.3, seed), method)
    assert np.isfinite(result.voltages).any()
    assert not (np.abs(result.voltages - truth.voltages) > 6 * result.voltage_sigma).any()
    assert not (np.abs(result.currents - truth.currents) > 6 * result.current_sigma + 6e-4).any()
