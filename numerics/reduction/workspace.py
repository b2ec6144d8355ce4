"""Keeps the ROM families of a system, one for each subsystem and γ."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from numerics.arrays import Array
from numerics.equations.projection import Projection, StandIn, gamma_too_small
from numerics.progress import report
from numerics.reduction.balancing import Cut, Realisation, minimal_balanced
from numerics.reduction.family import Family
from numerics.results import Analysis
from numerics.settings import Subsystem

_MOST_FAMILIES = 48


class Families(Protocol):
    def family(self, subsystem: Subsystem, gamma: float) -> Family: ...


class Workspace:
    """The families of the full system. `project` is called when a Gramian is first needed."""

    def __init__(self, project: Callable[[], Projection], *, is_linear: bool) -> None:
        self._project, self._is_linear = project, is_linear
        self._projection: Projection | None = None
        self.known_analysis: Analysis | None = None
        self.families: dict[tuple[Subsystem, float], Family] = {}
        self._cuts: dict[tuple[Subsystem, float], Cut] = {}

    @property
    def projection(self) -> Projection:
        self._projection = self._projection or self._project()
        return self._projection

    @property
    def analysis(self) -> Analysis:
        self.known_analysis = self.known_analysis or self.projection.analyse()
        return self.known_analysis

    def family(self, subsystem: Subsystem, gamma: float) -> Family:
        key = self._key(subsystem, gamma)
        family = self.families.pop(key, None) or Family(subsystem, self._realise(*key))
        self.families[key] = family
        if len(self.families) > _MOST_FAMILIES:
            oldest = next(iter(self.families))
            del self.families[oldest]
            self._cuts.pop(oldest, None)
        return family

    def lift(self, subsystem: Subsystem, gamma: float, V: Array, W: Array) -> tuple[Array, Array]:
        """From a realisation's states to the user's."""
        cut = self._cuts[self._key(subsystem, gamma)]
        return self.projection.lift(cut.V @ V, cut.W @ W)

    def forget_if_restored(self, subsystem: Subsystem, gamma: float) -> None:
        """A family from a snapshot has no bases, so it must be computed again to be lifted."""
        if (key := self._key(subsystem, gamma)) not in self._cuts:
            self.families.pop(key, None)

    def _key(self, subsystem: Subsystem, gamma: float) -> tuple[Subsystem, float]:
        return subsystem, 1.0 if self._is_linear else gamma

    def _realise(self, subsystem: Subsystem, gamma: float) -> Realisation:
        if not gamma > max(self.analysis.gamma_min, 1e-150):
            raise gamma_too_small(gamma, self.analysis.gamma_min)
        at = "" if self._is_linear else f" at γ = {gamma:.4g}"
        report(f"Gramians of the {subsystem} subsystem{at}")
        stand_in = self.projection.stand_in(subsystem, gamma)
        report(f"Balancing the {subsystem} subsystem{at}")
        cut = minimal_balanced(stand_in)
        V = self.projection.lift(cut.V, cut.W[:, :0])[0]
        self._cuts[subsystem, gamma] = cut
        return Realisation(
            cut.model, gamma, cut.hsv, cut.floor, V.T @ V, stand_in.notes, stand_in.warnings
        )


class Scout:
    """The families of a fine ROM, which stands in for the system while γ is searched for."""

    def __init__(self, realisation: Realisation, order: int) -> None:
        self._model = realisation.model.truncated(order)
        self._metric = realisation.metric[:order, :order]
        self._families: dict[float, Family] = {}

    def family(self, subsystem: Subsystem, gamma: float) -> Family:
        if gamma not in self._families:
            gramians = self._model.gramians(gamma)
            if not gramians.is_stable:
                raise gamma_too_small(gamma, np.nan)
            cut = minimal_balanced(StandIn(gramians, 0.0))
            metric = cut.V.T @ self._metric @ cut.V
            realisation = Realisation(cut.model, gamma, cut.hsv, cut.floor, metric)
            self._families[gamma] = Family(subsystem, realisation)
        return self._families[gamma]
