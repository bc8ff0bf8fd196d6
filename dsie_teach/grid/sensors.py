"""Where the PMUs are, and how noisy they are."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Complex, Index, Real
from .errors import DsieError, listing
from .line import Line, Name, as_name, as_names, without_defaults
from .network import Network
from .validation import positive

Sigma = float | tuple[float, ...]


def sigma_per_sensor(sigma: ArrayLike, field: str, names: tuple[str, ...]) -> Sigma:
    """One positive number, or one for each of the sensors with these names."""
    if np.ndim(sigma) == 0:
        return positive(field, sigma)
    values = np.asarray(sigma)
    if values.shape != (len(names),):
        raise DsieError(
            f"{field} has shape {values.shape}. Give one number, or one for each of the {len(names)} sensors."
        )
    return tuple(positive(f"{field} of sensor {name}", s) for name, s in zip(names, values, strict=True))


@dataclass(frozen=True, init=False, repr=False)
class Sensors:
    """Which currents and voltages the PMUs read, and how noisy their readings are.

    A name that is given twice stands for two sensors with independent noise.

    Parameters
    ----------
    currents : list of str
        The lines whose current is read. The sensor "3-2" reads minus the current of line "2-3". A current
        named after a bus is what that bus draws from its lines' terminals. If a line and a bus have the same
        name, the line is meant.
    voltages : list of str
        The buses whose voltage is read.
    current_sigma : float, or array of shape (currents,)
        The standard deviation of the noise in the real part of a current, and equally in its imaginary part,
        per unit. Give one number for all the sensors, or one for each.
    voltage_sigma : float, or array of shape (voltages,)
        The same for the voltages.
    at_terminals : bool
        If False, a line's sensor reads the series current, as in the paper. If True, it reads what enters the
        line at the bus named first, charging current included, as a real PMU does.
    gain_errors : dict of str to complex array of shape (columns,), optional
        For each label, that sensor's row of `Recording.gain_errors`. `Calibration.apply` sets it.

    Examples
    --------
    >>> Sensors(currents=["1-2"], voltages=[1, 1]).labels
    ('I:1-2', 'V:1', 'V:1#2')
    """

    currents: tuple[str, ...]
    voltages: tuple[str, ...]
    current_sigma: Sigma
    voltage_sigma: Sigma
    at_terminals: bool = False
    gain_errors: Mapping[str, Complex] | None = field(default=None, compare=False, repr=False)

    def __init__(
        self,
        currents: Iterable[Name | Line] = (),
        voltages: Iterable[Name] = (),
        current_sigma: ArrayLike = 5e-4,
        voltage_sigma: ArrayLike = 5e-4,
        at_terminals: bool = False,
        *,
        gain_errors: Mapping[str, Complex] | None = None,
    ) -> None:
        if not isinstance(at_terminals, bool | np.bool_):
            raise DsieError(f"at_terminals must be True or False, but is {at_terminals!r}.")
        lines, buses = as_names(currents, "currents", "line"), as_names(voltages, "voltages", "bus")
        self.__dict__.update(
            currents=lines,
            voltages=buses,
            current_sigma=sigma_per_sensor(current_sigma, "current_sigma", lines),
            voltage_sigma=sigma_per_sensor(voltage_sigma, "voltage_sigma", buses),
            at_terminals=bool(at_terminals),
            gain_errors=gain_errors,
        )

    def __repr__(self) -> str:
        return without_defaults(self)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """A unique label for each sensor, currents first: the column order of `Recording.readings`."""
        seen: Counter[str] = Counter()
        labels = []
        for label in [f"I:{name}" for name in self.currents] + [f"V:{name}" for name in self.voltages]:
            seen[label] += 1
            labels.append(label if seen[label] == 1 else f"{label}#{seen[label]}")
        return tuple(labels)

    @property
    def sigmas(self) -> Real:
        """Each sensor's standard deviation, per unit, in the order of `labels`: shape (sensors,)."""
        currents = np.full(len(self.currents), self.current_sigma)
        return np.concatenate([currents, np.full(len(self.voltages), self.voltage_sigma)])

    def index(self, sensor: Name) -> int:
        """Find a sensor's position in `labels`, which is its column in `Recording.readings`.

        Parameters
        ----------
        sensor : str
            A label such as "V:3" or "I:2-3". The name alone, "3" or "2-3", will do if it is not ambiguous.

        Returns
        -------
        int
            The position, counted from 0.

        Raises
        ------
        DsieError
            If there is no such sensor, or the name fits both a current and a voltage.
        """
        name = as_name(sensor, "sensor")
        if name in self.labels:
            return self.labels.index(name)
        found = [label for label in (f"I:{name}", f"V:{name}") if label in self.labels]
        if len(found) == 2:
            both = "a current and a voltage, at one bus or at both a line and a bus"
            raise DsieError(f"{name!r} names {both}. Write {found[0]!r} or {found[1]!r}.")
        if not found:
            raise DsieError(f"Unknown sensor {name!r}. The sensors are {listing(self.labels, 30)}.")
        return self.labels.index(found[0])

    def take(self, positions: Iterable[int]) -> Sensors:
        """Select sensors by their positions.

        Parameters
        ----------
        positions : list of int
            Positions in `labels`. Their order and any repeats are ignored.

        Returns
        -------
        Sensors
            The selected sensors, in their present order and with their sigmas.
        """
        p, sigmas, kept = len(self.currents), self.sigmas, sorted(set(positions))
        lines, buses = [i for i in kept if i < p], [i for i in kept if i >= p]
        taken = Sensors(
            [self.currents[i] for i in lines],
            [self.voltages[i - p] for i in buses],
            sigmas[lines] if isinstance(self.current_sigma, tuple) else self.current_sigma,
            sigmas[buses] if isinstance(self.voltage_sigma, tuple) else self.voltage_sigma,
            self.at_terminals,
        )
        if not self.gain_errors:
            return taken
        # A second sensor on one bus takes the label of the first if that one is left out.
        labels = {self.labels[i]: label for i, label in zip(kept, taken.labels, strict=True)}
        errors = {labels[old]: row for old, row in self.gain_errors.items() if old in labels}
        return replace(taken, gain_errors=errors)

    def without(self, *sensors: Name) -> Sensors:
        """Leave out some sensors.

        Parameters
        ----------
        *sensors : str
            Their labels or names, as for `index`.

        Returns
        -------
        Sensors
            All the other sensors.

        Examples
        --------
        >>> Sensors(currents=["1-2"], voltages=["1", "2"]).without("V:1").labels
        ('I:1-2', 'V:2')
        """
        return self.take(set(range(len(self.labels))) - {self.index(sensor) for sensor in sensors})

    def locate(self, network: Network) -> tuple[Index, Real, Index]:
        """Find the line or the bus of each sensor.

        This describes only series currents on plain lines. `sensor_model` describes every kind of sensor.

        Parameters
        ----------
        network : Network
            The grid on which the sensors stand.

        Returns
        -------
        lines : int array, shape (currents,)
            The position in `network.lines` of each current sensor's line.
        signs : array, shape (currents,)
            1 where the sensor reads in the line's direction, and -1 where it reads against it.
        buses : int array, shape (voltages,)
            The position in `network.buses` of each voltage sensor's bus.
        """
        found = np.array([network.find_line(name) for name in self.currents], dtype=int).reshape(-1, 2)
        buses = np.array([network.bus_index(bus) for bus in self.voltages], dtype=int)
        return found[:, 0], found[:, 1].astype(float), buses
