"""The energy inner product xᵀ K y of a matrix K that was verified to be positive definite."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import EPS, Array, Matrix
from numerics.linalg.rounding import exact_bits, leading_bits
from numerics.linalg.solvers import Factors, factorise_definite

# Below this margin, rounding in the factors could pass a singular matrix as definite.
_LEAST_MARGIN = 1e3 * EPS


@dataclass(frozen=True, eq=False)
class Energy:
    """A sparse symmetric K and its factors. A factorisation has shown K ⪰ margin · diag(K)."""

    K: Matrix
    factors: Factors
    margin: float

    @classmethod
    def proved(cls, K: Matrix) -> "Energy | None":
        """Return None unless the symmetric K is positive definite by more than rounding."""
        if (factors := factorise_definite(K)) is None:
            return None
        # Inverse iteration estimates the least eigenvalue, and a shifted factorisation verifies it.
        diagonal = K.diagonal()
        x = np.random.default_rng(0).random(len(diagonal)) / np.sqrt(diagonal)
        for _ in range(6):
            x = factors.solve(diagonal * x)
            x /= np.sqrt(x @ (diagonal * x))
        shift = float(x @ (K @ x)) / 2
        while shift > _LEAST_MARGIN:
            if factorise_definite(K - sp.diags_array(shift * diagonal)) is not None:
                return cls(K, factors, shift / 2)
            shift /= 8
        return None

    @cached_property
    def scale(self) -> Array:
        """The square roots of K's diagonal."""
        return np.sqrt(self.K.diagonal())

    @cached_property
    def spread(self) -> float:
        """A number σ such that K and |K| are both ⪯ σ · diag(K)."""
        return scaled_norm(self.K, self.scale, self.scale)

    def relative_size(self, sizes: Matrix) -> float:
        """Return a bound on ‖K^(-1/2) X K^(-1/2)‖₂ for every X with |X| ≤ |sizes|."""
        return scaled_norm(sizes, self.scale, self.scale) / self.margin

    def dual_norms(self, sizes: Array) -> Array:
        """Return a bound on √(xᵀK⁻¹x) for every x with |x| ≤ a column of `sizes`, for each."""
        return np.sqrt(self.scale**-2 @ sizes**2 / self.margin)

    def residual_sizes(self, W: Array, X: Array, roundoff: float) -> Array:
        """Return a bound on each entry of |W − K X|, given the `roundoff` of a product with K.

        Where K is nearly singular, X is large, and the rounding of a plain product would dominate
        the bound. So the leading bits of K and X are multiplied exactly.
        """
        bits, K1, K2 = self._split
        X1 = leading_bits(X, bits, axis=0)
        X2, rest = X - X1, W - K1 @ X1
        terms = abs(K1) @ abs(X2) + abs(K2) @ abs(X) + abs(rest)
        return np.asarray(abs(rest - (K1 @ X2 + K2 @ X)) + roundoff * terms)

    @cached_property
    def _split(self) -> tuple[int, Matrix, Matrix]:
        """The number of bits that multiply exactly, those leading bits of K, and its rest."""
        bits = exact_bits(self.K)
        K1 = leading_bits(self.K, bits, axis=1)
        return bits, K1, self.K - K1

    def new_directions(self, U: Array, X: Array) -> Array:
        """Return K-orthonormal columns that, with the K-orthonormal U, span both U and X.

        This is a QR factorisation, unlike `linalg.basis.new_directions`. It keeps X's order, and
        directions down to rounding: whatever it left out would be added to the bound.
        """
        scale = self.scale[:, None]
        X = np.linalg.qr(scale * self.orthogonal_part(U, self.orthogonal_part(U, X)))[0] / scale
        X = self.orthogonal_part(U, self._orthonormal(X))
        squares, rotation = np.linalg.eigh(X.T @ (self.K @ X))
        # Only a column of rounding noise loses most of its length in the last projection.
        if not squares.min() > 0.01:
            X = X @ rotation[:, squares > 0.01]
        return self._orthonormal(X)

    def orthogonal_part(self, U: Array, X: Array) -> Array:
        """Return X − U UᵀK X, the part of X that is orthogonal to the K-orthonormal U."""
        return np.asarray(X - U @ (U.T @ (self.K @ X)))

    def _orthonormal(self, X: Array) -> Array:
        return np.asarray(X @ np.linalg.inv(np.linalg.cholesky(X.T @ (self.K @ X))).T)


def scaled_norm(matrix: Matrix, left: Array, right: Array) -> float:
    """Return a bound on ‖diag(left)⁻¹ |matrix| diag(right)⁻¹‖₂."""
    sizes = abs(matrix)
    rows, columns = sizes @ (1 / right) / left, (1 / left) @ sizes / right
    return float(np.sqrt(rows.max()) * np.sqrt(columns.max()))
