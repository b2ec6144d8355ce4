"""A small model in its eigenvectors, at each constant input that it meets."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from numerics.common.arrays import Array, norm
from numerics.common.progress import checkpoint
from numerics.errors import SolverError
from numerics.model.model import Model
from numerics.reductors.joint.excitation import Excitation

_WORST_CONDITION = 1e8
_PERTURBATIONS = (0.0, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5)
_KEPT_ENTRIES = 8_000_000


@dataclass(frozen=True, eq=False)
class Modes:
    """A = Re(right · diag(poles) · leftᵀ). Of a conjugate pair, one pole stands for both.

    States and adjoint states are rows. `columns` are those of the excitation, times leftᵀ.
    """

    poles: Array
    right: Array
    left: Array
    columns: Array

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


class ModalModel:
    """A dense model with E = I, which keeps its `Modes` at the latest points."""

    def __init__(self, model: Model, excitation: Excitation) -> None:
        self.model, self.excitation = model, excitation

        @lru_cache(max(len(excitation.points) + 12, _KEPT_ENTRIES // model.n**2))
        def decomposed(key: bytes) -> Modes:
            checkpoint()
            point = np.frombuffer(key)
            poles, right, left = _eigenvectors(model.A_at(point))
            columns = left.T @ excitation.columns(model, point)
            return Modes(np.where(poles == 0, -1e-100, poles), right, left, columns)

        self._decomposed = decomposed

    def at(self, point: Array) -> Modes:
        return self._decomposed(point.tobytes())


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
            left = np.linalg.inv(right).T
        except np.linalg.LinAlgError:
            continue
        if abs(left).max() < _WORST_CONDITION:
            kept = poles.imag >= 0
            right = right * np.where(poles.imag > 0, 2, 1)
            return poles[kept], *(np.ascontiguousarray(X[:, kept]) for X in (right, left))
    raise SolverError("The model's eigenvectors are too near to dependent for a joint ROM.")
