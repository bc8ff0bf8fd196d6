"""The experiments of the paper's section IV, over many seeds, under one reading of its noise."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from dsie_teach import potsdam
from dsie_teach.estimation import estimate_distributed
from dsie_teach.grid import Mask, Network, Real
from dsie_teach.montecarlo import monte_carlo
from dsie_teach.simulation import Truth, measure, stealth_attack

from .runs import FALSE_ALARM_RATE, WINDOW, Batch, Runs, sensors_of

READINGS = ("default", "literal")
ATTACK_S = 1.25
TUNING_SEEDS = 10
TUNING_SIGMAS = (1e-4, 2e-4, 5e-4, 1e-3, 2e-3, 5e-3, 1e-2)

NAMES = {
    "dsie": "Algorithm 1",
    "wls": "WLS",
    "tse": "TSE, paper's Q",
    "tse tuned": "TSE, tuned Q",
    "forecast": "Holt, paper's Q",
    "forecast tuned": "Holt, tuned Q",
    "recursive": "Recursive filter",
}
"""The estimators that are compared. The first word of a key is the method."""
COMPARED = ("dsie", "wls", "tse", "tse tuned")


@dataclass(frozen=True, eq=False)
class Fusion:
    """Algorithm 2 as printed, between two areas."""

    fused: dict[str, Runs]
    distance: Real  # of the test (30), (31), (33), which is the same from either side
    alarms: Mask


@dataclass(frozen=True, eq=False)
class Study:
    """Everything that the tables and figures are made from. `normal` and the attacks are in area 2."""

    noise: str
    truth: Truth
    seeds: list[int]
    readings: Batch
    process_sigma: dict[str, float]
    normal: dict[str, Runs]
    attacked: dict[str, Runs]
    currents_attacked: dict[str, Runs]
    local: dict[str, Runs]
    at_bus_11: Fusion
    attacked_at_bus_2: Fusion

    @property
    def tve_percent(self) -> Real:
        """The root-mean-square total vector error of each seed's voltage readings."""
        recording = self.readings.recording
        true = np.column_stack([self.truth.voltage(bus)[WINDOW] for bus in recording.sensors.voltages])
        errors = np.abs(self.readings.windows(recording.voltages) / true - 1)
        return 100 * np.sqrt(np.mean(errors**2, axis=(1, 2)))


def area_network(area: str) -> Network:
    return potsdam.network().subnetwork(potsdam.areas()[area])


def in_area_2(batch: Batch, name: str, process_sigma: float) -> Runs:
    """Run the estimator `name` on area 2's own readings."""
    return batch.only("2").estimate(area_network("2"), name.split()[0], process_sigma)


def fuse(batch: Batch, first: str, second: str, process_sigma: float) -> Fusion:
    """One round of fusion between two areas, each of which refuses a message that fails the test."""
    batch, areas = batch.only(first, second), potsdam.areas()
    results = estimate_distributed(
        potsdam.network(),
        batch.recording,
        {first: areas[first], second: areas[second]},
        "paper",
        process_sigma,
        false_alarm_rate=FALSE_ALARM_RATE,
        owners={"2": "2"} if "2" in (first, second) else None,
    )
    test = results[first].neighbour_tests[second]
    return Fusion(
        {area: batch.split(result) for area, result in results.items()},
        batch.windows(test.statistic),
        batch.windows(test.alarms(FALSE_ALARM_RATE)),
    )


def tune(truth: Truth, batch: Batch, method: str) -> float:
    """The process sigma, among the `TUNING_SIGMAS`, that gives the least MSE in area 2."""
    return min(TUNING_SIGMAS, key=lambda sigma: in_area_2(batch, method, sigma).mse(truth).mean())


def draw_seeds(count: int, seed: int) -> tuple[list[int], list[int]]:
    """The seeds to tune on, and `count` others to judge on."""
    seeds = monte_carlo(int, TUNING_SEEDS + count, seed, progress=False)
    return seeds[:TUNING_SEEDS], seeds[TUNING_SEEDS:]


def run_study(truth: Truth, noise: str, count: int, seed: int) -> Study:
    """Tune the forecasting baselines, and then run every experiment on `count` other seeds."""
    record, q = partial(measure, truth, potsdam.sensors(noise=noise)), potsdam.process_sigma(noise)
    tuning_seeds, seeds = draw_seeds(count, seed)
    tuning, sigmas = Batch.of(map(record, tuning_seeds)), dict.fromkeys(NAMES, q)
    for method in ("tse", "forecast"):
        sigmas[f"{method} tuned"] = tune(truth, tuning, method)

    recordings = [record(seed) for seed in seeds]

    def attack(held: list[str]) -> Batch:
        forge = partial(stealth_attack, bias=potsdam.attack_bias(), start_s=ATTACK_S, held=held)
        return Batch.of(forge(truth.network, recording) for recording in recordings)

    honest = Batch.of(recordings)
    forged, currents_forged = attack(sensors_of("2")), attack(potsdam.areas()["2"])
    return Study(
        noise,
        truth,
        seeds,
        honest,
        sigmas,
        normal={name: in_area_2(honest, name, sigmas[name]) for name in NAMES},
        attacked={name: in_area_2(forged, name, sigmas[name]) for name in COMPARED},
        currents_attacked={name: in_area_2(currents_forged, name, q) for name in ("dsie", "wls")},
        local={area: honest.only(area).estimate(area_network(area), "dsie", q) for area in ("1", "4")},
        at_bus_11=fuse(honest, "1", "4", q),
        attacked_at_bus_2=fuse(forged, "1", "2", q),
    )
