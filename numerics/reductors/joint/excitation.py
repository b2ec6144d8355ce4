"""The inputs and initial states of a range, as they drive θ = x − X0 v0.

θ(0) = 0 and E θ' = A(u) θ + f, with f = A(u) X0 v0 + B(u) u. This f is zero at rest, wherever the
unit of temperature has its zero. Once the scheduled inputs are fixed, f is affine in the rest.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from numerics.common.arrays import Array, dense
from numerics.model.model import Model
from numerics.problem.ranges import Range, by_decades, corner_count, corners, point_in

_MOST_CORNERS = 16
_INNER_POINTS, _TEST_POINTS, _LATTICE_SAMPLE = 3, 16, 2000


@dataclass(frozen=True)
class Excitation:
    """f = columns · w, where w = (1, a weight for each v0 that varies, one for each such load).

    The weights lie in [−1, 1]. A point is an input with every load at the middle of its range.
    """

    range: Range
    v0_range: Range
    scheduled: tuple[bool, ...]
    """The inputs that multiply a state or another input. The others are the loads."""

    @classmethod
    def of(cls, model: Model, box: Range, v0_range: Range) -> "Excitation":
        varies = np.array([low < high for low, high in box])
        scheduled = np.array(model.bilinear_inputs)
        # Of two inputs in a product, one is scheduled, which leaves f affine in the other.
        for k, term in enumerate(model.Equad):
            scheduled[k] |= (dense(abs(term).sum(axis=0)) * (varies & ~scheduled)).any()
        return cls(box, v0_range, tuple((scheduled & varies).tolist()))

    @cached_property
    def middle(self) -> Array:
        return np.mean(self.range, axis=1)

    @cached_property
    def v0(self) -> Array:
        """The middle of the initial states."""
        return np.reshape(self.v0_range, (-1, 2)).mean(axis=1)

    @cached_property
    def load_radii(self) -> Array:
        """One column for each load that varies, with half the width of its range."""
        radii = np.diff(self.range)[:, 0] / 2 * ~np.array(self.scheduled)
        return np.diag(radii)[:, radii > 0]

    @cached_property
    def v0_radii(self) -> Array:
        """One column for each entry of v0 that varies, with half the width of its range."""
        radii = np.diff(np.reshape(self.v0_range, (-1, 2)))[:, 0] / 2
        return np.diag(radii)[:, radii > 0]

    @property
    def constants(self) -> int:
        """The number of leading columns whose weights cannot change in time."""
        return 1 + int(self.v0_radii.shape[1])

    @property
    def has_all_corners(self) -> bool:
        """Whether `points` holds every corner of the scheduled inputs."""
        return corner_count(self.range, self.scheduled) <= _MOST_CORNERS

    @cached_property
    def points(self) -> Array:
        """The centre, the corners or a sample of them, and a few inner points."""
        ends = self.point(corners(self.range, self.scheduled, _MOST_CORNERS))
        if not any(self.scheduled):
            return ends
        return np.vstack([self._inner[: 1 + _INNER_POINTS], ends])

    @property
    def test_points(self) -> Array:
        """More inner points. A ROM is often worst between those at which it was made."""
        return self._inner[1 + _INNER_POINTS :]

    @cached_property
    def _inner(self) -> Array:
        """Points of a lattice, from the centre on, each as far as can be from all before it."""
        count, rng = sum(self.scheduled), np.random.default_rng(0)
        levels = 9 if count == 1 else 5
        drawn = rng.integers(levels, size=(_LATTICE_SAMPLE, count)) / (levels - 1)
        lattice = np.unique(np.vstack([np.full(count, 0.5), drawn]), axis=0)
        # Each point is compared with its nearest corner too.
        gaps = np.linalg.norm(np.minimum(lattice, 1 - lattice), axis=1)
        chosen: list[Array] = []
        while gaps.max() > 0 and len(chosen) <= _INNER_POINTS + _TEST_POINTS:
            chosen.append(lattice[gaps.argmax()])
            gaps = np.minimum(gaps, np.linalg.norm(lattice - chosen[-1], axis=1))
        fractions = np.zeros((len(chosen), len(self.range)))
        fractions[:, np.array(self.scheduled)] = np.reshape(chosen, (len(chosen), count))
        # A film or a flow changes the model most near the low end of its range.
        is_skewed = ~by_decades(self.range) & (np.array(self.range)[:, 0] >= 0)
        return self.point(point_in(self.range, fractions ** np.where(is_skewed, 1.6, 1)))

    def point(self, u: Array) -> Array:
        """Return u with every load at the middle of its range."""
        return np.where(self.scheduled, u, self.middle)

    def corner(self, is_high: Array) -> Array:
        """Return the point, or one for each row, with each scheduled input at one end."""
        return self.point(np.choose(is_high, np.transpose(self.range)))

    def columns(self, model: Model, point: Array) -> Array:
        """Return the matrix with f = columns · w at this point."""
        starts = model.A_at(point) @ (model.X0 @ self._starts)
        starts[:, 0] += model.forcing(point)
        return np.hstack([starts, input_jacobian(model, point) @ self.load_radii])

    def direct(self, initial: Array, D: Array, points: Array) -> Array:
        """Return the columns of initial · v0 + D u, at one point or at one for each row."""
        starts = initial @ self._starts
        starts[:, 0] += (D * points).sum(axis=1)
        return np.hstack([starts, D @ self.load_radii])

    def inputs(self, points: Array, weights: Array) -> Array:
        """Return u for each row of `points` and `weights`."""
        low, high = np.array(self.range).T
        return np.clip(points + weights[..., self.constants :] @ self.load_radii.T, low, high)

    def initial_weights(self, weights: Array) -> Array:
        """Return v0 for these weights."""
        low, high = np.reshape(self.v0_range, (-1, 2)).T
        return np.clip(weights[..., : self.constants] @ self._starts.T, low, high)

    @cached_property
    def _starts(self) -> Array:
        return np.column_stack([self.v0, self.v0_radii])


def input_jacobian(model: Model, u: Array) -> Array:
    """Return the derivative of B(u) u by u."""
    jacobian = np.array(dense(model.B_at(u)))
    for k, term in enumerate(model.Equad):
        jacobian[:, k] += term @ u
    return jacobian
