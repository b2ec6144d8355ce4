"""The Galerkin ROM in doubles, and how far it can be from the exact one that the proof is about."""

import math
from collections.abc import Sequence

import numpy as np

from numerics.common.arrays import EPS, Array, Matrix, norm
from numerics.linalg.rounding import Rounded
from numerics.model.model import Model, affine
from numerics.reductors.corners.dissipative import DissipativeModel


def perturbation_gain(epsilon: float, b: float, b_error: float, c: float, c_error: float) -> float:
    """Return a bound on the L2 gain between a dissipative model and a perturbed copy.

    Each argument is the largest over the corners of a norm in K: of the change in A, of B and its
    change, and of C and its change. For an initial state, b and its error are norms in E.
    """
    if not epsilon < 0.1:
        return math.inf
    state = (b + b_error) / (1 - epsilon)
    # Doubled, since K itself and these norms are rounded.
    return 2 * (c * (epsilon * state + b_error) + c_error * state)


class Projection:
    """The Galerkin projection of A, the N_k and C on a V with VᵀE V = I to rounding.

    If a ROM is `given`, its matrices take the place of the computed ones.
    """

    def __init__(self, full: DissipativeModel, V: Array, given: Model | None = None) -> None:
        self._full, self._V, model = full, V, full.model
        self._dynamics = [self.of_product(matrix, V) for matrix in (model.A, *model.N)]
        self._C = self.of(model.C.T)
        if given:
            pairs = zip(self._dynamics, (given.A, *given.N), strict=True)
            self._dynamics = [own.replaced(value) for own, value in pairs]
            self._C = self._C.replaced(given.C.T)
        mass = self.of_product(model.E, V)
        defect = norm(mass.value - np.eye(V.shape[1])) + norm(mass.error)
        self._mass_error = defect / (1 - defect) if defect < 0.1 else math.inf
        self.A, *self.N = (each.value for each in self._dynamics)
        self.C = self._C.value.T

    def of(self, X: Array, rounding: Array | float = 0.0) -> Rounded:
        """Return Vᵀ X, for an X that is known to within `rounding`."""
        # Summed in √n pieces, a product of length n has the rounding of one of length 2√n.
        V, piece = self._V, math.isqrt(len(X)) + 1
        pieces = (slice(start, start + piece) for start in range(0, len(X), piece))
        value = sum((V[rows].T @ X[rows] for rows in pieces), np.zeros(()))
        return Rounded(value, abs(V).T @ (2 * piece * EPS * abs(X) + rounding))

    def of_product(self, matrix: Matrix, X: Array) -> Rounded:
        """Return Vᵀ M X, for one of the model's matrices M."""
        return self.of(matrix @ X, self._full.roundoff * (abs(matrix) @ abs(X)))

    def distance(self, sources: Sequence[Rounded], weights: Array, *, initial: bool) -> float:
        """Return a bound on the gain between this ROM and the exact projection.

        Each corner has a weight, and a reduced B or, if `initial`, a reduced X0.
        """
        try:
            corners = zip(self._full.corners, sources, weights, strict=True)
            sizes = [self._sizes(corner.u, B, weight, initial) for corner, B, weight in corners]
        except np.linalg.LinAlgError:
            return math.inf
        return perturbation_gain(*np.max(sizes, axis=0))

    def _sizes(self, u: Array, B: Rounded, weight: float, initial: bool) -> tuple[float, ...]:
        """Return the arguments of `perturbation_gain` at one corner."""
        A, C = affine(self.A, self.N, u), self._C
        root = np.linalg.cholesky((A + A.T) / -2)
        error = len(A) * EPS * abs(root) @ abs(root).T
        for value, term in zip((1, *u), self._dynamics, strict=True):
            error += abs(value) * (term.error + len(self._dynamics) * EPS * abs(term.value))
        T = np.linalg.inv(root)
        sizes = abs(T)
        epsilon = norm(sizes @ error @ sizes.T)
        epsilon += self._mass_error * norm(T) * (norm(A @ T.T) + norm(error @ sizes.T))
        S = np.eye(len(A)) if initial else np.sqrt(weight) * T
        b_error = norm(abs(S) @ B.error)
        b_error += self._mass_error * norm(S) * (norm(B.value) + norm(B.error))
        c, c_error = np.sqrt(weight) * np.array([norm(T @ C.value), norm(sizes @ C.error)])
        return epsilon, norm(S @ B.value), b_error, c, c_error
