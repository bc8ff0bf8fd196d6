"""Each question of the bank, solved again from its printed text by the package or by scipy.

A function gets the text, the numbers in it that have a point or two digits, and the choices. It returns the
answer, or a list of words that only the right choice has, or a tuple of the numbers in that choice.
"""

import re
from functools import cache

import numpy as np
from scipy import linalg, optimize, spatial, special, stats

import dsie_teach as dt

DIRECT = 1e-9  # hertz


def numbers(text):
    return [float(word) for word in re.findall(r"(?:(?<![\d)] )(?<!\d)-)?(?:\d+\.\d+|\d\d+)", text)]


def ints(pattern, text):
    return [int(group) for group in re.search(pattern, text).groups()]


def grid(pairs, r=1.0, x=0.0, hz=60, **more):
    """A network on a base of one ohm, so that per unit is volts and amperes."""
    lines = [dt.Line(a, b, r, x or 1e-12, **more) for a, b in pairs]
    return dt.Network(lines, base_kv=1, base_mva=1, frequency_hz=hz)


def row(buses):
    return grid([(k, k + 1) for k in range(1, buses)], x=1)


def ring(buses):
    return grid([(k, k % buses + 1) for k in range(1, buses + 1)], x=1)


def coil(ohms, millihenries, hz=DIRECT):
    return grid([(1, 2)], ohms, 2 * np.pi * hz * millihenries / 1000, hz)


def step_rule(network, ms, method="zoh"):
    A, B = dt.discretize(network, 1000 / ms, method)
    return A[0, 0], B[0, 0]


def fit(H, variances):
    return dt.regress(H, np.diag(variances) if np.ndim(variances) == 1 else variances)


def estimate(H, variances, z):
    return (fit(H, variances).gain @ z).real


def distance(H, variances, z):
    return np.linalg.norm(fit(H, variances).parity @ z)


def steady(network, voltages):
    """Noise-free readings of every line and bus, with a row for each row of `voltages`."""
    sensors = dt.Sensors(network.line_names, network.buses)
    z = np.array(voltages) @ dt.static_matrix(network, sensors).T
    lines = len(network.lines)
    return dt.Recording(np.arange(len(z)) / 100, z[:, :lines], z[:, lines:], sensors)


def sequences(phases):
    """The magnitudes of the zero, positive and negative sequence."""
    return abs(np.fft.ifft(phases))


def current_after_switching(text, n, choices):
    R, L, start, drop, t = n
    a, b = step_rule(coil(R, L), t)
    return (a * start + b * drop).real


def drop_in_per_unit(text, n, choices):
    kv, R, X, amperes, _ = n
    network = dt.Network([dt.Line(1, 2, R, X)], base_kv=kv)
    return 100 * abs(network.impedance[0]) * amperes / network.base_amperes


def longest_transient(text, n, choices):
    return max(
        choices, key=lambda choice: dt.continuous_model(grid([(1, 2)], *numbers(choice)))[0][0, 0].real
    )


def phasor_off_frequency(text, n, choices):
    hz, axes = n
    t = np.array([0, 0.01])
    phases = np.cos(2 * np.pi * (hz * t - np.arange(3)[:, None] / 3))
    dq = np.fft.ifft(phases, axis=0)[1] * np.exp(-2j * np.pi * axes * t)
    rate = 100 * np.angle(dq[1] / dq[0], deg=True)
    return ["turns anticlockwise" if rate > 0 else "turns clockwise", f" {abs(rate):.0f}°"]


def load_from_line_currents(text, n, choices):
    network = grid([(1, 2), (2, 3), (4, 2)])
    return n[3] - (network.incidence().T @ n[:3])[network.bus_index(2)]


def _droop(ratings, droop, load):
    """The powers, and the fall of the frequency in per unit, from the droop law of each inverter."""
    laws = np.column_stack([np.diag(droop / np.array(ratings)), -np.ones(len(ratings))])
    return linalg.solve([*laws, [1] * len(ratings) + [0]], [0] * len(ratings) + [load])


def fall_in_frequency(text, n, choices):
    *ratings, hz, droop, load = n
    return 1000 * hz * _droop(ratings, droop / 100, load)[-1]


def sharing_a_load(text, n, choices):
    return [f"{_droop(n[:2], 0.005, n[2])[0]:.2f}", "exactly" if "**on**" in text else "less than"]


def which_currents_change(text, n, choices):
    before, after = steady(row(3), [n[:3], n[3:]]).currents
    first, second = abs(after - before) > 1e-9
    return [[["Neither", "line 2-3"], ["line 1-2", "Both"]][int(first)][int(second)]]


def longest_euler_step(text, n, choices):
    network = coil(n[0], n[1], n[2] / (2 * np.pi))
    return optimize.brentq(lambda ms: abs(step_rule(network, ms, "euler")[0]) - 1, 0.01, 10)


def drop_from_two_currents(text, n, choices):
    R, L, T, old, new = n
    a, b = step_rule(coil(R, L), T)
    return estimate([[1, 0], [a, b]], [1, 1], [old, new])[1]


def stable_step_rule(text, n, choices):
    (stable,) = (c for c in choices if abs(complex(c[5:-1].replace(" ", "")) ** 500) < 1e-3)
    return stable


def one_frame_late(text, n, choices):
    first, last = map(int, n)
    network = row(2)
    result = dt.estimate(network, steady(network, [[1, 0.9]] * (last - first + 1)), method="dsie")
    known = first + np.flatnonzero(np.isfinite(result.voltages[:, 1]))
    return [f"{known[0]} to {known[-1]}"]


def two_meters(text, n, choices):
    z1, sigma1, z2, sigma2 = n
    return estimate([[1], [1]], [sigma1**2, sigma2**2], [z1, z2])[0]


def error_of_a_drop(text, n, choices):
    P11, P22, P12 = n
    return fit(np.eye(2), [[P11, P12], [P12, P22]]).sigma(np.array([[1, -1]]))[0]


def noise_of_two_frames(text, n, choices):
    a, b, sigma, process = n
    H = [[1, 0, 0], [0, 0, 1], [-a, -b, 1]]  # the model is a reading of zero
    return 1000 * fit(H, [sigma**2, sigma**2, process**2]).covariance[1, 1].real ** 0.5


def how_many_voltage_sensors(text, n, choices):
    _, sigma, target = n
    count = next(k for k in range(1, 99) if fit(np.ones((k, 1)), [sigma**2] * k).covariance.real <= target**2)
    return f"{count}, at any buses"


def wrong_sigmas(text, n, choices):
    H, variances = [[1, 0], [0, 1], [1, -1]], np.array([4, 3, 1])
    right, wrong = fit(H, variances), fit(H, variances * n[0] ** (-2 if "too small" in text else 2))
    ratio = (wrong.covariance[0, 0] / right.covariance[0, 0]).real ** 0.5
    assert np.allclose(right.gain, wrong.gain)
    return ["the same", f" {ratio:.1f} times too large" if ratio > 1 else f" {1 / ratio:.1f} times too small"]


def one_kalman_step(text, n, choices):
    old, P, Q, z, R = n
    return estimate([[1, 0], [-1, 1], [0, 1]], [P, Q, R], [old, 0, z])[1]


def bus_without_a_meter(text, n, choices):
    v1, v2, P11, P22, P12, z, R = n
    covariance = linalg.block_diag([[P11, P12], [P12, P22]], R)
    return estimate([[1, 0], [0, 1], [1, 0]], covariance, [v1, v2, z])[1] - v2


def what_innovations_say(text, n, choices):
    predicted, R, rms = n
    low, high = stats.chi2.interval(0.99, 1000)
    cost = 1000 * rms**2 / (predicted + R)
    return ["too small" if cost > high else "too large" if cost < low else "about right"]


def reading_used_twice(text, n, choices):
    update = fit([[1], [1]], [n[0] ** 2] * 2)
    return [f"claims {update.covariance[0, 0].real ** 0.5:.2f}", f"is {abs(update.gain.sum()) * n[0]:.2f}"]


def rank_of_a_feeder(text, n, choices):
    network = row(int(n[0]))
    unread = re.search(r"except (\S+) and (\S+)\.", text).groups()
    sensors = dt.Sensors(
        [c for c in network.line_names if c not in unread], ints(r"(1), (2) and (\d+) have", text)
    )
    O, _ = dt.batch_regression(dt.state_space(network, sensors, 100))
    return int(np.linalg.matrix_rank(O))


def worst_direction(text, n, choices):
    return linalg.eigvalsh(fit([[1, -1], [0.5, 0.5]], np.square(n)).covariance)[-1] ** 0.5


def enough_sensors(text, n, choices):
    sensors = dt.Sensors(re.findall(r"\d-\d", text), ints(r"buses (\d) and (\d)", text))
    wls, dsie = (int(dt.observability(ring(8), sensors, method=m).observable) for m in ("wls", "dsie"))
    return [[["Neither", "not static"], ["not Algorithm", "Both"]][wls][dsie]]


def critical_sensor(text, n, choices):
    network = row(9)
    report = dt.observability(network, dt.Sensors(network.line_names, ints(r"buses (\d) and (\d)", text)))
    labels = {choice: ("I:" if "line" in choice else "V:") + choice.split()[-1] for choice in choices}
    (critical,) = (choice for choice in choices if labels[choice] in report.critical_sensors)
    return critical


def private_bus_follows(text, n, choices):
    return estimate([[1, 0], [1, -1], [0, 1]], n[1::2], n[::2])[0]


def adding_summaries(text, n, choices):
    own, variance, b, eta_b, c, eta_c = n
    return estimate([[1]] * 3, [variance, 1 / b, 1 / c], [own, eta_b / b, eta_c / c])[0]


def fusing_again(text, n, choices):
    claimed, weights = n[0], np.eye(2)
    for _ in range(*ints(r"after (\d) rounds", text)):
        fusion = fit([[1], [1]], [claimed] * 2)
        claimed, weights = fusion.covariance[0, 0].real, np.vstack([fusion.gain.real @ weights] * 2)
    return claimed, n[0] * weights[0] @ weights[0]


@cache
def _chain_of_areas(areas):
    """The results of both kinds of fusion, for voltage sensors with the variance 1."""
    network = row(2 * areas + 1)
    parts = {str(k): network.line_names[2 * k - 2 : 2 * k] for k in range(1, areas + 1)}
    sensors = dt.Sensors(network.line_names, range(2, 2 * areas + 1, 2), 1e-5, 1)
    recording = dt.Recording([0, 0.01], np.zeros((2, 2 * areas)), np.ones((2, areas)), sensors)
    return [dt.estimate_distributed(network, recording, parts, fusion=how) for how in ("paper", "exact")]


def how_far_a_reading_travels(text, n, choices):
    areas, area = ints(r"are (\d) areas.*number (\d)", text)
    return tuple(n[0] * np.ravel(found[str(area)].voltage_sigma)[0] ** 2 for found in _chain_of_areas(areas))


def _first_step(residuals, start):
    """Least squares on the tangent of these residuals, whose slope is found numerically."""
    slope = (residuals(start + 1e-5) - residuals(start - 1e-5)) / 2e-5
    return estimate(slope[:, None], np.ones(len(slope)), -residuals(start))[0]


def one_newton_step(text, n, choices):
    R, _, z, _, guess = n
    return _first_step(lambda x: np.array([x * (1 - x) / R - z]), guess)


def gauss_newton_weights(text, n, choices):
    X, Q, Q_sigma, V, V_sigma = n

    def residuals(v):
        return np.array([((v * np.conj((v - 1) / (1j * X))).imag - Q) / Q_sigma, (v - V) / V_sigma])

    return _first_step(residuals, 1.0)


def does_newton_settle(text, n, choices):
    R, z, guess = n
    found = optimize.root_scalar(lambda x: x * (1 - x) / R - z, x0=guess, fprime=lambda x: (1 - 2 * x) / R)
    return ["never" if not found.converged else "above" if found.root > 0.5 else "below"]


def stale_meter(text, n, choices):
    R, *loads = n
    known = [dt.Reading("magnitude", 1, 1, 0.01), dt.Reading("q", 2, 0, 0.01)]
    fits = (dt.estimate_static(grid([(1, 2)], R), [*known, dt.Reading("p", 2, -p, 0.01)]) for p in loads)
    old, new = (result.voltages[1] for result in fits)
    return abs(old - new) / R, abs(old - new)


def false_current(text, n, choices):
    R, bias1, bias2 = n
    return dt.attack_vector(grid([(1, 2)], R), dt.Sensors(["1-2"], [1, 2]), {"1": bias1, "2": bias2})[0].real


def crude_attack(text, n, choices):
    (sensors, held), (sigma, added) = ints(r"by (\d) sensors.* to (\d) of", text), n
    return distance(np.ones((sensors, 1)), [sigma**2] * sensors, 230 + added * (np.arange(sensors) < held))


def sensors_to_hold(text, n, choices):
    a, b, first, last = ints(r"buses (\d) and (\d).*buses (\d) to (\d)", text)
    network, bias = ring(9), {str(bus): 1 for bus in range(first, last + 1)}
    attack = dt.attack_vector(network, dt.Sensors(network.line_names, [a, b]), bias)
    names = [*network.line_names, f"bus {a}", f"bus {b}"]
    return [name for name, change in zip(names, attack, strict=True) if abs(change) > 1e-9]


def buses_left_exposed(text, n, choices):
    a, b, safe = ints(r"line (\d)-(\d).*bus (\d)", text)
    network = row(9)
    sensors = dt.Sensors([name for name in network.line_names if name != f"{a}-{b}"], [safe])
    exposed = 1 + np.flatnonzero(abs(linalg.null_space(dt.static_matrix(network, sensors))).sum(1) > 1e-9)
    return f"The buses {exposed[0]} to {exposed[-1]}"


def correlated_errors(text, n, choices):
    s1, s2, rho, *errors = n
    return spatial.distance.mahalanobis(
        errors, [0, 0], linalg.inv([[s1**2, rho * s1 * s2], [rho * s1 * s2, s2**2]])
    )


def parity_check(text, n, choices):
    R, v1, v2, v_sigma, current, i_sigma = n
    H = dt.static_matrix(grid([(1, 2)], R), dt.Sensors(["1-2"], [1, 2]))
    return distance(H, [i_sigma**2, v_sigma**2, v_sigma**2], [current, v1, v2])


def cumulative_sum(text, n, choices):
    walk = np.cumsum([0, *(np.array(n[1:]) - n[0])])  # Page's form: the height above the lowest point so far
    return walk[-1] - walk.min()


def alarm_or_not(text, n, choices):
    buses, voltages = ints(r"has (\d) buses.* and (\d) buses", text)
    for limit, dof in re.findall(r"([\d.]+) \((\d+)\)", text):
        assert float(limit) == round(stats.chi2.isf(0.01, int(dof)), 1)
    network = row(buses)
    model = dt.state_space(network, dt.Sensors(network.line_names, network.buses[:voltages]), 100)
    dof = dt.regress(*dt.batch_regression(model)).dof
    return [f"are {dof} degrees", "an alarm" if stats.chi2.sf(n[0] ** 2, dof) < 0.01 else "no alarm"]


def when_a_step_shows(text, n, choices):
    start, end, bias = int(n[0]), int(n[1]), n[2]
    network, voltages = row(3), np.tile([1, 0.99, 0.98], (80, 1))
    voltages[start : end + 1, slice(None) if "all the buses" in text else 1] += bias
    alarms = np.flatnonzero(dt.estimate(network, steady(network, voltages), method="dsie").alarms())
    return [f"frames {' and '.join(map(str, alarms))} only" if len(alarms) else "no frame"]


def _normalised(H, sigmas, residuals):
    """The root of what the cost falls by without the last reading, whose residual is given."""
    H, variances = np.array(H, float), np.square(sigmas)
    z = np.eye(len(H))[-1]
    z *= residuals / (z - H @ estimate(H, variances, z))[-1]
    return distance(H, variances, z)  # the other readings agree, so their cost alone is zero


def normalised_residual(text, n, choices):
    h, sigma, residual = n
    return _normalised([[1], [1], [h]], [sigma] * 3, residual)


def one_huber_round(text, n, choices):
    *z, sigma, limit, guess = n
    s = (np.array(z) - guess) / sigma + 1e-7
    pulls = (special.huber(limit, s + 1e-8) - special.huber(limit, s - 1e-8)) / 2e-8
    return estimate([[1]] * 4, s / pulls, z)[0]


def likeliest_culprit(text, n, choices):
    def score(choice):  # a second sensor on the same unknown gives this one its leverage
        residual, sigma, leverage = numbers(choice)
        return _normalised([[1], [1]], [sigma * (leverage / (1 - leverage)) ** 0.5, sigma], residual)

    return max(choices, key=score)


def faulty_majority(text, n, choices):
    sensors, faulty = ints(r"by (\d) equal.*these, (\d)", text)
    z = n[0] * (np.arange(sensors) < faulty)
    return estimate([[1]] * sensors, [1] * sensors, z)[0], min(z, key=lambda v: abs(z - v).sum())


def resistance_despite_a_ratio_error(text, n, choices):
    return estimate([[n[0], 1], [n[2], 1]], [1, 1], n[1::2])[0]


def charging_in_sigmas(text, n, choices):
    B, kv, sigma = n
    network = dt.Network([dt.Line(1, 2, 1, 1, b_us=B)], base_kv=kv)
    H = dt.static_matrix(network, dt.Sensors(["1-2"], at_terminals=True))
    return abs(H[0].sum()) * network.base_amperes / sigma


def wiring_from_sequences(text, n, choices):
    volts, _, positive, others = n
    a, b, c = healthy = volts * np.exp(-2j * np.pi * np.arange(3) / 3)

    def misfit(choice):
        phases = [a, c, b] if "exchanged" in choice else [a, a, a]
        if choice.startswith("Phase"):
            phases = healthy.copy()
            phases["abc".index(choice[6])] *= 0 if "zero" in choice else -1
        return abs(sequences(phases) - [others, positive, others]).max()

    (cause,) = (choice for choice in choices if misfit(choice) < 0.01)
    return cause


def rows_out_of_step(text, n, choices):
    nominal, hz, rate = n
    network = row(2)
    late = dt.gps_loss(steady(network, [[1, 1]] * 101), "V:2", 360 * (hz - nominal) / rate, start_s=0)
    error = abs(
        late.voltages[100, 1] ** ints(r"taken (\d) frames", text)[0] - 1
    )  # a second is one frame's turn
    (choice,) = (c for c in choices if "angle" in c and np.isclose(numbers(c)[0], error, rtol=0.05))
    return choice


def phasor_from_four_samples(text, n, choices):
    return 2**0.5 * abs(np.fft.fft(n[3:])[1]) / 4


def centred_drop(text, n, choices):
    R, L, T, *currents = n
    A, B = dt.continuous_model(coil(R, L))
    return ((np.gradient(currents, T / 1000)[1] - A[0, 0] * currents[1]) / B[0, 0]).real


def frames_that_see_a_step(text, n, choices):
    hz, spacing, switch = n
    cycle = np.ones(int(1000 / hz)) * hz / 1000
    seen = np.convolve(np.arange(1000) >= switch, np.convolve(cycle, cycle), "same")[: 900 : int(spacing)]
    between = spacing * np.flatnonzero((seen > 1e-9) & (seen < 1 - 1e-9))
    return [f"{between[0]:.0f} to {between[-1]:.0f}"]


def where_the_slope_matters(text, n, choices):
    def error(choice):  # of Ohm's law, where the current passes through zero
        L, slope, sigma = numbers(choice)
        return 1000 * slope / dt.continuous_model(coil(1, L))[1][0, 0] / sigma

    return max(choices, key=error)


def slope_after_a_reading(text, n, choices):
    level, slope, P_level, P_slope, y, R = n
    return estimate([[1, 0], [0, 1], [1, 1]], [P_level, P_slope, R], [level, slope, y])[1]


def one_step_back(text, n, choices):
    first, P, Q, y, R = n
    return estimate([[1, 0], [-1, 1], [0, 1]], [P, Q, R], [first, 0, y])[0]


def likeliest_filter(text, n, choices):
    return max(choices, key=lambda choice: stats.norm.logpdf(n, scale=numbers(choice)[0] ** 0.5).sum())


def is_it_a_switch(text, n, choices):
    *changes, one, four = n
    assert [one, four] == stats.chi2.isf(0.001, [1, 4]).round(1).tolist()
    costs = [distance([[1], [1]], [1, 1], [0, change]) ** 2 for change in changes]
    return [[["Neither", "the joint"], ["a single", "Both"]][int(max(costs) > one)][int(sum(costs) > four)]]


def place_of_a_fault(text, n, choices):
    R, i_a, i_b, u_a, u_b = n

    def misfit(p):  # with the fault as a bus between two lines
        network = dt.Network([dt.Line("a", "f", p * R, 1e-12), dt.Line("b", "f", (1 - p) * R, 1e-12)], 1, 1)
        H = dt.static_matrix(network, dt.Sensors(["a-f", "b-f"], ["a"]))
        return estimate(H, [1, 1, 1], [i_a, i_b, u_a])[network.bus_index("b")] - u_b

    return 100 * optimize.brentq(misfit, 0.01, 0.99)


def cost_of_a_hypothesis(text, n, choices):
    return distance([[1, 1], [1, 0], [1, 0]], [n[3] ** 2] * 3, n[:3]) ** 2


def open_line_or_dead_sensor(text, n, choices):
    a, b, after = n
    z = [a, b, 0, after]  # the unknowns are the two currents before, and for a smaller load a third
    models = {
        "has opened": [[1, 0], [0, 1], [0, 0], [1, 1]],
        "has died": [[1, 0], [0, 1], [0, 0], [0, 1]],
        "smaller": [[1, 0, 0], [0, 1, 0], [0, 0, a], [0, 0, b]],
    }
    (cause,) = (name for name, H in models.items() if distance(H, [1] * 4, z) < 4)
    return [cause]


def rivals_to_report(text, n, choices):
    *costs, ratio = n
    likelihoods = stats.norm.pdf(np.sqrt(costs))
    return ", ".join(np.array(list("VWXYZ"))[likelihoods >= likelihoods.max() / ratio])
