"""A piecewise constant input, with the times at which responses to it are compared."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.polynomial import legendre

from numerics.common.arrays import Array
from numerics.model.model import Model
from numerics.problem.settings import Part

_PANEL_RATIO = 3
_MOST_PANELS = 600
_GAUSS = {nodes: legendre.leggauss(nodes) for nodes in range(1, 9)}


@dataclass(frozen=True, eq=False)
class Hold:
    """An interval of constant input, in which E x' = A(u) x + B(u) load and y = C x + D load."""

    u: Array
    load: Array
    """The input that B(u) and D multiply. It differs from u only for a part of the response."""
    times: Array
    """The nodes of a quadrature rule, counted from the hold's start. The last is its end."""
    weights: Array

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    def forcing(self, model: Model) -> Array:
        """Return B(u) load."""
        return model.B_at(self.u) @ self.load


@dataclass(frozen=True)
class Quadrature:
    """Gauss panels that shrink geometrically towards each switch, where transients are fastest."""

    shortest: float
    longest: float
    nodes: int

    def hold(self, u: Array, duration: float) -> Hold:
        count = max(2, math.ceil(math.log(duration / self.shortest, _PANEL_RATIO)))
        edges = np.append(0, duration / _PANEL_RATIO ** np.arange(count, -1.0, -1))
        if (panels := min(math.floor(duration / self.longest), _MOST_PANELS)) > 1:
            # Unequal, so that a ringing which they cannot resolve is sampled at all phases.
            even = np.arange(1, panels)
            edges = np.union1d(edges, duration * (even + 0.3 * np.sin(even**2)) / panels)
        return gauss_hold(u, edges, self.nodes)


def gauss_hold(u: Array, edges: Array, nodes: int) -> Hold:
    """Return a hold with a Gauss rule of `nodes` points between each pair of `edges`."""
    points, weights = _GAUSS[nodes]
    half = np.diff(edges)[:, None] / 2
    times = edges[:-1, None] + half * (points + 1)
    return Hold(u, u, np.append(times, edges[-1]), np.append(half * weights, 0.0))


@dataclass(frozen=True, eq=False)
class PiecewiseInput:
    """The holds follow one another from t = 0, where x = X0 v0, and then again in each period."""

    holds: tuple[Hold, ...]
    v0: Array
    periods: tuple[int, ...] = (1,)
    """For each period, its weight in a norm. A period of weight 0 is run, but has no times."""

    def part(self, part: Part) -> Self:
        """Return the input without its loads for "x0", with v0 = 0 for "B", and else itself."""
        if part == "x0":
            return self.with_loads(np.zeros_like)
        return replace(self, v0=np.zeros_like(self.v0)) if part == "B" else self

    def with_loads(self, load_at: Callable[[Array], Array]) -> Self:
        """Return the input with the same A(u) and B(u), and other loads in each hold."""
        changed = {hold: replace(hold, load=load_at(hold.u)) for hold in self.holds}
        return replace(self, holds=tuple(changed[hold] for hold in self.holds))

    def start(self, model: Model) -> Array:
        """Return x(0) = X0 v0, which is zero for a model without X0."""
        return model.X0 @ self.v0[: model.q]

    @cached_property
    def sampled(self) -> Array:
        """The numbers of the periods that have times."""
        return np.flatnonzero(self.periods)

    @cached_property
    def weights(self) -> Array:
        one = np.concatenate([hold.weights for hold in self.holds])
        return np.outer(np.array(self.periods)[self.sampled], one).ravel()

    @cached_property
    def values(self) -> Array:
        """The input, with one row for each hold."""
        return np.array([hold.u for hold in self.holds])

    @cached_property
    def starts(self) -> Array:
        """The start of each hold in the first period, and then the end of that period."""
        return np.cumsum([0.0, *(hold.duration for hold in self.holds)])

    @property
    def times(self) -> Array:
        one = np.concatenate([self.starts[k] + hold.times for k, hold in enumerate(self.holds)])
        return np.add.outer(self.starts[-1] * self.sampled, one).ravel()

    @property
    def loads(self) -> Array:
        """The holds' loads, with one row for each time."""
        one = np.concatenate([np.tile(hold.load, (len(hold.times), 1)) for hold in self.holds])
        return np.tile(one, (len(self.sampled), 1))

    def norm(self, samples: Array) -> float:
        """Return the L2 norm of samples that have one row for each time; inf on overflow."""
        with np.errstate(all="ignore"):
            size = math.sqrt(self.weights @ np.einsum("ij,ij->i", samples, samples))
        return size if math.isfinite(size) else math.inf
