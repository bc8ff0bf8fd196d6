"""explain and bus_power_test, on simulated events. benchmarks/events.py tries far more of them."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from event_cases import KINDS, both_ends, draw, ieee_14, outcome, potsdam

import dsie_teach as dt

SCENARIO, SENSORS = dt.potsdam.scenario(), dt.potsdam.sensors()
NETWORK, LIMITS = SCENARIO.network, dt.bus_limits(SCENARIO)


@cache
def truth_of(*events, pmu=False):
    scenario = replace(SCENARIO, events=[*SCENARIO.events, *events])
    return dt.simulate_pmu(scenario) if pmu else dt.simulate(scenario)


def told(recording, limits=LIMITS, network=NETWORK):
    return [(finding.kind, finding.where) for finding in dt.explain(network, recording, limits)]


@pytest.mark.parametrize("pmu", [False, True])
def test_load_steps_and_noise_are_not_reported(pmu):
    assert [told(dt.measure(truth_of(pmu=pmu), SENSORS, seed)) for seed in range(20)] == [[]] * 20


# Many a stuck sensor, wrong impedance or swap leaves no trace on Potsdam, so those are tried on IEEE 14.
ON_POTSDAM = ["line trip", "line fault", "bus fault", "generator trip", "clock", "stealth", "crude attack"]
ON_IEEE_14 = [case for case in KINDS if case not in ("nothing", "bus fault", "generator trip", "stuck")]


@pytest.mark.parametrize(
    ("grid", "case", "spoilt"),
    [(potsdam, case, spoilt) for case in ON_POTSDAM for spoilt in (False, True)]
    + [(ieee_14, case, False) for case in ON_IEEE_14],
)
def test_a_random_event_is_named_with_its_onset(grid, case, spoilt):
    drawn = draw(grid, case, seed=100, gaps=spoilt, calibrated=spoilt)
    found, verdict = outcome(drawn, dt.explain(drawn.network, drawn.recording, drawn.limits))
    assert verdict == "named"
    if case != "outliers":
        assert found.start_s == pytest.approx(0.75 if found.kind == "impedance" else drawn.start_s, abs=0.05)


@pytest.mark.parametrize("pmu", [False, True])
@pytest.mark.parametrize("line", ["1-2", "4-5", "9-10", "10-11"])
def test_an_open_line_and_a_dead_sensor_are_told_apart(line, pmu):
    assert told(dt.measure(truth_of(dt.LineTrip(1.26, line), pmu=pmu), SENSORS), None) == [
        ("line open", line)
    ]
    dead = dt.ratio_error(dt.measure(truth_of(pmu=pmu), SENSORS), f"I:{line}", 0, start_s=1.26)
    assert told(dead, None) == [("sensor", f"I:{line}")]


def test_without_the_moment_of_the_change_they_are_rivals():
    recording = dt.measure(truth_of(dt.LineTrip(1.26, "9-10")), SENSORS).between(1.4)
    (found,) = dt.explain(NETWORK, recording)
    assert (found.kind, found.start_s, found.end_s) == ("line open", 1.4, None)
    assert [(rival.kind, rival.where) for rival in found.rivals] == [("sensor", "I:9-10")]
    assert "as well if instead sensor I:9-10 is dead" in str(found)


@pytest.mark.parametrize("pmu", [False, True])
@pytest.mark.parametrize("r_ohm", [2, 300])
def test_the_sigma_of_a_faults_place_holds(r_ohm, pmu):
    truth = truth_of(dt.ShortCircuit(1.26, "6-7", r_ohm, 0.3), pmu=pmu)
    sensors = replace(SENSORS, currents=[*SENSORS.currents, "7-6"], at_terminals=True)
    found = [dt.explain(NETWORK, dt.measure(truth, sensors, seed))[0] for seed in range(8)]
    errors = np.array([(one.position - 0.3) / one.position_sigma for one in found])
    assert 0.3 < np.sqrt(np.mean(errors**2)) < 1.6 and max(one.position_sigma for one in found) < 0.02


@pytest.mark.parametrize("pmu", [False, True])
@pytest.mark.parametrize("sensors", [SENSORS, both_ends(NETWORK, SENSORS)], ids=["one end", "both ends"])
def test_a_fault_the_trip_that_ends_it_and_a_later_sensor_come_in_order(sensors, pmu):
    truth = truth_of(dt.ShortCircuit(1.04, "5-6", 10, 0.4), dt.LineTrip(1.25, "5-6"), pmu=pmu)
    findings = dt.explain(
        NETWORK, dt.ratio_error(dt.measure(truth, sensors), "V:12", 1.02, start_s=1.55), LIMITS
    )
    assert [(one.kind, one.where) for one in findings] == [
        ("short circuit", "5-6"),
        ("line open", "5-6"),
        ("sensor", "V:12"),
    ]
    assert [one.start_s for one in findings] == pytest.approx([1.04, 1.25, 1.55], abs=0.03)
    assert findings[0].end_s == pytest.approx(1.25, abs=0.03)


def test_two_lines_that_open_together_leave_dead_buses():
    recording = dt.measure(
        truth_of(dt.LineTrip(1.26, "1-2"), dt.LineTrip(1.26, "2-3"), dt.GeneratorTrip(1.26, 13)), SENSORS
    )
    *dead, line = told(recording)  # once bus 2 is known to be dead, the ring shows only that it is broken
    assert sorted(dead) == [("grid event", "13"), ("grid event", "2")]
    assert line in [("line open", "1-2"), ("line open", "2-3")]


def test_without_limits_a_stealth_attack_is_a_grid_event_that_may_be_a_lie():
    attacked = dt.stealth_attack(NETWORK, dt.measure(truth_of(), SENSORS), dt.potsdam.attack_bias(), 1.25)
    (found,) = dt.explain(NETWORK, attacked)
    assert (found.kind, found.start_s) == ("grid event", 1.25) and found.rivals[0].kind == "false data"
    assert [kind for kind, _ in told(attacked)] == ["false data"]


def test_a_large_feeder_is_searched_around_its_largest_residual():
    network = dt.random_feeder(300, seed=1, loops=10)
    u = 1 - 0.002 * np.random.default_rng(0).random(300)
    truth = dt.simulate_model(network, np.tile(u, (40, 1)), process_sigma=0)
    recording = dt.measure(truth, dt.Sensors(network.line_names, network.buses))
    assert told(dt.ratio_error(recording, "V:211", 1.02, start_s=0.2), None, network) == [("sensor", "V:211")]


@pytest.mark.parametrize(
    ("recording", "limits", "message"),
    [
        (lambda z: z.between(1.75), None, "one frame"),
        (lambda z: z.take([*range(11), 12, 13]), None, "do not check one another"),
        (lambda z: z, {"99": (0, 1, 0, 1)}, "Unknown bus '99'"),
        (lambda z: z, {"3": (1, 0, 0, 1)}, "limits of bus 3"),
        (lambda z: z, {"3": 5}, "four numbers"),
        (lambda z: z, SCENARIO, "what bus_limits returns"),
    ],
)
def test_what_cannot_be_explained_is_refused_with_the_cause(recording, limits, message):
    with pytest.raises(dt.DsieError, match=message):
        dt.explain(NETWORK, recording(dt.measure(truth_of(), SENSORS)), limits)


@pytest.mark.parametrize("pmu", [False, True])
def test_the_bus_power_test_is_quiet_at_every_generators_trip(pmu):
    for generator in SCENARIO.generators:
        recording = dt.measure(truth_of(dt.GeneratorTrip(1.25, generator.bus), pmu=pmu), SENSORS)
        assert not dt.bus_power_test(NETWORK, recording, LIMITS).alarms().any()


@pytest.mark.parametrize("bus", ["3", "5", "11"])
def test_the_bus_power_test_alarms_for_as_long_as_a_lie_lasts(bus):
    attacked = dt.stealth_attack(NETWORK, dt.measure(truth_of(), SENSORS), {bus: 0.002}, 1.2, end_s=1.5)
    alarms = dt.bus_power_test(NETWORK, attacked, LIMITS).alarms()
    assert (alarms == (np.char.find(attacked.true_labels, "false data") >= 0)).all() and alarms.sum() == 30


def test_the_statistic_is_the_excess_in_sigmas():
    network = dt.Network([dt.Line(1, 2, 0.03, 0.04)], base_kv=10, base_mva=1)
    recording = dt.Recording([0], [[0.5]], [[1]], dt.Sensors(["1-2"], [2], 0.01, 1e-9))
    limits = dt.bus_limits(loads_kw={2: 200}, margin_kw=50)  # up to 450 kW, and 500 are drawn
    assert dt.bus_power_test(network, recording, limits).statistic == pytest.approx([5])


def test_load_redistribution_passes_every_test_and_moves_the_power_asked():
    recording = dt.lose_frames(dt.measure(truth_of(pmu=True), SENSORS), 0.1, sensors="V:3")
    for p_kw, moved in ((500, 500), (None, 0.9 * (-LIMITS["1"][0] + 1500))):
        attacked = dt.redistribution_attack(NETWORK, recording, LIMITS, 1, 9, 1.25, p_kw=p_kw)
        honest, false = (dt.estimate(NETWORK, z, "wls") for z in (recording, attacked))
        drawn = -(false.currents - honest.currents)[-1] @ NETWORK.incidence()
        kw = 1e4 * (honest.voltages[-1] * drawn.conj()).real
        assert (
            kw[8] == pytest.approx(moved, rel=0.01 if p_kw else 0.1) and abs(np.delete(kw, [0, 8])).max() < 1
        )
        assert np.allclose(false.distance, honest.distance)
        assert not dt.bus_power_test(NETWORK, attacked, LIMITS).alarms().any()


@pytest.mark.parametrize("given", [{}, {"scenario": NETWORK}, {"scenario": SCENARIO, "loads_kw": {1: 5}}])
def test_bus_limits_needs_a_scenario_or_numbers(given):
    with pytest.raises(dt.DsieError, match="either a Scenario"):
        dt.bus_limits(**given)


FEEDER = dt.Scenario(
    dt.Network([dt.Line("A", "B", 0.3, 0.4), dt.Line("B", "C", 0.5, 0.5), dt.Line("B", "D", 0.4, 0.3)], 13.2),
    [dt.Load("B", 300, 100), dt.Load("C", 500, 150), dt.Load("D", 200, 50)],
    [dt.Generator("A", 3.64, 0.3, 7.8)],
)


def on_the_feeder(*events, voltages="ABCD", spoil=lambda recording: recording):
    sensors = dt.Sensors(FEEDER.network.line_names, list(voltages))
    recording = spoil(dt.measure(dt.simulate(replace(FEEDER, events=events)), sensors, seed=3))
    (finding,) = dt.explain(FEEDER.network, recording, dt.bus_limits(FEEDER))
    return finding


@pytest.mark.parametrize("ohms", [0.1, 1, 5])
@pytest.mark.parametrize("bus", "BC")
def test_a_bus_fault_on_a_radial_feeder_is_placed_where_the_current_goes(bus, ohms):
    finding = on_the_feeder(dt.ShortCircuit(1.2, bus, ohms, clear_s=1.3))
    assert (finding.kind, finding.where) == ("short circuit", bus)


@pytest.mark.parametrize("line", ["A-B", "B-D"])
def test_a_feeder_that_goes_dark_is_not_put_down_to_the_sensor_that_still_reads(line):
    finding = on_the_feeder(dt.LineTrip(1.2, line))
    assert (finding.kind, finding.where) == ("line open", line)


@pytest.mark.parametrize(("label", "ratio", "start_s"), [("I:B-C", -1, 0), ("I:B-D", -1, 1), ("V:A", 0, 1.2)])
def test_a_sensor_that_nothing_checks_is_among_the_suspects(label, ratio, start_s):
    finding = on_the_feeder(voltages="A", spoil=lambda z: dt.ratio_error(z, label, ratio, start_s=start_s))
    assert label in [one.where for one in (finding, *finding.rivals)]


@pytest.mark.parametrize("line", ["6-7", "10-11"])
def test_an_open_line_that_no_sensor_reads_is_not_called_an_attack(line):
    recording = dt.measure(truth_of(dt.LineTrip(1.2, line)), SENSORS, seed=3).without(f"I:{line}")
    assert told(recording) == [("line open", line)]


def test_a_fault_of_two_frames_is_no_outlier():
    recording = dt.measure(truth_of(dt.ShortCircuit(1.2, "9-10", 10, 0.5, 1.22)), SENSORS, seed=3)
    assert told(recording) == [("short circuit", "9-10")]


@pytest.mark.parametrize("end_s", [1.24, 1.27, 1.3, 1.33])
def test_a_trip_just_before_the_end_is_not_called_an_attack(end_s):
    recording = dt.measure(truth_of(dt.LineTrip(1.2, "6-7")), SENSORS, seed=3).between(None, end_s)
    assert {kind for kind, _ in told(recording)} <= {"grid event", "line open"}


def test_a_recording_without_readings_is_not_called_healthy():
    recording = dt.measure(truth_of(), SENSORS)
    with pytest.raises(dt.DsieError, match="Every reading"):
        told(recording.with_readings(recording.readings * np.nan))


def test_a_load_without_kvar_may_have_either_sign_of_them():
    assert dt.bus_limits(loads_kw={"B": 400}, margin_kw=10) == {"B": (-10, 810, -810, 810)}
    with pytest.raises(dt.DsieError, match="dicts"):
        dt.bus_limits(loads_kw=[400, 100])
