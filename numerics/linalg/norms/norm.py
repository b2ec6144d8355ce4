"""What a system norm must supply, and the functions that it is taken of."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from numerics.common.arrays import Array

Band = tuple[float, float]
"""The lowest and the highest angular frequency. The highest may be infinite."""

WHOLE_AXIS: Band = (0.0, math.inf)


@dataclass(frozen=True, eq=False)
class Rational:
    """A proper real rational matrix function F(s), with no pole on the imaginary axis."""

    poles: Array
    """Each pole is listed as often as it occurs. Listing more than F has does no harm."""
    at: Callable[[Array], Array]
    """The function from frequencies ω to F(iω), with the axes (frequency, row, column)."""


@dataclass(frozen=True)
class Norm:
    """A norm of transfer functions. A new one is one such value and its row in `NORMS`."""

    title: str
    enclose: Callable[[Rational, Band], tuple[float, float]]
    """The function that gives a lower and an upper bound on the norm of F over a band."""
    at_most: Callable[[float, float], float]
    """The function that bounds the norm over any band, from bounds on the H2 and the H∞ norm."""
    input_norm: Literal["l2", "l1"] | None = None
    """If given, ‖y‖_L2 is at most ‖F‖ over the whole axis times this norm of the input."""
    allows_feedthrough: bool = True
    """Whether the norm is finite up to infinite frequency if F(∞) is not zero."""

    @property
    def follows_from_h2(self) -> bool:
        """Whether a bound on the H2 norm alone bounds this one."""
        return self.at_most(1.0, math.inf) < math.inf

    @property
    def follows_from_hinf(self) -> bool:
        """Whether a bound on the H∞ norm alone bounds this one."""
        return self.at_most(math.inf, 1.0) < math.inf
