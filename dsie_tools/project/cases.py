"""Draw one case: simulate a site, spoil its readings, and write them as a vendor's exports."""

from pathlib import Path

import numpy as np

import dsie_teach as dt

from ..files.three_phase import write_map, write_three_phase
from .grids import (
    ASKED_S,
    END_S,
    HEALTHY_S,
    RATE_HZ,
    SPARE_FRAMES,
    Site,
    draw_site,
    in_order,
    pick,
    with_real_event,
)
from .truth import FLAWS, RECORDERS, Key

NOTE = "Simulated PMU export for the term project of dsie-teach."
ACCURACY_CLASS = 0.1
NO_ATTACK = 0.2  # the share of cases
MIN_CURRENT = 0.03  # per unit: on an idle line, a wrong gain changes nothing


def _attack(
    rng: np.random.Generator, site: Site, recording: dt.Recording, target: str, event_s: float | None
) -> tuple[dt.Recording, float | None, list[str], float]:
    """Lesson 09's attack: the target and some neighbours shift alike. Also its onset, buses and size."""
    if rng.random() < NO_ATTACK:
        return recording, None, [], 0.0
    network, buses = site.scenario.network, [target]
    for _ in range(rng.integers(1, 4)):
        ends = [{line.from_bus, line.to_bus} for line in network.lines]
        near = {bus for pair in ends if pair & set(buses) for bus in pair} & set(site.seen)
        buses.append(pick(rng, in_order(near - set(buses))))
    calm = [t for t in recording.t if all(not -0.1 < t - switch < 0.3 for switch in site.switches_s)]
    onset_s = float(pick(rng, [t for t in calm if HEALTHY_S + 0.2 < t < ASKED_S - 0.2]))
    along = recording.voltages[round(ASKED_S * RATE_HZ), 0]
    bias = rng.uniform(0.002, 0.004) * pick(rng, [1, -1]) * along * np.exp(1j * rng.uniform(-0.7, 0.7))
    if event_s:  # no current or voltage may step further at the attack than one does at the real event
        around = recording.between(event_s - 0.05, event_s + 0.05).readings
        steps, p = np.abs(np.diff(around, axis=0)).max(axis=0), len(site.sensors.currents)
        added = np.abs(dt.attack_vector(network, site.sensors, dict.fromkeys(buses, bias)))
        room = min(steps[:p].max() / added[:p].max(), steps[p:].max() / abs(bias))
        bias *= min(1, rng.uniform(0.6, 0.9) * room)
    attacked = dt.stealth_attack(network, recording, dict.fromkeys(buses, bias), onset_s)
    return attacked, onset_s, in_order(buses), float(abs(bias) * network.base_volts)


def _fault(
    rng: np.random.Generator, recording: dt.Recording, sensor: str, start_s: float
) -> tuple[dt.Recording, str]:
    """One of lesson 11's faults, well above the noise, and what it does in words."""
    error = rng.uniform(1, 2) * pick(rng, [1, -1]) * (0.003 if sensor[0] == "V" else 0.08)
    match rng.integers(4):
        case 0:
            return dt.ratio_error(recording, sensor, 1 + error, start_s=start_s), f"is out by {error:+.1%}"
        case 1:
            drift = float(np.degrees(error))
            return dt.gps_loss(recording, sensor, drift, start_s=start_s), f"drifts by {drift:.2g}° a second"
        case 2:
            size = rng.uniform(20, 40) * recording.sensors.sigmas[recording.sensors.index(sensor)]
            return dt.add_outliers(recording, sensor, size, 0.15, rng, start_s=start_s), "throws outliers"
    return dt.stuck_sensor(recording, sensor, start_s=start_s), "is stuck"


def _recorders(rng: np.random.Generator, site: Site) -> dict[str, list[str]]:
    """Each recorder's sensors: those at its own buses, among which are voltage sensors."""
    measured = rng.permutation(site.sensors.voltages).tolist()
    others = rng.permutation([bus for bus in site.scenario.network.buses if bus not in measured]).tolist()
    home = {bus: RECORDERS[index % len(RECORDERS)] for index, bus in enumerate(measured + others)}
    labels = site.sensors.labels
    return {name: [label for label in labels if home[label[2:].split("-")[0]] == name] for name in RECORDERS}


def write_case(rng: np.random.Generator, folder: Path, real_event: bool) -> Key:
    """Write a case's lines, exports and map. Whether it can be solved is not known yet, nor is its par."""
    site = draw_site(rng)
    site, event_s, event = with_real_event(rng, site) if real_event else (site, None, "")
    network, sensors = site.scenario.network, site.sensors
    truth = dt.simulate_pmu(site.scenario, RATE_HZ, step_s=2e-3)
    # The simulator holds every grid near 1 pu, which anyone could guess. The circuit is linear, so scale it.
    level = rng.uniform(0.96, 1.04)
    clean = dt.measure(truth, sensors, rng, gains=np.full(len(sensors.labels), level))
    t = (np.arange(len(truth.t)) - SPARE_FRAMES) / RATE_HZ
    clean = dt.Recording(t, clean.currents, clean.voltages, sensors)
    asked = pick(rng, in_order(set(site.seen) - set(sensors.voltages)))
    recording, onset_s, attacked, attack_volts = _attack(rng, site, clean, asked, event_s)
    recording = recording.with_readings(recording.readings * dt.class_gains(sensors, ACCURACY_CLASS, rng))

    # Only a sensor that others check can be blamed. For a current's fault, that takes one at the far end.
    sizes = abs(clean.currents).mean(axis=0)
    meshed = [name for name in sensors.currents if set(name.split("-")) <= set(site.core)]
    meshed.sort(key=lambda name: -sizes[sensors.currents.index(name)])
    busy = meshed[: max(2, sum(sizes[sensors.currents.index(name)] > MIN_CURRENT for name in meshed))]
    recorders, flaw = _recorders(rng, site), pick(rng, FLAWS)
    flaw_in = pick(rng, RECORDERS) if flaw == "clock" else f"I:{pick(rng, busy)}"
    paired = [f"I:{name}" for name in busy if "-".join(name.split("-")[::-1]) in meshed]
    faulty = pick(rng, [s for s in [*paired, *(f"V:{bus}" for bus in sensors.voltages)] if s != flaw_in])
    fault_onset_s = float(rng.uniform(HEALTHY_S + 0.1, 4.0))
    recording, fault = _fault(rng, recording, faulty, fault_onset_s)

    z, slip = recording.readings, 0
    if flaw == "clock":
        slip, own = pick(rng, [-3, -2, -1, 1, 2, 3]), np.isin(sensors.labels, recorders[flaw_in])
        z = np.where(own, np.roll(z, slip, axis=0), z)
    else:
        z[:, sensors.index(flaw_in)] *= -1 if flaw == "reversed" else np.sqrt(2)
    kept, p = slice(SPARE_FRAMES, SPARE_FRAMES + round(END_S * RATE_HZ) + 1), len(sensors.currents)
    recording = dt.Recording(t[kept], z[kept, :p], z[kept, p:], sensors)

    dt.write_lines(folder / "lines.csv", network)
    write_map(folder / "map.csv", network, recording)
    for name, labels in recorders.items():
        write_three_phase(
            folder / f"{name}.csv", network, recording.only(*labels), NOTE, int(rng.integers(2**62))
        )
    voltage = level * truth.voltage(asked)[SPARE_FRAMES + round(ASKED_S * RATE_HZ)]
    return Key(
        buses=in_order(network.buses),
        sensors=list(sensors.labels),
        unobservable_buses=in_order(bus for corner in site.corners for bus in corner),
        flaw=flaw,
        flaw_in=flaw_in,
        slip_frames=slip,
        faulty_sensor=faulty,
        fault=fault,
        fault_onset_s=fault_onset_s,
        attack_onset_s=onset_s,
        attack_buses=attacked,
        attack_volts=attack_volts,
        voltage_bus=asked,
        voltage_v=float(abs(voltage) * network.base_volts),
        new_sensor_buses=in_order(max(site.corners, key=len)),
        par=[],
        event=event,
    )
