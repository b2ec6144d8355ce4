"""A piecewise constant input, with the times at which responses to it are compared."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from numerics.common.arrays import Array
from numerics.problem.scenario import Scenario
from numerics.signals import Samples

_PANEL_RATIO = 3
_MOST_PANELS = 600
_GAUSS = {nodes: legendre.leggauss(nodes) for nodes in range(1, 9)}


@dataclass(frozen=True, eq=False)
class Hold:
    """A stretch of constant input, with a quadrature rule. The last time is its end."""

    u: Array
    times: Array
    """They count from the start of the hold."""
    weights: Array

    @property
    def duration(self) -> float:
        return float(self.times[-1])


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
    return Hold(u, np.append(times, edges[-1]), np.append(half * weights, 0.0))


@dataclass(frozen=True, eq=False)
class PiecewiseInput:
    """The holds follow one another from t = 0, where x = X0 v0, and then again in each period."""

    holds: tuple[Hold, ...]
    v0: Array
    periods: tuple[int, ...] = (1,)
    """For each period, how many it stands for in a norm. One that stands for 0 has no times."""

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
    def inputs(self) -> Array:
        """The input, with one row for each time."""
        one = np.repeat(self.values, [len(hold.times) for hold in self.holds], axis=0)
        return np.tile(one, (len(self.sampled), 1))

    def norm(self, samples: Array) -> float:
        """Return the L2 norm of samples that have one row for each time; inf on overflow."""
        with np.errstate(all="ignore"):
            size = math.sqrt(self.weights @ np.einsum("ij,ij->i", samples, samples))
        return size if math.isfinite(size) else math.inf

    def scenario(self) -> Scenario:
        """Return the same input in the form that the general integrator takes."""
        count = len(self.periods)
        edges = np.cumsum([0.0, *np.tile(np.diff(self.starts), count)])
        values = np.vstack([*[self.values] * count, self.values[-1]])
        inputs = [Samples(edges, column, "previous") for column in values.T]
        return Scenario(inputs, edges[-1], self.v0 if len(self.v0) else 1.0)
