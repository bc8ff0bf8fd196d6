"""Algorithm 3: an area that PMUs cannot observe is a load to the fast loop, and is solved in a slow one."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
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
    """An unobservable area as the areas around it see it, in every frame: the paper's Fig. 4.

    Its terminals are those of its buses whose voltage is estimated from outside. Values are per unit.

    Attributes
    ----------
    area : Network
        The area's own lines.
    t : ndarray, shape (frames,)
        The times, in seconds.
    buses : tuple of str
        The terminals.
    voltages : ndarray of complex, shape (frames, buses)
        Their estimated voltages.
    voltage_sigma : ndarray, shape (frames, buses)
        The standard deviations of those estimates.
    lines : tuple of str
        The area's measured lines that end at a terminal, once for each sensor.
    entry_buses : tuple of str
        The terminal of each of these lines.
    powers : ndarray of complex, shape (frames, lines)
        P + jQ, which each line's series current carries from its terminal into the area.
    power_sigma : ndarray, shape (frames, lines)
        The standard deviation of P and of Q.
    open_buses : tuple of str
        Buses that have lines out of the area, but whose voltage nobody estimates.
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
    """The voltages inside an unobservable area, estimated once for each report of its meters.

    Attributes
    ----------
    t : ndarray, shape (reports,)
        The time of the PMU frame that was used with each report, in seconds.
    buses : tuple of str
        All the buses of the area.
    reports : tuple of StaticEstimate
        The estimate at each of those times.
    """

    t: Real
    buses: tuple[str, ...]
    reports: tuple[StaticEstimate, ...]

    @property
    def voltages(self) -> Complex:
        """The voltages of all the reports in one array.

        Returns
        -------
        ndarray of complex, shape (reports, buses)
            The estimates, per unit. A row is NaN if Gauss-Newton did not converge.
        """
        return np.array([report.voltages for report in self.reports])


def _check(network: Network, recording: Recording) -> None:
    check_recording(network, recording)
    refuse_beyond_the_paper("Algorithm 3", network, replace(recording.sensors, at_terminals=False))


def terminals(
    network: Network, recording: Recording, lines: Iterable[Name], fast: Estimate | Mapping[Any, Estimate]
) -> Terminals:
    """Find the voltages at the edge of an unobservable area, and the powers that flow into it.

    A terminal that several areas estimate takes the most certain of them. Of the area's own sensors, only
    those on lines that end at a terminal are used.

    Parameters
    ----------
    network : Network
        The whole network.
    recording : Recording
        The readings from which `fast` was estimated.
    lines : iterable of str
        The lines of the unobservable area.
    fast : Estimate or dict of Estimate
        The estimates of what lies around the area, such as the result of `estimate_distributed`.

    Returns
    -------
    Terminals
        The voltages and powers in every frame, ready for `estimate_interior`.
    """
    _check(network, recording)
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
    voltages = np.empty((len(frames), len(buses)), dtype=complex)
    voltage_sigma = np.empty(voltages.shape)
    for j, bus in enumerate(buses):
        knowing = [result for result in around if bus in result.buses]
        sigmas = np.array([result.voltage_sigma[:, result.buses.index(bus)] for result in knowing])
        best = np.argmin(np.nan_to_num(sigmas, nan=np.inf), axis=0)
        voltages[:, j] = np.array([result.voltage(bus) for result in knowing])[best, frames]
        voltage_sigma[:, j] = sigmas[best, frames]

    own = own_recording(network, recording, area, ())
    names, entries, powers, power_sigma = [], [], [], []
    read, signs, _ = own.sensors.locate(area)
    for line, sign, current, sigma in zip(read, signs, own.currents.T, own.sensors.sigmas, strict=True):
        ends = [(area.buses[i], inward) for i, inward in zip(area.ends[line], (sign, -sign), strict=True)]
        for bus, inward in [end for end in ends if end[0] in buses][:1]:
            v, v_sigma = voltages[:, buses.index(bus)], voltage_sigma[:, buses.index(bus)]
            names.append(area.line_names[line])
            entries.append(bus)
            # The slow loop takes the power of the series current, so a terminal's charging comes off.
            y, Z = area.shunts[line, 0] * own.sensors.at_terminals, area.impedance[line]
            series = current - y * v if inward > 0 else (y * v - current) / (1 + y * Z)
            powers.append(v * np.conj(series))
            power_sigma.append(np.hypot(np.abs(v) * sigma, np.abs(current) * v_sigma))
    S, S_sigma = (np.reshape(columns, (-1, len(frames))).T for columns in (powers, power_sigma))
    beyond = {bus for line in set(network.lines) - set(area.lines) for bus in (line.from_bus, line.to_bus)}
    open_buses = tuple(bus for bus in area.buses if bus in beyond and bus not in buses)
    flows = tuple(names), tuple(entries), S, S_sigma
    return Terminals(area, recording.t, buses, voltages, voltage_sigma, *flows, open_buses)


def _terminal_readings(outside: Terminals, k: int) -> list[Reading]:
    # Fusion correlates the terminals' errors, by an amount that no area knows. Multiplying each variance
    # by the number of terminals covers any correlation.
    readings, sigmas = [], np.sqrt(len(outside.buses)) * outside.voltage_sigma[k]
    for bus, v, sigma in zip(outside.buses, outside.voltages[k], sigmas, strict=True):
        if abs(v) > sigma:  # a lost or dead terminal has no angle
            readings.append(Reading("magnitude", bus, abs(v), sigma))
            readings.append(Reading("angle", bus, np.angle(v), sigma / abs(v)))
    flows = zip(outside.lines, outside.entry_buses, outside.powers[k], outside.power_sigma[k], strict=True)
    for name, bus, S, sigma in flows:
        if not np.isnan(S):
            readings.append(Reading("p_flow", name, S.real, sigma, bus))
            readings.append(Reading("q_flow", name, S.imag, sigma, bus))
    return readings


def estimate_interior(
    outside: Terminals, meters: MeterReports, *, max_iterations: int = 25
) -> InteriorEstimate:
    """Estimate the voltages inside an unobservable area from its meters: the slow loop of Algorithm 3.

    Each report is joined with the newest finished frame of the terminals, and solved by `estimate_static`.
    Meters count only at the area's inner buses, because the others' power also flows through other lines.

    Parameters
    ----------
    outside : Terminals
        The area as `terminals` describes it.
    meters : MeterReports
        The power that its buses draw, on the same clock.
    max_iterations : int
        The most Gauss-Newton steps to take for one report.

    Returns
    -------
    InteriorEstimate
        One estimate of the area's voltages for each report.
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
            message = f"Readings are lost at {in_seconds(outside.t[k])}. {error}"
            warnings.warn(message, MissingDataWarning, stacklevel=2)
            reports.append(StaticEstimate.failed(outside.area.buses, 0, str(error)))
    return InteriorEstimate(outside.t[finished[newest]], outside.area.buses, tuple(reports))


class CompleteEstimate(NamedTuple):
    """The results of Algorithm 3, for the observable areas and for the others.

    Attributes
    ----------
    fast : AreaResults
        The observable areas, estimated in every frame.
    terminals : dict of str to Terminals
        The voltages and powers at the edge of each area that `fast` leaves out.
    slow : dict of str to InteriorEstimate
        The voltages inside each of those areas, at each report of the meters.
    """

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
    """Estimate every area: from PMUs where they are enough, and from slow meters elsewhere (Algorithm 3).

    This is `estimate_distributed`, followed by `estimate_interior` for each area that it leaves out.
    Areas left out that meet at a bus which nobody estimates are solved as one, and share their results.

    Parameters
    ----------
    network : Network
        The whole network, of plain lines.
    recording : Recording
        The PMUs' readings.
    areas : dict of str to list of str
        Each area's name and lines.
    meters : MeterReports
        The power that buses draw, on the recording's clock.
    **options : dict
        Any options of `estimate_distributed`.

    Returns
    -------
    CompleteEstimate
        The named tuple (fast, terminals, slow).
    """
    _check(network, recording)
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
