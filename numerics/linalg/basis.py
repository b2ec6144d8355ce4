"""A basis that grows, and is orthonormal in a given inner product."""

import math
from collections.abc import Callable

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint


class Basis:
    """The columns of `V` satisfy Vᵀ weighted(V) = I. There are at most `largest` of them.

    Growing replaces `V` and keeps its first columns, so `copy.copy` gives an independent basis.
    """

    def __init__(self, n: int, weighted: Callable[[Array], Array], largest: int) -> None:
        self._weighted, self.largest = weighted, min(largest, n)
        self.V: Array = np.empty((n, 0))

    @property
    def size(self) -> int:
        return int(self.V.shape[1])

    def extend(self, X: Array, threshold: float, *, each: bool = False) -> int:
        """Add the directions of X that lie outside, strongest first, and return their number.

        A direction is left out if it is below `threshold` times the norm of X, or with `each`,
        times the norm of its own column.
        """
        checkpoint()
        squares = np.einsum("ij,ij->j", X, self._weighted(X))
        if not 0 < squares.sum() < math.inf:
            return 0
        X = X[:, squares > 0] / np.sqrt(squares[squares > 0] if each else squares.sum())
        # A second pass is needed, since the first loses orthogonality where it removes nearly all.
        for least in (max(threshold, 1e-12), 0.1):
            X = X - self.V @ (self.V.T @ self._weighted(X))
            values, vectors = np.linalg.eigh(X.T @ self._weighted(X))
            kept = np.flatnonzero(values > max(least**2, 1e-13 * values.max(initial=0)))
            kept = kept[::-1][: self.largest - self.size]
            X = X @ (vectors[:, kept] / np.sqrt(values[kept]))
            if not len(kept):
                return 0
        self.V = np.hstack([self.V, X])
        return int(X.shape[1])

    def fill(self) -> None:
        """Replace the basis by one of the whole space, whatever `largest` is."""
        self.V = np.linalg.inv(np.linalg.cholesky(self._weighted(np.eye(len(self.V))))).T
