"""SuperLU, which pivots freely and is quick as long as the fill is small."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as spla

from numerics.common.arrays import Array, Matrix
from numerics.common.progress import checkpoint
from numerics.linalg.solvers.factors import SingularMatrixError
from numerics.linalg.solvers.structure import has_strong_diagonal

_SYMMETRIC = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}


def factor_bytes(entries: float, itemsize: int) -> float:
    return entries * (itemsize + 4.0)


@contextmanager
def _typed_errors() -> Iterator[None]:
    """Turn SuperLU's RuntimeError into SingularMatrixError or MemoryError."""
    try:
        yield
    except RuntimeError as error:
        text = str(error).lower()
        if "singular" in text:
            raise SingularMatrixError(str(error)) from None
        if any(word in text for word in ("alloc", "memory", "expand")):
            raise MemoryError("There is not enough memory for a sparse factorisation.") from error
        raise


class SuperLU:
    def __init__(self, matrix: Matrix, **options: Any) -> None:
        checkpoint()
        with _typed_errors():
            self._lu = spla.splu(sp.csc_array(matrix), **options)
        self.bytes = factor_bytes(self._lu.nnz, matrix.dtype.itemsize)

    @classmethod
    def of(cls, matrix: Matrix) -> "SuperLU":
        # A symmetric ordering halves the fill, but only as long as pivots stay on the diagonal.
        if has_strong_diagonal(matrix):
            return cls(matrix, diag_pivot_thresh=0.01, **_SYMMETRIC)
        return cls(matrix)

    @classmethod
    def of_definite(cls, matrix: Matrix) -> "SuperLU | None":
        try:
            factors = cls(matrix, diag_pivot_thresh=0, **_SYMMETRIC)
        except SingularMatrixError:
            return None
        lu = factors._lu
        is_definite = np.array_equal(lu.perm_r, lu.perm_c) and np.all(lu.U.diagonal() > 0)
        return factors if is_definite else None

    def solve(self, B: Array, trans: str = "N") -> Array:
        with _typed_errors():
            return self._lu.solve(B, trans)

    def root(self) -> Matrix:
        """Return G with G Gᵀ = M, for factors from `of_definite`."""
        lu = self._lu
        return sp.csr_array(lu.L @ sp.diags_array(np.sqrt(lu.U.diagonal())))[lu.perm_r]
