"""The times at which the worst input may switch, counted back from the time of its peak."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from numerics.common.arrays import Array

_RATIO, _MOST_GRADED_CELLS, _SHORTEST = 2.0, 32, 1e-9
_MOST_EVEN_CELLS, _LIGHT_DAMPING = 60, 4
_STEPS_A_RADIAN, _MOST_STEPS = 3.0, 40_000
_STEPS = np.array([0, 0.22, 0.56, 1])


@dataclass(frozen=True, eq=False)
class Grid:
    """The schedule is constant in each cell, and the loads in each of the cell's steps."""

    edges: Array
    """The edges of the cells, from 0 to the horizon."""
    frequencies: Array
    """For each cell, the highest at which a mode that matters still rings, in rad/s."""

    @classmethod
    def of(cls, horizon: float, fastest: float, ringing: Array, *, switches: bool) -> "Grid":
        """Return a grid for a model with this fastest rate and these ringing poles.

        Cells double in length, since an error's kernel is smoother the older the input is.
        """
        first = np.clip(1 / max(fastest, 1e-300), _SHORTEST * horizon, horizon / 256)
        count = min(math.ceil(math.log(horizon / first, _RATIO)), _MOST_GRADED_CELLS)
        edges = np.append(0, np.geomspace(first, horizon, count + 1))
        lives = np.minimum(6 / np.maximum(-ringing.real, 1e-300), horizon)
        if switches and (is_light := ringing.imag > -_LIGHT_DAMPING * ringing.real).any():
            # Switching at about twice a mode's frequency pumps it.
            slowest = np.where(is_light, ringing.imag, np.inf).argmin()
            even = np.arange(1, _MOST_EVEN_CELLS) / ringing.imag[slowest]
            edges = np.union1d(edges, even[even < lives[slowest]])
        alive = lives > edges[:-1, None]
        return cls(edges, (alive * ringing.imag).max(axis=1, initial=0))

    @property
    def cells(self) -> int:
        return len(self.edges) - 1

    @property
    def is_resolved(self) -> bool:
        """Whether the steps follow every oscillation."""
        return bool(self._wanted_steps.sum() <= _MOST_STEPS)

    @cached_property
    def halved(self) -> "Grid":
        """The grid with two cells for each of these."""
        edges = np.interp(np.arange(2 * self.cells + 1), 2 * np.arange(self.cells + 1), self.edges)
        return Grid(edges, np.repeat(self.frequencies, 2))

    @cached_property
    def steps(self) -> list[Array]:
        """For each cell, the edges of its steps, from 0 to the cell's length."""
        counts = self._wanted_steps * min(1, _MOST_STEPS / max(self._wanted_steps.sum(), 1))
        return [
            length * (_STEPS if count < len(_STEPS) else np.linspace(0, 1, math.ceil(count) + 1))
            for length, count in zip(np.diff(self.edges), counts, strict=True)
        ]

    @cached_property
    def step_cells(self) -> Array:
        """The cell of each step."""
        return np.repeat(np.arange(self.cells), [len(steps) - 1 for steps in self.steps])

    @cached_property
    def step_edges(self) -> Array:
        inner = (start + steps[1:] for start, steps in zip(self.edges, self.steps, strict=False))
        return np.minimum(np.concatenate([[0.0], *inner]), self.edges[-1])

    def slices(self) -> Iterable[slice]:
        """Yield the steps of each cell."""
        ends = np.searchsorted(self.step_cells, np.arange(self.cells + 1))
        return map(slice, ends, ends[1:])

    @property
    def _wanted_steps(self) -> Array:
        return _STEPS_A_RADIAN * self.frequencies * np.diff(self.edges)
