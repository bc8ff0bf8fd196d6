"""The window of a real PMU: the reference P-class filter of IEEE C37.118.1, annex C.

A PMU multiplies each phase's samples by exp(-j omega t), and averages them with a triangle two cycles long.
On a balanced grid the three phases' terms at twice the frequency cancel in the positive sequence. What is
left is that triangle's average of the phasor d + jq, which is how it is computed here.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..grid import DsieError, Network
from ..grid.arrays import Complex, Real
from ..grid.errors import listing
from ..grid.times import SAME_INSTANT_S
from ..grid.validation import positive, whole_number
from .randomness import Seed, complex_normal
from .scenario import Scenario
from .simulator import MOST_FRAMES, sample
from .truth import Truth

SAMPLES_PER_CYCLE = 60
STANDARD_RATES = {50: (10, 25, 50, 100), 60: (10, 12, 15, 20, 30, 60, 120)}  # by nominal frequency


def p_class_window(samples_per_cycle: int = SAMPLES_PER_CYCLE) -> Real:
    """The weights of the samples round a time stamp, which is at the middle one. They add up to one.

    >>> p_class_window(4) * 16
    array([1., 2., 3., 4., 3., 2., 1.])
    """
    n = whole_number("samples_per_cycle", samples_per_cycle, 1)
    return (n - np.abs(np.arange(1 - n, n))) / n**2


def _average(samples: Any, stride: int) -> Any:
    """The window's average of the rows, at every `stride`-th place where it fits."""
    weights = p_class_window()
    return np.einsum("...w,w", sliding_window_view(samples, len(weights), axis=0)[::stride], weights)


@dataclass(frozen=True, eq=False, repr=False)
class PmuTruth(Truth):
    """What a P-class PMU without noise or bias would report: each value is the window's average round `t`.

    Judge an estimator against this. `instantaneous` is the circuit itself at the same times, and the two
    differ by the window's own error. `stride` counts the samples from one frame to the next.
    """

    instantaneous: Truth = field(kw_only=True)
    stride: int = field(kw_only=True)

    def unit_noise(self, seed: Seed, sensors: int) -> Complex:
        """White noise on the samples, averaged by the window. Frames that share samples share noise."""
        weights = p_class_window()
        stride = min(self.stride, len(weights))  # samples between two windows are never used
        shape = (len(self.t) - 1) * stride + len(weights), sensors
        return _average(complex_normal(seed, "samples", shape), stride) / np.linalg.norm(weights)


def _correction(network: Network, voltages: Complex, stride: int) -> Real:
    """The standard's factor for the magnitude that the window loses off nominal frequency, for each bus.

    The frequency is the turn of the averaged voltages from one sample before the stamp to one after.
    """
    turns = _average(voltages[2:], stride) * _average(voltages[:-2], stride).conj()
    parts = network.parts()
    turn = np.angle(turns @ np.eye(parts.max() + 1)[parts])[:, parts]
    slip = turn * SAMPLES_PER_CYCLE / (4 * math.pi)  # as a share of the nominal frequency
    return 1 / np.sin(math.pi / 2 * (1 + 1.625 * slip))


def simulate_pmu(scenario: Scenario, rate_hz: float | None = None, *, step_s: float = 1e-3) -> PmuTruth:
    """`simulate`, as seen through the window of a P-class PMU. `measure` adds that PMU's noise to it.

    The rate is one frame a cycle unless given. The stamps are the multiples of 1 / `rate_hz` from `start_s`
    to `end_s`, each at the centre of its window, so an event begins to show a cycle before it happens.

    >>> from dsie_teach import potsdam
    >>> simulate_pmu(potsdam.scenario())
    <Truth of 61 frames from 0.75 s to 1.75 s, 13 lines and 13 buses>
    """
    if not isinstance(scenario, Scenario):
        raise DsieError(
            f"simulate_pmu needs a Scenario, such as potsdam.scenario(), but was given {scenario!r}."
        )
    network, n = scenario.network, SAMPLES_PER_CYCLE
    rate_hz = positive("rate_hz", network.frequency_hz if rate_hz is None else rate_hz)
    sampling_hz = n * network.frequency_hz
    stride = round(min(sampling_hz / rate_hz, 1e15))
    if not math.isclose(stride * rate_hz, sampling_hz):
        usual = STANDARD_RATES.get(round(network.frequency_hz), [f"{network.frequency_hz:g}"])
        raise DsieError(
            f"This PMU takes {sampling_hz:g} samples a second, and the rate must divide that, but is "
            f"{rate_hz:g}. The usual rates at {network.frequency_hz:g} Hz are {listing(usual)}."
        )
    first = math.ceil((scenario.start_s - SAME_INSTANT_S) * rate_hz)
    last = math.floor((scenario.end_s + SAME_INSTANT_S) * rate_hz)
    if last < first:
        raise DsieError(
            f"At {rate_hz:g} frames a second no time stamp lies between start_s and end_s. Raise either."
        )
    if (last - first) * stride > MOST_FRAMES:
        raise DsieError(f"A PMU can be simulated for up to {MOST_FRAMES / sampling_hz:.0f} s. Lower end_s.")

    t = np.round(np.arange(first * stride - n, last * stride + n + 1) / sampling_hz, 12)
    fine = sample(scenario, t, positive("step_s", step_s))
    names = "currents", "voltages", "voltage_slopes", "frequency_hz", "generator_power", "load_power"
    stamps, factor = slice(n, -n, stride), _correction(network, fine.voltages, stride)
    averaged = {name: _average(getattr(fine, name)[1:-1], stride) for name in names}
    averaged["currents"] *= factor[:, network.ends[:, 0]]
    averaged["voltages"] *= factor
    averaged["voltage_slopes"] *= factor
    common: Any = {"network": network, "t": t[stamps].copy(), "generator_buses": fine.generator_buses}
    instantaneous = Truth(**common, **{name: getattr(fine, name)[stamps].copy() for name in names})
    return PmuTruth(**common, **averaged, instantaneous=instantaneous, stride=stride)
