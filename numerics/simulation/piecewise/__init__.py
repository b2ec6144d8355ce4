"""Responses to piecewise constant inputs, without time steps: for small and for large models."""

from numerics.simulation.piecewise.dense import DenseSimulator
from numerics.simulation.piecewise.inputs import Hold, PiecewiseInput, Quadrature, gauss_hold
from numerics.simulation.piecewise.sparse import Piece, SparseSimulator, overflow_error

__all__ = [
    "DenseSimulator",
    "Hold",
    "Piece",
    "PiecewiseInput",
    "Quadrature",
    "SparseSimulator",
    "gauss_hold",
    "overflow_error",
]
