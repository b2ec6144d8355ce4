"""ROMs whose order is chosen by simulation over a range of inputs, and not by a bound."""

from numerics.reductors.empirical.orders import Ladder
from numerics.reductors.empirical.search import MeasuredSearch

__all__ = ["Ladder", "MeasuredSearch"]
