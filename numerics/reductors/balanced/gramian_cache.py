"""Computes and keeps a system's Gramians: a balanced subsystem for each subsystem and frame."""

import math
from dataclasses import dataclass, replace

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import report
from numerics.errors import GammaError, UnstableSystemError
from numerics.gramians.dense_or_sparse import project
from numerics.gramians.low_rank.recycling import RecycledSubspace
from numerics.gramians.surrogate import FINEST, Accuracy, Lift, Projection, gamma_too_small
from numerics.model.system import BilinearSystem
from numerics.problem.frame import Frame
from numerics.problem.settings import Subsystem
from numerics.reductors.balanced.balanced_subsystem import BalancedSubsystem, Recipe
from numerics.reductors.balanced.balancing import Realisation, minimal_balanced
from numerics.reductors.balanced.choices import Choice
from numerics.reductors.balanced.framing import Framing
from numerics.reductors.balanced.truncation import Reduced
from numerics.results.bases import Bases, require_same_rom
from numerics.results.result import Analysis

_MOST_SUBSYSTEMS = 48
# A large model's projection holds its factors and its basis.
_MOST_PROJECTIONS = 2

_Key = tuple[Subsystem, Framing, float]


@dataclass(eq=False)
class _Entry:
    """A kept balanced subsystem, with the accuracy that it was computed for."""

    frame: Frame
    balanced: BalancedSubsystem
    accuracy: Accuracy
    lift: Lift | None = None
    """None once its projection is gone, and for an entry from a snapshot."""

    def serves(self, wanted: Accuracy) -> bool:
        realisation, asked = self.balanced.realisation, self.accuracy
        if asked == FINEST or wanted == asked:
            return True
        if (
            wanted.surrogate_error
            and realisation.surrogate_error <= wanted.surrogate_error * realisation.gramians.h2_norm
        ):
            return True
        if not wanted.order or wanted.order >= realisation.model.order:
            return False
        return (
            10 * realisation.surrogate_error <= self.balanced.reduced(Recipe("bt"), wanted.order).h2
        )


class GramianCache:
    """Computes a system's balanced subsystems, and keeps one for each subsystem and frame.

    `memory_limit` is in bytes.
    """

    def __init__(self, system: BilinearSystem, path: str, memory_limit: float) -> None:
        self.system, self.path, self.memory_limit = system, path, memory_limit
        self.analyses: dict[Framing, Analysis] = {}
        self._projections: dict[Framing, Projection] = {}
        self._recycled = RecycledSubspace(system.n, memory_limit)
        self._entries: dict[_Key, _Entry] = {}

    def framing(self, frame: Frame) -> Framing:
        return Framing.of(frame, self.system.bilinear_inputs)[0]

    def analysis(self, frame: Frame) -> Analysis:
        """Return the system's analysis in a frame. γ_min is that of the frame's largest γ."""
        if (framing := self.framing(frame)) not in self.analyses:
            self.analyses[framing] = self._projection(framing).analyse()
        return self.analyses[framing]

    def balanced(
        self, subsystem: Subsystem, frame: Frame, accuracy: Accuracy | None = None
    ) -> BalancedSubsystem:
        """Return a subsystem balanced in a frame. Without an accuracy, any at hand will do."""
        key = self._key(subsystem, frame)
        entry = self._entries.get(key)
        if not entry or (accuracy and not entry.serves(accuracy)):
            entry = self._computed(subsystem, frame, accuracy or FINEST)
        self._keep(key, entry)
        return entry.balanced

    def is_finest(self, subsystem: Subsystem, frame: Frame) -> bool:
        return self._entries[self._key(subsystem, frame)].accuracy == FINEST

    def liftable(self, subsystem: Subsystem, frame: Frame) -> tuple[BalancedSubsystem, Lift]:
        """Return a balanced subsystem with its map to the user's states, computed if need be."""
        key = self._key(subsystem, frame)
        entry = self._entries.get(key)
        if not (entry and entry.lift):
            entry = self._computed(subsystem, frame, entry.accuracy if entry else FINEST)
            self._keep(key, entry)
        assert entry.lift
        return entry.balanced, entry.lift

    def bases(self, subsystem: Subsystem, choice: Choice, reduced: Reduced) -> Bases:
        """Return the bases of the ROM that was just made for `choice`."""
        if lift := self._entries[self._key(subsystem, choice.frame)].lift:
            return Bases(lambda: lift(reduced.V, reduced.W))

        def from_new_gramians() -> tuple[Array, Array]:
            balanced, lift = self.liftable(subsystem, choice.frame)
            again = balanced.reduced(choice.recipe, choice.order).reduced
            require_same_rom(reduced.model.A, again.model.A)
            return lift(again.V, again.W)

        # Gramians from a project file come without the map to the user's states.
        return Bases(from_new_gramians)

    def recent(self, count: int) -> list[tuple[BalancedSubsystem, Frame, Accuracy]]:
        return [(e.balanced, e.frame, e.accuracy) for e in self._entries.values()][-count:]

    def restore(
        self, subsystem: Subsystem, frame: Frame, realisation: Realisation, accuracy: Accuracy
    ) -> BalancedSubsystem:
        entry = _Entry(frame, self._wrapped(subsystem, frame, realisation), accuracy)
        self._keep(self._key(subsystem, frame), entry)
        return entry.balanced

    def _key(self, subsystem: Subsystem, frame: Frame) -> _Key:
        return subsystem, *Framing.of(frame, self.system.bilinear_inputs)

    def _keep(self, key: _Key, entry: _Entry) -> None:
        self._entries.pop(key, None)
        self._entries[key] = entry
        if len(self._entries) > _MOST_SUBSYSTEMS:
            del self._entries[next(iter(self._entries))]

    def _projection(self, framing: Framing) -> Projection:
        projection = self._projections.pop(framing, None)
        if not projection and len(self._projections) == _MOST_PROJECTIONS:
            del self._projections[oldest := next(iter(self._projections))]
            for (_, made_in, _), entry in self._entries.items():
                entry.lift = None if made_in == oldest else entry.lift
        self._projections[framing] = projection or project(
            framing.system(self.system),
            self.path,
            self.memory_limit,
            self._recycled,
        )
        return self._projections[framing]

    def _computed(self, subsystem: Subsystem, frame: Frame, accuracy: Accuracy) -> _Entry:
        """Return the subsystem balanced with new Gramians: steps 2 and 3 of Algorithm 1."""
        _, framing, gamma = self._key(subsystem, frame)
        self._require_gramians(frame, framing, gamma)
        at = f" at γ = {gamma:.4g}" if framing.ratios else ""
        report(f"Gramians of the {subsystem} subsystem{at}")
        projection = self._projection(framing)
        try:
            surrogate = projection.surrogate(subsystem, gamma, accuracy)
        except UnstableSystemError:
            self.analyses.pop(framing, None)  # The basis met a mode that the analysis missed.
            raise
        except GammaError:
            self.analyses[framing] = projection.analyse()  # It may know γ_min better now.
            raise
        report(f"Balancing the {subsystem} subsystem{at}")
        (realisation, right, left), lift = minimal_balanced(surrogate), surrogate.lift

        def lifted(V: Array, W: Array) -> tuple[Array, Array]:
            return lift(right @ V, left @ W)

        if not framing.is_papers:
            rounding = framing.rounding(surrogate.gramians) + framing.rounding(realisation.gramians)
            rounding += framing.assembly_error(self.system, realisation.gramians, lifted)
            realisation = replace(
                realisation, surrogate_error=realisation.surrogate_error + rounding
            )
        return _Entry(
            frame,
            self._wrapped(subsystem, frame, realisation),
            FINEST if surrogate.is_finest else accuracy,
            lifted,
        )

    def _require_gramians(self, frame: Frame, framing: Framing, gamma: float) -> None:
        try:
            gamma_min = self.analysis(frame).gamma_min
        except UnstableSystemError as error:
            if framing.is_papers or error.eigenvalue is None:
                raise
            raise GammaError(
                f"The frame's shift must be below {frame.shift - error.eigenvalue.real:.6g} for "
                "its Gramians to exist. Lower it, or leave the frame automatic."
            ) from None
        if not gamma > max(gamma_min, 1e-150) or math.isinf(gamma_min):
            raise gamma_too_small(gamma, gamma_min)

    def _wrapped(
        self, subsystem: Subsystem, frame: Frame, realisation: Realisation
    ) -> BalancedSubsystem:
        def metric(order: int) -> Array:
            balanced, lift = self.liftable(subsystem, frame)
            leading = np.eye(balanced.realisation.model.order, order)
            V = lift(leading, leading[:, :0])[0]
            return V.T @ V

        return BalancedSubsystem(subsystem, realisation, metric)
