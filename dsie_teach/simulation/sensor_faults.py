"""Sensors that go wrong by accident. Each fault returns a new recording, so faults and attacks compose.

A fault covers the frames from `start_s` up to, but not including, `end_s`: by default the whole recording.
`sensor` is a name such as "V:3" or "2-3", or a list of names. A lost reading stays lost.
"""

import numpy as np

from ..grid import DsieError, Recording
from ..grid.arrays import Mask
from ..grid.recording import MISSING
from ..grid.validation import number
from .randomness import Seed, stream
from .scenario import not_negative
from .targets import Names, frames_between, sensors_named


def _faulty(recording: Recording, sensor: Names | None, start_s: float | None, end_s: float | None) -> Mask:
    """The readings that a fault touches, shape (frames, sensors)."""
    return frames_between(recording, start_s, end_s)[:, None] & sensors_named(recording, sensor)


def _probability(probability: float) -> float:
    if not 0 <= number("probability", probability) <= 1:
        raise DsieError(f"probability must lie between 0 and 1, but is {probability}.")
    return float(probability)


def add_outliers(
    recording: Recording,
    sensor: Names,
    size: float,
    probability: float,
    seed: Seed = 0,
    *,
    start_s: float | None = None,
    end_s: float | None = None,
) -> Recording:
    """With this probability in each frame, throw the reading off by `size` per unit in a random direction.

    With the same seed, a higher probability keeps the same outliers and adds more.
    """
    faulty, z = _faulty(recording, sensor, start_s, end_s), recording.readings
    chance, turn = stream(seed, "outliers").random((2, *z.shape))
    error = not_negative("size", size) * np.exp(2j * np.pi * turn)
    return recording.with_readings(np.where(faulty & (chance < _probability(probability)), z + error, z))


def stuck_sensor(
    recording: Recording, sensor: Names, *, start_s: float | None = None, end_s: float | None = None
) -> Recording:
    """Repeat the first reading that the sensor gives from `start_s` on."""
    faulty, z = _faulty(recording, sensor, start_s, end_s), recording.readings
    faulty &= ~np.isnan(z)
    first = z[faulty.argmax(axis=0), np.arange(z.shape[1])]
    return recording.with_readings(np.where(faulty, first, z))


def ratio_error(
    recording: Recording,
    sensor: Names,
    ratio: float,
    *,
    start_s: float | None = None,
    end_s: float | None = None,
) -> Recording:
    """Multiply the readings by `ratio`: 1.02 is a transformer that reads 2% high, -1 one wired backwards."""
    faulty, z = _faulty(recording, sensor, start_s, end_s), recording.readings
    return recording.with_readings(np.where(faulty, number("ratio", ratio) * z, z))


def gps_loss(
    recording: Recording,
    sensor: Names,
    degrees_per_s: float,
    *,
    start_s: float | None = None,
    end_s: float | None = None,
) -> Recording:
    """Let the angle drift from `start_s`, as it does when a PMU's clock runs free, until `end_s` resets it.

    Name together all the sensors that share the clock. At 60 Hz, a clock error that grows by a microsecond
    each second is a drift of 0.0216 degrees a second.
    """
    faulty, z = _faulty(recording, sensor, start_s, end_s), recording.readings
    elapsed = recording.t - (recording.t[0] if start_s is None else float(start_s))
    drift = np.exp(1j * np.radians(number("degrees_per_s", degrees_per_s) * elapsed))
    return recording.with_readings(np.where(faulty, drift[:, None] * z, z))


def lose_frames(
    recording: Recording,
    probability: float,
    seed: Seed = 0,
    sensors: Names | None = None,
    *,
    start_s: float | None = None,
    end_s: float | None = None,
) -> Recording:
    """Lose each frame with this probability: the named sensors, by default all, read NaN in it together.

    For sensors that lose frames independently, call it once for each, with different seeds.
    """
    faulty = _faulty(recording, sensors, start_s, end_s)
    lost = stream(seed, "lost frames").random((len(faulty), 1)) < _probability(probability)
    return recording.with_readings(np.where(faulty & lost, MISSING, recording.readings))
