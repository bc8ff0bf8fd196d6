"""Checks of the arguments that many estimators share."""

import warnings

import numpy as np

from ..grid import DsieError, Network, Recording, Sensors
from ..grid.validation import positive

MAX_DENSE_BUSES = 600
MIN_SIGMA, MAX_SIGMA = 1e-12, 1e3


def expect(name: str, value: object, kind: type) -> None:
    """Raise an error unless the argument `name` is of this class."""
    if not isinstance(value, kind):
        hint = " dt.measure(truth, sensors) makes one." if kind is Recording else ""
        raise DsieError(
            f"{name} must be of type {kind.__name__}, but is of type {type(value).__name__}.{hint}"
        )


def check_sigma(name: str, value: object) -> float:
    """Return a sigma, or raise an error if it is so small or so large that rounding would dominate."""
    sigma = positive(name, value)
    if not MIN_SIGMA <= sigma <= MAX_SIGMA:
        raise DsieError(f"{name} is {sigma:g}, but must lie between {MIN_SIGMA:g} and {MAX_SIGMA:g}.")
    return sigma


def check_sensors(network: Network, sensors: Sensors) -> None:
    """Raise an error unless these are a network and sensors with usable sigmas."""
    expect("network", network, Network)
    expect("sensors", sensors, Sensors)
    if len(sigmas := sensors.sigmas):
        check_sigma("The smallest sensor sigma", sigmas.min())
        check_sigma("The largest sensor sigma", sigmas.max())


def check_recording(network: Network, recording: Recording) -> None:
    """Raise an error unless these are a network and a recording, and warn if that is not per unit."""
    expect("network", network, Network)
    expect("recording", recording, Recording)
    check_sensors(network, recording.sensors)
    first = np.abs(recording.voltages[:50])
    first = first[~np.isnan(first)]
    if len(first) and first.min() > 3:
        warnings.warn(
            f"The recording's voltages are about {np.median(first):.4g}, but per unit they should be near 1. "
            "Divide volts by network.base_volts and amperes by network.base_amperes.",
            stacklevel=3,
        )


def check_dense(network: Network, what: str) -> None:
    """Refuse a network whose dense matrices would take minutes and gigabytes."""
    expect("network", network, Network)
    if len(network.buses) > MAX_DENSE_BUSES:
        raise DsieError(
            f"{what} uses dense matrices and takes up to {MAX_DENSE_BUSES} buses, but this network has "
            f"{len(network.buses)}. Use estimate with method 'dsie', 'wls', 'centred' or 'smoother', or work "
            "on a subnetwork."
        )
