"""Phasor measurement units: equations (7) and (8), and the errors of their instrument transformers."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..grid import Complex, DsieError, Recording, Sensors, listing
from ..grid.recording import as_phasors
from ..grid.validation import number, positive
from .randomness import Seed, stream
from .truth import Truth

# IEC 61869-2 and -3 at rated current and voltage. A class's name is its limit of ratio error, in per cent.
# These are its limits of phase error in minutes of arc, for a current and for a voltage transformer.
ACCURACY_CLASSES = {0.1: (5, 5), 0.2: (10, 10), 0.5: (30, 20), 1.0: (60, 40)}


def measure(truth: Truth, sensors: Sensors, seed: Seed = 0, *, gains: ArrayLike | None = None) -> Recording:
    """Read a simulation with noisy sensors: equations (7) and (8).

    The noise is Gaussian. It is independent between frames, unless the truth comes from `simulate_pmu`, whose
    overlapping windows correlate it.

    Parameters
    ----------
    truth : Truth
        What `simulate` or `simulate_pmu` returned.
    sensors : Sensors
        What is read, and how noisy each reading is.
    seed : int
        Chooses the noise. With the same seed, a new sigma rescales the same noise.
    gains : complex array, shape (sensors,), optional
        A factor on each sensor's true phasor, such as `class_gains` draws.

    Returns
    -------
    Recording
        The readings, per unit, with each frame's `true_labels`.

    Examples
    --------
    >>> import dsie_teach as dt
    >>> dt.measure(dt.simulate(dt.potsdam.scenario()), dt.potsdam.sensors(), seed=0)
    <Recording of 101 frames from 0.75 s to 1.75 s, 13 currents and 9 voltages>
    """
    if not isinstance(truth, Truth) or not isinstance(sensors, Sensors):
        given = f"was given a {type(truth).__name__} and a {type(sensors).__name__}"
        raise DsieError(f"measure needs the Truth that simulate returns and a Sensors object, but {given}.")
    z = truth.readings(sensors)
    if gains is not None:
        z = z * as_phasors("gains", gains, z.shape[1:])
    z = z + sensors.sigmas * truth.unit_noise(seed, z.shape[1])
    if sensors.gain_errors:  # these readings are new, and no calibration has been applied to them
        sensors = replace(sensors, gain_errors=None)
    p = len(sensors.currents)
    return Recording(truth.t, z[:, :p], z[:, p:], sensors, true_labels=truth.labels)


def class_gains(sensors: Sensors, accuracy_class: float, seed: Seed = 0) -> Complex:
    """Draw the ratio and phase errors of instrument transformers, evenly within an accuracy class's limits.

    Parameters
    ----------
    sensors : Sensors
        The sensors, each of which gets its own error.
    accuracy_class : {0.1, 0.2, 0.5, 1.0}
        The class of IEC 61869, whose name is its limit of ratio error in per cent.
    seed : int
        Chooses the errors.

    Returns
    -------
    complex array, shape (sensors,)
        The factor by which each sensor misreads its phasor, for the `gains` of `measure`.

    Examples
    --------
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
    """The sigma of the noise that gives a phasor a stated total vector error (TVE).

    The total vector error is |reading - truth| / |truth|. Both parts add to it, hence the root of 2.

    Parameters
    ----------
    percent : float
        The RMS total vector error, in per cent.
    magnitude : float, or array of shape (sensors,)
        The size of the phasor, per unit.

    Returns
    -------
    float, or array of shape (sensors,)
        The standard deviation of the real part and of the imaginary part, per unit.

    Examples
    --------
    >>> round(tve_sigma(0.05), 6)
    0.000354
    """
    sizes = np.abs(magnitude) if np.iscomplexobj(magnitude) else np.asarray(magnitude)
    checked = np.reshape([positive("magnitude", size) for size in sizes.ravel().tolist()], sizes.shape)
    sigma = positive("percent", percent) / 100 * checked / math.sqrt(2)
    return sigma if sigma.ndim else float(sigma)
