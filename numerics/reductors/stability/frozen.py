"""The search for a constant input in a range at which a model is unstable."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.model.model import Model
from numerics.problem.ranges import Range, by_decades, point_in

_CLIMBS = 2


def growth_rate(model: Model, u: Iterable[float]) -> float:
    """Return the largest real part of a pole at a constant input, for a dense model with E = I."""
    checkpoint()
    return float(np.linalg.eigvals(model.A_at(u)).real.max())


def unstable_inside(
    growth: Callable[[Array], float], box: Range, bilinear: tuple[bool, ...], count: int
) -> Iterator[Array]:
    """Yield inputs between the corners at which the rate `growth(u)` is not negative.

    It tries about `count` points, and as many again in climbing from those that are nearest to
    instability. A narrow unstable region far from all of them can be missed.
    """
    low, high = np.array(box).T
    axes = np.flatnonzero(np.array(bilinear) & (low < high))
    if not axes.size:
        return
    is_wide = bool(by_decades(box)[axes].any())

    def point(fractions: Array, is_linear: bool) -> Array:
        whole = np.ones(len(box))
        whole[axes] = fractions
        return low + whole * (high - low) if is_linear else point_in(box, whole)

    # A wide range is sampled both evenly and by decades.
    tried = []
    for k, fractions in enumerate(_spread(len(axes), count)):
        is_linear = is_wide and k % 3 == 1
        u = point(fractions, is_linear)
        tried.append((rate := growth(u), fractions, is_linear))
        if rate >= 0:
            yield u
    if any(rate >= 0 for rate, *_ in tried):
        return
    for rate, fractions, is_linear in sorted(tried, key=lambda each: -each[0])[:_CLIMBS]:
        step, left = 0.5 * count ** (-1 / len(axes)), count // _CLIMBS
        while left > 0 and step > 1e-3:
            start = fractions
            for move in (*np.eye(len(axes)), *-np.eye(len(axes)))[:left]:
                trial, left = np.clip(fractions + step * move, 0, 1), left - 1
                u = point(trial, is_linear)
                if (higher := growth(u)) >= 0:
                    yield u
                    return
                if higher > rate:
                    rate, fractions = higher, trial
            if fractions is start:
                step /= 2


def _spread(dimensions: int, count: int) -> Array:
    """Return points of the unit cube: a grid on a line, and else half of them on its edges."""
    if dimensions == 1:
        return (np.arange(count)[:, None] + 0.5) / count
    rng = np.random.default_rng(0)
    points = (rng.random((count, dimensions)).argsort(axis=0) + 0.5) / count
    for k in range(0, count, 2):
        axis = k // 2 % dimensions
        end = rng.random(dimensions) < 0.5
        points[k] = np.where(np.arange(dimensions) == axis, points[k], end)
    return points
