"""Dense generalised Lyapunov and Sylvester equations, and γ_min.

    A X + X Ãᵀ + Σ N_k X Ñ_kᵀ / γ² + F = 0

GMRES runs with the linear part as right preconditioner, so it minimises the true residual.
"""

import weakref
from dataclasses import dataclass

import numpy as np

from numerics.common.arrays import EPS, Array, norm
from numerics.errors import SolverError
from numerics.gramians.dense.dynamics import Dynamics
from numerics.linalg.krylov import KrylovSpace, basis_length, rightmost_eigenpair

# Up to here the Kronecker matrix is quicker to solve than GMRES is to run.
_DIRECT_UNKNOWNS = 150
# Up to here an equation's Krylov space is kept, and serves it at every other γ.
_KEPT_UNKNOWNS, _KEPT_SPACES = 200**2, 4


@dataclass(frozen=True, eq=False)
class Solution:
    """An equation's computed X, with bounds on its residual R."""

    X: Array
    residual: float
    """The residual's Frobenius norm, with an allowance for the rounding in computing it."""
    weighted_residual: float
    """The same for W⁻¹ R W̃⁻¹, with the `weights` of both sides."""


def solve(
    left: Dynamics,
    F: Array,
    gamma: float,
    right: Dynamics | None = None,
    *,
    tolerance: float = 4 * EPS,
    start: Array | None = None,
) -> Solution:
    """Return X with its residual: tolerance·‖F‖, or more if the iteration stalls.

    Without `right` this is the Lyapunov equation, and F must be symmetric.
    """
    other = right or left
    weight = 1 / gamma / gamma

    def correction(R: Array, target: float) -> Array:
        if not left.N:
            return left.solve_linear(R, other)
        if R.size <= _DIRECT_UNKNOWNS:
            return _solve_directly(left, other, weight, R)
        space = _krylov_space(left, other, R, keep=R is F and not right)
        return left.solve_linear(space.solve(weight, target), other)

    def residual_of(X: Array) -> tuple[Array, Array]:
        linear = left.times(X)
        mirrored = linear.T if right is None else other.times(X.T).T
        coupled = weight * left.couple(X, other)
        rounding = 2 * EPS * (abs(linear) + abs(mirrored) + abs(coupled) + abs(F))
        return linear + mirrored + coupled + F, rounding

    X = np.zeros_like(F) if start is None else start
    R, rounding = (F, X) if start is None else residual_of(X)
    target = tolerance * norm(F)
    with np.errstate(all="ignore"):
        for _ in range(40):
            before = norm(R)
            if before <= max(target, 4 * norm(rounding)):
                break
            improved = X - correction(R, max(target, norm(rounding)))
            if right is None:
                improved = (improved + improved.T) / 2
            new_R, new_rounding = residual_of(improved)
            if norm(new_R) < before:
                X, R, rounding = improved, new_R, new_rounding
            if not norm(R) < 0.7 * before:
                break
    bounds = 2 * abs(R) + rounding
    return Solution(X, norm(bounds), norm(bounds / left.weights[:, None] / other.weights))


def _krylov_space(left: Dynamics, right: Dynamics, R: Array, *, keep: bool) -> KrylovSpace:
    """Return the space of the preconditioned coupling term from R. A kept one serves every γ."""
    # Weak, so that a kept space does not hold on to its owner.
    sides = weakref.ref(left), weakref.ref(right)

    def operator(Y: Array) -> Array:
        first, second = (side() for side in sides)
        assert first and second
        return first.couple(first.solve_linear(Y, second), second)

    def made() -> KrylovSpace:
        return KrylovSpace(operator, R, basis_length(R.size))

    if not keep or R.size > _KEPT_UNKNOWNS:
        return made()
    spaces, key = left.krylov_spaces, R.tobytes()
    if key not in spaces and len(spaces) < _KEPT_SPACES:
        spaces[key] = made()
    return spaces.get(key) or made()


def _solve_directly(left: Dynamics, right: Dynamics, weight: float, R: Array) -> Array:
    """Return the solution for R from the Kronecker matrix, or zero if that is singular."""
    rows, columns = np.eye(left.order), np.eye(right.order)
    firsts = np.array([left.T, rows, *(N @ (weight * rows) for N in left.N)])
    seconds = np.array([columns, right.T, *(N @ columns for N in right.N)])
    matrix = np.tensordot(firsts, seconds, (0, 0)).transpose(0, 2, 1, 3).reshape(R.size, R.size)
    try:
        return np.linalg.solve(matrix, R.ravel()).reshape(R.shape)
    except np.linalg.LinAlgError:
        return np.zeros_like(R)


def stability_certificate(dynamics: Dynamics, gamma: float) -> Array | None:
    """Return X ≻ 0 with A X + X Aᵀ + Σ N_k X N_kᵀ/γ² ⪯ −W², or None if not stable at γ."""
    if not dynamics.slowest.real < 0:
        return None
    F = np.diag(dynamics.weights**2)
    solution = solve(dynamics, F, gamma, tolerance=0.02 / norm(F))
    if not solution.weighted_residual < 0.5:
        return None
    try:
        np.linalg.cholesky(solution.X)
    except np.linalg.LinAlgError:
        return None
    return solution.X / (1 - solution.weighted_residual)


def gramian(dynamics: Dynamics, G: Array, gamma: float, start: Array | None = None) -> Solution:
    """Return the solution for F = G Gᵀ, verified by its backward error."""
    F = G @ G.T
    solution = solve(dynamics, F, gamma, start=start)
    scale = norm(dynamics.T) * norm(solution.X) + norm(F)
    if not solution.residual <= 1e-9 * scale:
        if not dynamics.N:
            raise unresolved()
        raise SolverError(
            f"A Gramian did not converge at γ = {gamma:.6g}: its backward error is "
            f"{solution.residual / scale:.1e}. Choose a larger γ."
        )
    return solution


def unresolved() -> SolverError:
    """Return the error for a linear system whose Gramians double precision cannot resolve."""
    return SolverError(
        "Double precision cannot resolve this system's Gramians: a change in the last digit of A "
        "could make it unstable. Give it in better states, such as modal ones or a cascade of "
        "small sections, or take out its fastest modes."
    )


def factor(X: Array) -> Array:
    """Return Z with Z Zᵀ ≈ X, for an X that is only semidefinite up to rounding."""
    values, vectors = np.linalg.eigh(X)
    keep = values > max(EPS / 64 * values[-1], 0)
    return vectors[:, keep] * np.sqrt(values[keep])


@dataclass(frozen=True, eq=False)
class Threshold:
    """γ_min, and a scale for γ that is positive even where γ_min is 0."""

    gamma_min: float
    gamma_scale: float
    mode: Array
    """The semidefinite X that solves the equation with F = 0 at γ_min."""
    converged: bool = True


def threshold(dynamics: Dynamics, tolerance: float = 1e-10, cycles: int = 5) -> Threshold:
    """Return γ_min for a stable A: the root of the spectral radius of −L_A⁻¹(Σ N_k X N_kᵀ).

    The map is positive, so that radius is its rightmost eigenvalue, with a semidefinite mode.
    No cycles means that the map is known to be nilpotent.
    """
    identity = np.eye(dynamics.order)

    def operator(X: Array) -> Array:
        return -dynamics.solve_linear(dynamics.couple((X + X.T) / 2, dynamics), dynamics)

    # Arnoldi would report eps^(1/index) for a nilpotent map, so look for that first.
    mode = operator(identity)
    scale = spectral_norm(mode)
    if not scale > 0:
        return Threshold(0.0, 1.0, identity)
    for _ in range(4):
        image = operator(mode / norm(mode))
        if not cycles or norm(image) <= 8 * EPS * scale:
            return Threshold(0.0, scale**0.5, mode)
        mode = image
    radius, mode, converged = rightmost_eigenpair(operator, mode, tolerance, cycles)
    gamma_min = max(radius, 0.0) ** 0.5
    mode = (mode + mode.T) * np.sign(np.trace(mode))
    return Threshold(gamma_min, max(gamma_min, scale**0.5), mode, converged)


def spectral_norm(X: Array) -> float:
    """Return the 2-norm of a symmetric matrix."""
    return float(np.abs(np.linalg.eigvalsh(X)).max())
