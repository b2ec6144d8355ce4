"""The one stability check over a range of inputs, for the system and for any ROM of it."""

from numerics.reductors.stability.frozen import growth_rate
from numerics.reductors.stability.lyapunov import has_common_lyapunov, is_dissipative
from numerics.reductors.stability.over_range import RangeStability, state_rates

__all__ = ["RangeStability", "growth_rate", "has_common_lyapunov", "is_dissipative", "state_rates"]
