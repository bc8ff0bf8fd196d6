"""The window of a real PMU: the reference P-class filter of IEEE C37.118.1, annex C.

A PMU multiplies each phase's samples by exp(-j omega t), and averages them with a triangle two cycles long.
On a balanced grid the three phases' terms at twice the frequency cancel in the positive sequence. What is
left is that triangle's average of the phasor d + jq, which is how it is computed here.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..grid import Complex, DsieError, Network, Real, listing
from ..grid.times import SAME_INSTANT_S
from ..grid.validation import positive, whole_number
from .labels import event_labels
from .randomness import Seed, complex_normal
from .scenario import Scenario
from .simulator import MAX_FRAMES, sample
from .truth import Truth

SAMPLES_PER_CYCLE = 60
STANDARD_RATES = {50: (10, 25, 50, 100), 60: (10, 12, 15, 20, 30, 60, 120)}  # by nominal frequency


def p_class_window(samples_per_cycle: int = SAMPLES_PER_CYCLE) -> Real:
    """The weights with which a P-class PMU averages its samples: a triangle that is two cycles long.

    Parameters
    ----------
    samples_per_cycle : int
        The samples that the PMU takes in one cycle of the nominal frequency.

    Returns
    -------
    array, shape (2 * samples_per_cycle - 1,)
        The weights, which add up to one. The time stamp is at the middle one.

    Examples
    --------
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

    Judge an estimator against this, since no estimator can undo the window.

    Attributes
    ----------
    network, generator_buses
        As in `Truth`.
    t, frequency_hz, labels : arrays, shape (frames,)
        As in `Truth`. A frame has an event's label as soon as its window holds the event.
    currents, fault_currents : complex arrays, shape (frames, lines)
        Those of `Truth`, averaged.
    voltages, voltage_slopes, load_power : complex arrays, shape (frames, buses)
        Those of `Truth`, averaged.
    generator_power : complex array, shape (frames, generators)
        That of `Truth`, averaged.
    lost_charging : complex array, shape (frames, lines, 2)
        That of `Truth`, averaged.
    instantaneous : Truth
        The circuit itself at the same times. The two differ by the window's own error.
    stride : int
        The number of the PMU's samples from one frame to the next.
    """

    instantaneous: Truth = field(kw_only=True)
    stride: int = field(kw_only=True)

    def unit_noise(self, seed: Seed, sensors: int) -> Complex:
        """Draw white noise on the samples, and average it. Frames that share samples then share noise.

        Parameters
        ----------
        seed : int
            Chooses the noise.
        sensors : int
            The number of sensors.

        Returns
        -------
        complex array, shape (frames, sensors)
            Noise whose real and imaginary parts each have a standard deviation of one.
        """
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
    return 1 / np.sin(math.pi / 2 * (1 + 1.625 * slip.clip(-0.3, 0.3)))


def simulate_pmu(scenario: Scenario, rate_hz: float | None = None, *, step_s: float = 1e-3) -> PmuTruth:
    """Simulate a microgrid as a real P-class PMU sees it: each frame is an average over two cycles.

    A time stamp is at the centre of its window, so an event begins to show a cycle before it happens.

    Parameters
    ----------
    scenario : Scenario
        The microgrid and its events. The stamps are the multiples of 1 / `rate_hz` from `start_s` to `end_s`.
    rate_hz : float, optional
        Frames a second. By default there is one frame a cycle.
    step_s : float
        The longest step of the integration.

    Returns
    -------
    PmuTruth
        The averaged values without noise, per unit. `measure` adds this PMU's noise to them.

    Examples
    --------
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
    if (last - first) * stride > MAX_FRAMES:
        raise DsieError(f"A PMU can be simulated for up to {MAX_FRAMES / sampling_hz:.0f} s. Lower end_s.")

    t = np.round(np.arange(first * stride - n, last * stride + n + 1) / sampling_hz, 12)
    fine = sample(scenario, t, positive("step_s", step_s))
    names = ["currents", "voltages", "voltage_slopes", "frequency_hz", "generator_power", "load_power"]
    names += [] if fine.fault_currents is None else ["fault_currents", "lost_charging"]
    stamps, factor = slice(n, -n, stride), _correction(network, fine.voltages, stride)
    averaged = {name: _average(getattr(fine, name)[1:-1], stride) for name in names}
    for name in averaged.keys() & {"currents", "fault_currents"}:
        averaged[name] *= factor[:, network.ends[:, 0]]
    averaged["voltages"] *= factor
    averaged["voltage_slopes"] *= factor
    common: Any = {"network": network, "t": t[stamps].copy(), "generator_buses": fine.generator_buses}
    sampled = {name: getattr(fine, name)[stamps].copy() for name in names}
    instantaneous = Truth(**common, **sampled, labels=event_labels(scenario, t[stamps]))
    labels = event_labels(scenario, t[stamps], reach_s=1 / network.frequency_hz)
    return PmuTruth(**common, **averaged, labels=labels, instantaneous=instantaneous, stride=stride)
