"""Data that obey the estimators' own model, for checking an estimator under its own assumptions."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..grid import Complex, DsieError, Network, discretize
from ..grid.model import admittance_rows
from ..grid.recording import as_phasors
from ..grid.validation import not_negative, number, positive
from .randomness import Seed, complex_normal
from .simulator import frame_times
from .truth import Truth


def model_currents(
    network: Network, rate_hz: float, first: Complex, u: Complex, w: Complex | float = 0
) -> Complex:
    """Equation (9): x[k] = A x[k-1] + B u[k-1] + w[k-1], from x[0] = `first`."""
    A, B = discretize(network, rate_hz)
    a, x = np.diag(A), np.vstack([first, u[:-1] @ B.T + w])
    for k in range(1, len(x)):
        x[k] += a * x[k - 1]
    return x


def simulate_model(
    network: Network,
    voltages: ArrayLike,
    rate_hz: float = 100,
    process_sigma: float = 1e-4,
    seed: Seed = 0,
    *,
    start_s: float = 0.0,
) -> Truth:
    """Draw line currents from the estimator's own model, equation (9), for given voltages.

    Use it only to check an estimator under its own assumptions. No circuit behaves like this, because real
    voltages do not hold still between frames, so judge accuracy on `simulate`.

    Parameters
    ----------
    network : Network
        The grid.
    voltages : complex array, shape (frames, buses)
        The bus voltages, per unit. The currents start at what Ohm's law gives for the first row.
    rate_hz : float
        Frames a second.
    process_sigma : float
        The standard deviation of the noise that each step adds to a current, per unit.
    seed : int
        Chooses that noise, which is independent of the noise of `measure` even for the same seed.
    start_s : float
        The time of the first frame.

    Returns
    -------
    Truth
        It has no generators and a nominal frequency. Its `load_power` is what the lines bring to each bus.

    Examples
    --------
    >>> from dsie_teach import Line
    >>> network = Network([Line(1, 2, 0.3, 0.4)], base_kv=10, base_mva=100)
    >>> simulate_model(network, [[1, 0.95]] * 3, process_sigma=0).current("1-2").round(6)
    array([0.06-0.08j, 0.06-0.08j, 0.06-0.08j])
    """
    try:
        frames = len(voltages)  # type: ignore[arg-type]
        u = as_phasors("voltages", voltages, (frames, len(network.buses)))
    except (TypeError, DsieError):
        frames = 0
    if not frames or np.isnan(u).any():
        rule = f"shape (frames, {len(network.buses)}), with a finite phasor for every frame and bus"
        raise DsieError(f"voltages must be an array of {rule}.")
    t = frame_times(number("start_s", start_s), frames, positive("rate_hz", rate_hz))
    sigma = not_negative("process_sigma", process_sigma)
    w = sigma * complex_normal(seed, "process", (frames - 1, len(network.lines)))
    x = model_currents(network, rate_hz, admittance_rows(network) @ u[0], u, w)
    drawn = -u * (x @ network.drops().conj()).conj()
    nominal, none = np.full(frames, network.frequency_hz), np.zeros((frames, 0), complex)
    return Truth(network, t, x, u, nominal, (), none, drawn, np.zeros_like(u))
