"""The constant inputs at which a model without Equad rests in its initial state."""

import numpy as np

from numerics.common.arrays import Array, norm
from numerics.model.model import Model
from numerics.model.rest import cancelling
from numerics.problem.ranges import Range


def resting_inputs(model: Model, x: Array, box: Range | None) -> list[Array]:
    """Return inputs u with A x + Σ u_k N_k x + B u = 0: the lowest and the highest in the box."""
    terms = model.B + np.column_stack([N @ x for N in model.N])
    u = cancelling(terms, model.A @ x, norm(abs(model.A) @ abs(x)))
    if u is None or not box:
        return [] if u is None else [u]
    from scipy.optimize import linprog  # It is slow to import, and seldom needed.

    low, high = np.array(box).T
    scales = np.where(low < high, high - low, np.maximum(abs(low), 1.0))
    # All solutions are u + free · t. The columns are scaled, so that the rank is not the units'.
    lengths = np.linalg.norm(terms, axis=0)
    lengths[lengths == 0] = 1
    _, values, directions = np.linalg.svd(np.linalg.qr(terms / lengths, mode="r"))
    free = directions[np.sum(values > 1e-9 * values[0]) :].T / (lengths * scales)[:, None]
    free = np.column_stack([free / abs(free).max(axis=0), np.zeros(len(u))])
    room = np.concatenate([high - u, u - low]) / np.tile(scales, 2) + 1e-7
    found = (
        linprog(sign * free.sum(axis=0), np.vstack([free, -free]), room, bounds=(None, None))
        for sign in (1, -1)
    )
    return [np.clip(u + scales * (free @ each.x), low, high) for each in found if each.success]
