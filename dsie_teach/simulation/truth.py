"""What really happened in a simulation. Estimators never see it."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from ..grid import Complex, Name, Network, Real, Sensors, sensor_model
from ..grid.measurement_model import current_place
from .randomness import Seed, complex_normal


@dataclass(frozen=True, eq=False, repr=False)
class Truth:
    """What really happened in a simulation: the values without noise, per unit, with a row for each time.

    Attributes
    ----------
    network : Network
        Its `lines` and `buses` give the order of the columns.
    t : array, shape (frames,)
        The times, in seconds.
    currents : complex array, shape (frames, lines)
        Each line's series current. On a line with a short circuit, it is that between the first bus and the
        fault.
    voltages : complex array, shape (frames, buses)
        Each bus's voltage.
    frequency_hz : array, shape (frames,)
        The frequency of the first running generator, or zero if none runs.
    generator_buses : tuple of str
        The bus of each generator.
    generator_power : complex array, shape (frames, generators)
        The power P + jQ that each generator delivers to its bus.
    load_power : complex array, shape (frames, buses)
        The power P + jQ that the loads draw at each bus.
    voltage_slopes : complex array, shape (frames, buses), optional
        The voltages' rates of change, per second, at the buses whose lines have capacitance.
    labels : array of str, shape (frames,), optional
        What is happening in each frame, as in `Recording.true_labels`.
    fault_currents : complex array, shape (frames, lines), optional
        The current that leaves each line through a short circuit along it. It is None if the scenario has no
        short circuit and no line trip.
    lost_charging : complex array, shape (frames, lines, 2), optional
        The charging current that an open line would draw at its first and its second bus, if it were closed.
    """

    network: Network
    t: Real
    currents: Complex
    voltages: Complex
    frequency_hz: Real
    generator_buses: tuple[str, ...]
    generator_power: Complex
    load_power: Complex
    voltage_slopes: Complex | None = None
    _: KW_ONLY
    labels: Any = None
    fault_currents: Complex | None = None
    lost_charging: Complex | None = None

    def __repr__(self) -> str:
        size = f"{len(self.network.lines)} lines and {len(self.network.buses)} buses"
        return f"<Truth of {len(self.t)} frames from {self.t[0]:g} s to {self.t[-1]:g} s, {size}>"

    def readings(self, sensors: Sensors) -> Complex:
        """What these sensors would read without noise.

        A truth that has no `voltage_slopes` for its frames takes them from the frames on either side.

        Parameters
        ----------
        sensors : Sensors
            What is read.

        Returns
        -------
        complex array, shape (frames, sensors)
            The readings, per unit, in the order of `sensors.labels`.
        """
        model, slopes = sensor_model(self.network, sensors), self.voltage_slopes
        if not len(model.E.values):
            slopes = None
        elif slopes is None or slopes.shape != self.voltages.shape:
            edge: Any = 2 if len(self.t) > 2 else 1
            slopes = np.gradient(self.voltages, self.t, axis=0, edge_order=edge) if len(self.t) > 1 else None
        z = model.read(self.currents, self.voltages, slopes)
        if self.fault_currents is None or self.lost_charging is None:
            return z
        # What enters each end of a line, beyond what the sensors' model of a sound line says.
        series = self.fault_currents[..., None] * [0, 1]
        terminal = series - self.lost_charging
        for k, name in enumerate(sensors.currents):
            bus, line, end = current_place(self.network, name)
            if line < 0:
                z[:, k] -= terminal[:, self.network.ends == bus].sum(axis=1)
            else:
                z[:, k] += (terminal if sensors.at_terminals else series)[:, line, end]
        return z

    def unit_noise(self, seed: Seed, sensors: int) -> Complex:
        """Draw the noise that `measure` scales by each sensor's sigma. Here it is independent between frames.

        Parameters
        ----------
        seed : int
            Chooses the noise.
        sensors : int
            The number of sensors.

        Returns
        -------
        complex array, shape (frames, sensors)
            Noise whose real and imaginary parts each have a standard deviation of one.
        """
        return complex_normal(seed, "measurement", (len(self.t), sensors))

    def voltage(self, bus: Name) -> Complex:
        """One bus's voltage in every frame.

        Parameters
        ----------
        bus : str or int
            The bus's name.

        Returns
        -------
        complex array, shape (frames,)
            The voltage, per unit.
        """
        return self.voltages[:, self.network.bus_index(bus)]

    def current(self, line: Name) -> Complex:
        """One line's series current in every frame.

        Parameters
        ----------
        line : str
            The line's name. "3-2" is the current that enters line "2-3" from bus 3, which is minus that from
            bus 2 unless the line has a short circuit.

        Returns
        -------
        complex array, shape (frames,)
            The current, per unit.
        """
        column, sign = self.network.find_line(line)
        if sign < 0 and self.fault_currents is not None:
            return self.fault_currents[:, column] - self.currents[:, column]
        return sign * self.currents[:, column]
