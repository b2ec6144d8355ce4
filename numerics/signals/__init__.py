"""Input signals u(t). Each is called with times, and knows where an integrator must stop."""

from typing import TypeAlias

from numerics.signals.expression import Expression
from numerics.signals.presets import PRESETS
from numerics.signals.samples import Samples

Signal: TypeAlias = Expression | Samples

__all__ = ["PRESETS", "Expression", "Samples", "Signal"]
