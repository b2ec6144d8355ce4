"""The dense path: the surrogate is the system itself, with E eliminated."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from numerics.common.arrays import EPS, Array, norm
from numerics.common.progress import report
from numerics.gramians.dense import lyapunov
from numerics.gramians.dense.dynamics import Dynamics
from numerics.gramians.dense.h2_error import perturbation_effect
from numerics.gramians.dense.standard_form import StandardForm, standard_form
from numerics.gramians.dense.subsystem import Gramians, Observability
from numerics.gramians.surrogate import (
    FINEST,
    Accuracy,
    Surrogate,
    gamma_too_small,
)
from numerics.linalg.krylov import basis_length
from numerics.linalg.rounding import Rounded
from numerics.model.scaling import ScaledSystem
from numerics.problem.settings import Subsystem
from numerics.results.result import Analysis

# Above this many couplings times states cubed, weak states are dropped before balancing.
_COSTLY = 5e8


def dense_memory(n: int, couplings: int) -> float:
    """Return the peak bytes of the matrices, the Gramians, their work space and GMRES's basis."""
    return 8.0 * n * n * (24 + 3 * couplings + (basis_length(n * n) if couplings else 0))


class DenseProjection:
    """The dense path of one system. Its surrogate error is that of rounding."""

    def __init__(self, system: ScaledSystem, memory_limit: float = math.inf) -> None:
        self._system, self._memory_limit = system, memory_limit
        self._observability: Observability | None = None

    def analyse(self) -> Analysis:
        return self._analysis

    def surrogate(
        self, subsystem: Subsystem, gamma: float, accuracy: Accuracy = FINEST
    ) -> Surrogate:
        form, gamma_min = self._form, self._analysis.gamma_min
        dynamics, U = form.dynamics, form.dynamics.U
        B, C = form.sources[subsystem], form.C
        if not self._observability or self._observability.gamma != gamma:
            self._observability = Observability(dynamics, C.value @ U, gamma)
        gramians = Gramians(self._observability, U.T @ B.value)
        if not gramians.is_stable:
            raise gamma_too_small(gamma, gamma_min) if dynamics.N else lyapunov.unresolved()
        found = Surrogate(gramians, self._error(gramians, B), self.lift)
        if len(dynamics.N) * dynamics.order**3 < _COSTLY or not accuracy.surrogate_error:
            return found
        # The states that many inputs barely reach would take most of the time, so they may go.
        allowed = 0.1 * accuracy.surrogate_error * gramians.h2_norm
        return replace(
            found,
            surrogate_error=max(found.surrogate_error, allowed),
            noise=max(found.noise, 1e-3 * accuracy.surrogate_error),
            is_finest=False,
        )

    def _error(self, gramians: Gramians, B: Rounded) -> float:
        """Return the H2 effect of rounding in the standard and Schur forms, over all states."""
        form, P, U = self._form, gramians.P.X, gramians.dynamics.U
        sizes = np.sqrt(abs(np.einsum("ij,ij->i", U @ P, U)))
        drift = np.sqrt((U * U).T @ (form.error @ sizes) ** 2)
        drift += form.dynamics.error @ np.sqrt(abs(P.diagonal()))
        noise = norm(B.error) + EPS * norm(B.value)
        noise += norm(form.coupling_error @ sizes) / gramians.gamma
        misread = (form.C.error + EPS * abs(form.C.value)) @ sizes
        return perturbation_effect(gramians, drift, noise) + norm(misread)

    def lift(self, V: Array, W: Array) -> tuple[Array, Array]:
        """Return bases in the user's states, from those in the standard form's."""
        coordinates = self._form.coordinates
        return (
            self._system.columns[:, None] * coordinates.from_states(V),
            self._system.rows[:, None] * coordinates.from_tests(W),
        )

    @property
    def dynamics(self) -> Dynamics:
        return self._form.dynamics

    @cached_property
    def _form(self) -> StandardForm:
        report("Computing the eigenvalues of A")
        return standard_form(self._system.model, self._memory_limit)

    @cached_property
    def _analysis(self) -> Analysis:
        dynamics = self.dynamics
        if dynamics.N:
            report("Computing γ_min")
        found = lyapunov.threshold(dynamics, cycles=0 if self._system.is_nilpotent else 5)
        return Analysis(
            slowest_eigenvalue=dynamics.slowest,
            gamma_min=found.gamma_min,
            gamma_scale=found.gamma_scale,
            path="dense",
            notes=() if found.converged else ("γ_min did not fully converge; it is an estimate.",),
            delay=self._form.delay,
        )
