"""The null space of a sparse matrix: the combinations of unknowns that its rows do not determine."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import qr
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ...grid.arrays import Complex, Index, Mask, Real
from ..regression import NEGLIGIBLE, TOLERANCE

MAX_DENSE_UNKNOWNS = 300  # unknowns in a block whose singular values are computed
SINGULAR_TOLERANCE = 1.5 * TOLERANCE  # `regress` scales by the largest singular value, about 1.5
MIN_PIVOT = 1e-6  # an entry above this determines its row's last unknown
RESIDUAL_TOLERANCE = 1e-8  # the share of a reading that may stay in its residual through rounding


def row_lengths(H: sparse.csr_array) -> Real:
    """The length of each row."""
    return np.sqrt(abs(H).power(2) @ np.ones(H.shape[1]))


def scale_rows(H: sparse.csr_array, factors: Complex) -> sparse.csr_array:
    """diag(factors) H."""
    data = H.data * np.repeat(factors, np.diff(H.indptr))
    return sparse.csr_array((data, H.indices.copy(), H.indptr.copy()), H.shape)


def scale_columns(H: sparse.csr_array, factors: Real) -> sparse.csr_array:
    """H diag(factors)."""
    return sparse.csr_array((H.data * factors[H.indices], H.indices.copy(), H.indptr.copy()), H.shape)


def column_scale(squared_lengths: Real) -> Real:
    """What brings columns to unit length, or 1 for one that is mere rounding."""
    return np.where(squared_lengths > NEGLIGIBLE**2, squared_lengths, 1) ** -0.5


def unit_rows(H: sparse.csr_array) -> sparse.csr_array:
    """H with rows of unit length."""
    lengths = row_lengths(H)
    return scale_rows(H, 1 / np.where(lengths > 0, lengths, 1))


@dataclass(frozen=True, eq=False)
class NullSpace:
    """The changes of the unknowns that no row sees. Each of `blocks` is some unknowns and a basis on them.

    The bases are orthonormal in units of `scale`, as that of `regress` is, so that the two agree.
    """

    scale: Real
    blocks: list[tuple[Index, Complex]]

    @property
    def size(self) -> int:
        """How many unknowns there are."""
        return len(self.scale)

    @property
    def rank(self) -> int:
        """The complex rank of the rows."""
        return self.size - sum(basis.shape[1] for _, basis in self.blocks)

    def pivots(self, allowed: Mask | None = None) -> Index:
        """As few of the `allowed` unknowns as would, if they were known, determine the others."""
        chosen = []
        for columns, basis in self.blocks:
            rows = np.arange(len(columns)) if allowed is None else np.flatnonzero(allowed[columns])
            if len(columns) > 1 and len(rows):
                first = 1 - 1e-6 * rows[:, None] / len(columns)  # among equals
                rows = rows[qr((basis[rows] * first).T, mode="r", pivoting=True)[1][: basis.shape[1]]]
            chosen += columns[rows].tolist()
        return np.array(sorted(chosen), dtype=int)

    def determines(self, F: sparse.csr_array) -> Mask:
        """Which entries of F theta the rows determine."""
        if not self.blocks:
            return np.ones(F.shape[0], dtype=bool)
        columns = np.concatenate([columns for columns, _ in self.blocks])
        basis = sparse.csr_array(sparse.block_diag([basis for _, basis in self.blocks]))
        F = scale_columns(F, self.scale)
        return row_lengths(F[:, columns] @ basis) <= TOLERANCE * row_lengths(F)


def _block_basis(H: sparse.csr_array) -> Complex:
    """An orthonormal basis of the null space of one connected block."""
    rows, size = H.shape
    if size <= MAX_DENSE_UNKNOWNS:
        _, singular, Vh = np.linalg.svd(H.toarray(), full_matrices=rows < size)
        return Vh[np.sum(singular > SINGULAR_TOLERANCE) :].conj().T

    # Inverse iteration on H^H H + shift^2, without forming it, from more random vectors than are null.
    shift, rng, count = TOLERANCE / 10, np.random.default_rng(0), max(size - rows, 0) + 8
    K = [[shift * sparse.identity(rows), H], [H.conj().T, -shift * sparse.identity(size)]]
    factors = splu(sparse.bmat(K, "csc", complex))
    while True:
        V = rng.standard_normal((size, min(count, size))) + 0j
        for _ in range(3):
            V = np.linalg.qr(factors.solve(np.vstack([np.zeros((rows, V.shape[1])), V]))[rows:])[0]
        _, singular, Vh = np.linalg.svd(np.linalg.qr(H @ V, mode="r"))
        if (seen := np.sum(singular > SINGULAR_TOLERANCE)) or count >= size:
            return V @ Vh[seen:].conj().T
        count *= 4


def null_space(H: sparse.csr_array) -> NullSpace:
    """The null space of H.

    A row with only one unknown left determines it. That settles most of a network, and what remains falls
    into blocks that share no row.
    """
    H, size = unit_rows(H), H.shape[1]
    scale = column_scale(np.bincount(H.indices, np.abs(H.data) ** 2, size))
    H = scale_columns(H, scale)
    H.data[np.abs(H.data) <= NEGLIGIBLE] = 0
    H.eliminate_zeros()
    touches = sparse.csr_array((np.ones(H.nnz), H.indices, H.indptr), H.shape)
    unknown, numbers = np.ones(size), np.arange(size, dtype=float)
    sizes = abs(H)
    while unknown.any() and (single := (touches @ unknown == 1) & (sizes @ unknown > MIN_PIVOT)).any():
        unknown[(touches @ (unknown * numbers))[single].astype(int)] = 0
    if not len(left := np.flatnonzero(unknown)):
        return NullSpace(scale, [])
    H, touches = H[:, left].tocsc(), touches[:, left]
    part = connected_components(touches.T @ touches, directed=False)[1]
    blocks, lengths = [], row_lengths(H.T)
    for columns in np.split(np.argsort(part, kind="stable"), np.cumsum(np.bincount(part))[:-1]):
        if len(columns) == 1:
            if lengths[columns[0]] <= SINGULAR_TOLERANCE:
                blocks.append((left[columns], np.ones((1, 1))))
            continue
        block = H[:, columns]
        if (basis := _block_basis(block.tocsr()[np.unique(block.indices)])).size:
            blocks.append((left[columns], basis))
    return NullSpace(scale, blocks)
