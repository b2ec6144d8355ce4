"""The smallest order of each subsystem whose ROM meets a target on the surrogate."""

import itertools
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Protocol

from numerics.common.progress import one_stage, report
from numerics.errors import BilmorError, Cancelled, OrderError
from numerics.problem.settings import Subsystem
from numerics.reductors.empirical.tuning import Candidate, Tuner
from numerics.results.rom import SubsystemRom

_LARGEST = 300
_HUNTS = 16
_STEPS = 5
_POLISHING_STEPS = 10
LEEWAY = 1.15
"""New signals do a little worse than those that a ROM was tuned on."""
_AS_GOOD = 1.5
"""Where the target is out of reach, more states are not worth less than this factor."""


class Ladder(Hashable, Protocol):
    """ROMs of one subsystem, from order 1 to `largest`."""

    @property
    def largest(self) -> int: ...

    def rom(self, order: int) -> SubsystemRom:
        """An order for which this raises a `BilmorError` is passed over."""


def smallest_together(
    tuners: Mapping[Subsystem, Tuner], target: float, least: Mapping[Subsystem, int], most: int
) -> dict[Subsystem, Candidate]:
    """The target is loosened until all subsystems have at most `most` states between them."""
    each = min(_LARGEST, most - len(tuners) + 1)
    while True:
        found = {s: _smallest(tuner, target, least[s], each) for s, tuner in tuners.items()}
        if sum(candidate.rom.order for candidate in found.values()) <= most or target > 1:
            return found
        target = 3 * max(target, min(candidate.error for candidate in found.values()))
        least = dict.fromkeys(tuners, 1)


def _smallest(tuner: Tuner, target: float, least: int, most: int) -> Candidate:
    """Of `least` to `most` states. If none meets the target, the smallest that is about the best.

    It holds on all the signals that a last hunt found.

    Raises:
        OrderError: no ROM is stable where the full model is.
    """
    name, most = tuner.trainer.subsystem, min(most, tuner.trainer.model.order)
    tried: dict[int, Candidate] = {}
    aim = target

    def meets(order: int) -> bool:
        with one_stage(f"Tuning the {name} subsystem at order {order}"):
            if candidate := tuner.tuned(order, aim, _STEPS, give_up=True):
                tried[order] = candidate
        return bool(candidate and candidate.error <= aim)

    start = lowest = least = min(least, most)
    if least == 1:
        report(f"Estimating the order of the {name} subsystem")
        start = _first(lambda r: tuner.untuned_meets(r, 3 * target), 1, 1, most, 1) or most
    for hunt in itertools.count():
        order = _first(meets, start, least, most, max(1, start // 12) if hunt == 0 else 1)
        if not order:
            for spare in _spread(most) - tried.keys():
                meets(spare)
            if not tried:
                raise OrderError(
                    f"No ROM of the {name} subsystem was found that is stable at every corner "
                    "where the full model is. Narrow the range."
                )
            aim = _AS_GOOD * max(aim, min(found.error for found in tried.values()))
            target = max(target, aim)
            start = min(order for order, found in tried.items() if found.error <= aim)
            order = _first(meets, start, 1, start, max(1, start // 12)) or start
        chosen = tuner.hunted(tried[order])
        if chosen.error <= LEEWAY * target:
            return _polished(tuner, chosen, target, lowest)
        if hunt >= _HUNTS and chosen.error < math.inf:
            break
        # With many inputs, each hunt finds other signals. Only some room to spare ends that.
        if hunt >= 1 and chosen.error > 2 * target:
            aim *= 0.8
        start = least = order
        tried.clear()
    return chosen


def _polished(tuner: Tuner, chosen: Candidate, target: float, least: int) -> Candidate:
    """The orders rose with each hunt, on few steps. More steps often win a state back."""
    while (order := chosen.rom.order - 1) >= least:
        with one_stage(f"Tuning the {tuner.trainer.subsystem} subsystem at order {order}"):
            found = tuner.tuned(order, target, _POLISHING_STEPS, give_up=True)
        if not found or found.error > LEEWAY * target:
            break
        if (found := tuner.hunted(found)).error > LEEWAY * target:
            break
        chosen = found
    return chosen


def of_order(tuner: Tuner, rivals: Sequence[Ladder], order: int) -> Candidate:
    """The ROM of this order with the least error.

    Raises:
        OrderError: the order is too large, or has no ROM that is stable where the full model is.
    """
    name, best = tuner.trainer.subsystem, None
    report(f"Tuning the {name} subsystem at order {order}")
    for _ in range(2):
        if found := tuner.tuned(order, 0.0, _STEPS, give_up=False):
            found = tuner.hunted(found)
            best = found if found.error < 1.1 * (best.error if best else math.inf) else best
    # A rival's bound is worth a somewhat larger error.
    if best := _rival(tuner, rivals, order, 1.1 * best.error if best else 1e99) or best:
        return best
    largest = max([tuner.trainer.model.order, *(ladder.largest for ladder in rivals)])
    if order > largest:
        raise OrderError(
            f"Order {order} is more than the {name} subsystem needs over this range. "
            f"Choose at most {largest}."
        )
    raise OrderError(
        f"No ROM of order {order} was found for the {name} subsystem that is stable at every "
        "corner where the full model is. Choose another order, or leave it automatic."
    )


def or_rival(tuner: Tuner, rivals: Sequence[Ladder], own: Candidate, target: float) -> Candidate:
    """A rival with no more states wins if it meets the target, since it has a bound."""
    chosen, order = own, own.rom.order
    while rivals and order >= max(1, chosen.rom.order - 2):
        report(f"Trying the ROMs with a bound for the {tuner.trainer.subsystem} subsystem")
        chosen, order = _rival(tuner, rivals, order, max(target, own.error)) or chosen, order - 1
    return chosen


def _rival(tuner: Tuner, rivals: Sequence[Ladder], order: int, target: float) -> Candidate | None:
    for ladder in rivals:
        try:
            rom = ladder.rom(order) if order <= ladder.largest else None
        except Cancelled:
            raise
        except BilmorError:
            continue
        if rom and tuner.worst(rom, target) <= target:
            candidate = tuner.hunted(Candidate(rom, math.inf, tuner.trainer.space.V))
            if candidate.error <= LEEWAY * target:
                return candidate
    return None


def _first(
    holds: Callable[[int], bool], start: int, least: int, most: int, step: int
) -> int | None:
    """Where `holds` turns true: by growing steps from `start`, and then by bisection."""
    low, high = start, start
    if holds(start):
        while (low := max(high - step, least - 1)) >= least and holds(low):
            high, step = low, 2 * step
    else:
        while low < most and not holds(high := min(low + step, most)):
            low, step = high, 2 * step
        if low == most:
            return None
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def _spread(most: int) -> set[int]:
    return {max(1, order) for order in (most, most - 1, 3 * most // 4, most // 2, most // 4, 1)}
