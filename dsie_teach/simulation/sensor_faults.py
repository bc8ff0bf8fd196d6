"""Sensors that go wrong by accident. Each fault returns a new recording, so faults and attacks compose.

A fault covers the frames from `start_s` up to, but not including, `end_s`: by default the whole recording.
`sensor` is a name such as "V:3" or "2-3", or a list of names. A lost reading stays lost.
"""

from __future__ import annotations

import numpy as np

from ..grid import MISSING, DsieError, Mask, Recording
from ..grid.validation import not_negative, number
from .labels import altered
from .randomness import Seed, stream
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
    """Throw some of a sensor's readings off, each in a random direction.

    Parameters
    ----------
    recording : Recording
        The healthy readings.
    sensor : str or list of str
        A sensor such as "V:3" or "I:2-3", or several.
    size : float
        How far an outlier is from the reading, per unit.
    probability : float
        The chance of an outlier in each frame.
    seed : int
        Chooses the outliers. With the same seed, a higher probability keeps them and adds more.
    start_s, end_s : float, optional
        The fault lasts from `start_s` up to, but not including, `end_s`. By default it covers every frame.

    Returns
    -------
    Recording
        A new recording, with the fault. A lost reading stays lost.
    """
    faulty, z = _faulty(recording, sensor, start_s, end_s), recording.readings
    chance, turn = stream(seed, "outliers").random((2, *z.shape))
    error = not_negative("size", size) * np.exp(2j * np.pi * turn)
    return altered(recording, np.where(faulty & (chance < _probability(probability)), z + error, z), "sensor")


def stuck_sensor(
    recording: Recording, sensor: Names, *, start_s: float | None = None, end_s: float | None = None
) -> Recording:
    """Freeze a sensor, so that it repeats the first reading that it gives from `start_s` on.

    Parameters
    ----------
    recording : Recording
        The healthy readings.
    sensor : str or list of str
        A sensor such as "V:3" or "I:2-3", or several.
    start_s, end_s : float, optional
        The fault lasts from `start_s` up to, but not including, `end_s`. By default it covers every frame.

    Returns
    -------
    Recording
        A new recording, with the fault. A lost reading stays lost.
    """
    faulty, z = _faulty(recording, sensor, start_s, end_s), recording.readings
    faulty &= ~np.isnan(z)
    first = z[faulty.argmax(axis=0), np.arange(z.shape[1])]
    return altered(recording, np.where(faulty, first, z), "sensor")


def ratio_error(
    recording: Recording,
    sensor: Names,
    ratio: float,
    *,
    start_s: float | None = None,
    end_s: float | None = None,
) -> Recording:
    """Multiply a sensor's readings by a fixed number.

    Parameters
    ----------
    recording : Recording
        The healthy readings.
    sensor : str or list of str
        A sensor such as "V:3" or "I:2-3", or several.
    ratio : float
        1.02 is a transformer that reads 2% high, -1 one that is wired backwards, and 0 a dead sensor.
    start_s, end_s : float, optional
        The fault lasts from `start_s` up to, but not including, `end_s`. By default it covers every frame.

    Returns
    -------
    Recording
        A new recording, with the fault. A lost reading stays lost.
    """
    faulty, z = _faulty(recording, sensor, start_s, end_s), recording.readings
    return altered(recording, np.where(faulty, number("ratio", ratio) * z, z), "sensor")


def gps_loss(
    recording: Recording,
    sensor: Names,
    degrees_per_s: float,
    *,
    start_s: float | None = None,
    end_s: float | None = None,
) -> Recording:
    """Let the angle of a PMU's readings drift, as it does when its clock loses the satellites.

    Name together all the sensors that share the clock.

    Parameters
    ----------
    recording : Recording
        The healthy readings.
    sensor : str or list of str
        A sensor such as "V:3" or "I:2-3", or several.
    degrees_per_s : float
        The drift. At 60 Hz, a clock that loses a microsecond each second drifts by 0.0216 degrees a second.
    start_s, end_s : float, optional
        The fault lasts from `start_s` up to, but not including, `end_s`. By default it covers every frame.

    Returns
    -------
    Recording
        A new recording, with the fault. A lost reading stays lost.
    """
    faulty, z = _faulty(recording, sensor, start_s, end_s), recording.readings
    elapsed = recording.t - (recording.t[0] if start_s is None else float(start_s))
    drift = np.exp(1j * np.radians(number("degrees_per_s", degrees_per_s) * elapsed))
    return altered(recording, np.where(faulty, drift[:, None] * z, z), "sensor")


def lose_frames(
    recording: Recording,
    probability: float,
    seed: Seed = 0,
    sensors: Names | None = None,
    *,
    start_s: float | None = None,
    end_s: float | None = None,
) -> Recording:
    """Lose frames at random, so that they read NaN.

    The named sensors lose the same frames. For independent losses, call it for each with another seed.

    Parameters
    ----------
    recording : Recording
        The complete readings.
    probability : float
        The chance that a frame is lost.
    seed : int
        Chooses the frames.
    sensors : str or list of str, optional
        The sensors that lose them. By default that is all of them.
    start_s, end_s : float, optional
        The fault lasts from `start_s` up to, but not including, `end_s`. By default it covers every frame.

    Returns
    -------
    Recording
        A new recording, with the gaps.
    """
    faulty = _faulty(recording, sensors, start_s, end_s)
    lost = stream(seed, "lost frames").random((len(faulty), 1)) < _probability(probability)
    return recording.with_readings(np.where(faulty & lost, MISSING, recording.readings))
