"""The rest of the paper's theory, for systems small enough to be dense."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from numerics.common.arrays import EPS, Array, Matrix, dense, nonzeros, norm
from numerics.errors import InputError, SolverError
from numerics.evidence.factors import amplified
from numerics.gramians.dense import lyapunov
from numerics.gramians.dense.path import dense_memory
from numerics.gramians.dense.subsystem import DenseSubsystem
from numerics.gramians.lmi import interior_gramian, solve_lmi
from numerics.gramians.surrogate import GIB, gamma_too_small, require_memory
from numerics.model.system import BilinearSystem
from numerics.problem.frame import papers_frame
from numerics.problem.scenario import Scenario
from numerics.problem.settings import LARGEST_LMI_ORDER, Settings
from numerics.reducer import DEFAULT_MEMORY_LIMIT, Reducer, stores_of
from numerics.reductors.balanced.balanced_subsystem import Recipe


def x0_weight(
    system: BilinearSystem, gamma: float, order: int, method: Literal["bt", "spa"] = "bt"
) -> tuple[Array, Array]:
    """Return the dropped Hankel singular values θ, and 𝒲 with bound_v0² = tr(diag(θ) 𝒲).

    Raises:
        InputError: there is no X0, or γ, the order or the method is not valid.
        SolverError: the ROM has no Gramian.

    >>> from numerics import example
    >>> theta, weight = x0_weight(example("heat").system, gamma=1, order=20)
    >>> print(f"{np.sqrt(theta @ weight.diagonal()):.2e}")
    3.81e-09
    """
    _require_x0(system)
    Settings(x0_gamma=gamma, x0_order=order)
    if method not in ("bt", "spa"):
        raise InputError(f"method is {method!r}; the weight exists for bt and spa.")
    balanced = stores_of(Reducer(system)).usual.gramians.balanced(
        "x0", papers_frame(gamma, system.m)
    )
    candidate, r = balanced.reduced(Recipe(method), order), order
    if not candidate.stable:
        raise SolverError(f"There is no weight: {candidate.no_bound_reason}")
    full, rom, V = balanced.realisation.model, candidate.reduced.model, candidate.reduced.V

    def cross_gramian(model: DenseSubsystem) -> Array:
        left, right = model.dynamics, rom.dynamics
        F = left.U.T @ model.B @ rom.B.T @ right.U
        return (
            left.U @ lyapunov.solve(left, F, gamma, None if model is rom else right).X @ right.U.T
        )

    Y, P = cross_gramian(full), cross_gramian(rom)
    drift = Y[r:] @ full.A[r:, :r].T if method == "bt" else full.A[r:] @ Y @ V[r:].T
    weight = full.B[r:] @ full.B[r:].T + 2 * drift
    for N in full.N:
        lost = N[r:] @ V
        weight += (2 * N[r:] @ Y - lost @ P) @ lost.T / gamma**2
    return balanced.realisation.hsv[r:].copy(), weight


def minimal_x0_realisation(system: BilinearSystem) -> tuple[BilinearSystem, Array]:
    """Return the x0 subsystem on the least subspace that holds its state, and its basis V.

    It is exact for every input, x = V x̃, and the rest of the system need not be stable. The
    subspace is the range of P₀ at any γ, but is found without it, from X0, A and the N_k.

    Raises:
        InputError: there is no X0.

    >>> system = BilinearSystem(A=np.diag([-1, -2, 3]), X0=[1, 1, 0], C=[1, 1, 1])
    >>> minimal_x0_realisation(system)[0].n
    2
    """
    X0 = _require_x0(system)
    _require_dense(system)
    A, *N = (_without_mass(system, matrix) for matrix in (system.A, *system.N))
    maps = [matrix / norm(matrix) for matrix in (A, *N) if matrix.any()]
    V, block = np.empty((system.n, 0)), X0 / np.maximum(np.linalg.norm(X0, axis=0), 1e-300)
    while block.size and V.shape[1] < system.n:
        for least in (1e-12, 0.5):
            vectors, values, _ = np.linalg.svd(block - V @ (V.T @ block), full_matrices=False)
            block = vectors[:, values > least]
        V = np.hstack([V, block])
        block = np.hstack([block[:, :0], *(matrix @ block for matrix in maps)])
    minimal = BilinearSystem(
        A=V.T @ A @ V, N=[V.T @ Nk @ V for Nk in N], X0=V.T @ X0, C=system.C @ V, name=system.name
    )
    return minimal, V


@dataclass(frozen=True, eq=False, kw_only=True)
class DominantSubspace:
    """A Gramian's eigenvectors, largest first, each with the most that it can matter."""

    directions: Array
    """Orthonormal columns in the system's states."""
    eigenvalues: Array
    estimates: Array


def dominant_subspace(
    system: BilinearSystem, scenario: Scenario, gamma: float, gramian: Literal["P0", "PB", "Q"]
) -> DominantSubspace:
    """Return for each direction p of a Gramian the paper's estimate of

    - "P0": ‖⟨x_x0, p⟩‖_L2;
    - "PB": sup |⟨x_B(t), p⟩|. The LMI is solved for the whole system, so n is at most 100;
    - "Q": the L2 norm of the output that starts from the state p.

    Raises:
        InputError: the subsystem is absent, γ is not above γ_min, or the system is too large.

    >>> from numerics import example
    >>> heat = example("heat", 4)
    >>> dominant_subspace(heat.system, heat.scenario, 2, "P0").directions.shape
    (16, 16)
    """
    Settings(x0_gamma=gamma)
    if gramian not in ("P0", "PB", "Q"):
        raise InputError(f"gramian is {gramian!r}; choose P0, PB or Q.")
    scenario = scenario.fitted(system.m, system.q)
    _require_dense(system)
    if not gamma > (gamma_min := Reducer(system, path="dense").analyse().gamma_min):
        raise gamma_too_small(gamma, gamma_min)
    A = _without_mass(system, system.A)
    N = tuple(_without_mass(system, N) for N in system.N if nonzeros(N))
    if gramian == "PB":
        X, size = _whole_lmi_gramian(system, A, N, gamma), scenario.l2_norm
    else:
        if gramian == "P0":
            model, size = (
                DenseSubsystem(A, N, _require_x0(system), system.C),
                norm(scenario.initial_weights),
            )
        else:
            model, size = DenseSubsystem(A.T, tuple(Nk.T for Nk in N), system.C.T, system.C), 1.0
        P, U = model.gramians(gamma).P, model.dynamics.U
        certificate = lyapunov.stability_certificate(model.dynamics, gamma)
        if certificate is None:
            raise gamma_too_small(gamma, gamma_min)
        X = U @ (P.X + P.residual * certificate) @ U.T
    values, directions = np.linalg.eigh(X)
    values = np.maximum(values[::-1], 0) + len(X) * EPS * values[-1]
    exponent = gamma**2 * scenario.energy(system.bilinear_inputs) / 2
    estimates = np.array([amplified(exponent, np.sqrt(value), size) for value in values])
    return DominantSubspace(directions=directions[:, ::-1], eigenvalues=values, estimates=estimates)


def _whole_lmi_gramian(
    system: BilinearSystem, A: Array, N: tuple[Array, ...], gamma: float
) -> Array:
    if system.B is None or not system.B.any() or system.n > LARGEST_LMI_ORDER:
        raise InputError(
            f"P_B needs a B, and at most {LARGEST_LMI_ORDER} states; this is {system!r}. "
            "Reduce a larger system first."
        )
    model = DenseSubsystem(A, N, _without_mass(system, system.B), system.C)
    gramians = model.gramians(gamma)
    if not gramians.is_stable:
        raise SolverError("The LMI has no interior at this γ. Choose a larger one.")
    # The builtin solver's answers are strictly feasible.
    return solve_lmi(model, gamma, np.eye(system.n), interior_gramian(gramians), "builtin").P


def _require_x0(system: BilinearSystem) -> Array:
    if system.X0 is None:
        raise InputError("This system has no X0, and so no x0 subsystem. Give it an X0.")
    return system.X0


def _require_dense(system: BilinearSystem) -> None:
    needed = dense_memory(system.n, system.m)
    require_memory(f"Dense work for n = {system.n:,}", needed, DEFAULT_MEMORY_LIMIT * GIB)


def _without_mass(system: BilinearSystem, matrix: Matrix) -> Array:
    return dense(matrix) if system.E is None else np.linalg.solve(dense(system.E), dense(matrix))
