"""The search for the worst schedule of switches on a grid of times, by the adjoint equation.

With z = (x, x̃, 1) and the input u_k in cell k, z_{k+1} = F(u_k) z_k. The squared relative error is
ρ = Σ z_kᵀ Q(u_k) z_k / Σ z_kᵀ R(u_k) z_k. Raising Σ z_kᵀ (Q − ρR)(u_k) z_k above 0 raises ρ, and
the adjoint λ of that sum tells what any other input in any one cell would add to it:

    H_k(u) = z_kᵀ (Q − ρR)(u) z_k + 2 λ_{k+1}ᵀ F(u) z_k,
    λ_k = (Q − ρR)(u_k) z_k + F(u_k)ᵀ λ_{k+1}.

The cells where H gains most are switched, and a step is kept only if ρ has risen.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.simulation.piecewise import DenseSimulator, Hold

_STEPS = 30


@dataclass(frozen=True, eq=False)
class _Run:
    schedule: Array
    states: Array
    """z at the start of each cell."""
    size: float
    """‖y‖²."""
    ratio: float
    """The squared relative error ρ."""


class ScheduleSearch:
    """A schedule gives the number of one of the `holds`, which are equally long, for each cell."""

    def __init__(
        self, surrogate: DenseSimulator, rom: DenseSimulator, holds: Sequence[Hold]
    ) -> None:
        n, size = surrogate.model.n, surrogate.model.n + rom.model.n + 1
        own = np.append(np.arange(n), size - 1)
        self._F, self._Q, self._R = np.zeros((3, len(holds), size, size))
        for k, hold in enumerate(holds):
            roots = np.repeat(np.sqrt(hold.weights), rom.model.p)[:, None]
            Y = np.zeros((len(roots), size))
            with np.errstate(all="ignore"):
                Y[:, own], self._F[k][np.ix_(own, own)] = surrogate.matrices(hold)
                reduced, self._F[k, n:, n:] = rom.matrices(hold)
                Y *= roots
                self._R[k] = Y.T @ Y
                Y[:, n:] -= roots * reduced
                self._Q[k] = Y.T @ Y

    @np.errstate(all="ignore")
    def worsened(self, schedule: Array, start: Array, least: float, divisor: float) -> Array:
        """Return a schedule with a larger relative error, from z = `start`.

        It keeps ‖y‖ above `least`, and divides the error by no less than `divisor`.
        """
        run, count, gains = self._run(schedule, start, divisor), len(schedule) // 4, None
        for _ in range(_STEPS):
            checkpoint()
            if gains is None:
                gains = self._gains(run, run.ratio if run.size > divisor**2 else 0.0)
                best, remaining = gains.argmax(axis=0), gains.max(axis=0)
            cells = np.argsort(-remaining)[:count]
            if not (cells := cells[remaining[cells] > 0]).size:
                break
            schedule = run.schedule.copy()
            schedule[cells] = best[cells]
            trial = self._run(schedule, start, divisor)
            if trial.ratio > run.ratio and trial.size >= min(least**2, run.size):
                run, count, gains = trial, len(cells) * 3 // 2 + 1, None
            elif len(cells) > 1:
                count = len(cells) // 2
            else:
                remaining[cells] = 0
        return run.schedule

    def _run(self, schedule: Array, z: Array, divisor: float) -> _Run:
        Z = np.empty((len(schedule), len(z)))
        for cell, k in enumerate(schedule):
            Z[cell], z = z, self._F[k] @ z
        error = size = np.float64(0)
        for k in np.unique(schedule):
            some = Z[schedule == k]
            error += np.vdot(some @ self._Q[k], some)
            size += np.vdot(some @ self._R[k], some)
        return _Run(schedule, Z, size, error / max(size, divisor**2))

    def _gains(self, run: _Run, ratio: float) -> Array:
        """Return H_k(u) − H_k(u_k), with a row for each hold and a column for each cell."""
        Z, cells = run.states, np.arange(len(run.schedule))
        slopes = Z @ (self._Q - ratio * self._R)
        adjoints = np.zeros_like(Z)
        for cell in cells[:0:-1]:
            k = run.schedule[cell]
            adjoints[cell - 1] = slopes[k, cell] + adjoints[cell] @ self._F[k]
        H = np.einsum("kcn,cn->kc", slopes + 2 * (adjoints @ self._F), Z)
        return np.nan_to_num(H - H[run.schedule, cells])
