"""Shows that the full sparse system, and not just its projection, is stable at γ.

Let H = −(A + Aᵀ) ≻ 0 and E ≻ 0. The adjoint Lyapunov operator maps E⁻¹ to G − H, where
G = Σ N_kᵀ E⁻¹ N_k/γ². Usually that is negative in all but a few directions Z. If X solves the
equation for Z Zᵀ closely enough, it maps E⁻¹ + X to a negative definite matrix, and E⁻¹ + X ≻ 0 is
the certificate. Solving for Z also brings into the basis any mode that is unstable at γ, however
little B and C touch it.
"""

import math

import numpy as np

from numerics.common.arrays import Array, Matrix
from numerics.common.progress import checkpoint
from numerics.gramians.low_rank.factored_pencil import Dissipation, FactoredPencil
from numerics.gramians.low_rank.galerkin import Equation, Galerkin
from numerics.linalg.basis import gram_svd, orthonormalised
from numerics.linalg.krylov import Operator

# The shares of H that G − Z Zᵀ and the residual must stay below, and the most Lanczos may find.
_REST, _REST_FOUND = 0.7, 0.55
_RESIDUAL, _RESIDUAL_FOUND = 0.28, 0.15
_STRONG = 0.4
_DIRECTIONS, _MOST_ROUNDS = (16, 32, 64, 144), 3
_CRITICAL = 6
_MOST_NEW_VECTORS = 500
_BLOCK, _MOST_STEPS = 4, 20


def prove_stable(galerkin: Galerkin, N: tuple[Matrix, ...], gamma: float) -> bool:
    """Return whether the full system was proved stable at γ. False does not mean unstable."""
    pencil = galerkin.pencil
    if (dissipation := pencil.dissipation) is None:
        return False
    if not N:
        return True

    def coupling(X: Array) -> Array:
        terms = (Nk.T @ pencil.solve_E(Nk @ X, tolerance=1e-5) for Nk in N)
        return sum(terms, np.zeros_like(X)) / gamma / gamma

    Z, is_all = _strong_part(dissipation, coupling)
    if not is_all:
        # The modes that are most likely to be unstable at γ then show in the projection.
        galerkin.seed(Z[:, :_CRITICAL], dual=True)
        return False
    if not Z.size:
        return True
    equation = Equation.of(pencil, Z, dual=True)

    def shortfall() -> float:
        assert equation.sketch
        seen = _largest_eigenvalue(dissipation, equation.sketch.times, _RESIDUAL, _RESIDUAL_FOUND)
        shortfalls.append(seen / _RESIDUAL_FOUND)
        return shortfalls[-1]

    shortfalls: list[float] = []
    limit = galerkin.subspace.size + _MOST_NEW_VECTORS
    if galerkin.converge([equation], gamma, 0, shortfall, largest=limit) or shortfalls[-1] > 1:
        return False
    assert equation.solution is not None
    return bool(np.linalg.eigvalsh(equation.solution)[0] > -0.5)  # Here E⁻¹ is the identity.


def slowest_decay(pencil: FactoredPencil) -> float:
    """Return about the most that ‖L_A⁻¹(I)‖ can be for a dissipative pencil, and otherwise 0."""
    if pencil.dissipation is None:
        return 0.0
    if pencil.is_symmetric:
        return -0.5 / pencil.slowest.real
    return _largest_eigenvalue(pencil.dissipation, pencil.times_E)


def _strong_part(dissipation: Dissipation, G: Operator) -> tuple[Array, bool]:
    """Return a thin Z, strongest first, and whether G − Z Zᵀ is below its share of H."""
    n, rng = dissipation.H.shape[0], np.random.default_rng(3)
    Z = image = np.empty((n, 0))

    def rest(X: Array) -> Array:
        return G(X) - Z @ (Z.T @ X)

    for count in _DIRECTIONS:
        image = np.hstack([image, G(rng.random((n, min(count, n) - image.shape[1])) - 0.5)])
        for _ in range(_MOST_ROUNDS):
            # Rough vectors will do, as the outcome is checked.
            for _ in range(2):
                V = _orthonormal(dissipation, dissipation.systems.solve(0, image, 1))
                if not (image := G(V)).size:
                    return V, True
            roots, mixes = gram_svd(V.T @ image)
            strong = roots**2 > _STRONG
            Z = image @ (mixes[:, strong] / roots[strong])
            if strong[-1] and len(roots) == count < min(n, _DIRECTIONS[-1]):
                break
            if _largest_eigenvalue(dissipation, rest, _REST, _REST_FOUND) <= _REST_FOUND:
                return Z, True
    return Z, False


def _largest_eigenvalue(
    dissipation: Dissipation, symmetric: Operator, level: float = 0.0, enough: float = math.inf
) -> float:
    """Return the largest Ritz value of `symmetric`(v) = μ H v, by randomly started block Lanczos.

    It stops at a value above `enough`, or once an eigenvalue above `level` would have shown with
    near certainty. Without a `level`, twice the largest Ritz value takes its place.
    """
    n = dissipation.H.shape[0]
    V, projected = np.empty((0, n)), np.empty((0, 0))
    lacking = symmetric(np.random.default_rng(4).standard_normal((n, min(_BLOCK, n))))
    top = 0.0
    for step in range(_MOST_STEPS):
        checkpoint()
        new = dissipation.systems.solve(0, lacking, 0.05)
        before = np.vdot(new, lacking)
        new -= V.T @ (V @ (dissipation.H @ new))
        new = _orthonormal(dissipation, new, least=1e-6 * math.sqrt(abs(before)))
        if not new.size:
            return top
        V, image = np.vstack([V, new.T]), symmetric(new)
        border = V @ image
        projected = np.block([[projected, border[: len(projected)]], [border.T]])
        values = np.linalg.eigvalsh(projected)
        bottom, top = min(values[0], 0), max(values[-1], 0)
        if top > enough:
            return top
        # The growth of a Chebyshev polynomial that is small on what has been seen.
        gap = ((level or 2 * top) - top) / max(top - bottom, 1e-3 * level, 1e-300)
        if (step + 1) * math.acosh(1 + 2 * gap) > math.log(200 * n**0.5) and step:
            return top
        lacking = image - dissipation.H @ (V.T @ border)
    return max(top, level)


def _orthonormal(dissipation: Dissipation, block: Array, least: float = 0.0) -> Array:
    return orthonormalised(block, lambda X: dissipation.H @ X, share=1e-5, least=least)
