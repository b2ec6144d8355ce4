"""A small model in its eigenvectors, at each constant input that it meets."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from numerics.common.arrays import Array, norm
from numerics.common.progress import checkpoint
from numerics.errors import SolverError
from numerics.model.model import Model
from numerics.reductors.joint.excitation import Excitation
from numerics.reductors.joint.grid import Grid

_WORST_CONDITION = 1e8
_PERTURBATIONS = (0.0, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5)
_KEPT_ENTRIES = 8_000_000
_MOST_KEPT_STEPS, _MOST_TABLES = 4, 200


@dataclass(frozen=True, eq=False)
class Modes:
    """A = Re(right · diag(poles) · leftᵀ). Of a conjugate pair, one pole stands for both.

    States and adjoint states are rows. `columns` are those of the excitation, times leftᵀ.
    """

    poles: Array
    right: Array
    left: Array
    columns: Array
    _tables: dict[tuple[Grid, int], tuple[Array, Array]] = field(default_factory=dict)

    def of_states(self, X: Array) -> Array:
        return _to_modes(X, self.left)

    def states(self, modal: Array) -> Array:
        return real_product(modal, self.right)

    def of_adjoints(self, Z: Array) -> Array:
        return _to_modes(Z, self.right)

    def adjoints(self, modal: Array) -> Array:
        return real_product(modal, self.left)

    def integrals(self, edges: Array) -> Array:
        """Return ∫ exp(λ t) dt, with a row for each interval and a column for each pole."""
        starts, lengths = edges[:-1, None] * self.poles, np.diff(edges)[:, None] * self.poles
        return np.exp(starts) * np.expm1(lengths) / self.poles

    def over(self, grid: Grid, cell: int) -> tuple[Array, Array]:
        """Return `integrals` for a cell's steps, and exp(λ t) for its length."""
        if found := self._tables.get((grid, cell)):
            return found
        edges = grid.steps[cell]
        found = self.integrals(edges), np.exp(edges[-1] * self.poles)
        if len(edges) <= _MOST_KEPT_STEPS and len(self._tables) < _MOST_TABLES:
            self._tables[grid, cell] = found
        return found


class ModalModel:
    """A dense model with E = I, which keeps its `Modes` at the latest points."""

    def __init__(self, model: Model, excitation: Excitation) -> None:
        self.model, self.excitation = model, excitation

        @lru_cache(
            max(
                len(excitation.points) + len(excitation.test_points) + 4,
                _KEPT_ENTRIES // model.n**2,
            )
        )
        def decomposed(key: bytes) -> Modes:
            checkpoint()
            point = np.frombuffer(key)
            poles, right, left = _eigenvectors(model.A_at(point))
            columns = left.T @ excitation.columns(model, point)
            return Modes(np.where(poles == 0, -1e-100, poles), right, left, columns)

        self._decomposed = decomposed

    def at(self, point: Array) -> Modes:
        return self._decomposed(point.tobytes())

    def steady(self, point: Array, shift: float = 0.0) -> Array:
        """Return the steady y for each column of the excitation, or that at a real frequency."""
        model, modes = self.model, self.at(point)
        gains = (modes.of_adjoints(model.C) / (shift - modes.poles)) @ modes.columns
        return gains.real + self.excitation.direct(model.C @ model.X0, model.D, point)


def real_product(X: Array, Y: Array) -> Array:
    """Return Re(X Yᵀ) for a contiguous Y of X's type, at half the cost of a complex product."""
    return np.ascontiguousarray(X.conj()).view(float) @ Y.view(float).T


def _to_modes(X: Array, vectors: Array) -> Array:
    return (X @ vectors.view(float)).view(vectors.dtype)


def _eigenvectors(A: Array) -> tuple[Array, Array, Array]:
    """A defective A, as of an upwind flow, is perturbed as little as separates its eigenvectors.

    The perturbation is a factor, so that a stiff model keeps its slow poles.
    """
    if norm(A - A.T) <= 1e-13 * norm(A):
        poles, vectors = np.linalg.eigh(A)
        vectors = np.ascontiguousarray(vectors)
        return poles, vectors, vectors
    noise = np.random.default_rng(0).standard_normal(A.shape) / len(A) ** 0.5
    for size in _PERTURBATIONS:
        try:
            poles, right = np.linalg.eig(A + size * A @ noise if size else A)
            poles, right = poles[poles.imag >= 0], right[:, poles.imag >= 0].copy("C")
            left = _dual_vectors(right, poles.imag > 0)
        except np.linalg.LinAlgError:
            continue
        if abs(left).max() < _WORST_CONDITION:
            return poles, right, left
    raise SolverError("The model's eigenvectors are too near to dependent for a joint ROM.")


def _dual_vectors(right: Array, is_pair: Array) -> Array:
    """Return `left`. A complex inverse would not be conjugate to rounding, so this one is real."""
    inverse = np.linalg.inv(np.hstack([right.real, right.imag[:, is_pair]])).T
    left = inverse[:, : len(is_pair)].astype(right.dtype, order="C")
    if is_pair.any():
        left[:, is_pair] -= 1j * inverse[:, len(is_pair) :]
    return left
