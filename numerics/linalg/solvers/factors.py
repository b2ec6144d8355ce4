"""What every exact solver of a sparse linear system offers."""

from typing import Protocol

from numerics.common.arrays import Array


class SingularMatrixError(RuntimeError):
    """A matrix is exactly singular. The caller knows what that means to the user."""


class Factors(Protocol):
    @property
    def bytes(self) -> float:
        """The memory that the factors hold."""

    def solve(self, B: Array, trans: str = "N") -> Array:
        """Return M⁻¹B, or M⁻ᵀB for "T", to rounding. B is a vector or a block of columns."""
