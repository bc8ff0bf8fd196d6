"""A few lost or weakened readings as a low-rank change of a `SparseFit` that is factorised already.

Give each such reading an error of its own, as one more unknown: a free one if it is lost, and one with a
Gaussian prior if it only has less weight. Those few errors are fitted to the residuals, and taken off.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from ...grid.arrays import Complex, Index, Mask, Real
from ..regression import TOLERANCE
from .null_space import column_scale, unit_rows
from .sparse_fit import SparseFit, squares

MAX_CHANGED_ROWS = 64  # with more changed rows, a new factorisation is faster
MAX_CACHED = 10_000_000  # the most numbers that `Responses` caches
# The share of an error's square that shows in the residuals. Between these two, rounding could decide.
MAX_UNSEEN_SHARE, MIN_SEEN_SHARE = 1e-13, 1e-11
MARGIN = 5  # rounding could also decide for an output whose change is within this factor of `TOLERANCE`


def _row_squares(rows: Complex) -> Real:
    parts = np.ascontiguousarray(rows).view(float)
    return np.einsum("ij,ij->i", parts, parts)


class NeedsRefactorisation(Exception):
    """The change is too large, or rounding could decide what it leaves undetermined."""


class Responses:
    """How the estimates and residuals of a fit respond to an error of one sigma in each reading."""

    def __init__(self, fit: SparseFit, outputs: sparse.csr_array) -> None:
        self.fit, self.outputs = fit, outputs
        self._kept: dict[int, Complex] = {}

    @cached_property
    def squared(self) -> list[sparse.csr_array]:
        """The squared entries of the rows, of the outputs, and of the rows at unit length."""
        return [abs(F).power(2) for F in (self.fit.A, self.outputs, unit_rows(self.fit.A))]

    def __call__(self, rows: Index) -> tuple[Complex, Complex]:
        """The changes of the unknowns and of the residuals, with a row for each of these readings."""
        found, (readings, unknowns) = {}, self.fit.A.shape
        if new := [row for row in rows.tolist() if row not in self._kept]:
            z = np.zeros((readings, len(new)), dtype=complex)
            z[new, np.arange(len(new))] = 1 / self.fit.whiten[new]
            found = dict(zip(new, np.vstack(self.fit.residuals(z)).T.copy(), strict=True))
            if len(self._kept) * (readings + unknowns) < MAX_CACHED:
                self._kept |= found
        both = np.array([found[row] if row in found else self._kept[row] for row in rows.tolist()])
        return both[:, :unknowns], both[:, unknowns:]


class ChangedFit:
    """The fit of `responses`, with some weights lowered. It may raise `NeedsRefactorisation`."""

    def __init__(self, responses: Responses, weights: Real) -> None:
        self.fit, self.outputs = responses.fit, responses.outputs
        whiten = np.sqrt(weights)
        rows = np.flatnonzero(whiten != self.fit.whiten)
        if not 0 < len(rows) <= MAX_CHANGED_ROWS or (whiten[rows] > self.fit.whiten[rows]).any():
            raise NeedsRefactorisation
        share = (whiten[rows] / self.fit.whiten[rows]) ** 2
        self.prior, (self.G, self.Q) = (share / (1 - share))[:, None], responses(rows)
        overlap = self.Q[:, rows].T  # Q is part of a projector, so this is Q* Q^T, up to rounding
        lost = np.flatnonzero(share == 0)
        overlap[np.ix_(lost, lost)] = self.Q[lost].conj() @ self.Q[lost].T
        seen, errors = np.linalg.eigh(overlap + np.diag(self.prior[:, 0]))
        if ((seen > MAX_UNSEEN_SHARE) & (seen < MIN_SEEN_SHARE)).any():
            raise NeedsRefactorisation
        visible = seen > MAX_UNSEEN_SHARE
        self.root = errors[:, visible] / np.sqrt(seen[visible])  # of the errors' covariance
        unseen = errors[:, ~visible]
        self.dof = self.fit.dof - 2 * (len(lost) - unseen.shape[1])
        self.undetermined: Mask = np.zeros(self.outputs.shape[0], dtype=bool)
        if unseen.size:
            refined = self._refit(unseen, self.Q.T @ -unseen)
            self.undetermined = self._undetermined(refined, responses, weights > 0)

    def _refit(self, errors: Complex, residuals: Complex) -> Complex:
        """Better errors, given the residuals that these leave."""
        pull = (self.Q @ residuals.conj()).conj() - self.prior * errors
        return errors + self.root @ (self.root.conj().T @ pull)

    def _undetermined(self, unseen: Complex, responses: Responses, present: Mask) -> Mask:
        """The outputs that move with these errors, after a check that no remaining reading does."""
        *sizes, shares = responses.squared
        scale = column_scale(shares.T @ present)  # as `null_space` would have it
        moves = np.linalg.qr(self.G.T @ unseen / scale[:, None])[0] * scale[:, None]
        readings, outputs = (
            np.sqrt(_row_squares(F @ moves)) * column_scale(squared @ scale**2) / TOLERANCE
            for F, squared in zip((self.fit.A, self.outputs), sizes, strict=True)
        )
        if (readings[present] > 1 / MARGIN).any() or ((outputs > 1 / MARGIN) & (outputs < MARGIN)).any():
            raise NeedsRefactorisation
        return outputs > 1

    def solve(self, z: Complex) -> tuple[Complex, Real]:
        """As `SparseFit.solve`."""
        theta, residuals = self.fit.residuals(z)
        errors = self._refit(np.zeros((len(self.Q), z.shape[1]), dtype=complex), residuals)
        errors = self._refit(errors, residuals - self.Q.T @ errors)
        cost = squares(residuals - self.Q.T @ errors) + squares(np.sqrt(self.prior) * errors)
        return theta - self.G.T @ errors, cost

    def added_variances(self) -> Real:
        """What the change adds to the variance of each output, or NaN where it leaves one undetermined."""
        return np.where(self.undetermined, np.nan, _row_squares(self.outputs @ (self.G.T @ self.root)))
