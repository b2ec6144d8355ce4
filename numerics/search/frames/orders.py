"""The smallest orders whose bounds together meet a target."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from numerics.common.progress import one_stage
from numerics.errors import SolverError
from numerics.problem.settings import Subsystem
from numerics.reductors.balanced.choices import Choice, Choices
from numerics.reductors.order_search import smallest_order
from numerics.search.frames.estimate import BoundEstimator

# Bounds need not fall with every order, so the orders below a bisection's answer are tried too:
# all of them while that is cheap, and otherwise the nearest.
_TRY_ALL_BELOW = 40
_LOOK_BACK = 5
# How far a bound may fall short of its estimate, beyond what a nearby order's does.
_SURPRISE = math.log(1.3)
# The orders that a search tries, about, which only the progress bar needs.
_USUAL_TRIES = 10
_NEARLY_BEST = math.log(1.1)


@dataclass(frozen=True)
class Curve:
    log_bound: Callable[[int], float]
    """The logarithm of a subsystem's bound at an order; it should cache."""
    largest: int
    estimate: Callable[[int], float]
    """An estimate of `log_bound`, which falls with the order, and costs nothing."""


def with_orders(estimator: BoundEstimator, choices: Choices) -> Choices:
    """Return the choices with the open orders that meet the targets, or else come nearest."""
    found: dict[Subsystem, int] = {}
    for group, target in estimator.targets.items():
        names = [name for name in group if name in estimator.open_orders]
        tried: set[tuple[Subsystem, int]] = set()
        curves = [_curve(estimator, name, choices[name], tried) for name in names]
        given = estimator.total({name: choices[name] for name in group if name not in names})
        orders = None
        if curves and given < target:
            orders = smallest_orders(curves, target + math.log1p(-math.exp(given - target)))
        found |= zip(names, orders or map(best_order, curves), strict=True)
    return {name: replace(c, order=found.get(name, c.order)) for name, c in choices.items()}


def trimmed(estimator: BoundEstimator, choices: Choices) -> Choices:
    """Return lower orders where BIRKA or `tight` meets the tolerance below its start's order."""
    for name in estimator.open_orders:
        while (choice := choices[name]) != choice.quick() and choice.order > 1:
            smaller = {**choices, name: replace(choice, order=choice.order - 1)}
            if estimator.excess(smaller):
                break
            choices = smaller
    return choices


def below(states: int, choices: Choices, open_orders: tuple[Subsystem, ...]) -> Choices:
    """Return the open orders lowered in proportion, until their total is below `states`."""
    total = sum(choice.order for choice in choices.values())
    flexible = sum(choices[name].order for name in open_orders)
    room = states - 1 - (total - flexible)
    lowered = dict(choices)
    for name in open_orders if total >= states else ():
        order = max(choices[name].order * room // flexible, 1)
        lowered[name] = replace(choices[name], order=order)
        room, flexible = room - order, flexible - choices[name].order
    return lowered


def _curve(
    estimator: BoundEstimator,
    subsystem: Subsystem,
    choice: Choice,
    tried: set[tuple[Subsystem, int]],
) -> Curve:
    """Return the subsystem's curve. It adds each order that is evaluated to `tried`."""
    quick = choice.quick()

    def log_bound(r: int) -> float:
        tried.add((subsystem, r))
        try:
            with one_stage("Choosing the orders", 1 - math.exp(-len(tried) / _USUAL_TRIES)):
                return estimator.log_bound(subsystem, replace(quick, order=r))
        except SolverError:
            return math.inf

    def estimate(r: int) -> float:
        return estimator.estimate(subsystem, replace(quick, order=r))

    return Curve(log_bound, estimator.largest_order(subsystem, quick), estimate)


def smallest_orders(curves: Sequence[Curve], log_target: float) -> list[int] | None:
    """Return an order for each of one or two curves, with the least sum; None if there is none."""
    alone = [_first_below(curve, log_target) for curve in curves]
    lowest = [order for order in alone if order]
    if len(lowest) < len(curves):
        return None
    if len(curves) == 1:
        return lowest
    first, second = curves

    def log_total(orders: list[int]) -> float:
        return float(np.logaddexp(first.log_bound(orders[0]), second.log_bound(orders[1])))

    for total in range(sum(lowest), first.largest + second.largest + 1):
        shares = range(
            max(lowest[0], total - second.largest), min(first.largest, total - lowest[1]) + 1
        )
        best = min(([r, total - r] for r in shares), key=log_total)
        if log_total(best) <= log_target:
            return best
    return None


def best_order(curve: Curve) -> int:
    """Return the smallest order whose bound is within a tenth of the best."""
    orders = {*_doubling(curve.largest), *range(max(curve.largest - _LOOK_BACK, 1), curve.largest)}
    best = min(sorted(orders), key=curve.log_bound)
    level = curve.log_bound(best) + _NEARLY_BEST
    return _first_below(replace(curve, largest=best), level) or best


def _doubling(largest: int) -> list[int]:
    return [*(2**k for k in range((largest - 1).bit_length())), largest]


def _first_below(curve: Curve, level: float) -> int | None:
    """Return the first order whose bound meets the level, starting from where the estimate does."""

    def meets(r: int) -> bool:
        return curve.log_bound(r) <= level

    def looking_back(r: int) -> int | None:
        offset = min(curve.log_bound(r) - curve.estimate(r), _SURPRISE) - _SURPRISE
        earlier = range(1 if r <= _TRY_ALL_BELOW else r - _LOOK_BACK, r)
        return next(
            (k for k in earlier if not curve.estimate(k) + offset > level and meets(k)), None
        )

    orders = range(1, curve.largest)
    guess = 1 + bisect_left(orders, True, key=lambda r: curve.estimate(r) <= level)
    found = smallest_order(meets, guess, curve.largest)
    return looking_back(found or curve.largest) or found
