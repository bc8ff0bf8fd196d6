"""Run a scenario from its steady state through its events, and sample it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..grid import Complex, DsieError, Mask, Real
from ..grid.times import SAME_INSTANT_S
from ..grid.validation import positive
from .circuit import Plant, voltage_slopes
from .controls import WANDER_LEAD_S, ClosedLoop, secondary_gains
from .events import Event, LoadStep, ShortCircuit
from .labels import event_labels
from .scenario import Scenario, bus_of, has_faults
from .steady_state import DivergenceError, steady_state
from .stepping import Steps, integrate
from .switching import Clearing, apply, islands, timeline
from .truth import Truth

_MIN_VOLTAGE, _MAX_VOLTAGE = 0.2, 2.0
_MAX_OVERLOAD = 10  # times a generator's rated current
MAX_FRAMES, _FRAMES_AT_ONCE = 2_000_000, 1000


class _Piece(NamedTuple):
    """Consecutive frames of the buses `own`: the plant, its vector x and its frequency's f - 1."""

    frames: slice
    plant: Plant
    own: Mask
    x: Complex
    slip: Real | float


def simulate(scenario: Scenario, rate_hz: float = 100, *, step_s: float = 1e-3) -> Truth:
    """Simulate a microgrid's circuit and controls, and sample its true voltages and currents.

    The samples are instantaneous values of one trajectory, whatever the rate is. A sample taken exactly at an
    event's time shows the moment before the event.

    Parameters
    ----------
    scenario : Scenario
        The microgrid and its events. It is sampled from its `start_s` to its `end_s`, both included.
    rate_hz : float
        Samples a second.
    step_s : float
        The longest step of the integration.

    Returns
    -------
    Truth
        The values without noise, per unit. `measure` turns them into a recording.

    Raises
    ------
    DivergenceError
        If the controls are unstable, or the voltage collapses.

    Examples
    --------
    >>> from dsie_teach import potsdam
    >>> simulate(potsdam.scenario())
    <Truth of 101 frames from 0.75 s to 1.75 s, 13 lines and 13 buses>
    """
    if not isinstance(scenario, Scenario):
        raise DsieError(f"simulate needs a Scenario, such as potsdam.scenario(), but was given {scenario!r}.")
    rate_hz, step_s = positive("rate_hz", rate_hz), positive("step_s", step_s)
    periods = (scenario.end_s - scenario.start_s + SAME_INSTANT_S) * rate_hz
    if periods > MAX_FRAMES:
        raise DsieError(f"That is {periods:.3g} frames, too many to hold. Lower rate_hz or end_s.")
    return sample(scenario, frame_times(scenario.start_s, math.floor(periods) + 1, rate_hz), step_s)


def sample(scenario: Scenario, t: Real, step_s: float) -> Truth:
    """The scenario's trajectory at these increasing times."""
    network, sources = scenario.network, tuple(str(generator.bus) for generator in scenario.generators)
    currents, leaks = (np.zeros((len(t), len(network.lines)), dtype=complex) for _ in range(2))
    voltages, slopes, drawn = (np.zeros((len(t), len(network.buses)), dtype=complex) for _ in range(3))
    generated = np.zeros((len(t), len(sources)), dtype=complex)
    frequency_hz, leader = np.zeros(len(t)), np.full(len(t), len(sources))
    faulted = has_faults(scenario)
    lost_charging = np.zeros((len(t) if faulted else 0, *network.ends.shape), complex)
    for part in _parts(scenario):
        generators = np.array([sources.index(str(generator.bus)) for generator in part.generators])
        lines = np.array([network.line_index(name) for name in part.network.line_names])
        with np.errstate(all="ignore"):  # a run that overflows is caught by _check
            for frames, plant, own, x, slip in _run(part, t, step_s):
                i, g, c, v = (x[:, block] for block in plant.layout)
                inside = own & np.isin(plant.network.buses, network.buses)
                buses = [network.bus_index(bus) for bus in np.array(plant.network.buses)[inside]]
                voltages[frames, buses] = v[:, inside]
                slopes[frames, buses] = voltage_slopes(plant, x)[:, inside]
                drawn[frames, buses] = (v * (plant.G * v + c).conj())[:, inside]
                generated[frames, generators[own[plant.at]]] = (v[:, plant.at] * g.conj())[:, own[plant.at]]

                # A line's current is that of its first section. The faults take what the last one lacks.
                mine = np.flatnonzero(np.isin(network.ends[lines, 0], buses))
                first = np.searchsorted(plant.line, mine)
                last = np.searchsorted(plant.line, mine, "right") - 1
                currents[frames, lines[mine]] = i[:, first]
                leaks[frames, lines[mine]] = i[:, first] - i[:, last]
                lost_charging[frames, lines[plant.line[~plant.closed]]] = 1

                ahead = generators[plant.running].min(initial=len(sources)) < leader[frames]
                leader[frames][ahead] = generators[np.argmax(plant.running)]
                np.copyto(frequency_hz[frames], network.frequency_hz * (1 + slip), where=ahead)
    truth = Truth(network, t, currents, voltages, frequency_hz, sources, generated, drawn, slopes)
    truth = replace(truth, labels=event_labels(scenario, t))
    if not faulted:
        return truth
    lost_charging *= network.shunts * (voltages + slopes / (1j * network.omega))[:, network.ends]
    return replace(truth, fault_currents=leaks, lost_charging=lost_charging)


def frame_times(start_s: float, frames: int, rate_hz: float) -> Real:
    """Evenly spaced times, rounded to a picosecond so that the frame at 0.82 s equals 0.82."""
    return np.round(start_s + np.arange(frames) / rate_hz, 12)


def _parts(scenario: Scenario) -> Iterator[Scenario]:
    """Each connected part of the network as a scenario: it has its own frequency and secondary control."""
    network, parts = scenario.network, scenario.network.parts()
    for number in np.unique(parts):
        part = network.subnetwork(np.array(network.line_names)[parts[network.ends[:, 0]] == number])
        loads = [load for load in scenario.loads if load.bus in part.buses]
        generators = [generator for generator in scenario.generators if generator.bus in part.buses]
        events = [event for event in scenario.events if bus_of(network, event) in part.buses]
        yield replace(scenario, network=part, loads=loads, generators=generators, events=events)


def _frames_until(t: Real, time_s: float) -> int:
    return int(np.searchsorted(t, time_s + SAME_INSTANT_S))


def _run(scenario: Scenario, t: Real, step_s: float) -> Iterator[_Piece]:
    """The frames of a connected network."""
    events = [event for event in timeline(scenario) if event.time_s < t[-1]]
    if scenario.load_wander:  # a step of no size starts the integration
        events.append(LoadStep(scenario.start_s - WANDER_LEAD_S, scenario.network.buses[0], 0))
        events.sort(key=lambda event: event.time_s)

    # Until the first event there is nothing to integrate. Off nominal frequency, the phasors only turn.
    plant = Plant.at_rest(scenario)
    x, control, turning = steady_state(plant)
    first_s = events[0].time_s if events else t[-1]
    done = _frames_until(t, first_s)
    at_rest = np.outer(np.exp(1j * turning * t[:done]), x)
    yield _Piece(slice(done), plant, plant.live, at_rest, turning / scenario.network.omega)
    control[len(plant.at) : -2] += turning * first_s

    # A voltage loop faster than the step would seem unstable when it is not.
    step_s /= np.clip(2 * step_s * secondary_gains(scenario.controls)[1], 1, 20)
    yield from _through(events, plant, plant.live, x * np.exp(1j * turning * first_s), control, t, step_s)


def _through(
    events: Sequence[Event | Clearing],
    plant: Plant,
    own: Mask,
    x: Complex,
    control: Complex,
    t: Real,
    step_s: float,
) -> Iterator[_Piece]:
    """The frames from the first event on. An island that splits off takes the remaining events with it."""
    for k, event in enumerate(events):
        (plant, own), *others = islands((after := apply(event, plant, x))[0], own)
        x, until_s = after[1], events[k + 1].time_s if k + 1 < len(events) else t[-1]
        for island, buses in others:
            yield from _through(events[k:], island, buses, x, control, t, step_s)
        if until_s == event.time_s:
            continue
        loop, done = ClosedLoop(plant), _frames_until(t, event.time_s)
        initial = loop.state(x, control)
        for steps in integrate(loop.poles, loop.forcing, initial, event.time_s, until_s, step_s):
            _check(loop, steps)
            covered = _frames_until(t, min(steps.t[-1], until_s))
            while done < covered:
                frames = slice(done, min(covered, done + _FRAMES_AT_ONCE))
                sampled, _, slip = loop.outputs(steps.at(t[frames]))
                yield _Piece(frames, plant, own, sampled, slip[:, loop.leader])
                done = frames.stop
        (z,) = steps.at(np.array([until_s]))
        x, control = loop.outputs(z)[0], z[loop.control]


def _check(loop: ClosedLoop, steps: Steps) -> None:
    """Raise an error at the first step where the microgrid is past saving."""
    plant, scenario = loop.plant, loop.plant.scenario
    x = np.abs(loop.outputs(steps.z)[0])
    _, g, _, v = (x[:, part] for part in plant.layout)
    constant_power = (plant.S != 0) & (scenario.load_model == "constant_power") & (not loop.rides_through)
    faulted = any(isinstance(event, ShortCircuit) for event in scenario.events)
    overloaded = (g > _MAX_OVERLOAD * plant.rating).any(axis=1) & (not faulted)
    angles = steps.z[:, loop.angle].real[:, plant.running]
    highest = _MAX_VOLTAGE * (3 if faulted else 1)  # the voltage overshoots as a fault is cleared
    terminals = np.isin(plant.network.buses, scenario.network.buses)
    symptoms = {
        "the generators fell out of step": (angles[:, :, None] - angles[:, None] > math.pi).any(axis=(1, 2)),
        f"a generator passed {_MAX_OVERLOAD} times its rated current": overloaded,
        "a load's voltage collapsed": (v[:, constant_power] < _MIN_VOLTAGE).any(axis=1),
        f"a voltage passed {highest:g} per unit": ~(v[:, terminals] <= highest).all(axis=1),  # or NaN
    }
    seen = [(steps.t[np.argmax(failed)], what) for what, failed in symptoms.items() if failed.any()]
    if seen:
        time_s, what = min(seen)
        raise DivergenceError(
            f"The simulation diverged at {time_s:.3f} s: {what}. Either the controls are unstable (lower the "
            "droops or the secondary gains), or the load is more than the generators and lines can carry."
            + (" A short circuit may need a higher r_ohm, or an earlier clear_s." if faulted else "")
        )
