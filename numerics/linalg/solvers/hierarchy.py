"""One set of coarse grids for K + s·M, with a multigrid cycle for each shift s."""

from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

from numerics.common.arrays import Array, Matrix
from numerics.linalg.solvers.iteration import inverse_form, iterate, prove_definite
from numerics.linalg.solvers.multigrid import Cycle, coarsened
from numerics.linalg.sparse import with_entries


def shifted(K: Matrix, M: Matrix, shift: complex) -> Matrix:
    """Return K + shift·M, which is real if the shift's value is."""
    if not shift:
        return K
    return K + (shift if shift.imag else shift.real) * M


@dataclass(eq=False)
class Hierarchy:
    """Multigrid for K + s·M. Its methods may raise StalledError or NotDefiniteError."""

    K: Matrix
    M: Matrix
    is_symmetric: bool
    transfers: list[Matrix]

    def __post_init__(self) -> None:
        self._cycles: dict[complex, Cycle] = {}
        self._matrix = lru_cache(1)(partial(shifted, self.K, self.M))

    def cycle(self, shift: complex) -> Cycle:
        if shift not in self._cycles:
            self._cycles[shift] = self._new_cycle(shift, proving=False)
        return self._cycles[shift]

    def solve(self, shift: complex, B: Array, trans: str, tolerance: float) -> Array:
        flip = trans == "T" and not self.is_symmetric

        def matrix() -> Matrix:
            return self._matrix(shift).T if flip else self._matrix(shift)

        cycle = self.cycle(shift).T if flip else self.cycle(shift)
        B = B.astype(complex, copy=False) if shift.imag else B
        return iterate(matrix, cycle, B, tolerance, definite=self.is_symmetric and not shift.imag)

    def prove_definite(self, shift: float) -> float:
        """Return a μ > 0 such that the cycle is at least μ times the inverse."""
        return self._proved(shift) if shift else self._least

    def work(self, least: float) -> float:
        """Return the matrix entries that a rough solve visits for each state, given that μ."""
        return 1.8 / least**0.5 * sum(level.nnz for level in self._levels) / self.K.shape[0]

    def inverse_form(self, B: Array) -> float:
        return inverse_form(self.K, self.cycle(0), self._least, B)

    @cached_property
    def _least(self) -> float:
        return self._proved(0)

    def _proved(self, shift: float) -> float:
        return prove_definite(shifted(self.K, self.M, shift), self._new_cycle(shift, proving=True))

    @cached_property
    def _levels(self) -> list[Matrix]:
        """K + iM on each grid, so that all shifts share one pattern."""
        return coarsened(self.K + 1j * self.M, self.transfers)

    def _new_cycle(self, shift: complex, *, proving: bool) -> Cycle:
        weight = shift if shift.imag else shift.real
        levels = (with_entries(L, L.data.real + weight * L.data.imag) for L in self._levels)
        return Cycle.of(levels, self.transfers, proving=proving)
