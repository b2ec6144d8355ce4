"""The LMI Gramian P_B of a small model, from any of the solvers, and the test that verifies it."""

import signal
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.errors import Cancelled, SolverError
from numerics.gramians.dense import lyapunov
from numerics.gramians.dense.subsystem import DenseSubsystem, Gramians
from numerics.linalg.lmi import interior_point
from numerics.linalg.lmi.inequality import Lmi, packed, triangle
from numerics.problem.settings import LmiSolver

# SCS would go on for minutes without getting feasible. A cancelled solver also ends only here.
_SECONDS = {"scs": 20.0, "clarabel": 120.0}
_SCS_INTERRUPTED = -5
_FINEST_GAP, _COARSEST_GAP, _STALLED_GAP = 1e-11, 1e-8, 1e-4


@dataclass(frozen=True, eq=False)
class LmiAnswer:
    """A solver's P, not yet verified, with a warning if the solver did not converge."""

    P: Array
    warning: str = ""


def interior_gramian(gramians: Gramians) -> Array:
    """Return the strictly feasible P = 2‖X B‖² X⁻¹, where X is the certificate of stability."""
    X, U = gramians.observability.certificate, gramians.dynamics.U
    assert X is not None
    P = 2 * np.linalg.norm(X @ gramians.B, 2) ** 2 * U @ np.linalg.inv(X) @ U.T
    return (P + P.T) / 2


def solve_lmi(
    model: DenseSubsystem, gamma: float, W: Array, interior: Array, solver: LmiSolver
) -> LmiAnswer:
    """Return an unverified P that minimises tr(W P). Rescaling makes it independent of units."""
    rate = np.linalg.norm(model.A, 2)
    size = np.linalg.norm(model.B, 2) ** 2 / -model.dynamics.slowest.real
    A, B = model.A / rate, model.B / np.sqrt(rate * size)
    N = tuple(N / (gamma * np.sqrt(rate)) for N in model.N)
    W = W / np.linalg.norm(W, 2)
    if solver != "builtin":
        answer = _solve_by_cvxpy(A, N, B, W, solver)
        return LmiAnswer(size * answer.P, answer.warning)
    lmi, cost, gap = _reachability(A, N, B), W[triangle(len(W))], _needed_gap(model, gamma, W)
    starts = [packed(P / size) for P in (interior, *_nearer_start(model, gamma))]
    best = None
    for start in sorted(starts, key=lambda start: float(cost @ start)):
        with suppress(np.linalg.LinAlgError):
            found = interior_point.minimise(lmi, cost, start, gap)
            if not best or found.gap < best.gap:
                best = found
        if best and best.gap <= _STALLED_GAP:
            return LmiAnswer(size * lmi.matrix(best.unknowns))
    if not best:
        raise SolverError("the LMI has no interior that the arithmetic resolves.")
    return LmiAnswer(
        size * lmi.matrix(best.unknowns),
        f"The LMI solver stalled at a gap of {best.gap:.0e}: the bound holds, but may be loose.",
    )


def _needed_gap(model: DenseSubsystem, gamma: float, W: Array) -> float:
    """Return the weakest state's share of the cost, since that state converges last."""
    U = model.dynamics.U
    shares = abs(np.linalg.eigvals(U.T @ W @ U @ model.gramians(gamma).P.X))
    return float(np.clip(shares.min() / shares.sum(), _FINEST_GAP, _COARSEST_GAP))


def _nearer_start(model: DenseSubsystem, gamma: float) -> list[Array]:
    """Return a start like `interior_gramian`, with a margin for each state, or none if it fails."""
    U, rates = model.dynamics.U, np.maximum(-model.A.diagonal(), -model.dynamics.slowest.real)
    try:
        X = U @ lyapunov.solve(model.dynamics.adjoint, U.T * rates @ U, gamma).X @ U.T
        P = 1.2 * np.linalg.norm(model.B.T @ X / np.sqrt(rates), 2) ** 2 * np.linalg.inv(X)
    except (SolverError, np.linalg.LinAlgError):
        return []
    return [(P + P.T) / 2]


def _reachability(A: Array, N: tuple[Array, ...], B: Array) -> Lmi:
    """Return [[A P + P Aᵀ + B Bᵀ, P N_kᵀ], [N_k P, −P]] ⪯ 0, with a block row for each N_k."""
    n, terms = len(A), len(N) + 1
    R = np.eye(n * terms).reshape(1, n * terms, terms, n)
    L = -R / 2
    L[0, :, 0] = np.vstack([A, *N])
    F = np.zeros((1, n * terms, n * terms))
    F[0, :n, :n] = B @ B.T
    return Lmi(F, L, R, np.empty((0, *F.shape)))


def _solve_by_cvxpy(
    A: Array, couplings: tuple[Array, ...], B: Array, W: Array, solver: LmiSolver
) -> LmiAnswer:
    import cvxpy as cp  # Takes a second to import.

    n, count = len(A), len(couplings)
    P = cp.Variable((n, n), symmetric=True)
    rows = [[A @ P + P @ A.T + B @ B.T, *(P @ N.T for N in couplings)]]
    for k, N in enumerate(couplings):
        rows.append([N @ P, *(-P if j == k else np.zeros((n, n)) for j in range(count))])
    problem = cp.Problem(cp.Minimize(cp.trace(W @ P)), [cp.bmat(rows) << 0])
    options = (
        {"eps_abs": 1e-9, "eps_rel": 1e-9, "time_limit_secs": _SECONDS[solver]}
        if solver == "scs"
        else {"time_limit": _SECONDS[solver]}
    )
    checkpoint()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # An inaccurate answer is reported below.
            data, chain, inverse = problem.get_problem_data(solver.upper(), solver_opts=options)
            raw = _cancellably(lambda: chain.solve_via_data(problem, data, solver_opts=options))
            if solver == "scs" and raw["info"]["status_val"] == _SCS_INTERRUPTED:
                # SCS took Ctrl-C for itself, and cvxpy would call that a failed solve.
                signal.raise_signal(signal.SIGINT)
                raise Cancelled
            problem.unpack_results(raw, chain, inverse)
    except cp.SolverError as error:
        raise SolverError(f"cvxpy could not solve the LMI with {solver} ({error}).") from None
    if P.value is None or not np.isfinite(P.value).all():
        raise SolverError(f"{solver} gave no answer to the LMI ({problem.status}).")
    stopped = f"{solver} did not converge ({problem.status}); the builtin LMI solver does better."
    return LmiAnswer(np.asarray(P.value), "" if problem.status == cp.OPTIMAL else stopped)


def _cancellably(solve: Callable[[], Any]) -> Any:
    """Return the result of a native solver, which runs in a thread so that waiting can end."""
    result: Future[Any] = Future()

    def run() -> None:
        try:
            result.set_result(solve())
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    while not wait([result], timeout=0.05).done:
        checkpoint()
        # SCS installs its own handler, which loses a Ctrl-C that comes while it sets up.
        with suppress(ValueError, TypeError):  # Not the main thread, or not Python's handler.
            signal.signal(signal.SIGINT, signal.getsignal(signal.SIGINT))
    return result.result()


def violation(model: DenseSubsystem, gamma: float, diagonal: Array) -> float:
    """Return a number that is above 0 just if P = diag(diagonal) violates the LMI.

    It has the sign of λ_max(Â + Âᵀ + B̂ B̂ᵀ + Σ N̂_kᵀ N̂_k/γ²), in the states where P is I.
    """
    root = np.sqrt(diagonal)
    return _largest(model, gamma, root / root[:, None], model.B / root[:, None])


def observability_violation(model: DenseSubsystem, gamma: float, diagonal: Array) -> float:
    """Return the same for Aᵀ Q + Q A + Σ N_kᵀ Q N_k/γ² + Cᵀ C ⪯ 0."""
    root = np.sqrt(diagonal)
    return _largest(model, gamma, root[:, None] / root, model.C.T / root[:, None])


def _largest(model: DenseSubsystem, gamma: float, similarity: Array, G: Array) -> float:
    """Return the top eigenvalue of Â + Âᵀ + G Gᵀ + Σ N̂_kᵀ N̂_k/γ², scaled to a unit diagonal."""
    A = model.A * similarity
    total = A + A.T + G @ G.T
    for N in model.N:
        scaled = N * similarity / gamma
        total += scaled.T @ scaled
    # On a unit diagonal the sign is the same, and is resolved even if the rates span decades.
    sizes = np.sqrt(abs(total.diagonal())) + np.finfo(float).tiny ** 0.25
    return float(np.linalg.eigvalsh(total / np.outer(sizes, sizes))[-1])
