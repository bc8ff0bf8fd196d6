"""Least squares on a graph whose edges are readings of voltage drops, solved inner buses first.

A voltage reading is a drop to the `GROUND`. Eliminating the inner buses leaves a smaller graph on
the kept buses, which holds all the readings' information on them. `laplacian.py` cannot stop halfway,
and takes one set of weights at a time. Here every frame may have its own, so a lost reading is a zero weight.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...grid.arrays import Complex, Index, Mask, Real
from .elimination_steps import DenseBlock, Stars, Sum

GROUND = -1
DENSE_BLOCK_BUSES = 12  # with this many buses or fewer, dense elimination is faster
MAX_DEGREE = 16  # it is also faster for a bus with more edges than this
BATCH = 400_000  # numbers in a working array: enough to hide Python's overhead, and no more
MIN_SHARED_COST = 20_000  # the work that frames must save to be given a shared factorisation


def _independent_buses(keys: Index, free: Mask) -> Mask:
    """Free buses with few edges, no two of them joined."""
    size = len(free)
    i, j = np.divmod(keys, size)
    degree = np.bincount(i, minlength=size) + np.bincount(j, minlength=size)
    chosen = free & (degree <= min(2 * degree[free].min(), MAX_DEGREE))
    priority = degree + np.arange(size) * 0.6180339887 % 1  # scattered, so that a chain shrinks all along
    both = chosen[i] & chosen[j]
    chosen[np.where(priority[i] > priority[j], i, j)[both]] = False
    return chosen


def _distinct(*keys: Index) -> Index:
    ordered = np.sort(np.concatenate(keys))
    return np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])


class Graph:
    """The order in which to eliminate the buses, which depends on no weight. The buses `kept` go last.

    `ends` has each edge's two buses, and every bus needs an edge to the `GROUND`. `kept_ends` has the edges
    that are left among the kept buses, which it numbers by their place in `kept`.
    """

    def __init__(self, ends: Index, buses: int, kept: Index) -> None:
        size = self.size = buses + 1
        self.kept, (self.start, self.end) = kept, ends.T % size
        given = np.minimum(self.start, self.end) * size + np.maximum(self.start, self.end)
        free = np.arange(size) < buses
        free[kept] = False
        self.inner, left = self._eliminate(_distinct(given), free.copy())
        self.outer, _ = self._eliminate(left, ~free & (np.arange(size) < buses))

        stages = self.inner + self.outer
        keys = _distinct(given, *(stage.after for stage in stages))
        for stage in stages:  # from here on, an edge goes by its place among the keys
            stage.before, stage.after = keys.searchsorted(stage.before), keys.searchsorted(stage.after)
        self.edges, self.given, self.left = len(keys), keys.searchsorted(given), keys.searchsorted(left)
        place = np.full(size, GROUND)
        place[kept] = np.arange(len(kept))
        self.kept_ends = place[np.column_stack(np.divmod(left, size))]
        self.merge, self.gather = Sum(self.given, self.edges), Sum(self.start, size)
        self.scatter = Sum(self.end, size)
        self.cost = 1 + len(given) + sum(stage.cost for stage in stages)

    def _eliminate(self, keys: Index, free: Mask) -> tuple[list[Any], Index]:
        stages: list[Stars | DenseBlock] = []
        while free.any():
            stars = _independent_buses(keys, free) if free.sum() > DENSE_BLOCK_BUSES else np.zeros_like(free)
            kind, chosen = (Stars, stars) if stars.any() else (DenseBlock, free)
            touched = chosen[keys // self.size] | chosen[keys % self.size]
            stages.append(kind(keys[touched], chosen))
            keys, free = _distinct(keys[~touched], stages[-1].after), free & ~chosen
        return stages, keys


class Factors:
    """A `Graph` with weights, one over each reading's variance: a column for each frame, or one for all."""

    def __init__(self, graph: Graph, weights: Real) -> None:
        self.graph, self.weights = graph, weights
        self.variance, left = np.zeros((graph.size, weights.shape[1])), graph.merge(weights)

        def through(stages: list[Any]) -> Iterator[tuple[Any, Any]]:
            for stage in stages:
                shares, self.variance[stage.nodes], gained = stage.factorise(left[stage.before])
                left[stage.after] += gained
                yield stage, shares

        self.inner = list(through(graph.inner))
        self.kept_weights = left[graph.left]
        self.outer = list(through(graph.outer))
        self.rank = (self.variance > 0).sum(axis=0)
        self.kept_rank = (self.variance[graph.kept] > 0).sum(axis=0)

        # Weights of very different sizes cause rounding errors, which iterative refinement removes.
        spread = (weights.max(axis=0, initial=0) * self.variance.max(axis=0)).max()
        self.passes = 1 if spread < 1e10 else int(math.log10(spread) / 5)

    def voltages(self, h: Complex) -> Complex:
        """The solution of the normal equations with the right-hand side `h`, which it overwrites."""
        for stage, shares in self.inner + self.outer:
            stage.forward(shares, h)
        h *= self.variance
        return _back(self.inner + self.outer, h)

    def solve(self, drops: Complex) -> tuple[Complex, Real]:
        """The voltages that fit these readings best, with a last row for the ground, and the WLS cost."""
        graph, residual = self.graph, drops
        u = np.zeros((graph.size, drops.shape[1]), dtype=complex)
        for _ in range(self.passes):
            pull = self.weights * residual
            h = graph.gather(pull)
            h -= graph.scatter(pull)
            u += self.voltages(h)
            residual = drops - u[graph.start]
            residual += u[graph.end]
        return u, squares(self.weights, residual)

    def spread(self, shift: Complex) -> Complex:
        """How far every bus moves when the kept ones are moved by `shift`."""
        u = np.zeros((self.graph.size, shift.shape[1]), dtype=complex)
        u[self.graph.kept] = shift
        return _back(self.inner, u)

    def parts(self, kept: Real | None = None) -> Real:
        """Zero at a bus that readings join to the ground, and else a number that only its own part has.

        `kept` gives the same for the kept buses, if more is known of them than these readings say.
        """
        pinned = (self.variance == 0) * np.arange(self.graph.size)[::-1, None].astype(float)
        if kept is None:
            return _back(self.inner + self.outer, pinned).round() if pinned.any() else pinned
        pinned = pinned + np.zeros(kept.shape[1])
        pinned[self.graph.kept] = -kept
        return _back(self.inner, pinned).round() if pinned.any() else pinned

    def variances(self, kept: Real | None = None) -> Real:
        """The variance of the estimated drop across each edge.

        Without `kept` it is right only for edges among the kept buses. Given those of `graph.kept_ends`,
        from these readings and any others, it is right for all.
        """
        across = np.zeros((self.graph.edges, (self.weights if kept is None else kept).shape[1]))
        if kept is not None:
            across[self.graph.left] = kept
        for stage, shares in reversed(self.outer if kept is None else self.inner):
            across[stage.before] = stage.variances(shares, self.variance[stage.nodes], across[stage.after])
        return across[self.graph.given]


def _back(stages: list[tuple[Any, Any]], u: Any) -> Any:
    for stage, shares in reversed(stages):
        stage.back(shares, u)
    return u


def squares(weights: Real, residual: Complex) -> Real:
    """The weighted sum of squares of each column."""
    if weights.shape[1] > 1:
        return np.einsum("ij,ij->j", weights, residual.real**2 + residual.imag**2)
    return (weights[:, 0] @ np.ascontiguousarray(residual).view(float) ** 2).reshape(-1, 2).sum(axis=1)


def pieces(frames: Index, cost: int) -> list[Index]:
    """Split these frames into pieces, so that arrays of `cost` numbers a frame stay small."""
    size = max(BATCH // cost, 4)
    return [frames[first : first + size] for first in range(0, len(frames), size)]


def batches(pattern: Index, graph: Graph) -> Iterator[tuple[Index, list[Index]]]:
    """The frames whose weights to factorise together, and the pieces of the recording that they serve.

    Frames with the same `pattern` have the same weights. A common pattern is factorised once, for all its
    frames. The rest are factorised side by side, each for itself.
    """
    counts = np.bincount(pattern)
    common = (counts - 1) * graph.cost >= MIN_SHARED_COST
    for number in np.flatnonzero(common):
        frames = np.flatnonzero(pattern == number)
        yield frames[:1], pieces(frames, 1 + 3 * len(graph.given))
    for frames in pieces(np.flatnonzero(~common[pattern]), graph.cost):
        yield frames, [frames]
