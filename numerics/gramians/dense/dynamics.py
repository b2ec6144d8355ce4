"""A and the N_k of a dense model, in the orthogonal coordinates that make A triangular."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from numerics.common.arrays import EPS, Array
from numerics.gramians.dense.time_scales import is_stiff, schur_form
from numerics.linalg.krylov import KrylovSpace
from numerics.linalg.rounding import product_error
from numerics.linalg.schur import triangular_lyapunov, triangular_sylvester


@dataclass(frozen=True)
class LowRank:
    """left · rightᵀ. An N_k that acts on a boundary is far cheaper to apply in this form."""

    left: Array
    right: Array

    @property
    def T(self) -> "LowRank":
        return LowRank(self.right, self.left)

    def __matmul__(self, X: Array) -> Array:
        return self.left @ (self.right.T @ X)


Coupling: TypeAlias = Array | LowRank


def magnitude(N: Coupling, X: Array) -> Array:
    """Return |N| |X|, which bounds the rounding errors of N X in units of eps."""
    if isinstance(N, LowRank):
        return LowRank(abs(N.left), abs(N.right)) @ abs(X)
    return abs(N) @ abs(X)


@dataclass(frozen=True, eq=False)
class Dynamics:
    """T = Uᵀ A U and Uᵀ N_k U. Every matrix passed to or from here is in these coordinates."""

    T: Array
    N: tuple[Coupling, ...]
    U: Array
    eigenvalues: Array
    bands: tuple[slice, ...]
    A: Array
    """A in the model's own states."""
    is_lower: bool = False

    @classmethod
    def of(cls, A: Array, N: Sequence[Coupling]) -> "Dynamics":
        form = schur_form(A)
        U = form.U
        rotated = tuple(
            LowRank(U.T @ Nk.left, U.T @ Nk.right) if isinstance(Nk, LowRank) else U.T @ Nk @ U
            for Nk in N
        )
        return cls(form.T, rotated, U, form.eigenvalues, form.bands, A)

    @property
    def order(self) -> int:
        return len(self.T)

    @property
    def is_diagonal(self) -> bool:
        return np.isrealobj(self.eigenvalues)

    @property
    def slowest(self) -> complex:
        """The rightmost eigenvalue, with the lowest frequency of those that decay alike."""
        values, rightmost = self.eigenvalues, self.eigenvalues.real.max()
        alike = values[values.real >= rightmost - 1e-3 * abs(rightmost)]
        return complex(rightmost, abs(alike.imag).min())

    @cached_property
    def adjoint(self) -> "Dynamics":
        """The dynamics of Aᵀ and the N_kᵀ, which turn reachability into observability."""
        transposed = tuple(N.T for N in self.N)
        return replace(self, T=self.T.T, N=transposed, A=self.A.T, is_lower=not self.is_lower)

    @cached_property
    def krylov_spaces(self) -> dict[bytes, KrylovSpace]:
        """The kept Krylov spaces, by the right-hand side that each was made for."""
        return {}

    @cached_property
    def error(self) -> Array:
        """An allowance for each entry of U⁻¹ A U − T, from the residual that was reached."""
        A, U, T = self.A, self.U, self.T
        residual = A @ U - (U * self.eigenvalues if self.is_diagonal else U @ T)
        unseen = (U * U).T @ product_error(A, U) ** 2
        return abs(U.T @ residual) + np.sqrt(unseen) + EPS * abs(T)

    @cached_property
    def weights(self) -> Array:
        """The diagonal of the W ⪰ I that weights errors. W² follows the decay rates if stiff."""
        rates = abs(self.eigenvalues.real)
        if not (is_stiff(self.eigenvalues) and rates.all()):
            return np.ones(self.order)
        return np.sqrt(rates / rates.min())

    def times(self, X: Array) -> Array:
        """Return T X."""
        return self.eigenvalues[:, None] * X if self.is_diagonal else self.T @ X

    def couple(self, X: Array, right: "Dynamics") -> Array:
        """Return Σ N_k X Ñ_kᵀ, with Ñ_k from `right`."""
        thin, total = [], None
        for N, other in zip(self.N, right.N, strict=True):
            if isinstance(N, LowRank) and isinstance(other, LowRank):
                thin.append((N, other))
            else:
                term = (other @ (N @ X).T).T
                total = term if total is None else total + term
        if thin:
            # Side by side, all thin terms take two large products instead of two each.
            pulled = X @ np.hstack([other.right for _, other in thin])
            ends = np.cumsum([other.right.shape[1] for _, other in thin])
            parts = zip(thin, np.hsplit(pulled, ends[:-1]), strict=True)
            pushed = np.hstack([N @ part for (N, _), part in parts])
            term = pushed @ np.hstack([other.left for _, other in thin]).T
            total = term if total is None else total + term
        return np.zeros_like(X) if total is None else total

    def solve_linear(self, F: Array, right: "Dynamics") -> Array:
        """Return X with T X + X T̃ᵀ = F. F must be symmetric if `right` is this very object."""
        if self.is_diagonal and right.is_diagonal:
            return F / (self.eigenvalues[:, None] + right.eigenvalues)
        # Reversing the states turns a lower triangle into an upper one.
        flip = slice(None, None, -1 if self.is_lower else 1)
        F = np.ascontiguousarray(F[flip, flip])
        if right is self:
            X = triangular_lyapunov(self._upper, F)
        else:
            X = triangular_sylvester(self._upper, right._upper, F)
        return np.ascontiguousarray(X[flip, flip])

    @cached_property
    def _upper(self) -> Array:
        return np.ascontiguousarray(self.T[::-1, ::-1] if self.is_lower else self.T)
