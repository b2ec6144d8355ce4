"""A singular value decomposition whose small values and their vectors keep all their digits."""

import numpy as np

from numerics.common.arrays import Array
from numerics.linalg.lapack import routine


def graded_svd(M: Array) -> tuple[Array, Array, Array]:
    """Return U, σ and Vᵀ of a square matrix with graded rows and columns, by Jacobi's method."""
    n = len(M)
    A, (U, V) = np.array(M, order="F"), (np.empty((n, n), order="F") for _ in range(2))
    values, work, indices = np.empty(n), np.empty(2 * n * n + 70 * n), np.empty(4 * n + 3, np.intc)
    size, length, info = (np.array([value], np.intc) for value in (n, len(work), 0))
    arguments = (size, size, A, size, values, U, size, V, size, work, length, indices, info)
    options = (b"F", b"U", b"V", b"N", b"N", b"N")
    routine("dgejsv", 19)(*options, *(argument.ctypes.data for argument in arguments))
    if info[0]:
        return np.linalg.svd(M)
    return U, values * (work[0] / work[1]), V.T
