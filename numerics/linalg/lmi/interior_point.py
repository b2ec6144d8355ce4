"""A primal-dual interior-point method: minimise a linear cost subject to an `Lmi`.

It uses Nesterov–Todd scaling and Mehrotra's corrector. The slack S is recomputed from the unknowns
and factored at every step, so each iterate is strictly feasible, wherever the method stops.
"""

from dataclasses import dataclass

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.linalg.lmi.inequality import Lmi
from numerics.linalg.lmi.newton import Newton

_MOST_STEPS = 80
# Above this gap the Newton equation is solved well enough without refinement.
_REFINE_BELOW = 1e-4


@dataclass(frozen=True, eq=False)
class Solution:
    unknowns: Array
    multipliers: Array
    """For each block, a root of its dual variable Z."""
    gap: float
    """The duality gap, relative to the cost."""


def minimise(lmi: Lmi, cost: Array, start: Array, wanted_gap: float) -> Solution:
    """Return the optimum from a strictly feasible start. The cost must be positive on the LMI."""
    unknowns = start
    root_S = np.linalg.cholesky(lmi.slack(unknowns))
    root_Z = np.linalg.inv(root_S).mT * np.sqrt(cost @ unknowns / root_S[..., 0].size)
    infeasibility = 1.0
    for _ in range(_MOST_STEPS):
        product = root_Z.mT @ root_S
        gap = max(float(np.vdot(product, product) / (cost @ unknowns)), infeasibility)
        if gap < wanted_gap:
            break
        try:
            step, new_root_Z, dual_step = _step(lmi, cost, product, root_Z, gap < _REFINE_BELOW)
            root_S = np.linalg.cholesky(lmi.slack(unknowns + step))
        except np.linalg.LinAlgError:
            break  # Rounding has caught up with the gap.
        unknowns, root_Z = unknowns + step, new_root_Z
        infeasibility *= 1 - dual_step
    return Solution(unknowns, root_Z, gap)


def _step(
    lmi: Lmi, cost: Array, product: Array, root_Z: Array, refine: bool
) -> tuple[Array, Array, float]:
    """Return the step of the unknowns, the new root of Z, and the length of the dual step."""
    checkpoint()
    # Near the central path the product is well conditioned, so squaring it loses nothing.
    squares, U = np.linalg.eigh(product @ product.mT)
    if not squares.min() > 0:
        raise np.linalg.LinAlgError
    values = np.sqrt(squares)[..., None]
    root = np.sqrt(values)
    # The scaling G turns both S and the dual variable Z into diag(values).
    G = (root_Z @ U).mT / root
    scaled = lmi.scaled(G)
    newton = Newton(scaled)
    identity, sizes = np.eye(G.shape[-1]), root * root.mT
    point = values * identity

    def extremes(direction: Array) -> tuple[float, float]:
        eigenvalues = np.linalg.eigvalsh(direction / sizes)
        return float(eigenvalues.min()), float(eigenvalues.max())

    dS = -scaled.apply(newton.solve(-cost, refinements=int(refine)))
    dZ = -point - dS
    lowest, highest = extremes(dS)
    primal, dual = 1 / max(-lowest, 1), 1 / max(1 + highest, 1)
    centring = max(np.vdot(point + primal * dS, point + dual * dZ) / squares.sum(), 0)
    centring **= max(1, 3 * min(primal, dual) ** 2)
    second_order = dS @ dZ
    wanted = 2 * centring * squares.mean() * identity - second_order - second_order.mT
    target = wanted / (values + values.mT)

    step = newton.solve(-cost - scaled.adjoint(target), refinements=2 * refine)
    dS = -scaled.apply(step)
    dZ = target - point - dS
    primal, dual = (1 / max(-extremes(direction)[0], 1e-3) for direction in (dS, dZ))
    caution = 0.9 + 0.08 * min(primal, dual, 1)
    primal, dual = min(caution * primal, 1), min(caution * dual, 1)
    return primal * step, G.mT @ np.linalg.cholesky(point + dual * dZ), dual
