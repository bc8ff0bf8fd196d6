"""The rivals of the test (33): largest normalised residual, innovation ratio and Euclidean distance."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy  # which loads its slow `optimize` only when that is used
from scipy.linalg import expm

from ...grid import MISSING, Complex, Index, Network, Real, Recording, static_matrix
from ...grid.validation import check_choice
from ..arguments import check_dense, check_recording
from ..methods.algorithm1 import batch_regression, batches, model_of
from ..methods.tracking import Tracker
from ..observability.rank_test import require_observable
from ..regression import Regression, patterns, regress, zero_missing
from .chi_square import Detection, check_rate


def regression_of(
    network: Network, recording: Recording, method: str, process_sigma: float
) -> tuple[Complex, Real, Complex]:
    """The matrix and noise covariance that "wls" or "dsie" solves, and its readings for each frame."""
    check_choice("method", method, ("wls", "dsie"))
    check_recording(network, recording)
    check_dense(network, "This test")
    sensors, rate_hz = recording.sensors, recording.rate_hz if method == "dsie" else 100
    require_observable(network, sensors, rate_hz, method)
    if method == "wls":
        return static_matrix(network, sensors), np.diag(sensors.sigmas**2), recording.readings
    z = batches(recording.currents, recording.voltages)
    z[0] = MISSING
    return *batch_regression(model_of(network, sensors, rate_hz, process_sigma)), z


def _largest_threshold(count: Index | int, false_alarm_rate: float) -> Real:
    """Complex noise of sigma 1 exceeds r with probability exp(-r^2 / 2). Šidák's bound covers `count`."""
    each = -np.expm1(np.log1p(-check_rate(false_alarm_rate)) / np.maximum(count, 1))
    return np.sqrt(-2 * np.log(each))


def _largest(t: Real, ratios: Real) -> Detection:
    count = np.sum(~np.isnan(ratios), axis=1)
    return Detection(t, np.fmax.reduce(ratios, axis=1), partial(_largest_threshold, count))


def _directions(fit: Regression, R: Real) -> Complex:
    """The unit vector along which each reading's error moves the whitened residual; zero if critical."""
    lengths = np.linalg.norm(fit.parity, axis=0)
    seen = lengths * np.sqrt(np.diag(R)) > 1e-8
    return fit.parity * seen / np.where(seen, lengths, 1)


def _normalized(directions: Complex, residual: Complex) -> Real:
    return np.where(directions.any(axis=0), np.abs(residual @ directions.conj()), np.nan)


def normalized_residuals(
    network: Network, recording: Recording, method: str = "wls", process_sigma: float = 1e-4
) -> Real:
    """The size of each reading's residual, over that residual's own standard deviation.

    Parameters
    ----------
    network : Network
        The grid.
    recording : Recording
        Its readings.
    method : {"wls", "dsie"}
        Whose regression is tested: that of one frame, or the two-frame regression of Algorithm 1.
    process_sigma : float
        For "dsie", the model's error in a current over one step, per unit.

    Returns
    -------
    array, shape (frames, rows)
        NaN where a reading is lost, or critical (no other reading checks it). The rows of "wls" are
        `sensors.labels`. Those of "dsie" are all the readings of frame k-1, and then the currents of frame k.
    """
    H, R, z = regression_of(network, recording, method, process_sigma)
    ratios = np.empty(z.shape)
    for present, rows in patterns(z):
        fit = regress(H, R, present)
        ratios[rows] = _normalized(_directions(fit, R), zero_missing(z[rows]) @ fit.parity.T)
    return ratios


def largest_residual_test(
    network: Network, recording: Recording, method: str = "wls", process_sigma: float = 1e-4
) -> Detection:
    """Test the largest of each frame's `normalized_residuals`, which suits a single bad sensor.

    Parameters
    ----------
    network : Network
        The grid.
    recording : Recording
        Its readings.
    method : {"wls", "dsie"}
        Whose regression is tested: that of one frame, or the two-frame regression of Algorithm 1.
    process_sigma : float
        For "dsie", the model's error in a current over one step, per unit.

    Returns
    -------
    Detection
        The residuals are correlated, so false alarms are somewhat rarer than the rate asked for.
    """
    ratios = normalized_residuals(network, recording, method, process_sigma)
    return _largest(recording.t, ratios)


def innovation_ratio_test(network: Network, recording: Recording, process_sigma: float = 1e-4) -> Detection:
    """Test the largest difference between a reading and the tracking filter's forecast of it, in sigmas.

    Parameters
    ----------
    network : Network
        The grid.
    recording : Recording
        Its readings.
    process_sigma : float
        How far a voltage is expected to move in one frame, per unit, in the random walk (37).

    Returns
    -------
    Detection
        It keeps its false-alarm rate only while the voltages move no faster than `process_sigma` says.
    """
    check_recording(network, recording)
    check_dense(network, "This test")
    require_observable(network, recording.sensors, 100, "tse")
    tracker, ratios = Tracker(network, recording.sensors, process_sigma), []
    for z in recording.readings:
        ratios.append(tracker.innovation_ratio(z))
        tracker.step(z)
    return _largest(recording.t, np.array(ratios))


def _length_threshold(variances: Real, false_alarm_rate: float) -> float:
    """A squared length is a sum of exponential variables, one for each principal variance of the residual."""
    if not len(variances):
        return np.nan
    rates = variances.max() / (2 * variances[variances > 1e-8 * variances.max()])
    stages = np.diag(-rates) + np.diag(rates[:-1], 1)
    top = 4 * len(rates) - 8 * np.log(false_alarm_rate)
    square = scipy.optimize.brentq(lambda x: expm(stages * x)[0].sum() - false_alarm_rate, 0, top)
    return float(np.sqrt(variances.max() * square))


def _length_thresholds(variances: list[Real], group: Index, false_alarm_rate: float) -> Real:
    return np.array([_length_threshold(v, check_rate(false_alarm_rate)) for v in variances])[group]


def euclidean_test(
    network: Network, recording: Recording, method: str = "dsie", process_sigma: float = 1e-4
) -> Detection:
    """Test the plain length of the residual, with no weights: equation (33) with S = I.

    Parameters
    ----------
    network : Network
        The grid.
    recording : Recording
        Its readings.
    method : {"wls", "dsie"}
        Whose regression is tested: that of one frame, or the two-frame regression of Algorithm 1.
    process_sigma : float
        For "dsie", the model's error in a current over one step, per unit.

    Returns
    -------
    Detection
        The statistic is per unit, and its threshold is exact.
    """
    H, R, z = regression_of(network, recording, method, process_sigma)
    length, group, variances = np.full(len(z), np.nan), np.zeros(len(z), dtype=int), []  # type: ignore[var-annotated]
    for present, rows in patterns(z):
        fit = regress(H, R, present)
        colour = fit.noise_root @ (fit.parity @ fit.noise_root).conj().T  # from whitened residual to residual
        group[rows] = len(variances)
        variances.append(np.linalg.eigvalsh(colour.conj().T @ colour))
        if fit.dof:
            length[rows] = np.linalg.norm(zero_missing(z[rows]) @ (colour @ fit.parity).T, axis=1)
    return Detection(recording.t, length, partial(_length_thresholds, variances, group))


class Finding(NamedTuple):
    """Bad data in one frame. A lone suspect was removed. Several cannot be told apart, and all stay."""

    frame: int
    t: float
    suspects: tuple[str, ...]
    normalized_residual: float


@dataclass(frozen=True, eq=False)
class BadData:
    """What `remove_bad_data` found.

    Attributes
    ----------
    recording : Recording
        The readings to estimate again, with NaN for those that were removed.
    findings : tuple
        One for each bad reading, with its `frame`, its time `t`, the labels of its `suspects` and its
        `normalized_residual`. A lone suspect was removed. Several cannot be told apart, and all stay.
    """

    recording: Recording
    findings: tuple[Finding, ...]


def remove_bad_data(network: Network, recording: Recording, false_alarm_rate: float = 0.01) -> BadData:
    """In each frame, remove the reading with the largest normalised WLS residual, until the rest fit.

    Blaming a sensor lowers the WLS cost by its squared normalised residual. One that explains the data at
    least a hundredth as likely as the best is also a suspect, and then nothing more is removed in that frame.

    Parameters
    ----------
    network : Network
        The grid.
    recording : Recording
        Its readings.
    false_alarm_rate : float
        The share of healthy frames that may alarm. 0.01 is 1%.

    Returns
    -------
    BadData
        The cleaned recording, and what was found in each frame.
    """
    H, R, z = regression_of(network, recording, "wls", 1.0)
    labels, findings = np.array(recording.sensors.labels), []
    suspicious = np.flatnonzero(largest_residual_test(network, recording).alarms(false_alarm_rate))
    fits: dict[bytes, Regression] = {}
    for k in suspicious.tolist():
        while True:
            present = ~np.isnan(z[k])
            if present.tobytes() not in fits:
                fits[present.tobytes()] = regress(H, R, present)
            fit = fits[present.tobytes()]
            ratios = _normalized(_directions(fit, R), fit.parity @ zero_missing(z[k]))
            worst = float(np.fmax.reduce(ratios))
            if not worst > _largest_threshold(int(np.sum(~np.isnan(ratios))), false_alarm_rate):
                break
            suspects = np.flatnonzero(worst**2 - ratios**2 < 2 * np.log(100))
            findings.append(Finding(k, float(recording.t[k]), tuple(labels[suspects].tolist()), worst))
            if len(suspects) > 1:
                break
            z[k, suspects] = MISSING
    return BadData(recording.with_readings(z), tuple(findings))
