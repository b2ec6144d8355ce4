"""Array types, and the conversion of a caller's data to checked, private arrays of doubles."""

from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from numerics.errors import InputError

Array: TypeAlias = NDArray[Any]
Matrix: TypeAlias = Any
"""An `Array` or a SciPy sparse array."""

EPS = float(np.finfo(float).eps)


def dense(matrix: Matrix) -> Array:
    return matrix.toarray() if sp.issparse(matrix) else np.asarray(matrix)


def nonzeros(matrix: Matrix) -> int:
    return int(matrix.count_nonzero() if sp.issparse(matrix) else np.count_nonzero(matrix))


def norm(array: Array) -> float:
    """Return the Frobenius norm."""
    return float(np.linalg.norm(array))


def real_matrix(name: str, value: Any) -> Matrix:
    """Return a read-only copy in doubles: CSR if it was sparse, else dense of up to 2 axes."""
    if sp.issparse(value):
        matrix = sp.csr_array(value.reshape(1, -1) if value.ndim == 1 else value, copy=True)
        matrix.data = _real_entries(name, matrix.data)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        entries = matrix.data
    else:
        try:
            raw = np.asarray(value)
        except ValueError:
            raise InputError(f"{name} has rows of different lengths; give a matrix.") from None
        if raw.ndim > 2:
            raise InputError(f"{name} has {raw.ndim} dimensions; it must be a matrix.")
        matrix = entries = _real_entries(name, raw)
    if not np.isfinite(entries).all():
        raise InputError(
            f"{name} holds {_first_non_finite(matrix)}. Every entry must be finite: "
            f"check how {name} was assembled."
        )
    entries.flags.writeable = False
    return matrix


def _real_entries(name: str, raw: Array) -> Array:
    if raw.dtype.kind not in "biufc":
        raise InputError(f"{name} is not numeric; give a matrix of real numbers.")
    if raw.dtype.kind == "c" and np.any(raw.imag != 0):
        raise InputError(
            f"{name} has complex entries. Only real systems can be reduced: "
            "split the state into its real and imaginary parts."
        )
    return np.array(raw.real, dtype=float, order="C")


def _first_non_finite(matrix: Matrix) -> str:
    entries = sp.coo_array(matrix if sp.issparse(matrix) else np.atleast_2d(matrix))
    k = np.flatnonzero(~np.isfinite(entries.data))[0]
    word = "NaN" if np.isnan(entries.data[k]) else "Inf"
    return f"{word} in row {entries.row[k] + 1}, column {entries.col[k] + 1}"
