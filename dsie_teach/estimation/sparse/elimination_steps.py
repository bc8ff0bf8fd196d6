"""Two ways to eliminate buses from a graph of readings: many unconnected ones at once, or a dense block.

Both are the star-mesh transform. A bus whose edges have the weights w_i, with sum d, is a mean of its
neighbours with the shares w_i / d, with a variance of 1 / d. Eliminating it joins each two neighbours
with the weight w_i w_j / d. Nothing is subtracted, so a weight stays accurate however small it is beside
the others, and d is exactly zero at the last bus of a part that has no voltage reading. That bus is pinned to
the ground.

The ground is the last of `size` nodes, and the edge from i to j > i has the key i * size + j. Arrays have a
row for each node or edge, and a column for each frame. Weights that all frames share have one column.
"""

from typing import Any

import numpy as np
from scipy import sparse

from ...grid.arrays import Complex, Index, Mask, Real

BLOCK = 32  # buses of a dense block that go into one matrix product
MAX_DENSE_ENTRIES = 1000  # up to this size, a dense matrix is faster


def reciprocal(values: Real) -> Real:
    """One over each value, or zero for zero."""
    return 1 / np.where(values > 0, values, np.inf)


class Sum:
    """Adds row i of an array, real or complex, into row `into[i]` of a new one."""

    def __init__(self, into: Index, size: int) -> None:
        count = len(into)
        if count * size <= MAX_DENSE_ENTRIES:
            self.matrix = 1.0 * (np.arange(size)[:, None] == into)
        else:
            self.matrix = sparse.csc_array((np.ones(count), into, np.arange(count + 1)), shape=(size, count))

    def __call__(self, rows: Any) -> Any:
        return (self.matrix @ np.ascontiguousarray(rows).view(float)).view(rows.dtype)


class Stars:
    """Eliminates the `chosen` buses, no two of which are joined. It turns the edges `before` into `after`."""

    def __init__(self, keys: Index, chosen: Mask) -> None:
        size, self.nodes = len(chosen), np.flatnonzero(chosen)
        i, j = np.divmod(keys, size)
        centre, tip = np.where(chosen[i], i, j), np.where(chosen[i], j, i)
        order = np.argsort(centre * size + tip)
        self.before, centre, tip = keys[order], centre[order], tip[order]
        self.star = np.searchsorted(self.nodes, centre)
        self.by_star, self.grounded = Sum(self.star, len(self.nodes)), np.flatnonzero(tip == size - 1)

        arms = np.arange(len(tip))
        later = self.grounded[self.star] - arms  # each star's last arm goes to the ground
        self.first = np.repeat(arms, later)
        self.second = self.first + 1 + np.arange(len(self.first)) - np.repeat(later.cumsum() - later, later)
        self.after, self.mesh = np.unique(tip[self.first] * size + tip[self.second], return_inverse=True)
        self.by_mesh = Sum(self.mesh, len(self.after))
        self.by_arm = Sum(np.concatenate([self.first, self.second]), len(arms))

        self.live = np.flatnonzero(later)
        self.centre, self.tip = centre[self.live], tip[self.live]
        self.tips, at = np.unique(self.tip, return_inverse=True)
        self.inward, self.outward = Sum(self.star[self.live], len(self.nodes)), Sum(at, len(self.tips))
        self.cost = len(arms) + len(self.first)

    def factorise(self, weights: Real) -> tuple[Real, Real, Real]:
        """The shares, each bus's 1 / d, and the weight that each edge `after` gains."""
        variance = reciprocal(self.by_star(weights))
        shares = weights * variance[self.star]
        shares[self.grounded] += variance == 0
        return shares, variance, self.by_mesh(weights[self.first] * shares[self.second])

    def forward(self, shares: Real, h: Complex) -> None:
        """Distribute each bus's right-hand side to its neighbours."""
        h[self.tips] += self.outward(shares[self.live] * h[self.centre])

    def back(self, shares: Real, u: Any) -> None:
        """Add to each bus its share of its neighbours' values."""
        u[self.nodes] += self.inward(shares[self.live] * u[self.tip])

    def variances(self, shares: Real, own: Real, after: Real) -> Real:
        """The variance of the difference across each edge `before`, from those `after` and the 1 / d."""
        across = after[self.mesh]
        mean = self.by_arm(np.vstack([shares[self.second] * across, shares[self.first] * across]))
        return mean + (own - self.by_star(shares * mean) / 2)[self.star]


class DenseBlock:
    """Does what `Stars` does for any buses, in a dense matrix for each column of weights."""

    def __init__(self, keys: Index, chosen: Mask) -> None:
        size, self.nodes, self.before = len(chosen), np.flatnonzero(chosen), keys
        i, j = np.divmod(keys, size)
        touched = np.zeros(size, dtype=bool)
        touched[i] = touched[j] = True
        rest = np.flatnonzero(touched & ~chosen)
        self.order, place = np.concatenate([self.nodes, rest]), np.zeros(size, dtype=int)
        place[self.order] = np.arange(len(self.order))
        self.i, self.j = np.minimum(place[i], place[j]), np.maximum(place[i], place[j])
        self.first, self.second = np.nonzero(rest[:, None] < rest)
        self.after = rest[self.first] * size + rest[self.second]
        k = len(self.nodes)
        self.blocks = [(start, min(start + BLOCK, k)) for start in range(0, k, BLOCK)]
        self.cost = len(self.order) ** 2 // 4

    def factorise(self, weights: Real) -> tuple[tuple[Real, list[Real]], Real, Real]:
        k = len(self.nodes)
        W, shares = np.zeros((2, weights.shape[1], k, len(self.order)))
        W[:, self.i, self.j] = weights.T
        variance, within = np.empty((k, len(W))), []
        for a, b in self.blocks:
            if a:
                W[:, a:b, a:] += _transposed(shares[:, :a, a:b]) @ W[:, :a, a:]
            passed = np.zeros((len(W), b - a, b - a))  # the inverse of I - shares, within the block
            for i in range(a, b):
                row, inward = W[:, i, i + 1 :], shares[:, a:i, i]
                if i > a:
                    row += (inward[:, None] @ W[:, a:i, i + 1 :])[:, 0]
                    passed[:, :, i - a] = (passed[:, :, : i - a] @ inward[:, :, None])[:, :, 0]
                variance[i], passed[:, i - a, i - a] = reciprocal(row.sum(axis=1)), 1
                shares[:, i, i + 1 :] = row * variance[i, :, None]
            within.append(passed)
        shares[:, :, -1] += variance.T == 0
        mesh = _transposed(W[:, :, k:]) @ shares[:, :, k:]
        return (shares, within), variance, mesh[:, self.first, self.second].T

    def _stacked(self, values: Any, columns: int) -> Real:
        """A real matrix for each column of weights, with the frames that share it."""
        rows = np.ascontiguousarray(values[self.order]).view(float)
        return np.ascontiguousarray(rows.reshape(len(rows), columns, -1).swapaxes(0, 1))

    def _put(self, values: Any, stacked: Real) -> None:
        rows = np.ascontiguousarray(stacked.swapaxes(0, 1))
        values[self.order] = rows.reshape(len(rows), -1).view(values.dtype)

    def forward(self, factors: tuple[Real, list[Real]], h: Complex) -> None:
        shares, within = factors
        H = self._stacked(h, len(shares))
        for (a, b), passed in zip(self.blocks, within, strict=True):
            H[:, a:b] = _transposed(passed) @ H[:, a:b]
            H[:, b:] += _transposed(shares[:, a:b, b:]) @ H[:, a:b]
        self._put(h, H)

    def back(self, factors: tuple[Real, list[Real]], u: Any) -> None:
        shares, within = factors
        U = self._stacked(u, len(shares))
        for (a, b), passed in zip(self.blocks[::-1], within[::-1], strict=True):
            U[:, a:b] = passed @ (U[:, a:b] + shares[:, a:b, b:] @ U[:, b:])
        self._put(u, U)

    def variances(self, factors: tuple[Real, list[Real]], own: Real, after: Real) -> Real:
        k, n = len(self.nodes), len(self.order)
        V = np.zeros((after.shape[1], n, n))
        V[:, k + self.first, k + self.second] = V[:, k + self.second, k + self.first] = after.T
        for i in reversed(range(k)):
            shares = factors[0][:, i, None, i + 1 :]
            mean = shares @ V[:, i + 1 :, i + 1 :]
            mean += own[i, :, None, None] - mean @ _transposed(shares) / 2
            V[:, i, i + 1 :] = V[:, i + 1 :, i] = mean[:, 0]
        return V[:, self.i, self.j].T


def _transposed(matrices: Real) -> Real:
    return matrices.swapaxes(1, 2)
