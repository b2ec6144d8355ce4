"""The surrogate error that a surrogate must get below, for the accuracy that was asked of it."""

import math

import numpy as np

from numerics.common.arrays import Array
from numerics.gramians.dense import lyapunov
from numerics.gramians.low_rank.galerkin import Equation, Galerkin
from numerics.gramians.surrogate import FINEST, Accuracy

# The work grows as the basis cubed, so a large one settles for less.
_LARGE_BASIS = 600
_FINEST, _FINEST_IF_LARGE = 1e-7, 1e-5
# The goal's share of BT's error at the wanted order. The LMI's bound can be well below that error.
_SHARE_OF_ERROR = 0.02
_SPARE_STATES = 8


class Goal:
    """The stopping test, from the projected Gramians as they are now. No bound rests on it."""

    def __init__(
        self, galerkin: Galerkin, pair: tuple[Equation, Equation], accuracy: Accuracy
    ) -> None:
        self._subspace, self._pair, self._accuracy = galerkin.subspace, pair, accuracy
        self._truncation: tuple[int, Array, Array] | None = None

    def shortfall(self, surrogate_error: float) -> float:
        """Return the ratio of the surrogate error to the goal."""
        goal = max(self._finest, self._accuracy.surrogate_error) * self._h2_norm
        if order := self._accuracy.order:
            errors = self._truncation_errors()[1]
            goal = max(goal, _SHARE_OF_ERROR * errors[min(order, len(errors) - 1)])
        return surrogate_error / goal if goal else np.inf

    def is_finest(self, surrogate_error: float) -> bool:
        """Return whether asking for more accuracy would be of no use."""
        return self._accuracy == FINEST or surrogate_error <= self._finest * self._h2_norm

    def noise(self, surrogate_error: float) -> float:
        """Return the share of σ₁ below which states add far less than the surrogate error."""
        hsv, errors = self._truncation_errors()
        least = (self._accuracy.order or 0) + _SPARE_STATES
        kept = max(int(np.argmax(errors <= 0.1 * surrogate_error)), least)
        return float(hsv[kept] / hsv[0]) if kept < len(hsv) and hsv[0] else 0.0

    @property
    def _finest(self) -> float:
        return _FINEST if self._subspace.size < _LARGE_BASIS else _FINEST_IF_LARGE

    @property
    def _h2_norm(self) -> float:
        reach, observe = self._pair
        C = self._subspace.basis() @ observe.G
        return math.sqrt(abs(np.sum(C * (reach.solution @ C))))

    def _truncation_errors(self) -> tuple[Array, Array]:
        """Return the Hankel singular values, and an estimate of BT's √ℰ at orders 0, 1, …."""
        if not self._truncation or self._truncation[0] != self._subspace.version:
            reach, observe = self._pair
            assert reach.solution is not None and observe.solution is not None
            Z, L = lyapunov.factor(reach.solution), lyapunov.factor(observe.solution)
            U, hsv, Vt = np.linalg.svd(L.T @ Z, full_matrices=False)
            B = U.T @ (L.T @ (self._subspace.basis(True) @ reach.G))
            C = Vt @ (Z.T @ (self._subspace.basis() @ observe.G))
            tails = [np.cumsum(np.sum(G[::-1] ** 2, axis=1))[::-1] for G in (B, C)]
            errors = np.sqrt(np.append(np.minimum(*tails), 0))
            self._truncation = self._subspace.version, hsv, errors
        return self._truncation[1:]
