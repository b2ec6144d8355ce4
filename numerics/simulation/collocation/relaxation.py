"""Many steps of a small bilinear model at once, by waveform relaxation.

Over a window of steps the input is frozen at its mid-range ū. The linear model A + Σ ū_k N_k is
solved in its modes, with Σ (u_k − ū_k) N_k x from the previous sweep as a load. A sweep is a few
matrix products for the whole window, where single steps would spend their time in the interpreter.
"""

from dataclasses import dataclass

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.model.model import Model
from numerics.simulation.collocation.modal_steps import DiagonalSteps, ModalForm
from numerics.simulation.collocation.schemes import Scheme
from numerics.simulation.collocation.single_steps import SingleSteps

_SHORT_WINDOW, _LONG_WINDOW = 16, 96
_MOST_SWEEPS = 30


@dataclass(frozen=True, eq=False)
class _Group:
    """The real modes, or the complex ones, whose arithmetic costs four times as much."""

    V: Array
    W: Array
    steps: DiagonalSteps


class Relaxation:
    """The propagator for a small bilinear model.

    It falls back on single steps where the modes are not accurate or the sweeps do not converge,
    and pauses twice as long after each such failure.
    """

    def __init__(self, model: Model, scheme: Scheme, horizon: float, tolerance: float) -> None:
        self.model, self._scheme, self._horizon = model, scheme, horizon
        self._tolerance, self._single = tolerance, SingleSteps(model, scheme)
        self._bilinear = np.flatnonzero(model.bilinear_inputs)
        self._centre, self._groups = np.full(model.m, np.inf), list[_Group]()
        self._pause, self._next_pause = 0, _LONG_WINDOW

    def steps_at_once(self, streak: int) -> int:
        return 1 if self._pause > 0 or streak < _SHORT_WINDOW else min(streak, _LONG_WINDOW)

    def rounding(self, h: float, speed: float) -> float:
        return self._single.rounding(h, speed)

    def advance(
        self, x: Array, h: Array, u: Array, f: Array, allowed: Array
    ) -> tuple[Array, Array] | None:
        self._pause -= 1
        if len(h) >= _SHORT_WINDOW // 2:
            Z = self._relax(x, h, u, f, allowed)
            if Z.shape[2] < _SHORT_WINDOW // 2:
                self._pause, self._next_pause = self._next_pause, 2 * self._next_pause
            else:
                starts = np.concatenate([0 * x[..., None], Z[:, :, :-1, -1]], axis=2)
                changes = (Z - starts[..., None]).reshape(starts.size, -1)
                series = (changes @ self._scheme.to_series.T).reshape(*starts.shape, -1)
                series[..., 0] += starts + x[..., None]
                return Z[..., -1] + x[..., None], series
        return self._single.advance(x, h, u, f, allowed)

    def _relax(self, x: Array, h: Array, u: Array, f: Array, allowed: Array) -> Array:
        """Return the stage values minus x, on the leading steps where the sweeps converged.

        With x taken out, the rounding in the modes is relative to the change, however small.
        """
        low, high = u.min(axis=(0, 1)), u.max(axis=(0, 1))
        if np.any((abs((low + high) / 2 - self._centre) > (high - low) / 8)[self._bilinear]):
            self._freeze((low + high) / 2)
        if not self._groups:
            return f[:, :, :0]
        offsets = {k: u[..., k] - self._centre[k] for k in self._bilinear}
        f = f + (self.model.A_at(self._centre) @ x)[..., None, None]
        for k, offset in offsets.items():
            f += (self.model.N[k] @ x)[..., None, None] * offset
        Z, previous = np.zeros(f.shape), np.inf
        for sweep in range(_MOST_SWEEPS):
            checkpoint()
            flat, load = Z.reshape(len(x), -1), f.copy()
            if sweep:
                for k, offset in offsets.items():
                    coupling = (self.model.N[k] @ flat).reshape(f.shape)
                    coupling *= offset
                    load += coupling
            before, Z = Z, self._respond(h, load)
            changes = (abs(Z - before).max(axis=0).max(axis=2) / allowed[:, None]).max(axis=0)
            size = changes.max()
            # What is left is the tail of a geometric series.
            ratio = min(size / previous, 0.8) if sweep > 1 else 0.8
            is_settled = changes * ratio / (1 - ratio) <= 0.5
            if is_settled.all() or (sweep > 3 and not size < 0.8 * previous):
                break
            previous = size
        return Z[:, :, : int(np.cumprod(is_settled).sum())]

    def _respond(self, h: Array, load: Array) -> Array:
        """Return the frozen model's stage values under this load, from x = 0."""
        flat, shares = load.reshape(len(load), -1), []
        for group in self._groups:
            modal = (group.W @ flat).reshape(-1, *load.shape[1:])
            values = group.steps.solve(np.zeros(modal.shape[:2]), h, modal)
            shares.append((group.V @ values.reshape(len(modal), -1)).real)
        return sum(shares[1:], shares[0]).reshape(load.shape)

    def _freeze(self, centre: Array) -> None:
        self._centre, self._groups = centre, []
        modes = ModalForm.of(self.model.at(centre), self._horizon)
        if not modes or modes.error > self._tolerance:
            return
        stages, is_real = len(self._scheme.nodes), modes.poles.imag == 0
        for chosen, kind in ((is_real, np.real), (~is_real, np.asarray)):
            if chosen.any():
                parts = modes.poles[chosen], modes.V[:, chosen], modes.W[chosen]
                poles, V, W = (np.array(kind(part)) for part in parts)
                steps = DiagonalSteps(poles, self._scheme, np.eye(stages), np.ones(stages))
                self._groups.append(_Group(V, W, steps))
