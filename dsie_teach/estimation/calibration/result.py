"""A calibration: what was learnt of each sensor, and taking its gain out of later readings."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...grid import MISSING, Complex, DsieError, Network, Real, Recording, Sensors, listing, sensor_model
from ..arguments import check_recording
from .fit import UNCHECKED, bridged, projector
from .sigmas import spread

WIDENING = 2.0  # a gain's error stays from frame to frame, so its average size is not margin enough


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """What `calibrate` learnt of each sensor. Each array follows `sensors.labels`. Print it for a table.

    Attributes
    ----------
    network : Network
        The network that the readings were fitted to.
    sensors : Sensors
        The sensors, with the sigmas to go on with.
    gains : ndarray of complex, shape (sensors,)
        A sensor reads its gain times the true phasor. A dead sensor's gain is NaN.
    noise : ndarray, shape (sensors,)
        Each sensor's estimated sigma, per unit, or NaN where the healthy frames cannot tell.
    sizes : ndarray, shape (sensors,)
        The RMS of each sensor's readings, per unit.
    errors : ndarray of complex, shape (sensors, sensors)
        A matrix G such that G G^H is the covariance of the gains' relative errors.
    misfit : ndarray of complex, shape (sensors, sensors)
        The same for the gains that would best fit the network as given. It differs from `errors` only if
        the impedances are in doubt.
    suspects : tuple of str
        The labels of the sensors whose gains are far outside what was expected.
    notes : tuple of str
        The findings, in words.
    """

    network: Network
    sensors: Sensors
    gains: Complex
    noise: Real
    sizes: Real
    errors: Complex
    misfit: Complex
    suspects: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def gain_sigma(self) -> Real:
        """How well each gain is known.

        Returns
        -------
        ndarray, shape (sensors,)
            The standard deviation of its ratio error, as a fraction, and of its phase error, in radians.
        """
        return np.linalg.norm(self.errors, axis=1)

    def __repr__(self) -> str:
        return f"<Calibration of {len(self.gains)} sensors, suspects: {listing(self.suspects)}>"

    def __str__(self) -> str:
        width = max(map(len, ("sensor", *self.sensors.labels)))
        rows = [f"{'sensor':{width}}  ratio error %  phase error °  give or take %  noise sigma"]
        columns = zip(self.sensors.labels, self.gains, self.gain_sigma, self.noise, strict=True)
        for label, gain, sigma, noise in columns:
            cells = f"{100 * abs(gain) - 100:13.3f}  {np.angle(gain, deg=True):13.3f}  {100 * sigma:14.3f}"
            rows.append(f"{label:{width}}" + f"  {cells}  {noise:11.2e}".replace("    nan", "unknown"))
        return "\n".join([*rows, *self.notes])

    def _positions(self, sensors: Sensors) -> list[int]:
        known = {label: i for i, label in enumerate(self.sensors.labels)}
        if others := [label for label in sensors.labels if label not in known]:
            raise DsieError(
                f"This calibration has no gain for {listing(others)}. It is of {listing(known)}. "
                "Calibrate these sensors, or leave them out with recording.without."
            )
        if sensors.currents and sensors.at_terminals != self.sensors.at_terminals:
            raise DsieError(
                f"This calibration is of sensors with at_terminals={self.sensors.at_terminals}, but the "
                f"recording's have at_terminals={sensors.at_terminals}. Calibrate them as they are read."
            )
        return [known[label] for label in sensors.labels]

    def apply(self, recording: Recording) -> Recording:
        """Divide each sensor's gain out of a recording.

        Parameters
        ----------
        recording : Recording
            Raw readings of the calibrated sensors, or of some of them, in any order.

        Returns
        -------
        Recording
            The corrected readings. The sigmas are the calibration's, widened by as much as the gains' errors
            can show in the residuals at this recording's loads. The rest of those errors is in its
            `gain_errors`, which `estimate` adds to the sigmas of its estimates.
        """
        check_recording(self.network, recording)
        if recording.sensors.gain_errors:
            raise DsieError("This recording is calibrated already. Apply the calibration to the raw one.")
        at = self._positions(recording.sensors)
        dead, sigmas = np.isnan(self.gains[at]), self.sensors.sigmas[at]
        z = np.where(dead, MISSING, recording.readings / np.where(dead, 1, self.gains[at]))
        mended = recording.with_readings(z)
        sensors = with_sigmas(recording.sensors, sigmas * self._widening(mended, sigmas, self.misfit[at]))
        errors = dict(zip(sensors.labels, self.errors[at], strict=True))
        return replace(mended, sensors=replace(sensors, gain_errors=errors))

    def _widening(self, mended: Recording, sigmas: Real, misfit: Complex) -> Real:
        z = bridged(mended)[0]
        z = z[(np.abs(z) < 10 * self.sizes.max()).all(axis=1)]  # absurd readings must not buy themselves room
        if not z.size:
            return np.ones(len(sigmas))
        H = sensor_model(self.network, mended.sensors).static().dense()
        M = projector(H, sigmas, np.isfinite(mended.readings).sum(axis=0) > 0)[0]
        z = z[:: 1 + len(z) // 2000] / sigmas
        shown = np.quantile(spread(M, z - z @ M.T, misfit), 0.98, axis=0)
        return np.sqrt(1 + WIDENING * shown / np.maximum(M.diagonal().real, UNCHECKED))


def with_sigmas(sensors: Sensors, sigmas: Real) -> Sensors:
    """The same sensors with these sigmas, in the order of their labels."""
    p = len(sensors.currents)
    return replace(sensors, current_sigma=tuple(sigmas[:p]), voltage_sigma=tuple(sigmas[p:]))
