"""The loops around the circuit: droop and secondary control (the paper's Fig. 6), and constant-power loads.

With P and Q a generator's filtered terminal power as a share of its rating, all per unit:

    frequency          f = 1 - frequency_droop P + df          its angle turns at w (f - 1)
    internal voltage   E = 1 - voltage_droop Q + dV
    secondary control  d(df)/dt = frequency_gain (1 - f of the first running generator)
                       d(dV)/dt = voltage_gain (1 - mean voltage at the running generators' buses)
"""

import math
from collections.abc import Callable

import numpy as np

from ..grid.arrays import Complex, Real
from .circuit import LAG_S, Plant, modes
from .randomness import stream
from .scenario import Controls, has_faults

LOW_VOLTAGE = 0.7  # below this, in a fault or on a dead bus, a load no longer holds its power
WANDER_HZ = np.geomspace(0.05, 2, 12)
WANDER_LEAD_S = 1.0  # the loads start to wander this long before they are observed


def secondary_gains(controls: Controls) -> tuple[float, float]:
    """The frequency and voltage gains in force."""
    return (controls.frequency_gain, controls.voltage_gain) if controls.secondary else (0.0, 0.0)


def droop(controls: Controls, share: Complex, df: Real | float, dV: Real | float) -> tuple[Real, Real]:
    """Each generator's f - 1 and E, from its complex power as a share of its rating."""
    return df - controls.frequency_droop * share.real, 1 + dV - controls.voltage_droop * share.imag


def demand(plant: Plant, v: Complex) -> Complex:
    """The current that the loads settle to at the bus voltages v."""
    if plant.scenario.load_model == "constant_power":
        return (plant.S / v).conj()
    return plant.S.conj() * v


def wander(plant: Plant) -> Callable[[float], Real]:
    """The factor on each bus's load at a time: 1 plus slow sinusoids of random phase, which fade in."""
    scenario, shape = plant.scenario, (2, len(WANDER_HZ))
    draws = [stream(scenario.seed, f"wander at {bus}").random(shape) for bus in plant.network.buses]
    detuning, phase = np.transpose(draws, (1, 0, 2))
    size = scenario.load_wander * math.sqrt(2 / len(WANDER_HZ))

    def factor(time_s: float) -> Real:
        since = max(time_s - scenario.start_s + WANDER_LEAD_S, 0)
        waves = np.sin(2 * math.pi * (WANDER_HZ * (0.85 + 0.3 * detuning) * since + phase))
        return 1 - size * math.expm1(-((since / 0.25) ** 2)) * waves.sum(axis=1)

    return factor


class ClosedLoop:
    """Circuit and controls between two events, as dz/dt = poles * z + forcing(z, t).

    z holds the circuit's modes, then the control states: each generator's filtered share, each generator's
    angle, df and dV. The methods but `forcing` take one z, or one in each row.
    """

    def __init__(self, plant: Plant) -> None:
        self.plant, self.modes, self.controls = plant, modes(plant), plant.scenario.controls
        n, k = len(self.modes.poles), len(plant.at)
        self.circuit, self.control = slice(0, n), slice(n, None)
        self.share, self.angle = slice(n, n + k), slice(n + k, n + 2 * k)
        self.leader = int(np.argmax(plant.running))
        self.gains = secondary_gains(self.controls)
        self.omega = plant.scenario.network.omega
        corner = 2 * math.pi * self.controls.power_filter_hz
        self.poles = np.concatenate([self.modes.poles, np.full(k, -corner), np.zeros(k), [-self.gains[0], 0]])
        self._layout, self._admittance = plant.layout, plant.S.conj()
        self._filter_gain, self._mean = corner / plant.rating, plant.running / max(plant.running.sum(), 1)
        self._wander = wander(plant) if plant.scenario.load_wander else None
        self.rides_through = has_faults(plant.scenario)

    def state(self, x: Complex, control: Complex) -> Complex:
        """z from the circuit's vector x and the control states."""
        return np.concatenate([self.modes.from_x @ x, control])

    def outputs(self, z: Complex) -> tuple[Complex, Complex, Real]:
        """The circuit's vector x, and each generator's internal voltage e and its f - 1."""
        real = z.real
        slip, E = droop(self.controls, z[..., self.share], real[..., -2:-1], real[..., -1:])
        e = E * np.exp(1j * real[..., self.angle])
        return z[..., self.circuit] @ self.modes.V.T + e @ self.modes.D.T, e, slip

    def forcing(self, z: Complex, time_s: float = 0.0) -> Complex:
        """All of dz/dt that `poles` leaves out."""
        x, e, slip = self.outputs(z)
        _, g, c, v = self._layout
        voltages, turning = x[v], self.omega * slip
        terminal = voltages[self.plant.at]
        if self.rides_through and self.plant.scenario.load_model == "constant_power":
            drawn = self._admittance * voltages / np.maximum(np.abs(voltages), LOW_VOLTAGE) ** 2
        else:
            drawn = demand(self.plant, voltages)
        if self._wander:
            drawn *= self._wander(time_s)
        # The last term makes a load's lag turn with the grid, so that it draws its power at any frequency.
        d = drawn - self._admittance * voltages + 1j * LAG_S * turning[self.leader] * x[c]
        d_frequency = self.gains[0] * (z[-2] - slip[self.leader])
        d_voltage = self.gains[1] * (1 - self._mean @ np.abs(terminal))
        circuit, power = self.modes.B @ np.concatenate([e, d]), terminal * x[g].conj()
        return np.concatenate([circuit, self._filter_gain * power, turning, [d_frequency, d_voltage]])
