"""Weighted least squares, equations (17) and (18). Every dense estimator is a call to `regress`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import get_lapack_funcs

from ..grid import Complex, DsieError, Index, Mask, Real

TOLERANCE = 1e-10  # for singular values, once rows and columns have unit length
NEGLIGIBLE = 1e-12  # an entry this much smaller than its row is rounding
MAX_ASYMMETRY = 1e-6  # of a covariance, as a share of the two sigmas' product; less may be rounding


@dataclass(frozen=True, eq=False)
class Regression:
    """The solution of z = H theta + noise, as matrices that apply to any readings z.

    Rows that are not present get no weight. Where `determines` says no, the estimate and its covariance
    mean nothing.

    Attributes
    ----------
    gain : ndarray of complex, shape (unknowns, rows)
        The estimate of theta is `gain @ z`: equation (17).
    parity : ndarray of complex, shape (rows present - rank, rows)
        The entries of `parity @ z` are what is left of z after the fit. They are independent, with a sigma
        of 1, so their norm is the Mahalanobis distance (33).
    root : ndarray of complex, shape (unknowns, rank)
        A square root of the estimate's covariance, which is root root^H.
    noise_root : ndarray, shape (rows, rows present)
        A square root of R on the rows that are present.
    scale : ndarray, shape (unknowns,)
        The factors that bring the columns of H to one size before its rank is judged.
    null_space : ndarray of complex, shape (unknowns, unknowns - rank)
        The directions of theta / `scale` that no reading sees.
    """

    gain: Complex
    parity: Complex
    root: Complex
    noise_root: Complex
    scale: Real
    null_space: Complex

    @property
    def covariance(self) -> Complex:
        """The covariance of the estimate, (H^H R^-1 H)^-1: equation (18).

        Returns
        -------
        ndarray of complex, shape (unknowns, unknowns)
            Its diagonal holds the variances of the unknowns, in the same sense as R's.
        """
        return self.root @ self.root.conj().T

    @property
    def rank(self) -> int:
        """How many independent combinations of the unknowns the readings determine.

        Returns
        -------
        int
            The complex rank of the rows of H that are present.
        """
        return self.root.shape[1]

    @property
    def dof(self) -> int:
        """The degrees of freedom of the residual, with two for each complex reading to spare.

        Returns
        -------
        int
            Twice (rows present - rank).
        """
        return 2 * len(self.parity)

    def determines(self, F: Complex) -> Mask:
        """Tell which combinations of the unknowns the readings determine.

        Parameters
        ----------
        F : ndarray, shape (combinations, unknowns)
            A row for each combination. The identity matrix asks about the unknowns themselves.

        Returns
        -------
        ndarray of bool, shape (combinations,)
            True for each entry of F theta that is determined.
        """
        if not self.null_space.size:
            return np.ones(len(F), dtype=bool)
        scaled = F * self.scale
        loose = np.linalg.norm(scaled @ self.null_space, axis=1)
        return loose <= TOLERANCE * np.linalg.norm(scaled, axis=1)

    def sigma(self, F: Complex) -> Real:
        """How well some combinations of the unknowns are known.

        Parameters
        ----------
        F : ndarray, shape (combinations, unknowns)
            A row for each combination.

        Returns
        -------
        ndarray, shape (combinations,)
            The standard deviation of each entry of F theta, or NaN where it is not determined.
        """
        return np.where(self.determines(F), np.linalg.norm(F @ self.root, axis=1), np.nan)


@lru_cache(maxsize=8)
def _spaces(data: bytes, shape: tuple[int, int]) -> tuple[Real, Complex, Complex]:
    """Column scales, and bases for what a matrix sees and does not see. Filters ask again every frame.

    A short line's row is thousands of times longer than a long line's, so rows and then columns are
    brought to unit length before any singular value is called small.
    """
    H = np.frombuffer(data, dtype=complex).reshape(shape)
    lengths = np.linalg.norm(H, axis=1, keepdims=True)
    H = H / np.where(lengths > 0, lengths, 1)
    lengths = np.linalg.norm(H, axis=0)
    seen = lengths > NEGLIGIBLE
    scale = 1 / np.where(seen, lengths, 1)
    if not seen.any():
        return scale, np.zeros((shape[1], 0)), np.eye(shape[1])
    _, singular, Vh = np.linalg.svd(H * scale * seen)
    rank = int(np.sum(singular > TOLERANCE * singular[0]))
    V = np.eye(rank) if rank == shape[1] else Vh.conj().T
    return scale, scale[:, None] * V[:, :rank], V[:, rank:]


def _inverse(triangle: Complex, lower: bool) -> Complex:
    return get_lapack_funcs("trtri", [triangle])(triangle, lower=lower)[0] if len(triangle) else triangle


def block_diag(*blocks: Complex) -> Complex:
    """`scipy.linalg.block_diag`, without the overhead that a filter would pay in every frame."""
    out = np.zeros([sum(block.shape[axis] for block in blocks) for axis in (0, 1)], np.result_type(*blocks))
    row = column = 0
    for block in blocks:
        out[row : row + block.shape[0], column : column + block.shape[1]] = block
        row, column = row + block.shape[0], column + block.shape[1]
    return out


def regress(H: ArrayLike, R: ArrayLike, present: Mask | None = None) -> Regression:
    """Solve z = H theta + noise by weighted least squares, for any readings z: equations (17) and (18).

    H^H R^-1 H is never formed, because that would square the condition number. The rows are whitened and
    factorised by QR instead.

    Parameters
    ----------
    H : array_like, shape (rows, unknowns)
        What each reading would be for each unknown. It may be complex, and need not have full rank.
    R : array_like, shape (rows, rows)
        The covariance of the noise, which must be Hermitian and positive definite. Its diagonal holds
        sigma squared, the variance of a reading's real part and of its imaginary part.
    present : ndarray of bool, shape (rows,), optional
        False for each reading that is lost. By default all are used.

    Returns
    -------
    Regression
        The matrices that give the estimate and the residuals from z, and the estimate's covariance.

    Examples
    --------
    >>> fit = regress([[1], [1]], np.diag([1.0, 4.0]))  # two readings of one quantity
    >>> fit.gain.real.round(3), fit.covariance.real.round(3), fit.dof
    (array([[0.8, 0.2]]), array([[0.8]]), 2)
    """
    try:
        H, R = np.asarray(H, dtype=complex), 1.0 * np.asarray(R)
    except (TypeError, ValueError):
        raise DsieError("H and R must be matrices of numbers.") from None
    if H.ndim != 2 or R.shape != (len(H), len(H)):
        raise DsieError(f"H is (rows, unknowns) and R (rows, rows), but the shapes are {H.shape}, {R.shape}.")
    if present is not None and np.shape(present) != (len(H),):
        raise DsieError(
            f"present has shape {np.shape(present)}. Give True or False for each of {len(H)} rows."
        )
    rows = np.arange(len(H)) if present is None else np.flatnonzero(present)
    R = R[rows][:, rows]
    if not (np.isfinite(H).all() and np.isfinite(R).all()):
        raise DsieError("H or R holds NaN or infinity. Leave a lost reading's row out through `present`.")
    spread = np.sqrt(np.abs(R.diagonal()))
    if (unequal := np.abs(R - R.conj().T) > MAX_ASYMMETRY * spread[:, None] * spread).any():
        i, j = rows[np.argwhere(unequal)[0]]
        raise DsieError(
            f"R is not Hermitian: R[{i}, {j}] is not the complex conjugate of R[{j}, {i}], as it is in every "
            "covariance. With complex matrices, write A.conj().T where real ones have A.T."
        )
    try:
        L = np.linalg.cholesky(R)
    except np.linalg.LinAlgError:
        raise DsieError("R is not positive definite. Every reading needs a variance above zero.") from None
    noise_root = np.zeros((len(H), len(rows)), dtype=L.dtype)
    whiten = np.zeros((len(rows), len(H)), dtype=L.dtype)
    noise_root[rows], whiten[:, rows] = L, _inverse(L, lower=True)

    scale, basis, null_space = _spaces(H[rows].tobytes(), (len(rows), H.shape[1]))
    rank = basis.shape[1]
    Q, T = np.linalg.qr(whiten @ H @ basis, mode="complete")
    root = basis @ _inverse(T[:rank], lower=False)
    rotated = Q.conj().T @ whiten
    return Regression(root @ rotated[:rank], rotated[rank:], root, noise_root, scale, null_space)


def patterns(readings: Complex) -> Iterator[tuple[Mask, Index]]:
    """Group the rows of `readings` by which entries are present, so that each group needs one gain."""
    return group_rows(np.isnan(readings))


def group_rows(missing: Mask) -> Iterator[tuple[Mask, Index]]:
    """`patterns`, given which entries are missing."""
    incomplete = missing.any(axis=1)
    if not incomplete.all():
        yield np.ones(missing.shape[1], dtype=bool), np.flatnonzero(~incomplete)
    groups: dict[bytes, list[int]] = {}
    for k in np.flatnonzero(incomplete):
        groups.setdefault(missing[k].tobytes(), []).append(int(k))
    for frames in groups.values():
        yield ~missing[frames[0]], np.array(frames)


def zero_missing(readings: Complex) -> Complex:
    """Readings with zero for NaN, ready for a gain that gives those entries no weight."""
    return np.where(np.isnan(readings), 0, readings)
