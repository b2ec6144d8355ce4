"""One subsystem of the surrogate, as the source of states to learn from and as a first judge."""

import math
from collections.abc import Iterable, Mapping
from functools import cache, cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy.linalg import lapack

from numerics.common.arrays import Array
from numerics.problem.settings import Subsystem
from numerics.reductors.empirical.cuts import Cut, cuts_of
from numerics.reductors.empirical.hunting import hunt
from numerics.reductors.empirical.probes import Probe
from numerics.reductors.empirical.small import SmallModel
from numerics.reductors.empirical.stability import Corners
from numerics.reductors.empirical.surrogate import Surrogate
from numerics.results.rom import SubsystemRom

_PROBES_A_HUNT = 90


class Trainer:
    """It only keeps what it has computed: no answer depends on what was asked before."""

    def __init__(self, surrogate: Surrogate, subsystem: Subsystem) -> None:
        self._surrogate, self._signals = surrogate, surrogate.signals
        self.subsystem, self.model = subsystem, surrogate.models[subsystem].rom
        self.space = surrogate.subspaces[subsystem]
        self.box, self.spoilt = self._signals.box, Corners(surrogate).spoilt
        self._factors: WeakKeyDictionary[Probe, Array] = WeakKeyDictionary()
        self._sizes: WeakKeyDictionary[Probe, float] = WeakKeyDictionary()
        self._drawn = cache(self._draw)

    @cached_property
    def cuts(self) -> list[Cut]:
        return cuts_of(self.model, self._signals.box, self._signals.scenario.horizon)

    def moved_by(self, probes: Iterable[Probe]) -> list[Probe]:
        """Those to which this subsystem answers at all."""
        return [probe for probe in probes if self._size(probe)]

    def gramian(self, weights: Mapping[Probe, float]) -> Array:
        """The weighted sum of the signals' ∫ x xᵀ dt, each divided by its trace."""
        rows = [self._factor(probe) * math.sqrt(weight) for probe, weight in weights.items()]
        stacked = np.vstack([np.empty((0, self.model.order)), *rows])
        return stacked.T @ stacked

    def small(self, rom: SubsystemRom) -> SmallModel:
        return SmallModel(rom, self._signals.scenario.horizon)

    def error(self, model: SmallModel, probe: Probe) -> float:
        if not (size := self._size(probe)):
            return 0.0
        wanted = self._surrogate.outputs(probe)[self.subsystem]
        with np.errstate(all="ignore"):
            return probe.norm(model.outputs(probe) - wanted) / size

    def hunt(self, rom: SubsystemRom, known: Iterable[Probe], round_: int) -> dict[Probe, float]:
        """The errors on the known signals and on new ones, worst first."""
        model, rng = self.small(rom), np.random.default_rng([3, round_])
        probes = [*known, *self._signals.mapped, *self._drawn(round_)]
        found = hunt(lambda probe: self.error(model, probe), probes, self._signals, rng)
        return {probe: found[probe] for probe in self.moved_by(found)}

    def _factor(self, probe: Probe) -> Array:
        if probe not in self._factors:
            states = self._surrogate.models[self.subsystem].states(probe)
            X = states * np.sqrt(probe.weights)[:, None]
            X /= np.linalg.norm(X) or 1.0
            triangle, pivots, rank, _ = lapack.dpstrf(X.T @ X)
            self._factors[probe] = np.triu(triangle[:rank])[:, np.argsort(pivots)]
        return self._factors[probe]

    def _size(self, probe: Probe) -> float:
        if probe not in self._sizes:
            self._sizes[probe] = self._surrogate.sizes.share(probe, self.subsystem)
        return self._sizes[probe]

    def _draw(self, round_: int) -> list[Probe]:
        return self._signals.drawn(np.random.default_rng([2, round_]), _PROBES_A_HUNT)
