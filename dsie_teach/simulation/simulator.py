"""Run a scenario from its steady state through its events, and sample it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..grid import DsieError
from ..grid.arrays import Complex, Real
from ..grid.times import SAME_INSTANT_S
from ..grid.validation import positive
from .circuit import Plant, damping, per_bus, voltage_slopes
from .controls import ClosedLoop, secondary_gains
from .scenario import Event, LoadStep, Scenario
from .steady_state import DivergenceError, steady_state
from .stepping import Steps, integrate
from .truth import Truth

_LOWEST_VOLTAGE, _HIGHEST_VOLTAGE = 0.2, 2.0
_MOST_OVERLOAD = 10  # times a generator's rated current
MOST_FRAMES, _FRAMES_AT_ONCE = 2_000_000, 1000


def simulate(scenario: Scenario, rate_hz: float = 100, *, step_s: float = 1e-3) -> Truth:
    """Integrate the microgrid's circuit and controls, and sample them from `start_s` to `end_s` inclusive.

    Samples are instantaneous values of one trajectory, whatever `rate_hz` is. A sample taken exactly at an
    event's instant shows the moment before the event. `step_s` is the longest integration step.
    Raises `DivergenceError` if the controls are unstable or the voltage collapses.

    >>> from dsie_teach import potsdam
    >>> simulate(potsdam.scenario())
    <Truth of 101 frames from 0.75 s to 1.75 s, 13 lines and 13 buses>
    """
    if not isinstance(scenario, Scenario):
        raise DsieError(f"simulate needs a Scenario, such as potsdam.scenario(), but was given {scenario!r}.")
    rate_hz, step_s = positive("rate_hz", rate_hz), positive("step_s", step_s)
    periods = (scenario.end_s - scenario.start_s + SAME_INSTANT_S) * rate_hz
    if periods > MOST_FRAMES:
        raise DsieError(f"That is {periods:.3g} frames, too many to hold. Lower rate_hz or end_s.")
    return sample(scenario, frame_times(scenario.start_s, math.floor(periods) + 1, rate_hz), step_s)


def sample(scenario: Scenario, t: Real, step_s: float) -> Truth:
    """The scenario's trajectory at these increasing times."""
    network, sources = scenario.network, tuple(str(generator.bus) for generator in scenario.generators)
    currents, voltages, slopes, generated, drawn = (
        np.zeros((len(t), len(names)), dtype=complex)
        for names in (network.lines, network.buses, network.buses, sources, network.buses)
    )
    frequency_hz = np.zeros(len(t))
    for island in _islands(scenario):
        lines = [network.line_index(name) for name in island.network.line_names]
        buses = [network.bus_index(bus) for bus in island.network.buses]
        generators = [sources.index(str(generator.bus)) for generator in island.generators]
        with np.errstate(all="ignore"):  # a run that overflows is caught by _check
            for frames, plant, x, slip in _run(island, t, step_s):
                i, g, c, v = (x[:, part] for part in plant.layout)
                currents[frames, lines], voltages[frames, buses] = i, v
                slopes[frames, buses] = voltage_slopes(plant, x)
                generated[frames, generators] = v[:, plant.at] * g.conj()
                drawn[frames, buses] = v * (plant.G * v + c).conj()
                if 0 in generators:
                    frequency_hz[frames] = network.frequency_hz * (1 + slip)
    return Truth(network, t, currents, voltages, frequency_hz, sources, generated, drawn, slopes)


def frame_times(start_s: float, frames: int, rate_hz: float) -> Real:
    """Evenly spaced times, rounded to a picosecond so that the frame at 0.82 s equals 0.82."""
    return np.round(start_s + np.arange(frames) / rate_hz, 12)


def _islands(scenario: Scenario) -> Iterator[Scenario]:
    """Each connected part of the network as a scenario: it has its own frequency and secondary control."""
    network, parts = scenario.network, scenario.network.parts()
    for part in np.unique(parts):
        island = network.subnetwork(np.array(network.line_names)[parts[network.ends[:, 0]] == part])
        yield replace(
            scenario,
            network=island,
            loads=[load for load in scenario.loads if load.bus in island.buses],
            generators=[generator for generator in scenario.generators if generator.bus in island.buses],
            events=[event for event in scenario.events if event.bus in island.buses],
        )


def _run(scenario: Scenario, t: Real, step_s: float) -> Iterator[tuple[slice, Plant, Complex, Real | float]]:
    """Yield consecutive frames of a connected network: the plant, its vector x and its frequency's f - 1."""
    events = sorted((event for event in scenario.events if event.time_s < t[-1]), key=lambda e: e.time_s)
    instants = [event.time_s for event in events] + [t[-1]]

    def frames_until(time_s: float) -> int:
        return int(np.searchsorted(t, time_s + SAME_INSTANT_S))

    # Until the first event there is nothing to integrate. Off nominal frequency, the phasors only turn.
    plant = Plant.at_rest(scenario)
    x, control, turning = steady_state(plant)
    done = frames_until(instants[0])
    yield slice(done), plant, np.outer(np.exp(1j * turning * t[:done]), x), turning / scenario.network.omega
    x = x * np.exp(1j * turning * instants[0])
    control[len(plant.at) : -2] += turning * instants[0]

    # A voltage loop faster than the step would seem unstable when it is not.
    step_s /= np.clip(2 * step_s * secondary_gains(scenario.controls)[1], 1, 20)
    for event, until_s in zip(events, instants[1:], strict=True):
        plant, x = _apply(event, plant, x)
        if until_s == event.time_s:
            continue
        loop = ClosedLoop(plant)
        for steps in integrate(
            loop.poles, loop.forcing, loop.state(x, control), event.time_s, until_s, step_s
        ):
            _check(loop, steps)
            covered = frames_until(min(steps.t[-1], until_s))
            while done < covered:
                frames = slice(done, min(covered, done + _FRAMES_AT_ONCE))
                sampled, _, slip = loop.outputs(steps.at(t[frames]))
                yield frames, plant, sampled, slip[:, loop.leader]
                done = frames.stop
        (z,) = steps.at(np.array([until_s]))
        x, control = loop.outputs(z)[0], z[loop.control]


def _apply(event: Event, plant: Plant, x: Complex) -> tuple[Plant, Complex]:
    """The plant and its vector x just after an event. No current jumps."""
    if not isinstance(event, LoadStep):
        tripped = plant.at == plant.scenario.network.bus_index(event.bus)
        return replace(plant, running=plant.running & ~tripped), x
    S = plant.S + per_bus(plant.scenario, event)
    G = np.maximum(plant.G, damping(S, plant.rating))
    (_, _, c, v), x = plant.layout, x.copy()
    x[c] -= (G - plant.G) * x[v]
    return replace(plant, S=S, G=G), x


def _check(loop: ClosedLoop, steps: Steps) -> None:
    """Raise an error at the first step where the microgrid is past saving."""
    plant, scenario = loop.plant, loop.plant.scenario
    x = np.abs(loop.outputs(steps.z)[0])
    _, g, _, v = (x[:, part] for part in plant.layout)
    constant_power = (plant.S != 0) & (scenario.load_model == "constant_power")
    angles = steps.z[:, loop.angle].real[:, plant.running]
    symptoms = {
        "the generators fell out of step": np.ptp(angles, axis=1) > math.pi,
        f"a generator passed {_MOST_OVERLOAD} times its rated current": (
            g > _MOST_OVERLOAD * plant.rating
        ).any(axis=1),
        "a load's voltage collapsed": (v[:, constant_power] < _LOWEST_VOLTAGE).any(axis=1),
        f"a voltage passed {_HIGHEST_VOLTAGE:g} per unit": ~(v <= _HIGHEST_VOLTAGE).all(axis=1),  # or is NaN
    }
    seen = [(steps.t[np.argmax(failed)], what) for what, failed in symptoms.items() if failed.any()]
    if seen:
        time_s, what = min(seen)
        raise DivergenceError(
            f"The simulation diverged at {time_s:.3f} s: {what}. Either the controls are unstable (lower the "
            "droops or the secondary gains), or the load is more than the generators and lines can carry."
        )
