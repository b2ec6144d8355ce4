"""Rounding errors entry by entry, and matrix products in more than double precision.

The products use Ozaki's splitting: each factor is split into parts with so few bits that an
ordinary product of two parts is exact.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import EPS, Array, Matrix


@dataclass(frozen=True, eq=False)
class Rounded:
    """A matrix that is within `error` of the exact one, entry by entry."""

    value: Array
    error: Array

    def times(self, factors: Array) -> "Rounded":
        """Return the matrix with each column multiplied by a positive factor."""
        return Rounded(self.value * factors, (self.error + EPS * abs(self.value)) * factors)

    def replaced(self, value: Array) -> "Rounded":
        """Return another value for the same exact matrix."""
        return Rounded(value, self.error + abs(value - self.value))


def product_error(left: Array, right: Array) -> Array:
    """Return an allowance for each entry of left @ right: two roundings of each of its terms."""
    return EPS * (abs(left) @ abs(right))


def two_sum(first: Matrix, second: Matrix) -> tuple[Matrix, Matrix]:
    """Return the rounded sum, and exactly what its rounding lost."""
    total = first + second
    carried = total - first
    return total, (first - (total - carried)) + (second - carried)


def exact_bits(left: Matrix) -> int:
    """Return how many leading bits of both factors a product with this sparse one keeps exactly."""
    terms = int(np.diff(sp.csr_array(left).indptr).max())
    return (52 - terms.bit_length()) // 2


def leading_bits(matrix: Matrix, bits: int, axis: int) -> Matrix:
    """Return the matrix truncated to `bits` binary places below the largest entry along `axis`."""

    def truncated(values: Array, largest: Array) -> Array:
        exponent = np.frexp(largest)[1] - bits
        return np.ldexp(np.trunc(np.ldexp(values, -exponent)), exponent)

    if not sp.issparse(matrix):
        return truncated(matrix, abs(matrix).max(axis=axis, keepdims=True, initial=0))
    entries = sp.coo_array(matrix)
    largest = abs(matrix).max(axis=axis).toarray().ravel()[entries.coords[1 - axis]]
    return sp.csr_array((truncated(entries.data, largest), entries.coords), shape=matrix.shape)


def split_product(left: Array, right: Array) -> tuple[Array, Array, Array]:
    """Return a dense left @ right as a sum of two with twenty more bits, and its rounding bound."""
    bits = (53 - len(right).bit_length()) // 2
    left_high, right_high = leading_bits(left, bits, axis=1), leading_bits(right, bits, axis=0)
    rest = np.hstack([left_high, left - left_high]), np.vstack([right - right_high, right])
    return *two_sum(left_high @ right_high, rest[0] @ rest[1]), product_error(*rest)


def precise_residual(F: Matrix, A: Matrix, X: Matrix) -> Matrix:
    """Return F − A X for a sparse A, as if it were computed with about forty more bits."""
    bits = exact_bits(A)
    A_high, A_upper = leading_bits(A, bits, axis=1), leading_bits(A, 2 * bits, axis=1)
    X_high, X_upper = leading_bits(X, bits, axis=0), leading_bits(X, 2 * bits, axis=0)
    A_middle = A_upper - A_high
    exact, lost = two_sum(A_high @ X_high, A_high @ (X_upper - X_high) + A_middle @ X_high)
    rest = A_high @ (X - X_upper) + A_middle @ (X - X_high) + (A - A_upper) @ X
    return (F - exact) - lost - rest
