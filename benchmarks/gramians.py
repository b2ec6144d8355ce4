"""The Gramian solvers against what one would build from SciPy and pyMOR.

Residuals are computed here, in the same way for both sides, outside the timed part.
"""

import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import scipy.linalg as sla
import scipy.sparse as sp

from benchmarks.timing import Row, timed
from numerics import BilinearSystem, example, load_system
from numerics.common.arrays import Array, dense, norm
from numerics.gramians.dense import lyapunov
from numerics.gramians.dense.path import DenseProjection
from numerics.gramians.low_rank.path import LowRankProjection
from numerics.gramians.low_rank.recycling import RecycledSubspace
from numerics.model.scaling import scale_system

TOLERANCE = 1e-8


def dense_against_fixed_point() -> Iterator[Row]:
    system, gamma = example("heat", 20).system, 1.3
    A, N, F = dense(system.A), dense(system.N[0]) / gamma, system.B @ system.B.T

    def residual(X: Array) -> float:
        return norm(A @ X + X @ A.T + N @ X @ N.T + F) / norm(F)

    def ours() -> Array:
        dynamics = DenseProjection(scale_system(system)).dynamics
        U = dynamics.U
        return U @ lyapunov.gramian(dynamics, U.T @ system.B, gamma).X @ U.T

    def fixed_point() -> Array:
        X, coupled = np.zeros_like(F), np.zeros_like(F)
        while True:
            X = sla.solve_continuous_lyapunov(A, -F - coupled)
            coupled, before = N @ X @ N.T, coupled
            if norm(coupled - before) < 1e-12 * norm(F):
                return X

    (quick, X), (slow, Y) = timed(ours, 3), timed(fixed_point)
    yield (
        "dense Gramian, heat, n = 400, γ = 1.3",
        f"{quick:.2f} s, residual {residual(X):.0e}",
        f"fixed point over SciPy: {slow:.1f} s, residual {residual(Y):.0e}",
        f"{slow / quick:.0f}× as fast",
        "≥ 10×",
    )


def low_rank_against_adi() -> Iterator[Row]:
    cases = {"heat, n = 10⁴, γ = 3": (example("heat", 100).system, 3.0)}
    rail = Path(os.environ.get("BILMOR_MODELS", ""), "bilinear", "rail_bilinear_1357.mat")
    if rail.exists():
        cases["rail, n = 1357, γ = 0.002"] = (load_system(rail).system, 2e-3)
    else:
        yield "both Gramians, rail", "skipped: set BILMOR_MODELS", "", "", ""
    for title, (system, gamma) in cases.items():
        sides = _sides(system, gamma)
        quick, ours = timed(partial(_galerkin, system, gamma), 3)
        slow, theirs = timed(lambda sides=sides: [_neumann_series(*side) for side in sides])
        residuals = [
            max(_residual(*side, Z) for side, Z in zip(sides, factors, strict=True))
            for factors in (ours(), theirs)
        ]
        yield (
            f"both Gramians, {title}",
            f"{quick:.2f} s, residual {residuals[0]:.0e}",
            f"Neumann series over pyMOR's ADI: {slow:.0f} s, residual {residuals[1]:.0e}",
            f"{slow / quick:.0f}× as fast",
            "≥ 30×",
        )


def _sides(system: BilinearSystem, gamma: float) -> list[tuple]:
    """A, E, the N_k/γ and the right-hand side, for P and for Q."""
    E = sp.eye_array(system.n) if system.E is None else system.E
    N = [Nk / gamma for Nk in system.N if Nk.nnz]
    return [(system.A, E, N, system.B), (system.A.T, E.T, [Nk.T for Nk in N], system.C.T)]


def _galerkin(system: BilinearSystem, gamma: float):
    """Solves both equations, and returns a function that spells out their factors."""
    projection = LowRankProjection(system, RecycledSubspace(system.n, 2**33))
    equations = [projection.equation("B"), projection.equation("Q")]
    if trouble := projection.galerkin.converge(equations, gamma, TOLERANCE):
        raise ArithmeticError(trouble)
    return lambda: projection.lift(*(lyapunov.factor(e.solution) for e in equations))


def _neumann_series(A, E, N, G: Array) -> Array:
    """Each term's right-hand side is compressed, and solved no further than the sum needs."""
    from pymor.core.logger import set_log_levels
    from pymor.solvers.matrix_equations.adi import ADILyapunovSolver
    from pymor.solvers.matrix_equations.equations import LyapunovEquation

    set_log_levels({"pymor": "ERROR"})
    target, terms = TOLERANCE * norm(G.T @ G), []
    while (size := norm(G.T @ G)) > target / 2:
        equation = LyapunovEquation.from_matrices(sp.csc_array(A), sp.csc_array(E), G)
        terms.append(equation.solve_lr(ADILyapunovSolver(adi_tol=target / size / 5)).to_numpy())
        image = np.hstack([Nk @ terms[-1] for Nk in N])
        touched = image.any(axis=1)
        vectors, values, _ = np.linalg.svd(image[touched], full_matrices=False)
        keep = values**2 > target / 20
        G = np.zeros((len(G), keep.sum()))
        G[touched] = vectors[:, keep] * values[keep]
    return np.hstack(terms)


def _residual(A, E, N, G: Array, Z: Array) -> float:
    """‖A X Eᵀ + E X Aᵀ + Σ N X Nᵀ + G Gᵀ‖_F / ‖G Gᵀ‖_F for X = Z Zᵀ, a block of rows at a time."""
    left, right = np.hstack([A @ Z, E @ Z]), np.hstack([E @ Z, A @ Z])
    squares = 0.0
    for start in range(0, len(Z), 1000):
        rows = slice(start, start + 1000)
        block = left[rows] @ right.T + G[rows] @ G.T
        for Nk in N:
            block += (Nk @ (Z @ (sp.csr_array(Nk)[rows] @ Z).T)).T
        squares += norm(block) ** 2
    return squares**0.5 / norm(G.T @ G)
