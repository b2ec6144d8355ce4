"""Responses to piecewise constant inputs, without time steps: for small and for large models."""

from numerics.simulation.piecewise.dense import DenseSimulator
from numerics.simulation.piecewise.flows import Flow, flow
from numerics.simulation.piecewise.inputs import Hold, PiecewiseInput, Quadrature, gauss_hold
from numerics.simulation.piecewise.sparse import Piece, SparseSimulator, overflow_error

__all__ = [
    "DenseSimulator",
    "Flow",
    "Hold",
    "Piece",
    "PiecewiseInput",
    "Quadrature",
    "SparseSimulator",
    "flow",
    "gauss_hold",
    "overflow_error",
]
