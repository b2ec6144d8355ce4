"""Which ROM of a ladder to take: when to stop climbing, and how far to step back."""

import math
from collections.abc import Iterator

from numerics.common.figures import per_cent
from numerics.common.progress import report
from numerics.errors import OrderError
from numerics.problem.settings import Subsystem
from numerics.reductors.corners.ladder import Ladder, Rung

# From this order on, the proof is weak if twice the states do not lower the bound by this factor.
_JUDGED_FROM = 36
# But the bound can hardly fall before each load and each output has had a few states.
_STATES_EACH_PORT = 4
_LEAST_GAIN = 1.7
# Or if at its present rate it would end above this, at the largest order.
_OF_LITTLE_USE = 0.05
_LEAST_GAIN_OF_A_RUNG = 1.03
_TRIES_BETWEEN_RUNGS = 2


class Search:
    """`rung` is the ROM so far, and `advance` moves it on."""

    def __init__(
        self, name: Subsystem, ladder: Ladder, tolerance: float, order: int | None
    ) -> None:
        self._name, self._ladder, self._tolerance = name, ladder, tolerance
        self._climbed: list[Rung] = []
        self.warnings: tuple[str, ...] = ()
        self._steps = self._to_tolerance() if order is None else self._to_order(order)
        self.rung = next(self._steps)

    @property
    def highest(self) -> Rung:
        return self._climbed[-1]

    def advance(self) -> bool:
        """False once `rung` is final."""
        before, self.rung = self.rung, next(self._steps, self.rung)
        return self.rung is not before

    def _climb(self) -> Iterator[Rung]:
        for rung in self._ladder.climb():
            self._climbed.append(rung)
            first, goal = self._climbed[0].relative, self._tolerance
            done = None
            if math.inf > first > rung.relative > goal:
                done = math.log(first / rung.relative) / math.log(first / goal)
            stage = f"Proving the {self._name} subsystem: {rung.relative:.2g} at order {rung.order}"
            report(stage, done)
            yield rung

    def _to_order(self, order: int) -> Iterator[Rung]:
        if order < 1:
            raise OrderError(f"The order of the {self._name} subsystem must be at least 1.")
        for rung in self._climb():
            if rung.order >= order:
                yield self._ladder.at(order)
                return
            yield rung
        raise OrderError(
            f"Order {order} is above what the proof reaches for the {self._name} subsystem. "
            f"The largest order is {self.highest.order}: choose at most that."
        )

    def _to_tolerance(self) -> Iterator[Rung]:
        reason = "its basis cannot grow further"
        for rung in self._climb():
            if rung.relative <= self._tolerance:
                yield self._stepped_back(rung)
                return
            yield rung
            if hopeless := self._why_hopeless():
                reason = hopeless
                break
        best = min(self._climbed, key=lambda rung: rung.bound)
        self.warnings = (
            f"The proof for the {self._name} subsystem stopped at order {best.order}, with a "
            f"relative bound of about {per_cent(best.relative, 3)}, above the tolerance of "
            f"{per_cent(self._tolerance)}: {reason}. The true error may be far smaller. Narrow the "
            "range, raise the tolerance, or use a measured ROM.",
        )
        if best is not self.highest:
            yield best

    def _why_hopeless(self) -> str:
        last = self.highest
        if last.rounding >= 0.5 * last.bound and last.rounding > self._tolerance * last.reference:
            return "rounding allows no lower bound"
        judged_from = max(_JUDGED_FROM, _STATES_EACH_PORT * self._ladder.ports)
        if last.order < judged_from:
            return ""
        before = self._climbed[-2]
        if before.order > judged_from and before.bound < _LEAST_GAIN_OF_A_RUNG * last.bound:
            return "more states no longer lower the bound"
        half = [rung for rung in self._climbed if 2 * rung.order <= last.order][-1]
        gain = half.bound / last.bound
        is_slow = gain < _LEAST_GAIN and last.relative / gain > self._tolerance
        stretches = (self._ladder.largest_order - last.order) / (last.order - half.order)
        may_complete = self._ladder.largest_order == self._ladder.states
        outlook = 0.0 if may_complete else last.relative * max(gain, 1) ** -stretches
        if is_slow or outlook > max(self._tolerance, _OF_LITTLE_USE):
            return (
                "the proof is weak for this model, as is usual where parameters act in the volume "
                f"and not on a boundary, and more states gain little (order {half.order} gave "
                f"{half.relative:.3g})"
            )
        return ""

    def _stepped_back(self, passing: Rung) -> Rung:
        """The bound falls about geometrically, which says where it crosses the tolerance."""
        failing = self._climbed[-2] if len(self._climbed) > 1 else None
        for _ in range(_TRIES_BETWEEN_RUNGS):
            low, share = failing.order if failing else 0, 0.5
            if failing and passing.relative > 0 and failing.relative < math.inf:
                share = math.log(failing.relative / self._tolerance)
                share /= math.log(failing.relative / passing.relative)
            order = low + max(math.ceil(share * (passing.order - low)), 1)
            if order >= passing.order:
                break
            rung = self._ladder.at(order)
            if rung.relative <= self._tolerance:
                passing = rung
            else:
                failing = rung
        return passing
