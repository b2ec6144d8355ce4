"""The low-rank path's memory: each part claims its share before taking it."""

from weakref import WeakKeyDictionary

from numerics.gramians.surrogate import require_memory

# The sketches, the corrections and the solvers' blocks, in vectors. Steps are twice as large while
# that takes few bytes.
_WORK_VECTORS, _FEW_BYTES = 270, 2**28
# The system as given and as scaled, with the copies that the solvers make in passing.
BYTES_PER_ENTRY = 60


class Budget:
    """The bytes that each holder has claimed. A claim lapses when its holder is freed."""

    def __init__(self, n: int, limit: float) -> None:
        self._n, self._limit = n, limit
        self._claims: WeakKeyDictionary[object, float] = WeakKeyDictionary()

    def claim(self, holder: object, size: float) -> None:
        """Replace the holder's earlier claim. Raises TooLargeError."""
        needed = self._others(holder) + size
        require_memory(f"The sparse path for n = {self._n:,}", needed, self._limit)
        self._claims[holder] = size

    def room(self, holder: object) -> float:
        """Return the most bytes that the holder can claim."""
        return self._limit - self._others(holder)

    def _others(self, holder: object) -> float:
        claims = sum(size for other, size in self._claims.items() if other is not holder)
        work = 8.0 * self._n * _WORK_VECTORS
        return claims + work + min(work, _FEW_BYTES)
