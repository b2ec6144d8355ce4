"""States x = right · z in which a dense model has E = I, and what rounding that change costs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from numerics.common.arrays import EPS, Array, dense
from numerics.common.progress import checkpoint
from numerics.linalg.rounding import Rounded, product_error, split_product
from numerics.model.model import Model
from numerics.model.scaling import is_symmetric


@dataclass(frozen=True, eq=False)
class Coordinates:
    """Matrices with left · E · right ≈ I. `right` is exact by definition; None stands for I."""

    model: Model
    left: Array | None = None
    right: Array | None = None
    is_refined: bool = False
    """Whether products are carried out in more than double precision."""

    @classmethod
    def standard(cls, model: Model) -> "Coordinates":
        """Return the coordinates that eliminate E and keep a symmetric pencil symmetric."""
        if model.E is None:
            return cls(model)
        E = dense(model.E)
        if is_symmetric(E) and np.all(E.diagonal() > 0):
            # With the fastest states last, the factor does not spread their rates to the others.
            order = np.argsort(abs(model.A.diagonal()) / E.diagonal(), kind="stable")
            try:
                root = np.linalg.cholesky(E[np.ix_(order, order)])
            except np.linalg.LinAlgError:
                pass
            else:
                left = np.tril(np.linalg.inv(root))[:, np.argsort(order)]
                return cls(model, left, left.T)
        return cls(model, np.linalg.inv(E))

    def changed(self, V: Array) -> "Coordinates":
        """Return the coordinates of z̃, with z = V z̃. An ill-conditioned V costs no digit."""
        model, right = self.model, self.from_states(V)
        left = np.linalg.inv(right if model.E is None else model.E @ right)
        return Coordinates(model, left, right, is_refined=True)

    def from_states(self, V: Array) -> Array:
        return V if self.right is None else self.right @ V

    def from_tests(self, W: Array) -> Array:
        return W if self.left is None else self.left.T @ W

    def operator(self, M: Array) -> Rounded:
        """Return A or an N_k in these coordinates."""
        return self._solved(*self._times_right(M))

    def source(self, G: Array) -> Rounded:
        """Return B, or other columns that are added to the equations, in these coordinates."""
        return self._solved(G, 0 * G, 0 * G)

    def initial_states(self) -> Rounded:
        """Return X0 in these coordinates. Rounding in E X0 counts, since E⁻¹ magnifies it."""
        E, X0 = self.model.E, self.model.X0
        return self.source(X0) if E is None else self._solved(*self._product(dense(E), X0))

    def output(self, C: Array) -> Rounded:
        """Return C in these coordinates."""
        value, dropped, error = self._times_right(C)
        return Rounded(value, abs(dropped) + error)

    def _times_right(self, M: Array) -> tuple[Array, Array, Array]:
        """Return M · right as a sum of two terms, and a bound on that sum's error."""
        return (M, 0 * M, 0 * M) if self.right is None else self._product(M, self.right)

    def _product(self, left: Array, right: Array) -> tuple[Array, Array, Array]:
        checkpoint()
        if self.is_refined:
            return split_product(left, right)
        product = left @ right
        return product, 0 * product, product_error(left, right)

    def _solved(self, high: Array, low: Array, error: Array) -> Rounded:
        """Return X with E · right · X = high + low, where that sum is known to within `error`."""
        if self.left is None:
            return Rounded(high, error)
        mass, mass_low, mass_error = self._mass
        X = self.left @ high
        image, image_low, image_error = self._product(mass, X)
        step = self.left @ ((high - image) + (low - image_low - mass_low @ X))
        squares = error**2 + image_error**2 + mass_error**2 @ X**2
        unsure = np.sqrt(self.left**2 @ squares)
        if not self.is_refined:
            return Rounded(X, abs(step) + unsure)
        return Rounded(X + step, EPS * abs(X) + self._inverse_error @ abs(step) + unsure)

    @cached_property
    def _mass(self) -> tuple[Array, Array, Array]:
        E = self.model.E
        if E is not None:
            return self._times_right(dense(E))
        assert self.right is not None
        return self.right, 0 * self.right, 0 * self.right

    @cached_property
    def _inverse_error(self) -> Array:
        assert self.left is not None
        mass = self._mass[0]
        return 2 * (abs(self.left @ mass - np.eye(len(mass))) + product_error(self.left, mass))
