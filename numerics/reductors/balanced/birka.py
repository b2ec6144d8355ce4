"""BIRKA (Benner and Breiten, 2012), in its form with two Sylvester equations."""

from dataclasses import dataclass, replace

import numpy as np

from numerics.common.progress import report
from numerics.errors import SolverError
from numerics.gramians.dense import lyapunov
from numerics.reductors.balanced.balancing import Balancing, Realisation
from numerics.reductors.balanced.truncation import Reduced, ReductionTask, truncate

_MOST_STEPS = 60
_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class BirkaOutcome:
    reduced: Reduced
    """The iterate with the smallest H2 error, which may be the start."""
    steps: int
    converged: bool


def iterated(task: ReductionTask) -> Reduced:
    """Return BIRKA's best iterate from BT, with a note on how the iteration ended."""
    start = truncate(task.model, task.order)
    if task.order == task.model.order:
        return start
    outcome, subject = birka(task.realisation, start), f"BIRKA on the {task.subsystem} subsystem"
    kept = "BT, its start," if outcome.reduced is start else "its best iterate"
    end = f"in {outcome.steps} steps; {kept} is kept."
    if outcome.converged:
        return replace(outcome.reduced, notes=(f"{subject} converged {end}",))
    return replace(outcome.reduced, warnings=(f"{subject} did not converge {end}",))


def birka(realisation: Realisation, start: Reduced) -> BirkaOutcome:
    """Return the iterate with the least ℰ. It has converged when no pole moves in a step."""
    best = current = start
    least = _error(realisation, start)
    for step in range(1, _MOST_STEPS + 1):
        report(f"BIRKA at order {start.model.order}, step {step}")
        previous = current.model.dynamics.eigenvalues
        try:
            current = _next_iterate(realisation, current)
        except (np.linalg.LinAlgError, SolverError):
            break
        if (error := _error(realisation, current)) < least:
            best, least = current, error
        poles = current.model.dynamics.eigenvalues
        if np.all(abs(poles[:, None] - previous).min(axis=1) <= _TOLERANCE * abs(poles)):
            return BirkaOutcome(best, step, True)
    return BirkaOutcome(best, step, False)


def _error(realisation: Realisation, reduced: Reduced) -> float:
    try:
        return realisation.distance(reduced.model.gramians(realisation.gamma), reduced.V)
    except SolverError:
        return np.inf


def _next_iterate(realisation: Realisation, current: Reduced) -> Reduced:
    """Return the projection on the solutions of the two Sylvester equations with this ROM."""
    full, gamma = realisation.gramians, realisation.gamma
    rom = current.model.gramians(gamma)
    big, small, U = full.dynamics, rom.dynamics, rom.dynamics.U
    X = lyapunov.solve(big, full.B @ rom.B.T, gamma, small).X @ U.T
    Y = lyapunov.solve(big.adjoint, full.C.T @ rom.C, gamma, small.adjoint).X @ U.T
    V, W = np.linalg.qr(X)[0], np.linalg.qr(Y)[0]
    W = np.linalg.solve(W.T @ V, W.T).T
    if not np.isfinite(W).all():
        raise np.linalg.LinAlgError
    # The next Sylvester solutions resolve the weak states only if the ROM is balanced.
    iterate = full.projected(V, W).gramians(gamma)
    if iterate.is_stable:
        balancing = Balancing.of_gramians(iterate)
        if np.count_nonzero(balancing.hsv) == V.shape[1]:
            right, left = balancing.bases(V.shape[1])
            V, W = V @ iterate.dynamics.U @ right, W @ iterate.dynamics.U @ left
    return Reduced(full.projected(V, W), big.U @ V, big.U @ W)
