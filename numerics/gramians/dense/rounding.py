"""Rounding errors entry by entry, which stay meaningful when the entries span many decades."""

import numpy as np

from numerics.common.arrays import EPS, Array


def product_error(left: Array, right: Array) -> Array:
    """Return an allowance for each entry of left @ right: two roundings of each of its terms."""
    return EPS * (abs(left) @ abs(right))


def split_product(left: Array, right: Array) -> tuple[Array, Array, Array]:
    """Return left @ right as a sum of two with twenty more bits, and its rounding bound.

    This is Ozaki's splitting: the leading parts are so short that BLAS multiplies them exactly.
    """
    bits = (53 - len(right).bit_length()) // 2
    left_high, right_high = _leading(left, bits, axis=1), _leading(right, bits, axis=0)
    rest = np.hstack([left_high, left - left_high]), np.vstack([right - right_high, right])
    high, low = left_high @ right_high, rest[0] @ rest[1]
    total = high + low
    carried = total - high
    return total, (high - (total - carried)) + (low - carried), product_error(*rest)


def _leading(X: Array, bits: int, axis: int) -> Array:
    exponent = np.frexp(abs(X).max(axis=axis, keepdims=True))[1] - bits
    return np.ldexp(np.trunc(np.ldexp(X, -exponent)), exponent)
