"""The power flow of an islanded microgrid, which has no slack bus: the droops share the load."""

from functools import lru_cache

import numpy as np
import scipy  # which loads its slow `optimize` only when that is used

from ..grid import Complex, DsieError, Real
from .circuit import Plant
from .controls import demand, droop, secondary_gains


class DivergenceError(DsieError):
    """The simulated microgrid has no steady state to start from, or runs away from it.

    It has run away as soon as two generators drift 180 degrees apart, one carries 10 times its rated current,
    a voltage passes 2 per unit, or that of a constant-power load falls below 0.2 per unit.

    A scenario with a short circuit has no limit on the current, and a limit of 6 per unit on the voltage,
    which overshoots as a heavy fault clears. With a short circuit or a line trip, low voltages are allowed.
    """


def steady_state(plant: Plant) -> tuple[Complex, Complex, float]:
    """The circuit's vector x and the control states at time zero, and the rad/s at which the phasors turn.

    The first generator's bus voltage is real. A secondary loop that is off leaves its correction at zero.
    """
    network, controls = plant.network, plant.scenario.controls
    m = len(plant.S)
    incidence, terminals = network.incidence(), np.eye(m)[plant.at]
    holds_frequency, holds_voltage = (gain > 0 for gain in secondary_gains(controls))

    @lru_cache(maxsize=2)
    def impedances(slip: float) -> tuple[Complex, Complex, Complex]:
        """Of the lines, of the generators, and from injected currents to bus voltages."""
        omega = network.omega * (1 + slip)
        z_line = network.impedance.real + 1j * network.impedance.imag * (1 + slip)
        z_t = plant.R_t + 1j * omega * plant.L_t
        to_ground = 1j * omega * plant.C + terminals.T @ (1 / z_t)
        Y = incidence.T @ (incidence / z_line[:, None]) + np.diag(to_ground)
        return z_line, z_t, np.linalg.inv(Y)

    def unpack(unknowns: Real) -> tuple[Complex, Complex, float, float, float]:
        phasors, (frequency, dV) = unknowns[:-2].copy().view(complex), unknowns[-2:]
        slip, df = (0.0, frequency) if holds_frequency else (frequency, 0.0)
        return phasors[:m], phasors[m:], slip, df, dV

    def mismatch(unknowns: Real) -> Real:
        v, g, slip, df, dV = unpack(unknowns)
        _, z_t, Z = impedances(slip)
        e = v[plant.at] + z_t * g
        slips, E = droop(controls, v[plant.at] * g.conj() / plant.rating, df, dV)
        kirchhoff = v - Z @ (terminals.T @ (e / z_t) - demand(plant, v))
        level = np.abs(v[plant.at]).mean() - 1 if holds_voltage else dV
        sharing = (slips - slip) / controls.frequency_droop
        return np.concatenate([kirchhoff.view(float), sharing, np.abs(e) - E, [level, v[plant.at[0]].imag]])

    flat = np.concatenate([np.ones(m), plant.S.sum().conj() * plant.rating / plant.rating.sum()])
    with np.errstate(all="ignore"):
        solution = scipy.optimize.root(mismatch, np.append(flat.view(float), [0, 0]), method="lm", tol=1e-14)
    v, g, slip, df, dV = unpack(solution.x)
    if not np.abs(solution.fun).max() < 1e-8:
        raise DivergenceError(
            f"No steady state was found for {plant.S.sum().real * network.base_mva:g} MW of load on "
            f"{plant.rating.sum() * network.base_mva:g} MVA of generators: the voltage collapses. "
            "Lower the loads (they are in kW and kvar) or the impedances."
        )
    z_line, z_t, _ = impedances(slip)
    x = np.concatenate([incidence @ v / z_line, g, demand(plant, v) - plant.G * v, v])
    share, angle = v[plant.at] * g.conj() / plant.rating, np.angle(v[plant.at] + z_t * g)
    return x, np.concatenate([share, angle, [df, dV]]), network.omega * slip
