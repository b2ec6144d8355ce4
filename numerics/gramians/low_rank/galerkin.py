"""Grows the basis from the residuals, by shifted solves, until the projected equations fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from numerics.common.arrays import EPS, Array, norm
from numerics.common.progress import report
from numerics.gramians.dense import lyapunov
from numerics.gramians.dense.dynamics import Dynamics
from numerics.gramians.low_rank.compression import needed_combinations
from numerics.gramians.low_rank.corrections import corrections
from numerics.gramians.low_rank.factored_pencil import FactoredPencil
from numerics.gramians.low_rank.residual import Residual
from numerics.gramians.low_rank.subspace import Subspace

_MOST_STEPS = 120
_PATIENCE = 8
# Candidates below this share of the longest are left out of the basis.
_NEW_SHARE = 3e-3
_SEED_TOLERANCE = 3e-2
_THIN = 2
# Compression may add this share to a residual, and is tried after this much growth.
_LOSS, _GROWTH = 0.05, 1.3
# The work grows as the basis cubed. Past the first size, it stops if it is heading for the second.
_WATCHED_BASIS, _LARGEST_FORESEEN = 400, 1200


@dataclass(eq=False)
class Equation:
    """A Gramian's equation, and how far it has come."""

    G: Array
    """The source: B, E X0 or Cᵀ."""
    dual: bool
    size: float
    """‖G Gᵀ‖ in the standard system."""
    solution: Array | None = None
    """The last projected solution, in the coordinates of the basis as it was then."""
    residual: float = np.inf
    small_residual: float = np.inf
    """The part of `residual` that the projected equation itself leaves."""
    sketch: Residual | None = None
    solved_for: tuple[int, float] | None = None
    """The basis's version and the γ for which `solution` was found."""

    @classmethod
    def of(cls, pencil: FactoredPencil, G: Array, dual: bool) -> "Equation":
        return cls(G, dual, norm(G.T @ pencil.weighted_sources(G, dual)))

    def release(self) -> None:
        """Free the sketch, which is some hundred vectors."""
        self.sketch = self.solved_for = None

    def start(self, dynamics: Dynamics) -> Array | None:
        """Return the last solution in the coordinates of `dynamics`, as a first guess."""
        if self.solution is None or len(self.solution) > dynamics.order:
            return None
        U = dynamics.U[: len(self.solution)]
        return U.T @ self.solution @ U


class Galerkin:
    """Solves the Gramians' equations on one subspace, which it grows and compresses."""

    def __init__(self, subspace: Subspace) -> None:
        self.subspace, self.pencil = subspace, subspace.pencil
        self._dynamics: Dynamics | None = None
        self._version = self._compressed = 0
        self._repair: Array | None = None
        self._mirrored = np.empty(0, complex)

    @property
    def dynamics(self) -> Dynamics:
        """The projected A and N_k, with spurious unstable poles mirrored into the left half-plane.

        Such a pole is nearly unreachable and unobservable, and what its move costs is counted
        in the residuals.
        """
        if self._dynamics is None or self._version != self.subspace.version:
            A, N = self.subspace.A, [N.projected for N in self.subspace.couplings]
            dynamics, repair, mirrored = Dynamics.of(A, N), None, np.empty(0, complex)
            margin = 100 * EPS * self.pencil.fastest
            if dynamics.slowest.real > -margin and not self.pencil.is_symmetric:
                poles, right = np.linalg.eig(A)
                bad = poles.real > -margin
                mirrored = poles[bad & (poles.imag >= 0)]
                moves = -poles.real[bad] - np.maximum(poles.real[bad], 1e-3 * abs(poles[bad]))
                repair = (right[:, bad] * (moves - margin) @ np.linalg.inv(right)[bad]).real
                dynamics = Dynamics.of(A + repair, N)
            self._dynamics, self._repair, self._mirrored = dynamics, repair, mirrored
            self._version = self.subspace.version
        return self._dynamics

    def projected(self, equation: Equation) -> Array:
        """Return G in the coordinates of `dynamics`."""
        return self.dynamics.U.T @ (self.subspace.basis(not equation.dual) @ equation.G)

    def seed(self, G: Array, dual: bool) -> None:
        """Add the responses to G at every real shift, and at infinity."""
        pencil = self.pencil
        blocks = pencil.responses([(shift, G, dual) for shift in pencil.shifts], _SEED_TOLERANCE)
        blocks.append(G if dual and not pencil.has_energy else pencil.solve_E(G))
        candidates = np.hstack(blocks)
        lengths = pencil.lengths(candidates)
        candidates /= np.where(lengths > 0, lengths, 1)
        share = _NEW_SHARE if pencil.is_iterative else 1e-6
        self.subspace.extend(candidates, share=share, least=1e-8)

    def converge(
        self,
        equations: Sequence[Equation],
        gamma: float,
        tolerance: float,
        shortfall: Callable[[], float] = lambda: np.inf,
        by_energy: bool = False,
        largest: int = _LARGEST_FORESEEN,
    ) -> str:
        """Bring each residual to tolerance·‖G Gᵀ‖ or to rounding. Return why that failed, or "".

        It ends sooner once `shortfall` is at most 1.
        """
        history: list[float] = []
        sizes: list[int] = []
        for equation in equations:
            if equation.solution is None and self._is_worth_seeding(equation):
                self.seed(equation.G, equation.dual)
        patience = _PATIENCE if self.pencil.is_symmetric else 3 * _PATIENCE
        while True:
            excess = {equation: self._update(equation, gamma, tolerance) for equation in equations}
            worst = max(excess.values())
            if (distance := min(worst, shortfall())) <= 1:
                return ""
            history.append(np.log(distance))
            sizes.append(self.subspace.size)
            at = f" at γ = {gamma:.4g}" if self.subspace.couplings else ""
            report(
                f"Low-rank Gramians{at}: {self.subspace.size} basis vectors",
                float(1 - history[-1] / max(history)),
            )
            if min(history[-patience:]) > min(history[:-patience], default=np.inf) - 0.5:
                return "they stagnated"
            if self.subspace.size >= self.subspace.capacity:
                return f"the basis reached its limit of {self.subspace.capacity} vectors"
            if self.subspace.couplings and _final_size(sizes, history) > largest:
                return f"they would need more than {largest:,} vectors"
            if len(history) > _MOST_STEPS:
                return f"they had not converged after {_MOST_STEPS} steps"
            if len(history) % 3 == 0:
                self.check_mirrored_poles()
            behind = [e for e in equations if excess[e] > max(1, worst / 100)]
            sketches = [e.sketch for e in behind if e.sketch]
            found = corrections(self.subspace, self.dynamics, sketches, by_energy, 1 / distance)
            del sketches
            self._compress(equations, by_energy)
            for equation in equations:
                equation.release()
            if not self.subspace.extend(found, share=_NEW_SHARE):
                for equation in equations:
                    self._solve(equation, gamma)
                return "they stagnated"

    def _is_worth_seeding(self, equation: Equation) -> bool:
        """Return whether seeding beats the first corrections, which take far fewer solves."""
        if equation.G.shape[1] * len(self.pencil.shifts) > _WATCHED_BASIS:
            return False
        has_vectors = self.pencil.is_iterative and self.pencil.is_symmetric and self.subspace.size
        return not has_vectors or equation.G.shape[1] <= _THIN

    def _update(self, equation: Equation, gamma: float, tolerance: float) -> float:
        """Return the equation's true residual over its target."""
        if equation.solved_for != (self.subspace.version, gamma):
            self._solve(equation, gamma)
        assert equation.solution is not None
        rounding = EPS * self.pencil.fastest * norm(equation.solution)
        target = max(tolerance * equation.size, 4 * rounding)
        return equation.residual / target if equation.size else 0.0

    def _solve(self, equation: Equation, gamma: float) -> None:
        dynamics = self.dynamics.adjoint if equation.dual else self.dynamics
        G = self.projected(equation)
        reached = min(equation.residual / equation.size, 1e-2) if equation.size else 0
        small = lyapunov.solve(
            dynamics,
            G @ G.T,
            gamma,
            tolerance=max(1e-5 * reached, 1e-15),
            start=equation.start(dynamics),
        )
        X = dynamics.U @ small.X @ dynamics.U.T
        residual = Residual(self.subspace, X, equation.G, gamma, equation.dual)
        inside, rounding = small.residual, EPS * self.pencil.fastest * norm(X)
        if self._repair is not None:
            inside += 3 * norm(X @ self._repair if equation.dual else self._repair @ X)
        equation.solution, equation.sketch = X, residual
        equation.small_residual = inside + rounding
        equation.residual = inside + residual.norm
        equation.solved_for = self.subspace.version, gamma

    def grow(self, residuals: Sequence[Residual], fall: float) -> int:
        """Grow towards `fall` times the residuals, and return the number of new vectors."""
        found = corrections(self.subspace, self.dynamics, residuals, fall=fall)
        return self.subspace.extend(found, share=_NEW_SHARE)

    def _compress(self, equations: Sequence[Equation], by_energy: bool) -> None:
        """Drop what the solutions can do without at their next residual, if that is much."""
        subspace = self.subspace
        unfrozen = subspace.size - subspace.frozen
        # Without dissipation, the basis's other modes are the only check on stability.
        if not self.pencil.dissipation or unfrozen < max(40, _GROWTH * self._compressed):
            return
        if 5 * subspace.size > self.pencil.n:
            return  # Choosing the vectors would cost more than they do.
        solutions = []
        for e in equations:
            assert e.sketch and e.solution is not None
            if level := e.sketch.rough_energy if by_energy else e.residual:
                solutions.append((e.solution, e.dual, _LOSS * level))
        kept = needed_combinations(subspace.A, self.dynamics, subspace.frozen, solutions, by_energy)
        self._compressed = kept.shape[1]
        if kept.shape[1] < 0.85 * unfrozen:
            change = subspace.compress(kept)
            for e in equations:
                e.solution = change.T @ e.solution @ change

    def freeze(self) -> None:
        """Exempt all present vectors from compression."""
        self.subspace.freeze()
        self._compressed = 0

    def check_mirrored_poles(self) -> None:
        """Raise if one of the mirrored poles is a true eigenvalue."""
        _ = self.dynamics
        for pole in self._mirrored[np.argsort(-self._mirrored.real)][:4]:
            self.pencil.require_stable_near(complex(pole) * (1 + 1e-7))


def _final_size(sizes: list[int], log_distances: list[float]) -> float:
    """Return the size at which the goal is reached, at the pace of the last few steps."""
    if len(sizes) < 4 or sizes[-1] < _WATCHED_BASIS:
        return 0.0
    gained = max(log_distances[-4] - log_distances[-1], 0.1)
    return sizes[-1] + max(sizes[-1] - sizes[-4], 0) * log_distances[-1] / gained
