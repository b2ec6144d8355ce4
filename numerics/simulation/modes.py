"""A linear equation in its eigenvectors, where hundreds of steps take a few array operations.

A lightly damped structure rings for thousands of steps. Here each mode is also measured by what
the output sees of it, so a fast one that rings unseen does not shorten the steps.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import EPS, Array, dense
from numerics.common.progress import checkpoint
from numerics.model.descriptor.conditioning import scaled_condition
from numerics.simulation.collocation import Scheme
from numerics.simulation.equation import Equation

# A batch of steps should stay in the processor's cache.
_MODE_STEPS = 8000


class InModes:
    """Of each conjugate pair it keeps one mode, doubled."""

    def __init__(self, equation: Equation, scheme: Scheme, error: float) -> None:
        self.equation, self._scheme, self.error = equation, scheme, error
        self._poles = equation.A.diagonal()
        self.most_at_once = max(_MODE_STEPS // len(self._poles), 8)
        self._maps = lru_cache(8)(self._maps_for)

    @classmethod
    def of(cls, equation: Equation, scheme: Scheme, horizon: float) -> "InModes | None":
        """None without a basis of eigenvectors, or if a mode grows: it is unseen only at first."""
        checkpoint()
        A, loads = dense(equation.A), equation.loads.reshape(len(equation.x0), -1)
        try:
            if equation.E is not None:
                A, loads = np.hsplit(
                    np.linalg.solve(dense(equation.E), np.hstack([A, loads])), [len(A)]
                )
            poles, V = np.linalg.eig(A)
            checkpoint()
            W = np.linalg.inv(V)
        except np.linalg.LinAlgError:
            return None
        growth = poles.real.max()
        with np.errstate(over="ignore"):
            condition = np.linalg.norm(W, axis=1).max()
        if not (growth * horizon < 1 and condition < 1e8):
            return None
        # Each pole is off by eps·‖A‖ times its condition, for as long as its mode lasts.
        memory = horizon / max(1, -growth * horizon)
        error = EPS * condition * (1 + abs(A).sum(axis=1).max() * memory)
        if equation.E is not None:
            error += EPS * scaled_condition(equation.E)

        kept = poles.imag >= 0
        C = equation.C @ V[:, kept] * np.where(poles[kept].imag > 0, 2, 1)
        sight = abs(C).max(axis=0)
        W = sight[:, None] * W[kept]
        modal = replace(
            equation,
            A=sp.diags_array(poles[kept], format="csr"),
            E=None,
            C=C / np.where(sight > 0, sight, 1),
            x0=W @ equation.x0,
            loads=(W @ loads).reshape(len(W), *equation.loads.shape[1:]),
        )
        return cls(modal, scheme, float(error))

    def turning(self, horizon: float) -> float:
        """The most radians that any mode turns through before it has died away."""
        lives = horizon / np.maximum(1, -self._poles.real * horizon / 25)
        return float(np.max(abs(self._poles.imag) * lives))

    def rounding(self, h: float, speed: float) -> float:
        return self.error

    def advance(
        self, x: Array, h: float, u: Array, f: Array, allowed: Array
    ) -> tuple[Array, Array]:
        # Sample times that are evenly spaced but for rounding share their maps.
        forced, free = self._maps(float(f"{h:.13e}"))
        n, runs, steps, stages = f.shape
        series = (f.reshape(n, -1, stages) @ forced).reshape(n, runs, steps, -1)
        states = np.empty((steps + 1, n, runs), series.dtype)
        states[0], states[1:] = x, series[..., -1].transpose(2, 0, 1)
        decay = free[:, -1:]
        for k in range(steps):
            states[k + 1] += decay * states[k]
        states = states.transpose(1, 2, 0)
        return states[..., 1:], series[..., :-1] + states[..., :-1, None] * free[:, None, None, :-1]

    def _maps_for(self, h: float) -> tuple[Array, Array]:
        """For each mode, from f at the nodes and from x(0): to the coefficients, and last x(h)."""
        scheme, poles = self._scheme, self._poles
        identity = np.eye(len(scheme.nodes))
        stages = h * np.linalg.inv(scheme.derivative - h * poles[:, None, None] * identity)
        forced = np.vstack([scheme.to_legendre[:, 1:], identity[-1]]) @ stages
        free = poles[:, None] * forced.sum(axis=2)
        free[:, [0, -1]] += 1
        return np.ascontiguousarray(forced.transpose(0, 2, 1)), free
