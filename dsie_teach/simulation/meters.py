"""Slow meters on the loads, for Algorithm 3."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..grid import DsieError, MeterReports
from ..grid.network import Name, as_names
from ..grid.times import just_after
from ..grid.validation import not_negative, positive
from .randomness import Seed, complex_normal
from .truth import Truth


def meter_loads(
    truth: Truth,
    buses: Iterable[Name],
    interval_s: float = 0.1,
    relative_sigma: float = 0.02,
    seed: Seed = 0,
    *,
    age_s: float = 0.0,
    floor_sigma: float = 1e-5,
) -> MeterReports:
    """Read the power that some buses draw with slow meters, for Algorithm 3.

    The power is net: a generator at the bus counts as a negative load.

    Parameters
    ----------
    truth : Truth
        What `simulate` returned.
    buses : list of str
        The buses that have a meter.
    interval_s : float
        The time between reports. Each report comes in the middle of its interval.
    relative_sigma : float
        The sigma of P and of Q, as a share of the apparent power.
    seed : int
        Chooses the noise.
    age_s : float
        How old a value is when it is reported. The sigma does not allow for this. A report that reaches back
        before the first frame shows that frame.
    floor_sigma : float
        The smallest sigma, per unit.

    Returns
    -------
    MeterReports
        The noisy powers, per unit, with their times and sigmas.
    """
    if not isinstance(truth, Truth):
        raise DsieError(f"meter_loads needs the Truth that simulate returns, not a {type(truth).__name__}.")
    buses = as_names(buses, "buses")
    span, interval_s = truth.t[-1] - truth.t[0], positive("interval_s", interval_s)
    if interval_s >= 2 * span:
        raise DsieError(f"No report falls within {span:g} s when interval_s is {interval_s:g}. Shorten it.")
    t = truth.t[0] + np.arange(interval_s / 2, span, interval_s)
    frames = np.searchsorted(truth.t, just_after(t - not_negative("age_s", age_s))).clip(1) - 1
    drawn = truth.load_power[frames]
    for bus, delivered in zip(truth.generator_buses, truth.generator_power[frames].T, strict=True):
        drawn[:, truth.network.bus_index(bus)] -= delivered
    exact = drawn[:, [truth.network.bus_index(bus) for bus in buses]]
    sigma = positive("relative_sigma", relative_sigma) * np.abs(exact)
    sigma = np.maximum(sigma, positive("floor_sigma", floor_sigma))
    return MeterReports(t, buses, exact + sigma * complex_normal(seed, "meters", exact.shape), sigma)
