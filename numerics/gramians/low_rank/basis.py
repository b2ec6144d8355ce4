"""The basis's vectors, which the projections of a system in all its frames can share."""

import numpy as np

from numerics.common.arrays import Array
from numerics.gramians.low_rank.memory import Budget

# Room for this many is claimed from the start.
_USUAL = 300
_CHUNK = 8192


class VectorStore:
    """Trial vectors, and test vectors if they differ. They are stored as rows."""

    def __init__(self, n: int, largest: int, budget: Budget) -> None:
        self._n, self._largest, self._budget = n, largest, budget
        self._sides: list[Array] = []
        self.size = 0
        self.settled = 0
        """This many leading vectors never change again, so that coordinates in them stay valid."""
        self.user: object = None
        """A token of whoever added the unsettled ones."""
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

    def mix(self, mixes: Array) -> None:
        """Replace the unsettled vectors by these mixes of them, in place."""
        first, size = self.settled, self.settled + mixes.shape[1]
        for side in self._sides:
            for start in range(0, self._n, _CHUNK):
                part = side[:, start : start + _CHUNK]
                part[first:size] = mixes.T @ part[first : self.size]
        self.size = size

    @property
    def _vector_bytes(self) -> float:
        return 8.0 * self._n * max(len(self._sides), 1)

    def _claim(self, more: int = 0) -> None:
        vectors = max(self.size + more, min(_USUAL, self._largest))
        self._budget.claim(self, vectors * self._vector_bytes)
