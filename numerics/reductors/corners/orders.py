"""The order of a proved ROM: when to stop growing the basis, and how far to step back."""

import math
from collections.abc import Iterator

from numerics.common.figures import per_cent
from numerics.common.progress import report
from numerics.errors import OrderError
from numerics.problem.settings import Subsystem
from numerics.reductors.corners.nested import NestedRoms, ProvedRom
from numerics.reductors.order_search import interpolated_order

# The bound's progress is judged from this order on, and once each load and each output has had a
# few states: it can hardly fall before.
_JUDGED_FROM, _STATES_EACH_PORT = 36, 4
# The proof is weak if twice the states do not lower the bound by this factor,
_LEAST_GAIN = 1.7
# or if at its present rate the relative bound would be above this at the largest order.
_OF_LITTLE_USE = 0.05
_LEAST_GAIN_OF_A_STAGE = 1.03
_TRIES_BETWEEN_STAGES = 2


class OrderSearch:
    """Grows one subsystem's ROM to the tolerance, or to `order` if that is given.

    `rom` is the answer so far, and `advance` improves it.
    """

    def __init__(
        self, name: Subsystem, roms: NestedRoms, tolerance: float, order: int | None
    ) -> None:
        self._name, self._roms, self._tolerance = name, roms, tolerance
        self._seen: list[ProvedRom] = []
        self.warnings: tuple[str, ...] = ()
        self._steps = self._to_tolerance() if order is None else self._to_order(order)
        self.rom = next(self._steps)

    def advance(self) -> bool:
        """Take one step, and return whether `rom` changed. If not, it is final."""
        before, self.rom = self.rom, next(self._steps, self.rom)
        return self.rom is not before

    def _stages(self) -> Iterator[ProvedRom]:
        """Yield the ROM of each stage, and report the progress."""
        for rom in self._roms.stages():
            self._seen.append(rom)
            first, goal, done = self._seen[0].relative, self._tolerance, None
            if math.inf > first > rom.relative > goal:
                done = math.log(first / rom.relative) / math.log(first / goal)
            stage = f"Proving the {self._name} subsystem: {rom.relative:.2g} at order {rom.order}"
            report(stage, done)
            yield rom

    def _to_order(self, order: int) -> Iterator[ProvedRom]:
        for rom in self._stages():
            if rom.order >= order:
                yield self._roms.at(order)
                return
            yield rom
        raise OrderError(
            f"Order {order} is above what the proof reaches for the {self._name} subsystem. "
            f"The largest order is {self._seen[-1].order}: choose at most that."
        )

    def _to_tolerance(self) -> Iterator[ProvedRom]:
        reason, failing = "its basis cannot grow further", 0
        for rom in self._stages():
            if rom.relative <= self._tolerance:
                yield self._smallest_between(failing, rom.order)
                return
            yield rom
            failing = rom.order
            if stop := self._reason_to_stop():
                reason = stop
                break
        best = min(self._seen, key=lambda rom: rom.bound)
        self.warnings = (
            f"The proof for the {self._name} subsystem stopped at order {best.order}, with a "
            f"relative bound of about {per_cent(best.relative, 3)}, above the tolerance of "
            f"{per_cent(self._tolerance)}: {reason}. The true error may be far smaller. Narrow the "
            "range, raise the tolerance, or use a measured ROM.",
        )
        if best is not self._seen[-1]:
            yield best

    def _smallest_between(self, failing: int, meeting: int) -> ProvedRom:
        """Return a small ROM that meets the tolerance, between the orders of two stages."""
        at = self._roms.at
        order = interpolated_order(
            lambda r: at(r).relative, self._tolerance, failing, meeting, _TRIES_BETWEEN_STAGES
        )
        return at(order)

    def _reason_to_stop(self) -> str:
        """Return why more states would not reach the tolerance, or "" if they may."""
        last, largest = self._seen[-1], self._roms.largest_order
        if last.rounding >= 0.5 * last.bound and last.rounding > self._tolerance * last.reference:
            return "rounding allows no lower bound"
        judged_from = max(_JUDGED_FROM, _STATES_EACH_PORT * self._roms.ports)
        if last.order < judged_from:
            return ""
        before = self._seen[-2]
        if before.order > judged_from and before.bound < _LEAST_GAIN_OF_A_STAGE * last.bound:
            return "more states no longer lower the bound"
        half = [rom for rom in self._seen if 2 * rom.order <= last.order][-1]
        gain = half.bound / last.bound
        is_slow = gain < _LEAST_GAIN and last.relative / gain > self._tolerance
        repeats = (largest - last.order) / (last.order - half.order)
        may_complete = largest == self._roms.full.model.n
        at_largest = 0.0 if may_complete else last.relative * max(gain, 1) ** -repeats
        if is_slow or at_largest > max(self._tolerance, _OF_LITTLE_USE):
            return (
                "the proof is weak for this model, as is usual where parameters act in the volume "
                f"and not on a boundary, and more states gain little (order {half.order} gave "
                f"{half.relative:.3g})"
            )
        return ""
