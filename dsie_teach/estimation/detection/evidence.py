"""The residuals that `explain` works from.

Each frame is fitted by WLS. A finding that is in force adds its columns to H, as unknowns of its own, so that
the residuals show only what is not explained yet. A column has a row for each sensor, in sigmas, and then a
row for each *output*: the current that each bus draws, each line's current, and each bus's voltage.
"""

import math
from typing import NamedTuple

import numpy as np

from ...grid import Complex, Index, Mask, Network, Real, Recording
from ...grid.bounds import drawn_currents
from ...grid.measurement_model import current_place, time_constants
from ...grid.model import admittance_rows
from ..calibration.fit import projector, stretch_of
from ..regression import group_rows, regress
from .noise import noise_weights, roughness


class FrameFits(NamedTuple):
    """The matrices from the readings to the residuals and to the outputs, and their sigmas."""

    M: Complex
    J: Complex
    sigma: Real


class Evidence:
    """The readings `z` in sigmas, and their residuals `r`. Both are zero where a reading is lost."""

    def __init__(self, network: Network, recording: Recording) -> None:
        sensors, self.network, self.t = recording.sensors, network, recording.t
        self.labels, self.sigmas = sensors.labels, sensors.sigmas
        self.places = [current_place(network, name) for name in sensors.currents]
        self.buses = [place.bus for place in self.places] + list(map(network.bus_index, sensors.voltages))
        z, slopes, self.lost, H, S, _ = stretch_of(network, recording)

        # By equation (2), a line's current plus L/Z times its slope obeys Ohm's law, even during a fault.
        tau = np.zeros(len(H), dtype=complex)
        tau[: len(self.places)] = np.append(time_constants(network), 0)[[place.line for place in self.places]]
        rest = (S + tau[:, None] * H) @ projector(H, self.sigmas, self.lost.sum(axis=0) < len(z))[1]
        u, z = z[:, len(self.places) :], z + tau * slopes - slopes @ rest.T

        # Turn with the voltages, so that a steady grid and a steady error both stand still.
        turns = np.ma.masked_where(np.abs(u[1:] * u[:-1]) < 0.1, np.angle(u[1:] * u[:-1].conj()))
        angle = np.cumsum(np.r_[0, np.ma.median(turns, axis=1).filled(0)]) if u.size else 0 * self.t
        self.z = np.where(self.lost, 0, z * np.exp(-1j * angle)[:, None] / self.sigmas)

        self.frozen = np.pad((np.diff(recording.readings, axis=0) == 0), ((1, 0), (0, 0)))

        Y, I = admittance_rows(network), np.eye(H.shape[1])
        self.H = np.vstack([H / self.sigmas[:, None], drawn_currents(network, Y.T, I).T, Y, I])
        self.cycle = recording.rate_hz / network.frequency_hz  # in frames
        self.window = math.ceil(2 * self.cycle - 1e-6)  # of a PMU, which smears every step
        self.settling = math.ceil(2.5 * self.cycle) + 1
        self.freed: list[tuple[Mask, Complex]] = []
        self._fits: dict[tuple[bytes, ...], FrameFits] = {}
        self.r, self.dof = np.zeros_like(self.z), np.zeros(len(self.t))
        self.refit(np.arange(len(self.t)))
        self.memory = noise_weights(self.r, self.dof, self.cycle).sum() ** 2
        self.measure_noise()

    def measure_noise(self) -> None:
        """What the stated variances hold beyond the noise may be steady errors, as after a calibration."""
        noise = roughness(self.r, self.dof, self.window)
        self.noise = 1.0 if math.isnan(noise) else max(noise, 0.01)
        self.steady = 1 - self.noise if self.noise < 0.8 else 0.02 * self.noise

    def variance(self, frames: int) -> float:
        """The variance of a sum of residuals over this many frames, for each frame."""
        return self.noise * min(self.memory, frames) + self.steady * frames

    def _groups(self, frames: Index) -> list[tuple[FrameFits, Index]]:
        n, groups = len(self.labels), []
        idle = np.array([~span[frames] for span, _ in self.freed], dtype=bool).reshape(-1, len(frames))
        for present, rows in group_rows(np.hstack([self.lost[frames], ~idle.T])):
            added = [columns for (_, columns), off in zip(self.freed, present[n:], strict=True) if not off]
            key = (present[:n].tobytes(), *(columns.tobytes() for columns in added))
            if key not in self._fits:
                H = np.hstack([self.H, *added])
                fit = regress(H[:n], np.eye(n), present[:n])
                M = fit.parity.conj().T @ fit.parity
                self._fits[key] = FrameFits(M, H[n:] @ fit.gain, fit.sigma(H[n:]))
            groups.append((self._fits[key], rows))
        return groups

    def fits(self, frames: Index) -> FrameFits:
        """The fit of each of these frames, stacked."""
        of_frame = {row: fit for fit, rows in self._groups(frames) for row in rows.tolist()}
        return FrameFits(*map(np.array, zip(*(of_frame[row] for row in range(len(frames))), strict=True)))

    def showing(self, error: Complex, frames: Index) -> Index:
        """Those of the frames in which this residual would show, whatever readings they have lost."""
        shows = np.zeros(len(frames), dtype=bool)
        for fit, rows in self._groups(frames):
            shows[rows] = np.linalg.norm(fit.M @ error) > 0.7 * np.linalg.norm(error)
        return frames[shows]

    def refit(self, frames: Index) -> None:
        """Bring the residuals of these frames up to date with `freed`."""
        for fit, rows in self._groups(frames):
            self.r[frames[rows]] = self.z[frames[rows]] @ fit.M.T
            self.dof[frames[rows]] = 2 * round(fit.M.trace().real)
