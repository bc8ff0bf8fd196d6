"""Gauss-Newton for (35), and the two loops of Algorithm 3."""

import numpy as np
import pytest
from estimation_cases import (
    assert_honest,
    assert_rate,
    close,
)

import dsie_teach as dt
from dsie_teach import Reading

AREAS = dt.potsdam.areas()

# The three-bus example of Abur and Gómez Expósito, "Power System State Estimation".
THREE_BUS = dt.Network(
    [dt.Line(1, 2, 0.01, 0.03), dt.Line(1, 3, 0.02, 0.05), dt.Line(2, 3, 0.03, 0.08)], 1, 1
)
TEXTBOOK = [
    Reading("p_flow", "1-2", 0.888, 0.008),
    Reading("p_flow", "1-3", 1.173, 0.008),
    Reading("q_flow", "1-2", 0.568, 0.008),
    Reading("q_flow", "1-3", 0.663, 0.008),
    Reading("p", 2, -0.501, 0.01),
    Reading("q", 2, -0.286, 0.01),
    Reading("magnitude", 1, 1.006, 0.004),
    Reading("magnitude", 2, 0.968, 0.004),
]


def test_the_textbook_answer():
    result = dt.estimate_static(THREE_BUS, TEXTBOOK)
    close(np.abs(result.voltages), [0.9996, 0.9742, 0.9439], 5e-5)
    close(np.angle(result.voltages, deg=True), [0, -1.2475, -2.7457], 5e-5)
    assert result.converged and result.dof == 3


@pytest.mark.filterwarnings("ignore:::pandapower")
def test_it_agrees_with_pandapowers_estimator(network):
    import pandapower as pp
    from pandapower.estimation import estimate

    net, rng = pp.create_empty_network(sn_mva=10, f_hz=60), np.random.default_rng(0)
    pp.create_buses(net, 13, 13.2)
    pp.create_ext_grid(net, 0)
    pp.create_loads(net, range(13), rng.uniform(0.2, 1, 13), rng.uniform(0.1, 0.5, 13))
    for line, ends in zip(network.lines, network.ends, strict=True):
        pp.create_line_from_parameters(
            net, *ends, 1, line.r_ohm, line.x_ohm, 1e3 * line.b_us / network.omega, 1
        )
    pp.runpp(net, numba=False)
    readings = []
    for i, bus in enumerate(network.buses):
        v, p, q = net.res_bus.loc[i, ["vm_pu", "p_mw", "q_mvar"]] + rng.normal(0, [0.002, 0.01, 0.01])
        readings += [
            Reading("magnitude", bus, v, 0.002),
            Reading("p", bus, -p / 10, 1e-3),
            Reading("q", bus, -q / 10, 1e-3),
        ]
        for kind, value, sigma in ("v", v, 0.002), ("p", p, 0.01), ("q", q, 0.01):
            pp.create_measurement(net, kind, "bus", value, sigma, i)
    estimate(net, init="flat", tolerance=1e-9)
    theirs = net.res_bus_est.vm_pu * np.exp(1j * np.radians(net.res_bus_est.va_degree))
    close(dt.estimate_static(network, readings).voltages, theirs, 1e-8)


@pytest.mark.parametrize("turn", [0, np.pi])
def test_the_covariance_and_distance_are_honest_at_any_angle(turn):
    rng, v = np.random.default_rng(0), np.array([1, 0.97 - 0.02j, 0.95 - 0.04j]) * np.exp(1j * turn)
    i = THREE_BUS.incidence() @ v / THREE_BUS.impedance
    injected, back = v * np.conj(THREE_BUS.incidence().T @ i), -v[2] * np.conj(i[1])
    exact = [("magnitude", 1, 1.0), ("angle", 1, turn), ("angle", 3, np.angle(v[2]))]
    exact += [("p", 2, injected[1].real), ("q", 2, injected[1].imag), ("p", 3, injected[2].real)]
    exact += [("p_flow", "3-1", back.real), ("q_flow", "3-1", back.imag)]
    results = [
        dt.estimate_static(
            THREE_BUS, [Reading(kind, at, z + rng.normal(0, 1e-3), 1e-3) for kind, at, z in exact]
        )
        for _ in range(300)
    ]
    errors = np.array([np.angle(r.voltages / v) + 1j * (abs(r.voltages) - abs(v)) for r in results])
    assert_honest(
        errors.real / results[0].angle_sigma + 1j * errors.imag / results[0].magnitude_sigma,
        0,
        np.ones(errors.shape),
        1,
    )
    assert_rate(np.array([r.distance > dt.distance_threshold(r.dof, 0.2) for r in results]), 0.2)


def test_an_impossible_load_is_reported_not_returned():
    readings = [Reading("magnitude", 1, 1, 0.004), Reading("p", "2", -50, 0.01), Reading("q", 2, -50, 0.01)]
    with pytest.warns(dt.ConvergenceWarning, match="did not converge"):
        result = dt.estimate_static(THREE_BUS.subnetwork(["1-2"]), readings)
    assert not result.converged and np.isnan(result.voltages).all() and "iterations" in result.message


def test_too_few_readings_name_the_buses():
    with pytest.raises(dt.UnobservableError, match="buses 3\\."):
        dt.estimate_static(THREE_BUS, [TEXTBOOK[i] for i in (0, 2, 6, 7)])


@pytest.fixture(scope="module")
def paper(truth):
    return dt.measure(truth, dt.potsdam.sensors("paper"))


def assert_recovered(slow, truth):
    """The interior is within five claimed sigmas of the truth."""
    for t, report in zip(slow.t, slow.reports, strict=True):
        true = np.array([truth.voltage(bus)[np.argmin(abs(truth.t - t))] for bus in slow.buses])
        assert np.all(np.abs(report.voltages - true) < 5 * report.magnitude_sigma)
        assert report.magnitude_sigma.max() < 1e-3 and report.distance < 2 * dt.distance_threshold(
            max(report.dof, 1), 1e-3
        )


@pytest.mark.parametrize("fusion", ["exact", "paper", "none"])
def test_area_3_is_a_two_terminal_load_whose_inside_is_recovered(network, truth, paper, fusion):
    result = dt.estimate_complete(network, paper, AREAS, dt.meter_loads(truth, [5, 6, 7], 0.2), fusion=fusion)
    outside, slow = result.terminals["3"], result.slow["3"]
    assert (outside.buses, outside.lines, outside.entry_buses) == (("4", "9"), ("4-5", "7-9"), ("4", "9"))
    true = np.column_stack(
        [truth.voltage(4) * truth.current("4-5").conj(), truth.voltage(9) * truth.current("9-7").conj()]
    )
    assert_honest(outside.powers, true, outside.power_sigma, 1)
    close(slow.t, [0.85, 1.05, 1.25, 1.45, 1.65])
    assert slow.voltages.shape == (5, 5)
    assert_recovered(slow, truth)


def test_a_single_terminal_area_with_a_generator(network, truth, recording):
    areas = {"rest": network.line_names[:-1], "spur": ["2-13"]}
    result = dt.estimate_complete(
        network, recording.without("2-13"), areas, dt.meter_loads(truth, network.buses)
    )
    assert result.terminals["spur"].buses == ("2",)
    assert_recovered(result.slow["spur"], truth)


def test_two_hidden_areas_that_meet_are_solved_as_one(network, truth, paper):
    meters = dt.meter_loads(truth, [5, 6, 7])
    areas = {**AREAS, "3": iter(["4-5", "5-6"]), "3b": iter(["6-7", "7-9"])}
    split, whole = (dt.estimate_complete(network, paper, a, meters).slow for a in (areas, AREAS))
    assert split["3"] is split["3b"]
    close(split["3"].voltages, whole["3"].voltages)


def test_a_meter_does_not_count_where_power_leaves_by_a_line_in_no_area(network, truth, paper):
    areas = {**AREAS, "3": ["4-5", "5-6"]}
    first, second = (
        dt.estimate_complete(network, paper, areas, dt.meter_loads(truth, b)) for b in ([5], [5, 6])
    )
    assert second.terminals["3"].open_buses == ("6",)
    assert [r.dof for r in first.slow["3"].reports] == [r.dof for r in second.slow["3"].reports]
    assert_recovered(second.slow["3"], truth)


def test_lost_meter_reports_cost_only_their_own_interval(network, truth, paper):
    meters = dt.meter_loads(truth, [5, 6, 7])
    meters.powers[2], meters.powers[4, 0] = np.nan, np.nan
    with pytest.warns(dt.MissingDataWarning, match="lost at 1 s"):
        slow = dt.estimate_complete(network, paper, AREAS, meters).slow["3"]
    assert [report.converged for report in slow.reports] == [k != 2 for k in range(10)]


def test_too_few_meters_or_another_clock_is_an_error(network, truth, paper):
    with pytest.raises(dt.UnobservableError, match="buses 6"):
        dt.estimate_complete(network, paper, AREAS, dt.meter_loads(truth, [1]))
    with pytest.raises(dt.DsieError, match="one clock"):
        dt.estimate_complete(network, paper, AREAS, dt.MeterReports([900], [5], [[0.05]], 0.001))


def test_a_clock_that_counts_from_1970_pairs_each_report_with_the_same_frame(network, truth):
    recording, meters = dt.measure(truth, dt.potsdam.sensors("paper")), dt.meter_loads(truth, [5, 6, 7])

    def slow(zero):
        fast = dt.Recording(zero + recording.t, recording.currents, recording.voltages, recording.sensors)
        reports = dt.MeterReports(zero + meters.t, meters.buses, meters.powers, meters.sigma)
        return dt.estimate_complete(network, fast, AREAS, reports).slow["3"]

    assert slow(1.7e9).t - 1.7e9 == pytest.approx(meters.t, abs=1e-6)
    assert slow(1.7e9).voltages == pytest.approx(slow(0).voltages, abs=1e-7)
