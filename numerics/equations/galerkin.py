"""Grows the basis from the residuals, by shifted solves, until the projected equations fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from numerics.arrays import EPS, Array, norm
from numerics.equations import lyapunov
from numerics.equations.dynamics import Dynamics
from numerics.equations.pencil import Pencil
from numerics.equations.subspace import Residual, Subspace
from numerics.progress import report

_MOST_STEPS = 120
_PATIENCE = 8
_NEW_SHIFTS = 12


@dataclass(eq=False)
class Equation:
    """A Gramian's equation, and how far it has come."""

    G: Array
    """B, E X0 or Cᵀ."""
    dual: bool
    size: float
    """‖G Gᵀ‖ in the standard system."""
    solution: Array | None = None
    """In the coordinates of the basis as it was then."""
    residual: float = np.inf
    small_residual: float = np.inf
    """The part of `residual` that the projected equation itself leaves."""
    sketch: Residual | None = None

    @classmethod
    def of(cls, pencil: Pencil, G: Array, dual: bool) -> "Equation":
        return cls(G, dual, norm(pencil.residual_gram(G, dual)))

    def start(self, dynamics: Dynamics) -> Array | None:
        if self.solution is None:
            return None
        U = dynamics.U[: len(self.solution)]
        return U.T @ self.solution @ U


class Galerkin:
    def __init__(self, subspace: Subspace) -> None:
        self.subspace, self.pencil = subspace, subspace.pencil
        self._dynamics: Dynamics | None = None
        self._repair: Array | None = None
        self._suspects = np.empty(0, complex)

    @property
    def dynamics(self) -> Dynamics:
        """The projected model. Spurious unstable poles are mirrored into the left half-plane.

        Such a pole is nearly unreachable and unobservable, and what its move costs is counted
        in the residuals.
        """
        if self._dynamics is None or self._dynamics.order != self.subspace.size:
            A, N = self.subspace.A, self.subspace.couplings()
            dynamics, repair, suspects = Dynamics.of(A, N), None, np.empty(0, complex)
            margin = 100 * EPS * self.pencil.fastest
            if dynamics.slowest.real > -margin and not self.pencil.is_symmetric:
                poles, right = np.linalg.eig(A)
                bad = poles.real > -margin
                suspects = poles[bad & (poles.imag >= 0)]
                moves = -poles.real[bad] - np.maximum(poles.real[bad], 1e-3 * abs(poles[bad]))
                repair = (right[:, bad] * (moves - margin) @ np.linalg.inv(right)[bad]).real
                dynamics = Dynamics.of(A + repair, N)
            self._dynamics, self._repair, self._suspects = dynamics, repair, suspects
        return self._dynamics

    def projected(self, equation: Equation) -> Array:
        """G in the coordinates of `dynamics`."""
        return self.dynamics.U.T @ (self.subspace.basis(not equation.dual) @ equation.G)

    def seed(self, G: Array, dual: bool) -> None:
        """Adds the responses to G at every real shift, and at infinity."""
        pencil = self.pencil
        blocks = [pencil.solve(pencil.shifted(shift), G, dual) for shift in pencil.shifts]
        blocks.append(G if dual and not pencil.has_metric else pencil.unmass(G))
        candidates = np.hstack(blocks)
        lengths = np.sqrt(np.einsum("ij,ij->j", candidates, pencil.metric(candidates)))
        self.subspace.extend(candidates / np.where(lengths > 0, lengths, 1), share=1e-6, least=1e-8)

    def converge(
        self,
        equations: Sequence[Equation],
        gamma: float,
        tolerance: float,
        shortfall: Callable[[], float] = lambda: np.inf,
    ) -> str:
        """Brings each residual to tolerance·‖G Gᵀ‖, or to rounding. If it cannot, says why.

        It ends sooner once `shortfall` is at most 1.
        """
        history: list[float] = []
        for equation in equations:
            if equation.solution is None:
                self.seed(equation.G, equation.dual)
        patience = _PATIENCE if self.pencil.is_symmetric else 3 * _PATIENCE
        while True:
            excess = {equation: self._update(equation, gamma, tolerance) for equation in equations}
            worst = max(excess.values())
            if (distance := min(worst, shortfall())) <= 1:
                return ""
            history.append(np.log(distance))
            report(
                f"Low-rank Gramians at γ = {gamma:.4g}: {self.subspace.size} basis vectors",
                float(1 - history[-1] / max(history)),
            )
            if min(history[-patience:]) > min(history[:-patience], default=np.inf) - 0.5:
                return "they stagnated"
            if self.subspace.size == self.subspace.capacity:
                return f"the basis reached its limit of {self.subspace.capacity} vectors"
            if len(history) > _MOST_STEPS:
                return f"they had not converged after {_MOST_STEPS} steps"
            behind = [e for e in equations if excess[e] > max(1, worst / 100)]
            if not self.grow([(e.sketch, e.dual) for e in behind if e.sketch]):
                return "they stagnated"

    def _update(self, equation: Equation, gamma: float, tolerance: float) -> float:
        """Solves the projected equation, and returns its true residual over its target."""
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
        residual = self.subspace.residual(X, equation.G, gamma, equation.dual)
        inside = small.residual
        if self._repair is not None:
            inside += norm(X @ self._repair if equation.dual else self._repair @ X)
        equation.solution, equation.sketch = X, residual
        equation.small_residual = inside + residual.inside_norm
        equation.residual = inside + residual.norm
        target = max(tolerance * equation.size, 4 * EPS * self.pencil.fastest * norm(X))
        return equation.residual / target if equation.size else 0.0

    def grow(self, residuals: Sequence[tuple[Residual, bool]]) -> int:
        """Each residual comes with whether it is dual. Returns the number of new vectors."""
        pencil = self.pencil
        blocks: dict[bool, list[Array]] = {}
        for residual, dual in residuals:
            # Scaled alike, so that no equation's directions crowd out another's.
            leading = residual.lengths >= 1e-2 * residual.lengths[0]
            side = dual and not pencil.is_symmetric
            scale = residual.lengths[0] or 1
            blocks.setdefault(side, []).append(residual.directions[:, leading] / scale)
        sides = {dual: np.hstack(parts) for dual, parts in blocks.items()}
        slowest = abs(pencil.slow_eigenvalues[0])
        candidates = []
        for shift in pencil.shifts:
            for dual, Z in sides.items():
                candidates.append((shift + slowest) * pencil.solve(pencil.shifted(shift), Z, dual))
        for shift in self._complex_shifts([residual for residual, _ in residuals]):
            factors = pencil.shifted(shift)
            for dual, Z in sides.items():
                candidates.append(shift.real * pencil.solve(factors, Z[:, :4], dual))
        return self.subspace.extend(np.hstack(candidates), share=1e-3)

    def _complex_shifts(self, residuals: list[Residual]) -> list[complex]:
        """Mirror images of the poles with most residual among those that real shifts miss."""
        if self.pencil.is_symmetric:
            return []
        dynamics = self.dynamics
        poles = dynamics.eigenvalues
        weights = sum(
            np.linalg.norm(dynamics.U.T @ r.inside, axis=1) / (r.norm or 1) for r in residuals
        ) * (poles.imag > -2 * poles.real)
        enough, shifts = 1e-3 * weights.max(), []
        while len(shifts) < _NEW_SHIFTS and weights.max() > enough:
            shifts.append(complex(-poles[np.argmax(weights)].conjugate()))
            weights = weights * abs((poles + shifts[-1].conjugate()) / (poles - shifts[-1]))
        return shifts

    def check_suspects(self) -> None:
        """Raises if one of the mirrored poles is a true eigenvalue."""
        _ = self.dynamics
        for pole in self._suspects[np.argsort(-self._suspects.real)][:4]:
            guess = complex(pole) * (1 + 1e-7)
            self.pencil.require_stable_near(guess, self.pencil.shifted(guess))
