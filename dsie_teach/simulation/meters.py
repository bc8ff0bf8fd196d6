"""Slow meters on the loads, for Algorithm 3."""

from collections.abc import Iterable

import numpy as np

from ..grid import DsieError, MeterReports
from ..grid.network import Name, as_names
from ..grid.times import just_after
from ..grid.validation import positive
from .randomness import Seed, complex_normal
from .scenario import not_negative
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
    """Report the power drawn at `buses` in the middle of each interval, as it was `age_s` earlier.

    The power is net: a generator at the bus counts as a negative load. The sigma of P and of Q is
    `relative_sigma` times the apparent power, and at least `floor_sigma` per unit. It does not allow for the
    age. A report that reaches back before the first frame shows that frame.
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
