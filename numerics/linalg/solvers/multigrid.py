"""Algebraic multigrid on blocks of vectors.

PyAMG chooses the coarse grids. Its own cycle takes one vector at a time and holds the GIL, so the
cycle here is made of sparse products alone.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Array, Matrix
from numerics.common.progress import checkpoint
from numerics.linalg.sparse import scaled, with_entries

_COARSEST = 200
_LARGEST_INVERTED = 1000
# Jacobi's weights keep the spectrum below this. Under 2, a symmetric cycle is positive definite.
_SPECTRUM = 1.6


class NotDefiniteError(ArithmeticError):
    """A symmetric matrix has shown a direction in which it is not positive."""


def prolongations(K: Matrix, smooth: Array, *, densely: bool) -> list[Matrix]:
    """Return Ruge–Stüben interpolation, finest first. `smooth` is nearly in K's null space.

    Keeping nodes `densely` doubles a cycle's work, and copes with coefficients that jump.
    """
    from pyamg.classical.interpolate import classical_interpolation
    from pyamg.classical.split import RS
    from pyamg.strength import classical_strength_of_connection

    units = sp.diags_array(smooth)
    K, found = compact(units @ K @ units), list[Matrix]()
    while K.shape[0] > _COARSEST:
        checkpoint()
        strong = classical_strength_of_connection(K, theta=0.25, norm="min")
        is_coarse = RS(strong, second_pass=densely)
        # PyAMG can leave a node with nothing to interpolate from, which loses the constant mode.
        is_coarse[(np.diff(strong.indptr) > 1) & (strong @ is_coarse == 0)] = 1
        if not 0 < is_coarse.sum() < 0.8 * K.shape[0]:
            break
        checkpoint()
        P = compact(classical_interpolation(K, strong, is_coarse))
        if not np.isfinite(P.data).all():
            break
        found.append(P if found else compact(units @ P))
        K = _galerkin(K, P)
    return found


def coarsened(matrix: Matrix, transfers: list[Matrix]) -> list[Matrix]:
    """Return the matrix on every grid."""
    levels = [compact(matrix)]
    for P in transfers:
        levels.append(_galerkin(levels[-1], P))
    return levels


def _galerkin(matrix: Matrix, P: Matrix) -> Matrix:
    checkpoint()
    return compact(P.T.tocsr() @ (matrix @ P))


def compact(matrix: Matrix) -> Matrix:
    """Return CSR with 32-bit indices, which PyAMG needs and which make products quicker."""
    matrix = sp.csr_array(matrix)
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    indices, starts = (a.astype(np.int32, copy=False) for a in (matrix.indices, matrix.indptr))
    return sp.csr_array((matrix.data, indices, starts), shape=matrix.shape)


def _one_minus(matrix: Matrix) -> Matrix:
    """Return I minus the matrix, whose diagonal must be stored."""
    rows = np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))
    return with_entries(matrix, (rows == matrix.indices) - matrix.data)


@dataclass(frozen=True, eq=False)
class Cycle:
    """A V-cycle for D A D, where the diagonal D makes Jacobi's step x ← (I − D A D) x + b."""

    scale: Array
    """D on the finest grid."""
    smoothers: list[Matrix]
    """I − D A D on each grid."""
    transfers: list[Matrix]
    inverse: Array | None
    """The inverse on the coarsest grid, or None where two Jacobi steps serve instead."""

    @classmethod
    def of(
        cls, levels: Iterable[Matrix], transfers: list[Matrix], *, proving: bool = False
    ) -> "Cycle":
        """Return the cycle. It is in single precision, unless `proving` a matrix definite."""
        real_type = np.float64 if proving else np.float32
        scales, smoothers, inverse = [], [], None
        for A in levels:
            checkpoint()
            dtype = np.complex64 if np.iscomplexobj(A.data) else real_type
            diagonal = A.diagonal()
            if not np.all(diagonal.real > 0):
                raise NotDefiniteError
            spread = np.add.reduceat(abs(A.data), A.indptr[:-1]) / abs(diagonal)
            scales.append(np.sqrt(np.minimum(1, _SPECTRUM / spread) / diagonal))
            smoothers.append(_one_minus(scaled(A, scales[-1], scales[-1], dtype)))
            # A large shift leaves nothing for coarser grids to do.
            if spread.max() < _SPECTRUM:
                break
        else:
            if len(diagonal) <= _LARGEST_INVERTED:
                coarsest = scales[-1][:, None] * A.toarray() * scales[-1]
                inverse = _inverse(coarsest, proving)
        moves = [
            scaled(P, 1 / fine, coarse, dtype)
            for P, fine, coarse in zip(transfers, scales, scales[1:], strict=False)
        ]
        return cls(scales[0], smoothers, moves, inverse)

    @cached_property
    def T(self) -> "Cycle":
        inverse = None if self.inverse is None else self.inverse.T
        return Cycle(self.scale, [S.T for S in self.smoothers], self.transfers, inverse)

    @property
    def dtype(self) -> np.dtype:
        return self.smoothers[0].dtype

    @cached_property
    def is_well_conditioned(self) -> bool:
        """Whether `times` keeps a digit or two of the smoothest vector's image."""
        smooth = self(np.ones((len(self.scale), 1), self.dtype))
        return bool(abs(smooth).max() < 3e5)

    def times(self, X: Array) -> Array:
        """Return D A D times a block, in the cycle's precision."""
        image = self.smoothers[0] @ X
        return np.subtract(X, image, out=image)

    def __call__(self, B: Array) -> Array:
        return self._descend(B.astype(self.dtype, copy=False), 0).astype(B.dtype, copy=False)

    @cached_property
    def _restrictions(self) -> list[Matrix]:
        return [P.T for P in self.transfers]

    def _descend(self, B: Array, level: int) -> Array:
        S, X = self.smoothers[level], B
        if level < len(self.transfers):
            P = self.transfers[level]
            X = P @ self._descend(self._restrictions[level] @ (S @ B), level + 1)
            X += B
        elif self.inverse is not None:
            return (self.inverse @ B).astype(B.dtype, copy=False)
        X = S @ X
        X += B
        return X


def _inverse(matrix: Array, must_be_definite: bool) -> Array:
    try:
        if not must_be_definite:
            return np.linalg.inv(matrix)
        root = np.linalg.inv(np.linalg.cholesky(matrix))
    except np.linalg.LinAlgError:
        raise NotDefiniteError from None
    return root.T @ root
