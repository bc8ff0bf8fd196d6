"""The smoother beside WLS, on simulated recordings: python benchmarks/smoother.py

It prints the table of estimators.md.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

import dsie_teach as dt
from dsie_teach.grid.feeders import random_feeder
from dsie_teach.simulation import simulate_pmu

SEEDS = range(200, 208)
POTSDAM, SENSORS = dt.potsdam.scenario(), dt.potsdam.sensors()
Reader = Callable[[dt.Truth, int], dt.Recording]


def stepped(scenario: dt.Scenario, per_second: int, seed: int, kw: float = 700) -> dt.Scenario:
    """Two seconds of load steps of up to `kw`, at random times and buses."""
    rng, count = np.random.default_rng(seed), 2 * per_second
    times, buses = rng.uniform(0.75, 2.75, count), rng.choice([load.bus for load in scenario.loads], count)
    sizes = kw * rng.uniform(0.2, 1, count) * rng.choice([-1, 1], count)
    events = [dt.LoadStep(t, bus, p, 0.62 * p) for t, bus, p in zip(times, buses, sizes, strict=True)]
    return replace(scenario, events=events, end_s=2.75)


def times(truth: dt.Truth, factor: np.ndarray) -> dt.Truth:
    """Every phasor times a factor for each frame."""
    factor = factor[:, None]
    return replace(truth, currents=truth.currents * factor, voltages=truth.voltages * factor)


def read(sensors: dt.Sensors = SENSORS) -> Reader:
    return lambda truth, seed: dt.measure(truth, sensors, seed)


def losing(where: Callable[[np.random.Generator], object]) -> Reader:
    def reader(truth: dt.Truth, seed: int) -> dt.Recording:
        recording = dt.measure(truth, SENSORS, seed)
        z = recording.readings
        z[where(np.random.default_rng(seed))] = np.nan
        return recording.with_readings(z)

    return reader


def cases() -> Iterator[tuple[str, list[dt.Truth], Reader]]:
    default, busy = dt.simulate(POTSDAM), dt.simulate(stepped(POTSDAM, 5, 30))
    yield "Default scenario", [default], read()
    yield "The same at 1 kHz", [dt.simulate(POTSDAM, 1000)], read()
    yield "The same through a P-class PMU, 60 frames a second", [simulate_pmu(POTSDAM, 60)], read()
    yield "The same, 120 frames a second", [simulate_pmu(POTSDAM, 120)], read()

    for count in (1, 5, 20):
        truths = [dt.simulate(stepped(POTSDAM, count, seed, 400 if count > 5 else 700)) for seed in SEEDS]
        yield f"Random steps, {count} a second", truths, read()
    yield "Steps of at most 20 kW, 5 a second", [dt.simulate(stepped(POTSDAM, 5, 31, 20))], read()
    yield "30 frames a second", [dt.simulate(stepped(POTSDAM, 5, 32), 30)], read()
    yield "P-class, 30 frames a second", [simulate_pmu(stepped(POTSDAM, 2, 33), 30)], read()
    trip = replace(POTSDAM, events=[dt.GeneratorTrip(1.117, POTSDAM.generators[1].bus)])
    yield "A generator trips", [dt.simulate(trip)], read()
    droop = replace(stepped(POTSDAM, 2, 34), controls=dt.Controls(frequency_droop=0.01, secondary=False))
    yield (
        "Droop alone, impedance loads",
        [dt.simulate(replace(droop, load_model="constant_impedance"))],
        read(),
    )
    yield "The literal noise", [default, busy], read(dt.potsdam.sensors(noise="literal"))
    yield "Terminal currents", [busy], read(replace(SENSORS, at_terminals=True))
    for size in (30, 120):
        network = random_feeder(size, seed=6, loops=2)
        loads = [dt.Load(bus, 18_000 / size, 9_000 / size) for bus in network.buses[2::3]]
        generators = [replace(POTSDAM.generators[0], bus=bus, rating_mva=6) for bus in ("1", "20")]
        truth = dt.simulate(stepped(dt.Scenario(network, loads, generators), 5, 35, 300))
        yield f"A feeder of {size} buses", [truth], read(dt.Sensors(network.line_names, network.buses[::4]))
    yield "2 Hz off nominal", [times(busy, np.exp(4j * np.pi * busy.t))], read()
    yield "Frequency rising by 1 Hz a second", [times(busy, np.exp(1j * np.pi * busy.t**2))], read()
    yield "Flicker of 0.02% at 20 Hz", [times(busy, 1 + 2e-4 * np.sin(40 * np.pi * busy.t))], read()
    yield "3% of readings lost", [busy], losing(lambda rng: rng.random((201, 22)) < 0.03)
    yield "10% of frames lost", [busy], losing(lambda rng: rng.random(201) < 0.1)
    yield "A spur's current lost for 0.7 s", [busy], losing(lambda rng: np.s_[90:160, SENSORS.index("8-9")])
    fine = replace(SENSORS, current_sigma=1e-4, voltage_sigma=5e-5)
    yield "Fine sensors, P-class, 60 frames a second", [simulate_pmu(POTSDAM, 60)], read(fine)
    yield "Sigmas stated 5 times too large", [busy], overstated
    yield "Ratio errors of 0.1%", [busy], biased


def overstated(truth: dt.Truth, seed: int) -> dt.Recording:
    recording = dt.measure(truth, SENSORS, seed)
    stated = replace(SENSORS, current_sigma=2.5e-3, voltage_sigma=2.5e-3)
    return dt.Recording(recording.t, recording.currents, recording.voltages, stated)


def biased(truth: dt.Truth, seed: int) -> dt.Recording:
    return dt.measure(truth, SENSORS, seed, gains=np.random.default_rng(seed).normal(1, 1e-3, 22))


def scores(truth: dt.Truth, recording: dt.Recording) -> list[float]:
    """For voltages and then currents: each method's squared error, and the smoother's over its variance."""
    results = [dt.estimate(truth.network, recording, method) for method in ("smoother", "wls")]
    row = []
    for kind in ("voltage", "current"):
        ours, theirs = (np.abs(getattr(r, f"{kind}s") - getattr(truth, f"{kind}s")) ** 2 / 2 for r in results)
        claimed = getattr(results[0], f"{kind}_sigma") ** 2
        row += [np.mean(ours[~np.isnan(theirs)]), np.nanmean(theirs), np.nanmean(ours / claimed)]
    return [*row, results[0].alarms(0.01).mean()]


def main() -> None:
    warnings.simplefilter("ignore", dt.MissingDataWarning)
    print("| Recording | Voltage error | Variance | Current error | Variance | Alarms |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, truths, reader in cases():
        runs = [(truths[seed % len(truths)], seed) for seed in SEEDS]
        u, u_wls, u_claim, x, x_wls, x_claim, alarms = np.mean([scores(t, reader(t, s)) for t, s in runs], 0)
        figures = np.sqrt(u / u_wls), u_claim, np.sqrt(x / x_wls), x_claim
        print(f"| {name} |", *(f"{figure:.2f} |" for figure in figures), f"{alarms:.1%} |", flush=True)


if __name__ == "__main__":
    main()
