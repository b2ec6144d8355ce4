"""The bound that each choice would give, which is what every search minimises."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from numerics.errors import GammaError, SolverError
from numerics.evidence.factors import Factors, log
from numerics.problem.frame import Frame
from numerics.problem.settings import Subsystem
from numerics.reductors.balanced.balanced_subsystem import BalancedSubsystem, Candidate
from numerics.reductors.balanced.choices import Choice, Choices

Source = Callable[[Frame], BalancedSubsystem]
"""The system itself, or a fine ROM in its place."""


@dataclass(frozen=True)
class BoundEstimator:
    """Gives the bound of any choices, and compares it with the targets. Both are logarithms."""

    sources: Mapping[Subsystem, Source]
    factors: Callable[[Frame], Factors]
    initial_size: float
    """‖v0‖."""
    targets: Mapping[tuple[Subsystem, ...], float]
    """For each group of subsystems, what their bounds may add up to. Empty if no order is open."""
    open_orders: tuple[Subsystem, ...]
    rejects: Callable[[Subsystem, Choice, Candidate], bool] | None = None
    """A ROM that it rejects counts as having no bound."""

    def largest_order(self, subsystem: Subsystem, choice: Choice) -> int:
        return self.sources[subsystem](choice.frame).largest_order(choice.recipe)

    def log_bound(self, subsystem: Subsystem, choice: Choice) -> float:
        order = min(choice.order, self.largest_order(subsystem, choice))
        rom = self.sources[subsystem](choice.frame).reduced(choice.recipe, order)
        if rom.no_bound_reason or (self.rejects and self.rejects(subsystem, choice, rom)):
            return math.inf
        return self._of(subsystem, choice, rom.l2, rom.h2)

    def estimate(self, subsystem: Subsystem, choice: Choice) -> float:
        """Return an estimate of `log_bound` at no cost. It only tells a search where to look."""
        constants = self.sources[subsystem](choice.frame).estimated(choice.recipe, choice.order)
        return self._of(subsystem, choice, *constants)

    def _of(self, subsystem: Subsystem, choice: Choice, l2: float, h2: float) -> float:
        factors = self.factors(choice.frame)
        if subsystem == "x0":
            return _product(h2 * self.initial_size, factors.v0)
        return log_sum([_product(l2, factors.l2), _product(h2, factors.l1)])

    def total(self, choices: Choices) -> float:
        return log_sum([self.log_bound(name, choice) for name, choice in choices.items()])

    def attempted(self, choices: Choices) -> float:
        """Return `total`, or inf where a frame has no Gramians."""
        try:
            return self.total(choices)
        except (GammaError, SolverError):
            return math.inf

    def excess(self, choices: Choices) -> float:
        """Return by how much the bounds miss their targets, or 0 if they meet them."""
        totals = {group: self.total({s: choices[s] for s in group}) for group in self.targets}
        return max(
            (
                totals[group] - target
                for group, target in self.targets.items()
                if totals[group] > target
            ),
            default=0.0,
        )

    def merit(self, choices: Choices) -> tuple[float, float]:
        """Return a key to minimise: the order if the tolerance is met, and then the bound."""
        is_met = self.targets and not self.excess(choices)
        order = sum(choice.order for choice in choices.values())
        return order if is_met else math.inf, self.total(choices)


def log_sum(logs: list[float]) -> float:
    return float(np.logaddexp.reduce([-math.inf, *logs]))


def _product(constant: float, log_factor: float) -> float:
    return log(constant) + log_factor if constant else -math.inf
