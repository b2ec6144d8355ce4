"""The best ROM of one subsystem and one order, as far as the surrogate can tell.

The Gramian is a weighted sum over signals, and Lawson's iteration moves the weight to those with
the largest error. The weights carry over from order to order, so a few steps are enough for each.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from numerics.common.progress import one_stage
from numerics.reductors.empirical.common_lyapunov import MOST_CORNERS
from numerics.reductors.empirical.projectors import Projector
from numerics.reductors.empirical.signals import TestSignal
from numerics.reductors.empirical.training import Candidate, Trainer
from numerics.results.rom import SubsystemRom

_HARDEST = 24
"""A step tries this many of the hardest signals, and the others only if it is a success."""
_LEAST_WEIGHT = 1e-4
_ADDED = 12
_OVERFLOW = 1e100
_QUICK_CORNERS = 64


@dataclass(eq=False)
class _Fit:
    """One projector, with the weights of the signals that suit it."""

    projector: Projector
    weights: dict[TestSignal, float]
    errors: dict[TestSignal, float]
    """They are those that were last computed, and inf before that."""


class Tuner:
    """It learns weights and signals as it goes, so each search for an order has its own."""

    def __init__(self, trainer: Trainer, signals: Iterable[TestSignal]) -> None:
        self.trainer, self.signals = trainer, trainer.exciting(signals)
        self._fits = [
            _Fit(projector, dict.fromkeys(self.signals, 1.0), dict.fromkeys(self.signals, math.inf))
            for projector in trainer.projectors
        ]
        self._searches, self._corners = 0, trainer.box.dynamics(_QUICK_CORNERS)

    def copy(self, trainer: Trainer | None = None) -> "Tuner":
        """Return one with all that this has learnt, on the same surrogate or on another."""
        twin = Tuner(trainer or self.trainer, self.signals)
        for new, old in zip(twin._fits, self._fits, strict=False):
            new.weights = {signal: old.weights[signal] for signal in twin.signals}
            new.errors = {signal: old.errors[signal] for signal in twin.signals}
        twin._searches, twin._corners = self._searches, self._corners
        return twin

    def tuned(self, order: int, target: float, steps: int, *, give_up: bool) -> Candidate | None:
        """Return the first ROM to meet the target, or else the best; None if none is stable.

        With `give_up` it ends as soon as the target looks out of reach.
        """
        fits, found = self._fits, []
        best = dict.fromkeys(fits, math.inf)
        for step in range(steps):
            for fit in fits:
                limit = target if give_up else max(target, min(best.values()))
                if not (candidate := self._improved(fit, order, limit)):
                    continue
                if candidate.error <= target:
                    if self._is_stable(candidate.rom):
                        return candidate
                    continue
                found.append(candidate)
                best[fit] = min(best[fit], candidate.error)
            least = min(best.values())
            if give_up and least > target * (1 + 3 * (1 - step / steps) / (step + 1) ** 0.7):
                break
            fits = [fit for fit in fits if best[fit] <= least * (1.3 + 1.5 / (step + 1))]
        ranked = sorted(found, key=lambda candidate: candidate.error)
        return next((each for each in ranked if self._is_stable(each.rom)), None)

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
        simulator, worst = self.trainer.simulator(rom.model), 0.0
        errors = errors or {**self._fits[-1].errors}
        for k, signal in enumerate(sorted(errors, key=lambda signal: -errors[signal])):
            if (
                worst > limit
                and k >= least_count
                and (errors[signal] < math.inf or not least_count)
            ):
                break
            errors[signal] = min(self.trainer.error(simulator, signal), _OVERFLOW)
            worst = max(worst, errors[signal])
        return worst

    def searched(self, candidate: Candidate) -> Candidate:
        """Return it with the worst error that a new search finds, whose worst signals are kept.

        The error is inf if the ROM is unstable at a corner where the full model is stable.
        """
        model, corners = candidate.rom.model, self.trainer.box.dynamics(MOST_CORNERS)
        if (corner := self.trainer.unstable_corner(model, corners)) is not None:
            self._corners = np.vstack([corner, self._corners])
            return replace(candidate, error=math.inf)
        with one_stage(f"Looking for signals that order {model.n} does badly on"):
            found = self.trainer.worst_cases(model, self.signals, self._searches)
        self._searches += 1
        new = [signal for signal in found if signal not in self._fits[0].weights]
        worse = sum(found[signal] > candidate.error for signal in new)
        self.add(new[: np.clip(worse, _ADDED, 4 * _ADDED)])
        return replace(candidate, error=min(max(found.values(), default=0.0), _OVERFLOW))

    def add(self, signals: Iterable[TestSignal]) -> None:
        """Train on these signals too, with as much weight as the heaviest ones have."""
        added = self.trainer.exciting(each for each in signals if each not in self.signals)
        self.signals = [*self.signals, *added]
        for fit in self._fits:
            weight = float(np.mean(sorted(fit.weights.values())[-_ADDED:] or 1.0))
            fit.weights |= dict.fromkeys(added, weight)
            fit.errors |= dict.fromkeys(added, math.inf)

    def _is_stable(self, rom: SubsystemRom) -> bool:
        return self.trainer.unstable_corner(rom.model, self._corners) is None

    def _improved(self, fit: _Fit, order: int, limit: float) -> Candidate | None:
        """Take one step of Lawson's iteration. An error above `limit` may be underestimated."""
        if not (rom := self.trainer.rom(fit.projector, fit.weights, order)):
            return None
        if (worst := self.worst(rom, limit, fit.errors, _HARDEST)) > 0:
            cap = min(worst, 10)
            weights = {s: w * min(max(fit.errors[s] / cap, 0.2), 1) for s, w in fit.weights.items()}
            top = max(weights.values())
            fit.weights = {s: max(weight / top, _LEAST_WEIGHT) for s, weight in weights.items()}
        return Candidate(rom, worst)
