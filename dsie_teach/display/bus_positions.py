"""Where to draw the buses of any network."""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from .. import potsdam
from ..grid import Network, Real

MAX_STRESS_BUSES = 150


@lru_cache(maxsize=1)
def _potsdam_lines() -> frozenset[frozenset[str]]:
    return frozenset(frozenset((line.from_bus, line.to_bus)) for line in potsdam.network().lines)


def _tree(network: Network) -> Real:
    """A spanning tree of each part, from left to right, with a row for each leaf."""
    m = len(network.buses)
    around: list[list[int]] = [[] for _ in range(m)]
    for i, j in network.ends.tolist():
        around[i].append(j)
        around[j].append(i)
    xy, seen, row = np.zeros((m, 2)), np.zeros(m, dtype=bool), 0
    for root in network.ends[:, 0].tolist():  # a table usually starts at the source
        if seen[root]:
            continue
        order, children = [root], {}
        seen[root] = True
        for bus in order:
            children[bus] = sorted({other for other in around[bus] if not seen[other]})
            seen[children[bus]], xy[children[bus], 0] = True, xy[bus, 0] + 1
            order += children[bus]
        waiting = [root]
        while waiting:
            bus = waiting.pop()
            xy[bus, 1] = -row
            row += not children[bus]
            waiting += reversed(children[bus])
    return xy


def _stress(network: Network) -> Real:
    """Make distances on the page match distances along the lines, by stress majorisation."""
    m = len(network.buses)
    graph = sparse.csr_matrix((np.ones(len(network.ends)), tuple(network.ends.T)), shape=(m, m))
    hops = shortest_path(graph, directed=False, unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    centre = np.eye(m) - 1 / m
    sizes, axes = np.linalg.eigh(-centre @ hops**2 @ centre / 2)
    xy = (axes * np.sqrt(np.abs(sizes)))[:, :-3:-1] + 0.05 * np.random.default_rng(0).normal(size=(m, 2))
    weight = (hops + np.eye(m)) ** -2 - np.eye(m)
    spread = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight, hermitian=True, rcond=1e-10)
    for _ in range(200):
        pull = weight * hops / (np.linalg.norm(xy[:, None] - xy, axis=2) + 1e-9)
        xy = spread @ (np.diag(pull.sum(axis=1)) - pull) @ xy
    return xy


def positions(network: Network) -> Real:
    """An (x, y) for each bus. A network that is mostly Potsdam keeps the map that the lessons use."""
    pairs = {frozenset((line.from_bus, line.to_bus)) for line in network.lines}
    if len(pairs & _potsdam_lines()) >= 9 and set(network.buses) <= set(potsdam.POSITIONS):
        return np.array([potsdam.POSITIONS[bus] for bus in network.buses])
    loops = len(pairs) - len(network.buses) + network.parts().max() + 1
    return _stress(network) if loops and len(network.buses) <= MAX_STRESS_BUSES else _tree(network)
