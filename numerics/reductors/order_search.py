"""The search for the smallest order that meets a criterion, which all reductors share."""

import math
from collections.abc import Callable


def smallest_order(
    meets: Callable[[int], bool], start: int, largest: int, *, least: int = 1, step: int = 1
) -> int | None:
    """Return an order that meets the criterion while the one below does not, or None.

    It walks from `start` in steps that double, and then bisects. So a good guess takes two calls
    of `meets`, and no order is tried twice. None means that `largest` fails too.

    >>> smallest_order(lambda order: order >= 37, start=10, largest=100)
    37
    """
    failing = passing = start = min(max(start, least), largest)
    if meets(start):
        while (failing := max(passing - step, least - 1)) >= least and meets(failing):
            passing, step = failing, 2 * step
    else:
        while failing < largest and not meets(passing := min(failing + step, largest)):
            failing, step = passing, 2 * step
        if failing == largest:
            return None
    while passing - failing > 1:
        middle = (failing + passing) // 2
        failing, passing = (failing, middle) if meets(middle) else (middle, passing)
    return passing


def interpolated_order(
    error: Callable[[int], float], target: float, failing: int, passing: int, tries: int
) -> int:
    """Return the smallest order found in (failing, passing] whose error is at most `target`.

    This is for errors that are too costly to bisect: it assumes that they fall geometrically, and
    tries at most `tries` new orders. `error` should cache. `failing` may be 0.

    >>> interpolated_order(lambda order: 0.5**order, 1e-3, failing=4, passing=20, tries=1)
    10
    """
    for _ in range(tries):
        share = 0.5
        if failing and error(passing) > 0 and error(failing) < math.inf:
            share = math.log(error(failing) / target) / math.log(error(failing) / error(passing))
        order = failing + max(math.ceil(share * (passing - failing)), 1)
        if order >= passing:
            break
        failing, passing = (failing, order) if error(order) <= target else (order, passing)
    return passing
