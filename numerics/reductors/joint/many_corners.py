"""Corners for the worst-case search, where the range has too many to try them all."""

import numpy as np

from numerics.common.arrays import Array
from numerics.reductors.joint.adjoint import adjoint_integrals, edge_states
from numerics.reductors.joint.cases import Cases
from numerics.reductors.joint.excitation import input_jacobian
from numerics.reductors.joint.sweeps import SMALL_GAIN, swept

_POINTS = 10
_ROUNDS, _MOST_ROWS = 4, 8


def other_corners(found: Cases, shares: Array, seed: int) -> Array:
    """Return points in use, random corners, and the steepest ones for the two largest shares."""
    excitation, rng = found.difference.excitation, np.random.default_rng(seed)
    # A fair coin would hardly ever give the corners with few inputs at one end.
    is_high = rng.random((_POINTS, len(excitation.range))) < rng.random((_POINTS, 1))
    worst = (found.rows(np.array([row])) for row in np.argsort(-shares)[:2])
    points = [
        found.points(_POINTS),
        excitation.corner(is_high),
        *(_steepest_corners(case)[: _POINTS // 2] for case in worst),
        rng.permutation(excitation.points)[: _POINTS // 2],
    ]
    return np.unique(np.vstack(points), axis=0)


def along_gradients(found: Cases, shares: Array) -> Cases:
    """Return the cases after sweeps of the largest shares, each over corners of its own."""
    for row in np.argsort(-shares)[:_MOST_ROWS]:
        case = found.rows(np.array([row]))
        for _ in range(_ROUNDS):
            points = np.vstack([case.schedules[0], _steepest_corners(case)])
            before, case = case.errors[0], swept(case, 2, np.unique(points, axis=0))
            if not case.errors[0] > SMALL_GAIN * before:
                break
        found = found.joined(case)
    return found.worst()


def _steepest_corners(case: Cases) -> Array:
    """Return the corners that raise one case's error most, to first order, each in its cell."""
    excitation, grid = case.difference.excitation, case.grid
    schedule, weights = case.schedules[0], case.weights[0]
    inputs = excitation.inputs(schedule, np.array([weights[s].mean(axis=0) for s in grid.slices()]))
    slopes = np.zeros(schedule.shape)
    for modal, C in zip(case.difference.models, case.difference.C, strict=True):
        model, edges = modal.model, edge_states(modal, case)[:, 0]
        X = (edges[1:] + edges[:-1]) / 2 + model.X0 @ excitation.initial_weights(weights[0])
        Z = case.signs[0] * adjoint_integrals(modal, C, case)[:, 0]
        slopes += [z @ input_jacobian(model, u) for z, u in zip(Z, inputs, strict=True)]
        for k in np.flatnonzero(model.bilinear_inputs):
            slopes[:, k] += np.einsum("ij,ij->i", Z @ model.N[k], X)
    slopes[grid.step_cells[case.steps[0] - 1] + 1 :] = 0
    corners = excitation.corner(slopes > 0)
    gains = (slopes * (corners - schedule)).sum(axis=1)
    return corners[np.argsort(-gains)[:_POINTS]]
