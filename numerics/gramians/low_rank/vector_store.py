"""The storage of a basis, which the projections of a system in all its frames can share."""

import numpy as np

from numerics.common.arrays import Array
from numerics.gramians.low_rank.memory import Budget

# Room for this many is claimed from the start.
_USUAL = 300
_CHUNK = 8192


class VectorStore:
    """Trial vectors, and test vectors if they differ, stored as rows.

    They grow and are compressed in place: `linalg.basis.Basis` copies itself at each step, which
    would double the peak memory.
    """

    def __init__(self, n: int, largest: int, budget: Budget) -> None:
        self._n, self._largest, self._budget = n, largest, budget
        self._sides: list[Array] = []
        self.size = 0
        self.frozen = 0
        """The number of leading vectors that never change, so that coordinates stay valid."""
        self.user: object = None
        """A token of the subspace that added the others."""
        self._claim()

    @property
    def capacity(self) -> int:
        affordable = int(self._budget.room(self) / self._vector_bytes)
        return max(self.size, min(self._largest, affordable))

    def rows(self, dual: bool, size: int) -> Array:
        return self._sides[-1 if dual else 0][:size] if size else np.empty((0, self._n))

    def append(self, trials: Array, tests: Array) -> None:
        blocks = [trials] if tests is trials else [trials, tests]
        if not self._sides:
            # Pages that are never written cost no memory.
            self._largest = self.capacity
            self._sides = [np.empty((self._largest, self._n)) for _ in blocks]
        count = trials.shape[1]
        self._claim(count)
        for side, block in zip(self._sides, blocks, strict=True):
            # A transposition in pieces that fit the cache.
            for start in range(0, self._n, 1024):
                piece = slice(start, start + 1024)
                side[self.size : self.size + count, piece] = block[piece].T
        self.size += count

    def recombine(self, combinations: Array) -> None:
        """Replace the unfrozen vectors by these linear combinations of them, in place."""
        first, size = self.frozen, self.frozen + combinations.shape[1]
        for side in self._sides:
            for start in range(0, self._n, _CHUNK):
                part = side[:, start : start + _CHUNK]
                part[first:size] = combinations.T @ part[first : self.size]
        self.size = size

    @property
    def _vector_bytes(self) -> float:
        return 8.0 * self._n * max(len(self._sides), 1)

    def _claim(self, more: int = 0) -> None:
        vectors = max(self.size + more, min(_USUAL, self._largest))
        self._budget.claim(self, vectors * self._vector_bytes)
