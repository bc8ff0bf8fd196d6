"""Line trips, short circuits and wandering loads, against solve_ivp, pandapower and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import dsie_teach as dt


def every_end(network):
    ends = [f"{line.name}@{bus}" for line in network.lines for bus in (line.from_bus, line.to_bus)]
    return dt.Sensors([*ends, *network.buses], at_terminals=True)


@pytest.mark.parametrize(
    "event",
    [
        dt.LineTrip(0, "6-7"),
        dt.ShortCircuit(0, "9-10", 30, 0.25),
        dt.ShortCircuit(0, "10-9", 30, 0.75),
        dt.ShortCircuit(0, 3, 20),
    ],
)
def test_the_settled_grid_agrees_with_pandapower_at_every_terminal(scenario, network, event):
    pp = pytest.importorskip("pandapower")
    truth = dt.simulate(replace(scenario, events=[event], start_s=5.9, end_s=6), step_s=4e-3)
    net, where = pp.create_empty_network(f_hz=60, sn_mva=10), getattr(event, "where", "")
    at, fault = {bus: pp.create_bus(net, 13.2) for bus in network.buses}, None
    sections = []
    for line in network.lines:
        a, b, on = at[line.from_bus], at[line.to_bus], line.name != getattr(event, "line", "")
        cuts = [(a, b, 1)]
        if line.name == "9-10" and "-" in where:
            cuts = [(a, fault := pp.create_bus(net, 13.2), 0.25), (fault, b, 0.75)]
        made = [
            pp.create_line_from_parameters(net, *cut, line.r_ohm, line.x_ohm, 0, 1, in_service=on)
            for cut in cuts
        ]
        sections.append((made[0], made[-1], on * 0.5j * line.b_us * 1e-6 * network.base_ohm))
        for bus in (a, b):
            pp.create_shunt(net, bus, q_mvar=-on * line.b_us * 1e-6 / 2 * 13.2**2)
    if where:
        pp.create_shunt(net, at.get(where, fault), p_mw=13.2**2 / event.r_ohm, q_mvar=0)
    for load in scenario.loads:
        pp.create_load(net, at[load.bus], p_mw=load.p_kw / 1e3, q_mvar=load.q_kvar / 1e3)
    v = truth.voltages[-1]
    pp.create_ext_grid(net, at["1"], vm_pu=abs(v[0]), va_degree=np.angle(v[0], deg=True))
    for bus, power in zip(truth.generator_buses[1:], truth.generator_power[-1, 1:], strict=True):
        pp.create_gen(net, at[bus], p_mw=10 * power.real, vm_pu=abs(truth.voltage(bus)[-1]))
    pp.runpp(net, tolerance_mva=1e-9, numba=False, calculate_voltage_angles=True, init="dc")

    theirs = (net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree))).to_numpy()[:13]
    assert_allclose(v, theirs, atol=1e-7)
    flows = net.res_line.fillna(0) / 10
    entering = np.array(
        [
            [
                np.conj(complex(flows.p_from_mw[first], flows.q_from_mvar[first]) / v[a]) + y * v[a],
                np.conj(complex(flows.p_to_mw[last], flows.q_to_mvar[last]) / v[b]) + y * v[b],
            ]
            for (first, last, y), (a, b) in zip(sections, network.ends, strict=True)
        ]
    )
    drawn = [-entering[network.ends == bus].sum() for bus in range(13)]
    assert_allclose(truth.readings(every_end(network))[-1], [*entering.ravel(), *drawn], atol=1e-5)


def test_a_fault_and_the_trip_that_ends_it_agree_with_solve_ivp():
    """One generator without controls feeds an impedance through two lines, in volts and amperes."""
    R, X, B, w, T, p, r_ohm = 0.4, 0.5, 600e-6, 2 * np.pi * 60, 2e-3, 0.3, 8.0
    network = dt.Network([dt.Line(1, 2, R, X, B * 1e6, name) for name in "ab"], base_kv=13.2)
    events = [dt.ShortCircuit(0, "a", r_ohm, p), dt.LineTrip(0.02, "a")]
    scenario = dt.Scenario(
        network,
        [dt.Load(2, 2500, 1000)],
        [dt.Generator(1, 4, 0.3, 8)],
        events,
        dt.Controls(1e-12, 0, secondary=False),
        "constant_impedance",
        start_s=0,
        end_s=0.04,
    )
    truth, V, I = dt.simulate(scenario, 5000), network.base_volts, network.base_amperes
    Y, G, Z = (2.5e6 - 1e6j) / (3 * V**2), 0.3 * abs(2.5e6 + 1e6j) / (3 * V**2), R + 1j * X
    v = V * truth.voltages[0]
    g = I * np.conj(truth.generator_power[0, 0] / truth.voltages[0, 0])
    e = v[0] + (0.3 + 8e-3j * w) * g

    def derivative(_, y, closed):
        near, far, other, g, c, v1, v2 = y
        fault, C = r_ohm * (near - far), (1 + closed) * B / w / 2
        return [
            (v1 - fault - p * Z * near) / (p * X / w) if closed else -near / T,
            (fault - v2 - (1 - p) * Z * far) / ((1 - p) * X / w) if closed else -far / T,
            (v1 - v2 - Z * other) / (X / w),
            (e - v1 - (0.3 + 8e-3j * w) * g) / 8e-3,
            ((Y - G) * v2 - c) / T,
            (g - near - other) / C - 1j * w * v1,
            (far + other - G * v2 - c) / C - 1j * w * v2,
        ]

    y, rows = [*I * truth.currents[0, [0, 0, 1]], g, (Y - G) * v[1], *v], []
    for closed, t in ((True, truth.t[:101]), (False, truth.t[100:])):
        run = solve_ivp(derivative, t[[0, -1]], y, "DOP853", t, args=(closed,), rtol=1e-9, atol=1e-7).y
        y, rows = run[:, -1], [*rows, *run.T[1:]]
    near, far, other, _, _, v1, v2 = np.transpose(rows)
    assert abs(near - far).max() > I
    assert_allclose(truth.currents[1:], np.column_stack([near, other]) / I, atol=1e-6)
    assert_allclose(truth.current("a@2")[1:], -far / I, atol=1e-6)
    assert_allclose(truth.voltages[1:], np.column_stack([v1, v2]) / V, atol=1e-6)


@pytest.mark.parametrize("simulate", [dt.simulate, dt.simulate_pmu])
def test_a_cleared_fault_leaves_the_grid_as_it_was(scenario, network, simulate):
    quiet = replace(scenario, events=[], start_s=0, end_s=4)
    faults = [dt.ShortCircuit(0.2, "5-6", 0.05, 0.3, clear_s=0.3), dt.ShortCircuit(0.5, 3, 0.01, clear_s=0.6)]
    truth, sensors = simulate(replace(quiet, events=faults), 60, step_s=2e-3), every_end(network)
    healthy = abs(simulate(quiet, 60).readings(sensors))
    assert_allclose(abs(truth.readings(sensors))[:10], healthy[:10], atol=1e-8)
    assert abs(truth.fault_currents).max() > 10 and abs(truth.voltage(3)).min() < 0.05
    assert_allclose(abs(truth.readings(sensors))[-1], healthy[-1], atol=1e-4)


def test_each_island_settles_at_the_frequency_of_its_own_droop(scenario):
    controls, events = dt.Controls(secondary=False), [dt.LineTrip(0, "2-13")]
    truth = dt.simulate(replace(scenario, events=events, controls=controls, start_s=2, end_s=2.1))
    turning = np.angle(truth.voltages[-1] / truth.voltages[-2]) * 100 / (2 * np.pi)
    assert turning[-1] == pytest.approx(-60 * 0.005 * 83 / 980, rel=1e-4)  # bus 13 feeds only its own load
    assert_allclose(turning[:-1], -60 * 0.005 * truth.generator_power[-1, 0].real / 0.364, rtol=1e-3)
    assert truth.frequency_hz[-1] == pytest.approx(60 + turning[0]) and abs(truth.current("2-13")[-1]) < 1e-12


@pytest.mark.parametrize("simulate", [dt.simulate, dt.simulate_pmu])
@pytest.mark.parametrize(
    ("events", "dead"),
    [
        ([dt.LineTrip(1, "4-5"), dt.LineTrip(1, "9-7")], "567"),
        ([dt.LineTrip(1, "8-9"), dt.GeneratorTrip(1.1, 8)], "8"),
    ],
)
def test_an_island_without_a_generator_goes_dead(scenario, network, simulate, events, dead):
    truth = simulate(replace(scenario, events=events))
    dark = np.isin(network.buses, list(dead))
    assert abs(truth.voltages[-1, dark]).max() < 1e-9 and abs(truth.voltages[-1, ~dark]).min() > 0.98
    losses = abs(truth.currents[-1]) ** 2 @ network.impedance.real
    assert (truth.generator_power[-1].sum() - truth.load_power[-1].sum()).real == pytest.approx(
        losses, abs=1e-4
    )


def test_loads_wander_by_the_stated_share_and_alike_at_any_rate(scenario):
    wandering = replace(scenario, events=[], load_wander=0.03, seed=4, end_s=8)
    truth = dt.simulate(wandering, 20, step_s=5e-3)
    stated = dt.simulate(replace(wandering, load_wander=0), 20).load_power.real
    shares = truth.load_power.real[:, stated[0] > 1e-6] / stated[0, stated[0] > 1e-6] - 1
    assert np.sqrt(np.mean(shares**2)) == pytest.approx(0.03, rel=0.15)
    short = replace(wandering, end_s=1)
    assert_allclose(dt.simulate(short, 100, step_s=5e-3).voltages[::5], truth.voltages[:6], atol=1e-12)
    assert (
        abs(dt.simulate(replace(short, seed=5), 20, step_s=5e-3).currents - truth.currents[:6]).max() > 1e-3
    )


def test_each_frame_has_its_true_label(scenario, network):
    events = [dt.LoadStep(0.8, 3, 50), dt.ShortCircuit(1, "2-3", 60), dt.LineTrip(1.1, "3-2")]
    recording = dt.measure(dt.simulate(replace(scenario, events=events)), dt.potsdam.sensors())
    recording = dt.stuck_sensor(
        dt.stealth_attack(network, recording, {2: 0.01}, 1.5), "V:1", start_s=0.9, end_s=0.95
    )
    labels = dict(zip(recording.t.tolist(), recording.true_labels.tolist(), strict=True))
    assert [labels[t] for t in (0.8, 0.81, 0.82, 0.92, 1, 1.01, 1.1, 1.11, 1.5)] == [
        *("normal", "grid event", "normal", "sensor", "normal", "short circuit", "short circuit"),
        *("line open", "line open + false data"),
    ]
    assert recording.without("V:1").between(1.01, 1.03).true_labels.tolist() == ["short circuit"] * 2
    truth = dt.simulate_pmu(replace(scenario, events=[dt.ShortCircuit(1.005, "2-3", 60, clear_s=1.205)]))
    assert ((truth.labels == "short circuit") >= (abs(truth.fault_currents).max(axis=1) > 0.01)).all()
    assert (truth.labels == "short circuit").sum() == 14  # twelve cycles, and the window's two


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: dt.LineTrip(1, "2-9"), "Unknown line '2-9'"),
        (lambda: dt.ShortCircuit(1, "2-9", 5), "neither a line nor a bus"),
        (lambda: dt.ShortCircuit(1, 2, 5, 0.5), "bus 2 has a position"),
        (lambda: dt.ShortCircuit(1, "2-3", 0), "r_ohm .* must be positive"),
        (lambda: dt.ShortCircuit(1, "2-3", 5, 25), "from 0 to 1"),
        (lambda: dt.ShortCircuit(1, "2-3", 5, clear_s=0.1), "not how long it lasts"),
    ],
)
def test_a_bad_event_is_refused_by_name(scenario, make, message):
    with pytest.raises(dt.DsieError, match=message):
        replace(scenario, events=[make()])
