"""The best ROM of one subsystem and one order, as far as the surrogate can tell.

The Gramian is a weighted sum over signals, and Lawson's iteration moves the weight to those with
the largest error. The weights carry over from order to order, so a few steps are enough for each.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from numerics.common.progress import one_stage
from numerics.reductors.empirical.projectors import Projector
from numerics.reductors.empirical.signals import TestSignal
from numerics.reductors.empirical.training import Candidate, Trainer
from numerics.reductors.empirical.worst_case import worst_first
from numerics.reductors.stability import RangeStability, growth_rate
from numerics.results.rom import SubsystemRom

_HARDEST = 14
"""A step tries this many of the hardest signals, and the others only if it is a success."""
_LEAST_WEIGHT, _LEAST_WEIGHT_OF_MANY = 1e-4, 3e-2
"""The second is for many inputs, where a close fit to some signals fails on the others."""
_ADDED = 12
_OVERFLOW = 1e100
_BEHIND = 1.5
"""A projector whose error is this many times the best is skipped for some orders."""


@dataclass(eq=False)
class _Fit:
    """One projector, with the weights of the signals that suit it."""

    projector: Projector
    weights: dict[TestSignal, float]
    errors: dict[TestSignal, float]
    """The error that was last computed on each signal, and inf before that."""
    times_behind: int = 0
    """The number of orders in a row at which it was behind the best projector."""
    orders_to_skip: int = 0


class Tuner:
    """Fits ROMs of one subsystem. It learns weights and signals, so each search has its own."""

    def __init__(
        self, trainer: Trainer, signals: Iterable[TestSignal], stability: RangeStability
    ) -> None:
        self.trainer, self.signals, self._stability = trainer, trainer.exciting(signals), stability
        self._fits = [
            _Fit(projector, dict.fromkeys(self.signals, 1.0), dict.fromkeys(self.signals, math.inf))
            for projector in trainer.projectors
        ]
        self._searches, self._unstable_inputs = 0, list[tuple[float, ...]]()

    def copy(self, trainer: Trainer | None = None) -> "Tuner":
        """Return a tuner with all that this one has learnt, on the same surrogate or on another."""
        twin = Tuner(trainer or self.trainer, self.signals, self._stability)
        for new, old in zip(twin._fits, self._fits, strict=False):
            new.weights = {signal: old.weights[signal] for signal in twin.signals}
            new.errors = {signal: old.errors[signal] for signal in twin.signals}
        twin._searches, twin._unstable_inputs = self._searches, [*self._unstable_inputs]
        return twin

    def tuned(self, order: int, target: float, steps: int, *, give_up: bool) -> Candidate | None:
        """Return the first ROM to meet the target, or else the best; None if none is stable.

        With `give_up` it ends as soon as the target looks out of reach.
        """
        active = [fit for fit in self._fits if not (give_up and fit.orders_to_skip)]
        for fit in self._fits:
            fit.orders_to_skip = max(fit.orders_to_skip - 1, 0)
        found = self._tuned(active, order, target, steps, give_up=give_up)
        if not found and len(active) < len(self._fits):
            return self._tuned(self._fits, order, target, steps, give_up=give_up)
        return found

    def _tuned(
        self, fits: list[_Fit], order: int, target: float, steps: int, *, give_up: bool
    ) -> Candidate | None:
        best, found = dict.fromkeys(fits, math.inf), list[Candidate]()
        # The projector that did best so far comes first, since it may end the tuning.
        fits = sorted(fits, key=lambda fit: fit.times_behind)
        for step in range(steps):
            for fit in fits:
                limit = target if give_up else max(target, min(best.values()))
                if not (candidate := self._lawson_step(fit, order, limit)):
                    continue
                if candidate.error <= target:
                    if self._is_stable(candidate.rom):
                        fit.times_behind = 0
                        return candidate
                    continue
                found.append(candidate)
                best[fit] = min(best[fit], candidate.error)
            # Further steps gain less and less, so both allowances shrink.
            least = min(best.values(), default=math.inf)
            if give_up and least > target * (1 + 3 * (1 - step / steps) / (step + 1) ** 0.7):
                break
            fits = [fit for fit in fits if best[fit] <= least * (1.3 + 1.5 / (step + 1))]
        ranked = sorted(found, key=lambda candidate: candidate.error)
        if chosen := next((each for each in ranked if self._is_stable(each.rom)), None):
            for fit, error in best.items():
                fit.times_behind = fit.times_behind + 1 if error > _BEHIND * chosen.error else 0
                fit.orders_to_skip = fit.times_behind
        return chosen

    def untuned_meets(self, order: int, target: float) -> bool:
        """Return whether some projector meets the target with the weights as they are."""
        return any(
            (rom := self.trainer.rom(fit.projector, fit.weights, order))
            and self.worst(rom, target, fit.errors) <= target
            for fit in reversed(self._fits)
        )

    def worst(
        self,
        rom: SubsystemRom,
        limit: float,
        errors: dict[TestSignal, float] | None = None,
        least_count: int = 0,
    ) -> float:
        """Return the worst error on the known signals, and update `errors`, which ranks them.

        It stops once the error is above `limit` and `least_count` signals are done. If that count
        is above 0, it also runs all signals that have no error yet.
        """
        error_on, worst = self.trainer.error_of(rom.model), 0.0
        errors = errors or {**self._fits[-1].errors}
        for k, signal in enumerate(worst_first(errors)):
            is_due = k < least_count or (least_count > 0 and errors[signal] == math.inf)
            if worst > limit and not is_due:
                break
            errors[signal] = min(error_on(signal), _OVERFLOW)
            worst = max(worst, errors[signal])
        return worst

    def searched(self, candidate: Candidate, limit: float = math.inf) -> Candidate:
        """Return the candidate with the worst error that a new search finds, and keep its signals.

        An error within `limit` becomes inf if the ROM is unstable where the full model is stable.
        """
        model = candidate.rom.model
        with one_stage(f"Looking for signals that order {model.n} does badly on"):
            found = self.trainer.worst_cases(model, self.signals, self._searches)
        self._searches += 1
        new = [signal for signal in found if signal not in self._fits[0].weights]
        worse = sum(found[signal] > candidate.error for signal in new)
        self.add(new[: np.clip(worse, _ADDED, 4 * _ADDED)])
        error = min(max(found.values(), default=0.0), _OVERFLOW)
        if error <= limit and (u := self._stability.unstable_input(model, self.trainer.box.range)):
            self._unstable_inputs.append(u)
            error = math.inf
        return replace(candidate, error=error, hardest=tuple(found)[:2])

    def add(self, signals: Iterable[TestSignal]) -> None:
        """Train on these signals too, with as much weight as the heaviest ones have."""
        added = self.trainer.exciting(each for each in signals if each not in self.signals)
        self.signals = [*self.signals, *added]
        for fit in self._fits:
            weight = float(np.mean(sorted(fit.weights.values())[-_ADDED:] or 1.0))
            fit.weights |= dict.fromkeys(added, weight)
            fit.errors |= dict.fromkeys(added, math.inf)

    def _is_stable(self, rom: SubsystemRom) -> bool:
        """Return whether the ROM is stable at some corners, and where an earlier ROM was not."""
        if any(growth_rate(rom.model, u) >= 0 for u in self._unstable_inputs):
            return False
        return not self._stability.unstable_input(rom.model, self.trainer.box.range, quick=True)

    def _lawson_step(self, fit: _Fit, order: int, limit: float) -> Candidate | None:
        """Take one step of Lawson's iteration. An error above `limit` may be underestimated."""
        if not (rom := self.trainer.rom(fit.projector, fit.weights, order)):
            return None
        if (worst := self.worst(rom, limit, fit.errors, _HARDEST)) > 0:
            cap = min(worst, 10)
            weights = {s: w * min(max(fit.errors[s] / cap, 0.2), 1) for s, w in fit.weights.items()}
            least = _LEAST_WEIGHT_OF_MANY if self.trainer.box.has_many_inputs else _LEAST_WEIGHT
            top = max(weights.values())
            fit.weights = {s: max(weight / top, least) for s, weight in weights.items()}
        return Candidate(rom, worst)
