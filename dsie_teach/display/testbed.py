"""The whole testbed in one lab: scenario, sensors, PMU, noise, attack, estimator and fusion."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from .. import potsdam, simulation
from ..estimation import METHODS, AreaResults, Estimate, UnobservableError, estimate, estimate_distributed
from ..estimation.methods.table import TABLE
from ..grid import DsieError, Network, Recording, Sensors
from ..simulation.events import Event
from . import plots
from .controls import decades, menu, slider
from .diagram import one_line
from .labs import Lab, lab
from .style import style

START_S, WATCHED = 1.25, "3"


def _with(*events: Event) -> Callable[[simulation.Scenario], simulation.Scenario]:
    return lambda usual: replace(usual, events=events)


_SCENARIOS: dict[str, Callable[[simulation.Scenario], simulation.Scenario]] = {
    "load steps": lambda usual: usual,
    "steady": _with(),
    "generator 10 trips at 1 s": _with(simulation.GeneratorTrip(1.0, "10")),
    "line 1-2 trips at 1 s": _with(simulation.LineTrip(1.0, "1-2")),
    "bus 8 is cut off at 1 s": _with(simulation.LineTrip(1.0, "8-9")),
    "short circuit on line 2-3": _with(simulation.ShortCircuit(1.0, "2-3", 10, 0.25, clear_s=1.15)),
    "short circuit at bus 3": _with(simulation.ShortCircuit(1.0, "3", 2, clear_s=1.15)),
    "loads that wander": lambda usual: replace(usual, events=[], load_wander=0.03),
    "no secondary control": lambda usual: replace(usual, controls=simulation.Controls(secondary=False)),
}
_SENSORS: dict[str, Callable[[], Sensors]] = {
    "every current, nine voltages": potsdam.sensors,
    "the paper's: none on 5-6, 6-7": lambda: potsdam.sensors("paper"),
    "every current, bus 1's voltage": lambda: Sensors(potsdam.sensors().currents, ["1"]),
}
_STEALTHY = ("stealth step", "stealth step, area 2 only", "stealth ramp", "obeys the model")
_ATTACKS = (*_STEALTHY, "replay, area 2 only", "outliers on line 2-3", "none")
_FUSIONS = {"one central estimator": "central", "areas, no fusion": "none"}
_FUSIONS |= {"areas, paper's fusion": "paper", "areas, exact fusion": "exact"}


class _Pmu(NamedTuple):
    windowed: bool = False
    at_terminals: bool = False
    accuracy_class: float | None = None


_PMUS = {
    "ideal, 100 frames a second": _Pmu(),
    "P class, 60 frames a second": _Pmu(True),
    "P class, at the terminals": _Pmu(True, True),
    "the same, class 0.2 errors": _Pmu(True, True, 0.2),
}


@lru_cache(maxsize=2 * len(_SCENARIOS))
def _truth(scenario: str, windowed: bool) -> simulation.Truth:
    simulate = simulation.simulate_pmu if windowed else simulation.simulate
    return simulate(_SCENARIOS[scenario](potsdam.scenario()))


def _attacked(network: Network, recording: Recording, attack: str) -> Recording:
    bias, held = potsdam.attack_bias(), None
    if attack.endswith("area 2 only"):
        names = [f"I:{line}" for line in potsdam.areas()["2"]] + [f"V:{bus}" for bus in bias]
        held = [name for name in names if name in recording.sensors.labels]
    if attack.startswith("stealth"):
        ramp_s = 5.0 if "ramp" in attack else 0.0
        return simulation.stealth_attack(network, recording, bias, START_S, ramp_s, held=held)
    if attack == "obeys the model":
        return simulation.dynamic_attack(network, recording, bias, START_S)
    if attack.startswith("replay"):
        return simulation.replay_attack(recording, START_S, 0.4, held=held)
    if attack == "none":
        return recording
    return simulation.add_outliers(recording, "2-3", 2.0, 0.3, start_s=START_S)


@lru_cache(maxsize=32)
def _run(
    scenario: str, placement: str, pmu: _Pmu, sigma: float, attack: str, method: str, fusion: str
) -> tuple[Sensors, Estimate | AreaResults]:
    truth, sensors = _truth(scenario, pmu.windowed), _SENSORS[placement]()
    sensors = replace(sensors, current_sigma=sigma, voltage_sigma=sigma, at_terminals=pmu.at_terminals)
    gains = simulation.class_gains(sensors, pmu.accuracy_class) if pmu.accuracy_class else None
    recording = _attacked(truth.network, simulation.measure(truth, sensors, seed=0, gains=gains), attack)
    if fusion != "central":
        owners = {bus: "2" for bus in ("2", "4") if bus in sensors.voltages}
        return sensors, estimate_distributed(truth.network, recording, potsdam.areas(), fusion, owners=owners)
    return sensors, estimate(truth.network, recording, method, TABLE[method].lab_sigma)


def _draw(
    diagram: Axes,
    voltage: Axes,
    test: Axes,
    *,
    scenario: str,
    placement: str,
    pmu: str,
    sigma: float,
    attack: str,
    method: str,
    fusion: str,
    time_s: float,
) -> str:
    truth, method = _truth(scenario, _PMUS[pmu].windowed), method if fusion == "central" else "dsie"
    try:
        sensors, results = _run(scenario, placement, _PMUS[pmu], sigma, attack, method, fusion)
    except UnobservableError:
        raise  # every lab explains these
    except DsieError as refusal:
        for ax in (diagram, voltage, test):
            ax.set_visible(False)
        return f"{refusal}\nIn this lab, choose another PMU, attack or estimator."
    k, lines, buses = int(np.argmin(np.abs(truth.t - time_s))), list[str](), set[str]()
    if isinstance(results, Estimate):
        shown, look = results, method
        lines += results.lines if results.alarms()[k] else ()
        plots.alarms(test, shown, look, label="whole grid")
        caption = f"{shown.alarms().sum()} of {len(truth.t)} frames raise an alarm."
    else:
        shown, look = results["2"], fusion
        for area in results.values():
            lines += area.lines if area.alarms()[k] else ()
            for name, check in area.neighbour_tests.items():
                buses |= set(area.buses) & set(results[name].buses) if check.alarms()[k] else set()
        plots.alarms(test, shown, "dsie", label="area 2")
        count = shown.alarms().sum()
        caption = f"Each area runs Algorithm 1. Area 2's frames in alarm: {count} by its own test"
        if fusion != "none":
            plots.alarms(test, shown.fusion_test, fusion, label="its neighbours")
            caption += f", {shown.fusion_test.alarms().sum()} by its test of the others"
        caption += "." + "".join(f" Area {name} is unobservable." for name in results.unobservable)
    one_line(truth.network, diagram, sensors=sensors, alarm_lines=lines, alarm_buses=sorted(buses))
    voltage.plot(truth.t, truth.voltage(WATCHED).real, **style("truth"))
    voltage.plot(shown.t, shown.voltage(WATCHED).real, **style(look))
    for ax, ylabel in ((voltage, f"bus {WATCHED} voltage, d part (pu)"), (test, "Mahalanobis distance")):
        ax.axvline(truth.t[k], color="#BBBBBB", linewidth=1, zorder=1)
        ax.set(xlabel="time (s)", ylabel=ylabel)
    began = "" if attack == "none" else f"The false data start at {START_S} s. "
    return f"{began}The diagram shows the alarms at {truth.t[k]:.2f} s.\n{caption}"


def testbed_lab() -> Lab:
    """Open a lab with the whole Potsdam testbed on its controls.

    You choose what happens to the grid, the sensors, the PMUs, the noise, an attack and the method. The lab
    shows the alarms on the one-line diagram, one bus's voltage, and the test.

    Returns
    -------
    Lab
        The lab, which a notebook shows if it is the last value of a cell.
    """
    return lab(
        _draw,
        widths=(1.5, 1, 1),
        time_s=slider("diagram's time (s)", list(np.arange(76, 176) / 100), START_S),
        scenario=menu("scenario", list(_SCENARIOS)),
        placement=menu("sensors", list(_SENSORS)),
        pmu=menu("PMU", list(_PMUS)),
        sigma=slider("noise σ (pu)", decades(1e-4, 2e-2), 5e-4),
        attack=menu("attack", _ATTACKS),
        fusion=menu("who estimates", _FUSIONS),
        method=menu("central estimator", {style(name)["label"]: name for name in METHODS}),
    )
