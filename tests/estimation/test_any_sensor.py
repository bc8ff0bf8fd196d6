"""Terminal currents, bus currents and transformers: every entry point is right, or refuses them by name."""

from dataclasses import replace

import numpy as np
import pytest
from estimation_cases import close, gaps_allowed
from scipy import sparse

import dsie_teach as dt
from dsie_teach.estimation.methods.table import TABLE
from dsie_teach.estimation.sparse.null_space import null_space
from dsie_teach.estimation.sparse.sparse_fit import SparseFit

KINDS = {"terminals": "at the terminals", "bus": "that a bus draws", "transformer": "transformers"}
AREAS = {"a": ["1-2"], "b": ["2-3"]}


def by_hand(kind, frames=60):
    """A chain of three buses on a base of one ohm, and its steady readings worked out from the circuit."""
    z, y, u = 0.02 + 0.06j, 0.1j, np.array([1.0, 0.97 - 0.03j, 0.9 - 0.1j])
    more = {"tap": 1.04, "shift_deg": 3} if kind == "transformer" else {}
    network = dt.Network([dt.Line(1, 2, 0.02, 0.06, 2e5), dt.Line(2, 3, 0.02, 0.06, 2e5, **more)], 1, 1)
    n = 1.04 * np.exp(3j * np.pi / 180) if more else 1
    x = np.array([u[0] - u[1], u[1] - n * u[2]]) / z
    currents = {"1-2": x[0], "3-2": -np.conj(n) * x[1]}
    if kind == "terminals":
        currents = {"1-2": x[0] + y * u[0], "2-1": y * u[1] - x[0], "3-2": y * u[2] - x[1]}
    if kind == "bus":
        currents["2"] = x[0] - x[1] - 2 * y * u[1]
    sensors = dt.Sensors(list(currents), ["1", "2", "3"], at_terminals=kind == "terminals")
    t = np.arange(frames) / 100
    return network, dt.Recording(t, [list(currents.values())] * frames, [u] * frames, sensors), x, u


def _stepped(network, recording, method):
    estimator = dt.Estimator(network, recording.sensors, 100, method)
    return [*map(estimator.step, recording.currents, recording.voltages)][-1]


METERS = dt.MeterReports([0.05], ["3"], [[0.1]], 0.01)
CALLS = {
    **{m: lambda n, r, m=m: dt.estimate(n, r, m) for m in TABLE},
    **{
        f"sparse {m}": lambda n, r, m=m: dt.estimate(n, r, m, solver="sparse")
        for m in TABLE
        if TABLE[m].sparse
    },
    **{f"stepped {m}": lambda n, r, m=m: _stepped(n, r, m) for m in TABLE if TABLE[m].start},
    **{f: lambda n, r, f=f: dt.estimate_distributed(n, r, AREAS, f) for f in ("exact", "paper", "none")},
    "complete": lambda n, r: dt.estimate_complete(n, r, AREAS, METERS),
    "terminals": lambda n, r: dt.terminals(n, r, ["2-3"], dt.estimate(n, r, "wls")),
    "printed 1": dt.paper.algorithm1,
    "printed 2": lambda n, r: dt.paper.algorithm2(n, r, AREAS),
    "printed 3": lambda n, r: dt.paper.algorithm3(n, r, AREAS, METERS),
    "largest": dt.largest_residual_test,
    "euclidean": dt.euclidean_test,
    "innovation": dt.innovation_ratio_test,
    "cusum": dt.cusum_test,
}
MUST_HANDLE = ("wls", "centred", "smoother", "dsie", "largest", "euclidean", "innovation", "cusum")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("call", CALLS)
def test_each_entry_point_is_right_or_refuses_by_name(call, kind):
    network, recording, x, u = by_hand(kind)
    try:
        result = CALLS[call](network, recording)
    except dt.DsieError as error:
        assert KINDS[kind] in str(error) and not call.endswith(MUST_HANDLE)
        return
    if isinstance(result, dt.Detection):
        assert np.nanmax(result.statistic) < 1e-6
    elif isinstance(result, dt.Terminals):
        close(result.voltages[30], u[1:], 1e-9)
        close(result.powers[30], [u[1] * np.conj(x[1])], 1e-9)
    elif isinstance(result, dt.AreaResults | dt.CompleteEstimate):
        for i, area in enumerate(getattr(result, "fast", result).values()):
            close(area.voltages[30], u[i : i + 2], 1e-9)
            close(area.currents[30], x[i : i + 1], 1e-9)
    else:
        row = () if isinstance(result, dt.Frame) else 30
        close(result.voltages[row], u, 1e-9)
        close(result.currents[row], x, 1e-9)


def test_what_knows_only_plain_lines_refuses_a_transformer():
    network = by_hand("transformer")[0]
    with pytest.raises(dt.DsieError, match=r"simulator cannot handle transformers \(2-3\)"):
        dt.Scenario(network, [], [dt.Generator(1, 1, 0.1, 1)])
    with pytest.raises(dt.DsieError, match="estimate_static cannot handle transformers"):
        dt.estimate_static(network, [dt.Reading("magnitude", 1, 1, 0.01)])
    with pytest.raises(dt.DsieError, match="at the terminals"):
        dt.measurement_matrices(network, dt.Sensors(["1-2"], at_terminals=True))


@pytest.mark.parametrize("kind", KINDS)
def test_attacks_hide_and_a_fault_is_found(kind):
    network, recording, _, u = by_hand(kind)
    hidden = dt.estimate(network, dt.stealth_attack(network, recording, {"3": 0.05j}, 0.2), "wls")
    assert hidden.distance.max() < 1e-6
    close(hidden.voltages[-1], u + [0, 0, 0.05j], 1e-9)
    dynamic = dt.dynamic_attack(network, recording, {"3": 0.05j}, 0.2)
    close(dt.estimate(network, dynamic).voltages[-2], u + [0, 0, 0.05j], 1e-9)
    found = dt.remove_bad_data(network, dt.ratio_error(recording, "V:2", 1.02, start_s=0.59))
    assert [finding.suspects for finding in found.findings] == [("V:2",)]


def random_case(seed, lost=0.0):
    """A meshed network with transformers, sensors of every kind, and readings that are mere noise."""
    rng = np.random.default_rng(seed)
    lines = [
        replace(line, r_ohm=1.0, x_ohm=rng.uniform(1, 4), b_us=rng.uniform(500, 5000) * (rng.random() < 0.7))
        for line in dt.random_feeder(7, seed, loops=2).lines
    ]
    lines[2] = replace(lines[2], tap=1.05, shift_deg=20 * (seed % 2))
    network = dt.Network(lines, 13.2)
    names = [*network.line_names, *(f"{line.name}@{line.to_bus}" for line in lines), *network.buses]
    currents, voltages = (
        rng.choice(names, rng.integers(3, 24)).tolist(),
        rng.choice(network.buses, seed % 3).tolist(),
    )
    sensors = dt.Sensors(
        currents, voltages, rng.uniform(1e-4, 1e-3, len(currents)), at_terminals=seed % 4 > 0
    )
    z = 1e-3 * rng.standard_normal((8, 2 * len(sensors.labels))).view(complex)
    z[rng.random(z.shape) < lost] = np.nan
    return network, dt.Recording(np.arange(8) / 250, z[:, : len(currents)], z[:, len(currents) :], sensors)


def rank_of(network, sensors, method):
    H = (
        dt.static_matrix(network, sensors)
        if method == "wls"
        else dt.batch_regression(dt.state_space(network, sensors, 250))[0]
    )
    return np.linalg.matrix_rank(H, 1e-11)


def repaired(network, sensors, method):
    report = dt.observability(network, sensors, 250, method=method)
    more = sensors.currents + report.add_currents, sensors.voltages + report.add_voltages
    return dt.Sensors(*more, at_terminals=sensors.at_terminals)


@pytest.mark.parametrize("method", ["wls", "dsie"])
def test_observability_is_the_rank_of_the_matrix(method):
    verdicts = set()
    for seed in range(30):
        network, recording = random_case(seed)
        sensors = recording.sensors
        report = dt.observability(network, sensors, 250, method=method)
        verdicts.add(report.observable)
        assert report.rank == rank_of(network, sensors, method)
        assert rank_of(network, repaired(network, sensors, method), method) == report.unknowns
        if method == "wls":
            critical = [
                s for s in sensors.labels if rank_of(network, sensors.without(s), method) < report.rank
            ]
            assert list(report.critical_sensors) == critical
        if not report.observable:
            with pytest.raises(dt.UnobservableError):
                dt.estimate(network, recording, method)
    assert verdicts == {True, False}


@pytest.mark.parametrize("method", ["wls", "centred", "dsie"])
def test_the_sparse_solver_gives_the_dense_numbers_with_gaps(method):
    compared = 0
    for seed in range(16):
        network, recording = random_case(seed, lost=0.15)
        if dt.observability(network, recording.sensors, 250, method=method).observable:
            with gaps_allowed():
                dense, fast = (dt.estimate(network, recording, method, solver=s) for s in ("dense", "sparse"))
            for field in ("currents", "voltages", "current_sigma", "voltage_sigma", "distance", "dof"):
                close(getattr(fast, field), getattr(dense, field), 1e-8, 1e-5)
            compared += 1
    assert compared >= 5


@pytest.mark.parametrize("method", ["wls", "dsie"])
def test_placement_finds_the_best_single_bus(method):
    network, recording = random_case(1)
    sensors = repaired(network, recording.sensors, method)

    def sigma(bus):
        more = replace(sensors, voltages=(*sensors.voltages, bus))
        zeros = dt.Recording(
            [0, 0.004], np.zeros((2, len(more.currents))), np.zeros((2, len(more.voltages))), more
        )
        return np.sqrt(np.mean(dt.estimate(network, zeros, method).voltage_sigma[0] ** 2))

    best = min(set(network.buses) - set(sensors.voltages), key=sigma)
    assert dt.suggest_voltage_sensors(network, sensors, 1, 250, method=method) == (
        (best,),
        pytest.approx(sigma(best)),
    )


@pytest.mark.parametrize("solver", ["dense", "sparse"])
@pytest.mark.parametrize("method", ["wls", "centred"])
def test_a_bus_that_draws_nothing_stands_in_for_a_sensor(method, solver, sensors):
    scenario = dt.potsdam.scenario()
    truth = dt.simulate(
        replace(scenario, loads=[x for x in scenario.loads if x.bus != "5"], events=[], end_s=10)
    )
    recording = dt.measure(truth, replace(sensors, at_terminals=True).without("5-6", "6-7"))
    assert not dt.observability(truth.network, recording.sensors, method=method).observable
    result = dt.estimate(truth.network, recording.with_zero_currents("5", sigma=1e-9), method, solver=solver)
    for error, sigma in (
        (result.voltages - truth.voltages, result.voltage_sigma),
        (result.currents - truth.currents, result.current_sigma),
    ):
        assert np.mean(np.abs(error / sigma) ** 2) / 2 == pytest.approx(1, abs=0.1)
    assert result.alarms(0.05).mean() == pytest.approx(0.05, abs=0.025)


def test_a_large_feeder_is_seen_from_its_loads_alone():
    network = dt.random_feeder(700)
    H = dt.sensor_model(network, dt.Sensors(network.buses[1:], ["1"])).static().sparse()
    assert null_space(H).rank == 700 and null_space(H[3:]).rank == 697
    u = 1 + 0.01 * np.random.default_rng(0).standard_normal((700, 1))
    fit = SparseFit(H, np.full(700, 4e6))
    close(fit.solve(H @ u)[0], u, 1e-8)
    assert fit.variances(sparse.csr_array(H[:5])) == pytest.approx(np.full(5, 25e-8))  # each row is critical


def test_terminal_and_bus_currents_obey_the_simulated_circuit():
    scenario = replace(dt.potsdam.scenario(), events=[dt.LoadStep(0.751, "5", 900, 300)], end_s=0.76)
    truth = dt.simulate(scenario, 200_000)
    network = truth.network
    drawn = truth.load_power.copy()
    drawn[:, [network.bus_index(bus) for bus in truth.generator_buses]] -= truth.generator_power
    close(truth.readings(dt.Sensors(network.buses)), np.conj(drawn / truth.voltages), 1e-9)

    line, v = network.lines[network.line_index("4-5")], truth.voltage("5")
    C = 0.5e-6 * line.b_us * network.base_ohm / network.omega
    charging = truth.readings(dt.Sensors(["5-4"], at_terminals=True))[:, 0] - truth.current("5-4")
    moving = C * np.gradient(v, truth.t)[230:-1]
    close((charging - 1j * network.omega * C * v)[230:-1], moving, 0.02 * np.abs(moving).max())


@pytest.mark.parametrize("at_terminals", [False, True])
@pytest.mark.parametrize("discretization", ["zoh", "tustin"])
@pytest.mark.parametrize("start_s", [0, 1.7e9])
@pytest.mark.parametrize("rate_hz", [30, 60, 100])
def test_observability_and_estimate_agree_about_a_line_without_resistance(
    rate_hz, start_s, discretization, at_terminals
):
    network = dt.Network([dt.Line(1, 2, 0, 0.5), dt.Line(2, 3, 0.1, 0.5)], 10)
    sensors = dt.Sensors(["1-2", "2-3"], ["1"], at_terminals=at_terminals)
    recording = dt.Recording(start_s + np.arange(6) / rate_hz, np.zeros((6, 2)), np.ones((6, 1)), sensors)
    report = dt.observability(network, sensors, rate_hz, discretization=discretization)
    assert report.observable == (rate_hz == 100 or discretization == "tustin")
    if report.observable:
        close(dt.estimate(network, recording, discretization=discretization).voltages[0], np.ones(3))
    else:
        assert "without resistance" in repr(report)
        with pytest.raises(dt.UnobservableError, match="no resistance: 1-2"):
            dt.estimate(network, recording, discretization=discretization)


def test_algorithm_1_takes_terminal_currents_on_a_large_feeder():
    network = dt.random_feeder(700)
    sensors = dt.Sensors(network.line_names, network.buses[::10], at_terminals=True)
    truth = dt.simulate_model(network, np.ones((3, 700)), process_sigma=0)
    z = truth.readings(sensors)
    result = dt.estimate(network, dt.Recording(truth.t, z[:, :699], z[:, 699:], sensors))
    close(result.voltages[:-1], truth.voltages[:-1], 1e-8)
    close(result.currents[1:], truth.currents[1:], 1e-7)
