"""GMRES and Arnoldi for operators on matrices.

SciPy's versions cost more per step than the operator itself at the orders of a ROM, and cannot
be cancelled.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from numerics.arrays import EPS, Array, norm
from numerics.progress import checkpoint

Operator = Callable[[Array], Array]

_BASIS_BYTES = 2**29


def basis_length(entries: int) -> int:
    """How many Krylov vectors of this size are kept before a restart."""
    return min(max(_BASIS_BYTES // (8 * entries), 20), 120)


def arnoldi(operator: Operator, start: Array, steps: int) -> Iterator[tuple[Array, Array]]:
    """After each step j: the first j basis vectors as rows, and the (j+1)×j Hessenberg matrix."""
    steps = min(steps, start.size)
    basis, H = np.empty((steps + 1, start.size)), np.zeros((steps + 1, steps))
    basis[0] = start.ravel() / norm(start)
    for j in range(1, steps + 1):
        checkpoint()
        w = operator(basis[j - 1].reshape(start.shape)).ravel()
        before = norm(w)
        for _ in range(2):
            weights = basis[:j] @ w
            w = w - weights @ basis[:j]
            H[:j, j - 1] += weights
        H[j, j - 1] = length = norm(w)
        yield basis[:j], H[: j + 1, :j]
        if not length > EPS * before:
            return
        basis[j] = w / length


def gmres_cycle(operator: Operator, rhs: Array, target: float) -> Array:
    """One cycle towards operator(X) = rhs, ending early at a residual norm of `target`."""
    size = norm(rhs)
    # The residual norm is size/‖z‖, for the left null vector z of H with z₁ = 1.
    null = np.ones(1)
    for basis, H in arnoldi(operator, rhs, basis_length(rhs.size)):  # noqa: B007
        if not H[-1, -1] > 0:
            break
        null = np.append(null, -(null @ H[:-1, -1]) / H[-1, -1])
        if not size / math.hypot(*null) > target:
            break
    if not np.isfinite(H).all():
        return np.zeros_like(rhs)
    orthogonal, triangle = np.linalg.qr(H)
    if not triangle.diagonal().all():
        return np.zeros_like(rhs)
    return (np.linalg.solve(triangle, size * orthogonal[0]) @ basis).reshape(rhs.shape)


def rightmost_eigenpair(
    operator: Operator, start: Array, tolerance: float, cycles: int
) -> tuple[float, Array, bool]:
    """The rightmost eigenvalue, its eigenvector, and whether they converged.

    In a dense cluster Arnoldi crawls, but any member will do, so each restart asks for less.
    """
    for _ in range(cycles):
        for basis, H in arnoldi(operator, start, min(basis_length(start.size), 40)):  # noqa: B007
            values, vectors = np.linalg.eig(H[:-1])
            best = np.argmax(values.real)
            value, weights = float(values[best].real), vectors[:, best]
            converged = abs(H[-1, -1] * weights[-1]) <= tolerance * abs(value)
            if converged:
                break
        start = (weights.real @ basis).reshape(start.shape)
        if converged:
            break
        tolerance = max(tolerance, min(100 * tolerance, 1e-5))
    return value, start, bool(converged)
