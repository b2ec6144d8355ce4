"""Krylov spaces of (sE − A)⁻¹E, orthonormal in the pencil's inner product."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from numerics.common.arrays import Array, norm
from numerics.common.progress import checkpoint
from numerics.linalg.solvers import Resolvent
from numerics.model.pencil import Pencil

_SHIFT_RATIO = 8.0
_SHIFT_TIMES_LENGTH = 30


@dataclass(frozen=True, eq=False)
class KrylovSpace:
    basis: Array
    """The vectors are its rows. The start vector is `scale` times the first."""
    H: Array
    """The projection of (sE − A)⁻¹E."""
    scale: float
    residual: float
    """The next entry below H's diagonal. It is 0 if the space is invariant."""


def shift_for(length: float) -> float:
    """Return a shift that resolves a time of this length. Few values occur, so factors recur."""
    return float(_SHIFT_RATIO ** round(math.log(_SHIFT_TIMES_LENGTH / length, _SHIFT_RATIO)))


def shifts_between(length: float, rate: float) -> Iterator[float]:
    """Yield those shifts, from the one for `length` up to about `rate`."""
    yield (shift := shift_for(length))
    while shift * math.sqrt(_SHIFT_RATIO) < rate:
        yield (shift := shift * _SHIFT_RATIO)


def arnoldi(
    pencil: Pencil, resolvent: Resolvent, start: Array, sizes: Sequence[int]
) -> Iterator[KrylovSpace]:
    """Yield the space at each of the rising `sizes`, and stop early at an invariant one."""
    most = sizes[-1]
    basis, H = np.empty((most + 1, pencil.n)), np.zeros((most + 1, most))
    scale = math.sqrt(start @ pencil.weighted(start))
    if not 0 < scale < math.inf:
        return
    basis[0] = start / scale
    for k in range(1, most + 1):
        checkpoint()
        w = resolvent.solve(pencil.E @ basis[k - 1])
        for _ in range(2):
            parts = basis[:k] @ pencil.weighted(w)
            w -= parts @ basis[:k]
            H[:k, k - 1] += parts
        H[k, k - 1] = math.sqrt(w @ pencil.weighted(w))
        if H[k, k - 1] <= 1e-13 * norm(H[:k, k - 1]):
            yield KrylovSpace(basis[:k], H[:k, :k], scale, 0.0)
            return
        if k in sizes:
            yield KrylovSpace(basis[:k], H[:k, :k], scale, H[k, k - 1])
        basis[k] = w / H[k, k - 1]
