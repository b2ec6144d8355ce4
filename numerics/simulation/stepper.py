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
from numerics.simulation.collocation import Scheme

_DIRECT_UNKNOWNS = 200
# Each solve corrects a true defect, so two digits will do.
_SOLVE_TOLERANCE = 1e-2
# New factors cost about as much as this many iterations.
_PRICE_OF_FACTORS = 50


@dataclass(eq=False)
class _Frozen:
    """Solvers for μE/h − (A + Σ ū_k N_k) at the scheme's poles μ, with the input frozen at ū."""

    h: float
    u: Array
    jacobian: Matrix
    solve: Callable[[Array], list[Array]]
    """It takes a block of right-hand sides for each pole, or for the first few."""
    wasted: int = 0
    """The iterations that new factors would have saved."""


class Stepper:
    """States have the axes (state, run); stage values have the axes (state, run, node)."""

    def __init__(self, model: Model, scheme: Scheme) -> None:
        n = model.n
        self.model, self._scheme, self._E = model, scheme, model.mass
        self._bilinear = np.flatnonzero(model.bilinear_inputs)
        self._strengths = np.array([abs(N).max() for N in model.N])
        self._diagonals = np.array([model.N[k].diagonal() for k in self._bilinear]).reshape(-1, n)
        self._own_diagonal, self._masses = model.A.diagonal(), self._E.diagonal()
        self._is_sparse = sp.issparse(model.A)
        self._is_direct = not self._is_sparse and n * len(scheme.nodes) <= _DIRECT_UNKNOWNS
        self._kept = max(1, min(24, 200_000 // n if self._is_sparse else 3_000_000 // n**2))
        self._frozen: list[_Frozen] = []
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
            del self._frozen[:]
            Z = None
        # Successive rows of a profile move the slow states alike, so one is a start for the next.
        self._previous = Z if self._scheme.is_graded else None
        return Z

    def _solve_by_poles(
        self, x: Array, h: float, u: Array, f: Array, allowed: Array
    ) -> Array | None:
        mean, is_graded = (u.min(axis=0) + u.max(axis=0)) / 2, self._scheme.is_graded

        def distance(known: _Frozen) -> float:
            return float(abs(known.u - mean) @ self._strengths)

        spread = 0.12 if is_graded else 1e-3
        fitting = [known for known in self._frozen if abs(known.h / h - 1) < spread]
        frozen = min(fitting, key=distance, default=None)
        if frozen and self._is_far_stiffer(frozen, mean):
            frozen = None
        if frozen:
            Z, iterations = self._iterate(frozen, x, h, u, f, allowed)
            is_fresh = not distance(frozen) and abs(frozen.h / h - 1) < 1e-3
            frozen.wasted += max(iterations - 1 if is_graded else 50 * (iterations > 9), 0)
            self._frozen.remove(frozen)
            self._frozen.insert(0, frozen)
            if is_fresh or (Z is not None and frozen.wasted < _PRICE_OF_FACTORS):
                return Z
            frozen.wasted = 0
        self._frozen = [self._freeze(h, mean), *self._frozen[: self._kept - 1]]
        if frozen and Z is not None:
            return Z
        return self._iterate(self._frozen[0], x, h, u, f, allowed)[0]

    def _is_far_stiffer(self, frozen: _Frozen, u: Array) -> bool:
        """Return whether its corrections would be so small that they looked like convergence."""
        if not len(self._bilinear):
            return False
        then, now = (
            abs(self._own_diagonal + each[self._bilinear] @ self._diagonals)
            for each in (frozen.u, u)
        )
        return bool(np.any(then > 4 * (now + abs(self._poles[0] * self._masses) / frozen.h)))

    def _solve_directly(self, x: Array, h: float, u: Array, f: Array) -> Array | None:
        n, runs, stages = f.shape
        matrix = (self._scheme.derivative / h)[:, None, :, None] * self._E[None, :, None, :]
        node = np.arange(stages)
        jacobians = np.repeat(self.model.A[None], stages, axis=0)
        for k in self._bilinear:
            jacobians += u[:, k, None, None] * self.model.N[k]
        matrix[node, :, node, :] -= jacobians
        rhs = jacobians @ x + f.transpose(2, 0, 1)
        try:
            Z = np.linalg.solve(matrix.reshape(n * stages, -1), rhs.reshape(-1, runs))
        except np.linalg.LinAlgError:
            return None
        return Z.reshape(stages, n, runs).transpose(1, 2, 0)

    def _freeze(self, h: float, u: Array) -> _Frozen:
        jacobian, shifts = self.model.A_at(u), self._poles / h
        if not self._is_sparse:
            solvers = [_dense_solver(complex(shift) * self._E - jacobian) for shift in shifts]
            return _Frozen(
                h, u, jacobian, lambda parts: [s(b) for s, b in zip(solvers, parts, strict=False)]
            )
        systems = self._mesh.systems(-jacobian)

        def solve(parts: Array) -> list[Array]:
            jobs = [
                (shift, b, "N") if shift.imag else (shift.real, b.real, "N")
                for shift, b in zip(shifts, parts, strict=False)
            ]
            return systems.solve_each(jobs, _SOLVE_TOLERANCE)

        return _Frozen(h, u, jacobian, solve)

    def _defect(self, frozen: _Frozen, x: Array, Z: Array, h: float, u: Array, f: Array) -> Array:
        """Return A(u) x + f − E x' at the last nodes, as many as `u` and `f` have.

        A(u) is taken from the frozen one, since a penalty in A may cancel against one in N.
        """
        count = len(u)
        rate = Z.reshape(x.size, -1) @ (self._scheme.derivative[-count:].T / h)
        rate, X = rate.reshape(len(x), -1), (x[..., None] + Z[..., -count:]).reshape(len(x), -1)
        defect = frozen.jacobian @ X - (rate if self.model.E is None else self._E @ rate)
        defect = defect.reshape(f.shape) + f
        for k in self._bilinear:
            if (offsets := u[:, k] - frozen.u[k]).any():
                defect += (self.model.N[k] @ X).reshape(f.shape) * offsets
        return defect

    def _iterate(
        self, frozen: _Frozen, x: Array, h: float, u: Array, f: Array, allowed: Array
    ) -> tuple[Array | None, int]:
        Z = np.zeros(f.shape) if self._previous is None else self._previous.copy()
        previous = np.inf
        for iteration in range(1, 30):
            checkpoint()
            defect = self._defect(frozen, x, Z, h, u, f).reshape(x.size, -1)
            solved = np.array(frozen.solve((self._split @ defect.T).reshape(-1, *x.shape)))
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
                last = self._defect(frozen, x, Z, h, u[-1:], f[..., -1:])
                (rest,) = frozen.solve(last.transpose(2, 0, 1).astype(complex))
                if np.all(abs(self._poles[0]) * abs(rest).max(axis=0) <= allowed):
                    return Z, iteration
            previous = size
        return None, 30


def _dense_solver(matrix: Array) -> Callable[[Array], Array]:
    checkpoint()
    factors = sla.lu_factor(matrix, overwrite_a=True, check_finite=False)
    # At the order of a ROM, `lu_solve` spends most of its time on its arguments.
    return lambda b: sla.lapack.zgetrs(*factors, b)[0]
