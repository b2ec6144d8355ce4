"""Chooses the part of a basis that the solutions on it really use."""

from collections.abc import Sequence

import numpy as np

from numerics.common.arrays import Array
from numerics.gramians.dense.dynamics import Dynamics


def needed_combinations(
    A: Array,
    dynamics: Dynamics,
    frozen: int,
    solutions: Sequence[tuple[Array, bool, float]],
    by_energy: bool,
) -> Array:
    """Return the orthonormal combinations of the unfrozen vectors that the `solutions` need.

    Each solution is (X, dual, allowed), and dropping the rest adds about `allowed` to its residual.
    No bound rests on that: the residuals are estimated afresh afterwards.
    """
    rows = np.hstack([X[frozen:] / allowed for X, _, allowed in solutions])
    U = np.linalg.svd(np.transpose(np.linalg.qr(rows.T, mode="r")))[0]
    losses = np.zeros(U.shape[1])
    for X, dual, allowed in solutions:
        M, lost = A.T if dual else A, U.T @ X[frozen:] / allowed
        speeds = np.sum((M[:, frozen:] @ U) ** 2, axis=0)
        losses += np.sum((lost @ M.T) ** 2, axis=1) + speeds * np.sum(lost**2, axis=1)
    if by_energy:
        losses *= (U.T @ dynamics.U[frozen:]) ** 2 @ (1 / abs(dynamics.eigenvalues))
    return U[:, np.cumsum(losses[::-1])[::-1] > 1]
