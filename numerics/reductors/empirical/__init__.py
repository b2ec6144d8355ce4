"""ROMs whose order is chosen by simulation over a range of inputs, and not by a bound.

`search` is the front. It builds a `surrogate`, on which `tuning` fits a ROM of each order that
`orders` asks for, and `worst_case` looks for bad inputs. `validation` measures the ROM that results
against the full model.
"""

from numerics.reductors.empirical.orders import RomFamily
from numerics.reductors.empirical.search import MeasuredSearch

__all__ = ["MeasuredSearch", "RomFamily"]
