"""A ROM's error under inputs that switch between a few levels, by matrix exponentials.

It shares no code with the product. The L2 error is that of the error's means over short steps,
which can only be too small, so no true bound is below it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, expm

from numerics import Samples

CELLS = 24
_STEPS = 6


@dataclass(frozen=True)
class Plain:
    """x' = A x + B u + Σ N_k x u_k,  y = C x + D u."""

    A: np.ndarray
    N: np.ndarray
    B: np.ndarray
    C: np.ndarray
    D: np.ndarray
    X0: np.ndarray


class Switching:
    """A pattern names one row of `levels` for each of CELLS equal cells of the horizon."""

    def __init__(self, full, rom, levels, horizon, v0, weights):
        self.levels, self.horizon = np.array(levels), horizon
        is_x0 = hasattr(rom, "X0")
        n, size, p = len(full.A), len(full.A) + rom.order, len(full.C)
        self._start = np.eye(size + 1)[-1]
        if is_x0:
            self._start[:size] = np.vstack([full.X0, rom.X0]) @ v0
        step, moves, readings = horizon / CELLS / _STEPS, [], []
        for u in self.levels:
            # The states, a constant 1, and the error's integral.
            M = np.zeros((size + 1 + p,) * 2)
            frozen = (model.A + np.tensordot(u, model.N, 1) for model in (full, rom))
            M[:size, :size] = block_diag(*frozen)
            M[size + 1 :, :size] = np.hstack([full.C, -rom.C])
            if not is_x0:
                M[:n, size] = full.B @ u
                M[n:size, size] = (rom.B + np.tensordot(u, rom.Equad, 1)) @ u
                M[size + 1 :, size] = (full.D - rom.D) @ u
            M[size + 1 :] *= np.array(weights)[:, None]
            error = M[size + 1 :, : size + 1]
            advance, mean = np.split(expm(M * step)[:, : size + 1], [size + 1])
            powers = [np.linalg.matrix_power(advance, k) for k in range(_STEPS + 1)]
            moves.append(powers[-1])
            rows = [[mean @ X / step**0.5 for X in powers[:-1]], [error @ X for X in powers[1:]]]
            readings.append(np.reshape(rows, (-1, size + 1)))
        self._moves, self._readings = np.array(moves), np.array(readings)
        self._sight = np.linalg.norm(error[:, :size])

    def errors(self, patterns):
        """For each pattern: the L2 error, the peak error, and what rounding can add to the peak."""
        states = [np.tile(self._start[:, None], (len(patterns), 1, 1))]
        for cell in patterns.T[:-1]:
            states.append(self._moves[cell] @ states[-1])
        states = np.stack(states, axis=1)
        squares = (self._readings[patterns] @ states).reshape(*patterns.shape, 2, _STEPS, -1) ** 2
        l2, peak = squares[:, :, 0].sum(axis=(1, 2, 3)), squares[:, :, 1].sum(3).max(axis=(1, 2))
        last = self._moves[patterns[:, -1]] @ states[:, -1]
        sizes = np.maximum(
            abs(states[:, :, :-1]).max(axis=(1, 2, 3)), abs(last[:, :-1]).max((1, 2))
        )
        return np.sqrt(l2), np.sqrt(peak), 1e-11 * self._sight * sizes

    def worst(self, rng, score, rounds=12, size=24):
        """The pattern with the best `score(patterns, l2, peak)` that an evolution finds.

        It starts from constants, square waves and single pulses, and overwrites random stretches.
        """
        count, cells = len(self.levels), np.arange(CELLS)
        first, second = rng.integers(count, size=(2, 2 * size, 1))
        halves = cells // rng.integers(1, CELLS // 2, size=(size, 1)) % 2
        pulses = cells == rng.choice([0, 0, CELLS - 1], size=(size, 1))
        constants = np.repeat(np.arange(count)[:, None], CELLS, axis=1)
        patterns = np.vstack([constants, np.where(np.vstack([halves, pulses]), first, second)])
        for _ in range(rounds):
            best = patterns[np.argsort(-score(patterns, *self.errors(patterns)[:2]))[:3]]
            start = rng.integers(CELLS, size=(size, 1))
            stretch = (start <= cells) & (cells < start + rng.geometric(0.4, size=(size, 1)))
            parents = best[rng.integers(3, size=size)]
            mutants = np.where(stretch, rng.integers(count, size=(size, 1)), parents)
            patterns = np.vstack([best, mutants])
        return best[0]

    def signals(self, pattern):
        times = np.linspace(0, self.horizon, CELLS + 1)
        values = self.levels[np.append(pattern, pattern[-1])]
        return [Samples(times, column, "previous") for column in values.T]
