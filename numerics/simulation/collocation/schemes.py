"""Collocation schemes for one step of E x' = (A + Σ u_k N_k) x + f(t).

SciPy's Radau has no mass matrix and only three stages. Radau IIA with eight or twelve stages
reaches ten digits in a hundred steps, and each step's polynomial is the solution between the nodes.

Each row of a sampled input starts a new transient in a stiff model, which polynomials follow only
in many short steps. The graded scheme takes such a row in one step. In place of polynomials it has
the leading singular functions of the family 1 − exp(−λt), for all rates λ that the model has.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from numerics.common.arrays import Array

_MOST_STAGES = 32


@dataclass(frozen=True, eq=False)
class Scheme:
    """A step has the length 1 here. The first function of the scheme's basis is the constant."""

    nodes: Array
    """The collocation times, in (0, 1]. The last is 1."""
    derivative: Array
    """The matrix that maps x(node) − x(0) to h·x'(node)."""
    to_series: Array
    """The matrix that maps x(node) − x(0) to the coefficients of x − x(0) in the basis."""
    tail_weights: Array
    """The largest of the last coefficients times these is the step's estimated error."""
    pieces: Array
    """The edges of the pieces on which the solution is handed out as a polynomial."""
    to_legendre: Array
    """The Legendre coefficients of each basis function, with the axes (basis, piece, degree)."""
    is_graded: bool = False

    def tail(self, series: Array) -> Array:
        """Return the estimated error of each series, whose coefficients are on the last axis."""
        return (abs(series[..., -len(self.tail_weights) :]) * self.tail_weights).max(axis=-1)

    @cached_property
    def poles(self) -> tuple[Array, Array, Array]:
        """Return μ, S and R with derivative = Re(R diag(μ) S). μ has one of each pair."""
        poles, vectors = np.linalg.eig(self.derivative)
        # The first pole also serves alone, for estimates, and a real one costs half as much.
        order = np.argsort(abs(poles) * np.where(poles.imag == 0, 1, 1.5))
        kept = [k for k in order if poles[k].imag >= 0]
        merge = vectors[:, kept] * np.where(poles[kept].imag > 0, 2, 1)
        return poles[kept], np.linalg.inv(vectors)[kept], merge


@cache
def radau(stages: int) -> Scheme:
    """Return Radau IIA, whose basis is Legendre's."""
    # The roots are real, but come from `eigvals`, whose type varies with NumPy's version.
    points = np.append(-1, np.sort(legendre.legroots([0] * (stages - 1) + [-1, 1]).real))
    points[-1] = 1
    to_series = np.linalg.inv(legendre.legvander(points, stages))[:, 1:]
    return Scheme(
        nodes=(points[1:] + 1) / 2,
        derivative=2 * legendre.legval(points[1:], legendre.legder(to_series)).T,
        to_series=to_series,
        # The last coefficient alone can vanish by symmetry.
        tail_weights=np.array([1 / 30, 1]),
        pieces=np.array([0.0, 1.0]),
        to_legendre=np.eye(stages + 1)[:, None, :],
    )


@cache
def graded(stiffness: float, accuracy: float) -> Scheme:
    """Return a scheme that follows exp(−λt) to `accuracy`, for every λ from 0 to `stiffness`."""
    family = _Decays(stiffness)
    for stages in range(6, _MOST_STAGES + 1):
        nodes = family.nodes(stages)
        to_series = np.linalg.inv(family.values(nodes)[:, :stages])
        derivative = family.slopes(nodes)[:, :stages] @ to_series
        shifted = derivative + family.rates[:, None, None] * np.eye(stages)
        series = -family.rates[:, None] * np.linalg.inv(shifted).sum(axis=2) @ to_series.T
        exact = np.expm1(-np.outer(family.rates, family.times))
        errors = abs(series @ family.values(family.times)[:, :stages].T - exact).max(axis=1)
        if errors.max() <= accuracy:
            break
    # The weights make the estimate cover the true error for each rate.
    weights = np.array([0.2, 0.5, 1])
    weights *= max(np.max(errors / (abs(series[:, -3:]) * weights).max(axis=1)), 1)

    pieces = np.append(0, 4.0 ** np.arange(-max(np.ceil(np.log(stiffness / 8) / np.log(4)), 0), 1))
    points = legendre.leggauss(stages + 1)[0]
    times = pieces[:-1, None] + np.diff(pieces)[:, None] * (points + 1) / 2
    basis = np.vstack([np.ones(times.size), family.values(times.ravel())[:, :stages].T])
    fit = np.linalg.inv(legendre.legvander(points, stages)).T
    return Scheme(
        nodes=nodes,
        derivative=derivative,
        to_series=np.vstack([np.zeros(stages), to_series]),
        tail_weights=weights,
        pieces=pieces,
        to_legendre=basis.reshape(stages + 1, *times.shape) @ fit,
        is_graded=True,
    )


class _Decays:
    """The singular functions of t, t² and 1 − exp(−λt) on [0, 1], each scaled to a peak of 1."""

    def __init__(self, stiffness: float) -> None:
        def logarithmic(count: int, ratio: float) -> Array:
            chebyshev = (1 - np.cos(np.linspace(0, np.pi, count))) / 2
            return np.expm1(chebyshev * np.log1p(ratio)) / ratio

        self.times = logarithmic(1500, stiffness)
        self.rates = stiffness * logarithmic(200, 2 * stiffness)[1:]
        self._mixture = np.diag([1e4, 1e4, *np.ones(len(self.rates))])
        directions = np.linalg.svd(self.values(self.times), full_matrices=False)[2]
        self._mixture = self._mixture @ directions[: _MOST_STAGES + 1].T
        self._mixture /= abs(self.values(self.times)).max(axis=0)

    def values(self, t: Array) -> Array:
        return np.column_stack([t, t * t, -np.expm1(-np.outer(t, self.rates))]) @ self._mixture

    def slopes(self, t: Array) -> Array:
        decays = self.rates * np.exp(-np.outer(t, self.rates))
        return np.column_stack([np.ones(len(t)), 2 * t, decays]) @ self._mixture

    def nodes(self, stages: int) -> Array:
        """Return 1 and the other zeros of a mixture of the last slope and the next one.

        For Legendre's polynomials this rule gives Radau's nodes.
        """
        last, following = self.slopes(self.times)[:, stages - 1 : stages + 1].T
        mixed = following * last[-1] - last * following[-1]
        zeros = self.times[np.flatnonzero(mixed[1:-2] * mixed[2:-1] < 0) + 1]
        return np.append(zeros[: stages - 1], 1)
