"""Difference matrices that several generators share."""

import scipy.sparse as sp

from numerics.common.arrays import Matrix


def tridiagonal(size: int, below: float, on: float, above: float) -> Matrix:
    return sp.diags_array(
        [below, on, above], offsets=[-1, 0, 1], shape=(size, size), format="csr", dtype=float
    )


def differences(count: int) -> Matrix:
    """Return the matrix that subtracts each of `count` cells from the next."""
    return sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(count - 1, count))
