import re

import pytest

import dsie_teach as dt
from dsie_teach import display as show


def alarms(lab, **setting):
    lab.show(setting)
    return tuple(map(int, re.search(r"(\d+) of (\d+) frames", lab.caption.get_text()).groups()))


def test_the_testbed_offers_a_real_pmu_without_simulating_again(monkeypatch):
    lab = show.testbed_lab()
    _, windowed, terminals, biased = lab.controls["pmu"].options
    lab.show({"pmu": windowed})
    monkeypatch.setattr(dt.simulation, "simulate_pmu", None)
    for pmu in (windowed, terminals):
        count, frames = alarms(lab, pmu=pmu, attack="none", method="centred")
        assert count <= 4 and frames == 61
    assert alarms(lab, pmu=biased)[0] >= 58

    lab.show({"pmu": terminals, "method": "recursive"})
    assert "terminals" in lab.caption.get_text() and "choose another PMU" in lab.caption.get_text()
    assert not any(ax.get_visible() for ax in lab.panels)


@pytest.mark.parametrize("pmu", ["ideal, 100 frames a second", "P class, at the terminals"])
def test_the_testbed_has_line_trips_faults_and_wandering_loads(pmu):
    lab = show.testbed_lab()
    alarms(lab, pmu=pmu, attack="none", method="wls")
    for scenario, low, high in (
        ("line 1-2 trips at 1 s", 0.7, 0.8),  # from then on
        ("bus 8 is cut off at 1 s", 0.7, 0.8),
        ("short circuit on line 2-3", 0.13, 0.25),  # while it lasts
        ("short circuit at bus 3", 0, 0.12),  # it fits the lines, but for its ringing
        ("loads that wander", 0, 0.07),
    ):
        count, frames = alarms(lab, scenario=scenario)
        assert low <= count / frames <= high, scenario
