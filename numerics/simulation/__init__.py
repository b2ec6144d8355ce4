"""Simulation of full and reduced models, and their comparison.

`simulate` takes any input, by the time steps of `collocation`. The searches run thousands of
piecewise constant inputs, which `piecewise` solves without time steps.
"""

from numerics.simulation.models import simulate, simulate_states
from numerics.simulation.response import Response, compare_responses

__all__ = ["Response", "compare_responses", "simulate", "simulate_states"]
