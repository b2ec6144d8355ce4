"""One step of Radau IIA collocation for E x' = (A + Σ u_k N_k) x + f(t).

SciPy's Radau has no mass matrix and only three stages. Eight or twelve stages reach ten digits
in a hundred steps, and each step's polynomial is the solution between the nodes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.linalg as sla
import scipy.sparse as sp
from numpy.polynomial import legendre

from numerics.common.arrays import Array, Matrix
from numerics.common.progress import checkpoint
from numerics.linalg.solvers import Mesh, SingularMatrixError

_DIRECT_UNKNOWNS = 200
# Each solve corrects a true defect, so two digits will do.
_SOLVE_TOLERANCE = 1e-2


@dataclass(frozen=True, eq=False)
class Scheme:
    nodes: Array
    """In (0, 1]."""
    derivative: Array
    """From x(node) − x(0) to h·x'(node)."""
    to_legendre: Array
    """From x at 0 and at the nodes to its Legendre coefficients on the step."""
    poles: Array
    """One of each conjugate pair of `derivative`'s eigenvalues."""
    split: Array
    merge: Array


@cache
def radau(stages: int) -> Scheme:
    """`stages` must be even, so that all poles come in pairs."""
    # The roots are real, but come from `eigvals`, whose type varies with NumPy's version.
    points = np.append(-1, np.sort(legendre.legroots([0] * (stages - 1) + [-1, 1]).real))
    points[-1] = 1
    to_legendre = np.linalg.inv(legendre.legvander(points, stages))
    slopes = legendre.legval(points[1:], legendre.legder(to_legendre)).T
    derivative = 2 * slopes[:, 1:]
    poles, vectors = np.linalg.eig(derivative)
    upper = poles.imag > 0
    split, merge = np.linalg.inv(vectors)[upper], 2 * vectors[:, upper]
    return Scheme((points[1:] + 1) / 2, derivative, to_legendre, poles[upper], split, merge)


@dataclass(frozen=True, eq=False)
class _Frozen:
    """Solvers for pole·E/h − (A + Σ ū_k N_k), with the input frozen at ū."""

    h: float
    u: Array
    solve: Callable[[Array], list[Array]]
    """Takes a block of right-hand sides for each pole."""


class Stepper:
    """States have the axes (state, run); stage values have the axes (state, run, node)."""

    def __init__(self, A: Matrix, E: Matrix | None, N: tuple[Matrix, ...], scheme: Scheme) -> None:
        n = A.shape[0]
        self._A, self._N, self._scheme, self._has_mass = A, N, scheme, E is not None
        self._is_sparse = sp.issparse(A)
        self._E = E if E is not None else sp.eye_array(n) if self._is_sparse else np.eye(n)
        self._is_direct = not self._is_sparse and n * len(scheme.nodes) <= _DIRECT_UNKNOWNS
        self._kept = max(1, min(24, 200_000 // n if self._is_sparse else 3_000_000 // n**2))
        self._frozen: list[_Frozen] = []
        self._mesh = Mesh(E)

    def step(self, x: Array, h: float, u: Array, f: Array, allowed: Array) -> Array | None:
        """The stage values minus x, to within `allowed` for each run; None if h is too long.

        `u` holds the bilinear inputs, one row for each node.
        """
        if self._is_direct:
            return self._solve_directly(x, h, u, f)
        try:
            return self._solve_by_poles(x, h, u, f, allowed)
        except SingularMatrixError:
            del self._frozen[:]
            return None

    def _solve_by_poles(
        self, x: Array, h: float, u: Array, f: Array, allowed: Array
    ) -> Array | None:
        mean = u.mean(axis=0)
        frozen = next((known for known in self._frozen if abs(known.h / h - 1) < 1e-3), None)
        if frozen:
            Z, iterations = self._iterate(frozen, x, h, u, f, allowed)
            is_fresh = np.array_equal(frozen.u, mean)
            if iterations > 9 and not is_fresh:
                self._frozen.remove(frozen)
            if Z is not None or is_fresh:
                return Z
        self._frozen = [self._freeze(h, mean), *self._frozen[: self._kept - 1]]
        return self._iterate(self._frozen[0], x, h, u, f, allowed)[0]

    def _slope(self, X: Array, u: Array, f: Array) -> Array:
        flat = X.reshape(len(X), -1)
        slope = (self._A @ flat).reshape(X.shape) + f
        for N, signal in zip(self._N, u.T, strict=True):
            slope += (N @ flat).reshape(X.shape) * signal
        return slope

    def _solve_directly(self, x: Array, h: float, u: Array, f: Array) -> Array | None:
        n, runs, stages = f.shape
        matrix = (self._scheme.derivative / h)[:, None, :, None] * self._E[None, :, None, :]
        node = np.arange(stages)
        matrix[node, :, node, :] -= self._A
        if self._N:
            matrix[node, :, node, :] -= np.tensordot(u, np.array(self._N), 1)
        rhs = self._slope(np.repeat(x[..., None], stages, axis=2), u, f).transpose(2, 0, 1)
        try:
            Z = np.linalg.solve(matrix.reshape(n * stages, -1), rhs.reshape(-1, runs))
        except np.linalg.LinAlgError:
            return None
        return Z.reshape(stages, n, runs).transpose(1, 2, 0)

    def _freeze(self, h: float, u: Array) -> _Frozen:
        jacobian = sum((weight * N for weight, N in zip(u, self._N, strict=True)), self._A)
        shifts = self._scheme.poles / h
        if not self._is_sparse:
            solvers = [_dense_solver(shift * self._E - jacobian) for shift in shifts]
            return _Frozen(h, u, lambda parts: [s(b) for s, b in zip(solvers, parts, strict=True)])
        systems = self._mesh.systems(-jacobian)

        def solve(parts: Array) -> list[Array]:
            jobs = [(shift, b, "N") for shift, b in zip(shifts, parts, strict=True)]
            return systems.solve_each(jobs, _SOLVE_TOLERANCE)

        return _Frozen(h, u, solve)

    def _iterate(
        self, frozen: _Frozen, x: Array, h: float, u: Array, f: Array, allowed: Array
    ) -> tuple[Array | None, int]:
        scheme, Z, previous = self._scheme, np.zeros_like(f), np.inf
        rows = (-1, f.shape[2])
        for iteration in range(1, 30):
            checkpoint()
            rate = (Z.reshape(rows) @ (scheme.derivative.T / h)).reshape(len(x), -1)
            inertia = self._E @ rate if self._has_mass else rate
            defect = self._slope(x[..., None] + Z, u, f).reshape(rows) - inertia.reshape(rows)
            parts = (scheme.split @ defect.T).reshape(-1, *x.shape)
            solved = np.array(frozen.solve(parts))
            change = (solved.reshape(len(parts), -1).T @ scheme.merge.T).real.reshape(Z.shape)
            Z += change
            size = np.max(abs(change).max(axis=(0, 2)) / allowed)
            is_stalled = not size < 0.6 * previous
            if size <= (1 if is_stalled else 0.2):
                return Z, iteration
            if is_stalled and iteration > 2:
                break
            previous = size
        return None, 30


def _dense_solver(matrix: Array) -> Callable[[Array], Array]:
    checkpoint()
    factors = sla.lu_factor(matrix, overwrite_a=True, check_finite=False)
    # At the order of a ROM, `lu_solve` spends most of its time on its arguments.
    return lambda b: sla.lapack.zgetrs(*factors, b)[0]
