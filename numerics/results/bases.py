"""The projection bases that a ROM keeps."""

from collections.abc import Callable
from typing import Any

from numerics.common.arrays import Array


class Bases:
    """V and W in the user's states, with x ≈ V x̃ and Wᵀ E V = I.

    A search makes many ROMs and a large model's bases are long, so they are formed on first use.
    """

    def __init__(self, form: Callable[[], tuple[Array, Array]]) -> None:
        self._form: Callable[[], tuple[Array, Array]] | None = form
        self._pair: tuple[Array, Array] | None = None

    @property
    def pair(self) -> tuple[Array, Array]:
        if self._form:
            self._pair, self._form = self._form(), None
        assert self._pair
        return self._pair

    def __reduce__(self) -> tuple[Any, ...]:
        # A copy or a pickle of a ROM leaves them out: the function holds the reducer's caches.
        return type(None), ()
