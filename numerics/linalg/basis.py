"""Block Gram–Schmidt in an inner product xᵀ weighted(y), and a basis that grows by it."""

import math

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.linalg.krylov import Operator
from numerics.linalg.solvers import product

# A Gram matrix does not resolve directions below this share of the longest.
_LEAST_SHARE = 1e-13**0.5


def gram_svd(gram: Array) -> tuple[Array, Array]:
    """Return X's singular values, largest first, and right singular vectors, from Xᵀ X."""
    values, vectors = np.linalg.eigh((gram + gram.T) / 2)
    return np.sqrt(np.maximum(values[::-1], 0)), vectors[:, ::-1]


def orthonormalised(X: Array, weighted: Operator, *, share: float, least: float) -> Array:
    """Return X's left singular vectors, for values above `least` and `share` of the largest."""
    lengths, vectors = gram_svd(product(X.T, weighted(X)))
    kept = lengths > max(share * lengths.max(initial=0), least)
    return product(X, vectors[:, kept] / lengths[kept])


def new_directions(
    X: Array,
    spanned: Operator,
    weighted: Operator,
    *,
    share: float,
    least: float,
    most: int | None = None,
) -> Array:
    """Return at most `most` orthonormal directions that X adds to a basis V, strongest first.

    `spanned` is Y ↦ V Vᵀ Y. `share` and `least` are as in `orthonormalised`.
    """
    # A second pass is needed, since the first loses orthogonality where it removes nearly all.
    for shortest in (least, 0.5):
        checkpoint()
        if X.shape[1]:
            inside = spanned(weighted(X))
            X = np.subtract(X, inside, out=inside)
            X = orthonormalised(X, weighted, share=share, least=shortest)[:, :most]
    return X


class Basis:
    """The columns of `V` satisfy Vᵀ weighted(V) = I. There are at most `largest` of them.

    Growing replaces `V` and keeps its first columns, so `copy.copy` gives an independent basis.
    """

    def __init__(self, n: int, weighted: Operator, largest: int) -> None:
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
        new = new_directions(
            X,
            lambda Y: self.V @ (self.V.T @ Y),
            self._weighted,
            share=_LEAST_SHARE,
            least=max(threshold, 1e-12),
            most=self.largest - self.size,
        )
        if new.size:
            self.V = np.hstack([self.V, new])
        return int(new.shape[1])

    def fill(self) -> None:
        """Replace the basis by one of the whole space, whatever `largest` is."""
        self.V = np.linalg.inv(np.linalg.cholesky(self._weighted(np.eye(len(self.V))))).T
