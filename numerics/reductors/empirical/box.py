"""The box of the inputs' ranges, and the points in it that test signals take."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from numerics.common.arrays import Array
from numerics.problem.ranges import Range, by_decades, corner_count, corners, point_in

_GRID = 12
_LEVELS = 8
_MANY_INPUTS = 16
_SPREAD_CORNERS = 128


@dataclass(frozen=True)
class Box:
    range: Range
    bilinear: tuple[bool, ...]
    driving: tuple[bool, ...]
    """The inputs with a column in B, Equad or D."""
    names: tuple[str, ...]

    @cached_property
    def low(self) -> Array:
        return np.array(self.range)[:, 0]

    @cached_property
    def high(self) -> Array:
        return np.array(self.range)[:, 1]

    @cached_property
    def extreme(self) -> Array:
        """The end of each range that is farther from 0."""
        return np.where(abs(self.low) > abs(self.high), self.low, self.high)

    @cached_property
    def axes(self) -> Array:
        """The inputs that can vary."""
        return np.flatnonzero(self.low < self.high)

    @property
    def has_many_inputs(self) -> bool:
        """Whether the training signals can cover only a tiny share of the corners."""
        return len(self.axes) > _MANY_INPUTS

    @cached_property
    def logarithmic(self) -> Array:
        return by_decades(self.range)

    @property
    def bilinear_corner_count(self) -> int:
        """The number of corners that differ in A(u)."""
        return corner_count(self.range, self.bilinear)

    def bilinear_corners(self, most: int) -> Array:
        """Return the corners that differ in A(u), or a sample of `most`."""
        return corners(self.range, self.bilinear, most)

    def corners(self, most: int) -> Array:
        """Return the corners, or a sample of `most`. A sole load only scales y, so it is fixed."""
        only_scales = np.array(self.driving) & ~np.array(self.bilinear) & (sum(self.driving) == 1)
        points = corners(self.range, tuple(~only_scales), most)
        return np.where(only_scales, self.extreme, points)

    @property
    def centre(self) -> Array:
        return point_in(self.range, np.full(len(self.low), 0.5))

    def spread(self) -> Array:
        """Return a grid, or with more than two inputs that vary, corners and a sample."""
        if len(self.axes) > 2:
            fractions = np.random.default_rng(4).random((_GRID**2, len(self.low)))
            return np.vstack([self.corners(_SPREAD_CORNERS), point_in(self.range, fractions)])
        ticks = np.linspace(0, 1, 4 * _GRID + 1 if len(self.axes) == 1 else _GRID)
        fractions = np.ones((len(ticks) ** len(self.axes), len(self.low)))
        for axis, values in zip(self.axes, np.meshgrid(*[ticks] * len(self.axes)), strict=True):
            fractions[:, axis] = values.ravel()
        return point_in(self.range, fractions)

    def random_corner(self, rng: np.random.Generator) -> Array:
        # A fair coin would hardly ever give the corners with few inputs at one end.
        return np.where(rng.random(len(self.low)) < rng.random(), self.high, self.low)

    def random_point(self, rng: np.random.Generator) -> Array:
        """Return a point whose bilinear inputs lie on a lattice, so that their factors recur."""
        fractions = rng.random(len(self.low))
        fractions = np.where(self.bilinear, np.ceil(fractions * (_LEVELS - 1)) / _LEVELS, fractions)
        if rng.random() < 0.25:
            return self.low + fractions * (self.high - self.low)
        return point_in(self.range, fractions)

    def load_share(self, u: Array) -> Array:
        """Return for each row of `u` the largest share that a load has of its own extreme."""
        return abs(u * self._per_load).max(axis=-1)

    @cached_property
    def _per_load(self) -> Array:
        return np.array(self.driving) / np.where(self.extreme != 0, self.extreme, 1)

    def flipped(self, u: Array, k: int) -> Array:
        """Return `u` with input k at its other end."""
        return _with_entry(u, k, self.low if u[k] == self.high[k] else self.high)

    def moved(self, u: Array, rng: np.random.Generator) -> Array:
        """Return `u` with one input changed, or a few of many: mostly to an end of its range."""
        count = 1 + rng.integers(1 + len(self.axes) // 8)
        for k in rng.choice(self.axes, count, replace=False):
            if rng.random() < 0.25 / count:
                u = _with_entry(u, k, self.random_point(rng))
            elif self.low[k] < u[k] < self.high[k]:
                u = _with_entry(u, k, self.random_corner(rng))
            else:
                u = self.flipped(u, k)
        return u

    def describe(self, u: Array) -> str:
        pairs = zip(self.names, u.tolist(), strict=True)
        return ", ".join([f"{name} = {value:.3g}" for name, value in pairs])


def _with_entry(u: Array, k: int, other: Array) -> Array:
    """Return `u` with its entry k taken from `other`."""
    return np.where(np.arange(len(u)) == k, other, u)
