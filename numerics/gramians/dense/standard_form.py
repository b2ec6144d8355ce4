"""A dense system with E = I, in states that double precision can work with.

Most systems keep their own. Where those would cost the output many digits, as in a companion
form or a finely meshed beam, the system is roughly balanced first, in extended precision.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from numerics.common.arrays import EPS, Array, Matrix, dense, norm
from numerics.common.progress import report
from numerics.gramians.dense.coordinates import Coordinates
from numerics.gramians.dense.dynamics import Coupling, Dynamics, LowRank
from numerics.gramians.dense.time_scales import decoupling, is_stiff
from numerics.gramians.surrogate import unstable
from numerics.linalg.rounding import Rounded
from numerics.linalg.sparse import support
from numerics.model.model import Model
from numerics.model.scaling import is_symmetric, sources_of
from numerics.problem.settings import Subsystem

# By how much the output may magnify an error of eps·‖A‖, before better states are sought.
_MOST_SENSITIVITY = 1e6
# The Hankel singular values can lose twice as many digits as the imbalance has.
_MOST_IMBALANCE = 1e3
# The weight of a source in every state, which keeps the rough Gramians definite.
_REGULARISATION = 1e-12
_MOST_BALANCINGS = 5
# Up to this size a second balancing is cheap enough to make in any case.
_QUICK = 400


def can_refine(n: int, memory_limit: float) -> bool:
    """Return whether there is room for a change of states in extended precision."""
    return 8.0 * n * n * 50 <= memory_limit


def standard_form(model: Model, memory_limit: float) -> "StandardForm":
    """Return the sparse model with E = I, or raise UnstableSystemError if A is not stable."""
    form = StandardForm.of(Coordinates.standard(model))
    if can_refine(model.n, memory_limit) and form.is_sensitive:
        report("Choosing states that suit the arithmetic")
        # The first Gramians may be good to a few digits only.
        for done in range(_MOST_BALANCINGS):
            if done >= (2 if model.n <= _QUICK else 1) and form.imbalance < 10:
                break
            balanced = StandardForm.of(form.coordinates.changed(form.balancing()))
            if len(form.dynamics.bands) > 2 and len(balanced.dynamics.bands) == 1:
                break  # In these states the time scales could not be told apart again.
            form = balanced
    return form


@dataclass(frozen=True, eq=False)
class StandardForm:
    """A model in `coordinates` where E = I, with the rounding error of each matrix."""

    coordinates: Coordinates
    dynamics: Dynamics
    sources: dict[Subsystem, Rounded]
    C: Rounded
    error: Array
    """An allowance for each entry of A."""
    coupling_error: Array
    """The same for all N_k together."""

    @classmethod
    def of(cls, coordinates: Coordinates) -> "StandardForm":
        """Return the model in these coordinates, or raise UnstableSystemError."""
        model = coordinates.model
        rounded = coordinates.operator(dense(model.A))
        A = rounded.value
        if coordinates.right is not None and not coordinates.is_refined and is_symmetric(model.A):
            A = (A + A.T) / 2
        N: list[Coupling] = []
        coupling_error = np.zeros_like(A)
        for matrix in model.couplings:
            coupling, error = _coupling(coordinates, matrix)
            N.append(coupling)
            coupling_error += error
        dynamics = Dynamics.of(A, N)
        _require_stable(dynamics)
        sources = {
            name: coordinates.initial_states() if name == "x0" else coordinates.source(G)
            for name, G in sources_of(model).items()
        }
        return cls(
            coordinates=coordinates,
            dynamics=dynamics,
            sources=sources,
            C=coordinates.output(model.C),
            error=rounded.error + abs(A - rounded.value),
            coupling_error=coupling_error,
        )

    @property
    def is_sensitive(self) -> bool:
        """Whether rounding in these states would cost the output many digits."""
        dynamics = self.dynamics
        if not self.imbalance < _MOST_IMBALANCE:
            return True
        if dynamics.is_diagonal:
            return is_stiff(dynamics.eigenvalues)
        energies = dynamics.solve_linear(np.eye(dynamics.order), dynamics)
        return not abs(energies).max() * abs(dynamics.T).max() * self.imbalance < _MOST_SENSITIVITY

    @cached_property
    def imbalance(self) -> float:
        """√(‖P‖‖Q‖/tr(PQ)), which is near 1 if balanced, and large if the output cancels."""
        P, Q = self._rough_gramians
        overlap = abs(np.sum(P * Q))
        return math.sqrt(norm(P) * norm(Q) / overlap) if overlap else 1.0

    @property
    def delay(self) -> float:
        """Twice the centroid in time of the output's energy, while the linear part settles.

        That is a single pole's time constant, and a pure delay's length. Where A is symmetric
        the slowest pole says as much, and it is left at 0.
        """
        dynamics, U = self.dynamics, self.dynamics.U
        if dynamics.is_diagonal:
            return 0.0
        C = self.C.value @ U
        Q = -dynamics.adjoint.solve_linear(C.T @ C, dynamics.adjoint)
        delays = [0.0]
        for subsystem, source in self.sources.items():
            G = U.T @ source.value
            G = _unit(np.linalg.solve(dynamics.T, G) if subsystem == "B" else G)
            P = -dynamics.solve_linear(G @ G.T, dynamics)
            if (energy := np.sum(C @ P * C)) > 1e-10 * norm(C) ** 2 * norm(P):
                delays.append(2 * float(np.sum(P * Q) / energy))
        return max(delays)

    def balancing(self) -> Array:
        """Return a square V for which z = V z̃ parts the time scales, and balances each."""
        dynamics, (P, Q) = self.dynamics, self._rough_gramians
        P, Q = _definite(dynamics, P), _definite(dynamics.adjoint, Q)
        S = decoupling(dynamics.T, dynamics.bands)
        inverse, V = np.linalg.inv(S), dynamics.U @ S
        for band in dynamics.bands:
            Z, L = _root(inverse[band] @ P @ inverse[band].T), _root(S[:, band].T @ Q @ S[:, band])
            _, values, Vt = np.linalg.svd(L.T @ Z)
            V[:, band] = V[:, band] @ (Z @ Vt.T / np.sqrt(np.maximum(values, EPS * values[0])))
        return V

    @cached_property
    def _rough_gramians(self) -> tuple[Array, Array]:
        dynamics, U = self.dynamics, self.dynamics.U
        P = sum(_rough_gramian(dynamics, U.T @ G.value) for G in self.sources.values())
        return np.asarray(P), _rough_gramian(dynamics.adjoint, (self.C.value @ U).T)


def _rough_gramian(dynamics: Dynamics, G: Array) -> Array:
    """Return the linear part's Gramian plus some of what the N_k reach, with a norm near 1."""
    total = term = _unit(-dynamics.solve_linear(G @ G.T, dynamics))
    for share in (0.1, 0.01) if dynamics.N else ():
        term = _unit(-dynamics.solve_linear(dynamics.couple(term, dynamics), dynamics))
        total = total + share * term
    return total


def _unit(X: Array) -> Array:
    return X / (norm(X) or 1)


def _definite(dynamics: Dynamics, gramian: Array) -> Array:
    return gramian - _REGULARISATION * _unit(dynamics.solve_linear(np.eye(len(gramian)), dynamics))


def _root(X: Array) -> Array:
    """Return an invertible square root of X, even where rounding has made X indefinite."""
    sizes = np.sqrt(abs(X.diagonal()) + EPS**2 * abs(X).max())
    values, vectors = np.linalg.eigh(X / np.outer(sizes, sizes))
    return sizes[:, None] * vectors * np.sqrt(np.maximum(abs(values), 64 * EPS * values[-1]))


def _require_stable(dynamics: Dynamics) -> None:
    """Raise unless each eigenvalue is farther left of the axis than rounding can move it."""
    values = dynamics.eigenvalues
    near = values.real >= -4 * EPS * abs(values).max()
    if not near.any():
        return
    U = abs(dynamics.U[:, near])
    moves = EPS * (np.sum(U * (abs(dynamics.A) @ U), axis=0) + abs(values[near]))
    bad = values[near][values.real[near] >= -4 * (moves + dynamics.error.diagonal()[near])]
    if bad.size:
        raise unstable(complex(bad[np.argmax(bad.real)]))


def _coupling(coordinates: Coordinates, N: Matrix) -> tuple[Coupling, Array]:
    """Return N in these coordinates, and the rounding bound for its entries."""
    rows, n = support(N)[0], N.shape[0]
    if 3 * len(rows) > n:
        whole = coordinates.operator(dense(N))
        return whole.value, whole.error
    picker = np.zeros((n, len(rows)))
    picker[rows, np.arange(len(rows))] = 1
    left, right = coordinates.source(picker), coordinates.output(dense(N[rows]))
    error = left.error @ abs(right.value) + abs(left.value) @ right.error
    return LowRank(left.value, right.value.T), error
