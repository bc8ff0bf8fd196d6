"""What the options do to the network and the readings. The diagnosis tries its advice through this too."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dsie_teach.estimation import Estimate, Finding, Observability, UnobservableError, calibrate, estimate
from dsie_teach.estimation.calibration.result import Calibration, with_sigmas
from dsie_teach.estimation.methods.table import method_named
from dsie_teach.estimation.result import warn_of_gaps
from dsie_teach.grid import MISSING, DsieError, Index, MissingDataWarning, Network, Real, Recording, Sensors

from ..files.frequency_drift import common_angle
from ..files.per_unit import typical
from ..files.recordings import bases
from .findings import estimate_given

GAP_PU = 1e7  # the impedance of an open switch


@dataclass(frozen=True)
class Settings:
    """The options, under their flags' names. `calibrate` is a first frame, and the one after the last."""

    method: str = "dsie"
    process_sigma: float = 1e-4
    options: tuple[tuple[str, Any], ...] = ()
    follow_frequency: bool = False
    partial: bool = False
    at_terminals: bool = False
    open: tuple[str, ...] = ()
    zero_current: tuple[str, ...] = ()
    without: tuple[str, ...] = ()
    scale: tuple[tuple[str, float], ...] = ()
    voltage_sigma: float | None = None
    current_sigma: float | None = None
    sigma_factor: float = 1.0
    gain_sigma: float | None = None
    impedance_sigma: float = 0.0
    findings: tuple[Finding, ...] = ()
    calibrate: tuple[int, int] | None = None
    calibration: Calibration | None = None


def frames_of(recording: Recording, frames: slice | Index) -> Recording:
    """Some of the frames."""
    return Recording(
        recording.t[frames], recording.currents[frames], recording.voltages[frames], recording.sensors
    )


def _with_sigmas(recording: Recording, sigmas: Real) -> Recording:
    if np.array_equal(sigmas, recording.sensors.sigmas):
        return recording
    return replace(recording, sensors=with_sigmas(recording.sensors, sigmas))


def _switched_out(network: Network, sensors: Sensors, names: tuple[str, ...]) -> tuple[Network, set[int]]:
    """The network without these lines, and the sensors that go with them or with a bus that they cut off."""
    if not names:
        return network, set()
    out = {network.line_index(name) for name in names}
    part = network.parts(np.delete(np.arange(len(network.lines)), list(out)))
    known = np.isin(part, part[[network.bus_index(bus) for bus in sensors.voltages]])
    read = {network.line_index(name) for name in sensors.currents if network.has_line(name)}
    # A line between two live parts stays as a gap, so that a bus which it leaves alone is still estimated.
    gaps = {i for i in out & read if np.ptp(part[network.ends[i]]) and known[network.ends[i]].all()}
    ohms = GAP_PU * network.bus_kv[network.ends[:, 0]] ** 2 / network.base_mva
    lines = [
        replace(line, r_ohm=ohms[i], x_ohm=ohms[i], b_us=0, g_us=0) if i in gaps else line
        for i, line in enumerate(network.lines)
    ]
    network, out = replace(network, lines=tuple(lines)), out - gaps
    rest = network.subnetwork(name for i, name in enumerate(network.line_names) if i not in out)
    hanging = {line.name for line in rest.open_lines}
    gone = [
        network.line_index(name) in out
        if network.has_line(name)
        else not (rest.has_bus(name) or name in hanging)
        for name in sensors.currents
    ]
    return rest, set(np.flatnonzero(gone + [not rest.has_bus(bus) for bus in sensors.voltages]).tolist())


def _as_declared(network: Network, recording: Recording, s: Settings) -> tuple[Network, Recording]:
    """All but the calibration. A sigma in volts or amperes is at each sensor's own level."""
    sensors = recording.sensors
    if s.at_terminals and not sensors.at_terminals:
        recording = replace(recording, sensors=replace(sensors, at_terminals=True))
    sigmas, p = sensors.sigmas, len(sensors.currents)
    for kind, sigma in ((slice(p), s.current_sigma), (slice(p, None), s.voltage_sigma)):
        if sigma:
            sigmas[kind] = sigma / bases(network, sensors.labels[kind])
    if s.scale:
        z = recording.readings
        for sensor, factor in s.scale:
            z[:, sensors.index(sensor)] *= factor
            sigmas[sensors.index(sensor)] *= max(1, abs(factor))  # its noise grows with it
        recording = recording.with_readings(z)
    if not s.calibration:
        sigmas *= s.sigma_factor
    if s.gain_sigma and not s.calibrate:
        sizes = [typical(column) for part in (recording.currents, recording.voltages) for column in part.T]
        sigmas = np.hypot(sigmas, s.gain_sigma * np.nan_to_num(sizes))
    recording = _with_sigmas(recording, sigmas)
    if s.zero_current:
        buses = dict.fromkeys(network.buses[network.bus_index(bus)] for bus in s.zero_current)
        for bus in filter(network.has_line, buses):
            raise DsieError(f"--zero-current {bus} names a line as well as a bus. Rename one of them.")
        recording = recording.with_zero_currents(*buses)
    network, dropped = _switched_out(network, recording.sensors, s.open)
    if dropped := dropped | set(map(recording.sensors.index, s.without)):
        recording = recording.take(set(range(len(recording.sensors.labels))) - dropped)
    return network, recording


def learn(network: Network, healthy: Recording, s: Settings) -> Calibration:
    """The calibration that these frames of the raw recording give."""
    prior = [s.gain_sigma] if s.gain_sigma else []
    return calibrate(*_as_declared(network, healthy, s), *prior, impedance_sigma=s.impedance_sigma)


def prepare(
    network: Network, raw: Recording, s: Settings, learnt: Calibration | None = None
) -> tuple[Network, Recording, Calibration | None]:
    """What the estimator is given, and any calibration. Pass one as `learnt` if `raw` lacks its stretch."""
    if saved := s.calibration:
        # A bus that draws nothing has no gain to learn, so it may be declared after the calibration was made.
        later = [bus for bus in s.zero_current if bus not in saved.sensors.currents]
        sooner = tuple(bus for bus in s.zero_current if bus not in later)
        s = replace(s, at_terminals=s.at_terminals or saved.sensors.at_terminals)
        rest, recording = _as_declared(network, raw, replace(s, zero_current=sooner))
        recording = replace(saved, network=rest).apply(recording)
        recording = _with_sigmas(recording, recording.sensors.sigmas * s.sigma_factor)
        return *_as_declared(rest, recording, Settings(zero_current=tuple(later))), saved
    rest, recording = _as_declared(network, raw, s)
    if not s.calibrate:
        return rest, recording, None
    learnt = learnt or learn(network, frames_of(raw, slice(*s.calibrate)), s)
    return rest, learnt.apply(recording), learnt


def _estimate(network: Network, recording: Recording, s: Settings) -> Estimate:
    """With --follow-frequency, estimate in a frame that turns with the grid, and turn the result back."""
    if s.findings:
        plain = replace(s, findings=())
        with warnings.catch_warnings(action="ignore", category=MissingDataWarning):
            return estimate_given(
                s.findings, network, recording, lambda given: _estimate(network, given, plain)
            )
    if not s.follow_frequency:
        return estimate(network, recording, s.method, s.process_sigma, **dict(s.options))
    turn = np.exp(1j * common_angle(recording))[:, None]
    still = recording.with_readings(recording.readings / turn)
    result = _estimate(network, still, replace(s, follow_frequency=False))
    return replace(result, currents=result.currents * turn, voltages=result.voltages * turn)


def _with_silent_sensors(recording: Recording, report: Observability) -> Recording:
    """Add the sensors that are lacking, with every reading lost. The estimators know what that leaves."""
    old, p = recording.sensors, len(recording.sensors.currents)
    at = [p] * len(report.add_currents) + [len(old.labels)] * len(report.add_voltages)
    sensors = Sensors(
        old.currents + report.add_currents,
        old.voltages + report.add_voltages,
        at_terminals=old.at_terminals,
        gain_errors=old.gain_errors,
    )
    sensors = with_sigmas(sensors, np.insert(old.sigmas, at, np.median(old.sigmas)))
    z = np.insert(recording.readings, at, MISSING, axis=1)
    return Recording(recording.t, z[:, : len(sensors.currents)], z[:, len(sensors.currents) :], sensors)


def solve(network: Network, recording: Recording, s: Settings) -> tuple[Estimate, Observability | None]:
    """The estimate and, if --partial left some of it unknown, the report that says what."""
    try:
        return _estimate(network, recording, s), None
    except UnobservableError as error:
        if not error.report or len(error.report.unobservable_buses) == len(network.buses):
            raise
        if not s.partial:
            raise DsieError(f"{error}\nPass --partial to estimate the rest, and leave these empty.") from None
        report = error.report
    with warnings.catch_warnings(action="ignore", category=MissingDataWarning):
        result = _estimate(network, _with_silent_sensors(recording, report), s)
    buses = np.isin(result.buses, report.unobservable_buses)
    lines = np.isin(result.lines, report.unobservable_lines)
    row = method_named(s.method)
    currents, voltages = np.where(lines, 0, result.currents), np.where(buses, 0, result.voltages)
    warm_up = row.warm_up._replace(currents=int(row.holds_voltage))
    warn_of_gaps(replace(result, currents=currents, voltages=voltages), row.late, warm_up)
    result.voltages[:, buses] = result.currents[:, lines] = MISSING  # a filter would offer its prior
    return result, report
