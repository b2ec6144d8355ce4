"""Solves with s I − T for a triangular T, at many s at once."""

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint

_LEAF = 8
_MOST_NUMBERS = 2**20


def resolve(T: Array, B: Array, s: Array) -> Array:
    """Return (s I − T)⁻¹ B for an upper triangular T, with the axes (row, s, column)."""
    checkpoint()
    X = np.empty((len(T), len(s), B.shape[1]), complex)
    X[:] = B[:, None]
    inverses = 1 / (s - T.diagonal()[:, None])[..., None]
    flat = X.reshape(len(T), -1)

    def substitute(start: int, end: int) -> None:
        if end - start <= _LEAF:
            for i in range(end - 1, start - 1, -1):
                flat[i] += T[i, i + 1 : end] @ flat[i + 1 : end]
                X[i] *= inverses[i]
            return
        middle = (start + end) // 2
        substitute(middle, end)
        flat[start:middle] += T[start:middle, middle:end] @ flat[middle:end]
        substitute(start, middle)

    if np.count_nonzero(T) == np.count_nonzero(T.diagonal()):
        return np.asarray(X * inverses)
    substitute(0, len(T))
    return X


def transfer_values(T: Array, B: Array, C: Array, s: Array) -> Array:
    """Return C (s I − T)⁻¹ B for an upper triangular T, with the axes (s, row, column)."""
    if len(C) < B.shape[1]:
        return transfer_values(*transposed(T, B, C), s).mT
    parts = [np.tensordot(C, resolve(T, B, part), 1) for part in batches(s, B.size)]
    return np.concatenate(parts, axis=1).swapaxes(0, 1)


def transposed(T: Array, B: Array, C: Array) -> tuple[Array, Array, Array]:
    """Return T, B and C of the transposed system, whose states are reversed to keep T upper."""
    return np.ascontiguousarray(T.T[::-1, ::-1]), C.T[::-1], B.T[:, ::-1]


def batches(s: Array, numbers_each: int) -> list[Array]:
    """Return `s` in pieces whose solutions take little memory."""
    return np.array_split(s, min(1 + len(s) * numbers_each // _MOST_NUMBERS, max(len(s), 1)))
