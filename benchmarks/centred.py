"""The centred estimator beside WLS and Algorithm 1: the tables of estimators.md.

python benchmarks/centred.py [--random N]
"""

import argparse
from collections.abc import Callable
from dataclasses import replace

import numpy as np

import dsie_teach as dt

SEEDS, METHODS = range(40), ("wls", "dsie", "centred")
FINE = replace(dt.potsdam.sensors(), current_sigma=1e-4, voltage_sigma=5e-5)


def scenario(scale: float) -> dt.Scenario:
    """Potsdam, with its lines and its load steps `scale` times as large."""
    given = dt.potsdam.scenario()
    lines = [
        replace(x, r_ohm=scale * x.r_ohm, x_ohm=scale * x.x_ohm, b_us=scale * x.b_us)
        for x in given.network.lines
    ]
    events = [
        replace(e, p_kw=scale * e.p_kw, q_kvar=scale * e.q_kvar)
        for e in given.events
        if isinstance(e, dt.LoadStep)
    ]
    return replace(given, network=dt.Network(lines, given.network.base_kv), events=events)


def accuracy(label: str, truth: dt.Truth, sensors: dt.Sensors = FINE) -> None:
    errors, alarms = [], []
    for method in METHODS:
        results = [dt.estimate(truth.network, dt.measure(truth, sensors, seed), method) for seed in SEEDS]
        squares = np.abs([result.voltages - truth.voltages for result in results]) ** 2
        errors.append(np.sqrt(np.nanmean(squares)))
        alarms.append(f"{np.mean([result.alarms()[1:] for result in results]):.1%}")
    ratio = np.mean(squares / np.square([result.voltage_sigma for result in results])) / 2
    shares = f"{errors[1] / errors[0]:.2f} | {errors[2] / errors[0]:.2f} | {ratio:.2f}"
    print(f"| {label} | {shares} | {', '.join(alarms)} |")


def attacks() -> None:
    truth, sensors, bias = dt.simulate_pmu(scenario(1), 60), dt.potsdam.sensors(), {"3": 0.01}
    network, onset = truth.network, int(np.searchsorted(truth.t, 1.25 - 1e-9))
    others = sensors.without("V:3").labels
    kinds: dict[str, Callable[[dt.Recording], dt.Recording]] = {
        "Stealth, at once": lambda r: dt.stealth_attack(network, r, bias, 1.25),
        "Stealth, over 0.4 s": lambda r: dt.stealth_attack(network, r, bias, 1.25, 0.4),
        "One that obeys (9)": lambda r: dt.dynamic_attack(network, r, bias, 1.25),
        "Replay of all sensors": lambda r: dt.replay_attack(r, 1.25, 0.3),
        "Stealth, with bus 3's sensor trusted": lambda r: dt.stealth_attack(
            network, r, bias, 1.25, held=others
        ),
    }
    print("\n| Attack | `wls` | `dsie` | `centred` |\n|---|---|---|---|")
    for label, attack in kinds.items():
        recordings, cells = [attack(dt.measure(truth, sensors, seed)) for seed in SEEDS], []
        for method in METHODS:
            alarms = np.array([dt.estimate(network, r, method).alarms()[onset:] for r in recordings])
            cells.append(f"{alarms[:, :3].any(axis=1).mean():.0%}, {alarms[:, 4:].mean():.0%}")
        print(f"| {label} | {' | '.join(cells)} |")


def random_setting(seed: int) -> tuple[dt.Truth, dt.Sensors]:
    """Other lines, X/R, load steps, rate and sensors. Even seeds are P-class, and odd ones instantaneous."""
    rng, given = np.random.default_rng([seed, 12]), scenario(1)
    scale, x_over_r, size = rng.uniform(1, 4), rng.uniform(0.8, 2.5), rng.uniform(200, 1500)
    lines = [
        replace(x, r_ohm=scale * x.r_ohm / x_over_r, x_ohm=scale * x.x_ohm, b_us=scale * x.b_us)
        for x in given.network.lines
    ]
    events, times = [], rng.uniform(0.8, 1.7, (rng.integers(2, 6), 2))
    for on, off in np.sort(times).round(4).tolist():
        bus, p_kw = str(rng.choice([load.bus for load in given.loads])), size * rng.uniform(0.3, 1)
        events += [dt.LoadStep(on, bus, p_kw, 0.6 * p_kw), dt.LoadStep(off, bus, -p_kw, -0.6 * p_kw)]
    network = dt.Network(lines, given.network.base_kv)
    simulate = dt.simulate if seed % 2 else dt.simulate_pmu
    truth = simulate(replace(given, network=network, events=events), rng.choice([30, 60, 120]))
    buses, sigma = rng.permutation(network.buses)[: rng.choice([1, 2, 4, 9])], 10 ** rng.uniform(-4.5, -3.3)
    return truth, dt.Sensors(network.line_names, buses.tolist(), 2 * sigma, sigma, bool(rng.integers(2)))


def random_settings(count: int) -> None:
    rows: dict[tuple[str, int], list[tuple[float, float, float]]] = {}
    for seed in range(count):
        truth, sensors = random_setting(seed)
        recordings, errors = [dt.measure(truth, sensors, noise) for noise in SEEDS[:10]], []
        for method in ("wls", "centred"):
            results = [dt.estimate(truth.network, recording, method) for recording in recordings]
            squares = np.abs([result.voltages - truth.voltages for result in results]) ** 2
            errors.append(np.sqrt(squares.mean()))
        ratio = np.mean(squares / np.square([result.voltage_sigma for result in results])) / 2
        kind = "Instantaneous" if seed % 2 else "P-class", round(recordings[0].rate_hz)
        alarms = np.mean([result.alarms()[1:] for result in results])
        rows.setdefault(kind, []).append((errors[1] / errors[0], ratio, alarms))
    print(
        "| PMU, frames a second | Settings | Error over that of `wls`: median | Worst | Above 1.02 | "
        "Worst actual over claimed variance | Most alarms at 1% |\n|---|--:|--:|--:|--:|--:|--:|"
    )
    for (kind, rate_hz), scores in sorted(rows.items()):
        share, ratios, rates = np.array(scores).T
        cells = f"{np.median(share):.2f} | {share.max():.2f} | {(share > 1.02).sum()} | {ratios.max():.1f}"
        print(f"| {kind}, {rate_hz} | {len(scores)} | {cells} | {rates.max():.0%} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--random", type=int, metavar="N", help="judge it on N random settings instead")
    if count := parser.parse_args().random:
        random_settings(count)
        return
    print(
        "| Lines, PMU, frames a second | Error over that of `wls`: `dsie` | `centred` | "
        "Its actual over claimed variance | Alarms at 1%: `wls`, `dsie`, `centred` |\n|---|--:|--:|--:|---|"
    )
    for name, scale, rate_hz in (("Potsdam's", 1, 60), ("Long", 3, 30), ("Long", 3, 60), ("Long", 3, 120)):
        accuracy(f"{name}, P-class, {rate_hz}", dt.simulate_pmu(scenario(scale), rate_hz))
    for rate_hz in (100, 60):
        accuracy(f"Potsdam's, instantaneous, {rate_hz}", dt.simulate(scenario(1), rate_hz))
    accuracy(
        "Long, instantaneous, 60, one voltage sensor",
        dt.simulate(scenario(3), 60),
        replace(FINE, voltages=("1",)),
    )
    attacks()


if __name__ == "__main__":
    main()
