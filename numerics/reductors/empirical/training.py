"""One subsystem of the surrogate: the states that ROMs are fitted to, and the ROMs' errors."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy.linalg import lapack

from numerics.common.arrays import Array
from numerics.model.model import Model
from numerics.problem.settings import Subsystem
from numerics.reductors.empirical.projectors import Projector, projectors_of
from numerics.reductors.empirical.responses import part_of, states
from numerics.reductors.empirical.signals import TestSignal
from numerics.reductors.empirical.surrogate import Surrogate
from numerics.reductors.empirical.worst_case import search_worst
from numerics.results.bases import Bases
from numerics.results.rom import SubsystemRom, rom_of
from numerics.simulation.piecewise import DenseSimulator

_DRAWN_FOR_A_SEARCH = 45
# Below this share of the order, a Gramian's factor saves more memory than it costs time.
_LOW_RANK = 0.25
_WAVES = 70
_NO_BOUND = "its order and basis were chosen by measurement, which proves nothing."


@dataclass(frozen=True, eq=False)
class Candidate:
    """A ROM of one subsystem, with what is known of its error on the surrogate."""

    rom: SubsystemRom
    error: float = math.inf
    """The worst relative error that was found."""
    hardest: tuple[TestSignal, ...] = ()
    """The signals with the largest errors, once a search has run."""


class Trainer:
    """Makes ROMs of one subsystem from weighted signals, and finds their errors.

    It keeps what it has computed, but no answer depends on what was asked before.
    With `fixed`, in the user's states, each ROM is a Galerkin projection whose V starts with these.
    """

    def __init__(
        self, surrogate: Surrogate, subsystem: Subsystem, fixed: Array | None = None
    ) -> None:
        pencil, X = surrogate.pencil, np.empty((surrogate.pencil.n, 0))
        if fixed is not None:
            X = (pencil.columns.T @ fixed) / (pencil.columns**2).sum(axis=0)[:, None]
            surrogate = surrogate.containing(X)
        self.surrogate, self.subsystem, self._signals = surrogate, subsystem, surrogate.signals
        self.model, self.box = part_of(surrogate.model, subsystem), surrogate.signals.box
        self._fixed = surrogate.basis.V.T @ pencil.weighted(X)
        self.least_order = max(X.shape[1], 1)
        self._gramians: WeakKeyDictionary[TestSignal, Array] = WeakKeyDictionary()
        self._drawn = cache(self._draw)

    @cached_property
    def projectors(self) -> list[Projector]:
        found = projectors_of(self.model, self.box, self._signals.horizon)
        return [each for each in found if each.is_galerkin or not self._fixed.size]

    def exciting(self, signals: Iterable[TestSignal]) -> list[TestSignal]:
        """Return the signals to which this subsystem responds at all."""
        return [signal for signal in signals if self.surrogate.divisors.of(signal, self.subsystem)]

    def rom(
        self, projector: Projector, weights: Mapping[TestSignal, float], order: int
    ) -> SubsystemRom | None:
        """Return the ROM for Σ weight · ∫ x xᵀ dt / trace; or None if its rank is too low."""
        if not (bases := projector.bases(self._gramian(weights), order, self._fixed)):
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

    def error_of(self, model: Model) -> Callable[[TestSignal], float]:
        """Return a function that gives this ROM's relative error against the surrogate."""
        rom = DenseSimulator(model, self._signals.horizon)
        return lambda signal: self.surrogate.error(rom, signal, self.subsystem)

    def worst_cases(
        self, model: Model, known: Iterable[TestSignal], number: int
    ) -> dict[TestSignal, float]:
        """Return the errors, worst first, on the known signals and on those of a new search."""
        rom, rng = DenseSimulator(model, self._signals.horizon), np.random.default_rng([3, number])
        # A draw serves several searches, since it costs most on the surrogate.
        starts = [*known, *self._signals.across_box[number % 4 :: 4], *self._drawn(number // 3)]
        found = search_worst(self.surrogate, rom, self.subsystem, starts, rng)
        return {signal: found[signal] for signal in self.exciting(found)}

    def _gramian(self, weights: Mapping[TestSignal, float]) -> Array:
        """Return Σ weight · ∫ x xᵀ dt / trace, over the surrogate's responses to the signals."""
        n = self.model.n
        total, rows = np.zeros((n, n)), [np.empty((0, n))]
        for signal, weight in weights.items():
            kept = self._kept(signal)
            if len(kept) == n:
                total += weight * kept
            else:
                rows.append(math.sqrt(weight) * kept)
        stacked = np.vstack(rows)
        return np.asarray(total + stacked.T @ stacked)

    def _kept(self, signal: TestSignal) -> Array:
        """Return one signal's ∫ x xᵀ dt / trace, or a wide R with that Rᵀ R if its rank is low."""
        if signal not in self._gramians:
            X = states(self.surrogate.simulator, signal, self.subsystem)
            X *= np.sqrt(signal.weights)[:, None]
            # Scaled exactly first, or the squares of a growing response would overflow.
            X = np.ldexp(X, -np.frexp(abs(X).max())[1])
            X /= np.linalg.norm(X) or 1.0
            triangle, pivots, rank, _ = lapack.dpstrf(kept := X.T @ X)
            if rank < _LOW_RANK * len(kept):
                kept = np.triu(triangle[:rank])[:, np.argsort(pivots)]
            self._gramians[signal] = kept
        return self._gramians[signal]

    def _draw(self, number: int) -> list[TestSignal]:
        rng, signals = np.random.default_rng([2, number]), self._signals
        return [*signals.drawn(rng, _DRAWN_FOR_A_SEARCH), *signals.waves(rng, _WAVES)]
