"""The best ROM of one subsystem and one order, as far as the surrogate can tell.

The Gramian is a weighted sum over signals, and Lawson's iteration moves the weight to those with
the largest error. The weights carry over from order to order, so a few steps are enough for each.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import one_stage
from numerics.reductors.empirical.common_lyapunov import MOST_CORNERS
from numerics.reductors.empirical.cuts import Projection
from numerics.reductors.empirical.probes import Probe
from numerics.reductors.empirical.training import Trainer
from numerics.results.rom import SubsystemRom

_WATCHED = 24
"""A step tries this many of the hardest signals, and the others only if it is a success."""
_LEAST_WEIGHT = 1e-4
_JOINING = 12
_OVERFLOW = 1e100
_QUICK_CORNERS = 64


@dataclass(frozen=True, eq=False)
class Candidate:
    rom: SubsystemRom
    error: float
    """The worst that was found on the surrogate."""
    space: Array
    """The surrogate's basis."""
    projection: Projection | None = None
    """From the surrogate. None for a ROM that was made elsewhere."""


@dataclass(eq=False)
class _Contender:
    """One way to cut, with the weights that suit it."""

    cut: int
    weights: dict[Probe, float]
    errors: dict[Probe, float]
    """As last seen; inf before that."""


class Tuner:
    """It learns as it goes, so each search has its own."""

    def __init__(self, trainer: Trainer, probes: Iterable[Probe]) -> None:
        self.trainer, self.probes = trainer, trainer.moved_by(probes)
        self._field = [
            _Contender(k, dict.fromkeys(self.probes, 1.0), dict.fromkeys(self.probes, math.inf))
            for k in range(len(trainer.cuts))
        ]
        self._hunts, self._corners = 0, trainer.box.dynamics(_QUICK_CORNERS)

    def copy(self, trainer: Trainer | None = None) -> "Tuner":
        """With all that it has learnt, on the same surrogate or on another."""
        twin = Tuner(trainer or self.trainer, self.probes)
        for new, old in zip(twin._field, self._field, strict=False):
            new.weights = {probe: old.weights[probe] for probe in twin.probes}
            new.errors = {probe: old.errors[probe] for probe in twin.probes}
        twin._hunts, twin._corners = self._hunts, self._corners
        return twin

    def tuned(self, order: int, target: float, steps: int, *, give_up: bool) -> Candidate | None:
        """Tuning ends at the target, or with `give_up` when that is out of reach.

        None if every cut is unstable, or has no such order.
        """
        field, found = self._field, []
        best = dict.fromkeys(field, math.inf)
        for step in range(steps):
            for contender in field:
                limit = target if give_up else max(target, min(best.values()))
                if not (candidate := self._improved(contender, order, limit)):
                    continue
                if candidate.error <= target:
                    if not self._is_spoilt(candidate.rom):
                        return candidate
                    continue
                found.append(candidate)
                best[contender] = min(best[contender], candidate.error)
            least = min(best.values())
            if give_up and least > target * (1 + 3 * (1 - step / steps) / (step + 1) ** 0.7):
                break
            field = [c for c in field if best[c] <= least * (1.3 + 1.5 / (step + 1))]
        ranked = sorted(found, key=lambda candidate: candidate.error)
        return next((c for c in ranked if not self._is_spoilt(c.rom)), None)

    def untuned_meets(self, order: int, target: float) -> bool:
        """Whether some cut meets the target as the weights are."""
        return any(
            (projection := self._cut(contender, order))
            and self.worst(projection.rom, target, contender.errors) <= target
            for contender in reversed(self._field)
        )

    def worst(
        self, rom: SubsystemRom, limit: float, errors: dict[Probe, float] | None = None
    ) -> float:
        """Over the known signals, hardest first, as far as the first that is above `limit`."""
        model, worst = self.trainer.small(rom), 0.0
        errors = errors or {**self._field[-1].errors}
        for probe in _hardest_first(errors):
            errors[probe] = self.trainer.error(model, probe)
            if (worst := max(worst, errors[probe])) > limit:
                break
        return worst

    def hunted(self, candidate: Candidate) -> Candidate:
        """With the worst error on new signals too. The hardest of them join the known ones.

        The error is inf if the ROM is unstable at a corner where the full model is stable.
        """
        corners = self.trainer.box.dynamics(MOST_CORNERS)
        if (corner := self.trainer.spoilt(candidate.rom, corners)) is not None:
            self._corners = np.vstack([corner, self._corners])
            return replace(candidate, error=math.inf)
        with one_stage(f"Looking for signals that order {candidate.rom.order} does badly on"):
            found = self.trainer.hunt(candidate.rom, self.probes, self._hunts)
        self._hunts += 1
        new = [probe for probe in found if probe not in self._field[0].weights]
        worse = sum(found[probe] > candidate.error for probe in new)
        self.join(new[: np.clip(worse, _JOINING, 4 * _JOINING)])
        return replace(candidate, error=min(max(found.values(), default=0.0), _OVERFLOW))

    def join(self, probes: Iterable[Probe]) -> None:
        """A newcomer counts as much as the signals that count most."""
        joining = self.trainer.moved_by(probe for probe in probes if probe not in self.probes)
        self.probes = [*self.probes, *joining]
        for contender in self._field:
            weight = float(np.mean(sorted(contender.weights.values())[-_JOINING:] or 1.0))
            contender.weights |= dict.fromkeys(joining, weight)
            contender.errors |= dict.fromkeys(joining, math.inf)

    def _is_spoilt(self, rom: SubsystemRom) -> bool:
        return self.trainer.spoilt(rom, self._corners) is not None

    def _cut(self, contender: _Contender, order: int) -> Projection | None:
        trainer = self.trainer
        gramian = trainer.gramian(contender.weights)
        return trainer.cuts[contender.cut].apply(trainer.model, gramian, order)

    def _improved(self, contender: _Contender, order: int, limit: float) -> Candidate | None:
        """One step of Lawson's iteration. An error above `limit` may be underestimated."""
        if not (projection := self._cut(contender, order)):
            return None
        model, errors, worst = self.trainer.small(projection.rom), contender.errors, 0.0
        for k, probe in enumerate(_hardest_first(errors)):
            if k >= _WATCHED and worst > limit and errors[probe] < math.inf:
                break
            errors[probe] = min(self.trainer.error(model, probe), _OVERFLOW)
            worst = max(worst, errors[probe])
        if worst > 0:
            cap = min(worst, 10)
            weights = {
                p: w * np.clip(errors[p] / cap, 0.2, 1) for p, w in contender.weights.items()
            }
            top = max(weights.values())
            contender.weights = {p: max(w / top, _LEAST_WEIGHT) for p, w in weights.items()}
        return Candidate(projection.rom, worst, self.trainer.space.V, projection)


def _hardest_first(errors: dict[Probe, float]) -> list[Probe]:
    return sorted(errors, key=lambda probe: -errors[probe])
