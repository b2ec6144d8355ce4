"""Balanced truncation and singular perturbation of a balanced model."""

from dataclasses import dataclass

import numpy as np

from numerics.common.arrays import Array
from numerics.errors import OrderError, SolverError
from numerics.gramians.dense.subsystem import DenseSubsystem
from numerics.problem.settings import Subsystem
from numerics.reductors.balanced.balancing import Realisation


@dataclass(frozen=True, eq=False)
class Reduced:
    """A ROM with x ≈ V x̃, Wᵀ V = I and Ã = Wᵀ A V, and the terms that SPA adds for B."""

    model: DenseSubsystem
    V: Array
    W: Array
    D: Array | None = None
    Equad: tuple[Array, ...] | None = None
    """One for each bilinear input."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def has_input_terms(self) -> bool:
        return any(terms is not None and terms.any() for terms in (self.D, *(self.Equad or ())))


@dataclass(frozen=True, eq=False)
class ReductionTask:
    """The task that a method gets: `model`, which is balanced, is to keep `order` states."""

    subsystem: Subsystem
    model: DenseSubsystem
    order: int
    realisation: Realisation
    """The subsystem balanced with its Lyapunov Gramians, which gives any ROM's H2 error."""


def above_rank(subsystem: Subsystem, order: int, rank: int) -> OrderError:
    return OrderError(
        f"Order {order} is above the numerical rank of the {subsystem} subsystem: further states "
        f"hold only rounding noise. The largest order is {rank}; choose at most that."
    )


def balanced_truncation(task: ReductionTask) -> Reduced:
    return truncate(task.model, task.order)


def singular_perturbation(task: ReductionTask) -> Reduced:
    return perturb(task.model, task.order, driven=task.subsystem == "B")


def truncate(balanced: DenseSubsystem, r: int) -> Reduced:
    """Return the ROM with x₂ = 0, where x₂ holds the states beyond the first r."""
    leading = np.eye(balanced.order, r)
    return Reduced(balanced.truncated(r), leading, leading)


def perturb(balanced: DenseSubsystem, r: int, *, driven: bool) -> Reduced:
    """Return the ROM with x₂' = 0. If `driven`, x₂ follows u through B; otherwise B is X0."""
    A, B, C = balanced.A, balanced.B, balanced.C
    try:
        settled = -np.linalg.solve(A[r:, r:], np.hstack([A[r:, :r], B[r:]]))
    except np.linalg.LinAlgError:
        raise SolverError(
            f"SPA does not exist at order {r}, since A₂₂ is singular. Choose another order, or BT."
        ) from None
    V, W = np.vstack([np.eye(r), settled[:, :r]]), np.eye(balanced.order, r)
    N = tuple(N[:r] @ V for N in balanced.N)
    if not driven:
        return Reduced(DenseSubsystem(A[:r] @ V, N, B[:r], C @ V), V, W)
    from_input = settled[:, r:]
    return Reduced(
        DenseSubsystem(A[:r] @ V, N, B[:r] + A[:r, r:] @ from_input, C @ V),
        V,
        W,
        D=C[:, r:] @ from_input,
        Equad=tuple(N[:r, r:] @ from_input for N in balanced.N),
    )
