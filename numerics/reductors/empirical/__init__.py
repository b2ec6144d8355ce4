"""ROMs whose order is chosen by simulation over a range of inputs, and not by a bound.

`search` is the entry point. It builds a `surrogate`, on which `tuning` fits a ROM of each order
that `orders` asks for, and `worst_case` looks for bad `signals`. `validation` measures the ROM that
results against the full model.

The error here is relative and in the L2 norm. That is no linear function of the loads, so they are
searched along with the parameters. `reductors.joint` has the cheaper search for a peak error.
"""

from numerics.reductors.empirical.orders import RomFamily
from numerics.reductors.empirical.search import MeasuredSearch

__all__ = ["MeasuredSearch", "RomFamily"]
