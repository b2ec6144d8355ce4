"""One call of `reduce`, as every strategy gets it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from numerics.gramians.surrogate import Accuracy
from numerics.model.system import BilinearSystem
from numerics.problem.criterion import Criterion
from numerics.problem.frame import Frame
from numerics.problem.ranges import Range, hull
from numerics.problem.scenario import Scenario
from numerics.problem.settings import Settings, Subsystem, given_orders, with_orders
from numerics.reductors.balanced.balanced_subsystem import BalancedSubsystem, Candidate
from numerics.reductors.balanced.choices import Choice, given_frames, given_gammas
from numerics.reductors.balanced.user_rom import subsystem_rom
from numerics.results.rom import subsystems_of
from numerics.search.store import Store

OnStep = Callable[[int, float], None]
"""Called with the order and the relative bound, as a proof at the corners proceeds."""

# A surrogate error that is this share of the tolerance seldom shows in the bound.
_ERROR_SHARE = 0.01
# A smaller model always aims this low, as its basis costs less than a second search would.
_SMALL, _ERROR_IF_SMALL = 5000, 2e-5
TINY = 20
"""A ROM may be as large as a system of up to this many states."""


@dataclass(frozen=True)
class Request:
    """The problem that a strategy solves, and the store of what is costly about its system."""

    store: Store
    scenario: Scenario
    settings: Settings
    on_step: OnStep | None = None
    surrogate_errors: Mapping[Subsystem, float] = field(default_factory=dict)
    """Relative surrogate errors to reach, where the usual ones are too high. 0 is the finest."""
    is_cautious: bool = False
    """Whether to pass over each ROM that is unstable at a corner where the system is stable."""

    @property
    def system(self) -> BilinearSystem:
        return self.store.system

    @property
    def orders(self) -> dict[Subsystem, int | None]:
        """The order that the user gave to each part of the ROM, or None where it is open."""
        given = given_orders(self.settings)
        given["joint"] = given["joint"] or given["B"]  # The B subsystem's order serves it too.
        return {name: given[name] for name in subsystems_of(self.system, self.criterion)}

    @property
    def open_orders(self) -> tuple[Subsystem, ...]:
        return tuple(name for name, order in self.orders.items() if order is None)

    @property
    def has_frames(self) -> bool:
        return any(given_frames(self.settings).get(name) for name in self.orders)

    @property
    def has_gamma(self) -> bool:
        return any(given_gammas(self.settings).get(name) for name in self.orders)

    @property
    def is_stable(self) -> bool:
        """Whether the system is stable at u = 0."""
        return self.store.analysis_if_unstable().is_stable

    @cached_property
    def criterion(self) -> Criterion:
        has_equad, has_v0_range = bool(self.system.Equad), bool(self.scenario.v0_range)
        return Criterion.of(self.settings, has_equad=has_equad, has_v0_range=has_v0_range)

    @cached_property
    def range(self) -> Range:
        """The stated range, or else the one that holds the input and 0."""
        return self.scenario.range or hull(self.scenario.values_taken)

    def is_oversized(self, order: int) -> bool:
        """Return whether a searched order is the system's or more. A tiny system is exempt."""
        return bool(self.open_orders) and order >= self.system.n > TINY

    def with_orders(self, orders: Mapping[Subsystem, int]) -> "Request":
        """Return the same request with these orders given, and the others open."""
        return replace(self, settings=with_orders(self.settings, orders))

    def is_unstable(self, subsystem: Subsystem, choice: Choice, candidate: Candidate) -> bool:
        """Return whether a ROM is unstable somewhere in the range where the system is stable."""
        rom = subsystem_rom(self.system, subsystem, choice, candidate, self.range)
        return bool(self.store.stability.unstable_input(rom.model, self.range))

    def balanced(self, subsystem: Subsystem, frame: Frame) -> BalancedSubsystem:
        return self.store.gramians.balanced(subsystem, frame, self._accuracy(subsystem))

    def balance_all(self, frames: Mapping[Subsystem, Frame]) -> None:
        """Compute the Gramians, B's first: its basis tends to be larger, and then serves x0."""
        for name in sorted(frames, key=lambda name: name != "B"):
            self.balanced(name, frames[name])

    def _accuracy(self, subsystem: Subsystem) -> Accuracy:
        if subsystem in self.surrogate_errors:
            return Accuracy(self.surrogate_errors[subsystem])
        if order := self.orders.get(subsystem):
            return Accuracy(order=order)
        surrogate_error = _ERROR_SHARE * self.criterion.tolerance
        return Accuracy(
            min(surrogate_error, _ERROR_IF_SMALL) if self.system.n < _SMALL else surrogate_error
        )
