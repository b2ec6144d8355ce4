"""rslab's supernodal factors with nested dissection: on a solid mesh, ten times SuperLU's speed."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spilu

from numerics.common.arrays import EPS, Array, Matrix
from numerics.common.progress import checkpoint
from numerics.linalg.solvers.threads import import_in_lasting_thread, in_threads, thread_count


def has_rslab() -> bool:
    """Return whether rslab loads. It has no wheel for some systems, and SuperLU serves there."""
    try:
        import_in_lasting_thread("rslab")
    except ImportError:
        return False
    return True


def cholesky_entries(matrix: Matrix) -> int:
    """Return the size of a triangular factor under a minimum-degree ordering, from the pattern."""
    size = abs(sp.csc_array(matrix))
    pattern = size + size.T + sp.eye_array(size.shape[0])
    if not has_rslab():
        return _counted_entries(sp.csc_array(pattern))
    rslab = import_in_lasting_thread("rslab")
    return int(rslab.analyze(pattern, path="ldlt", ordering="amd", nemin=1, threads=1).factor_nnz)


def _counted_entries(pattern: Matrix) -> int:
    """Return the same by symbolic elimination, in the order that SuperLU would choose."""
    n = pattern.shape[0]
    # SciPy gives that order only with factors. These drop all but the diagonal, and cost little.
    dominant = sp.csc_array((pattern != 0) + 10.0 * n * sp.eye_array(n))
    factors = spilu(dominant, 1, 1, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True})
    order = np.argsort(factors.perm_c)
    below = sp.tril(pattern[order][:, order], -1, format="csc")
    # A column of the factor has the rows of the matrix's column, and those of its children.
    from_children: dict[int, set[int]] = {}
    entries = n
    for column in range(n):
        checkpoint()
        rows = from_children.pop(column, set())
        rows.discard(column)
        rows.update(below.indices[below.indptr[column] : below.indptr[column + 1]].tolist())
        entries += len(rows)
        if rows and (siblings := from_children.setdefault(min(rows), rows)) is not rows:
            siblings |= rows
    return entries


class Elimination:
    """The symbolic factorisation of a matrix, which tells the memory that its factors need."""

    def __init__(self, matrix: Matrix, *, symmetric: bool = False) -> None:
        """With `symmetric`, differences between the triangles are taken to be rounding."""
        rslab = import_in_lasting_thread("rslab")
        self._matrix = matrix = sp.csc_array(matrix)
        self._is_symmetric = symmetric or not (matrix - matrix.T).count_nonzero()
        self._stop = rslab.Interrupt()
        path = "ldlt" if self._is_symmetric else "lu"
        settings = rslab.Settings(ordering="metis", threads=thread_count(), interrupt=self._stop)
        [self._symbolic] = in_threads([lambda: rslab.analyze(matrix, path=path, settings=settings)])
        plan = self._symbolic.memory_plan(matrix.dtype.name)
        self.bytes, self.peak_bytes = float(plan["resident_bytes"]), float(plan["peak_bytes"])

    def factorise(self) -> "Supernodal | None":
        """Return the factors, or None if limited pivoting left them inexact beyond rounding."""
        # A failed allocation in Rust would end the process; this one raises MemoryError.
        np.empty(int(self.peak_bytes), np.uint8)
        try:
            [handle] = in_threads([lambda: self._symbolic.factor(self._matrix)], self._stop.cancel)
        except RuntimeError:
            return None
        factors = Supernodal(handle, self._is_symmetric, self.bytes)
        return factors if _solves_to_rounding(factors, self._matrix) else None


class Supernodal:
    def __init__(self, handle: Any, is_symmetric: bool, size: float) -> None:
        self._handle, self._is_symmetric, self.bytes = handle, is_symmetric, size

    @property
    def is_definite(self) -> bool:
        return self._is_symmetric and self._handle.inertia[0] == self._handle.n

    def solve(self, B: Array, trans: str = "N") -> Array:
        handle = self._handle
        block = B.reshape(len(B), -1).astype(handle.dtype, order="C", casting="safe", copy=False)
        if not B.size:
            return block
        if trans == "N" or self._is_symmetric:
            return handle.solve_many(block).reshape(B.shape)
        return np.stack([handle.solve_transpose(b) for b in block.T.copy()], 1).reshape(B.shape)


def _solves_to_rounding(factors: Supernodal, matrix: Matrix) -> bool:
    """Return whether each row's backward error is small, for one random right-hand side."""
    b = np.random.default_rng(0).standard_normal(matrix.shape[0])
    with np.errstate(all="ignore"):
        x = factors.solve(b)
        return bool(np.all(abs(matrix @ x - b) < 1e4 * EPS * (abs(matrix) @ abs(x) + abs(b))))
