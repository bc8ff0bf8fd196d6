"""The linear part of the plant: cables, generator impedances and loads, per unit in the dq frame.

    line       L di/dt   = v_from - v_to - (R + jwL) i                    equation (2)
    generator  L_t dg/dt = e - v - (R_t + jwL_t) g
    load       T dc/dt   = (conj(S) - G) v + d - c                        it draws G v + c
    bus        C dv/dt   = g - (G v + c) - (line currents out) - jwC v

The inputs are each generator's internal voltage e and a demand d at each bus. With d = 0 a load settles to
the impedance that draws S at nominal voltage. The conductance G damps the cables' ringing, and c cancels it
within the lag T, so that it draws nothing in steady state.

A short circuit is one more conductance at a bus. One along a line cuts that line into sections, joined at a
bus without capacitance. The current of an open line, and the voltage of a dead bus, die away with the lag T.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..grid import Complex, Index, Line, Mask, Network, Real, continuous_model
from .events import LoadStep, ShortCircuit
from .scenario import Load, Scenario

LAG_S = 2e-3
"""T: the time constant of a load's current, and of a tripped generator's."""

DAMPING = 0.3
"""G, as a share of the largest apparent power that the load has had."""

_MIN_LOAD = 1e-5  # of the generators' ratings; damping a smaller load would give poles too fast for doubles
_MIN_SECTION = 1e-4  # of a line; a fault at its very end is this far inside the terminal


def damping(S: Complex, rating: Real) -> Real:
    """G for loads of power S."""
    return DAMPING * np.where(S == 0, 0, np.maximum(np.abs(S), _MIN_LOAD * rating.sum()))


def per_bus(network: Network, load: Load | LoadStep) -> Complex:
    """A load's per-unit power, in an array with an entry for each bus."""
    power = np.zeros(len(network.buses), dtype=complex)
    power[network.bus_index(load.bus)] = complex(load.p_kw, load.q_kvar) / (1e3 * network.base_mva)
    return power


def _place(network: Network, fault: ShortCircuit) -> tuple[int, float]:
    """The line of a fault, and the share of that line from its first bus."""
    line, sign = network.find_line(fault.where)
    share = 0.5 + sign * (0.0 if fault.position is None else fault.position - 0.5)
    return line, round(float(np.clip(share, _MIN_SECTION, 1 - _MIN_SECTION)), 4)


def fault_bus(network: Network, fault: ShortCircuit) -> str:
    """The name of the circuit's bus at which a fault is."""
    return str(_place(network, fault) if network.has_line(str(fault.where)) else fault.where)


def _sections(scenario: Scenario) -> tuple[Network, Index]:
    """The network with each line cut at its faults, and the line that each section belongs to."""
    network, sections, owners = scenario.network, [], []
    faults = (event for event in scenario.events if isinstance(event, ShortCircuit))
    cuts = sorted({_place(network, fault) for fault in faults if network.has_line(str(fault.where))})
    for i, line in enumerate(network.lines):
        own = [cut for cut in cuts if cut[0] == i]
        buses = [line.from_bus, *map(str, own), line.to_bus]
        for k, share in enumerate(np.diff([0, *(cut[1] for cut in own), 1])):
            r_ohm, x_ohm = share * line.r_ohm, share * line.x_ohm
            sections.append(Line(buses[k], buses[k + 1], r_ohm, x_ohm, line.b_us, f"section {k} of {i}"))
            owners.append(i)
    return replace(network, lines=tuple(sections)), np.array(owners)


@dataclass(frozen=True, eq=False)
class Plant:
    """A scenario's equipment in per unit, as it stands between two events."""

    scenario: Scenario
    network: Network  # of sections, with a bus at each fault
    line: Index  # each section's line in the scenario
    at: Index  # each generator's bus
    rating: Real
    R_t: Real
    L_t: Real
    running: Mask
    closed: Mask  # for each section
    live: Mask  # for each bus
    S: Complex
    G: Real
    G_fault: Real

    @classmethod
    def at_rest(cls, scenario: Scenario) -> "Plant":
        """The equipment before the first event."""
        (network, line), generators = _sections(scenario), scenario.generators
        no_load = np.zeros(len(network.buses), dtype=complex)
        S = sum((per_bus(network, load) for load in scenario.loads), no_load)
        rating = np.array([generator.rating_mva for generator in generators]) / network.base_mva
        return cls(
            scenario,
            network,
            line,
            at=np.array([network.bus_index(generator.bus) for generator in generators]),
            rating=rating,
            R_t=np.array([generator.r_ohm for generator in generators]) / network.base_ohm,
            L_t=np.array([generator.l_mh for generator in generators]) * 1e-3 / network.base_ohm,
            running=np.ones(len(generators), dtype=bool),
            closed=np.ones(len(line), dtype=bool),
            live=np.ones(len(S), dtype=bool),
            S=S,
            G=damping(S, rating),
            G_fault=np.zeros(len(S)),
        )

    @property
    def C(self) -> Real:
        """Each bus carries half the capacitance of its closed lines, and the bus of a fault has none."""
        network = self.network
        charging = np.array([line.b_us for line in network.lines]) * 1e-6 * network.base_ohm * self.closed
        terminal = np.isin(network.buses, self.scenario.network.buses)
        return terminal * (np.abs(network.incidence()).T @ charging) / (2 * network.omega)

    @property
    def layout(self) -> tuple[slice, slice, slice, slice]:
        """Where i, g, c and v stand in the circuit's vector x."""
        n, k, m = len(self.line), len(self.at), len(self.S)
        return slice(0, n), slice(n, n + k), slice(n + k, n + k + m), slice(n + k + m, n + k + 2 * m)


def equations(plant: Plant) -> tuple[Real, Complex, Complex]:
    """The module's equations as diag(M) dx/dt = A x + B u, with x = [i, g, c, v] and u = [e, d]."""
    network, (i, g, c, v) = plant.network, plant.layout
    k, m, on = len(plant.at), len(plant.S), plant.running
    M, A, B = np.ones(v.stop), np.zeros((v.stop, v.stop), complex), np.zeros((v.stop, k + m), complex)
    terminals = np.eye(m)[plant.at]

    A[i, i], A[i, v] = continuous_model(network)

    M[g] = np.where(on, plant.L_t, LAG_S)
    A[g, g] = -np.diag(np.where(on, plant.R_t + 1j * network.omega * plant.L_t, 1))
    A[g, v], B[g, :k] = -terminals * on[:, None], np.diag(on)

    M[c] = LAG_S
    A[c, c], A[c, v], B[c, k:] = -np.eye(m), np.diag(plant.S.conj() - plant.G), np.eye(m)

    M[v] = plant.C
    A[v, i], A[v, g], A[v, c] = -network.incidence().T, terminals.T, -np.eye(m)
    A[v, v] = -np.diag(plant.G + plant.G_fault + 1j * network.omega * plant.C)

    carrying = plant.closed & plant.live[network.ends[:, 0]]
    off = np.flatnonzero(~np.concatenate([carrying, np.ones(k, dtype=bool), plant.live, plant.live]))
    M[off], A[off], B[off] = LAG_S, -np.eye(len(M))[off], 0
    return M, A, B


def voltage_slopes(plant: Plant, x: Complex) -> Complex:
    """dv/dt by the bus equation, for each row of `x`. A bus without capacitance gets zero."""
    i, g, c, v = (x[:, part] for part in plant.layout)
    network, C = plant.network, plant.C
    charging = -(i @ network.drops()) - c - (plant.G + plant.G_fault + 1j * network.omega * C) * v
    charging[:, plant.at] += g
    return np.where(plant.live, np.divide(charging, C, out=np.zeros_like(charging), where=C > 0), -v / LAG_S)


@dataclass(frozen=True, eq=False)
class Modes:
    """The circuit in the coordinates z that make it diagonal: dz/dt = poles * z + B u, and x = V z + D e.

    Its matrix exponential is then the exponential of each pole, for a step of any length.
    """

    poles: Complex
    B: Complex
    V: Complex
    D: Complex
    from_x: Complex


def modes(plant: Plant) -> Modes:
    """Eliminate the voltages of buses without capacitance, which are not states, and diagonalize the rest."""
    M, A, B = equations(plant)
    state = M > 0
    rows = np.hstack([A[:, state], B, A[:, ~state]])
    slopes, laws = rows[state] / M[state, None], rows[~state]

    # Kirchhoff's law at a bus without capacitance or load lacks its voltage. Its derivative has it.
    n, known = state.sum(), state.sum() + B.shape[1]
    bare = np.diag(A)[~state] == 0
    # Each such law is also made to decay, at a rate of its own: repeated poles at zero would spoil the modes.
    decay = (2 + np.arange(bare.sum())[:, None]) / LAG_S
    laws[bare] = laws[bare, :n] @ slopes + decay * laws[bare]

    x = np.zeros((len(M), known), dtype=complex)  # x from the states and inputs
    x[state, :n] = np.eye(n)
    x[~state] = -np.linalg.solve(laws[:, known:], laws[:, :known])
    slopes = slopes[:, :known] + slopes[:, known:] @ x[~state]

    poles, vectors = np.linalg.eig(slopes[:, :n])
    inverse = np.linalg.inv(vectors)
    D = x[:, n : n + len(plant.at)]
    return Modes(poles, inverse @ slopes[:, n:], x[:, :n] @ vectors, D, inverse @ np.eye(len(M))[state])
