"""The simulator against circuit laws, closed forms, pandapower and solve_ivp."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import dsie_teach as dt


def without_charging(network):
    return dt.Network([replace(line, b_us=0) for line in network.lines], network.base_kv, network.base_mva)


def bus_susceptance(network):
    return abs(network.incidence()).T @ [line.b_us * 1e-6 * network.base_ohm / 2 for line in network.lines]


def stated_power(network, loads):
    power = np.zeros(len(network.buses), complex)
    for load in loads:
        power[network.bus_index(load.bus)] += complex(load.p_kw, load.q_kvar) / (1e3 * network.base_mva)
    return power


def generator_columns(truth):
    return [truth.network.bus_index(bus) for bus in truth.generator_buses]


def current_into_capacitance(truth):
    power = -truth.load_power
    power[:, generator_columns(truth)] += truth.generator_power
    return (power / truth.voltages).conj() - truth.currents @ truth.network.incidence()


def slope(values, truth):
    """Central differences, for all frames but the first and last."""
    return (values[2:] - values[:-2]) / (2 * (truth.t[1] - truth.t[0]))


@pytest.fixture(scope="module")
def transient(scenario):
    """Two milliseconds at 2 MHz, just after a load step and a trip."""
    events = [dt.LoadStep(0, 3, 900, 500), dt.GeneratorTrip(0, 8)]
    return dt.simulate(replace(scenario, events=events, start_s=1e-3, end_s=3e-3), rate_hz=2e6)


def test_kirchhoffs_current_law_holds_in_a_transient(transient):
    network, v = transient.network, transient.voltages
    displacement = bus_susceptance(network) / network.omega * slope(v, transient)
    residual = (current_into_capacitance(transient) - 1j * bus_susceptance(network) * v)[1:-1] - displacement
    assert abs(residual).max() < abs(displacement).max() / 1000


def test_every_line_obeys_the_branch_equation_in_a_transient(transient):
    network, z = transient.network, transient.network.impedance
    induced = z.imag / network.omega * slope(transient.currents, transient)
    drop = transient.voltages @ network.incidence().T - z * transient.currents
    assert abs(induced).max() > 1e-3
    assert_allclose(induced, drop[1:-1], atol=1e-6)


def test_generated_power_is_load_plus_losses_plus_stored_energy(transient):
    network, i2, v2 = transient.network, abs(transient.currents) ** 2, abs(transient.voltages) ** 2
    stored = (i2 @ network.impedance.imag + v2 @ bus_susceptance(network)) / (2 * network.omega)
    surplus = (
        transient.generator_power.sum(1) - transient.load_power.sum(1)
    ).real - i2 @ network.impedance.real
    assert abs(surplus).max() > 1e-3
    assert_allclose(surplus[1:-1], slope(stored, transient), atol=1e-6)


@pytest.mark.parametrize("load_model", ["constant_power", "constant_impedance"])
def test_steady_state_agrees_with_pandapower(scenario, network, load_model):
    pp = pytest.importorskip("pandapower")
    truth = dt.simulate(replace(scenario, events=(), load_model=load_model))
    net = pp.create_empty_network(f_hz=60, sn_mva=10)
    at = {bus: pp.create_bus(net, 13.2) for bus in network.buses}
    for line in network.lines:
        c_nf = 1e3 * line.b_us / network.omega
        pp.create_line_from_parameters(
            net, at[line.from_bus], at[line.to_bus], 1, line.r_ohm, line.x_ohm, c_nf, 1
        )
    for load in scenario.loads:
        create = pp.create_load if load_model == "constant_power" else pp.create_shunt
        create(net, at[load.bus], p_mw=load.p_kw / 1e3, q_mvar=load.q_kvar / 1e3)
    pp.create_ext_grid(net, at["1"], vm_pu=abs(truth.voltage(1)[0]))
    for bus, power in zip(truth.generator_buses[1:], truth.generator_power[0, 1:], strict=True):
        pp.create_gen(net, at[bus], p_mw=10 * power.real, vm_pu=abs(truth.voltage(bus)[0]))
    pp.runpp(net, tolerance_mva=1e-9, numba=False)

    voltages = net.res_bus.vm_pu.to_numpy() * np.exp(1j * np.radians(net.res_bus.va_degree.to_numpy()))
    assert_allclose(truth.voltages[-1], voltages, atol=1e-9)
    generated = [
        complex(p, q) for p, q in [*net.res_ext_grid.to_numpy(), *net.res_gen[["p_mw", "q_mvar"]].to_numpy()]
    ]
    assert_allclose(10 * truth.generator_power[-1], generated, atol=1e-6)


@pytest.mark.parametrize("load_model", ["constant_power", "constant_impedance"])
def test_a_transient_agrees_with_solve_ivp(load_model):
    """The equations of docs/simulator.md, written out again in volts and amperes for two buses."""
    R, X, B, w, T = 0.4, 0.5, 600e-6, 2 * np.pi * 60, 2e-3
    rating, R_t, L_t = np.array([4e6, 2e6]), np.array([0.3, 0.7]), np.array([8e-3, 14e-3])
    S = np.array([1e6 + 0.2e6j, 3.3e6 + 1.6e6j])  # after the step
    network = dt.Network([dt.Line(1, 2, R, X, B * 1e6)], base_kv=13.2)
    scenario = dt.Scenario(
        network,
        [dt.Load(1, 1000, 200), dt.Load(2, 2500, 1000)],
        [dt.Generator(1, 4, 0.3, 8), dt.Generator(2, 2, 0.7, 14)],
        [dt.LoadStep(0, 2, 800, 600)],
        load_model=load_model,
        start_s=0,
        end_s=0.06,
    )
    truth = dt.simulate(scenario, rate_hz=7001, step_s=1e-4)
    V, I = network.base_volts, network.base_amperes
    G = 0.3 * abs(S) / (3 * V**2)

    def derivative(_, y):
        i, g, c, v, filtered, angle, (df, dV) = y[0], *y[1:].reshape(6, 2)
        f = 1 - 0.005 * filtered.real / rating + df.real
        e = V * (1 - 0.03 * filtered.imag / rating + dV.real) * np.exp(1j * angle.real)
        wanted = (S / (3 * v)).conj() if load_model == "constant_power" else S.conj() / (3 * V**2) * v
        return np.hstack(
            [
                (v[0] - v[1] - (R + 1j * X) * i) / (X / w),
                (e - v - (R_t + 1j * w * L_t) * g) / L_t,
                (wanted - G * v - c) / T + 1j * w * (f[0] - 1) * c,
                (g - G * v - c - np.array([i, -i])) / (B / 2 / w) - 1j * w * v,
                2 * np.pi * 5 * (3 * v * g.conj() - filtered),
                w * (f - 1),
                5 * (1 - f[0]),
                5 * (1 - abs(v).mean() / V),
            ]
        )

    v, power = V * truth.voltages[0], 1e7 * truth.generator_power[0]
    g, c = (power / (3 * v)).conj(), (1e7 * truth.load_power[0] / (3 * v)).conj() - G * v
    e = v + (R_t + 1j * w * L_t) * g
    df, dV = 0.005 * power[0].real / rating[0], abs(e[0]) / V - 1 + 0.03 * power[0].imag / rating[0]
    start = np.hstack([I * truth.currents[0], g, c, v, power, np.angle(e), df, dV])
    y = solve_ivp(derivative, (0, 0.06), start, "DOP853", truth.t, rtol=1e-9, atol=1e-9).y.T

    assert np.ptp(abs(truth.voltages[:, 1])) > 5e-3
    assert_allclose(truth.currents[:, 0], y[:, 0] / I, atol=1e-6)
    assert_allclose(truth.voltages, y[:, 5:7] / V, atol=1e-6)
    assert_allclose(
        truth.frequency_hz, 60 * (1 - 0.005 * y[:, 7].real / rating[0] + y[:, 11].real), atol=1e-6
    )


def test_the_error_falls_with_the_square_of_the_step(scenario):
    short = replace(scenario, end_s=0.95)
    exact = dt.simulate(short, 2000, step_s=1e-5).voltages
    errors = [
        abs(dt.simulate(short, 2000, step_s=h).voltages - exact).max()
        for h in (1e-3, 2.5e-4, 1.25e-4, 6.25e-5)
    ]
    # The order shows once the step is shorter than a period of the cables' ringing.
    assert_allclose(-np.diff(np.log2(errors[1:])), 2, atol=0.2)
    assert errors[0] < 5e-4 / 10  # the default step, against the default noise


@pytest.mark.parametrize("secondary", [True, False])
@pytest.mark.parametrize("charging", [True, False])
def test_integrating_from_the_steady_state_stays_in_it(scenario, network, secondary, charging):
    network = network if charging else without_charging(network)
    quiet = replace(scenario, network=network, events=(), controls=dt.Controls(secondary=secondary), end_s=1)
    resting, stepped = dt.simulate(quiet), dt.simulate(replace(quiet, events=[dt.LoadStep(0.7, 1, 0, 0)]))
    assert_allclose(stepped.voltages, resting.voltages, atol=2e-6)
    assert_allclose(stepped.currents, resting.currents, atol=2e-6)


@pytest.mark.parametrize("tripped", [None, "1", "9"])
def test_secondary_control_restores_frequency_and_voltage_and_power_is_shared_by_rating(scenario, tripped):
    event = dt.GeneratorTrip(0, tripped) if tripped else dt.LoadStep(0, 5, 2000, 1000)
    truth = dt.simulate(replace(scenario, events=[event], start_s=0, end_s=3))
    running = np.array(truth.generator_buses) != tripped
    share = (truth.generator_power[-1].real / [g.rating_mva for g in scenario.generators])[running]
    level = abs(truth.voltages[:, generator_columns(truth)])[:, running].mean(axis=1)
    assert truth.frequency_hz.min() < 59.98 and level.min() < 0.995
    assert truth.frequency_hz[-1] == pytest.approx(60, abs=1e-5)
    assert level[-1] == pytest.approx(1, abs=1e-6)
    assert_allclose(share, share[0], rtol=1e-5)
    assert_allclose(truth.generator_power[-1, ~running], 0, atol=1e-9)


@pytest.mark.parametrize("load_model", ["constant_power", "constant_impedance"])
def test_droop_alone_settles_on_its_line_and_loads_draw_what_they_state(scenario, network, load_model):
    steps = [dt.LoadStep(0, 5, 2000, -700), dt.LoadStep(0, 8, -400, 0), dt.LoadStep(0, 3, -144, -89)]
    controls = dt.Controls(secondary=False)
    truth = dt.simulate(
        replace(scenario, events=steps, controls=controls, load_model=load_model, end_s=1.5), step_s=5e-4
    )
    total = truth.generator_power[-1].real.sum() * network.base_mva
    assert truth.frequency_hz[-1] == pytest.approx(60 * (1 - 0.005 * total / 15), abs=1e-6)
    turned = np.angle(truth.voltages[-1] / truth.voltages[-2])
    assert_allclose(turned, 2 * np.pi * (truth.frequency_hz[-1] - 60) / 100, atol=1e-7)
    scale = 1 if load_model == "constant_power" else abs(truth.voltages[-1]) ** 2
    assert_allclose(truth.load_power[-1], scale * stated_power(network, [*scenario.loads, *steps]), atol=1e-6)


def test_lines_without_capacitance_are_the_limit_of_a_small_capacitance(scenario, network):
    small = dt.Network([replace(line, b_us=line.b_us * 1e-5) for line in network.lines], 13.2)
    events = [dt.GeneratorTrip(0.76, 8), dt.LoadStep(0.783, 10, 500, 200), dt.LoadStep(0.81, 10, -500, -200)]
    exact, near = (
        dt.simulate(replace(scenario, network=n, events=events, end_s=0.9))
        for n in (without_charging(network), small)
    )
    assert_allclose(exact.currents, near.currents, atol=1e-5)
    assert_allclose(current_into_capacitance(exact), 0, atol=1e-8)


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32))
def test_a_random_network_settles_to_the_power_flow_of_its_final_loads(seed):
    rng = np.random.default_rng(seed)
    m = int(rng.integers(2, 9))
    pairs = [(rng.integers(k), k) for k in range(1, m)] + [
        rng.choice(m, 2, replace=False) for _ in range(m // 3)
    ]
    lines = [
        dt.Line(a, b, *rng.uniform(0.02, 0.3, 2), b_us=rng.choice([0, 200]), name=f"L{k}")
        for k, (a, b) in enumerate(pairs)
    ]
    loads = [dt.Load(bus, *rng.uniform(-300, 1000, 2)) for bus in range(m) if rng.random() < 0.5]
    generators = [dt.Generator(bus, 4, 0.3, rng.uniform(6, 9)) for bus in rng.choice(m, 2, replace=False)]
    step = dt.LoadStep(0, rng.integers(m), *rng.uniform(-300, 600, 2))
    fast = dt.Controls(frequency_gain=20, voltage_gain=20)
    scenario = dt.Scenario(dt.Network(lines, 13.2), loads, generators, [step], fast, start_s=0.99, end_s=1)
    settled = dt.simulate(scenario, step_s=2e-3)
    solved = dt.simulate(
        replace(scenario, events=(), loads=[*loads, dt.Load(step.bus, step.p_kw, step.q_kvar)])
    )
    assert_allclose(abs(settled.voltages), abs(solved.voltages), atol=1e-6)
    assert_allclose(settled.generator_power, solved.generator_power, atol=1e-6)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32))
def test_identical_lines_and_bare_buses_whose_poles_repeat_keep_kirchhoffs_law(seed):
    rng = np.random.default_rng(seed)
    m = int(rng.integers(3, 10))
    pairs = [(0, k) for k in range(1, m)] + [rng.choice(m, 2, replace=False) for _ in range(rng.integers(5))]
    network = dt.Network([dt.Line(a, b, 0.1, 0.2, name=f"L{k}") for k, (a, b) in enumerate(pairs)], 13.2)
    sources = rng.choice(m, rng.integers(2, m + 1), replace=False)
    loads = [dt.Load(bus, 100, 50) for bus in range(m) if rng.random() < 0.3]
    events = [dt.LoadStep(0, rng.integers(m), 300, 100), dt.GeneratorTrip(0.003, sources[0])]
    generators = [dt.Generator(bus, 4, 0.3, 8) for bus in sources]
    truth = dt.simulate(dt.Scenario(network, loads, generators, events, start_s=0, end_s=0.01), 1000)
    assert_allclose(current_into_capacitance(truth), 0, atol=1e-8)
