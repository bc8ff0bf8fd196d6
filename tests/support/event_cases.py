"""Simulated recordings in which one known thing happens, at a random place and time, among load steps."""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
from alarm_cases import power_flow

import dsie_teach as dt

REAL = {
    "line trip": "line open",
    "line fault": "short circuit",
    "line fault, one end read": "short circuit",
    "bus fault": "short circuit",
    "generator trip": "grid event",
}
WRONG = {
    **dict.fromkeys(["dead", "stuck", "reversed", "ratio", "outliers", "swap", "clock"], "sensor"),
    "impedance": "impedance",
    "tap": "impedance",
    "stealth": "false data",
    "stealth, one sensor missed": "false data",
    "crude attack": "false data",
}
KINDS = {"nothing": None} | REAL | WRONG


def pick(rng, items):
    return items[rng.integers(len(items))]


def both_ends(network, sensors):
    far = [f"{line.name}@{line.to_bus}" for line in network.lines]
    return replace(sensors, currents=(*sensors.currents, *far))


def potsdam(case, rng, start_s):
    """The simulated circuit, with ideal or P-class PMUs. The loads wander, and six of them step."""
    scenario = dt.potsdam.scenario()
    network, where, position = scenario.network, None, None
    steps = []
    for time_s in rng.uniform(0.75, 1.75, 6):
        load = pick(rng, scenario.loads)
        p_kw = rng.uniform(-min(load.p_kw / 3, 500), 300 if load.p_kw < 1000 else 500)
        steps.append(dt.LoadStep(time_s, load.bus, p_kw, 0.6 * p_kw))
    clear_s = pick(rng, [None, start_s + rng.uniform(0.12, 0.3)])
    if case == "line trip":
        steps.append(dt.LineTrip(start_s, where := pick(rng, network.line_names)))
    elif case.startswith("line fault"):
        where, position = pick(rng, network.line_names), rng.uniform(0.05, 0.95)
        r_ohm = 10 ** rng.uniform(0, 2 if "one end" in case else 3)
        steps.append(dt.ShortCircuit(start_s, where, r_ohm, position, clear_s))
    elif case == "bus fault":
        r_ohm = 10 ** rng.uniform(-0.5, 0.7)
        steps.append(dt.ShortCircuit(start_s, where := pick(rng, network.buses), r_ohm, clear_s=clear_s))
    elif case == "generator trip":
        steps.append(dt.GeneratorTrip(start_s, where := pick(rng, scenario.generators).bus))
    scenario = replace(scenario, events=steps, load_wander=0.01, seed=int(rng.integers(2**31)))
    truth = pick(rng, [dt.simulate, dt.simulate_pmu])(scenario)
    sensors = replace(dt.potsdam.sensors(), at_terminals=bool(rng.integers(2)))
    sensors = both_ends(network, sensors) if case == "line fault" else sensors
    quiet = replace(scenario, events=[], load_wander=0, start_s=0, end_s=0.6)
    healthy = lambda: (dt.simulate_pmu if isinstance(truth, dt.PmuTruth) else dt.simulate)(quiet)  # noqa: E731
    return truth, healthy, sensors, dt.bus_limits(scenario), where, position


@cache
def _case14():
    network, _, u = power_flow("case14")
    sensors = both_ends(network, dt.Sensors(network.line_names, at_terminals=True))
    entering = (dt.static_matrix(network, sensors) @ u).reshape(2, -1).T
    drawn = np.zeros(len(u), dtype=complex)
    np.add.at(drawn, network.ends, -entering)
    return network, u, drawn


def _steady_state(admittances, tripped, fault):
    """IEEE 14 by nodal analysis. Loads are admittances, and each machine is a voltage behind 0.2 per unit."""
    network, u, drawn = _case14()
    m, machines = len(u), np.isin(network.buses, ["0", "1", "2", "5", "7"])
    Y, source = np.zeros((m + 1, m + 1), dtype=complex), np.append(machines * (u / 0.2j - drawn), 0)
    Y[range(m), range(m)] = machines / 0.2j + admittances
    line, position, conductance = fault
    Y[m, m], pieces = conductance or 1, []
    for k, ((a, b), z, n, y) in enumerate(
        zip(network.ends, network.impedance, network.ratio, network.shunts, strict=True)
    ):
        cuts = [(a, m, position), (m, b, 1 - position)] if k == line else [(a, b, 1)]
        for first, second, share in cuts if k != tripped else ():
            Y[np.ix_([first, second], [first, second])] += np.outer([1, -np.conj(n)], [1, -n]) / (share * z)
        Y[[a, b], [a, b]] += y * (k != tripped)
        pieces.append((cuts[0], cuts[-1], z, n, k != tripped))
    v = np.linalg.solve(Y, source)
    first, last = np.transpose(
        [[on * (v[a] - n * v[b]) / (share * z) for a, b, share in ends] for *ends, z, n, on in pieces]
    )
    closed = np.array([piece[-1] for piece in pieces])
    return first, v[:m], first - last, ~closed[:, None] * network.shunts * v[network.ends]


def ieee_14(case, rng, start_s):
    """A steady state for each frame, at 50 a second, since the simulator takes no transformers."""
    network, u, drawn = _case14()
    plain = [k for k, line in enumerate(network.lines) if not line.is_transformer]
    line, position = pick(rng, plain), rng.uniform(0.05, 0.95)
    conductance, loads = (
        10 ** rng.uniform(-1.5, 0.5),
        np.where(np.isin(network.buses, ["0", "1", "2", "5", "7"]), 0, drawn / u),
    )

    def run(t, steps):
        rows = []
        for now in t:
            after, scale = now > start_s, 1 + sum(size * (now > when) for when, size in steps)
            fault = (line, position, conductance) if after and case.startswith("line fault") else (None, 0, 0)
            rows.append(_steady_state(loads * scale, line if after and case == "line trip" else None, fault))
        x, v, leaks, lost = map(np.array, zip(*rows, strict=True))
        return dt.Truth(network, t, x, v, t, (), v[:, :0], v, 0 * v, fault_currents=leaks, lost_charging=lost)

    steps = [
        (when, rng.uniform(-0.3, 0.3) * (np.arange(14) == rng.integers(14)))
        for when in rng.uniform(0.75, 1.75, 6)
    ]
    sensors = dt.Sensors(network.line_names, network.buses, at_terminals=True)
    sensors = both_ends(network, sensors) if case == "line fault" else sensors
    power = 1e3 * network.base_mva * u * drawn.conj()
    ratings = {
        bus: max(abs(S) / 1e3, 40)
        for bus, S in zip(network.buses, power, strict=True)
        if bus in "01257" and len(bus) == 1
    }
    limits = dt.bus_limits(
        loads_kw={bus: S * (bus not in ratings) for bus, S in zip(network.buses, power, strict=True)},
        ratings_mva=ratings,
    )
    where = network.line_names[line] if case in REAL else None
    return (
        run(0.75 + np.arange(51) / 50, steps),
        lambda: run(np.arange(30) / 50, []),
        sensors,
        limits,
        where,
        position,
    )


def _spoilt(case, rng, network, recording, start_s):
    """The network and the recording with a wrong table, sensor or a lie, and the names that are right."""
    sensors, z, later = recording.sensors, recording.readings, recording.t >= start_s
    label, bus = pick(rng, sensors.labels), pick(rng, sensors.voltages)
    if case in ("dead", "reversed", "ratio"):
        ratio = {
            "dead": 0,
            "reversed": -1,
            "ratio": pick(rng, [0.8, 1.2] if label[0] == "I" else [0.97, 1.03]),
        }
        return network, dt.ratio_error(recording, label, ratio[case], start_s=start_s), [label]
    if case == "stuck":
        return network, dt.stuck_sensor(recording, label, start_s=start_s), [label]
    if case == "outliers":
        size = 0.5 if label[0] == "I" else 0.02
        return (
            network,
            dt.add_outliers(recording, label, size, 0.15, int(rng.integers(2**31)), start_s=start_s),
            [label],
        )
    if case == "swap":
        pair = rng.choice(
            [k for k, other in enumerate(sensors.labels) if other[0] == label[0]], 2, replace=False
        )
        z[np.ix_(later, pair)] = z[np.ix_(later, pair[::-1])]
        return network, recording.with_readings(z), [sensors.labels[k] for k in pair]
    if case == "clock":
        own = [f"V:{bus}", *(f"I:{line.name}" for line in network.lines if line.from_bus == bus)]
        return network, dt.gps_loss(recording, own, rng.uniform(2, 10), start_s=start_s), [bus, *own]
    if case in ("impedance", "tap"):
        line = pick(rng, [line for line in network.lines if line.is_transformer == (case == "tap")])
        factor = pick(rng, [0.8, 0.9, 1.1, 1.2])
        change = pick(
            rng,
            [{"x_ohm": factor * line.x_ohm}, {"x_ohm": factor * line.x_ohm, "r_ohm": factor * line.r_ohm}],
        )
        wrong = replace(line, **({"tap": line.tap * factor**0.25} if case == "tap" else change))
        return (
            replace(network, lines=[wrong if one is line else one for one in network.lines]),
            recording,
            [line.name],
        )
    if case == "crude attack":
        columns = rng.choice(np.arange(len(sensors.currents), z.shape[1]), 5, replace=False)
        z[np.ix_(later, columns)] += 0.02 * np.exp(2j * np.pi * rng.random(5))
        return network, recording.with_readings(z), [None]
    while case != "stealth" and sum(bus in (line.from_bus, line.to_bus) for line in network.lines) < 2:
        bus = pick(rng, sensors.voltages)  # on a spur only one reading would be false, like a wrong sensor's
    held = [one for one in sensors.labels if case == "stealth" or one != f"V:{bus}"]
    bias = {bus: rng.uniform(0.02, 0.1) * np.exp(2j * np.pi * rng.random())}
    return network, dt.stealth_attack(network, recording, bias, start_s, held=held), [bus]


def draw(grid, case, seed, gaps=False, calibrated=False):
    """One recording of a case, with its truth. With `gaps`, 3% of the readings and of the frames are lost."""
    rng = np.random.default_rng([seed, *case.encode()])
    start_s = rng.uniform(0.95, 1.4)
    truth, healthy, sensors, limits, where, position = grid(case, rng, start_s)
    gains = dt.class_gains(sensors, 0.2, seed) if calibrated else None
    network, recording, names = truth.network, dt.measure(truth, sensors, seed, gains=gains), [where]
    calibration = calibrated and dt.calibrate(network, dt.measure(healthy(), sensors, seed + 1, gains=gains))
    if case in WRONG:
        network, recording, names = _spoilt(case, rng, network, recording, start_s)
    if gaps:
        lost = (rng.random(recording.readings.shape) < 0.03) | (rng.random((len(recording.t), 1)) < 0.03)
        recording = recording.with_readings(np.where(lost, np.nan, recording.readings))
    recording = calibration.apply(recording) if calibration else recording
    return SimpleNamespace(
        network=network,
        recording=recording,
        limits=limits,
        kind=KINDS[case],
        names=names,
        start_s=start_s,
        position=position,
        truth=truth,
    )


def outcome(drawn, findings):
    """The finding nearest to the event, and its verdict: "named", "among rivals", "wrong" or "missed"."""
    told = [one for one in findings if one.kind != "grid event" or drawn.kind == "grid event"] or findings
    if not told:
        return None, "missed"
    found = min(told, key=lambda one: abs(one.start_s - drawn.start_s))
    right = [one.kind == drawn.kind and one.where in drawn.names for one in (found, *found.rivals)]
    return found, "named" if right[0] else "among rivals" if any(right) else "wrong"
