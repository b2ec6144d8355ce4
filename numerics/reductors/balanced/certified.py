"""Balanced models whose Gramian inequalities are verified: the premise of the bound 2 Σ σ_i."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from numerics.common.arrays import EPS, Array, norm
from numerics.common.progress import checkpoint, report
from numerics.errors import SolverError
from numerics.gramians import lmi as lmi
from numerics.gramians.dense import lyapunov
from numerics.gramians.dense.dynamics import Dynamics
from numerics.gramians.dense.subsystem import DenseSubsystem
from numerics.gramians.dense.time_scales import is_stiff
from numerics.problem.settings import LmiSolver
from numerics.reductors.balanced.balancing import Balancing, Realisation

# States below this share of σ₁ are left out of the LMI; their H2 error joins the L1 term.
_NEGLIGIBLE = 1e-11
_SLACKS = 4.0 ** np.arange(32)


@dataclass(frozen=True, eq=False)
class Certified:
    """A model whose reachability LMI and observability inequality hold with diag(sigma)."""

    model: DenseSubsystem
    sigma: Array
    surrogate_error: float
    """The model's H2 distance from the subsystem."""
    V: Array
    """With W, its bases in the realisation's states."""
    W: Array
    warnings: tuple[str, ...] = ()

    def tail(self, r: int) -> float:
        """Return 2 Σ σ_i over the states that order r drops."""
        return 2 * float(self.sigma[r:].sum())


def pre_reduction_order(realisation: Realisation, cap: int) -> int:
    """Return the order of the model that the LMI is solved for."""
    hsv = realisation.hsv
    return max(min(int(np.sum(hsv > _NEGLIGIBLE * hsv[0])), cap), 1)


def certify_linear(realisation: Realisation) -> Certified:
    """Return a linear model verified with its Lyapunov Gramian, raised above its residual."""
    model = realisation.model
    reachability = _raised_gramian(model, model.dynamics, realisation.gamma)
    return _certify(realisation, model, reachability)[0]


def certify_lmi(realisation: Realisation, order: int, W: Array, solver: LmiSolver) -> Certified:
    """Return the leading states verified with the P that minimises tr(W P), repaired if need be."""
    report(f"Solving the LMI of order {order}")
    model = realisation.model.truncated(order)
    gramians = model.gramians(realisation.gamma)
    if not gramians.is_stable:
        raise SolverError(f"the pre-reduced model of order {order} is not stable at γ.")
    interior = lmi.interior_gramian(gramians)
    answer = lmi.solve_lmi(model, realisation.gamma, W, interior, solver)
    share = EPS * norm(answer.P) / norm(interior)

    def repaired(slack: float) -> Array:
        # The feasible set is convex, so some of a strictly feasible point mends a near miss.
        mix = min(slack * share, 1) if slack < _SLACKS[-1] else 1
        return (1 - mix) * answer.P + mix * interior

    certified, slack = _certify(realisation, model, repaired)
    warnings = [answer.warning] if answer.warning else []
    if slack * EPS > 1e-9:
        warnings.append(
            f"The {solver} solver's answer missed the LMI and was repaired by a relative "
            f"{min(slack * EPS, 1):.0e}: the bound holds, but is looser than it need be."
        )
    return replace(certified, warnings=tuple(warnings))


def tighten(realisation: Realisation, start: Certified, r: int, solver: LmiSolver) -> Certified:
    """Return the best of three rounds that weigh the states which order r drops."""
    best = current = start
    order = start.model.order
    for _ in range(3 if r < order else 0):
        sigma, S = current.sigma, current.W[:order].T
        weights = np.where(np.arange(order) < r, 1e-3 * sigma[r] / sigma, 1.0)
        try:
            current = certify_lmi(realisation, order, S.T * weights @ S, solver)
        except SolverError:
            break
        if current.tail(r) < best.tail(r):
            best = current
    return best


def _raised_gramian(
    model: DenseSubsystem, dynamics: Dynamics, gamma: float
) -> Callable[[float], Array]:
    """Return the Lyapunov Gramian as a function of its margin over rounding, state by state."""
    U, A, F = dynamics.U, model.A, model.B @ model.B.T

    def solution(F: Array) -> Array:
        return U @ lyapunov.solve(dynamics, U.T @ (F + F.T) @ U / 2, gamma).X @ U.T

    # Refining in the balanced states gives the small entries their own relative accuracy.
    X = solution(F)
    X = X + solution(2 * A @ X + sum(N @ X @ N.T for N in model.N) / gamma**2 + F)
    sizes = abs(X.diagonal())
    rates = abs(A).max(axis=1 if is_stiff(dynamics.eigenvalues) else None)
    margin = solution(np.diag(EPS * rates * (sizes + 1e-9 * sizes.max())))
    return lambda slack: X + slack * margin


def _certify(
    realisation: Realisation, source: DenseSubsystem, reachability: Callable[[float], Array]
) -> tuple[Certified, float]:
    """Return the verified model and P's margin. Each Gramian is raised until the model passes."""
    gamma, order = realisation.gamma, source.order
    dual = DenseSubsystem(source.A.T, tuple(N.T for N in source.N), source.C.T, source.B.T)
    observability = _raised_gramian(dual, source.dynamics.adjoint, gamma)
    p = q = 0
    while max(p, q) < len(_SLACKS):
        checkpoint()
        Z, L = _root(reachability(_SLACKS[p])), _root(observability(_SLACKS[q]))
        if Z is None or L is None:
            p, q = p + (Z is None), q + (L is None)
            continue
        balancing = Balancing.of(Z, L, source.B, is_graded=True)
        sigma = balancing.hsv
        V, W = balancing.bases(order)
        model = source.projected(V, W)
        misses_p = not lmi.violation(model, gamma, sigma) <= 0
        misses_q = not lmi.observability_violation(model, gamma, sigma) <= 0
        if misses_p or misses_q:
            p, q = p + misses_p, q + misses_q
            continue
        embedding = np.eye(realisation.model.order, order)
        V, W = embedding @ V, embedding @ W
        surrogate_error = realisation.distance(model.gramians(gamma), V)
        return Certified(model, sigma, surrogate_error, V, W), float(_SLACKS[p])
    raise SolverError("no Gramian passed the verification of the LMI.")


def _root(X: Array) -> Array | None:
    try:
        return np.linalg.cholesky((X + X.T) / 2)
    except np.linalg.LinAlgError:
        return None
