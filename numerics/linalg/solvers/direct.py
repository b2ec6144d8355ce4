"""Exact factors: SuperLU's where the fill is small, supernodal ones where it is not."""

from collections.abc import Callable

import numpy as np

from numerics.common.arrays import Matrix
from numerics.linalg.solvers.factors import Factors
from numerics.linalg.solvers.structure import has_strong_diagonal, is_solid
from numerics.linalg.solvers.superlu import SuperLU, factor_bytes
from numerics.linalg.solvers.supernodal import Elimination, Supernodal, cholesky_entries, has_rslab

Reserve = Callable[[float], None]
"""A function that gets the bytes about to be taken, and may refuse by raising."""

# Factors that cannot exceed this need no closer estimate.
_NEGLIGIBLE_BYTES = 2**26


def factorise(matrix: Matrix, reserve: Reserve | None = None) -> Factors:
    """Return the matrix's factors, or raise SingularMatrixError if it is exactly singular."""
    suits = _suits_supernodal(matrix) and has_strong_diagonal(matrix)
    if suits and (factors := _supernodal(Elimination(matrix), reserve)):
        return factors
    reserve_for_superlu(matrix, reserve)
    return SuperLU.of(matrix)


def factorise_definite(matrix: Matrix, reserve: Reserve | None = None) -> Factors | None:
    """Return the factors of a symmetric matrix, or None if it is not positive definite."""
    if not np.all(matrix.diagonal() > 0):
        return None
    suits = _suits_supernodal(matrix)
    if suits and (factors := _supernodal(Elimination(matrix, symmetric=True), reserve)):
        return factors if factors.is_definite else None
    reserve_for_superlu(matrix, reserve)
    return SuperLU.of_definite(matrix)


def reserve_for_superlu(matrix: Matrix, reserve: Reserve | None) -> None:
    """Reserve the size of factors with diagonal pivots. Other pivots can add to it."""
    itemsize = matrix.dtype.itemsize
    if reserve and factor_bytes(matrix.shape[0] ** 2, itemsize) > _NEGLIGIBLE_BYTES:
        reserve(factor_bytes(2 * cholesky_entries(matrix), itemsize))


def _suits_supernodal(matrix: Matrix) -> bool:
    return is_solid(matrix) and has_rslab()


def _supernodal(elimination: Elimination, reserve: Reserve | None) -> Supernodal | None:
    if reserve:
        reserve(elimination.peak_bytes)
    return elimination.factorise()
