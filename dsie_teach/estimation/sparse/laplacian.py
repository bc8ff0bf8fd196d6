"""Sparse least squares for bus voltages, given readings of voltage drops and of voltages.

Weights and results have a row for each line or bus, and a column for each frame or one for all.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import sparse

from ...grid import Complex, DsieError, Index, Mask, Network, Real
from ..regression import group_rows
from .elimination import GROUND, Factors, Graph, pieces
from .runner import Solver
from .sparse_fit import inverse_entries, symmetric_factors

MAX_ROUNDING_ERROR = 1e-4  # as a share of the differences between voltages
MIN_BATCH = 8  # a pattern with this many frames gets its own `Laplacian`, as do up to this many rare ones
MAX_FILL = 150  # `Graph.cost` for each bus, beyond which a network is too meshed to do frames side by side


def times(matrix: sparse.csr_array, phasors: Complex) -> Complex:
    """A real sparse matrix times complex columns, at the cost of real arithmetic."""
    return (matrix @ np.ascontiguousarray(phasors).view(float)).view(complex)


class Laplacian:
    """The information matrix J = incidence^T diag(line_weight) incidence + diag(bus_weight), factorised.

    A weight is one over the variance of a line's drop or a bus's voltage, and zero where there is no reading.
    A part of the network with no voltage reading is `floating`. One of its buses is grounded so that the
    factorisation exists, which leaves the drops inside that part right and its voltages meaningless.
    """

    def __init__(self, network: Network, line_weight: Real, bus_weight: Real) -> None:
        line_weight, bus_weight = line_weight[:, 0], bus_weight[:, 0]
        self.ends, self.incidence = network.ends, network.sparse_incidence()
        self.part = network.parts(np.flatnonzero(line_weight))
        ungrounded = np.bincount(self.part, bus_weight) == 0
        self.floating: Mask = ungrounded[self.part, None]
        self.rank = len(bus_weight) - int(ungrounded.sum())
        ground = bus_weight.copy()
        ground[np.unique(self.part, return_index=True)[1][ungrounded]] = line_weight.max() or 1.0
        diagonal = ground + np.bincount(self.ends.ravel(), np.repeat(line_weight, 2), len(ground))
        (i, j), w, own = self.ends[line_weight > 0].T, line_weight[line_weight > 0], np.arange(len(ground))
        J = sparse.csc_matrix((np.r_[diagonal, -w, -w], (np.r_[own, i, j], np.r_[own, j, i])))
        try:
            self.factors = symmetric_factors(J)
            rounding = np.abs(self.factors.solve(ground) - 1).max()  # J times a column of ones is `ground`
        except RuntimeError:
            rounding = np.inf
        if not rounding < MAX_ROUNDING_ERROR:
            raise DsieError(
                "The problem is too ill-conditioned for the sparse solver: the voltage drop of line "
                f"{network.line_names[np.argmax(line_weight)]} is known far better than any voltage. If it "
                "stands for a closed switch, give its two buses one name. Or else use solver='dense'."
            )

    @property
    def known_drops(self) -> Mask:
        """The lines whose voltage drop is determined."""
        start, end = self.ends.T
        return (self.part[start] == self.part[end])[:, None] | ~(self.floating[start] | self.floating[end])

    def solve(self, h: Complex) -> Complex:
        """J^-1 h for complex columns h."""
        return np.ascontiguousarray(self.factors.solve(np.ascontiguousarray(h).view(float))).view(complex)

    def variances(self) -> tuple[Real, Real]:
        """The variance of each bus's voltage and of each line's drop, without forming J^-1."""
        Z, place = inverse_entries(self.factors), self.factors.perm_c
        voltage = np.array([Z[j][j] for j in place.tolist()])
        across = np.array([Z[i].get(j, np.nan) for i, j in place[self.ends].tolist()])
        across[self.part[self.ends[:, 0]] != self.part[self.ends[:, 1]]] = 0
        drop = voltage[self.ends].sum(axis=1) - 2 * across

        others: Index = np.flatnonzero(np.isnan(drop))  # unmeasured lines that close a loop
        for first in range(0, len(others), 32):
            lines = others[first : first + 32]
            columns = self.incidence[lines].T.toarray()
            drop[lines] = np.sum(columns * self.factors.solve(columns), axis=0)
        return _where_known(self, voltage[:, None], drop[:, None])


class Laplacians:
    """A `Laplacian` for each frame, worked out side by side in the one order of a `Graph`.

    The graph's edges are the lines, and then one from each bus to the ground.
    """

    def __init__(self, network: Network, graph: Graph, line_weight: Real, bus_weight: Real) -> None:
        self.incidence = network.sparse_incidence()
        self.factors = Factors(graph, np.vstack([line_weight, bus_weight]))
        part, (start, end) = self.factors.parts()[:-1], network.ends.T
        self.rank, self.floating, self.known_drops = self.factors.rank, part != 0, part[start] == part[end]

    def solve(self, h: Complex) -> Complex:
        """As `Laplacian.solve`."""
        return self.factors.voltages(np.vstack([h, np.zeros_like(h[0])]))[:-1]

    def variances(self) -> tuple[Real, Real]:
        """As `Laplacian.variances`."""
        none_kept = np.zeros((0, len(self.rank)))
        drop, voltage = np.split(self.factors.variances(none_kept), [len(self.known_drops)])
        return _where_known(self, voltage, drop)


def _where_known(J: Laplacian | Laplacians, voltage: Real, drop: Real) -> tuple[Real, Real]:
    return np.where(J.floating, np.nan, voltage), np.where(J.known_drops, np.abs(drop), np.nan)


Factorise = Callable[[Real, Real], Laplacian | Laplacians]


def graph_plan(
    network: Network, build: Callable[[Factorise, Real], Solver], missing: Mask, weights: Real
) -> Iterator[tuple[Solver, Index]]:
    """A `Plan`: a `Laplacian` for each common pattern of lost readings, and the rest side by side."""
    groups, m = list(group_rows(missing)), len(network.buses)
    rare = [rows for _, rows in groups if len(rows) < MIN_BATCH]
    if len(rare) > MIN_BATCH:
        grounded = np.column_stack([np.arange(m), np.full(m, GROUND)])
        graph = Graph(np.vstack([network.ends, grounded]), m, np.zeros(0, dtype=int))
        if graph.cost < MAX_FILL * m:
            groups = [group for group in groups if len(group[1]) >= MIN_BATCH]
            for rows in pieces(np.concatenate(rare), graph.cost):
                present = np.ascontiguousarray(~missing[rows].T)
                yield build(partial(Laplacians, network, graph), weights[:, None] * present), rows
    for present, rows in groups:
        yield build(partial(Laplacian, network), (weights * present)[:, None]), rows
