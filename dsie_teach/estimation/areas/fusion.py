"""Equations (19) to (21) on the shared buses alone, for all frames."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...grid.arrays import Complex, Index, Mask, Real
from ..sparse.elimination import GROUND, Factors, Graph, batches, pieces
from .messages import Evidence, Form

CROWDED = 100_000  # edges times frames, from which a form is worth turning into a matrix


class Fused(NamedTuple):
    """What an area's own evidence becomes beside that of others.

    The first four have a column for each frame. Frames with the same `pattern` have the same sigmas, so
    `parts` and `variances`, which are those of `Factors`, have a column for each pattern.
    """

    shift: Complex  # of each shared bus's voltage
    distance: Real
    dof: Index
    pattern: Index
    parts: Real
    variances: Real


def marginal(evidence: Evidence, buses: tuple[str, ...]) -> Evidence:
    """The estimates of some of the buses with their covariance, where there are estimates: steps 1 and 2."""
    form, place = evidence.form, {bus: i for i, bus in enumerate(evidence.form.buses)}
    kept = np.array([place[bus] for bus in buses])
    graph = Graph(form.ends, len(place), kept)
    weights, rank = np.empty((len(graph.left), len(form.rank))), np.empty_like(form.rank)
    for some in pieces(np.arange(len(rank)), graph.cost):
        factors = Factors(graph, form.weights[:, some])
        known = factors.parts()[kept] == 0
        weights[:, some], rank[some] = factors.kept_weights * known[graph.kept_ends[:, 0]], known.sum(axis=0)
    return Evidence(Form(buses, graph.kept_ends, weights, rank), evidence.pattern, evidence.values[kept])


class _Information:
    """One column of a form's weights as a matrix, which is quicker than edge by edge if there are many."""

    def __init__(self, form: Form, pattern: int) -> None:
        (i, j), weights, size = form.ends.T, form.weights[:, pattern], len(form.buses)
        self.earthing = np.bincount(i, weights * (j == GROUND), size)[:, None]
        between = (j != GROUND) & (weights > 0)
        links = sparse.csr_array((weights[between], (i[between], j[between])), shape=(size, size))
        part = connected_components(links, directed=False)[1]
        self.reference = np.unique(part, return_index=True)[1][part]
        links = links.toarray() if size**2 < 20 * links.nnz else links
        self.links = links + links.T
        self.total = self.links.sum(axis=1)[:, None]

    def __call__(self, residual: Complex) -> tuple[Complex, Real]:
        """The right-hand side of the normal equations, and the cost."""
        level = np.ascontiguousarray(residual).view(float)
        apart = level - level[self.reference]  # a part with no voltage reading may be far out, all together
        flow, leak = self.total * apart - self.links @ apart, self.earthing * level
        cost = (apart * flow + level * leak).sum(axis=0)
        return (flow + leak).view(complex), cost.reshape(-1, 2).sum(axis=1)


class Fusion:
    """Fuses one area's evidence with what it heard, and remembers the graph of each set of origins."""

    def __init__(self) -> None:
        self._graphs: dict[tuple[str, ...], tuple[Graph, list[Index]]] = {}
        self._matrices: dict[tuple[int, int], _Information] = {}

    def _graph(self, own: Evidence, others: Mapping[str, Evidence]) -> tuple[Graph, list[Index]]:
        """The forms joined at their buses, and where each one's buses are in that graph."""
        if tuple(others) not in self._graphs:
            forms = [evidence.form for evidence in (own, *others.values())]
            place: dict[str, int] = {}
            at = [np.array([place.setdefault(bus, len(place)) for bus in f.buses], dtype=int) for f in forms]
            ends = [np.append(buses, GROUND)[form.ends] for buses, form in zip(at, forms, strict=True)]
            self._graphs[tuple(others)] = Graph(np.vstack(ends), len(place), at[0]), at
        return self._graphs[tuple(others)]

    def _solve_by_matrices(
        self, factors: Factors, used: list[Evidence], places: list[Index], frames: Index
    ) -> tuple[Complex, Real]:
        """`Factors.solve` for frames with one pattern. A second pass wins digits and gives the cost."""
        u = np.zeros((factors.graph.size, len(frames)), dtype=complex)
        for _ in range(2):
            h, cost = np.zeros_like(u), np.zeros(len(frames))
            for (form, pattern, values), at in zip(used, places, strict=True):
                if (key := (id(form), pattern[frames[0]])) not in self._matrices:
                    self._matrices[key] = _Information(form, key[1])
                pull, own_cost = self._matrices[key](values[:, frames] - u[at])
                h[at] += pull
                cost += own_cost
            step = factors.voltages(h.copy())
            u += step
        return u, np.maximum(cost - (h.conj() * step).real.sum(axis=0), 0)

    def __call__(
        self, own: Evidence, others: Mapping[str, Evidence], believed: Mapping[str, Mask], sigmas: bool = True
    ) -> Fused:
        """Use each origin's evidence in the frames in which it is `believed`."""
        others = {name: others[name] for name in believed if believed[name].any()}
        pattern, (buses, frames) = own.pattern, own.values.shape
        for name, other in others.items():
            pair = pattern * (frames + 1) + believed[name] * (other.pattern + 1)
            pattern = np.unique(pair, return_inverse=True)[1]
        edges, patterns = len(own.form.ends), (pattern.max() + 1) * sigmas
        shift, cost, dof = np.empty_like(own.values), np.empty(frames), np.empty(frames, dtype=int)
        parts, variances = np.empty((buses, patterns)), np.empty((edges, patterns))

        for lead, served in batches(pattern, self._graph(own, others)[0]):
            heard = {name: other for name, other in others.items() if believed[name][lead].any()}
            used, (graph, places) = [own, *heard.values()], self._graph(own, heard)
            counted = list(zip(used, [np.True_, *(believed[name][lead] for name in heard)], strict=True))
            weights = np.vstack([e.form.weights[:, e.pattern[lead]] * on for e, on in counted])
            factors = Factors(graph, weights)
            spare = sum(e.form.rank[e.pattern[lead]] * on for e, on in counted) - factors.rank
            alike = np.concatenate(served)
            crowded = len(graph.given) * (len(alike) - len(lead)) > CROWDED and factors.passes == 1
            for some in pieces(alike, graph.size) if crowded else served:
                if crowded:
                    u, cost[some] = self._solve_by_matrices(factors, used, places, some)
                else:
                    u, cost[some] = factors.solve(np.vstack([evidence.drops(some) for evidence in used]))
                shift[:, some], dof[some] = u[:buses] - own.values[:, some], 2 * spare
            if sigmas:
                parts[:, pattern[lead]] = factors.parts()[:buses]
                variances[:, pattern[lead]] = factors.variances()[:edges]
        return Fused(shift, np.sqrt(cost), dof, pattern, parts, variances)
