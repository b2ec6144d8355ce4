"""Steps of a linear model in its eigenvectors, where hundreds take a few array operations.

A lightly damped structure rings for thousands of steps. Each mode is scaled by its share in the
outputs, so a fast one that the outputs do not show does not shorten the steps.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import EPS, Array, dense
from numerics.common.progress import checkpoint
from numerics.model.descriptor.conditioning import scaled_condition
from numerics.model.model import Model
from numerics.simulation.collocation.schemes import Scheme
from numerics.simulation.modes import Modes

# A batch of steps should stay in the processor's cache.
_MODE_STEPS = 8000


@dataclass(frozen=True, eq=False)
class ModalForm:
    """A linear model as z' = diag(poles) z + W f with x = Re(V z), from the modes of E⁻¹A."""

    poles: Array
    V: Array
    W: Array
    error: float
    """The relative error that rounding in the eigenvectors leaves in a response."""

    @classmethod
    def of(cls, model: Model, horizon: float) -> "ModalForm | None":
        """Return the form, or None without a basis of eigenvectors or if a mode grows notably."""
        checkpoint()
        A = dense(model.A)
        try:
            if model.E is not None:
                A = np.linalg.solve(dense(model.E), A)
            modes = Modes.of_general(A)
        except np.linalg.LinAlgError:
            return None
        checkpoint()
        growth, left = modes.poles.real.max(), modes.left
        if not (growth * horizon < 1 and modes.condition < 1e8):
            return None
        # Each pole is off by eps·‖A‖ times its condition, for as long as its mode lasts.
        memory = horizon / max(1, -growth * horizon)
        error = EPS * modes.condition * (1 + abs(A).sum(axis=1).max() * memory)
        if model.E is not None:
            error += EPS * scaled_condition(model.E)
            left = np.linalg.solve(dense(model.E).T, left)
        return cls(modes.poles, modes.right, left.T, float(error))

    def radians(self, horizon: float) -> float:
        """Return the most radians that any mode turns through before it has died away."""
        lives = horizon / np.maximum(1, -self.poles.real * horizon / 25)
        return float(np.max(abs(self.poles.imag) * lives))


class DiagonalSteps:
    """Successive collocation steps of x' = diag(poles) x + f.

    `readout` maps a step's x(node) − x(0) to what is returned for it, and `start` is the share of
    x(0) in that. The last value must be x at the step's end.
    """

    def __init__(self, poles: Array, scheme: Scheme, readout: Array, start: Array) -> None:
        self._poles, self._scheme, self._readout, self._start = poles, scheme, readout, start
        self._maps = lru_cache(max(8, _MODE_STEPS // len(poles)))(self._maps_for)

    def solve(self, x: Array, h: Array, f: Array) -> Array:
        """Return the readout, with the axes (mode, run, step, value) that f has for its nodes."""
        n, runs, steps, stages = f.shape
        # Sample times that are evenly spaced but for rounding share their maps.
        if np.ptp(h) <= 1e-10 * h[0]:
            forced, free = self._maps(float(f"{h.mean():.13e}"))
            values = (f.reshape(n, -1, stages) @ forced).reshape(n, runs, steps, -1)
            free = free[:, None, None, :]
        else:
            maps = [self._maps(float(f"{length:.12e}")) for length in h]
            values = np.stack([f[:, :, k] @ forced for k, (forced, _) in enumerate(maps)], axis=2)
            free = np.stack([free for _, free in maps], axis=1)[:, None]
        states = np.empty((steps, n, runs), np.result_type(values, x))
        states[0], states[1:] = x, values[:, :, :-1, -1].transpose(2, 0, 1)
        decays = np.broadcast_to(free[..., -1].transpose(2, 0, 1), (steps, n, 1))
        for state, before, decay in zip(states[1:], states, decays, strict=False):
            state += decay * before
        return values + states.transpose(1, 2, 0)[..., None] * free

    def _maps_for(self, h: float) -> tuple[Array, Array]:
        """Return for each mode the readout's map from f at the nodes, and that from x(0)."""
        identity = np.eye(len(self._scheme.nodes))
        shifted = self._scheme.derivative - h * self._poles[:, None, None] * identity
        forced = self._readout @ (h * np.linalg.inv(shifted))
        free = self._poles[:, None] * forced.sum(axis=2) + self._start
        return np.ascontiguousarray(forced.transpose(0, 2, 1)), free


class ModalSteps:
    """The propagator for a model without N."""

    def __init__(self, model: Model, modes: ModalForm, scheme: Scheme) -> None:
        C = model.C @ modes.V
        shares = abs(C).max(axis=0)
        W = shares[:, None] * modes.W
        A = sp.diags_array(modes.poles, format="csr")
        self.model = replace(
            model,
            A=A,
            N=(0 * A,) * model.m,
            E=None,
            B=W @ model.B,
            Equad=tuple((G.T @ W.T).T for G in model.Equad),
            C=C / np.where(shares > 0, shares, 1),
            X0=W @ (model.mass @ model.X0),
        )
        self._error, stages = modes.error, len(scheme.nodes)
        readout = np.vstack([scheme.to_series, np.eye(stages)[-1]])
        self._steps = DiagonalSteps(modes.poles, scheme, readout, np.r_[1, np.zeros(stages), 1])

    def steps_at_once(self, streak: int) -> int:
        return min(streak + 1, max(_MODE_STEPS // self.model.n, 8))

    def rounding(self, h: float, speed: float) -> float:
        return self._error

    def advance(
        self, x: Array, h: Array, u: Array, f: Array, allowed: Array
    ) -> tuple[Array, Array]:
        values = self._steps.solve(x, h, f)
        return values[..., -1], values[..., :-1]
