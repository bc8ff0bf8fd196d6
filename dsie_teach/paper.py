"""Algorithms 1, 2 and 3 as the paper prints them. Start reading here.

The paper is Nguyen, Vu, Guerrero, Steurer, Schoder and Ngo, "Distributed Dynamic State-Input Estimation for
Power Networks of Microgrids and Active Distribution Systems with Unknown Inputs". Numbers in brackets are
its equations. The line currents are the state x, the bus voltages are the unknown input u, and (9) says::

    x[k]   = A x[k-1] + B u[k-1] + noise of covariance Q       what the cables do
    z_x[k] = C x[k]              + noise of covariance R_x     what the current sensors read
    z_u[k] = D u[k]              + noise of covariance R_u     what the voltage sensors read

There is no model of how u changes. But u drives the next current, so two frames of readings determine it.

>>> import dsie_teach as dt
>>> truth = dt.simulate(dt.potsdam.scenario())
>>> recording = dt.measure(truth, dt.potsdam.sensors(), seed=0)
>>> result = dt.paper.algorithm1(truth.network, recording)
>>> bus = result.buses.index("11")  # it has no sensor
>>> print(f"estimated {abs(result.voltages[50, bus]):.3f}, true {abs(truth.voltages[50, bus]):.3f}")
estimated 0.997, true 0.997

Phasors are complex, so the paper's transpose is here the conjugate transpose, `.conj().T`. This file is
written to be read. `dt.estimate`, `dt.estimate_distributed` and `dt.estimate_complete` give the same numbers
faster, keep more digits, and cope with lost readings.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.linalg import inv, matrix_rank, solve
from scipy.linalg import block_diag
from scipy.special import chdtri

from .grid import DsieError, MeterReports, Network, Recording, StateSpace, state_space
from .grid.arrays import Complex, Real
from .grid.measurement_model import refuse_beyond_the_paper
from .grid.model import admittance_rows
from .grid.times import just_after

__all__ = ["algorithm1", "algorithm2", "algorithm3"]

Areas = Mapping[str, Iterable[str]]  # each area's name and its lines


# ---- Algorithm 1: one estimator for the whole network --------------------------------------------------


def algorithm1(network: Network, recording: Recording, process_sigma: float = 1e-4) -> Result:
    """Estimate the currents and voltages of the whole network: Algorithm 1, as the paper prints it.

    For each frame, (1) fit the currents and voltages of the frame before to the readings of both frames, (2)
    predict this frame's currents with the model, and (3) correct them by their readings.

    Parameters
    ----------
    network : Network
        The grid, with n lines and m buses.
    recording : Recording
        The readings, per unit. None of them may be NaN.
    process_sigma : float
        The standard deviation of the model's error in a current over one frame, per unit.

    Returns
    -------
    Result
        Its `currents` and `current_sigma` have the shape (frames, n), its `voltages` and `voltage_sigma`
        (frames, m), and its Mahalanobis `distance` (frames,). Row k is the estimate of time `t[k]`, per unit.
        The first row of currents and the last row of voltages are NaN.

    Raises
    ------
    DsieError
        If the sensors are too few, a reading is lost, or the network has parts that the paper does not cover.
    """
    check(network, recording)
    model = state_space(network, recording.sensors, recording.rate_hz, process_sigma=process_sigma)  # (9)
    if not observable(model):
        raise DsieError("The rank test (34) fails. print(dt.observability(network, sensors)) says why.")
    z_x, z_u = recording.currents, recording.voltages
    result = Result.empty(network, recording)

    for k in range(1, len(recording.t)):
        xu, P, d_M = solve_batch(model, z_x[k - 1], z_u[k - 1], z_x[k])  # step 1: x and u of frame k-1
        x, P_x = predict(model, xu, P)  # step 2: x of frame k, by the model
        x, P_x = update(model, x, P_x, z_x[k])  # step 3: corrected by the readings
        result.keep(k, x, P_x, xu, P, d_M)
    return result


def wls(O: Complex, R: Complex, z: Complex) -> tuple[Complex, Complex, float]:
    """Solve z = O estimate + noise of covariance R, by weighted least squares. All three algorithms use it.

    Returns the estimate, its covariance P, and the Mahalanobis distance, which is large if z fits badly.
    """
    weighted = O.conj().T @ inv(R)
    estimate = solve(weighted @ O, weighted @ z)  # (17), and (20)
    P = inv(weighted @ O)  # (18), and (21)
    y = z - O @ estimate  # (27), and (30)
    S = O @ P @ O.conj().T + R  # (29), and (31)
    d_M = np.sqrt(abs(y.conj() @ solve(S, y)))  # (33)
    return estimate, P, d_M


def batch_matrix(model: StateSpace) -> Complex:
    """O of (12). Its columns belong to x[k-1] and u[k-1], and its rows to z_x[k-1], z_u[k-1] and z_x[k]."""
    A, B, C, D = model.A, model.B, model.C, model.D
    return np.vstack([block_diag(C, D), np.hstack([C @ A, C @ B])])


def observable(model: StateSpace) -> bool:
    """Whether the readings determine all n currents and m voltages."""
    n, m = model.B.shape
    return len(model.C) > 0 and matrix_rank(batch_matrix(model)) >= n + m  # (34)


def solve_batch(
    model: StateSpace, z_x_before: Complex, z_u_before: Complex, z_x: Complex
) -> tuple[Complex, Complex, float]:
    """Solve (12) for `xu`, which is x[k-1] stacked on u[k-1]."""
    E_x = model.C @ model.Q @ model.C.T + model.R_x  # the noise of (11): the model's and the sensors'
    R = block_diag(model.R_x, model.R_u, E_x)
    return wls(batch_matrix(model), R, np.concatenate([z_x_before, z_u_before, z_x]))


def predict(model: StateSpace, xu: Complex, P: Complex) -> tuple[Complex, Complex]:
    """Carry the estimate one frame forward. All of P is needed, since the errors of x and u correlate."""
    AB = np.hstack([model.A, model.B])
    x = AB @ xu  # (13)
    P_x = AB @ P @ AB.conj().T + model.Q  # (14)
    return x, P_x


def update(model: StateSpace, x: Complex, P_x: Complex, z_x: Complex) -> tuple[Complex, Complex]:
    """Correct the predicted currents by their readings, weighted by the Kalman gain K."""
    C = model.C
    K = P_x @ C.T @ inv(C @ P_x @ C.T + model.R_x)
    x = x + K @ (z_x - C @ x)  # (15)
    P_x = (np.eye(len(x)) - K @ C) @ P_x  # (16)
    return x, P_x


# ---- Algorithm 2: an estimator for each area, which talks to its neighbours ----------------------------


def algorithm2(
    network: Network,
    recording: Recording,
    areas: Areas,
    process_sigma: float = 1e-4,
    false_alarm_rate: float = 0.01,
) -> dict[str, Result]:
    """Estimate each area by itself, with help from its neighbours: Algorithm 2, as the paper prints it.

    Each area runs Algorithm 1 on its own readings. After step 1 it receives its neighbours' estimates of the
    buses that they share, and fuses those that agree with its own.

    Parameters
    ----------
    network : Network
        The whole grid.
    recording : Recording
        The readings, per unit. None of them may be NaN.
    areas : dict of str to list of str
        Each area's name and the names of its lines. A line belongs to one area at most.
    process_sigma : float
        The standard deviation of the model's error in a current over one frame, per unit.
    false_alarm_rate : float
        How often noise alone may make an area reject a neighbour's estimate. 0.01 is 1%.

    Returns
    -------
    dict of str to Result
        A result like that of `algorithm1` for each area, with that area's lines and buses. An area whose
        sensors fail the rank test (34) is left out.
    """
    check(network, recording)
    if not 0 < false_alarm_rate < 1:
        raise DsieError(f"false_alarm_rate must lie between 0 and 1 (0.01 is 1%), but is {false_alarm_rate}.")
    area = divide(network, recording, areas, process_sigma)  # (10)
    results = {i: Result.empty(area[i].network, area[i].recording) for i in area}

    for k in range(1, len(recording.t)):
        local = {}
        for i in area:  # step 1: each area on its own
            z_x, z_u = area[i].recording.currents, area[i].recording.voltages
            local[i] = solve_batch(area[i].model, z_x[k - 1], z_u[k - 1], z_x[k])

        for i in area:
            xu, P, d_M = local[i]
            accepted = []
            for j in area:
                shared = [bus for bus in area[i].network.buses if bus in area[j].network.buses]
                if j == i or not shared:
                    continue
                # Step 2: neighbour j sends its estimate of the shared voltages, and their covariance.
                (xu_j, P_j, _), T_j = local[j], area[j].pick(shared)
                message = area[i].pick(shared), T_j @ xu_j, T_j @ P_j @ T_j.T
                # Step 3: accept it, unless it is further from our own than noise can explain.
                _, _, disagreement = assimilate(xu, P, [message])
                if disagreement**2 <= chdtri(2 * len(shared), false_alarm_rate):  # the chi-square limit
                    accepted.append(message)

            xu, P, _ = assimilate(xu, P, accepted)  # step 4
            x, P_x = predict(area[i].model, xu, P)  # step 5
            x, P_x = update(area[i].model, x, P_x, area[i].recording.currents[k])
            results[i].keep(k, x, P_x, xu, P, d_M)
    return results


def assimilate(
    xu: Complex, P: Complex, messages: list[tuple[Real, Complex, Complex]]
) -> tuple[Complex, Complex, float]:
    """Solve (19), in which our own estimate and our neighbours' all count as readings."""
    S, R, z = np.eye(len(xu)), P, xu
    for T_ij, u_j, P_uj in messages:
        S, R, z = np.vstack([S, T_ij]), block_diag(R, P_uj), np.concatenate([z, u_j])
    return wls(S, R, z)


# ---- Algorithm 3: a fast loop where there are enough PMUs, and a slow one elsewhere --------------------


def algorithm3(
    network: Network, recording: Recording, areas: Areas, meters: MeterReports, process_sigma: float = 1e-4
) -> tuple[dict[str, Result], dict[str, Complex]]:
    """Estimate some areas from PMUs and the others from slow meters: Algorithm 3, as the paper prints it.

    Algorithm 2 runs on every frame, in the areas that have enough PMUs. At each report of the meters, each
    other area gets a static estimate from those meters and from the values at its borders.

    Parameters
    ----------
    network : Network
        The whole grid.
    recording : Recording
        The readings, per unit. None of them may be NaN.
    areas : dict of str to list of str
        Each area's name and the names of its lines. A line belongs to one area at most.
    meters : MeterReports
        The powers that the buses draw, at times within the recording.
    process_sigma : float
        The standard deviation of the model's error in a current over one frame, per unit.

    Returns
    -------
    fast : dict of str to Result
        What `algorithm2` returns.
    slow : dict of str to complex array
        The per-unit voltages of each area that Algorithm 2 left out, with the shape (reports, buses). The
        columns are the buses of `network.subnetwork(areas[name])`.
    """
    fast = algorithm2(network, recording, areas, process_sigma)  # "every 10 ms"
    slow: dict[str, list[Complex]] = {name: [] for name in areas if name not in fast}

    for t, powers, sigmas in zip(meters.t, meters.powers, meters.sigma, strict=True):  # "every 15 minutes"
        if not recording.t[0] <= just_after(t) <= recording.t[-1] + 1 / recording.rate_hz:
            raise DsieError(f"The meter report at {t:g} s lies outside the recording. Put both on one clock.")
        k = np.flatnonzero(recording.t[:-1] <= just_after(t))[-1]  # the newest frame with voltages
        for name in slow:
            area = network.subnetwork(areas[name])
            V = terminal_voltages(area, fast, k)
            S = terminal_powers(area, network, recording, V, k)
            # A meter helps only at a bus whose lines all lie in the area. It reads minus the injection.
            beyond = [line for line in network.lines if line not in area.lines]
            inside = set(area.buses) - {bus for line in beyond for bus in (line.from_bus, line.to_bus)}
            for bus, drawn, sigma in zip(meters.buses, powers, sigmas, strict=True):
                if bus in inside and not np.isnan(drawn):
                    S.append((area.bus_index(bus), injection_row(area, bus), -drawn, sigma))
            slow[name].append(solve_static(area, V, S))
    return fast, {name: np.array(voltages) for name, voltages in slow.items()}


Voltages = dict[int, tuple[complex, float]]  # for a terminal's position in the area: its voltage and sigma
Powers = list[tuple[int, Complex, complex, float]]  # (i, Y, S, sigma) says that S = v[i] conj(Y v) + noise


def terminal_voltages(area: Network, fast: dict[str, Result], k: int) -> Voltages:
    """V_i, V_j, ... of Fig. 4: each from the neighbour whose estimate has the smallest sigma."""
    V: Voltages = {}
    for result in fast.values():
        for bus, v, sigma in zip(result.buses, result.voltages[k], result.voltage_sigma[k], strict=True):
            if bus in area.buses and sigma < V.get(area.bus_index(bus), (0, np.inf))[1]:
                V[area.bus_index(bus)] = v, sigma
    return V


def terminal_powers(area: Network, network: Network, recording: Recording, V: Voltages, k: int) -> Powers:
    """S_i,in, S_j,in, ... of Fig. 4: the power that each measured line carries in from a terminal."""
    S: Powers = []
    sensors = recording.sensors
    for name, current, sigma in zip(sensors.currents, recording.currents[k], sensors.sigmas, strict=False):
        line, sign = network.find_line(name)
        if network.lines[line] not in area.lines:
            continue
        line = area.lines.index(network.lines[line])
        for i, inward in zip(area.ends[line], (1, -1), strict=True):
            if i in V:
                v, v_sigma = V[i]
                S_in = v * np.conj(inward * sign * current)
                S_sigma = np.hypot(abs(v) * sigma, abs(current) * v_sigma)
                S.append((i, inward * admittance_rows(area)[line], S_in, S_sigma))
                break
    return S


def injection_row(area: Network, bus: str) -> Complex:
    """The row that turns the area's voltages into the current injected at a bus, with the lines' charging."""
    i = area.bus_index(bus)
    leaving = area.incidence()[:, i]
    Y = leaving @ admittance_rows(area)
    Y[i] += 0.5e-6j * area.base_ohm * (abs(leaving) @ [line.b_us for line in area.lines])
    return Y


def solve_static(area: Network, V: Voltages, S: Powers) -> Complex:
    """Solve (35) by Gauss-Newton: linearise h, solve by weighted least squares, and repeat."""
    m = len(area.buses)

    def misfit(x_s: Real) -> Real:
        """z_s - h(x_s), each entry in its own sigmas. x_s holds the angles and then the magnitudes."""
        v, rows = x_s[m:] * np.exp(1j * x_s[:m]), []
        for i, (V_i, sigma) in V.items():
            # Not in the paper: this covers any correlation between the terminals.
            sigma = sigma * np.sqrt(len(V))
            rows += [(abs(V_i) - abs(v[i])) / sigma, np.angle(V_i / v[i]) * abs(V_i) / sigma]
        for i, Y, S_i, sigma in S:
            error = (S_i - v[i] * np.conj(Y @ v)) / sigma
            rows += [error.real, error.imag]
        return np.array(rows)

    angle = np.angle(sum(V_i for V_i, _ in V.values()))
    x_s = np.concatenate([np.full(m, angle), np.ones(m)])  # a flat start
    for _ in range(25):
        H = np.column_stack([(misfit(x_s - dx) - misfit(x_s + dx)) / 2e-6 for dx in 1e-6 * np.eye(2 * m)])
        if not V or matrix_rank(H, tol=1e-9 * abs(H).max()) < 2 * m:
            raise DsieError(f"The terminals and meters do not determine the buses {', '.join(area.buses)}.")
        step = wls(H, np.eye(len(H)), misfit(x_s))[0].real
        x_s = x_s + step
        if abs(step).max() < 1e-9:
            return x_s[m:] * np.exp(1j * x_s[:m])
    raise DsieError("Gauss-Newton did not converge. Check the meters' signs and their per-unit base.")


# ---- Bookkeeping: none of the method is below this line ------------------------------------------------


def check(network: Network, recording: Recording) -> None:
    if not (isinstance(network, Network) and isinstance(recording, Recording)):
        raise DsieError("Give a Network and then a Recording. dt.measure(truth, sensors) makes a Recording.")
    refuse_beyond_the_paper("The printed algorithms", network, recording.sensors)
    if np.isnan(recording.readings).any():
        raise DsieError("The printed algorithms need every reading, and some are NaN. Use dt.estimate.")


@dataclass(frozen=True, eq=False)
class Result:
    """Row k is the estimate of time `t[k]`. The first currents and the last voltages stay NaN."""

    t: Real
    lines: tuple[str, ...]
    buses: tuple[str, ...]
    currents: Complex
    voltages: Complex
    current_sigma: Real
    voltage_sigma: Real
    distance: Real

    @classmethod
    def empty(cls, network: Network, recording: Recording) -> Result:
        t = recording.t
        x, u = np.full((len(t), len(network.lines)), np.nan), np.full((len(t), len(network.buses)), np.nan)
        return cls(t, network.line_names, network.buses, x + 0j, u + 0j, x, u, np.full(len(t), np.nan))

    def keep(self, k: int, x: Complex, P_x: Complex, xu: Complex, P: Complex, d_M: float) -> None:
        """Frame k yields its own currents, but the voltages of the frame before."""
        n = len(x)
        self.currents[k], self.current_sigma[k] = x, np.sqrt(abs(np.diag(P_x)))
        self.voltages[k - 1], self.voltage_sigma[k - 1] = xu[n:], np.sqrt(abs(np.diag(P)[n:]))
        self.distance[k] = d_M


@dataclass(frozen=True, eq=False)
class Area:
    """One area's lines, its own readings, and its model (10)."""

    network: Network
    recording: Recording
    model: StateSpace

    def pick(self, buses: list[str]) -> Real:
        """T of (19): the matrix that picks these buses' voltages out of the area's `xu`."""
        n, m = self.model.B.shape
        return np.eye(n + m)[[n + self.network.bus_index(bus) for bus in buses]]


def divide(network: Network, recording: Recording, areas: Areas, process_sigma: float) -> dict[str, Area]:
    """The areas that pass the rank test. (19) takes their errors to be independent, so no sensor is shared.

    A voltage sensor on a shared bus goes to an area that has none, or else to the one with most lines there.
    """
    parts = {i: network.subnetwork(lines) for i, lines in areas.items()}
    listed = [line for part in parts.values() for line in part.line_names]
    if twice := [line for line in listed if listed.count(line) > 1]:
        raise DsieError(f"Line {twice[0]} is in two areas. List each line once.")
    read = [network.line_names[network.line_index(name)] for name in recording.sensors.currents]
    parts = {i: part for i, part in parts.items() if set(part.line_names) <= set(read)}

    def lines_at(i: str, bus: str) -> int:
        return sum(bus in (line.from_bus, line.to_bus) for line in parts[i].lines)

    owner: dict[str, str] = {}
    around = {bus: [i for i in parts if lines_at(i, bus)] for bus in recording.sensors.voltages}
    for bus in sorted(filter(around.get, around), key=lambda bus: len(around[bus])):
        owner[bus] = min(around[bus], key=lambda i: (i in owner.values(), -lines_at(i, bus)))

    divided = {}
    for i, part in parts.items():
        ours = [line in part.line_names for line in read]
        ours += [owner.get(bus) == i for bus in recording.sensors.voltages]
        own = recording.take(np.flatnonzero(ours).tolist())
        model = state_space(part, own.sensors, own.rate_hz, process_sigma=process_sigma)
        if observable(model):
            divided[i] = Area(part, own, model)
    if not divided:
        raise DsieError("Every area fails the rank test (34). dt.estimate_distributed says why.")
    return divided
