"""What the PMUs reported: all that an estimator ever sees."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Complex, Real
from .errors import DsieError
from .line import Name, as_names
from .sensors import Sensors
from .times import as_seconds, in_seconds

MISSING = complex(np.nan, np.nan)


def _times(t: ArrayLike) -> Real:
    times = as_seconds(t)
    if times.ndim != 1 or not len(times):
        raise DsieError(f"t has shape {times.shape}, but must hold one time for each frame: shape (frames,).")
    if not np.isfinite(times).all():
        raise DsieError(f"t[{np.argmin(np.isfinite(times))}] is not finite. Every frame needs its time.")
    steps = np.diff(times)
    if (steps <= 0).any():
        k = int(np.argmax(steps <= 0)) + 1
        raise DsieError(f"t must increase, but t[{k}] = {times[k]} follows {times[k - 1]}.")
    if len(steps):
        # A fifth of a step lets through timestamps rounded to milliseconds at 120 frames a second.
        usual = np.median(steps)
        uneven = np.abs(steps - usual) > 0.2 * usual
        if uneven.any():
            k = int(np.argmax(uneven)) + 1
            raise DsieError(
                f"Frames must be evenly spaced, but t[{k}] comes {steps[k - 1]:g} s after the one before and "
                f"the usual step is {usual:g} s. Keep a lost frame as a row of NaN."
            )
    return times


def as_phasors(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Complex:
    """Copy readings into a complex array, checking that there is one for each frame and sensor."""
    try:
        phasors = np.array(values, dtype=complex)
    except (TypeError, ValueError):
        raise DsieError(f"{name} must be an array of complex numbers with shape {shape}.") from None
    if isinstance(values, np.ma.MaskedArray):
        phasors[np.ma.getmaskarray(values)] = MISSING
    if phasors.size == 0 and shape[-1] == 0:
        phasors = phasors.reshape(shape)
    if phasors.shape != shape:
        meaning = "(frames, sensors)" if len(shape) == 2 else "(sensors,)"
        raise DsieError(f"{name} has shape {phasors.shape}, but {meaning} is {shape}.")
    if np.isinf(phasors).any():
        where = ", ".join(map(str, np.argwhere(np.isinf(phasors))[0]))
        raise DsieError(f"{name}[{where}] is infinite. Mark a missing reading with NaN.")
    return phasors


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Recording:
    """Per-unit phasors at evenly spaced times `t`, shape (frames, sensors). A missing reading is NaN.

    >>> recording = Recording([0, 0.01], [[0.3], [0.3]], [[1], [1]], Sensors(["1-2"], ["1"]))
    >>> recording.rate_hz, recording.readings.shape
    (100.0, (2, 2))
    """

    t: Real
    currents: Complex
    voltages: Complex
    sensors: Sensors

    def __init__(self, t: ArrayLike, currents: ArrayLike, voltages: ArrayLike, sensors: Sensors) -> None:
        if not isinstance(sensors, Sensors):
            raise DsieError(f"sensors must be a Sensors object, but is a {type(sensors).__name__}.")
        times = _times(t)
        self.__dict__.update(
            t=times,
            currents=as_phasors("currents", currents, (len(times), len(sensors.currents))),
            voltages=as_phasors("voltages", voltages, (len(times), len(sensors.voltages))),
            sensors=sensors,
        )

    def __repr__(self) -> str:
        return (
            f"<Recording of {len(self.t)} frames from {in_seconds(self.t[0])} to {in_seconds(self.t[-1])}, "
            f"{len(self.sensors.currents)} currents and {len(self.sensors.voltages)} voltages>"
        )

    @property
    def rate_hz(self) -> float:
        """Frames a second."""
        if len(self.t) < 2:
            raise DsieError("The recording has one frame, but this needs at least two frames.")
        return float((len(self.t) - 1) / (self.t[-1] - self.t[0]))

    @property
    def readings(self) -> Complex:
        """A new array of the currents beside the voltages, in the order of `sensors.labels`."""
        return np.hstack([self.currents, self.voltages])

    def with_readings(self, readings: Complex) -> "Recording":
        """The same times and sensors with other `readings`."""
        p = len(self.sensors.currents)
        return Recording(self.t, readings[:, :p], readings[:, p:], self.sensors)

    def with_zero_currents(self, *buses: Name, sigma: float = 1e-6) -> "Recording":
        """Add what is known of buses that draw nothing: for each, a sensor that reads zero to within `sigma`.

        >>> recording = Recording([0], [[0.3]], [[1]], Sensors(["1-2"], ["1"]))
        >>> recording.with_zero_currents("2").sensors.labels
        ('I:1-2', 'I:2', 'V:1')
        """
        names, old = as_names(buses, "buses"), self.sensors
        sigmas = [*old.sigmas[: len(old.currents)], *[sigma] * len(names)]
        sensors = replace(old, currents=old.currents + names, current_sigma=tuple(sigmas))
        return Recording(self.t, np.pad(self.currents, ((0, 0), (0, len(names)))), self.voltages, sensors)

    def take(self, positions: Iterable[int]) -> "Recording":
        """What the sensors at these positions of `sensors.labels` recorded."""
        kept = sorted(set(positions))
        sensors, readings = self.sensors.take(kept), self.readings[:, kept]
        p = len(sensors.currents)
        return Recording(self.t, readings[:, :p], readings[:, p:], sensors)

    def only(self, *sensors: Name) -> "Recording":
        """What the named sensors recorded."""
        return self.take(self.sensors.index(sensor) for sensor in sensors)

    def without(self, *sensors: Name) -> "Recording":
        """What all but the named sensors recorded."""
        dropped = {self.sensors.index(sensor) for sensor in sensors}
        return self.take(set(range(len(self.sensors.labels))) - dropped)
