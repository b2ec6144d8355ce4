"""The form of inequality that the interior-point method takes."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from numerics.common.arrays import Array


@dataclass(frozen=True, eq=False)
class Lmi:
    """F + Σ_i (L_i P R_iᵀ + R_i P L_iᵀ) + Σ_j t_j T_j ⪯ 0, in each of several blocks of one size.

    The unknowns are one vector: the symmetric P as `packed` gives it, then the scalars t_j.
    """

    F: Array
    """The constant term, of the shape blocks × size × size."""
    L: Array
    """The L_i, of the shape blocks × size × terms × the order of P. R has the same."""
    R: Array
    T: Array
    """The T_j, of the shape scalars × blocks × size × size."""

    @property
    def order(self) -> int:
        return int(self.L.shape[-1])

    def matrix(self, unknowns: Array) -> Array:
        """Return the matrix P that the unknowns hold."""
        half = np.zeros((self.order, self.order))
        half[triangle(self.order)] = unknowns[: len(unknowns) - len(self.T)]
        return (half + half.T) / 2

    def slack(self, unknowns: Array) -> Array:
        return -self.apply(unknowns) - self.F

    def apply(self, unknowns: Array) -> Array:
        """Return the left side without F."""
        LP = self.L.reshape(-1, self.order) @ self.matrix(unknowns)
        half = LP.reshape(*self.F.shape[:2], -1) @ side_by_side(self.R).mT
        total = half + half.mT
        for t, T in zip(unknowns[len(unknowns) - len(self.T) :], self.T, strict=True):
            total += t * T
        return total

    def adjoint(self, Z: Array) -> Array:
        """Return the vector g with g · unknowns = ⟨Z, apply(unknowns)⟩."""
        ZR = Z @ side_by_side(self.R)
        half = self.L.reshape(-1, self.order).T @ ZR.reshape(-1, self.order)
        scalars = self.T.reshape(len(self.T), Z.size) @ Z.ravel()
        return np.concatenate([(half + half.T)[triangle(self.order)], scalars])

    def scaled(self, G: Array) -> "Lmi":
        """Return the linear part, with each block X as G X Gᵀ."""
        L, R = ((G @ side_by_side(X)).reshape(X.shape) for X in (self.L, self.R))
        return replace(self, L=L, R=R, T=G @ self.T @ G.mT)


def side_by_side(factors: Array) -> Array:
    """Return [L_1, L_2, …] for each block."""
    return factors.reshape(*factors.shape[:2], -1)


@cache
def triangle(order: int) -> tuple[Array, Array]:
    """Return the row and the column of each unknown entry of P."""
    rows, columns = np.triu_indices(order)
    return rows, columns


def packed(P: Array) -> Array:
    """Return P as unknowns. The cost tr(W P) is then W[triangle] @ packed(P)."""
    return (2 * P - np.diag(P.diagonal()))[triangle(len(P))]
