"""Carrying what a calibration could not learn into the sigmas of later estimates.

An error of gain is the same in every frame and shared between sensors, so it cannot pass for more noise:
an estimator would average it away. The sensors of a calibrated recording carry it, and `estimate` adds it.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ...grid import Complex, Network, Real, Recording, sensor_model
from ..methods.wls import sparse_outputs
from ..regression import zero_missing
from ..result import Estimate
from .fit import bridged, projector

MAX_PRODUCTS = 1e9  # beyond this many multiplications, `spread` keeps only the readings' main patterns


def spread(F: Complex, readings: Complex, gain_errors: Complex) -> Real:
    """The variance that the gains' errors give each entry of F z, for each frame z of `readings`."""
    size = np.maximum(np.linalg.norm(readings, axis=0), 1e-300)
    _, strengths, patterns = np.linalg.svd(readings / size, full_matrices=False)
    count = max(4, int(MAX_PRODUCTS / (F.size * gain_errors.shape[1] + 1)))
    patterns = patterns[strengths >= 1e-9 * strengths[0]][:count]
    mix = (readings / size) @ patterns.conj().T
    effects = np.stack([(F * (pattern * size)) @ gain_errors for pattern in patterns], axis=1)
    variances = [np.sum((mix @ (one @ one.conj().T)) * mix.conj(), axis=1).real for one in effects]
    return np.column_stack(variances).clip(0)


def _sigmas(result: Estimate, network: Network, recording: Recording, errors: Complex) -> tuple[Real, Real]:
    """What is not learnt looks like a steady state, which every method follows just as WLS does."""
    z, model = recording.readings, sensor_model(network, recording.sensors)
    lost = np.isnan(z)
    gain = projector(model.static().dense(), recording.sensors.sigmas, lost.sum(axis=0) < len(z))[1]
    if lost.any() and (result.lines, result.buses) == (network.line_names, network.buses):
        z = zero_missing(np.where(lost, model.read(result.currents, result.voltages), z))
    elif lost.any():  # the result is one area's, and cannot predict the readings of the others
        z = bridged(recording)[0]
    (current, voltage), lines = result._compute_sigmas(), len(result.lines)
    rows = [*map(network.line_index, result.lines)]
    rows += [len(network.lines) + network.bus_index(bus) for bus in result.buses]
    added = spread(sparse_outputs(network)[rows] @ gain, z, errors)
    return np.sqrt(current**2 + added[:, :lines]), np.sqrt(voltage**2 + added[:, lines:])


def with_gain_errors(result: Estimate, network: Network, recording: Recording) -> Estimate:
    """The estimate, with the errors of the gains in its sigmas if the recording was calibrated."""
    if (errors := recording.gain_errors) is None:
        return result
    return replace(result, _compute_sigmas=partial(_sigmas, result, network, recording, errors))
