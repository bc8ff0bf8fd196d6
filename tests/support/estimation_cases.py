"""Random cases, the paper's equations as printed, and statistical checks, for tests/estimation/."""

import warnings
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
from scipy import stats
from scipy.linalg import block_diag
from scipy.signal import cont2discrete

import dsie_teach as dt

FIELDS = ("currents", "voltages", "current_sigma", "voltage_sigma", "distance")


def random_network(rng, buses=None, shortest_ft=125, longest_ft=20 * 5280):
    """A tree with rings and parallel, named lines, which point either way and differ in length and R/X."""
    buses = buses or int(rng.integers(2, 9))
    pairs = [(int(rng.integers(bus)), bus) for bus in range(1, buses)]
    pairs += [tuple(rng.choice(buses, 2, replace=False).tolist()) for _ in range(rng.integers(4))]
    lines = []
    for i, pair in enumerate(pairs):
        miles = np.exp(rng.uniform(np.log(shortest_ft), np.log(longest_ft))) / 5280
        name = f"cable {i}" if sum(set(pair) == set(other) for other in pairs) > 1 else None
        start, end = rng.permutation(pair).tolist()
        lines.append(dt.Line(start, end, miles * rng.uniform(0.05, 0.5), miles * 0.19, name=name))
    return dt.Network(lines, base_kv=13.2, frequency_hz=rng.choice([50, 60]))


def random_sensors(rng, network, read=1.0, least_voltages=1):
    """Sensors of unequal noise on a share of the lines and on some buses. Some are doubled or reversed."""
    lines = [line for line in network.lines if rng.random() < read]
    lines += [line for line in lines if rng.random() < 0.2]
    currents = [
        f"{line.to_bus}-{line.from_bus}" if "-" in line.name and rng.random() < 0.3 else line.name
        for line in (lines[i] for i in rng.permutation(len(lines)))
    ]
    voltages = rng.choice(network.buses, rng.integers(least_voltages, len(network.buses) + 2)).tolist()
    sigmas = (rng.uniform(2e-4, 2e-3, len(names)) for names in (currents, voltages))
    return dt.Sensors(currents, voltages, *sigmas)


def random_areas(rng, network):
    """Any partition: its areas may be in pieces, meet three at a bus, or form rings."""
    areas = {}
    for line in network.line_names:
        areas.setdefault("abcd"[rng.integers(4)], []).append(line)
    return areas


def noise(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def drawn(network, sensors, frames, seed=0, rate_hz=100, wander=1e-4):
    """A truth from (9) whose voltages are the random walk (37), and a recording of it."""
    steps = wander * noise(np.random.default_rng([seed, 37]), frames, len(network.buses))
    truth = dt.simulate_model(network, 1 + np.cumsum(steps, axis=0), rate_hz, seed=seed)
    return truth, dt.measure(truth, sensors, seed)


def drawn_static(network, sensors, frames, seed=0):
    """As `drawn`, but with the currents of Ohm's law, which is what the static methods assume."""
    u = 1 + np.cumsum(1e-4 * noise(np.random.default_rng([seed, 37]), frames, len(network.buses)), axis=0)
    truth = dt.simulate_model(network, u)
    truth.currents[:] = u @ network.incidence().T / network.impedance
    return truth, dt.measure(truth, sensors, seed)


def with_gaps(recording, share, seed=0):
    z = recording.readings
    z[np.random.default_rng([seed, 1]).random(z.shape) < share] = np.nan
    return recording.with_readings(z)


def random_case(seed, frames=6, lost=0.0):
    rng = np.random.default_rng(seed)
    network = random_network(rng)
    recording = drawn(network, random_sensors(rng, network), frames, seed, rng.choice([30, 100, 2500]))[1]
    return network, with_gaps(recording, lost, seed)


@contextmanager
def gaps_allowed():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dt.MissingDataWarning)
        yield


def close(ours, reference, atol=1e-8, rtol=0.0):
    np.testing.assert_allclose(ours, reference, atol=atol, rtol=rtol)


def same_estimates(ours, reference, atol=1e-8):
    for field in FIELDS:
        close(
            getattr(ours, field),
            getattr(reference, field),
            *((1e-4, 1e-6) if field == "distance" else (atol,)),
        )
    assert np.array_equal(ours.dof, reference.dof)


def real(M):
    return np.block([[M.real, -M.imag], [M.imag, M.real]])


def parts(z):
    return np.concatenate([z.real, z.imag], axis=-1)


def phasors(x):
    d, q = np.split(x, 2, axis=-1)
    return d + 1j * q


def real_model(network, sensors, rate_hz, process_sigma=1e-4):
    """Equations (2), (7) to (9) and (12) in d and q parts, with scipy's zero-order hold."""
    R, L = network.impedance.real, network.impedance.imag / network.omega
    continuous = real(np.diag(-R / L - 1j * network.omega)), real(network.incidence() / L[:, None])
    A, B, *_ = cont2discrete((*continuous, continuous[0], continuous[1]), 1 / rate_hz)
    C, D = map(real, dt.measurement_matrices(network, sensors))
    R_x, R_u = (np.diag(np.tile(s**2, 2)) for s in np.split(sensors.sigmas, [len(sensors.currents)]))
    Q = process_sigma**2 * np.eye(len(A))
    O = np.vstack([block_diag(C, D), np.hstack([C @ A, C @ B])])
    return SimpleNamespace(
        A=A, B=B, C=C, D=D, Q=Q, R_x=R_x, R_u=R_u, O=O, R=block_diag(R_x, R_u, C @ Q @ C.T + R_x)
    )


def real_batch(recording, k):
    return np.concatenate(
        [parts(recording.currents[k - 1]), parts(recording.voltages[k - 1]), parts(recording.currents[k])]
    )


def printed_wls(O, R, z):
    """Equations (17), (18), (27), (29) and (33); with S for O, they are (20), (21), (30), (31) and (33)."""
    W = np.linalg.inv(R)
    P = np.linalg.inv(O.T @ W @ O)
    theta = P @ O.T @ W @ z
    theta += P @ O.T @ W @ (z - O @ theta)  # adds nothing on paper, and wins back the digits that inv loses
    y, S = z - O @ theta, O @ P @ O.T + R
    return theta, P, np.sqrt(y @ np.linalg.solve(S, y))


def printed_update(model, theta, P, z_x):
    """Equations (13) to (16)."""
    AB, C = np.hstack([model.A, model.B]), model.C
    x, P_x = AB @ theta, AB @ P @ AB.T + model.Q
    K = P_x @ C.T @ np.linalg.inv(C @ P_x @ C.T + model.R_x)
    return x + K @ (z_x - C @ x), (np.eye(len(x)) - K @ C) @ P_x


def sigmas_of(P):
    return np.sqrt(np.diag(P)[: len(P) // 2])


def assert_honest(estimates, true, sigma, correlation=3):
    """Each channel's normalised squared error lies in the 99.99% chi-square interval around 1.

    Neighbouring frames are correlated, so `correlation` frames count as one.
    """
    squares = np.abs((estimates - true) / np.where(np.isnan(sigma), 1, sigma)) ** 2 / 2
    assert np.array_equal(np.isnan(estimates), np.isnan(sigma))
    dof = 2 * np.sum(~np.isnan(squares), axis=0) / correlation
    low, high = stats.chi2.interval(0.9999, dof)
    mean = np.nanmean(squares, axis=0)
    assert np.all((low / dof < mean) & (mean < high / dof)), mean


def assert_rate(alarms, rate, at_most=False):
    """The count of independent alarms lies in the 99.9% binomial interval."""
    low, high = stats.binom.interval(0.999, alarms.size, rate)
    assert low > 0, "too few trials to tell"
    assert (at_most or low <= alarms.sum()) and alarms.sum() <= high, (low, alarms.sum(), high)
