"""Chooses the part of a basis that the solutions on it really use."""

from collections.abc import Sequence

import numpy as np

from numerics.common.arrays import Array
from numerics.gramians.dense.dynamics import Dynamics


def needed_mixes(
    A: Array,
    dynamics: Dynamics,
    settled: int,
    solutions: Sequence[tuple[Array, bool, float]],
    by_energy: bool,
) -> Array:
    """Return the orthonormal mixes of the unsettled vectors that the `solutions` need.

    Dropping the rest adds about `allowed` to that equation's residual. This only steers: the
    residuals are probed afresh afterwards.
    """
    rows = np.hstack([X[settled:] / allowed for X, _, allowed in solutions])
    mixes = np.linalg.svd(np.transpose(np.linalg.qr(rows.T, mode="r")))[0]
    harm = np.zeros(mixes.shape[1])
    for X, dual, allowed in solutions:
        M, lost = A.T if dual else A, mixes.T @ X[settled:] / allowed
        speeds = np.sum((M[:, settled:] @ mixes) ** 2, axis=0)
        harm += np.sum((lost @ M.T) ** 2, axis=1) + speeds * np.sum(lost**2, axis=1)
    if by_energy:
        harm *= (mixes.T @ dynamics.U[settled:]) ** 2 @ (1 / abs(dynamics.eigenvalues))
    return mixes[:, np.cumsum(harm[::-1])[::-1] > 1]
