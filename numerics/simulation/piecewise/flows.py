"""Exact solutions of x' = A x + f,  y = C x, for a small dense A and a constant f."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

import numpy as np

from numerics.common.arrays import Array
from numerics.simulation.modes import Modes

_WORST_CONDITION = 1e7
_TAYLOR_TERMS = 10

Solution = Callable[[Array], tuple[Array, Array]]
"""A function that takes x(0), and returns y with one row for each time, and x at the last time."""


class Flow(Protocol):
    """The solution operator of one matrix A. All `times` rise from 0."""

    def states(self, x: Array, f: Array, times: Array) -> Array:
        """Return x(t) from x(0) = x, with one row for each time."""

    def solution(self, f: Array, times: Array) -> Solution:
        """Return the solution for these times, prepared for many initial states."""

    def matrices(self, times: Array) -> tuple[Array, Array]:
        """Return C exp(A t) for all times, one below the other, and exp(A t) for the last."""


def flow(A: Array, C: Array, horizon: float) -> Flow:
    """Return a flow that uses A's eigenvectors, unless they are nearly dependent."""
    with suppress(np.linalg.LinAlgError):
        if (modes := Modes.of(A)).condition < _WORST_CONDITION:
            return _ModalFlow(modes, C)
    return _DoublingFlow(A, C, horizon)


class _ModalFlow:
    """x(t) − x(0) is a sum over the poles of exp(λ t) − 1 times a vector."""

    def __init__(self, modes: Modes, C: Array) -> None:
        self._poles, self._ringing = modes.nonzero_poles, np.flatnonzero(modes.poles.imag)
        self._modes, self._inverse, self._C = modes.right.T, modes.left.T, C
        self._decomposition, self._mode_outputs = modes, (C @ modes.right).T

    def states(self, x: Array, f: Array, times: Array) -> Array:
        sizes = self._inverse @ x + self._inverse @ f / self._poles
        return x + self._growths(times) @ self._parts(sizes[:, None] * self._modes)

    def solution(self, f: Array, times: Array) -> Solution:
        growths, forced = self._growths(times), self._inverse @ f / self._poles
        last = np.expm1(times[-1] * self._poles)

        def run(x: Array) -> tuple[Array, Array]:
            sizes = self._inverse @ x + forced
            y = growths @ self._parts(sizes[:, None] * self._mode_outputs)
            return y + self._C @ x, x + (last * sizes @ self._modes).real

        return run

    def matrices(self, times: Array) -> tuple[Array, Array]:
        growths = np.expm1(times[:, None] * self._poles)
        modal = (growths[:, None] * self._mode_outputs.T).reshape(-1, len(self._poles))
        outputs = self._decomposition.to_adjoints(modal) + np.tile(self._C, (len(times), 1))
        last = self._decomposition.to_adjoints(self._modes.T * growths[-1])
        return outputs, last + np.eye(len(last))

    def _growths(self, times: Array) -> Array:
        """Return the real parts of exp(λ t) − 1, and then the imaginary parts that are not zero."""
        real = np.expm1(times[:, None] * self._poles.real)
        if not len(self._ringing):
            return real
        # One tangent of the half angle is many times quicker than a complex exponential.
        half = np.tan(times[:, None] * (self._poles.imag[self._ringing] / 2))
        imaginary = (real[:, self._ringing] + 1) * (2 * half / (1 + half * half))
        real[:, self._ringing] -= imaginary * half
        return np.hstack([real, imaginary])

    def _parts(self, rows: Array) -> Array:
        """Return the factor that gives, after `_growths`, the real part of the complex product."""
        if not len(self._ringing):
            return rows
        return np.concatenate([rows.real, -rows[self._ringing].imag])


class _DoublingFlow:
    """A flow that keeps exp(2^k h A) − I, and reaches a time by its binary digits in units of h."""

    def __init__(self, A: Array, C: Array, horizon: float) -> None:
        levels = max(1, math.ceil(math.log2(8 * horizon * abs(A).sum(axis=1).max() + 1)))
        self._A, self._C, self._h = A, C, horizon / 2**levels
        self._growths = [self._taylor(A.T, np.full(len(A), self._h), A.T).T]
        for _ in range(levels):
            last = self._growths[-1]
            self._growths.append(2 * last + last @ last)

    def states(self, x: Array, f: Array, times: Array) -> Array:
        count, rest = np.divmod(times, self._h)
        X = x + self._taylor(np.tile(self._A @ x + f, (len(times), 1)), rest, self._A.T)
        forced = self._taylor(f[None], np.array([self._h]), self._A.T)[0]
        for growth in self._growths:
            count, digit = np.divmod(count, 2)
            X[digit > 0] += X[digit > 0] @ growth.T + forced
            if not count.any():
                break
            forced = 2 * forced + growth @ forced
        return X

    def solution(self, f: Array, times: Array) -> Solution:
        def run(x: Array) -> tuple[Array, Array]:
            X = self.states(x, f, times)
            return X @ self._C.T, X[-1]

        return run

    def matrices(self, times: Array) -> tuple[Array, Array]:
        n, p = len(self._A), len(self._C)
        rows = np.vstack([np.tile(self._C, (len(times), 1)), np.eye(n)])
        count, rest = np.divmod(np.append(np.repeat(times, p), [times[-1]] * n), self._h)
        rows += self._taylor(rows @ self._A, rest, self._A)
        for growth in self._growths:
            count, digit = np.divmod(count, 2)
            rows[digit > 0] += rows[digit > 0] @ growth
        return rows[:-n], rows[-n:]

    def _taylor(self, slopes: Array, times: Array, M: Array) -> Array:
        """Return each row of `slopes` times ∫₀ᵗ exp(Ms) ds, for its own t of at most h."""
        total = term = slopes * times[:, None]
        for k in range(2, _TAYLOR_TERMS + 1):
            term = term @ M * (times[:, None] / k)
            total = total + term
        return total
