"""Simulated recordings with known causes of a storm of alarms, and the command's verdict on them."""

import io
import shlex
from contextlib import redirect_stdout
from dataclasses import replace
from functools import cache
from types import SimpleNamespace
from unittest import mock

import numpy as np

import dsie_teach as dt
from dsie_tools.cli import main
from dsie_tools.estimating import summary


@cache
def potsdam_truth():
    return dt.simulate_pmu(dt.potsdam.scenario())


def potsdam(causes, rng):
    """The simulated circuit through P-class PMUs. A line that is open is one that the table has in excess."""
    truth, sensors = potsdam_truth(), replace(dt.potsdam.sensors(), at_terminals="charging" in causes)
    network, z = truth.network, truth.readings(sensors)
    if "frequency" in causes:
        model = dt.sensor_model(network, sensors)
        speed = 2 * np.pi * rng.choice([-1, 1]) * rng.uniform(0.2, 0.5)
        z = z + 1j * speed * (model.slope().sparse() @ truth.voltages.T).T
        z = z * np.exp(1j * speed * truth.t)[:, None]
    spare = None
    if "open" in causes:
        ends = [("3", "10"), ("1", "6"), ("4", "11"), ("2", "9")][rng.integers(4)]
        spare = dt.Line(*ends, 0.2, 0.25)
        network = replace(network, lines=(*network.lines, spare))
        z = np.insert(z, len(sensors.currents), 0, axis=1)
        sensors = replace(sensors, currents=(*sensors.currents, spare.name))
    return network, sensors, truth.t, z, spare and spare.name


def meshed(network, voltages):
    """A maker for any network, around these voltages. Every line and bus is read, and the loads swing."""

    def make(causes, rng, frames=90):
        t, live, spare = np.arange(frames) / 50, network, None
        if "open" in causes:
            drops = np.abs(network.drops() @ voltages / network.impedance)
            rings = [
                i
                for i in np.flatnonzero(drops > np.median(drops) / 2)
                if not network.parts(np.delete(np.arange(len(drops)), i)).any()
            ]
            spare = network.line_names[rng.choice(rings)]
        sensors = dt.Sensors(live.line_names, live.buses, 2e-4, 2e-4, "charging" in causes)
        model, swing = dt.sensor_model(live, sensors), 0.1 * (voltages - voltages.mean())
        speed = 2 * np.pi * rng.choice([-1, 1]) * rng.uniform(0.1, 0.3) * ("frequency" in causes)
        u = voltages + np.sin(0.3 * t)[:, None] * swing / 10
        slopes = 0.3 * np.cos(0.3 * t)[:, None] * swing / 10 + 1j * speed * u
        z = (model.static().sparse() @ u.T + model.slope().sparse() @ slopes.T).T
        if spare:
            z[:, sensors.index(f"I:{spare}")] = 0
        return network, sensors, t, z * np.exp(1j * speed * t)[:, None], spare

    return make


def storm(make, causes, seed):
    """The network and the recording as a user would have them, and the name of what is wrong, by cause."""
    rng = np.random.default_rng(seed)
    network, sensors, t, z, spare = make(causes, rng)
    names, sizes = {"open": spare} if spare else {}, np.abs(z).mean(axis=0)
    p = len(sensors.currents)
    strong = np.flatnonzero(sizes[:p] >= np.median(sizes[:p]))
    flipped, scaled = rng.choice(strong, 2, replace=False)
    if "bias" in causes:
        z = z * dt.class_gains(sensors, 0.5, seed)
    z = z + sensors.sigmas * (3 if "sigma" in causes else 1) * (rng.standard_normal((*z.shape, 2)) @ [1, 1j])
    if "reversed" in causes:
        z[:, flipped] *= -1
        names["reversed"] = sensors.labels[flipped]
    if "scaled" in causes:
        i, factor = (scaled, rng.choice([0.5, 1.5, 2])) if seed % 2 else (rng.integers(p, z.shape[1]), 1.05)
        z[:, i] *= factor
        names["scaled"] = sensors.labels[i]
    recording = dt.Recording(t, z[:, :p], z[:, p:], replace(sensors, at_terminals=False))
    onset, bus = t[rng.integers(len(t) // 5, len(t) // 2)], str(rng.choice(sensors.voltages))
    if "held attack" in causes:  # stealthy but for one sensor that the attacker cannot reach
        attacked = dt.stealth_attack(network, recording, {bus: 0.01}, onset).readings
        attacked[:, sensors.index(f"V:{bus}")] = z[:, sensors.index(f"V:{bus}")]
        recording = recording.with_readings(attacked)
    if "crude attack" in causes:  # offsets on five voltages
        z[np.ix_(t >= onset, rng.choice(np.arange(p, z.shape[1]), 5, replace=False))] += 0.01 * (
            rng.standard_normal((5, 2)) @ [1, 1j]
        )
        recording = recording.with_readings(z)
    return network, recording, names


def power_flow(case):
    """A pandapower network with its transformers, the solved net, and its voltages in the buses' order."""
    import pandapower
    import pandapower.networks

    net = getattr(pandapower.networks, case)()
    pandapower.runpp(net, numba=False, calculate_voltage_angles=True)
    network = dt.from_pandapower(net, transformers=True)
    bus = net.res_bus.loc[list(map(int, network.buses))]
    return network, net, (bus.vm_pu * np.exp(1j * np.radians(bus.va_degree))).to_numpy()


def ieee_14():
    network, _, voltages = power_flow("case14")
    return meshed(network, voltages)


def command(words):
    with redirect_stdout(io.StringIO()) as printed:
        assert main(["estimate", "--out", "out.csv", *words]) == 0
    return printed.getvalue()


def verdict(network, recording, *options):
    """In the working folder: the causes named, and whether the printed options end the storm. Or no storm."""
    dt.write_lines("lines.csv", network)
    dt.write_recording("own.csv", network, recording)
    words = ["own.csv", "--lines", "lines.csv", "--base-kv", str(network.base_kv), *options]
    words += ["--base-mva", str(network.base_mva), "--frequency-hz", str(network.frequency_hz)]
    with mock.patch.object(summary, "of_causes", wraps=summary.of_causes) as said:
        text = command(words)
    if "frames alarm" not in text:
        return None
    causes = [(cause.kind, cause.names) for cause in said.call_args.args[1].causes]
    ended = "options added" in text and "frames alarm" not in command(
        words + shlex.split(text.splitlines()[-1])
    )
    return SimpleNamespace(causes=causes, ended=ended, text=text)
