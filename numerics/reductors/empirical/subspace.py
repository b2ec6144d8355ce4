"""An orthonormal basis that grows, and the system projected on it."""

import math

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.problem.settings import Subsystem
from numerics.reductors.empirical.pencil import Pencil
from numerics.results.rom import BRom, SubsystemRom, X0Rom

_NO_BOUND = "its order and basis were chosen by measurement, which proves nothing."


class Subspace:
    def __init__(self, pencil: Pencil, largest: int) -> None:
        self._pencil, self.largest = pencil, min(largest, pencil.n)
        self.V: Array = np.empty((pencil.n, 0))

    @property
    def size(self) -> int:
        return int(self.V.shape[1])

    def absorb(self, X: Array, threshold: float, *, each: bool = False) -> int:
        """Add what X has outside, down to `threshold` of its norm or of `each` column's norm."""
        checkpoint()
        squares = np.einsum("ij,ij->j", X, self._pencil.weighted(X))
        if not 0 < squares.sum() < math.inf:
            return 0
        X = X[:, squares > 0] / np.sqrt(squares[squares > 0] if each else squares.sum())
        # A second pass, since the first loses orthogonality where it removes nearly all.
        for least in (max(threshold, 1e-12), 0.1):
            X = X - self.V @ (self.V.T @ self._pencil.weighted(X))
            values, vectors = np.linalg.eigh(X.T @ self._pencil.weighted(X))
            kept = np.flatnonzero(values > max(least**2, 1e-13 * values.max(initial=0)))
            kept = kept[::-1][: self.largest - self.size]
            X = X @ (vectors[:, kept] / np.sqrt(values[kept]))
            if not len(kept):
                return 0
        self.V = np.hstack([self.V, X])
        return int(X.shape[1])

    def fill(self) -> None:
        """Take the whole state space."""
        weight = self._pencil.weighted(np.eye(self._pencil.n))
        self.V = np.linalg.inv(np.linalg.cholesky(weight)).T

    def model(self, subsystem: Subsystem, D: Array) -> SubsystemRom:
        pencil, V = self._pencil, self.V
        W, G, zero = pencil.left_basis(V), pencil.sources[subsystem], np.zeros((self.size,) * 2)

        def project(matrix: Array) -> Array:
            checkpoint()
            small = W.T @ (matrix @ V)
            return (small + small.T) / 2 if pencil.is_symmetric else small

        N = tuple(project(pencil.N[k]) if k in pencil.N else zero for k in range(D.shape[1]))
        shared: dict = {
            "A": project(pencil.A),
            "N": N,
            "C": pencil.C @ V,
            "hsv": np.empty(0),
            "gamma": 1.0,
            "method": "galerkin",
            "stable_at_gamma": False,
            "no_bound_reason": _NO_BOUND,
        }
        if subsystem == "x0":
            return X0Rom(X0=W.T @ (pencil.E @ G), bound_v0=math.inf, **shared)
        B = W.T @ G
        return BRom(
            B=B,
            D=D,
            Equad=tuple(np.zeros_like(B) for _ in N),
            gramian="lyapunov",
            bound_l2=math.inf,
            bound_l1=math.inf,
            **shared,
        )
