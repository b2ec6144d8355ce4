"""Krylov spaces of (sE − A)⁻¹E, orthonormal in the pencil's inner product."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from numerics.common.arrays import Array, norm
from numerics.linalg.krylov import KrylovSpace
from numerics.linalg.solvers import Resolvent
from numerics.model.pencil import Pencil

_SHIFT_RATIO = 8.0
_SHIFT_TIMES_LENGTH = 30


@dataclass(frozen=True, eq=False)
class Projection:
    """The projection of (sE − A)⁻¹E on one Krylov space."""

    basis: Array
    """The orthonormal vectors, as rows. The start vector is `scale` times the first."""
    H: Array
    scale: float
    residual: float
    """The next entry below H's diagonal. It is 0 if the space is invariant."""


def shift_for(length: float) -> float:
    """Return a shift that resolves a time of this length. Few values occur, so factors recur."""
    return float(_SHIFT_RATIO ** round(math.log(_SHIFT_TIMES_LENGTH / length, _SHIFT_RATIO)))


def shifts_between(length: float, rate: float) -> Iterator[float]:
    """Yield the shifts of `shift_for`, from the one for `length` up to about `rate`."""
    yield (shift := shift_for(length))
    while shift * math.sqrt(_SHIFT_RATIO) < rate:
        yield (shift := shift * _SHIFT_RATIO)


def arnoldi(
    pencil: Pencil, resolvent: Resolvent, start: Array, sizes: Sequence[int]
) -> Iterator[Projection]:
    """Yield the projection at each of the rising `sizes`, and stop early at an invariant space."""
    scale = math.sqrt(start @ pencil.weighted(start))
    if not 0 < scale < math.inf:
        return
    space = KrylovSpace(lambda x: resolvent.solve(pencil.E @ x), start, sizes[-1], pencil.weighted)
    for basis, H in space:
        if H[-1, -1] <= 1e-13 * norm(H[:-1, -1]) or len(basis) == pencil.n:
            yield Projection(basis, H[:-1], scale, 0.0)
            return
        if len(basis) in sizes:
            yield Projection(basis, H[:-1], scale, H[-1, -1])
