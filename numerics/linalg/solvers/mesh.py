"""Systems (K + s·M) X = B whose K keeps changing, as it does with the input, on one mesh."""

from dataclasses import dataclass

from numerics.common.arrays import Array, Matrix
from numerics.linalg.solvers.shifted import ShiftedSystems
from numerics.linalg.solvers.structure import is_solid

_MOST_STALLS = 2
# From these sizes on, multigrid wins even on a busy mesh.
_BUSY_SOLID, _BUSY_PLANE = 20_000, 500_000


@dataclass(frozen=True, eq=False)
class Resolvent:
    """The inverse of K + shift·M for one K and one shift."""

    _systems: ShiftedSystems
    _shift: complex
    _tolerance: float

    def solve(self, B: Array, trans: str = "N") -> Array:
        """Return the solution for B, or raise SingularMatrixError."""
        return self._systems.solve(self._shift, B, self._tolerance, trans)


class Mesh:
    """Hands coarse grids on from one K to the next, and gives up on them if they keep stalling.

    It is `busy` if each system serves dozens of accurate solves, which favours factors.
    """

    def __init__(self, M: Matrix | None, *, symmetric: bool = False, busy: bool = False) -> None:
        self._M, self._is_symmetric, self._is_busy, self._stalls = M, symmetric, busy, 0
        self._latest: ShiftedSystems | None = None

    def systems(self, K: Matrix) -> ShiftedSystems:
        if self._latest:
            self._stalls = 0 if self._latest.is_iterative else self._stalls + 1
        elif self._is_busy and K.shape[0] < (_BUSY_SOLID if is_solid(K) else _BUSY_PLANE):
            self._stalls = _MOST_STALLS
        self._latest = ShiftedSystems(
            K,
            self._M,
            symmetric=self._is_symmetric,
            may_iterate=self._stalls < _MOST_STALLS,
            grids=self._latest.grids if self._latest else None,
        )
        return self._latest

    def resolvent(self, K: Matrix, shift: complex, tolerance: float) -> Resolvent:
        """Return (K + shift·M)⁻¹, to a relative error of about `tolerance` or better."""
        return Resolvent(self.systems(K), shift, tolerance)
