"""One subsystem of the surrogate: the states that ROMs are fitted to, and the ROMs' errors."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy.linalg import lapack

from numerics.common.arrays import Array
from numerics.model.model import Model
from numerics.problem.settings import Subsystem
from numerics.reductors.empirical.projectors import Projector, projectors_of
from numerics.reductors.empirical.signals import TestSignal
from numerics.reductors.empirical.small import distance, part_of, states
from numerics.reductors.empirical.stability import Corners
from numerics.reductors.empirical.surrogate import Surrogate
from numerics.reductors.empirical.worst_case import search_worst
from numerics.results.bases import Bases
from numerics.results.rom import SubsystemRom, rom_of
from numerics.simulation.piecewise import DenseSimulator

_DRAWN_FOR_A_SEARCH = 90
_NO_BOUND = "its order and basis were chosen by measurement, which proves nothing."


@dataclass(frozen=True, eq=False)
class Candidate:
    rom: SubsystemRom
    error: float = math.inf
    """The worst that was found on the surrogate."""


class Trainer:
    """It keeps what it has computed, but no answer depends on what was asked before."""

    def __init__(self, surrogate: Surrogate, subsystem: Subsystem) -> None:
        self.surrogate, self.subsystem, self._signals = surrogate, subsystem, surrogate.signals
        self.model = part_of(surrogate.model, subsystem)
        self.box, self.unstable_corner = self._signals.box, Corners(surrogate).spoilt
        self._factors: WeakKeyDictionary[TestSignal, Array] = WeakKeyDictionary()
        self._divisors: WeakKeyDictionary[TestSignal, float] = WeakKeyDictionary()
        self._drawn = cache(self._draw)

    @cached_property
    def projectors(self) -> list[Projector]:
        return projectors_of(self.model, self.box, self._signals.horizon)

    def exciting(self, signals: Iterable[TestSignal]) -> list[TestSignal]:
        """Return the signals to which this subsystem responds at all."""
        return [signal for signal in signals if self._divisor(signal)]

    def rom(
        self, projector: Projector, weights: Mapping[TestSignal, float], order: int
    ) -> SubsystemRom | None:
        """Return the ROM for Σ weight · ∫ x xᵀ dt / trace; or None if its rank is too low."""
        rows = [self._factor(signal) * math.sqrt(weight) for signal, weight in weights.items()]
        stacked = np.vstack([np.empty((0, self.model.n)), *rows])
        if not (bases := projector.bases(stacked.T @ stacked, order)):
            return None
        (V, W), pencil, U = bases, self.surrogate.pencil, self.surrogate.basis.V
        rom: SubsystemRom = rom_of(
            self.subsystem,
            self.model.project(V, W),
            "galerkin" if projector.is_galerkin else "petrov-galerkin",
            notes=(projector.note,),
            no_bound_reason=_NO_BOUND,
            bases=Bases(lambda: pencil.users_bases(U @ V, U @ W)),
        )
        return rom

    def simulator(self, model: Model) -> DenseSimulator:
        return DenseSimulator(model, self._signals.horizon)

    def error(self, rom: DenseSimulator, signal: TestSignal) -> float:
        """Return the ROM's relative error against the surrogate."""
        if not (divisor := self._divisor(signal)):
            return 0.0
        return distance(rom, signal, self.surrogate.outputs(signal)[self.subsystem]) / divisor

    def worst_cases(
        self, model: Model, known: Iterable[TestSignal], number: int
    ) -> dict[TestSignal, float]:
        """Return the errors, worst first, on the known signals and on those of a new search."""
        rom, rng = self.simulator(model), np.random.default_rng([3, number])
        starts = [*known, *self._signals.mapped, *self._drawn(number)]
        found = search_worst(lambda signal: self.error(rom, signal), starts, self._signals, rng)
        return {signal: found[signal] for signal in self.exciting(found)}

    def _factor(self, signal: TestSignal) -> Array:
        if signal not in self._factors:
            X = states(self.surrogate.simulator, signal, self.subsystem)
            X *= np.sqrt(signal.weights)[:, None]
            X /= np.linalg.norm(X) or 1.0
            triangle, pivots, rank, _ = lapack.dpstrf(X.T @ X)
            self._factors[signal] = np.triu(triangle[:rank])[:, np.argsort(pivots)]
        return self._factors[signal]

    def _divisor(self, signal: TestSignal) -> float:
        if signal not in self._divisors:
            self._divisors[signal] = self.surrogate.divisors.share(signal, self.subsystem)
        return self._divisors[signal]

    def _draw(self, number: int) -> list[TestSignal]:
        return self._signals.drawn(np.random.default_rng([2, number]), _DRAWN_FOR_A_SEARCH)
