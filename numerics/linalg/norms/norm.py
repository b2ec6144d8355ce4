"""What a system norm must supply, and the functions that it is taken of."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from numerics.common.arrays import Array

Band = tuple[float, float]
"""The lowest and the highest angular frequency. The highest may be infinite."""

WHOLE_AXIS: Band = (0.0, math.inf)


@dataclass(frozen=True, eq=False)
class Rational:
    """A proper real rational matrix function F(s), with no pole on the imaginary axis."""

    poles: Array
    """They are listed as often as they occur. More than F has do no harm."""
    at: Callable[[Array], Array]
    """It returns F(iω) with the axes (frequency, row, column)."""


@dataclass(frozen=True)
class Norm:
    title: str
    enclose: Callable[[Rational, Band], tuple[float, float]]
    """It returns a lower and an upper bound on the norm of F over the band."""
    at_most: Callable[[float, float], float]
    """It returns a bound on the norm over any band, from bounds on the H2 and the H∞ norm."""
    input_norm: str
    """Over the whole axis, ‖y‖_L2 is at most ‖F‖ times this norm of the input: "l2" or "l1"."""
    allows_feedthrough: bool = True
    """Whether it is finite up to infinite frequency if F(∞) is not zero."""
