"""Stiff simulation of full and reduced models, and their comparison."""

from numerics.simulation.response import Response, compare_responses
from numerics.simulation.simulate import simulate

__all__ = ["Response", "compare_responses", "simulate"]
