"""The basis, coarse grids and memory budget that one frame's projection hands to the next."""

import numpy as np

from numerics.common.arrays import nonzeros
from numerics.gramians.low_rank.factored_pencil import FactoredPencil
from numerics.gramians.low_rank.memory import Budget
from numerics.gramians.low_rank.vector_store import VectorStore
from numerics.model.scaling import ScaledSystem

# Each frame adds vectors that the next may have no use for, so a basis is not handed on for ever.
_MOST_REUSES = 8


class RecycledSubspace:
    """What systems with the same states share. `memory_limit` is in bytes, for all of them."""

    def __init__(self, n: int, memory_limit: float) -> None:
        self.budget = Budget(n, memory_limit)
        self._latest: tuple[ScaledSystem, FactoredPencil, VectorStore] | None = None
        self._reuses = 0

    def pencil_and_basis(
        self, system: ScaledSystem, largest_basis: int
    ) -> tuple[FactoredPencil, VectorStore]:
        """Return the system's pencil, and the last system's basis if that is worth keeping."""
        previous, basis = None, None
        if self._latest and _has_same_metric(self._latest[0], system):
            _, previous, basis = self._latest
        self._latest = None
        if basis and basis.size < 0.6 * basis.capacity and self._reuses < _MOST_REUSES:
            self._reuses += 1
        else:
            basis, self._reuses = VectorStore(system.model.n, largest_basis, self.budget), 0
        pencil = FactoredPencil(system, self.budget, previous)
        self._latest = system, pencil, basis
        return pencil, basis


def _has_same_metric(one: ScaledSystem, other: ScaledSystem) -> bool:
    if not (np.array_equal(one.rows, other.rows) and np.array_equal(one.columns, other.columns)):
        return False
    return not nonzeros(one.model.mass - other.model.mass)
