"""The eigendecomposition of a small dense matrix, in which x' = A x + f is solved exactly."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from numerics.common.arrays import EPS, Array, norm


@dataclass(frozen=True, eq=False)
class Modes:
    """A = Re(right · diag(poles) · leftᵀ). Of a conjugate pair, one pole stands for both.

    The arrays are real if all poles are. The methods take and return states as rows.
    """

    poles: Array
    right: Array
    """The right eigenvectors, as columns of length 1."""
    left: Array

    @classmethod
    def of(cls, A: Array) -> "Modes":
        """Return the modes, which are orthogonal if A is symmetric up to rounding.

        Raises:
            LinAlgError: the eigenvectors are exactly dependent, or A is not finite.
        """
        if not _is_nearly_symmetric(A):
            return cls.of_general(A)
        poles, vectors = np.linalg.eigh(A)
        vectors = np.ascontiguousarray(vectors)
        return cls(poles, vectors, vectors)

    @classmethod
    def of_general(cls, A: Array) -> "Modes":
        """Return the modes without treating a nearly symmetric A as symmetric."""
        poles, right = np.linalg.eig(A)
        if not poles.imag.any():
            poles, right = poles.real, right.real
        poles, right = poles[poles.imag >= 0], right[:, poles.imag >= 0].copy("C")
        # A complex inverse would not be conjugate to rounding, so the real basis is inverted.
        is_pair = poles.imag > 0
        inverse = np.linalg.inv(np.hstack([right.real, right.imag[:, is_pair]])).T
        left = inverse[:, : len(poles)].astype(right.dtype, order="C")
        if is_pair.any():
            left[:, is_pair] -= 1j * inverse[:, len(poles) :]
        return cls(poles, right, left)

    @cached_property
    def condition(self) -> float:
        """The largest condition number of a pole, by which rounding errors are amplified."""
        with np.errstate(over="ignore", invalid="ignore"):
            lengths = np.linalg.norm(self.left, axis=0)
        return float(np.max(lengths / np.where(self.poles.imag > 0, 2, 1)))

    @property
    def is_stable(self) -> bool:
        """Whether every pole lies left of the imaginary axis by more than rounding."""
        return bool(self.poles.real.max() < -16 * EPS * abs(self.poles).max())

    @cached_property
    def nonzero_poles(self) -> Array:
        """The poles with 0 replaced by a tiny rate, so that (exp(λ t) − 1) / λ gives t there."""
        return np.where(self.poles == 0, -1e-100, self.poles)

    def integrals(self, edges: Array) -> Array:
        """Return ∫ exp(λ t) dt, with a row for each interval and a column for each pole."""
        poles = self.nonzero_poles
        starts, lengths = edges[:-1, None] * poles, np.diff(edges)[:, None] * poles
        return np.exp(starts) * np.expm1(lengths) / poles

    def from_states(self, X: Array) -> Array:
        """Return the modal coordinates X · left of real states."""
        return _complex_product(X, self.left)

    def to_states(self, modal: Array) -> Array:
        """Return the states Re(modal · rightᵀ)."""
        return _real_product(modal, self.right)

    def from_adjoints(self, Z: Array) -> Array:
        """Return the modal coordinates Z · right of real adjoint states, such as the rows of C."""
        return _complex_product(Z, self.right)

    def to_adjoints(self, modal: Array) -> Array:
        """Return the adjoint states Re(modal · leftᵀ)."""
        return _real_product(modal, self.left)


def _is_nearly_symmetric(A: Array) -> bool:
    skew = A - A.T
    if not norm(skew) <= 1e-13 * norm(A):
        return False
    # One huge entry, such as a boundary penalty, must not hide a flow between the other states.
    scales = np.sqrt(abs(A.diagonal()))
    return bool(np.all(abs(skew) <= 1e-8 * scales[:, None] * scales))


def _complex_product(X: Array, Y: Array) -> Array:
    """Return X Y for a real X and a contiguous Y, at half the cost of a complex product."""
    return (X @ Y.view(float)).view(Y.dtype)


def _real_product(X: Array, Y: Array) -> Array:
    """Return Re(X Yᵀ) for a contiguous Y of X's type, at half the cost of a complex product."""
    return np.ascontiguousarray(X.conj()).view(float) @ Y.view(float).T
