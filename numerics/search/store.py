"""All that is costly about one system, kept for the reducer, the studies and the snapshot."""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from numerics.errors import UnstableSystemError
from numerics.gramians.dense_or_sparse import path_of, project
from numerics.model.system import BilinearSystem
from numerics.problem.frame import papers_frame
from numerics.problem.scenario import Scenario, fingerprint
from numerics.reductors.balanced.gramian_cache import GramianCache
from numerics.reductors.stability import RangeStability
from numerics.results.result import Analysis
from numerics.signals import Samples
from numerics.simulation import Response
from numerics.simulation.models import simulate_system

_T = TypeVar("_T")

# How many values of each kind a store keeps. Of any other kind it keeps the latest.
_KEPT = {"tuning": 16, "reference": 16, "response": 4}


class Store:
    """The Gramians, poles and responses of one system. `memory_limit` is in bytes."""

    def __init__(self, system: BilinearSystem, path: str, memory_limit: float) -> None:
        self.system, self.path, self.memory_limit = system, path, memory_limit
        self.gramians = GramianCache(system, path, memory_limit)
        self.stability = RangeStability(system, self._analysed)
        self._unstable: Analysis | None = None
        self._caches: dict[str, dict[Any, Any]] = {}

    def cache(self, kind: str) -> dict[Any, Any]:
        """Return what `remembered` has kept of one kind, by its keys."""
        return self._caches.setdefault(kind, {})

    def remembered(self, kind: str, key: Hashable, make: Callable[[], _T]) -> _T:
        """Return the kept value, or make it. The most recently used of each kind are kept."""
        kept = self.cache(kind)
        value: _T = kept.pop(key) if key in kept else make()
        kept[key] = value
        if len(kept) > _KEPT.get(kind, 1):
            del kept[next(iter(kept))]
        return value

    def weighted(self, weights: tuple[float, ...]) -> "Store":
        """Return the store of the system whose outputs are multiplied by these weights, if any."""

        def made() -> Store:
            system, column = self.system, np.array(weights)[:, None]
            weighted = replace(system, C=column * system.C, D=column * system.D)
            return Store(weighted, self.path, self.memory_limit)

        return self.remembered("weighted", weights, made) if weights else self

    def analysis(self) -> Analysis:
        """Return the analysis in the paper's frame, or raise UnstableSystemError."""
        return self.gramians.analysis(papers_frame(1.0, self.system.m))

    def analysis_if_unstable(self) -> Analysis:
        """Return the analysis in the paper's frame, which for an unstable system says so."""
        if not self._unstable:
            try:
                return self.analysis()
            except UnstableSystemError as error:
                self._unstable = Analysis(
                    slowest_eigenvalue=error.eigenvalue or 0j,
                    gamma_min=math.inf,
                    gamma_scale=math.inf,
                    path=path_of(self.system, self.path),
                )
        return self._unstable

    def _analysed(self, frozen: BilinearSystem) -> Analysis:
        if not any(self.system.bilinear_inputs):
            return self.analysis()
        return project(frozen, self.path, self.memory_limit).analyse()

    def finite(self, scenario: Scenario) -> Scenario:
        """Return the scenario, or if that is for all time, a stretch in which the system settles.

        Raises:
            UnstableSystemError: it does not settle somewhere in the range.
        """
        if not (scenario.is_for_all_time and scenario.range):
            return scenario
        if how := self.stability.instability(scenario.range):
            or_range = ", or a narrower range" if any(self.system.bilinear_inputs) else ""
            raise UnstableSystemError(
                f"{how} So nothing holds for all time. Give a finite horizon{or_range}."
            )
        pole = self.stability.slowest_in(scenario.range)[0]
        ends = [
            float(signal.times[-1]) for signal in scenario.inputs if isinstance(signal, Samples)
        ]
        horizon = min([float(f"{10 * time_constant(pole):g}"), *ends])
        return self.remembered("finite", (scenario, horizon), lambda: scenario.until(horizon))

    def response(self, scenario: Scenario) -> Response:
        """Return the full model's response."""
        shares = self.remembered(
            "response", fingerprint(scenario), lambda: simulate_system(self.system, scenario)
        )
        return Response(scenario, shares)


def time_constant(pole: complex) -> float:
    """Return a pole's time constant to two digits, but at most 40 of its periods."""
    return float(f"{1 / max(abs(pole.real), abs(pole.imag) / (80 * math.pi)):.1e}")
