"""rslab's supernodal factors with nested dissection: on a solid mesh, ten times SuperLU's speed."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import EPS, Array, Matrix
from numerics.linalg.solvers.threads import in_threads, loaded_for_good, thread_count


def cholesky_entries(matrix: Matrix) -> int:
    """The size of one triangular factor under a minimum-degree ordering, from the pattern alone."""
    rslab = loaded_for_good("rslab")
    size = abs(sp.csc_array(matrix))
    pattern = size + size.T + sp.eye_array(size.shape[0])
    return int(rslab.analyze(pattern, path="ldlt", ordering="amd", nemin=1, threads=1).factor_nnz)


class Elimination:
    """The order of elimination for one matrix, which tells the memory before it is taken."""

    def __init__(self, matrix: Matrix, *, symmetric: bool = False) -> None:
        """With `symmetric`, differences between the triangles are taken to be rounding."""
        rslab = loaded_for_good("rslab")
        self._matrix = matrix = sp.csc_array(matrix)
        self._is_symmetric = symmetric or not (matrix - matrix.T).count_nonzero()
        self._stop = rslab.Interrupt()
        path = "ldlt" if self._is_symmetric else "lu"
        settings = rslab.Settings(ordering="metis", threads=thread_count(), interrupt=self._stop)
        [self._symbolic] = in_threads([lambda: rslab.analyze(matrix, path=path, settings=settings)])
        plan = self._symbolic.memory_plan(matrix.dtype.name)
        self.bytes, self.peak_bytes = float(plan["resident_bytes"]), float(plan["peak_bytes"])

    def factorise(self) -> "Supernodal | None":
        """None if its limited pivoting did not give factors that are exact to rounding."""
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
    """By the backward error for one random right-hand side, row by row."""
    b = np.random.default_rng(0).standard_normal(matrix.shape[0])
    with np.errstate(all="ignore"):
        x = factors.solve(b)
        return bool(np.all(abs(matrix @ x - b) < 1e4 * EPS * (abs(matrix) @ abs(x) + abs(b))))
