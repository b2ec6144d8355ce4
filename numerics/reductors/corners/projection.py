"""The Galerkin ROM in doubles, and how far it can be from the exact one that the proof is about."""

import math
from dataclasses import dataclass

import numpy as np

from numerics.common.arrays import EPS, Array, Matrix, norm
from numerics.reductors.corners.model import DissipativeModel


def drift(epsilon: float, b: float, b_error: float, c: float, c_error: float) -> float:
    """The L2 gain between the outputs of a dissipative model and of a perturbed copy.

    Each argument is the largest over the corners of a norm in K: of the change in A, of B and its
    change, and of C and its change. For an initial state, b and its error are norms in E.
    """
    if not epsilon < 0.1:
        return math.inf
    state = (b + b_error) / (1 - epsilon)
    # Doubled, since K itself and these norms are rounded.
    return 2 * (c * (epsilon * state + b_error) + c_error * state)


@dataclass(frozen=True, eq=False)
class _Product:
    value: Array
    error: Array
    """Entry by entry."""


class Projection:
    """z' = A z + B u + Σ N_k z u_k, y = C z, on a V with VᵀE V = I to rounding.

    For initial states, B holds the reduced X0.
    """

    def __init__(self, model: DissipativeModel, V: Array, initial: bool) -> None:
        self._model, self._initial = model, initial
        # Summed in √n pieces, a product of length n has the rounding of one of length 2√n.
        piece = math.isqrt(model.n) + 1
        pieces = [slice(start, start + piece) for start in range(0, model.n, piece)]
        sizes, sums = abs(V), 2 * piece * EPS

        def projected(X: Array, rounding: Array | float = 0.0) -> _Product:
            value = sum((V[rows].T @ X[rows] for rows in pieces), np.zeros(()))
            return _Product(value, sizes.T @ (sums * abs(X) + rounding))

        def projected_product(matrix: Matrix, X: Array) -> _Product:
            return projected(matrix @ X, model.roundoff * (abs(matrix) @ abs(X)))

        self._dynamics = [projected_product(matrix, V) for matrix in (model.A, *model.N)]
        self._C = projected(model.C.T)
        X0 = model.X0 if initial else None
        self._B = projected(model.B) if X0 is None else projected_product(model.E, X0)
        mass = projected_product(model.E, V)
        defect = norm(mass.value - np.eye(V.shape[1])) + norm(mass.error)
        self._mass_error = defect / (1 - defect) if defect < 0.1 else math.inf
        self.A, *self.N = (product.value for product in self._dynamics)
        self.B, self.C = self._B.value, self._C.value.T

    def frozen(self, u: Array) -> Array:
        return np.asarray(self.A + np.tensordot(u, self.N, 1))

    def distance(self, weights: Array) -> float:
        """From the exact Galerkin ROM, as a gain with these weights at the corners."""
        try:
            inputs = zip(self._model.inputs, weights, strict=True)
            return drift(*np.max([self._sizes(u, weight) for u, weight in inputs], axis=0))
        except np.linalg.LinAlgError:
            return math.inf

    def _sizes(self, u: Array, weight: float) -> tuple[float, ...]:
        A = self.frozen(u)
        root = np.linalg.cholesky((A + A.T) / -2)
        error = len(A) * EPS * abs(root) @ abs(root).T
        for value, product in zip((1, *u), self._dynamics, strict=True):
            error += abs(value) * (product.error + len(self._dynamics) * EPS * abs(product.value))
        T = np.linalg.inv(root)
        sizes = abs(T)
        epsilon = norm(sizes @ error @ sizes.T)
        epsilon += self._mass_error * norm(T) * (norm(A @ T.T) + norm(error @ sizes.T))
        B, C = self._B, self._C
        S = np.eye(len(A)) if self._initial else np.sqrt(weight) * T
        b_error = norm(abs(S) @ B.error)
        b_error += self._mass_error * norm(S) * (norm(B.value) + norm(B.error))
        c, c_error = np.sqrt(weight) * np.array([norm(T @ C.value), norm(sizes @ C.error)])
        return epsilon, norm(S @ B.value), b_error, c, c_error
