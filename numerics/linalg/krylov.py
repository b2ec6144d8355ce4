"""GMRES and Arnoldi for operators on matrices.

SciPy's versions cost more per step than the operator itself at the orders of a ROM, and cannot
be cancelled.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.linalg import lapack

from numerics.common.arrays import EPS, Array, norm
from numerics.common.progress import checkpoint

Operator = Callable[[Array], Array]

_BASIS_BYTES = 2**29
_CLUSTER_TOLERANCE = 2e-4


def basis_length(entries: int) -> int:
    """Return how many Krylov vectors of this size are kept before a restart."""
    return min(max(_BASIS_BYTES // (8 * entries), 20), 120)


class KrylovSpace:
    """Arnoldi's basis of an operator K. It is that of I + weight·K too, for every weight.

    It is orthonormal in the inner product xᵀ weighted(y) of flat vectors.
    """

    def __init__(
        self, operator: Operator, start: Array, steps: int, weighted: Operator = np.asarray
    ) -> None:
        self._operator, self._weighted, self._shape = operator, weighted, start.shape
        self._size = math.sqrt(start.ravel() @ weighted(start.ravel()))
        self._most, self._done = min(steps, start.size), 0
        self._basis = np.empty((self._most + 1, start.size))
        self._H = np.zeros((self._most + 1, self._most))
        self._basis[0] = start.ravel() / self._size

    def __iter__(self) -> Iterator[tuple[Array, Array]]:
        """Yield for each j the first j basis vectors as rows, and the (j+1)×j Hessenberg matrix."""
        j = 1
        while j <= self._most:
            if j > self._done:
                self._extend()
            yield self._basis[:j], self._H[: j + 1, :j]
            j += 1

    def solve(self, weight: float, target: float) -> Array:
        """Return X with X + weight·K(X) = start, by GMRES to a residual norm of `target`."""
        # The residual norm is size/‖z‖, for the left null vector z of I + weight·H with z₁ = 1.
        null, length = np.ones(self._most + 1), 1.0
        for basis, H in self:
            j = len(basis)
            if not (pivot := weight * H[j, -1]) > 0:
                break
            null[j] = -(null[j - 1] + weight * (null[:j] @ H[:j, -1])) / pivot
            length = math.hypot(length, null[j])
            if not self._size / length > target:
                break
        H = np.eye(j + 1, j) + weight * H
        if np.isfinite(H).all():
            _, coefficients, is_singular = lapack.dgels(H, self._size * np.eye(j + 1, 1))
            if not is_singular:
                return (coefficients[:j, 0] @ basis).reshape(self._shape)
        return np.zeros(self._shape)

    def _extend(self) -> None:
        checkpoint()
        j = self._done + 1
        basis = self._basis[:j]
        w = self._operator(basis[-1].reshape(self._shape)).ravel()
        first = basis @ self._weighted(w)
        w = w - first @ basis
        second = basis @ self._weighted(w)
        w -= second @ basis
        self._H[:j, j - 1] = first + second
        self._H[j, j - 1] = length = math.sqrt(w @ self._weighted(w))
        if length > EPS * math.sqrt(first @ first):
            self._basis[j] = w / length
        else:
            self._most = j
        self._done = j


def rightmost_eigenpair(
    operator: Operator, start: Array, tolerance: float, cycles: int
) -> tuple[float, Array, bool]:
    """Return the rightmost eigenvalue, its eigenvector, and whether they converged.

    In a dense cluster Arnoldi is slow, but any member will do, so later steps ask for less.
    """
    steps, longest = 0, min(basis_length(start.size), 20 * (cycles + 1), 60)
    for _ in range(cycles):
        for basis, H in KrylovSpace(operator, start, longest):
            steps += 1
            # Past a dozen steps, H's eigenvalues cost as much as a step.
            is_midway = 12 < len(basis) < min(longest, start.size)
            if is_midway and steps % 3 and H[-1, -1] > EPS * norm(H):
                continue
            values, vectors = np.linalg.eig(H[:-1])
            best = np.argmax(values.real)
            value, weights = float(values[best].real), vectors[:, best]
            allowed = max(tolerance, min(tolerance * 10 ** (steps / 4 - 7), _CLUSTER_TOLERANCE))
            if converged := abs(H[-1, -1] * weights[-1]) <= allowed * abs(value):
                break
        start = (weights.real @ basis[: len(weights)]).reshape(start.shape)
        if converged:
            break
    return value, start, bool(converged)
