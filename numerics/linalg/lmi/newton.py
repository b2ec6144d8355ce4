"""The Newton equation of the interior-point method: adjoint(apply(step)) = rhs."""

import numpy as np
from scipy.linalg import blas

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.linalg.lapack import routine
from numerics.linalg.lmi.inequality import Lmi, side_by_side, triangle

# Near the optimum the matrix is singular to rounding; refinement makes up for the shift.
_SHIFTS = (0.0, 1e-14, 1e-12, 1e-10)


class Newton:
    """The factored equation. It raises LinAlgError if no small shift makes it definite."""

    def __init__(self, lmi: Lmi) -> None:
        self._lmi = lmi
        for shift in _SHIFTS:
            matrix = _lower_triangle(lmi)
            matrix[np.diag_indices_from(matrix)] *= 1 + shift
            self._root = matrix.T
            if _cholesky_in_place(self._root):
                return
        raise np.linalg.LinAlgError

    def solve(self, rhs: Array, refinements: int) -> Array:
        step = self._solve_once(rhs)
        for _ in range(refinements):
            step += self._solve_once(rhs - self._lmi.adjoint(self._lmi.apply(step)))
        return step

    def _solve_once(self, rhs: Array) -> Array:
        return np.asarray(blas.dtrsv(self._root, blas.dtrsv(self._root, rhs, trans=1)))


def _cholesky_in_place(upper: Array) -> bool:
    """Return whether it is definite. NumPy would copy it twice, and SciPy holds the GIL."""
    size, failed = np.array([len(upper)], np.intc), np.zeros(1, np.intc)
    routine("dpotrf", 5)(b"U", *(array.ctypes.data for array in (size, upper, size, failed)))
    return not failed[0] and bool(np.isfinite(upper.diagonal()).all())


def _lower_triangle(lmi: Lmi) -> Array:
    """Return the Newton matrix, whose part for P is a sum of symmetric Kronecker products."""
    n = lmi.order
    entries = n * (n + 1) // 2
    first, second = _kronecker_factors(lmi)
    matrix = np.empty((entries + len(lmi.T),) * 2)
    start = 0
    for a in range(n):
        # Row a of P against all entries (c, d) that come no earlier.
        rest = n - a
        c, d = triangle(rest)
        terms = first[:, a, a:].T @ second[:, a:, a:].reshape(len(second), -1)
        terms = terms.reshape(rest * rest, rest)
        slab = matrix[start:entries, start : start + rest]
        np.add(terms.take(c * rest + d, axis=0), terms.take(d * rest + c, axis=0), out=slab)
        start += rest
    checkpoint()
    for row, T in enumerate(lmi.T, entries):
        matrix[row] = lmi.adjoint(T)
    return matrix


def _kronecker_factors(lmi: Lmi) -> tuple[Array, Array]:
    blocks, _, terms, n = lmi.L.shape
    L, R = side_by_side(lmi.L), side_by_side(lmi.R)

    def pairs(products: Array) -> Array:
        return products.reshape(blocks, terms, n, terms, n).swapaxes(2, 3).reshape(-1, n, n)

    cross = L.mT @ R
    LL, RR, LR, RL = pairs(L.mT @ L), pairs(R.mT @ R), pairs(cross), pairs(cross.mT)
    return np.concatenate([LL, RR, LR, RL]) / 2, np.concatenate([RR, LL, RL, LR]).mT.copy()
