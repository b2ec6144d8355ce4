"""The low-rank path: the surrogate is a Galerkin projection, and nothing n×n is dense."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cached_property
from typing import Literal

import numpy as np

from numerics.common.arrays import EPS, Array, Matrix, norm
from numerics.common.progress import report
from numerics.errors import SolverError, UnstableSystemError
from numerics.gramians.dense import lyapunov
from numerics.gramians.dense.subsystem import Gramians, Observability
from numerics.gramians.low_rank.galerkin import Equation, Galerkin
from numerics.gramians.low_rank.goal import Goal
from numerics.gramians.low_rank.recycling import RecycledSubspace
from numerics.gramians.low_rank.residual import Residual
from numerics.gramians.low_rank.second_order import energy_form
from numerics.gramians.low_rank.stability import prove_stable, slowest_decay
from numerics.gramians.low_rank.subspace import Subspace
from numerics.gramians.low_rank.surrogate_error import surrogate_error_of
from numerics.gramians.surrogate import (
    FINEST,
    Accuracy,
    NotLowRankError,
    Surrogate,
    gamma_too_small,
    unstable,
)
from numerics.linalg.solvers import threads_from_blas
from numerics.model.scaling import is_symmetric, scale_system
from numerics.model.system import BilinearSystem
from numerics.problem.settings import Subsystem
from numerics.results.result import Analysis

_USUAL_BASIS, _LARGEST_BASIS = 400, 2000
_FINEST_RESIDUAL = 1e-13
_NOISE = 1e-11
# From this many states on, the work on the vectors outweighs that on the projected equations.
_TALL = 5000
# A projection's γ_min is a little too low.
_THRESHOLD_MARGIN = 1.005
_UNPROVED = (
    "The bound assumes that the full model is stable{}. That was checked on the modes that "
    "matter to its inputs and outputs, but could not be proved for all. If a barely coupled mode "
    "may be unstable, compare with a simulation."
)


class LowRankProjection:
    """The Galerkin projection of one system. It gives up at `largest_basis` vectors."""

    def __init__(
        self,
        system: BilinearSystem,
        recycled: RecycledSubspace,
        largest_basis: int = _LARGEST_BASIS,
    ) -> None:
        self._left: Matrix | None
        system, self._left = energy_form(system) or (system, None)
        self._recycled, self._system = recycled, scale_system(system)
        self._N = self._system.model.couplings
        self._largest_basis = min(largest_basis, system.n, _LARGEST_BASIS)
        self._equations: dict[str, Equation] = {}
        self._observability: Observability | None = None
        self._analysis: Analysis | None = None
        self._unstable_pole: complex | None = None
        """An unstable pole that the analysis missed, and that the growing basis met."""
        self._proved_from = np.inf
        """The full system is known to be stable at this γ, and so at any larger one."""

    @property
    def galerkin(self) -> Galerkin:
        self._galerkin.subspace.resume()
        return self._galerkin

    @cached_property
    def _galerkin(self) -> Galerkin:
        report("Checking the stability of A")
        pencil, basis = self._recycled.pencil_and_basis(self._system, self._largest_basis)
        if not pencil.slowest.real < -4 * EPS * pencil.fastest:
            raise unstable(pencil.slowest)
        pairing = None if self._left is None else np.divide(*np.split(self._system.columns, 2))
        return Galerkin(Subspace(pencil, self._N, basis, pairing))

    def equation(self, name: Subsystem | Literal["Q"]) -> Equation:
        """Return the equation of a subsystem's reachability Gramian, or of "Q"."""
        if name not in self._equations:
            G = self._system.model.C.T if name == "Q" else self._system.sources[name]
            self._equations[name] = Equation.of(self.galerkin.pencil, G, name == "Q")
        return self._equations[name]

    def analyse(self) -> Analysis:
        if self._unstable_pole is not None:
            raise unstable(self._unstable_pole)
        with self._threads():
            self._analysis = self._analysis or self._first_analysis()
        return self._analysis

    def surrogate(
        self, subsystem: Subsystem, gamma: float, accuracy: Accuracy = FINEST
    ) -> Surrogate:
        try:
            with self._threads():
                return self._surrogate(subsystem, gamma, accuracy)
        except UnstableSystemError as error:
            self._unstable_pole = error.eigenvalue
            raise

    def _threads(self) -> AbstractContextManager[None]:
        return threads_from_blas() if self._system.model.n >= _TALL else nullcontext()

    def _first_analysis(self) -> Analysis:
        galerkin, notes = self.galerkin, []
        pencil, rng = galerkin.pencil, np.random.default_rng(2)
        # Random vectors bring in the slow modes, whether or not B and C touch them.
        noise = pencil.solve_static(rng.standard_normal((pencil.n, 2)), 1e-2)
        if pencil.is_symmetric:
            galerkin.subspace.extend(pencil.solve_static(pencil.times_E(noise), 1e-2), share=1e-3)
        else:
            galerkin.seed(pencil.times_E(noise), False)
        if pencil.dissipation is None:
            galerkin.seed(rng.standard_normal((pencil.n, 4)), False)
            galerkin.check_mirrored_poles()
            pencil.require_stable_where_energy_grows()
            notes.append("A's stability was checked on the modes that were found, not on all.")
        found = lyapunov.Threshold(0.0, 1.0, np.empty(0))
        if self._N and not galerkin.subspace.frozen:
            smooth = np.hstack([noise / norm(noise), np.full((pencil.n, 1), pencil.n**-0.5)])
            galerkin.seed(np.hstack([N @ smooth for N in self._N]), False)
        if self._N:
            found, settled = self._threshold()
            if not settled:
                notes.append("γ_min had not settled on the low-rank basis; it is an estimate.")
        return Analysis(
            slowest_eigenvalue=pencil.slowest,
            gamma_min=found.gamma_min,
            gamma_scale=found.gamma_scale,
            path="sparse",
            notes=tuple(notes),
        )

    def _threshold(self) -> tuple[lyapunov.Threshold, bool]:
        """Return γ_min and whether it settled. The basis grows towards the critical mode."""
        galerkin, previous = self.galerkin, np.inf
        for step in range(10):
            report(f"Computing γ_min: {galerkin.subspace.size} basis vectors", 1 - 0.7**step)
            dynamics = galerkin.dynamics
            found = lyapunov.threshold(dynamics, 1e-3, cycles=0 if self._system.is_nilpotent else 1)
            change = abs(previous / found.gamma_min - 1) if found.gamma_min else 0
            # Critical modes that are not of low rank never settle, so the test is relaxed.
            if change < 1e-3 * max(1, 2 * step - 3):
                return found, change < 2e-3
            previous, modes = found.gamma_min, {False: found.mode}
            if not galerkin.pencil.is_symmetric:
                modes[True] = lyapunov.threshold(dynamics.adjoint, 1e-2, cycles=1).mode
            residuals = []
            for dual, mode in modes.items():
                X = dynamics.U @ mode @ dynamics.U.T
                residuals.append(Residual(galerkin.subspace, X, None, found.gamma_min, dual))
            may_grow = galerkin.subspace.size <= _USUAL_BASIS
            if not (may_grow and galerkin.grow(residuals, 0.7 ** (1 + step))):
                return found, galerkin.subspace.size == galerkin.pencil.n
        return found, False

    def _surrogate(self, subsystem: Subsystem, gamma: float, accuracy: Accuracy) -> Surrogate:
        gamma_min = self.analyse().gamma_min
        galerkin, pair = self.galerkin, (self.equation(subsystem), self.equation("Q"))
        margin = 1 - (_THRESHOLD_MARGIN * gamma_min / gamma) ** 2 if self._is_self_adjoint else 0.0
        goal = Goal(galerkin, pair, accuracy)

        def shortfall() -> float:
            gain = max(-1 / galerkin.dynamics.slowest.real, self._slowest_decay)
            rough = goal.shortfall(surrogate_error_of(pair, gain, margin, roughly=True))
            return rough if rough > 1 else goal.shortfall(surrogate_error_of(pair, gain, margin))

        report(f"Checking stability{self._at(gamma)}")
        is_proved = gamma >= self._proved_from or prove_stable(galerkin, self._N, gamma)
        if not (is_proved and margin > 0):
            # The modes met so far bear on κ, and on whether the projection is stable.
            galerkin.freeze()
        failure = galerkin.converge(pair, gamma, _FINEST_RESIDUAL, shortfall, margin > 0)
        galerkin.freeze()
        gramians, gain = self._gramians(pair, gamma)
        if is_proved:
            self._proved_from = min(self._proved_from, gamma)
        if margin > 0:
            # This bounds κ even if the basis has dropped the mode that sets it.
            gain = max(gain, self._slowest_decay / margin)
        surrogate_error = surrogate_error_of(pair, gain, margin)
        worst = max(equation.residual / (equation.size or 1) for equation in pair)
        summary = f"{galerkin.subspace.size} basis vectors, relative residual {worst:.0e}"
        is_large, useless = galerkin.subspace.size > _USUAL_BASIS, 0.01
        if is_large and accuracy.surrogate_error:
            # Balancing it would take long, and its error alone would miss the tolerance.
            useless = min(useless, max(100 * accuracy.surrogate_error, 1e-4))
        if failure and surrogate_error > useless * gramians.h2_norm:
            raise (NotLowRankError if is_large else SolverError)(
                f"The low-rank Gramians of the {subsystem} subsystem failed: {failure} ({summary})."
                f" {self._way_out}"
            )
        notes = (f"Low-rank Gramians of the {subsystem} subsystem: {summary}.",)
        is_rough, warnings = bool(failure) and goal.shortfall(surrogate_error) > 10, []
        if is_rough:
            advice = "; a larger γ may help" if self._N else ""
            warnings.append(
                f"The low-rank Gramians of the {subsystem} subsystem are rough, because {failure} "
                f"({summary}). The bound includes what that costs{advice}."
            )
        if not is_proved:
            warnings.append(_UNPROVED.format(" at γ" if self._N else ""))
        is_finest = bool(failure) or goal.is_finest(surrogate_error)
        for equation in pair:
            equation.release()
        noise = max(_NOISE, 0 if is_finest else goal.noise(surrogate_error))
        return Surrogate(
            gramians, surrogate_error, self.lift, noise, notes, tuple(warnings), is_rough, is_finest
        )

    def _at(self, gamma: float) -> str:
        return f" at γ = {gamma:.6g}" if self._N else ""

    @property
    def _way_out(self) -> str:
        first = "Choose a larger γ, or ask" if self._N else "Ask"
        return f"{first} for the dense path, with a memory limit that allows it."

    @cached_property
    def _slowest_decay(self) -> float:
        return slowest_decay(self.galerkin.pencil)

    @cached_property
    def _is_self_adjoint(self) -> bool:
        return self.galerkin.pencil.is_symmetric and all(map(is_symmetric, self._N))

    def _gramians(self, pair: tuple[Equation, Equation], gamma: float) -> tuple[Gramians, float]:
        """Return the projected Gramians, and κ, which bounds the inverse Lyapunov operator."""
        galerkin, (reach, observe) = self.galerkin, pair
        galerkin.check_mirrored_poles()
        dynamics, known = galerkin.dynamics, self._observability
        if not known or known.dynamics is not dynamics or known.gamma != gamma:
            known = Observability(
                dynamics, galerkin.projected(observe).T, gamma, observe.start(dynamics)
            )
        self._observability = known
        gramians = Gramians(known, galerkin.projected(reach), reach.start(dynamics))
        forward = lyapunov.stability_certificate(dynamics, gamma) if gramians.is_stable else None
        if forward is not None:
            return gramians, max(known.gain, lyapunov.spectral_norm(forward), self._slowest_decay)
        if galerkin.pencil.dissipation and not self._system.is_nilpotent:
            # The basis has met a mode that the first estimate of γ_min missed.
            gamma_min = max(lyapunov.threshold(dynamics, 1e-6).gamma_min, self.analyse().gamma_min)
            self._analysis = replace(self.analyse(), gamma_min=gamma_min)
            raise gamma_too_small(gamma, gamma_min)
        raise SolverError(f"The low-rank model is not stable{self._at(gamma)}. {self._way_out}")

    def lift(self, V: Array, W: Array) -> tuple[Array, Array]:
        """Return bases in the user's states, from their coordinates in the subspace."""
        subspace = self._galerkin.subspace
        V = self._system.columns[:, None] * (subspace.basis()[: len(V)].T @ V)
        W = self._system.rows[:, None] * (subspace.basis(True)[: len(W)].T @ W)
        return V, W if self._left is None else self._left.T @ W
