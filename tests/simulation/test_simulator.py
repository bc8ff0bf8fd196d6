"""Sampling, events, islands and divergence."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dsie_teach as dt


def test_the_default_run_has_101_frames_with_round_times(truth):
    assert truth.t.tolist() == [k / 100 for k in range(75, 176)]
    assert truth.currents.shape == truth.voltages.shape == truth.load_power.shape == (101, 13)
    assert truth.generator_buses == ("1", "8", "9", "10", "13")
    assert truth.generator_power.shape == (101, 5)
    assert_array_equal(truth.current("3-2"), -truth.currents[:, 1])
    assert_array_equal(truth.voltage(10), truth.voltages[:, 9])


@pytest.mark.parametrize(
    ("rate_hz", "stride", "default_stride"), [(30, 3, 10), (120, 6, 5), (20_000, 200, 1)]
)
def test_every_rate_samples_the_same_trajectory(scenario, truth, rate_hz, stride, default_stride):
    other = dt.simulate(scenario, rate_hz)
    assert len(other.t) == rate_hz + 1
    assert_allclose(other.currents[::stride], truth.currents[::default_stride], atol=1e-11, rtol=0)
    assert_allclose(other.voltages[::stride], truth.voltages[::default_stride], atol=1e-11, rtol=0)


def test_the_window_and_the_order_of_events_change_nothing(scenario, truth):
    part = dt.simulate(replace(scenario, events=scenario.events[::-1], start_s=1.0, end_s=1.2049))
    assert_allclose(part.voltages, truth.voltages[25:46], atol=1e-11, rtol=0)


@pytest.mark.parametrize("event", [dt.LoadStep(0.1 + 0.7 + 0.1, 8, 900, 300), dt.GeneratorTrip(0.9, 8)])
def test_a_sample_at_an_event_shows_the_moment_before(scenario, network, event):
    # Without capacitance the voltage of an unloaded bus jumps at the event, so before and after differ.
    bare = dt.Network([replace(line, b_us=0) for line in network.lines], 13.2)
    base = replace(scenario, network=bare, events=scenario.events[:1], end_s=0.91)
    difference = abs(
        dt.simulate(replace(base, events=[*base.events, event])).voltages - dt.simulate(base).voltages
    )
    assert difference[:-1].max() < 1e-9
    assert difference[-1].max() > 1e-3


def test_simultaneous_steps_add_up(scenario):
    one, two = (
        dt.simulate(replace(scenario, events=[dt.LoadStep(0.8, 3, 600 / n, 200 / n)] * n, end_s=0.85))
        for n in (1, 2)
    )
    assert_allclose(one.currents, two.currents, atol=1e-10)


def test_an_island_runs_as_it_would_alone(scenario, network, truth):
    alone = dt.Scenario(
        dt.Network([dt.Line("0", "far", 0.1, 0.2)], 13.2),
        [dt.Load("far", 500, 100)],
        [dt.Generator("0", 1, 1, 20)],
        [dt.LoadStep(1, "far", 200)],
    )
    both = dt.simulate(
        dt.Scenario(
            dt.Network(alone.network.lines + network.lines, 13.2),
            alone.loads + scenario.loads,
            scenario.generators + alone.generators,
            alone.events + scenario.events,
        )
    )
    assert_allclose(both.voltages[:, 1:-1], truth.voltages)
    assert_allclose(both.generator_power[:, :5], truth.generator_power)
    assert_allclose(both.frequency_hz, truth.frequency_hz, rtol=1e-12)
    assert_allclose(both.current("0-far"), dt.simulate(alone).currents[:, 0])


def test_the_power_base_changes_only_the_units(scenario, network, truth):
    other = dt.simulate(replace(scenario, network=dt.Network(network.lines, 13.2, base_mva=0.1)))
    assert_allclose(other.currents / 100, truth.currents, atol=1e-8)


def test_a_vanishing_load_on_a_bus_without_capacitance_is_as_no_load(scenario, network):
    bare = dt.Network([replace(line, b_us=0) for line in network.lines], 13.2)
    tiny, none = (
        dt.simulate(replace(scenario, network=bare, loads=loads, end_s=0.85))
        for loads in ([dt.Load(4, 1e-9)], [])
    )
    assert_allclose(tiny.voltages, none.voltages, atol=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "change",
    [
        {"controls": dt.Controls(frequency_droop=0.5)},
        {"controls": dt.Controls(voltage_droop=0.3)},
        {"controls": dt.Controls(voltage_gain=1e9)},
        {"events": [dt.LoadStep(0.8, 6, 1e5, 0)]},
        {"events": [dt.LoadStep(0.8, 6, 1e9, 0)], "load_model": "constant_impedance"},
    ],
)
def test_divergence_is_an_error_and_never_nan(scenario, change):
    with pytest.raises(dt.DivergenceError, match=r"diverged at [01]\.\d+ s.*lower the droops"):
        dt.simulate(replace(scenario, **change))


def test_a_fast_but_stable_voltage_loop_is_not_called_divergent(scenario):
    fast = replace(scenario, controls=dt.Controls(voltage_gain=1000), end_s=0.9)
    assert_allclose(dt.simulate(fast).voltages, dt.simulate(fast, step_s=5e-5).voltages, atol=2e-5)


@pytest.mark.filterwarnings("error")
def test_loads_read_as_megawatts_have_no_steady_state(scenario):
    loads = [dt.Load(load.bus, 1e3 * load.p_kw, 1e3 * load.q_kvar) for load in scenario.loads]
    with pytest.raises(dt.DivergenceError, match="No steady state.*10281 MW.*15 MVA"):
        dt.simulate(replace(scenario, loads=loads))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate_hz": 0}, "rate_hz must be positive"),
        ({"rate_hz": np.nan}, "rate_hz must be a finite"),
        ({"rate_hz": 1e12}, "too many"),
        ({"step_s": -1}, "step_s must be positive"),
    ],
)
def test_bad_options_are_named(scenario, options, message):
    with pytest.raises(dt.DsieError, match=message):
        dt.simulate(scenario, **options)


def test_a_network_is_not_a_scenario(network):
    with pytest.raises(dt.DsieError, match="needs a Scenario"):
        dt.simulate(network)
