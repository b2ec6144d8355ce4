"""Small operations on CSR matrices that SciPy lacks, or does with more copies."""

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Array, Matrix


def with_entries(pattern: Matrix, entries: Array) -> Matrix:
    """Return a matrix with these entries, which shares its indices with `pattern`."""
    return sp.csr_array((entries, pattern.indices, pattern.indptr), shape=pattern.shape)


def scaled(matrix: Matrix, rows: Array, columns: Array, dtype: type = float) -> Matrix:
    """Return diag(rows) · matrix · diag(columns)."""
    entries = matrix.data * np.repeat(rows, np.diff(matrix.indptr)) * columns[matrix.indices]
    return with_entries(matrix, entries.astype(dtype, copy=False))


def power_of_two(values: Array) -> Array:
    """Return the nearest powers of two, which scale a matrix without rounding."""
    return np.exp2(np.round(np.log2(values)))


def support(matrix: Matrix) -> tuple[Array, Array, Matrix]:
    """Return the rows and columns in which the matrix is not zero, and their block."""
    rows, columns = np.flatnonzero(np.diff(matrix.indptr)), np.unique(matrix.indices)
    return rows, columns, matrix[rows][:, columns]
