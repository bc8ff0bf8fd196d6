"""Learning each sensor's gain and noise from a healthy stretch of a recording."""

from __future__ import annotations

import warnings

import numpy as np
from numpy.typing import ArrayLike

from ...grid import MISSING, Complex, DsieError, Mask, Network, Real, Recording, listing, sensor_model
from ...grid.sensors import sigma_per_sensor
from ...grid.validation import number
from ..arguments import check_recording
from .fit import Checks, calm_frames, gain_step, memory, projector, stretch_of
from .noise import fit_noise
from .result import Calibration, with_sigmas
from .suspects import FAR, describe, find_suspects

MIN_FRAMES, MAX_SENSORS, MAX_BUSES = 10, 1000, 1000


class CalibrationWarning(UserWarning):
    """A calibration found something that is more than a small error of gain."""


def calibrate(
    network: Network,
    healthy: Recording,
    gain_sigma: ArrayLike = 0.003,
    *,
    impedance_sigma: float = 0.0,
    tighten: bool = False,
) -> Calibration:
    """Fit a complex gain to each sensor, so that the healthy readings agree with the network.

    Parameters
    ----------
    network : Network
        The network, with up to 1,000 buses.
    healthy : Recording
        Ten frames or more with no fault and no attack, such as `recording.between(end_s=2)`. There must be
        more sensors than the fewest that observe the network, so that they check one another.
    gain_sigma : float or array_like, shape (sensors,)
        What is believed beforehand: the standard deviation of a ratio error, and of a phase error in radians.
        Give one number, or one for each sensor, with a tiny one for a sensor that is a trusted reference.
    impedance_sigma : float
        The relative standard deviation of each line's impedance, if the network is in doubt.
    tighten : bool
        A stated sigma is raised if the stretch shows it to be too small. With this, it can be lowered too.

    Returns
    -------
    Calibration
        The gains and how well they are known. Its `apply` takes them out of a recording.

    Examples
    --------
    >>> import dsie_teach as dt
    >>> truth, sensors = dt.simulate_pmu(dt.potsdam.scenario()), dt.potsdam.sensors()
    >>> healthy, later = (dt.measure(truth, sensors, s, gains=dt.class_gains(sensors, 0.5)) for s in (0, 1))
    >>> mended = calibrate(truth.network, healthy).apply(later)
    >>> [round(float(dt.estimate(truth.network, z, "wls").alarms().mean()), 1) for z in (later, mended)]
    [1.0, 0.0]
    """
    check_recording(network, healthy)
    sensors, labels, stated = healthy.sensors, healthy.sensors.labels, healthy.sensors.sigmas
    believed = np.broadcast_to(sigma_per_sensor(gain_sigma, "gain_sigma", labels), len(labels))
    doubt = number("impedance_sigma", impedance_sigma)
    _check(network, healthy, believed, doubt)
    stretch, model = stretch_of(network, healthy), sensor_model(network, sensors)
    heard = stretch.missing.sum(axis=0) < len(healthy.t)
    checks = Checks.of(stretch, stated, heard)
    if np.count_nonzero(checks.share.sum(axis=1) > 0.5) < MIN_FRAMES:
        raise DsieError(
            f"It takes {MIN_FRAMES} frames in which the sensors check one another, and so more "
            "sensors than the fewest that observe the network. Add one, or take a stretch with fewer gaps."
        )

    # To its line's sensor, a wrong impedance looks like a gain.
    prior = np.hypot(believed, doubt * (np.arange(len(labels)) < len(sensors.currents)))
    (checks, gamma, freed, *_), calm = find_suspects(checks, prior, labels)
    kinds = np.where(stretch.readings.any(axis=0), np.arange(len(labels)) >= len(sensors.currents), -1)
    noise, sigmas, ratio = fit_noise(checks, gamma, freed, calm, kinds, tighten)
    checks = Checks.of(stretch, sigmas, checks.used)
    for _ in range(2):
        r, a = checks.residuals(gamma)
        calm = calm_frames(checks, r)
        worth = memory(r * calm[:, None])[0]
        step = gain_step(checks, r, a, calm / worth, gamma, freed)
        gamma = gamma + step.change
    errors = misfit = _root(step.covariance)
    if doubt:
        gain = projector(stretch.H, sigmas, checks.used)[1]
        currents = (a * sigmas) @ (network.drops() @ gain).T / network.impedance
        cross = checks.information(a * (calm / worth)[:, None], currents, model.C.dense() / sigmas[:, None])
        sources = step.information + np.diag((believed / freed**2) ** 2) + doubt**2 * cross @ cross.conj().T
        errors = _root(step.covariance @ sources @ step.covariance)

    dead, gains = heard & ~checks.used, np.exp(gamma)
    far = np.abs(np.log(gains)) > (FAR - 1) * np.hypot(prior, np.linalg.norm(misfit, axis=1))
    sizes = np.sqrt(np.mean(np.abs(stretch.readings / gains) ** 2, axis=0))
    gains[dead], suspects = MISSING, np.flatnonzero(dead | far)
    alerts = [f"Sensor {labels[i]} {describe(gains[i])}." for i in suspects]
    if alerts:
        alerts[-1] += " A wrong line nearby can look the same. "
        alerts[-1] += "The calibration corrects a gain, and drops a dead sensor."
    still = np.nansum(np.abs(np.diff(healthy.readings, axis=0)), axis=0) == 0
    still &= (kinds >= 0) & (stretch.missing.mean(axis=0) < 0.4)
    alerts += _of(labels, still & (still.mean() <= 0.5), "The readings of {} never change, as if stuck.")
    alerts += _of(labels, sigmas > 5 * stated, "The sigmas of {} had to be raised more than fivefold.")
    if worth > max(calm.sum() / 5, 2 * stretch.lag) and ratio > 0.5:
        alerts.append("The residuals drift or jump, which no gain explains. The stretch may not be healthy.")
    for alert in alerts:
        warnings.warn(alert, CalibrationWarning, stacklevel=2)

    learnt = np.sum(step.covariance * step.information.T, axis=1).real  # the share of the prior's variance
    unseen = (learnt < (FAR * prior / 2) ** 2) & (kinds >= 0)
    notes = [
        *alerts,
        f"Fitted on {calm.sum()} of {len(calm)} frames. The residuals are {ratio:.2g} times what the stated "
        "sigmas say.",
        "A gain common to all the sensors cannot be learnt.",
        "A line's impedance cannot be told from the gain of its current. It is taken as "
        + (f"right to {doubt:.1%}." if doubt else "exact."),
        *_of(labels, (learnt < 0.3) & (kinds >= 0), "Little was learnt of the gains of {}."),
        *_of(labels, unseen, "Even a reversal could go unseen at {}."),
        *_of(labels, np.isnan(noise) & (kinds >= 0), "Too few readings check {} to tell their noise."),
    ]
    named = tuple(labels[i] for i in suspects)
    sensors = with_sigmas(sensors, sigmas)
    return Calibration(network, sensors, gains, noise, sizes, errors, misfit, named, tuple(notes))


def _check(network: Network, healthy: Recording, believed: Real, doubt: float) -> None:
    if healthy.sensors.gain_errors:
        raise DsieError("This recording is calibrated already. Calibrate on the raw one.")
    if len(believed) > MAX_SENSORS or len(network.buses) > MAX_BUSES:
        raise DsieError(
            f"calibrate is dense, and takes up to {MAX_SENSORS} sensors and {MAX_BUSES} buses, but "
            f"here are {len(believed)} and {len(network.buses)}. Calibrate each subnetwork on its own."
        )
    if len(healthy.t) < MIN_FRAMES or not len(believed):
        raise DsieError(f"A calibration needs sensors and {MIN_FRAMES} frames, but was given {healthy!r}.")
    for name, value in (("gain_sigma", believed.max()), ("impedance_sigma", doubt)):
        if not 0 <= value < 0.2:
            raise DsieError(f"{name} is a fraction below 0.2, such as 0.003 for 0.3%, but is {value:g}.")


def _root(covariance: Complex) -> Complex:
    """A lower triangle L with L L^H = covariance, which rounding may have left slightly indefinite."""
    scale = np.sqrt(np.maximum(covariance.diagonal().real, 1e-60))
    values, vectors = np.linalg.eigh((covariance + covariance.conj().T) / 2 / np.outer(scale, scale))
    return scale[:, None] * np.linalg.qr((vectors * np.sqrt(values.clip(0))).conj().T)[1].conj().T


def _of(labels: tuple[str, ...], which: Mask, sentence: str) -> list[str]:
    """The sentence about these sensors, unless there are none."""
    return [sentence.format(listing(np.array(labels)[which], 8))] if which.any() else []
