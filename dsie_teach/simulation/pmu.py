"""Phasor measurement units: equations (7) and (8), and the errors of their instrument transformers."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..grid import DsieError, Recording, Sensors
from ..grid.arrays import Complex
from ..grid.errors import listing
from ..grid.recording import as_phasors
from ..grid.validation import number, positive
from .randomness import Seed, stream
from .truth import Truth

# IEC 61869-2 and -3 at rated current and voltage. A class's name is its limit of ratio error, in per cent.
# These are its limits of phase error in minutes of arc, for a current and for a voltage transformer.
ACCURACY_CLASSES = {0.1: (5, 5), 0.2: (10, 10), 0.5: (30, 20), 1.0: (60, 40)}


def measure(truth: Truth, sensors: Sensors, seed: Seed = 0, *, gains: ArrayLike | None = None) -> Recording:
    """Equations (7) and (8): what the sensors read, with Gaussian noise.

    The noise is white, unless the truth comes from `simulate_pmu`, whose overlapping windows correlate it.
    `gains` multiply the true phasors: one complex number for each sensor, such as `class_gains` draws.

    A sensor at a terminal or on a bus reads the true current of the cables' capacitance too. The noise is a
    standard-normal draw times each sensor's sigma, so with the same seed a new sigma rescales the same noise.
    """
    if not isinstance(truth, Truth) or not isinstance(sensors, Sensors):
        raise DsieError(
            "measure needs the Truth that simulate returns and a Sensors object, "
            f"but was given a {type(truth).__name__} and a {type(sensors).__name__}."
        )
    z = truth.readings(sensors)
    if gains is not None:
        z = z * as_phasors("gains", gains, z.shape[1:])
    z = z + sensors.sigmas * truth.unit_noise(seed, z.shape[1])
    if sensors.gain_errors:  # these readings are new, and no calibration has been applied to them
        sensors = replace(sensors, gain_errors=None)
    return Recording(truth.t, z[:, : len(sensors.currents)], z[:, len(sensors.currents) :], sensors)


def class_gains(sensors: Sensors, accuracy_class: float, seed: Seed = 0) -> Complex:
    """A gain for each sensor, with ratio and phase errors drawn evenly within an accuracy class's limits.

    >>> gains = class_gains(Sensors(["1-2"], ["1", "2"]), 0.5)
    >>> gains.shape, bool(all(abs(abs(gains) - 1) <= 0.005))
    ((3,), True)
    """
    if not isinstance(sensors, Sensors):
        raise DsieError(f"class_gains needs a Sensors object, but was given a {type(sensors).__name__}.")
    percent = number("accuracy_class", accuracy_class)
    if percent not in ACCURACY_CLASSES:
        known = listing(f"{name:g}" for name in ACCURACY_CLASSES)
        raise DsieError(f"Unknown accuracy class {percent:g}. Choose from {known}.")
    minutes = np.repeat(ACCURACY_CLASSES[percent], [len(sensors.currents), len(sensors.voltages)])
    ratio, phase = stream(seed, "gains").uniform(-1, 1, (len(minutes), 2)).T
    return (1 + ratio * percent / 100) * np.exp(1j * np.radians(phase * minutes / 60))


def tve_sigma(percent: float, magnitude: ArrayLike = 1.0) -> Any:
    """The sigma that gives a phasor of this per-unit magnitude an RMS total vector error of `percent`.

    The total vector error is |reading - truth| / |truth|. Both parts add to it, hence the root of 2.
    An array of magnitudes gives an array of sigmas, one for each sensor.

    >>> round(tve_sigma(0.05), 6)
    0.000354
    """
    sizes = np.abs(magnitude) if np.iscomplexobj(magnitude) else np.asarray(magnitude)
    checked = np.reshape([positive("magnitude", size) for size in sizes.ravel().tolist()], sizes.shape)
    sigma = positive("percent", percent) / 100 * checked / math.sqrt(2)
    return sigma if sigma.ndim else float(sigma)
