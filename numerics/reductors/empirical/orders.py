"""The smallest order of each subsystem whose ROM meets a target on the surrogate."""

import itertools
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Protocol

from numerics.common.progress import one_stage, report
from numerics.errors import BilmorError, Cancelled, OrderError
from numerics.problem.settings import Subsystem
from numerics.reductors.empirical.training import Candidate
from numerics.reductors.empirical.tuning import Tuner
from numerics.reductors.order_search import smallest_order
from numerics.results.rom import SubsystemRom

_LARGEST = 300
_LARGE = 40
_MOST_SEARCHES = 12
_STEPS = 5
_POLISHING_STEPS = 10
LEEWAY = 1.15
"""New signals do a little worse than those that a ROM was tuned on."""
_AS_GOOD = 1.5
"""Where the target is out of reach, more states are not worth less than this factor."""


class RomFamily(Hashable, Protocol):
    """ROMs of one subsystem that have a bound, from order 1 to `largest`."""

    @property
    def largest(self) -> int: ...

    def rom(self, order: int) -> SubsystemRom:
        """Return the ROM. An order for which this raises a `BilmorError` is passed over."""


def smallest_together(
    tuners: Mapping[Subsystem, Tuner], target: float, least: Mapping[Subsystem, int], most: int
) -> dict[Subsystem, Candidate]:
    """Return the smallest ROMs. The target is loosened until they have at most `most` states."""
    each = min(_LARGEST, most - len(tuners) + 1)
    while True:
        found = {s: _smallest(tuner, target, least[s], each) for s, tuner in tuners.items()}
        if sum(candidate.rom.order for candidate in found.values()) <= most or target > 1:
            return found
        target = 3 * max(target, min(candidate.error for candidate in found.values()))
        least = dict.fromkeys(tuners, 1)
        orders = {name: candidate.rom.order for name, candidate in found.items()}
        # Estimates are far quicker than tuning, and skip the targets that are still hopeless.
        while target < 1:
            orders = {s: _estimated(tuners[s], target, orders[s], each) for s in tuners}
            if sum(orders.values()) <= most + len(tuners):
                break
            target *= 2


def _estimated(tuner: Tuner, target: float, start: int, most: int) -> int:
    """Return about the order that tuning will need for the target."""
    report(f"Estimating the order of the {tuner.trainer.subsystem} subsystem")
    least = tuner.trainer.least_order
    found = smallest_order(lambda r: tuner.untuned_meets(r, 3 * target), start, most, least=least)
    return found or most


class _Trials:
    """The ROMs that were tuned towards `aim`, by order, since the last worst-case search."""

    def __init__(self, tuner: Tuner, aim: float) -> None:
        self._tuner, self.aim, self.found = tuner, aim, dict[int, Candidate]()

    def meets(self, order: int) -> bool:
        """Return whether tuning brings a ROM of this order to the aim."""
        if candidate := _tuned(self._tuner, order, self.aim, _STEPS):
            self.found[order] = candidate
        return bool(candidate and candidate.error <= self.aim)

    def loosen(self, most: int) -> int:
        """Loosen an aim that no order up to `most` meets, and return the least that then does."""
        spread = (most, most - 1, 3 * most // 4, most // 2, most // 4, 1)
        for order in {max(1, order) for order in spread} - self.found.keys():
            self.meets(order)
        if not self.found:
            raise OrderError(
                f"No ROM of the {self._tuner.trainer.subsystem} subsystem was found that is stable "
                "at every corner where the full model is. Use weaker inputs, or give a narrower "
                "range for them."
            )
        self.aim = _AS_GOOD * max(self.aim, min(each.error for each in self.found.values()))
        start = min(order for order, each in self.found.items() if each.error <= self.aim)
        least, step = self._tuner.trainer.least_order, max(1, start // 12)
        return smallest_order(self.meets, start, start, least=least, step=step) or start


def _tuned(tuner: Tuner, order: int, target: float, steps: int) -> Candidate | None:
    with one_stage(f"Tuning the {tuner.trainer.subsystem} subsystem at order {order}"):
        return tuner.tuned(order, target, steps, give_up=True)


def _smallest(tuner: Tuner, target: float, least: int, most: int) -> Candidate:
    """Return the smallest ROM of `least` to `most` states that passes a worst-case search.

    If none meets the target, it is the smallest that is about as good as the best.

    Raises:
        OrderError: no ROM is stable where the full model is.
    """
    trainer, has_many_inputs = tuner.trainer, tuner.trainer.box.has_many_inputs
    most = max(min(most, trainer.model.n), trainer.least_order)
    start = lowest = least = min(max(least, trainer.least_order), most)
    if least == trainer.least_order:
        start = _estimated(tuner, target, least, most)
    # With many inputs, new signals do about twice as badly as those that a ROM was tuned on.
    trials, asked = _Trials(tuner, target / 2 if has_many_inputs else target), target
    for searches in itertools.count():
        step = 1 if searches else max(1, start // 12)
        if not (order := smallest_order(trials.meets, start, most, least=least, step=step)):
            order = trials.loosen(most)
            target = max(target, trials.aim)
        # Where the target is out of reach, the figure only has to be about right.
        is_last = searches >= (_MOST_SEARCHES if target == asked else 2)
        chosen = tuner.searched(trials.found[order], math.inf if is_last else LEEWAY * target)
        if chosen.error <= LEEWAY * target:
            is_final = target > asked or has_many_inputs
            return chosen if is_final else _polished(tuner, chosen, target, lowest)
        if is_last and chosen.error < math.inf:
            break
        # Where each search finds other signals, only some room to spare ends it.
        if searches >= _MOST_SEARCHES * 2 // 3 or (searches and chosen.error > 2 * target):
            trials.aim *= max(0.65, math.sqrt(target / chosen.error))
        start = least = order
        trials.found.clear()
    return chosen


def _polished(tuner: Tuner, chosen: Candidate, target: float, least: int) -> Candidate:
    """Return a smaller ROM if more steps of tuning, on all signals found so far, allow one."""
    # In a large ROM one state changes little. So it drops several at a time, and since a failure
    # may be chance, it tries again with the signals that the failure has added.
    steps = [3, 3, 2, 1, 1] if chosen.rom.order > _LARGE else [1]
    while steps and chosen.rom.order > least:
        order = max(chosen.rom.order - steps[0], least)
        found = _tuned(tuner, order, target, _POLISHING_STEPS)
        if found and found.error <= LEEWAY * target:
            found = tuner.searched(found, LEEWAY * target)
        if found and found.error <= LEEWAY * target:
            chosen = found
        else:
            del steps[0]
    return chosen


def of_order(tuner: Tuner, proved: Sequence[RomFamily], order: int) -> Candidate:
    """Return the ROM of this order with the least error.

    Raises:
        OrderError: the order is too large, or has no ROM that is stable where the full model is.
    """
    name, best = tuner.trainer.subsystem, None
    report(f"Tuning the {name} subsystem at order {order}")
    for _ in range(2):
        if found := tuner.tuned(order, 0.0, _STEPS, give_up=False):
            found = tuner.searched(found)
            if found.error < (1.1 * best.error if best else math.inf):
                best = found
    # A bound is worth a somewhat larger error.
    if best := _proved(tuner, proved, order, 1.1 * best.error if best else 1e99) or best:
        return best
    largest = max([tuner.trainer.model.n, *(family.largest for family in proved)])
    if order > largest:
        raise OrderError(
            f"Order {order} is more than the {name} subsystem needs over this range. "
            f"Choose at most {largest}."
        )
    raise OrderError(
        f"No ROM of order {order} was found for the {name} subsystem that is stable at every "
        "corner where the full model is. Choose another order, or leave it automatic."
    )


def or_proved(
    tuner: Tuner, proved: Sequence[RomFamily], own: Candidate, target: float
) -> Candidate:
    """Return a ROM with a bound if it meets the target with no more states, and else `own`."""
    chosen, order = own, own.rom.order
    while proved and order >= max(1, chosen.rom.order - 2):
        report(f"Trying the ROMs with a bound for the {tuner.trainer.subsystem} subsystem")
        chosen = _proved(tuner, proved, order, max(target, own.error)) or chosen
        order -= 1
    return chosen


def _proved(
    tuner: Tuner, proved: Sequence[RomFamily], order: int, target: float
) -> Candidate | None:
    """Return the first family's ROM of this order that passes a worst-case search, or None."""
    for family in proved:
        try:
            rom = family.rom(order) if order <= family.largest else None
        except Cancelled:
            raise
        except BilmorError:
            continue
        if rom and tuner.worst(rom, target) <= target:
            candidate = tuner.searched(Candidate(rom), LEEWAY * target)
            if candidate.error <= LEEWAY * target:
                return candidate
    return None
