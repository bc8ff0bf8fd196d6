"""Draw a microgrid: a meshed core, spurs, two corners that no sensor sees, loads and generators."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import dsie_teach as dt
from dsie_teach.grid.feeders import CABLES

BASE_KV, RATE_HZ = 13.2, 60
HEALTHY_S, ASKED_S, END_S = 2.0, 5.5, 6.0
SPARE_FRAMES = 6  # simulated on either side of the recording, for a clock to slip into
CURRENT_SIGMA, VOLTAGE_SIGMA = 5e-4, 2e-4
# The frequency returns slowly after a switch. A slipped clock shows only while the phasors turn.
CONTROLS = dt.Controls(frequency_droop=0.015, frequency_gain=0.3)


@dataclass(frozen=True)
class Site:
    """A grid with its sensors. `corners` are the groups of unobservable buses, and `seen` are all others."""

    scenario: dt.Scenario
    sensors: dt.Sensors
    core: list[str]
    seen: list[str]
    corners: list[list[str]]
    switches_s: list[float]


def pick(rng: np.random.Generator, items: Any) -> Any:
    """One of the items, as it is."""
    return list(items)[rng.integers(len(items))]


def in_order(names: Any) -> list[str]:
    """Buses or lines by their numbers, so that the order tells nothing of how they were drawn."""
    return sorted(names, key=lambda name: [int(part) for part in name.split("-")])


def _scenario(
    rng: np.random.Generator, network: dt.Network, core: list[str]
) -> tuple[dt.Scenario, list[float]]:
    """Two loads switch in the healthy stretch, and three after it."""
    loads = [dt.Load(bus, p := rng.uniform(150, 550), p * rng.uniform(0.3, 0.6)) for bus in network.buses]
    generators = [dt.Generator(core[0], 6.5, 0.2, 4.4), dt.Generator(core[len(core) // 2], 3.6, 0.3, 7.8)]
    times = (np.array([0.2, 1.1, 2.4, 3.4, 4.4]) + rng.uniform(0, 0.5, 5)).tolist()
    events = []
    for time_s, index in zip(times, rng.permutation(len(loads)), strict=False):
        p = rng.uniform(400, 800) if time_s == times[0] or rng.random() < 0.7 else -0.9 * loads[index].p_kw
        events.append(dt.LoadStep(time_s + SPARE_FRAMES / RATE_HZ, loads[index].bus, p, 0.3 * p))
    end_s = END_S + 2 * SPARE_FRAMES / RATE_HZ
    scenario = dt.Scenario(network, loads, generators, events, controls=CONTROLS, start_s=0, end_s=end_s)
    return scenario, times


def with_real_event(rng: np.random.Generator, site: Site) -> tuple[Site, float, str]:
    """Add a short circuit at a bus, which soon goes out. Also return its time, and the event in words."""
    time_s, ahead_s = float(rng.uniform(HEALTHY_S + 0.3, ASKED_S - 0.9)), SPARE_FRAMES / RATE_HZ
    times, r_ohm = [time_s, time_s + float(rng.uniform(0.15, 0.4))], rng.uniform(8, 20)
    event = dt.ShortCircuit(time_s + ahead_s, pick(rng, site.seen), r_ohm, clear_s=times[1] + ahead_s)
    words = f"Bus {event.where} is shorted by {r_ohm:.0f} ohms from {time_s:.3f} s to {times[1]:.3f} s."
    scenario = replace(site.scenario, events=[*site.scenario.events, event])
    return replace(site, scenario=scenario, switches_s=site.switches_s + times), time_s, words


def draw_site(rng: np.random.Generator) -> Site:
    """A ring of 8 to 10 buses with three cross lines, of which one has no sensor, and what hangs on it."""
    ring, spurs = int(rng.integers(8, 11)), int(rng.integers(2, 4))
    sizes = pick(rng, [(1, 2), (1, 3), (2, 3)])
    names = [str(number + 1) for number in rng.permutation(ring + spurs + sum(sizes))]
    core, seen, dark = names[:ring], names[: ring + spurs], names[ring + spurs :]
    corners = [dark[: sizes[0]], dark[sizes[0] :]]
    across = [(core[i], core[j]) for i in range(ring) for j in range(i + 2, ring - (i == 0))]
    *crossing, unread = (across[i] for i in rng.permutation(len(across))[:3])
    meshed = [*zip(core, [*core[1:], core[0]], strict=True), *crossing]
    hanging = [(pick(rng, core), bus) for bus in seen[ring:]]
    hanging += [pair for corner in corners for pair in zip(corner, corner[1:], strict=False)]
    unmeasured = [unread, *((pick(rng, seen), corner[0]) for corner in corners)]

    r, x, b = pick(rng, CABLES[:2])
    lines = {}
    for pair in [*meshed, *hanging, *unmeasured]:
        (first, second), km = in_order(pair), rng.uniform(0.6, 2.0)
        lines[f"{first}-{second}"] = dt.Line(
            first, second, round(r * km, 5), round(x * km, 5), round(b * km, 1)
        )
    network = dt.Network([lines[name] for name in in_order(lines)], BASE_KV)

    currents = ["-".join(pair[:: pick(rng, [1, -1])]) for pair in [*meshed, *hanging]]
    currents += [
        "-".join(currents[i].split("-")[::-1]) for i in rng.permutation(len(meshed))[: ring // 2 + 1]
    ]
    voltages = [core[i] for i in rng.permutation(ring)[: ring - 3]]
    sensors = dt.Sensors(
        in_order(currents), in_order(voltages), CURRENT_SIGMA, VOLTAGE_SIGMA, at_terminals=True
    )
    scenario, switches_s = _scenario(rng, network, core)
    return Site(scenario, sensors, core, seen, corners, switches_s)
