"""The baselines that forecast the voltages: tracking (37) and Holt's method (38)."""

import numpy as np

from ...grid import Complex, DsieError, Network, Real, Sensors, static_matrix
from ...grid.model import admittance_rows
from ..arguments import check_sigma
from ..regression import block_diag, regress, zero_missing
from ..result import Frame, Step
from .gain_matrix import Gain, apply_once
from .problem import Problem
from .wls import static_gain

MAX_FORECAST_VARIANCE = 1e6  # a forecast with a larger variance, per unit, is discarded


def settled(new: Complex, old: Complex) -> bool:
    """Whether a filter's covariance has stopped changing, so that its gain can be kept."""
    sigma = np.sqrt(np.abs(np.diag(old)))
    return bool(np.all(np.abs(new - old) <= 1e-11 * np.outer(sigma, sigma)))


class Tracker:
    """A Kalman filter whose state is the bus voltages, read through Ohm's law.

    Holt's method smooths a level with weight `alpha` and a trend with weight `beta`, which makes (38)'s
    F equal alpha (1 + beta). With alpha = 1 and beta = 0 it is the random walk (37). The update is written
    as a regression in which the forecast is one more reading of each voltage.
    """

    def __init__(
        self, network: Network, sensors: Sensors, process_sigma: float, alpha: float = 1.0, beta: float = 0.0
    ) -> None:
        if not (0 < alpha <= 1 and 0 <= beta <= 1):
            raise DsieError(
                f"Holt's weights need 0 < alpha <= 1 and 0 <= beta <= 1, not {alpha:g}, {beta:g}."
            )
        m = len(network.buses)
        self.Y, self.alpha, self.beta = admittance_rows(network), alpha, beta
        self.H, self.R = static_matrix(network, sensors), np.diag(sensors.sigmas**2)
        self.rows = np.vstack([np.eye(m), self.H])
        self.Q = check_sigma("process_sigma", process_sigma) ** 2 * np.eye(m)
        self.P: Complex = self.Q  # of the forecast
        self.forecast = np.full(m, np.nan, dtype=complex)
        self.level, self.trend = self.forecast, np.zeros(m, dtype=complex)
        self._kept: tuple[bytes, Gain] | None = None

    def next_gain(self, z: Complex) -> Gain:
        """Move the covariance on by a frame. It depends only on which readings are lost."""
        present = ~np.isnan(np.concatenate([self.forecast, z]))
        if self._kept and self._kept[0] == present.tobytes():
            return self._kept[1]
        fit = regress(self.rows, block_diag(self.P, self.R), present)
        gain = static_gain(self.Y, fit)
        P = (self.alpha * (1 + self.beta)) ** 2 * fit.covariance + self.Q
        P += 1e-14 * np.diag(np.diag(P))  # or rounding could leave P short of positive definite
        self._kept = (present.tobytes(), gain) if settled(P, self.P) else None
        self.P = P
        return gain

    def innovation_ratio(self, z: Complex) -> Real:
        """How far each reading is from its forecast, in units of that difference's own sigma."""
        known = ~np.isnan(self.forecast)
        S = np.einsum("ij,ij->i", self.H @ self.P, self.H.conj()).real + np.diag(self.R)
        ratio = np.abs(z - self.H @ zero_missing(self.forecast)) / np.sqrt(S)
        return np.where(self.H[:, ~known].any(axis=1), np.nan, ratio)

    def step(self, z: Complex) -> Frame:
        """Take one frame of readings, currents first."""
        return self.update(self.next_gain(z), z)

    def update(self, gain: Gain, z: Complex) -> Frame:
        """Correct the forecast by the readings, and forecast the next frame."""
        frame = apply_once(gain, zero_missing(np.concatenate([self.forecast, z])))
        u, fresh = frame.voltages, np.isnan(self.forecast)
        level = np.where(fresh, u, self.alpha * u + (1 - self.alpha) * self.forecast)
        self.trend = np.where(fresh, 0, self.beta * (level - self.level) + (1 - self.beta) * self.trend)
        self.level = level
        self.forecast = np.where(np.diag(self.P).real < MAX_FORECAST_VARIANCE, level + self.trend, np.nan)
        return frame._replace(distance=np.nan, dof=0) if fresh.all() else frame


def start(problem: Problem, alpha: float = 1.0, beta: float = 0.0) -> Step:
    """Holt's method, or without its weights the tracking estimator."""
    return Tracker(problem.network, problem.sensors, problem.process_sigma, alpha, beta).step
