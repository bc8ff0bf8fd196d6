"""An estimator on many seeds. Its gains do not depend on the seed, so they are worked out only once.

For each seed, the results in the paper's window are those that `estimate` gives for that recording alone.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dsie_teach import potsdam
from dsie_teach.estimation import Detection, Estimate, distance_threshold, estimate
from dsie_teach.estimation.methods.table import TABLE
from dsie_teach.estimation.methods.tracking import Tracker
from dsie_teach.estimation.result import Frame
from dsie_teach.grid import Complex, Mask, Network, Real, Recording, Sensors
from dsie_teach.simulation import Truth, simulate

RATE_HZ = 100
FALSE_ALARM_RATE = 0.01
FRAMES = 101
WINDOW = slice(1, -1)  # a frame on either side gives every frame of the window a test and a voltage
T = np.round(0.75 + np.arange(FRAMES) / RATE_HZ, 12)


def simulate_plant() -> Truth:
    """The Potsdam scenario over the paper's window, and one frame on either side."""
    start_s, end_s = T[0] - 1 / RATE_HZ, T[-1] + 1 / RATE_HZ
    return simulate(replace(potsdam.scenario(), start_s=start_s, end_s=end_s), RATE_HZ)


def after_steps(first: int, last: int) -> Mask:
    """The frames from the `first` to the `last` after each load step. Frame 1 is the first to show it."""
    times = [event.time_s + 1e-9 for event in potsdam.scenario().events]
    count = 1 + np.arange(FRAMES)[:, None] - np.searchsorted(T, times)
    return np.asarray(((first <= count) & (count <= last)).any(axis=1))


def sensors_of(*areas: str) -> list[str]:
    """The PMUs of some areas. The one at bus 2, which area 1 shares, belongs to area 2."""
    buses = {"1": ("1", "12"), "2": ("2", "3", "4", "13"), "4": ("8", "9", "10")}
    return [name for area in areas for name in (*potsdam.areas()[area], *buses[area])]


@dataclass(frozen=True, eq=False)
class Runs:
    """Results in the window: `voltages` is (seeds, frames, buses), `distance` (seeds, frames)."""

    buses: tuple[str, ...]
    voltages: Complex
    distance: Real
    dof: int

    @property
    def threshold(self) -> float:
        return float(distance_threshold(self.dof, FALSE_ALARM_RATE))

    @property
    def alarms(self) -> Mask:
        return self.distance > self.threshold

    def voltage(self, bus: str) -> Complex:
        return self.voltages[..., self.buses.index(bus)]

    def error(self, truth: Truth, bus: str) -> Complex:
        return self.voltage(bus) - truth.voltage(bus)[WINDOW]

    def mse(self, truth: Truth) -> Real:
        """Equation (36) for each seed and frame."""
        return np.mean([np.abs(self.error(truth, bus)) ** 2 for bus in self.buses], axis=0)

    def first_test(self) -> Detection:
        """The first seed's distances, for a figure."""
        return Detection(T, self.distance[0], partial(distance_threshold, self.dof))


def _track(network: Network, sensors: Sensors, method: str, sigma: float, runs: list[Complex]) -> list[Frame]:
    """Each run's frames in turn, from a tracker of its own. The first run's gains serve them all."""
    weights = TABLE[method].checked_options({})
    first = Tracker(network, sensors, sigma, **weights)
    gains, frames = [], []
    for z in runs[0]:
        gains.append(first.next_gain(z))
        frames.append(first.update(gains[-1], z))
    for run in runs[1:]:
        frames += map(Tracker(network, sensors, sigma, **weights).update, gains, run)
    return frames


@dataclass(frozen=True, eq=False)
class Batch:
    """The recordings of `seeds` runs, end to end, so that an estimator without memory needs one call."""

    recording: Recording
    seeds: int

    @classmethod
    def of(cls, recordings: Iterable[Recording]) -> "Batch":
        runs = list(recordings)
        currents, voltages = np.vstack([r.currents for r in runs]), np.vstack([r.voltages for r in runs])
        t = np.arange(len(currents)) / RATE_HZ
        return cls(Recording(t, currents, voltages, runs[0].sensors), len(runs))

    def only(self, *areas: str) -> "Batch":
        """What the PMUs of these areas recorded."""
        return Batch(self.recording.only(*sensors_of(*areas)), self.seeds)

    def windows(self, rows: np.ndarray) -> np.ndarray:
        """Turn a row for each frame of the batch into an array (seeds, frames of the window, ...)."""
        return rows.reshape(self.seeds, -1, *rows.shape[1:])[:, WINDOW].copy()

    def split(self, result: Estimate) -> Runs:
        dof = int(np.max(result.dof))
        return Runs(result.buses, self.windows(result.voltages), self.windows(result.distance), dof)

    def estimate(self, network: Network, method: str, process_sigma: float) -> Runs:
        if method in ("dsie", "wls"):
            return self.split(estimate(network, self.recording, method, process_sigma))
        sensors, runs = self.recording.sensors, np.split(self.recording.readings, self.seeds)
        if method in ("tse", "forecast"):
            parts: list = _track(network, sensors, method, process_sigma, runs)
        else:
            t, p = self.recording.t[: FRAMES + 2], len(sensors.currents)
            recordings = (Recording(t, run[:, :p], run[:, p:], sensors) for run in runs)
            parts = [estimate(network, recording, method, process_sigma) for recording in recordings]
        voltages, distance = np.vstack([p.voltages for p in parts]), np.hstack([p.distance for p in parts])
        return Runs(network.buses, self.windows(voltages), self.windows(distance), int(np.max(parts[-1].dof)))
