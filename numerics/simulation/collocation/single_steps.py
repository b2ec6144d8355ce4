"""The collocation equations of one step, solved in the model's own states."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.linalg as sla
import scipy.sparse as sp

from numerics.common.arrays import EPS, Array, Matrix
from numerics.common.progress import checkpoint
from numerics.linalg.solvers import Mesh, SingularMatrixError
from numerics.model.model import Model
from numerics.simulation.collocation.schemes import Scheme

_DIRECT_UNKNOWNS = 200
# Each solve corrects a true defect, so two digits will do.
_SOLVE_TOLERANCE = 1e-2
# New factors cost about as much as this many iterations.
_PRICE_OF_FACTORS = 50


@dataclass(eq=False)
class _Factors:
    """Solvers for μE/h − (A + Σ ū_k N_k) at the scheme's poles μ, with the input frozen at ū."""

    h: float
    u: Array
    jacobian: Matrix
    solve: Callable[[Array], list[Array]]
    """The solver, which takes a block of right-hand sides for each pole, or for the first few."""
    wasted: int = 0
    """The iterations that new factors would have saved."""


class SingleSteps:
    """The propagator for any model, which takes one step at a time.

    States have the axes (state, run), and stage values the axes (state, run, node). A tiny model's
    stages are one linear system. Otherwise the input is frozen, which splits the stages into one
    system for each of the scheme's poles, and the defect is corrected by iteration.
    """

    def __init__(self, model: Model, scheme: Scheme) -> None:
        n = model.n
        self.model, self._scheme, self._E = model, scheme, model.mass
        self._bilinear = np.flatnonzero(model.bilinear_inputs)
        self._strengths = np.array([abs(N).max() for N in model.N])
        self._diagonals = np.array([N.diagonal() for N in model.couplings]).reshape(-1, n)
        self._own_diagonal, self._masses = model.A.diagonal(), self._E.diagonal()
        self._is_sparse = sp.issparse(model.A)
        self._is_direct = not self._is_sparse and n * len(scheme.nodes) <= _DIRECT_UNKNOWNS
        self._kept = max(1, min(24, 200_000 // n if self._is_sparse else 3_000_000 // n**2))
        self._known: list[_Factors] = []
        self._mesh = Mesh(model.E)
        self._previous: Array | None = None
        self._poles, self._split, self._merge = scheme.poles

    def steps_at_once(self, streak: int) -> int:
        return 1

    def rounding(self, h: float, speed: float) -> float:
        return min(EPS * speed * h / 8, 1e-7)

    def advance(
        self, x: Array, h: Array, u: Array, f: Array, allowed: Array
    ) -> tuple[Array, Array] | None:
        Z = self.step(x, float(h[0]), u[0], f[:, :, 0], allowed)
        if Z is None:
            return None
        series = (Z.reshape(x.size, -1) @ self._scheme.to_series.T).reshape(*x.shape, -1)
        series[..., 0] += x
        return (x + Z[..., -1])[:, :, None], series[:, :, None]

    def step(self, x: Array, h: float, u: Array, f: Array, allowed: Array) -> Array | None:
        """Return the stage values minus x, or None if h is too long."""
        if self._is_direct:
            return self._solve_directly(x, h, u, f)
        try:
            Z = self._solve_by_poles(x, h, u, f, allowed)
        except SingularMatrixError:
            del self._known[:]
            Z = None
        # Successive rows of a profile move the slow states alike, so one is a start for the next.
        self._previous = Z if self._scheme.is_graded else None
        return Z

    def _solve_by_poles(
        self, x: Array, h: float, u: Array, f: Array, allowed: Array
    ) -> Array | None:
        """Return the stage values minus x, by known factors while they serve and else by new."""
        middle, Z = (u.min(axis=0) + u.max(axis=0)) / 2, None
        if factors := self._nearest_factors(h, middle):
            Z, iterations = self._iterate(factors, x, h, u, f, allowed)
            if self._scheme.is_graded:
                factors.wasted += iterations - 1
            elif iterations > 9:
                factors.wasted += _PRICE_OF_FACTORS
            self._known.remove(factors)
            self._known.insert(0, factors)
            is_exact = not self._distance(factors, middle) and abs(factors.h / h - 1) < 1e-3
            if is_exact or (Z is not None and factors.wasted < _PRICE_OF_FACTORS):
                return Z
            factors.wasted = 0
        self._known = [self._factorise(h, middle), *self._known[: self._kept - 1]]
        return self._iterate(self._known[0], x, h, u, f, allowed)[0] if Z is None else Z

    def _nearest_factors(self, h: float, u: Array) -> _Factors | None:
        """Return the known factors for about this step length whose input is nearest to u."""
        spread = 0.12 if self._scheme.is_graded else 1e-3
        fitting = [known for known in self._known if abs(known.h / h - 1) < spread]
        nearest = min(fitting, key=lambda known: self._distance(known, u), default=None)
        return None if nearest and self._is_far_stiffer(nearest, u) else nearest

    def _distance(self, factors: _Factors, u: Array) -> float:
        return float(abs(factors.u - u) @ self._strengths)

    def _is_far_stiffer(self, factors: _Factors, u: Array) -> bool:
        """Return whether their corrections would be so small that they looked like convergence."""
        if not len(self._bilinear):
            return False
        then, now = (
            abs(self._own_diagonal + each[self._bilinear] @ self._diagonals)
            for each in (factors.u, u)
        )
        return bool(np.any(then > 4 * (now + abs(self._poles[0] * self._masses) / factors.h)))

    def _solve_directly(self, x: Array, h: float, u: Array, f: Array) -> Array | None:
        n, runs, stages = f.shape
        matrix = (self._scheme.derivative / h)[:, None, :, None] * self._E[None, :, None, :]
        node, jacobians = np.arange(stages), self.model.A_at_each(u)
        matrix[node, :, node, :] -= jacobians
        rhs = jacobians @ x + f.transpose(2, 0, 1)
        try:
            Z = np.linalg.solve(matrix.reshape(n * stages, -1), rhs.reshape(-1, runs))
        except np.linalg.LinAlgError:
            return None
        return Z.reshape(stages, n, runs).transpose(1, 2, 0)

    def _factorise(self, h: float, u: Array) -> _Factors:
        jacobian, shifts = self.model.A_at(u), self._poles / h
        if not self._is_sparse:
            solvers = [_dense_solver(complex(shift) * self._E - jacobian) for shift in shifts]
            return _Factors(
                h, u, jacobian, lambda parts: [s(b) for s, b in zip(solvers, parts, strict=False)]
            )
        systems = self._mesh.systems(-jacobian)

        def solve(parts: Array) -> list[Array]:
            jobs = [
                (shift, b, "N") if shift.imag else (shift.real, b.real, "N")
                for shift, b in zip(shifts, parts, strict=False)
            ]
            return systems.solve_each(jobs, _SOLVE_TOLERANCE)

        return _Factors(h, u, jacobian, solve)

    def _defect(self, factors: _Factors, x: Array, Z: Array, h: float, u: Array, f: Array) -> Array:
        """Return A(u) x + f − E x' at the last nodes, as many as `u` and `f` have.

        A(u) is built on the frozen one, since a penalty in A may cancel against one in N.
        """
        count = len(u)
        rate = Z.reshape(x.size, -1) @ (self._scheme.derivative[-count:].T / h)
        rate, X = rate.reshape(len(x), -1), (x[..., None] + Z[..., -count:]).reshape(len(x), -1)
        defect = factors.jacobian @ X - (rate if self.model.E is None else self._E @ rate)
        defect = defect.reshape(f.shape) + f
        for k in self._bilinear:
            if (offsets := u[:, k] - factors.u[k]).any():
                defect += (self.model.N[k] @ X).reshape(f.shape) * offsets
        return defect

    def _iterate(
        self, factors: _Factors, x: Array, h: float, u: Array, f: Array, allowed: Array
    ) -> tuple[Array | None, int]:
        """Return the stage values minus x, or None without convergence, and the rounds it took."""
        Z = np.zeros(f.shape) if self._previous is None else self._previous.copy()
        previous = np.inf
        for iteration in range(1, 30):
            checkpoint()
            defect = self._defect(factors, x, Z, h, u, f).reshape(x.size, -1)
            solved = np.array(factors.solve((self._split @ defect.T).reshape(-1, *x.shape)))
            change = (solved.reshape(len(solved), -1).T @ self._merge.T).real.reshape(Z.shape)
            Z += change
            size = np.max(abs(change).max(axis=(0, 2)) / allowed)
            is_stalled = not size < 0.6 * previous
            if size <= (1 if is_stalled else 0.2):
                return Z, iteration
            if is_stalled and iteration > 2:
                break
            if self._scheme.is_graded:
                # One solve with the defect at the step's end tells what the next round would add.
                last = self._defect(factors, x, Z, h, u[-1:], f[..., -1:])
                (rest,) = factors.solve(last.transpose(2, 0, 1).astype(complex))
                if np.all(abs(self._poles[0]) * abs(rest).max(axis=0) <= allowed):
                    return Z, iteration
            previous = size
        return None, 30


def _dense_solver(matrix: Array) -> Callable[[Array], Array]:
    checkpoint()
    factors = sla.lu_factor(matrix, overwrite_a=True, check_finite=False)
    # At the order of a ROM, `lu_solve` spends most of its time on its arguments.
    return lambda b: sla.lapack.zgetrs(*factors, b)[0]
