"""Algorithm 3: an area that PMUs cannot observe is a load to the fast loop, and is solved in a slow one."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ...grid.arrays import Complex, Real
from ...grid.errors import DsieError, MissingDataWarning, listing
from ...grid.measurement_model import refuse_beyond_the_paper
from ...grid.meter_reports import MeterReports
from ...grid.network import Name, Network
from ...grid.recording import Recording
from ...grid.times import in_seconds, just_after
from ..arguments import check_recording, expect
from ..observability.rank_test import UnobservableError
from ..result import Estimate
from .algorithm2 import AreaResults, estimate_distributed
from .gauss_newton import Reading, StaticEstimate, estimate_static
from .partition import Areas, own_recording, split_network


@dataclass(frozen=True, eq=False)
class Terminals:
    """An unobservable area seen from outside, as in Fig. 4, at every frame of the fast loop.

    `voltages` are those of the terminal `buses`. `powers` flow into the area through the measured `lines`,
    each at the bus in `entry_buses`. `open_buses` are no terminals, but have lines that leave the area.
    """

    area: Network
    t: Real
    buses: tuple[str, ...]
    voltages: Complex
    voltage_sigma: Real
    lines: tuple[str, ...]
    entry_buses: tuple[str, ...]
    powers: Complex
    power_sigma: Real
    open_buses: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class InteriorEstimate:
    """The slow loop's results: one `StaticEstimate` of the area's `buses` for each time in `t`."""

    t: Real
    buses: tuple[str, ...]
    reports: tuple[StaticEstimate, ...]

    @property
    def voltages(self) -> Complex:
        """The estimates, shape (reports, buses); NaN where Gauss-Newton did not converge."""
        return np.array([report.voltages for report in self.reports])


def terminals(
    network: Network, recording: Recording, lines: Iterable[Name], fast: Estimate | Mapping[Any, Estimate]
) -> Terminals:
    """The fast loop's view of the area made of `lines`, from the estimates `fast` of what lies around it.

    A terminal that several areas estimate takes the most certain of them. Of the area's own sensors, only
    those on lines that end at a terminal are used.
    """
    check_recording(network, recording)
    refuse_beyond_the_paper("Algorithm 3", network, recording.sensors)
    (area,) = split_network(network, {"of the terminals": lines}).values()
    around = list(fast.values()) if isinstance(fast, Mapping) else [fast]
    for result in around:
        expect("fast", result, Estimate)
    if not all(np.array_equal(result.t, recording.t) for result in around):
        raise DsieError("The fast estimates must come from this recording, but their frames differ.")
    buses = tuple(bus for bus in area.buses if any(bus in result.buses for result in around))
    if not buses:
        raise UnobservableError(
            f"None of the buses {listing(area.buses)} is estimated, so none is a terminal."
        )
    frames = np.arange(len(recording.t))
    voltages, voltage_sigma = (
        np.empty((len(frames), len(buses)), dtype=complex),
        np.empty((len(frames), len(buses))),
    )
    for j, bus in enumerate(buses):
        knowing = [result for result in around if bus in result.buses]
        sigmas = np.array([result.voltage_sigma[:, result.buses.index(bus)] for result in knowing])
        best = np.argmin(np.nan_to_num(sigmas, nan=np.inf), axis=0)
        voltages[:, j] = np.array([result.voltage(bus) for result in knowing])[best, frames]
        voltage_sigma[:, j] = sigmas[best, frames]

    own = own_recording(network, recording, area, ())
    names, entries, powers, power_sigma = [], [], [], []
    for line, sign, current, sigma in zip(
        *own.sensors.locate(area)[:2], own.currents.T, own.sensors.sigmas, strict=True
    ):
        ends = [(area.buses[i], inward) for i, inward in zip(area.ends[line], (sign, -sign), strict=True)]
        for bus, inward in [end for end in ends if end[0] in buses][:1]:
            v, v_sigma = voltages[:, buses.index(bus)], voltage_sigma[:, buses.index(bus)]
            names.append(area.line_names[line])
            entries.append(bus)
            powers.append(v * np.conj(inward * current))
            power_sigma.append(np.hypot(np.abs(v) * sigma, np.abs(current) * v_sigma))
    S, S_sigma = (np.reshape(columns, (-1, len(frames))).T for columns in (powers, power_sigma))
    beyond = {bus for line in set(network.lines) - set(area.lines) for bus in (line.from_bus, line.to_bus)}
    open_buses = tuple(bus for bus in area.buses if bus in beyond and bus not in buses)
    return Terminals(
        area,
        recording.t,
        buses,
        voltages,
        voltage_sigma,
        tuple(names),
        tuple(entries),
        S,
        S_sigma,
        open_buses,
    )


def _terminal_readings(outside: Terminals, k: int) -> list[Reading]:
    # Fusion correlates the terminals' errors, by an amount that no area knows. Multiplying each variance
    # by the number of terminals covers any correlation.
    readings, widen = [], np.sqrt(len(outside.buses))
    for bus, v, sigma in zip(
        outside.buses, outside.voltages[k], widen * outside.voltage_sigma[k], strict=True
    ):
        if abs(v) > sigma:  # a lost or dead terminal has no angle
            readings += [
                Reading("magnitude", bus, abs(v), sigma),
                Reading("angle", bus, np.angle(v), sigma / abs(v)),
            ]
    for name, bus, S, sigma in zip(
        outside.lines, outside.entry_buses, outside.powers[k], outside.power_sigma[k], strict=True
    ):
        if not np.isnan(S):
            readings += [
                Reading("p_flow", name, S.real, sigma, bus),
                Reading("q_flow", name, S.imag, sigma, bus),
            ]
    return readings


def estimate_interior(
    outside: Terminals, meters: MeterReports, *, max_iterations: int = 25
) -> InteriorEstimate:
    """The slow loop: at each meter report, solve (35) with the newest frame that the fast loop has finished.

    Meters count only at the area's inner buses, because the others' power also flows through other lines.
    """
    expect("outside", outside, Terminals)
    expect("meters", meters, MeterReports)
    inner = set(outside.area.buses) - {*outside.buses, *outside.open_buses}
    finished = np.flatnonzero(~np.isnan(outside.voltages).all(axis=1))
    newest = np.searchsorted(outside.t[finished], just_after(meters.t)) - 1
    if newest.min() < 0 or meters.t.max() > outside.t[-1] + np.diff(outside.t).max(initial=1e-9):
        raise DsieError(
            f"The meter reports run from {in_seconds(meters.t.min())} to {in_seconds(meters.t.max())}, "
            "which is not within the fast estimates "
            f"({in_seconds(outside.t[0])} to {in_seconds(outside.t[-1])}). Put both on one clock."
        )
    reports = []
    for k, powers, sigmas in zip(finished[newest], meters.powers, meters.sigma, strict=True):
        readings = _terminal_readings(outside, k)
        for bus, S, sigma in zip(meters.buses, powers, sigmas, strict=True):
            if bus in inner and not np.isnan(S):
                readings += [Reading("p", bus, -S.real, sigma), Reading("q", bus, -S.imag, sigma)]
        try:
            reports.append(estimate_static(outside.area, readings, max_iterations=max_iterations))
        except UnobservableError as error:
            if not np.isnan(np.r_[powers, outside.voltages[k], outside.powers[k]]).any():
                raise
            warnings.warn(
                f"Readings are lost at {in_seconds(outside.t[k])}. {error}", MissingDataWarning, stacklevel=2
            )
            reports.append(StaticEstimate.failed(outside.area.buses, 0, str(error)))
    return InteriorEstimate(outside.t[finished[newest]], outside.area.buses, tuple(reports))


class CompleteEstimate(NamedTuple):
    """Algorithm 3's results. `terminals` and `slow` have an entry for each area that `fast` leaves out."""

    fast: AreaResults
    terminals: dict[Any, Terminals]
    slow: dict[Any, InteriorEstimate]


def _touching(parts: dict[Any, Network], estimated: set[str]) -> list[list[Any]]:
    """Group the areas that meet at a bus which nobody estimates."""
    groups: list[list[Any]] = []
    for key, part in parts.items():
        hidden = set(part.buses) - estimated
        met = [group for group in groups if any(hidden.intersection(parts[other].buses) for other in group)]
        groups = [group for group in groups if group not in met] + [[*chain(*met), key]]
    return groups


def estimate_complete(
    network: Network, recording: Recording, areas: Areas, meters: MeterReports, **options: Any
) -> CompleteEstimate:
    """Algorithm 3: `estimate_distributed` with `options`, then `estimate_interior` for each area left out.

    Areas left out that meet at a bus which nobody estimates are solved as one, and share their results.
    """
    check_recording(network, recording)
    refuse_beyond_the_paper("Algorithm 3", network, recording.sensors)
    expect("meters", meters, MeterReports)
    for bus in meters.buses:
        network.bus_index(bus)
    parts = split_network(network, areas)
    lines = {key: parts[str(key)].line_names for key in areas}
    result = CompleteEstimate(estimate_distributed(network, recording, lines, **options), {}, {})
    estimated = {bus for area in result.fast.values() for bus in area.buses}
    for group in _touching({key: parts[str(key)] for key in result.fast.unobservable}, estimated):
        outside = terminals(network, recording, [line for key in group for line in lines[key]], result.fast)
        result.terminals.update(dict.fromkeys(group, outside))
        result.slow.update(dict.fromkeys(group, estimate_interior(outside, meters)))
    return result
