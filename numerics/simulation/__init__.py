"""Stiff simulation of full and reduced models, and their comparison."""

from numerics.simulation.models import simulate, simulate_states
from numerics.simulation.response import Response, compare_responses

__all__ = ["Response", "compare_responses", "simulate", "simulate_states"]
