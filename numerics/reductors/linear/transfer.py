"""The transfer function of a small dense model, and the norms of it and of an error."""

import math
from collections.abc import Iterator

import numpy as np
import scipy.linalg as sla

from numerics.common.arrays import EPS, Array
from numerics.gramians.dense.subsystem import DenseSubsystem
from numerics.linalg.norms import Band, Norm, Rational
from numerics.linalg.norms.h2 import quadrature
from numerics.linalg.resolvent import batches, resolve, transfer_values, transposed

# The effect of rounding is of first order, and is sampled; this is the margin for both.
_ROUNDING_MARGIN = 4.0
_MOST_KEPT_NUMBERS = 2**22


class Transfer:
    """G(s) = C (s I − A)⁻¹ B + D, computed in a complex Schur form of A."""

    def __init__(self, model: DenseSubsystem, D: Array) -> None:
        dynamics = model.dynamics
        self._T, rotation = sla.rsf2csf(dynamics.T, np.eye(model.order), check_finite=False)
        U, sizes = dynamics.U @ rotation, abs(rotation)
        self._U = U
        self._B, self._C, self.D = U.conj().T @ model.B, model.C @ U, D
        self._T_error = sizes.T @ dynamics.error @ sizes + EPS * abs(self._T)
        self._B_error = EPS * abs(U).T @ np.linalg.norm(model.B, axis=1)
        self._C_error = EPS * abs(U).T @ np.linalg.norm(model.C, axis=0)
        self.poles = self._T.diagonal()
        self._samples: dict[float, Array] = {}
        self._roundings: dict[tuple[Norm, Band], float] = {}

    @property
    def is_stable(self) -> bool:
        """Whether every pole is in the left half-plane by far more than its rounding error."""
        return bool(np.all(self.poles.real < -10 * self._T_error.diagonal()))

    def at(self, omega: Array) -> Array:
        """Return G(iω) with the axes (frequency, output, input). Samples are kept for next time."""
        if len(self._samples) * (self.D.size + 8) > _MOST_KEPT_NUMBERS:
            self._samples = {}
        known, wanted = self._samples, omega.tolist()
        if new := [each for each in wanted if each not in known]:
            values = transfer_values(self._T, self._B, self._C, 1j * np.array(new)) + self.D
            known.update(zip(new, values, strict=True))
        return np.array([known[each] for each in wanted])

    def _responses(self, omega: Array) -> Iterator[tuple[Array, Array]]:
        """Yield R B and (C R)ᵀ for batches of ω, where R = (iω I − T)⁻¹ is in the Schur form.

        Their axes are (state, frequency, input or output).
        """
        dual_T, dual_B, _ = transposed(self._T, self._B, self._C)
        for s in batches(1j * omega, self._B.size + self._C.size):
            yield resolve(self._T, self._B, s), resolve(dual_T, dual_B, s)[::-1]

    def gramian_factors(self, band: Band) -> tuple[Array, Array]:
        """Return Z and L, where Z Zᵀ and L Lᵀ are the Gramians of the frequencies in the band."""
        omega, weights = quadrature(self.poles, band)
        factors, done = [np.empty((0, len(self._T)))] * 2, 0
        for pair in self._responses(omega):
            roots = np.sqrt(weights[done : (done := done + pair[0].shape[1])])[:, None]
            for side, U in enumerate((self._U, self._U.conj())):
                X = (U @ (roots * pair[side]).reshape(len(U), -1)).T
                stacked: Array = np.vstack([factors[side], X.real, X.imag])
                factors[side] = np.asarray(np.linalg.qr(stacked, "r"))
        return factors[0].T, factors[1].T

    def norm_from_below(self, norm: Norm, band: Band) -> float:
        lower = norm.enclose(Rational(self.poles, self.at), band)[0]
        return lower - self.rounding(norm, band)

    def distance(self, other: "Transfer", norm: Norm, band: Band) -> float:
        """Return an upper bound on the norm of the difference; inf unless `other` is stable."""
        if not other.is_stable:
            return math.inf
        error = Rational(
            np.concatenate([self.poles, other.poles]),
            lambda omega: self.at(omega) - other.at(omega),
        )
        return norm.enclose(error, band)[1] + self.rounding(norm, band) + other.rounding(norm, band)

    def rounding(self, norm: Norm, band: Band) -> float:
        """Return an allowance for what rounding does to G, in the Schur form and in the solves."""
        if (norm, band) not in self._roundings:
            upper = norm.enclose(Rational(self.poles, self._rounding_at), band)[1]
            self._roundings[norm, band] = _ROUNDING_MARGIN * upper
        return self._roundings[norm, band]

    def _rounding_at(self, omega: Array) -> Array:
        """Return |C R| |ΔT| |R B| and the like, so that a fast state's error counts as its own."""
        sizes = []
        for pair in self._responses(omega):
            x, y = (np.linalg.norm(each, axis=2) for each in pair)
            total = np.sum(y * (self._T_error @ x), axis=0) + self._B_error @ y + self._C_error @ x
            sizes.append(total + 2 * EPS * np.linalg.norm(self.D))
        return np.concatenate(sizes)[:, None, None]
