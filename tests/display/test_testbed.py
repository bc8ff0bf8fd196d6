import re

import dsie_teach as dt
from dsie_teach import display as show


def alarms(lab, **setting):
    lab.show(setting)
    return tuple(map(int, re.search(r"(\d+) of (\d+) frames", lab.caption.get_text()).groups()))


def test_the_testbed_offers_a_real_pmu_without_simulating_again(monkeypatch):
    lab = show.testbed_lab()
    _, windowed, terminals, biased = lab.controls["pmu"].options
    lab.show({"pmu": windowed})  # a scenario is simulated when it is first chosen
    monkeypatch.setattr(dt.simulation, "simulate_pmu", None)
    for pmu in (windowed, terminals):
        count, frames = alarms(lab, pmu=pmu, attack="none", method="centred")
        assert count <= 4 and frames == 61
    assert alarms(lab, pmu=biased)[0] >= 58

    lab.show({"pmu": terminals, "method": "recursive"})
    assert "terminals" in lab.caption.get_text() and "choose another PMU" in lab.caption.get_text()
    assert not any(ax.get_visible() for ax in lab.panels)
