"""From a table of channels to a recording: the channel map, positive sequence, and per unit."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dsie_teach.grid import Complex, DsieError, Network, Real, Recording, Sensors, errors_at, listing
from dsie_teach.grid.validation import check_choice, positive

from .channel_map import ADVICE, Tie, as_ties, locate, sensor_bus
from .parsing.text import File, option, warn
from .phasors import PhasorTable

TURN = np.exp(2j * np.pi / 3)
"""Fortescue's operator, a third of a turn."""

ASSUMED_NOISE = 5e-4
LINE_TO_LINE = {"magnitudes": 1 / math.sqrt(3), "phasors": 1 / (1 - TURN**2)}


def positive_sequence(a: ArrayLike, b: ArrayLike, c: ArrayLike) -> Complex:
    """Fortescue's positive-sequence component of three phasors. It is phase a itself if they are balanced.

    Parameters
    ----------
    a, b, c : array_like of complex
        The phasors of the three phases, of one shape and in one unit. Phase b lags phase a.

    Returns
    -------
    ndarray of complex
        (a + r b + r^2 c) / 3, where r turns a phasor by 120 degrees. It has their shape and unit.

    Examples
    --------
    >>> print(np.round(abs(positive_sequence(120, 120 * TURN**2, 120 * TURN)), 9))
    120.0
    """
    if not np.shape(a) == np.shape(b) == np.shape(c):
        raise DsieError(
            f"The phases have the shapes {listing(map(np.shape, (a, b, c)))}, but need one shape."
        )
    return (np.asarray(a) + TURN * np.asarray(b) + TURN**2 * np.asarray(c)) / 3


def _channel(table: PhasorTable, name: str, kind: str, scaled: bool) -> tuple[Complex, str]:
    """A channel's values and where they are from. Files that follow one another in time are joined."""
    keys = table.find(name)
    source = table.sources[keys[0]]
    origin = f"{source.file}, column {source.column!r}"
    if source.unit == "pu" and not scaled:
        raise DsieError(
            f"{origin} is in per unit. Give its base, in volts or amperes, in the map's column scale."
        )
    if source.unit == {"V": "A", "I": "V"}[kind]:
        raise DsieError(
            f"{origin} is in {source.unit}, so it is not a {'voltage' if kind == 'V' else 'current'}."
        )
    values = joined([table.channels[key] for key in keys])
    if values is None:
        raise DsieError(f"{name!r} could be any of {listing(keys)}. Say which, or add the column file.")
    if kind == "V":
        warn_of_zeros(values, origin)
    return values, origin


def joined(stretches: Sequence[Complex]) -> Complex | None:
    """One channel from files that follow one another in time, or None if they disagree in some frame."""
    values = stretches[0]
    for more in stretches[1:]:
        if (np.abs(values - more) > 1e-9 * np.abs(values)).any():
            return None
        values = np.where(np.isnan(values), more, values)
    return values


def warn_of_zeros(voltages: Complex, origin: str) -> None:
    """Some data concentrators fill a lost frame with zeros. Even a dead bus reads some noise."""
    if (zeros := (voltages == 0).sum()) and typical(voltages) > 0:
        warn(
            f"{origin} is exactly zero in {zeros} frames, which are taken as readings. If they are "
            f"lost frames, empty their cells, or pass {option('missing', '0')} to make every zero missing."
        )


def voltage_factor(voltage_scale: float, line_to_line: str | None) -> complex:
    """What turns a file's voltages into line-to-neutral volts."""
    check_choice("line_to_line", line_to_line, LINE_TO_LINE, optional=True)
    return positive("voltage_scale", voltage_scale) * LINE_TO_LINE.get(line_to_line or "", 1)


def typical(values: Complex) -> float:
    """The magnitude of a channel when all is well: high enough to pass over a sag or an outage."""
    known = np.abs(values[~np.isnan(values)])
    return float(np.quantile(known, 0.9)) if len(known) else math.nan


def _check_phases(phases: Sequence[Complex], kind: str, origin: str) -> None:
    a, b, c = phases
    forward, backward = typical(positive_sequence(a, b, c)), typical(positive_sequence(a, c, b))
    if backward > 3 * forward and backward > 2 * typical(a + b + c) / 3:
        problem = f"{origin} and its other phases turn in the order a, c, b. Swap b and c in the map."
        if kind == "V":
            raise DsieError(problem)
        warn(problem)
    elif kind == "V" and forward < 0.8 * np.mean([typical(phase) for phase in phases]):
        raise DsieError(
            f"{origin} and its other phases are not 120 degrees apart. Check that they are the three phases "
            "of one bus, and the unit of their angles: in the header, or else "
            f"{option('angle_unit', 'radians')}."
        )


def check_level(volts: float, network: Network, bus: str, origin: str, units_sure: bool = False) -> None:
    """Refuse a voltage that is far from its bus's level, and say which mistake would explain it."""
    kv, rated = (float(level[network.bus_index(bus)]) for level in (network.bus_kv, network.bus_volts))
    ratio = volts / rated
    if not abs(ratio - 1) > 0.2:
        return
    fixes = [
        f"the network's line-to-line voltage is {option('base_kv', float(f'{ratio * network.base_kv:.3g}'))}"
    ]
    if np.ptp(network.bus_kv):
        fixes = [f"it is not at bus {bus}, or that bus's level is {ratio * kv:.3g} kV"]
    for thousands, unit in ((1, ""), (1000, "kilovolts"), (0.001, "1,000 times too large")):
        scale = f"they are {unit}: pass {option('voltage_scale', thousands)}" if unit else ""
        between = (
            f"they are line-to-line, a factor of sqrt(3): pass {option('line_to_line', 'magnitudes')}, or "
            "'phasors' if the angles too are of Vab"
        )
        peak = f"they are peak values: pass {option('voltage_scale', round(thousands / 2**0.5, 7))}"
        for factor, causes in ((1, [scale]), (3**0.5, [scale, between]), (2**0.5, [peak])):
            if not units_sure and abs(ratio * thousands / factor - 1) < 0.1:
                fixes.insert(0, ", and ".join(filter(None, causes)))
    if ratio < 1e-6:
        fixes = ["the sensor is dead: take it out of the map"]
    raise DsieError(
        f"{origin} reads about {volts:.4g} V, but {kv:g} kV between lines means "
        f"{rated:.4g} V to neutral. Perhaps {'. Or '.join(fixes)}."
    )


class Reading(NamedTuple):
    """A sensor's bus or line, and its values and sigma in volts or amperes. An unknown sigma is NaN."""

    name: str
    values: Complex
    sigma: float


def assemble(
    t: Real,
    network: Network,
    found: Mapping[str, Sequence[Reading]],
    current_sigma: ArrayLike | None = None,
    voltage_sigma: ArrayLike | None = None,
    at_terminals: bool = False,
) -> Recording:
    """The per-unit recording of the currents `found["I"]` and the voltages `found["V"]`."""

    def sigma(kind: str, bases: Real, full_scales: Iterable[float]) -> ArrayLike:
        each = [
            ASSUMED_NOISE * full if math.isnan(r.sigma) else r.sigma
            for r, full in zip(found[kind], full_scales, strict=True)
        ]
        # Rounded, so that 5e-4 comes back as 5e-4.
        each = [float(f"{value / base:.15g}") for value, base in zip(each, bases, strict=True)]
        return each if len(set(each)) > 1 else [*each, ASSUMED_NOISE][0]

    at = {kind: [sensor_bus(kind, reading.name, network) for reading in found[kind]] for kind in "IV"}
    amperes, volts = network.bus_amperes[at["I"]], network.bus_volts[at["V"]]
    largest: dict[float, float] = {}  # the current at each level
    for reading, base in zip(found["I"], amperes, strict=True):
        if (size := typical(reading.values)) > largest.get(base, 0):
            largest[base] = size
    if current_sigma is None:
        current_sigma = sigma("I", amperes, (largest.get(base, base) for base in amperes))
    if voltage_sigma is None:
        voltage_sigma = sigma("V", volts, volts)
    lines, buses = ([reading.name for reading in found[kind]] for kind in "IV")
    sensors = Sensors(lines, buses, current_sigma, voltage_sigma, at_terminals)
    currents, voltages = (np.transpose([reading.values for reading in found[kind]]) for kind in "IV")
    return Recording(t, currents / amperes, voltages / volts, sensors)


def to_recording(
    table: PhasorTable,
    network: Network,
    channels: Mapping[str, str | Sequence[str]] | File | list[Tie],
    *,
    current_sigma: ArrayLike | None = None,
    voltage_sigma: ArrayLike | None = None,
    voltage_scale: float = 1.0,
    line_to_line: str | None = None,
    at_terminals: bool = False,
) -> Recording:
    """Tie a table's channels to buses and lines, and return them per unit, with time counted from zero.

    Parameters
    ----------
    table : PhasorTable
        What `read_phasors` returned. Voltages must be line-to-neutral RMS, or be made so by the options.
    network : Network
        The network on which they were read.
    channels : str, path-like or dict
        The path of a channel map, or a dict like {"V:3": ["VA", "VB", "VC"], "I:2-3": "I1"}. Three channels
        are phases, and become their positive sequence.
    current_sigma, voltage_sigma : float or array_like, shape (sensors of that kind,), optional
        The noise per unit, as in `Sensors`. It defaults to the map's, or else to 0.05% of the largest current
        that is read and of the base voltage, at each voltage level.
    voltage_scale : float
        A factor for all the voltages, such as 1000 for kilovolts that are not marked.
    line_to_line : {"magnitudes", "phasors"}, optional
        "magnitudes" if the voltages were only multiplied by sqrt(3), and "phasors" if they are Vab, Vbc and
        Vca, which also lead by 30 degrees.
    at_terminals : bool
        Whether the currents are read at the lines' ends, charging included, as real ones are.

    Returns
    -------
    Recording
        The readings per unit, with a sensor for each entry of the map.
    """
    if not isinstance(table, PhasorTable) or not isinstance(network, Network):
        raise DsieError("to_recording takes the table from read_phasors, then the network, then the map.")
    factor = voltage_factor(voltage_scale, line_to_line)
    found: dict[str, list[Reading]] = {"I": [], "V": []}
    spans = []
    for tie in as_ties(channels):
        with errors_at(tie.place):
            kind, name = locate(tie.sensor, network)
            if len(tie.channels) not in (1, 3):
                raise DsieError(f"It has {len(tie.channels)} channels. Give one, or the three phases.")
            scale = 1 if math.isnan(tie.scale) else tie.scale
            scaled = not math.isnan(tie.scale) or (kind == "V" and voltage_scale != 1)
            phases, origins = zip(*(_channel(table, c, kind, scaled) for c in tie.channels), strict=True)
            if len(phases) == 3:
                _check_phases(phases, kind, origins[0])
            values = (positive_sequence(*phases) if len(phases) == 3 else phases[0]) * scale
            if kind == "V":
                values = values * factor
                check_level(typical(values), network, name, origins[0])
        if len(present := np.flatnonzero(~np.isnan(values))):
            spans.append((present[0], present[-1], origins[0]))
        else:
            warn(f"{tie.place}: {origins[0]}, or another of its phases, holds no readings.")
        found[kind].append(Reading(name, values, tie.sigma))
    if not spans:
        raise DsieError(f"The map ties no readings to the network. {ADVICE}")
    late, early = max(spans), min(spans, key=lambda span: span[1])
    if late[0] > early[1]:
        warn(
            f"{early[2]} ends {(late[0] - early[1]) / table.rate_hz:g} s before {late[2]} begins. If one is "
            f"in local time, pass {option('utc_offset_h', 1)} with its zone."
        )
    return assemble(
        np.arange(len(table.t)) / table.rate_hz, network, found, current_sigma, voltage_sigma, at_terminals
    )
