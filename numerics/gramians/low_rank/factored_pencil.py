"""The sparse pair (A, E): its inner product, its shifted solves, and where its spectrum lies.

Think of E = E_l E_r, with the Cholesky factors if E is symmetric positive definite and E_r = I
otherwise. Norms and orthogonality are those of the standard system E_l⁻¹ A E_r⁻¹, never formed.

`model.pencil.Pencil` has the same inner product, but only projects. The low-rank Gramians also
solve with E and with a fixed set of shifts at every step, so these solvers are kept here, within
a memory budget.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from numerics.common.arrays import EPS, Array, Matrix
from numerics.common.progress import checkpoint, report
from numerics.gramians.low_rank.memory import BYTES_PER_ENTRY, Budget
from numerics.gramians.surrogate import unstable
from numerics.linalg.krylov import KrylovSpace, Operator
from numerics.linalg.solvers import (
    Factors,
    Grids,
    Mass,
    ShiftedSystems,
    SingularMatrixError,
    factorise,
)
from numerics.model.scaling import ScaledSystem, is_symmetric

_MOST_FACTORS, _MOST_CYCLES = 8, 12
_USUAL_FACTORS = 7
_GAINING_STATES = 8


@dataclass(frozen=True, eq=False)
class Dissipation:
    """H = −(A + Aᵀ) ≻ 0. With E ≻ 0, A is then stable, and so is every projection of it."""

    H: Matrix
    systems: ShiftedSystems
    """The solvers for H/2 + shift·E."""


class FactoredPencil:
    """A and E with their solvers. In each method, `dual` selects Aᵀ and Eᵀ instead."""

    def __init__(
        self, system: ScaledSystem, budget: Budget, previous: "FactoredPencil | None" = None
    ) -> None:
        """Set up the pencil. A `previous` one has the same E, whose factors are reused."""
        self.n, self.A, self.E = system.model.n, system.model.A, system.model.E
        self._budget, self._smooth = budget, 1 / system.columns
        self._own_bytes = BYTES_PER_ENTRY * sum(M.nnz for M in system.square_matrices)
        self._mass: Mass | None = None
        self._mass_factors: Factors | None = None
        self._grids: Grids | None = None
        self._reserve_for_mass(previous._mass_bytes if previous else 0.0)
        if previous:
            self._mass, self._mass_factors = previous._mass, previous._mass_factors
            self._grids = previous._grids
        elif self.E is not None:
            self._mass = Mass.of(self.E, self._reserve_for_mass) if is_symmetric(self.E) else None
            self._mass_factors = None if self._mass else factorise(self.E, self._reserve_for_mass)
        self.has_energy = self._mass_factors is None
        """Whether E is the inner product, so that trial and test bases coincide."""
        self.is_symmetric = self.has_energy and is_symmetric(self.A)

    def _reserve_for_mass(self, size: float) -> None:
        self._budget.claim(self, self._own_bytes + size)
        self._mass_bytes: float = size

    def times_E(self, X: Array, dual: bool = False) -> Array:
        if self.E is None:
            return X
        return (self.E.T if dual else self.E) @ X

    def solve_E(self, Z: Array, dual: bool = False, tolerance: float = 0.02) -> Array:
        """Return E⁻¹Z for a block. It is exact to rounding where a test basis depends on it.

        A norm that is taken with it has the square of the tolerance as its error.
        """
        if self._mass_factors:
            return self._mass_factors.solve(Z, "T" if dual else "N")
        return self._mass.solve(Z, tolerance) if self._mass else Z

    def weighted(self, X: Array) -> Array:
        """Return Y such that Xᵀ Y holds the inner products of the states X."""
        return self.times_E(X) if self.has_energy else X

    def lengths(self, X: Array) -> Array:
        return np.sqrt(abs(np.einsum("ij,ij->j", X, self.weighted(X))))

    def weighted_sources(self, Z: Array, dual: bool) -> Array:
        """Return Y such that Zᵀ Y holds the inner products of the right-hand sides Z."""
        if self.has_energy:
            return self.solve_E(Z)
        return Z if dual else self.solve_E(self.solve_E(Z), dual=True)

    def energy_norm(self, Z: Array) -> float:
        """Return an upper bound on √tr(Zᵀ (−A)⁻¹ Z), for a symmetric pencil that is stable."""
        return float(np.sqrt(self._systems.inverse_form(Z)))

    def white_noise(self, rng: np.random.Generator, count: int, dual: bool) -> Array:
        """Return random vectors whose covariance in the standard system is the identity."""
        noise = rng.uniform(-(3**0.5), 3**0.5, (self.n, count))
        if self._mass:
            return self._mass.inverse_root(noise)
        return noise if dual else self.solve_E(noise, dual=True)

    @cached_property
    def dissipation(self) -> Dissipation | None:
        if self.has_energy and self._symmetric_part.is_definite():
            return Dissipation(-(self.A + self.A.T), self._symmetric_part)
        return None

    @cached_property
    def _symmetric_part(self) -> ShiftedSystems:
        """The solvers for shift·E − (A + Aᵀ)/2."""
        if self.is_symmetric:
            return self._systems
        return self._family((self.A + self.A.T) / -2, True, True, 1)

    @cached_property
    def _systems(self) -> ShiftedSystems:
        """The solvers for shift·E − A. Multigrid needs a definite symmetric part."""
        may_iterate = self.is_symmetric or bool(
            self.dissipation and self.dissipation.systems.is_iterative
        )
        return self._family(-self.A, self.is_symmetric, may_iterate, _USUAL_FACTORS)

    def _family(self, K: Matrix, symmetric: bool, may_iterate: bool, count: int) -> ShiftedSystems:
        systems = ShiftedSystems(
            K,
            self.E,
            symmetric=symmetric,
            may_iterate=may_iterate,
            smooth=self._smooth,
            claim=self._budget.claim,
            expected=count,
            grids=self._grids,
        )
        self._grids = systems.grids or self._grids
        return systems

    @property
    def is_iterative(self) -> bool:
        """Whether the shifted solves iterate, and so are only as accurate as is asked."""
        return self._systems.is_iterative

    def solve_static(self, Z: Array, tolerance: float) -> Array:
        """Return (−A)⁻¹Z."""
        with _singular_is_unstable(0):
            return self._systems.solve(0, Z, tolerance)

    def responses(self, jobs: Sequence[tuple[float, Array, bool]], tolerance: float) -> list[Array]:
        """Return (shift·E − A)⁻¹Z as real states, for each job (one of `shifts`, Z, dual)."""
        with _singular_is_unstable(0):
            solved = self._systems.solve_each(
                [(shift, Z, self._trans(dual)) for shift, Z, dual in jobs], tolerance
            )
        return [self._as_states(X, job[2]) for X, job in zip(solved, jobs, strict=True)]

    def factors(self, shift: complex) -> Factors:
        """Return the exact factors of shift·E − A, for a shift that is used once."""
        with _singular_is_unstable(shift):
            return self._systems.factors(shift)

    def response(self, factors: Factors, Z: Array, dual: bool) -> Array:
        """Return the same as `responses` for one job, from the shift's own `factors`."""
        checkpoint()
        return self._as_states(factors.solve(Z, self._trans(dual)), dual)

    def _trans(self, dual: bool) -> str:
        return "T" if dual and not self.is_symmetric else "N"

    def _as_states(self, X: Array, dual: bool) -> Array:
        X = np.hstack([X.real, X.imag]) if np.iscomplexobj(X) else X
        return self.times_E(X, dual=True) if dual and not self.has_energy else X

    @cached_property
    def fastest(self) -> float:
        """The largest modulus of an eigenvalue, roughly."""
        *_, (values, _) = self._ritz(lambda x: self.solve_E(self.A @ x), 12)
        return float(abs(values).max())

    @cached_property
    def slow_eigenvalues(self) -> Array:
        """The eigenvalues nearest to 0. A symmetric pencil is shown to be stable here."""
        if self.is_symmetric and not self.dissipation:
            raise unstable(self._rightmost_of_symmetric())
        return self._eigenvalues_near(0, lambda x: self.solve_static(x, 1e-6))

    @property
    def slowest(self) -> complex:
        """The rightmost of `slow_eigenvalues`."""
        return complex(self.slow_eigenvalues[np.argmax(self.slow_eigenvalues.real)])

    def _eigenvalues_near(self, shift: complex, inverse: Operator) -> Array:
        """Return the converged eigenvalues, nearest first, or the best guess if there is none."""
        for values, errors in self._ritz(lambda x: inverse(self.times_E(x)), 30):
            nearest = np.argmax(abs(values))
            good = errors <= (1e-4 if self.is_symmetric else 1e-6) * abs(values)
            # A symmetric pencil's rightmost is the nearest, and has the square of that error.
            if self.is_symmetric and good[nearest]:
                break
        values = values[good] if good.any() else values[[nearest]]
        return shift - 1 / values[np.argsort(-abs(values))]

    @property
    def shifts(self) -> list[float]:
        """Real shifts spread over the spectrum: one a decade if each must be factored."""
        slowest = abs(self.slow_eigenvalues[0])
        decades = np.log10(max(self.fastest / slowest, 10))
        density, most = (1.5, _MOST_CYCLES) if self.is_iterative else (1, _MOST_FACTORS)
        count = int(np.clip(round(density * decades + 0.5), 2, most))
        return [0.0, *(slowest * 10 ** (decades * (np.arange(1, count) + 0.3) / count))]

    def require_stable_near(self, guess: complex) -> None:
        """Raise if a true eigenvalue, and not just a projected one, is unstable near `guess`."""
        factors, x = self.factors(guess), np.random.default_rng(0).standard_normal(self.n)
        for _ in range(12):
            x = factors.solve(self.times_E(x))
            x /= np.linalg.norm(x)
        Ax, Ex = self.A @ x, self.times_E(x)
        value = complex(np.vdot(Ex, Ax) / np.vdot(Ex, Ex))
        defect = np.linalg.norm(Ax - value * Ex) / np.linalg.norm(Ex)
        if value.real > 0 and defect < 1e-8 * abs(guess) + 100 * EPS * self.fastest:
            raise unstable(value)

    def require_stable_where_energy_grows(self) -> None:
        """Raise if an unstable mode is found among the states whose energy grows fastest."""
        if not self.has_energy or not (rate := self._growth_rate(4)):
            return
        V = np.random.default_rng(0).standard_normal((self.n, min(self.n, _GAINING_STATES)))
        for _ in range(12):
            V = np.linalg.qr(self._symmetric_part.solve(rate, self.times_E(V), 1e-4))[0]
        guesses = np.linalg.eigvals(np.linalg.solve(V.T @ self.times_E(V), V.T @ (self.A @ V)))
        for guess in np.sort_complex(guesses[(guesses.real > 0) & (guesses.imag >= 0)])[:-3:-1]:
            self.require_stable_near(complex(guess) * (1 + 1e-7))

    def _rightmost_of_symmetric(self) -> complex:
        if not (rate := self._growth_rate(1.5)):
            return 0
        with _singular_is_unstable(rate):
            inverse = partial(self._systems.solve, rate, tolerance=1e-8)
            return complex(self._eigenvalues_near(rate, inverse)[0])

    def _growth_rate(self, ratio: float) -> float:
        """Return 1 to `ratio` times the top eigenvalue of (A + Aᵀ)/2 if positive, else 0."""
        is_above = self._symmetric_part.is_definite
        low, high = 4 * EPS * self.fastest, 2 * self.fastest
        if is_above(low):
            return 0.0
        while high > ratio * low:
            report("Looking for an unstable eigenvalue")
            middle = (low * high) ** 0.5
            low, high = (low, middle) if is_above(middle) else (middle, high)
        return high

    def _ritz(self, operator: Operator, steps: int) -> Iterator[tuple[Array, Array]]:
        """Yield the Ritz values and their residual norms after each step."""
        start = np.random.default_rng(0).standard_normal((self.n, 1))
        for _, H in KrylovSpace(operator, start, steps):
            values, vectors = np.linalg.eig(H[:-1])
            yield values, abs(H[-1, -1] * vectors[-1])


@contextmanager
def _singular_is_unstable(shift: complex) -> Iterator[None]:
    try:
        yield
    except SingularMatrixError as error:
        raise unstable(getattr(error, "shift", shift)) from None
