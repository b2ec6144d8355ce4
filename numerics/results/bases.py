"""The projection bases that a ROM keeps."""

from collections.abc import Callable
from typing import Any

from numerics.common.arrays import Array, norm
from numerics.errors import InputError

_SAME = 1e-5


class Bases:
    """V and W in the user's states, with x ≈ V x̃ and Wᵀ E V = I.

    A search makes many ROMs and a large model's bases are long, so they are formed on first use.
    """

    def __init__(self, form: Callable[[], tuple[Array, Array]]) -> None:
        self._form: Callable[[], tuple[Array, Array]] | None = form
        self._pair: tuple[Array, Array] | None = None

    @property
    def pair(self) -> tuple[Array, Array]:
        self.form()
        assert self._pair
        return self._pair

    def form(self) -> None:
        """Form the bases now, and let go of what they were formed from."""
        if self._form:
            self._pair, self._form = self._form(), None

    def __reduce__(self) -> tuple[Any, ...]:
        # A copy or a pickle of a ROM leaves them out: the function holds the reducer's caches.
        return type(None), ()


def require_same_rom(A: Array, recomputed_A: Array) -> None:
    """Raise unless a ROM that was made again is the stored one, so that its bases serve that."""
    if A.shape != recomputed_A.shape or not norm(A - recomputed_A) <= _SAME * norm(A):
        raise unknown_bases()


def unknown_bases() -> InputError:
    return InputError(
        "The projection bases of this ROM are no longer known. Reduce again with its settings, "
        "and export that result."
    )
