"""What the PMUs reported: all that an estimator ever sees."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Complex, Mask, Real
from .errors import DsieError
from .line import Name, as_names
from .sensors import Sensors
from .times import UNIX_TIMES_S, as_seconds, in_seconds, just_after
from .validation import number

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


def times_between(t: Real, start_s: float | None, end_s: float | None) -> Mask:
    """Which of the times lie from `start_s` up to, but not including, `end_s`. None leaves that side open."""
    start = -np.inf if start_s is None else number("start_s", start_s)
    end = np.inf if end_s is None else number("end_s", end_s)
    if 0 < start < UNIX_TIMES_S < t[0]:
        raise DsieError(
            f"start_s={start_s} lies years before the recording, which starts at {in_seconds(t[0])}. "
            f"To count from its first frame, pass start_s=recording.t[0] + {start_s}."
        )
    late = just_after(t)
    frames = (late >= start) & (late < end)
    if not frames.any():
        span = f"The recording runs from {in_seconds(t[0])} to {in_seconds(t[-1])}."
        raise DsieError(f"No frame lies from start_s={start_s} up to end_s={end_s}. {span}")
    return frames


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
    """What the sensors read: phasors at evenly spaced times, per unit. A missing reading is NaN.

    The arrays are copied. The methods return a new recording, and leave this one as it is.

    Parameters
    ----------
    t : array_like, shape (frames,)
        The time of each frame in seconds, rising in even steps. numpy's dates become Unix time.
    currents : array_like of complex, shape (frames, current sensors)
        The currents, per unit, with a column for each of `sensors.currents`.
    voltages : array_like of complex, shape (frames, voltage sensors)
        The voltages, per unit, with a column for each of `sensors.voltages`.
    sensors : Sensors
        Where the readings were taken, and how noisy they are. After `Calibration.apply` they also carry
        the errors that remain in their gains, so every recording made with them keeps those errors.
    true_labels : array of str, shape (frames,), optional
        What really happens in each frame of a simulated recording. It is dropped if its length is another.

    Attributes
    ----------
    t : ndarray, shape (frames,)
        The times, in seconds.
    currents : ndarray of complex, shape (frames, current sensors)
        The currents, per unit.
    voltages : ndarray of complex, shape (frames, voltage sensors)
        The voltages, per unit.
    sensors : Sensors
        The sensors, as given.
    true_labels : ndarray of str, shape (frames,), or None
        For a simulated recording: "normal", "grid event", "line open", "short circuit", "sensor" or
        "false data", joined by " + " where several hold at once. It is there to score a detector against, and
        no estimator or test reads it. A recording from a file has None.

    Examples
    --------
    >>> recording = Recording([0, 0.01], [[0.3], [0.3]], [[1], [1]], Sensors(["1-2"], ["1"]))
    >>> recording.rate_hz, recording.readings.shape
    (100.0, (2, 2))
    """

    t: Real
    currents: Complex
    voltages: Complex
    sensors: Sensors
    true_labels: Any = None

    def __init__(
        self,
        t: ArrayLike,
        currents: ArrayLike,
        voltages: ArrayLike,
        sensors: Sensors,
        *,
        true_labels: Any = None,
    ) -> None:
        if not isinstance(sensors, Sensors):
            raise DsieError(f"sensors must be a Sensors object, but is a {type(sensors).__name__}.")
        times = _times(t)
        self.__dict__.update(
            t=times,
            currents=as_phasors("currents", currents, (len(times), len(sensors.currents))),
            voltages=as_phasors("voltages", voltages, (len(times), len(sensors.voltages))),
            sensors=sensors,
            true_labels=np.array(true_labels, dtype=str) if np.shape(true_labels) == times.shape else None,
        )

    def __repr__(self) -> str:
        return (
            f"<Recording of {len(self.t)} frames from {in_seconds(self.t[0])} to {in_seconds(self.t[-1])}, "
            f"{len(self.sensors.currents)} currents and {len(self.sensors.voltages)} voltages>"
        )

    @property
    def rate_hz(self) -> float:
        """The reporting rate. It needs at least two frames.

        Returns
        -------
        float
            Frames a second.
        """
        if len(self.t) < 2:
            raise DsieError("The recording has one frame, but this needs at least two frames.")
        return float((len(self.t) - 1) / (self.t[-1] - self.t[0]))

    @property
    def readings(self) -> Complex:
        """The currents and the voltages side by side.

        Returns
        -------
        ndarray of complex, shape (frames, sensors)
            A new array, per unit, whose columns follow `sensors.labels`.
        """
        return np.hstack([self.currents, self.voltages])

    @property
    def gain_errors(self) -> Complex | None:
        """The errors that a calibration has left in the sensors' gains. `estimate` adds them to its sigmas.

        Returns
        -------
        ndarray of complex, shape (sensors, sources of error), or None
            A matrix G whose rows follow `sensors.labels`. The gains' relative errors have the covariance
            G G^H. It is None if the recording is not calibrated.
        """
        if not (errors := self.sensors.gain_errors):
            return None
        exact = np.zeros_like(next(iter(errors.values())))
        return np.array([errors.get(label, exact) for label in self.sensors.labels])

    def between(self, start_s: float | None = None, end_s: float | None = None) -> Recording:
        """A stretch of time: the frames from `start_s` up to, but not including, `end_s`.

        Parameters
        ----------
        start_s : float, optional
            The start, in seconds on the clock of `t`. By default the stretch starts with the first frame.
        end_s : float, optional
            The end, on the same clock. By default the stretch includes the last frame.

        Returns
        -------
        Recording
            Those frames, with their own times and the same sensors.

        Examples
        --------
        >>> recording = Recording([0, 0.1, 0.2, 0.3], [[1], [2], [3], [4]], [], Sensors(["1-2"]))
        >>> recording.between(end_s=0.2).t, recording.between(0.2).t
        (array([0. , 0.1]), array([0.2, 0.3]))
        """
        frames = times_between(self.t, start_s, end_s)
        labels = None if self.true_labels is None else self.true_labels[frames]
        return Recording(
            self.t[frames], self.currents[frames], self.voltages[frames], self.sensors, true_labels=labels
        )

    def with_readings(self, readings: Complex) -> Recording:
        """The same times and sensors with other readings.

        Parameters
        ----------
        readings : ndarray of complex, shape (frames, sensors)
            The new readings, per unit, whose columns follow `sensors.labels`.

        Returns
        -------
        Recording
            A recording of these readings.
        """
        p = len(self.sensors.currents)
        return replace(self, currents=readings[:, :p], voltages=readings[:, p:])

    def with_zero_currents(self, *buses: Name, sigma: float = 1e-6) -> Recording:
        """Add what is known of buses that draw nothing: for each, a sensor that reads zero to within `sigma`.

        Parameters
        ----------
        *buses : str or int
            The buses that have no load and no generator.
        sigma : float
            The standard deviation of each zero, per unit.

        Returns
        -------
        Recording
            A recording with one more current for each bus, after the other currents.

        Examples
        --------
        >>> recording = Recording([0], [[0.3]], [[1]], Sensors(["1-2"], ["1"]))
        >>> recording.with_zero_currents("2").sensors.labels
        ('I:1-2', 'I:2', 'V:1')
        """
        names, old = as_names(buses, "buses"), self.sensors
        sigmas = [*old.sigmas[: len(old.currents)], *[sigma] * len(names)]
        sensors = replace(old, currents=old.currents + names, current_sigma=tuple(sigmas))
        return replace(self, currents=np.pad(self.currents, ((0, 0), (0, len(names)))), sensors=sensors)

    def take(self, positions: Iterable[int]) -> Recording:
        """What the sensors at these positions of `sensors.labels` recorded.

        Parameters
        ----------
        positions : iterable of int
            The columns of `readings` to keep.

        Returns
        -------
        Recording
            A recording of those sensors, in their present order.
        """
        kept, p = sorted(set(positions)), len(self.sensors.currents)
        currents = self.currents.take([i for i in kept if i < p], axis=1)
        voltages = self.voltages.take([i - p for i in kept if i >= p], axis=1)
        return replace(self, currents=currents, voltages=voltages, sensors=self.sensors.take(kept))

    def only(self, *sensors: Name) -> Recording:
        """What the named sensors recorded.

        Parameters
        ----------
        *sensors : str or int
            The sensors to keep, such as "V:3" or "I:2-3". "3" and "2-3" will do where they are clear.

        Returns
        -------
        Recording
            A recording of those sensors, in their present order.
        """
        return self.take(self.sensors.index(sensor) for sensor in sensors)

    def without(self, *sensors: Name) -> Recording:
        """What all but the named sensors recorded.

        Parameters
        ----------
        *sensors : str or int
            The sensors to leave out, named as for `only`.

        Returns
        -------
        Recording
            A recording of the other sensors.
        """
        dropped = {self.sensors.index(sensor) for sensor in sensors}
        return self.take(set(range(len(self.sensors.labels))) - dropped)
