"""`regress` for a sparse matrix and independent noise: factorise once, then solve for every frame."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...grid import Complex, DsieError, Index, Real
from .null_space import NullSpace, null_space, row_lengths, scale_rows

MAX_ROUNDING_ERROR = 1e-5  # in sigmas, for each unknown
BLOCK = 64  # variances at a time, where they take a solve each


def squares(columns: Complex) -> Real:
    """The squared length of each column."""
    parts = np.ascontiguousarray(columns).view(float)
    return np.einsum("ij,ij->j", parts, parts).reshape(-1, 2).sum(axis=1)


def symmetric_factors(J: sparse.csc_matrix) -> Any:
    """J = L D L^H. The pivots stay on the diagonal, as Takahashi's recurrence needs."""
    return splu(J, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=1)


def _with_fill(columns: list[dict[int, Any]], pairs: list[tuple[int, int]]) -> list[set[int]]:
    """The rows below the diagonal that each column of J^-1 needs, for the entries at `pairs` to follow."""
    needed = [set(column) for column in columns]
    for i, j in pairs:
        needed[min(i, j)].add(max(i, j))
    for j, below in enumerate(needed):  # an entry needs those that its elimination would fill in
        below.discard(j)
        if below:
            needed[min(below)] |= below
    return needed


def inverse_entries(factors: Any, pairs: list[tuple[int, int]] | None = None) -> list[dict[int, Any]]:
    """Entries Z[i][j] of J^-1, in the factors' order, by Takahashi's recurrence on J = L D L^H.

    They are those where L has an entry, and any others that `pairs` asks for.
    """
    L, pivots = factors.L, factors.U.diagonal().real.tolist()
    starts, rows, values = L.indptr.tolist(), L.indices.tolist(), L.data.tolist()
    columns = [
        {rows[e]: values[e] for e in range(starts[j], starts[j + 1]) if rows[e] != j and values[e]}
        for j in range(len(pivots))
    ]
    needed = _with_fill(columns, pairs) if pairs else columns
    Z: list[dict[int, Any]] = [{} for _ in pivots]
    for j in reversed(range(len(pivots))):
        column = columns[j].items()
        for i in needed[j]:
            Z[i][j] = entry = -sum([Z[i].get(k, 0.0) * value for k, value in column])
            Z[j][i] = entry.conjugate()
        Z[j][j] = 1 / pivots[j] - sum([Z[j][k] * value for k, value in column]).real
    return Z


class _Normal:
    """The normal equations of the whitened matrix A. They are fastest, but square the condition number."""

    def __init__(self, A: sparse.csr_array) -> None:
        self.gather = A.conj().T.tocsr()
        J = sparse.csc_matrix(self.gather @ A)
        self.real = bool((np.abs(J.data.imag) <= 1e-15 * np.abs(J.data.real)).all())  # as for plain lines
        J = J.real.copy() if self.real else J
        self.factors = symmetric_factors(J)

    def solve(self, z: Complex) -> Complex:
        h = self.gather @ z
        return np.ascontiguousarray(self.factors.solve(h.view(float) if self.real else h)).view(complex)

    def variances(self, F: sparse.csr_array) -> Real:
        wanted, place = (abs(F).T @ abs(F)).tocoo(), self.factors.perm_c
        pairs = list(zip(place[wanted.row].tolist(), place[wanted.col].tolist(), strict=True))
        Z = inverse_entries(self.factors, pairs)
        P = sparse.csr_array(([Z[i][j] for i, j in pairs], (wanted.row, wanted.col)), wanted.shape)
        return np.abs((F @ P).multiply(F.conj()) @ np.ones(F.shape[1]))


class _Augmented:
    """Hachtel's larger system, which stays accurate when some rows are almost exact."""

    def __init__(self, A: sparse.csr_array) -> None:
        lengths = row_lengths(A)
        self.rows, self.weakest = A.shape[0], lengths[lengths > 0].min()
        self.scale = 1 / np.where(lengths > 0, lengths, self.weakest)
        H, R = scale_rows(A, self.scale), sparse.diags((self.weakest * self.scale) ** 2)
        self.K = sparse.csc_matrix(sparse.bmat([[R, H], [H.conj().T, None]]))
        self.factors = splu(self.K)

    def _refined(self, b: Complex) -> Complex:
        x = self.factors.solve(b)
        return x + self.factors.solve(b - self.K @ x)

    def solve(self, z: Complex) -> Complex:
        b = np.zeros((self.K.shape[0], z.shape[1]), dtype=complex)
        b[: self.rows] = self.scale[:, None] * z
        return self._refined(b)[self.rows :]

    def variances(self, F: sparse.csr_array) -> Real:
        variances = np.empty(F.shape[0])
        for first in range(0, len(variances), BLOCK):
            f = F[first : first + BLOCK].toarray()
            residual = self._refined(np.vstack([np.zeros((self.rows, len(f))), f.conj().T]))[: self.rows]
            variances[first : first + BLOCK] = squares(self.scale[:, None] * residual)
        return variances


def _factorise(A: sparse.csr_array) -> _Normal | _Augmented:
    """The faster way, unless it fails to find unknowns of all ones from their exact readings."""
    z = A @ np.ones((A.shape[1], 1), dtype=complex)
    for way, tolerance in ((_Normal, MAX_ROUNDING_ERROR), (_Augmented, 0.1)):
        try:
            solver = way(A)
        except RuntimeError:
            continue
        error = solver.solve(z) - 1
        accurate = way is _Augmented or abs(error).max() < 1e-8
        if accurate and squares(A @ error)[0] < tolerance**2 * len(error):
            return solver
    raise DsieError(
        "The problem is too ill-conditioned for the sparse solver: some readings are far more accurate than "
        "the rest. Raise the smallest sigmas, give a closed switch's buses one name, or use solver='dense'."
    )


class SparseFit:
    """Weighted least squares for z = H theta + noise. A weight is 1 / variance, or zero for a lost row.

    Readings and estimates have a column for each frame. Ask `determines` which estimates mean anything.
    `like` is a fit of the same H, which may save working out the rank again.

    >>> fit = SparseFit(sparse.csr_array([[1.0], [1.0]]), np.array([1, 0.25]))  # two readings of one quantity
    >>> theta, cost = fit.solve(np.array([[1.0], [6.0]]))
    >>> theta.real.round(3), cost.round(3), fit.variances(sparse.csr_array([[1.0]])).round(3), fit.dof
    (array([[2.]]), array([5.]), array([0.8]), 2)
    """

    def __init__(self, H: sparse.csr_array, weights: Real, like: "SparseFit | None" = None) -> None:
        self.whiten: Real = np.sqrt(weights)
        self.A = scale_rows(sparse.csr_array(H, dtype=complex), self.whiten)
        self.A.eliminate_zeros()
        same_rows = like is not None and np.array_equal(like.whiten > 0, weights > 0)
        self.null: NullSpace = like.null if like and same_rows else null_space(self.A)
        self.rank = self.null.rank
        self.dof = 2 * int(np.count_nonzero(weights) - self.rank)
        self._free: Index = np.delete(np.arange(H.shape[1]), self.null.pivots())  # the rest are held at zero
        free_columns = self.A[:, self._free] if self.null.blocks else self.A
        self._solver = _factorise(free_columns) if self.rank else None

    def residuals(self, z: Complex) -> tuple[Complex, Complex]:
        """The estimates, and each residual over its reading's sigma. A lost reading must hold zero."""
        z = np.multiply(self.whiten[:, None], z, dtype=complex, order="C")
        if self._solver and not self.null.blocks:
            theta = np.ascontiguousarray(self._solver.solve(z))
        else:
            theta = np.zeros((self.A.shape[1], z.shape[1]), dtype=complex)
            theta[self._free] = self._solver.solve(z) if self._solver else 0
        z -= self.A @ theta
        return theta, z

    def solve(self, z: Complex) -> tuple[Complex, Real]:
        """The estimates, and each frame's cost: its squared Mahalanobis distance, with `dof` degrees."""
        theta, residuals = self.residuals(z)
        return theta, squares(residuals)

    def variances(self, F: sparse.csr_array) -> Real:
        """The variance of each entry of F theta, or NaN where it is not determined."""
        known, variances = np.flatnonzero(self.null.determines(F)), np.full(F.shape[0], np.nan)
        free = sparse.csr_array(F[known][:, self._free], dtype=complex)
        variances[known] = self._solver.variances(free) if self._solver and free.nnz else 0
        return variances
