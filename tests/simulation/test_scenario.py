from dataclasses import replace

import pytest

import dsie_teach as dt


def test_a_scenario_is_plain_hashable_data(scenario):
    edited = replace(scenario, events=[dt.LoadStep(1, 3, 100, 50)])
    assert edited.events == (dt.LoadStep(1.0, "3", 100.0, 50.0),)
    assert {scenario: "found"}[dt.potsdam.scenario()] == "found"
    assert edited != scenario


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"loads": [dt.Load(99, 1, 1)]}, "Unknown bus '99'"),
        ({"events": [dt.LoadStep(1, "x", 1, 1)]}, "Unknown bus 'x'"),
        ({"events": dt.LoadStep(1, 3, 1, 1)}, r"Write events=\["),
        ({"events": [(1, 3, 100, 50)]}, "list of LoadStep or GeneratorTrip"),
        ({"events": [dt.GeneratorTrip(1, 3)]}, "Bus 3 has no running generator"),
        ({"events": [dt.GeneratorTrip(1, 8), dt.GeneratorTrip(1.1, 8)]}, "Bus 8 has no running generator"),
        ({"events": [dt.GeneratorTrip(1, bus) for bus in (1, 8, 9, 10, 13)]}, "No generator is left"),
        ({"generators": []}, "No generator is left"),
        ({"generators": [dt.Generator(1, 5, 0.3, 8)] * 2}, "Bus 1 has two generators"),
        ({"load_model": "zip"}, "constant_power, constant_impedance"),
        ({"controls": {"secondary": False}}, "controls must be a Controls"),
        ({"end_s": 0.5}, "must come after"),
    ],
)
def test_a_bad_scenario_names_its_fault(scenario, change, message):
    with pytest.raises(dt.DsieError, match=message):
        replace(scenario, **change)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: dt.Load(1, float("nan"), 0), "p_kw of the load at bus 1"),
        (lambda: dt.LoadStep("soon", 1, 5, 0), "time_s of the load step"),
        (lambda: dt.Generator(1, 0, 0.3, 8), "rating_mva of the generator at bus 1 must be positive"),
        (lambda: dt.Generator(1, 5, -1, 8), "r_ohm .* cannot be negative"),
        (lambda: dt.Generator(1, 5, 0.3, 0), "l_mh"),
        (lambda: dt.Controls(frequency_droop=0), "frequency_droop must be positive"),
        (lambda: dt.Controls(voltage_gain=-1), "voltage_gain cannot be negative"),
        (lambda: dt.Controls(secondary="off"), "True or False"),
    ],
)
def test_bad_equipment_names_its_fault(build, message):
    with pytest.raises(dt.DsieError, match=message):
        build()
