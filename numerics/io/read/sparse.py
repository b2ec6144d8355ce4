"""Sparse matrices from the indices in a file, and symmetric ones from a triangle."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Array, Matrix
from numerics.errors import InputError


def from_triplets(shape: Sequence[int], rows: Array, columns: Array, values: Array) -> Matrix:
    """Return a sparse array from indices that count from 0. SciPy would not check them all."""
    for indices, size in zip((rows, columns), shape, strict=True):
        if not np.all((indices >= 0) & (indices < size) & (indices == np.floor(indices))):
            raise ValueError("a sparse matrix has an index outside its size")
    values = values.astype(complex if values.dtype.kind == "c" else float)
    return sp.csr_array((values, (rows.astype(int), columns.astype(int))), shape=tuple(shape))


def from_columns(shape: Sequence[int], starts: Array, rows: Array, values: Array) -> Matrix:
    """Return a sparse array from compressed columns, whose arrays may have spare room."""
    counts = np.diff(starts.astype(int))
    if len(counts) != shape[1] or starts[0] != 0 or np.any(counts < 0):
        raise ValueError("a sparse matrix has broken column pointers")
    if (total := int(starts[-1])) > min(len(rows), len(values)):
        raise ValueError("a sparse matrix has fewer entries than it declares")
    columns = np.repeat(np.arange(shape[1]), counts)
    return from_triplets(shape, rows[:total], columns, values[:total])


def is_one_sided(rows: Array, columns: Array) -> bool:
    """Return whether there are entries off the diagonal, and none across from another.

    That is what a triangle looks like in whatever order its rows and columns are numbered.
    """
    is_off = rows != columns
    if not is_off.any():
        return False
    i, j = rows[is_off].astype(np.int64), columns[is_off].astype(np.int64)
    size = max(i.max(), j.max()) + 1
    return not np.isin(i * size + j, j * size + i).any()


def completed(triangle: Matrix) -> Matrix:
    """Return the symmetric matrix of which this is one triangle."""
    triangle = sp.csr_array(triangle, dtype=np.result_type(triangle.dtype, float))
    return triangle + (sp.tril(triangle, -1) + sp.triu(triangle, 1)).T


def mirrored(matrix: Matrix, sign: int) -> Matrix:
    """Return the symmetric (1) or skew-symmetric (-1) matrix of a triangle; for 0, the matrix."""
    if not sign:
        return matrix
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError("it is called symmetric, but is not square")
    lower, upper = sp.tril(matrix, -1, "csr"), sp.triu(matrix, 1, "csr")
    if not (lower.count_nonzero() and upper.count_nonzero()):
        return matrix + sign * (lower + upper).T
    if (lower != sign * upper.T).nnz:
        raise InputError(
            "The header says symmetric, but there are unequal entries on both sides of the "
            "diagonal. Write general (or RUA) in the header if the file holds the whole matrix."
        )
    return matrix
