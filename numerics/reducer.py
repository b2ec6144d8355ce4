"""The front end of the mathematics: reduce a system, and keep what was costly."""

import math
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import Progress
from numerics.errors import InputError
from numerics.evidence.measurement import ErrorMap
from numerics.gramians.surrogate import GIB
from numerics.linalg.solvers import computing
from numerics.model.system import BilinearSystem
from numerics.problem.criterion import checked_criterion
from numerics.problem.ranges import hull
from numerics.problem.scenario import Scenario, require_in_range, without_input
from numerics.problem.settings import Settings, Subsystem
from numerics.results.bases import require_same_rom, unknown_bases
from numerics.results.evidence import is_measured, needs_measuring
from numerics.results.result import Analysis, Comparison, Result
from numerics.results.rom import ReducedModel
from numerics.results.weights import output_weights, unweighted, with_outputs_scaled, with_weights
from numerics.search.cautions import with_cautions, with_measured_caution
from numerics.search.defaults import default_scenario
from numerics.search.measured import measured, measured_search
from numerics.search.penalised import MEASURED_AS_IMPOSED, Stores, about_the_given_system
from numerics.search.request import OnStep, Request
from numerics.search.store import Store
from numerics.search.strategies import best_result
from numerics.signals.samples import notes_on_holding
from numerics.simulation import compare_responses, simulate

DEFAULT_MEMORY_LIMIT = 8.0


class Reducer:
    """Reduces one system. It keeps its Gramians, so another order or method is instant.

    `path` is "auto", "dense" or "sparse"; `memory_limit` is in GiB, and 8 by default. Use a
    reducer from one thread at a time. It stays usable after an error or a cancellation.

    >>> from numerics import example
    >>> heat = example("heat")
    >>> result = Reducer(heat.system).reduce(heat.scenario, Settings(x0_gamma=1, x0_order=5))
    >>> print(f"{result.bound.x0:.2e}")
    7.64e-05
    """

    def __init__(
        self,
        system: BilinearSystem,
        *,
        path: Literal["auto", "dense", "sparse"] = "auto",
        memory_limit: float | None = None,
    ) -> None:
        if path not in ("auto", "dense", "sparse"):
            raise InputError(f"path is {path!r}; choose auto, dense or sparse.")
        limit = DEFAULT_MEMORY_LIMIT if memory_limit is None else memory_limit
        if not 0 < limit < math.inf:
            raise InputError(f"The memory limit is {limit!r}; give a number of GiB above 0.")
        self._system = system
        self._stores = Stores(system, path, limit * GIB)
        self._store = self._stores.usual

    @property
    def system(self) -> BilinearSystem:
        return self._system

    def analyse(self, *, require_stable: bool = True, progress: Progress | None = None) -> Analysis:
        """Return the slowest eigenvalue of A, and γ_min.

        Raises:
            UnstableSystemError: only with `require_stable`; the message gives the eigenvalue.
            TooLargeError: the work would pass the memory limit.
        """
        with computing(progress, self.system.n):
            return self._store.analysis() if require_stable else self._store.analysis_if_unstable()

    def default_scenario(self, *, range: Any = None, progress: Progress | None = None) -> Scenario:
        """Return a decaying input over five of the slowest time constants, and v0 = ones.

        The horizon is at most 200 periods of a lightly damped slowest mode.
        The amplitude is 1, or less if that would force γ near γ_min, where orders are high.
        With a range, the input is a step to HI, and the time constant the slowest corner's.
        """
        with computing(progress, self.system.n):
            return default_scenario(self._store, range)

    def finite(self, scenario: Scenario, *, progress: Progress | None = None) -> Scenario:
        """Return the scenario itself or, if it is for all time, ten slowest time constants of it.

        Raises:
            UnstableSystemError: it is for all time, and the system is unstable within its range.
        """
        with computing(progress, self.system.n):
            return self._store.finite(scenario.fitted(self.system.m, self.system.q))

    def reduce(
        self,
        scenario: Scenario | None = None,
        settings: Settings | None = None,
        *,
        progress: Progress | None = None,
        on_step: OnStep | None = None,
        measure: bool = True,
    ) -> Result:
        """Return a ROM with its evidence. What `settings` leaves open is tuned for `scenario`.

        A proof at the corners calls `on_step` with each order and relative bound that it reaches.
        With `measure`, a ROM that is proved over a range is measured there too.

        Raises:
            GammaError: a γ is not above γ_min, which the message gives.
            OrderError: an order is above the numerical rank; the message gives the largest.
            UnstableSystemError: A is not stable, and γ is given or the horizon is infinite.
            InputError: the scenario or the settings do not fit the system, or an input leaves
                its range.
            SolverError: a Gramian did not converge.
        """
        system, settings = self.system, settings or Settings()
        criterion = checked_criterion(
            settings,
            outputs=system.p,
            has_equad=bool(system.Equad),
            has_v0_range=bool(scenario and scenario.v0_range and system.q),
        )
        with computing(progress, system.n):
            if scenario is None:
                scenario = without_input() if criterion.is_system_norm else self.default_scenario()
            scenario = scenario.fitted(system.m, system.q)
            store, imposed = self._stores.for_request(scenario, criterion)
            for stretch in (store.finite(scenario), scenario):
                require_in_range(stretch, system.input_names)
            weights = output_weights(settings)
            request = Request(store.weighted(weights), scenario, settings, on_step)
            result = with_cautions(request, best_result(request))
            result = with_weights(about_the_given_system(result, imposed), weights)
        rom = replace(result.rom, v0=scenario.v0, v0_range=scenario.v0_range)
        held = notes_on_holding(scenario.inputs, scenario.horizon)
        result = replace(result, rom=rom, notes=(*result.notes, *held))
        if not imposed.is_exact or (measure and needs_measuring(result)):
            return self.measure(result, progress=progress)
        return result

    def measure(self, result: Result, *, progress: Progress | None = None) -> Result:
        """Return the result with its error measured over its range, unless that has been done.

        Raises:
            InputError: the result is not one of this system.
        """
        rom = result.rom
        if is_measured(result):
            return result
        store, weighted = self._weighted(rom)

        def against(store: Store) -> Result:
            request = Request(store, result.scenario, result.settings)
            return measured(request, replace(result, rom=weighted))

        with computing(progress, self.system.n):
            found = against(store)
            if not found.measurement and self._store is not self._stores.given:
                found = against(self._store.weighted(rom.output_weights))
                found = replace(found, warnings=(*found.warnings, MEASURED_AS_IMPOSED))
        notes = tuple(dict.fromkeys((*result.notes, *found.notes)))
        return with_measured_caution(replace(found, rom=rom, notes=notes))

    def compare(
        self, rom: ReducedModel, scenario: Scenario, *, progress: Progress | None = None
    ) -> Comparison:
        """Return a ROM's response beside that of the system as it was given, which is kept.

        Raises:
            InputError: the ROM is not one of this system, or the scenario does not fit.
            SolverError: a simulation failed.
        """
        store, weighted = self._weighted(rom)
        with computing(progress, self.system.n):
            scenario = self.finite(scenario)
            comparison = compare_responses(store.response(scenario), simulate(weighted, scenario))
        return unweighted(comparison, rom.output_weights)

    def error_map(self, result: Result, *, progress: Progress | None = None) -> ErrorMap:
        """Return the measured error of a step to each of many points in the result's range.

        Raises:
            InputError: the result is not one of this system.
        """
        store, weighted = self._weighted(result.rom)
        with computing(progress, self.system.n):
            box = result.rom.range or result.scenario.range or hull(result.scenario.values_taken)
            return measured_search(store, result.scenario, box, result.settings.band).error_map(
                weighted
            )

    def bases(
        self, result: Result, *, progress: Progress | None = None
    ) -> dict[Subsystem, tuple[Array, Array]]:
        """Return each subsystem's n×r matrices V and W, with x ≈ V x̃, Wᵀ E V = I and Ã = Wᵀ A V.

        A project file, a deep copy and a pickle leave them out, so such a result is reduced again.

        Raises:
            InputError: the result is not one of this system.
        """
        self._weighted(result.rom)
        parts = result.rom.subsystems
        with computing(progress, self.system.n):
            if not all(part.bases for part in parts.values()):
                again = self.reduce(result.scenario, result.resolved, measure=False).rom.subsystems
                for name, part in parts.items():
                    require_same_rom(part.A, again[name].A if name in again else np.empty(0))
                parts = again
            pairs = {name: part.bases.pair for name, part in parts.items() if part.bases}
        if pairs.keys() != parts.keys() or any(len(V) != self.system.n for V, _ in pairs.values()):
            raise unknown_bases()
        return {name: (V.copy(), W.copy()) for name, (V, W) in pairs.items()}

    def _weighted(self, rom: ReducedModel) -> tuple[Store, ReducedModel]:
        """Return the given system's store and the ROM, with the ROM's weights in their outputs."""
        system, weights = self.system, rom.output_weights
        outputs = {len(part.C) for part in rom.subsystems.values()}
        has_parts = rom.q == system.q and (rom.joint or (rom.b is None) == (system.B is None))
        if not has_parts or (rom.m, outputs) != (system.m, {system.p}):
            raise InputError("This ROM has other inputs, outputs or subsystems than the system.")
        weighted = with_outputs_scaled(rom, np.array(weights or [1.0]))
        return self._stores.given.weighted(weights), weighted


def stores_of(reducer: Reducer) -> Stores:
    """Return what a reducer keeps, for the studies, the theory and the snapshot."""
    return reducer._stores


def reduce(
    system: BilinearSystem,
    scenario: Scenario | None = None,
    settings: Settings | None = None,
    *,
    progress: Progress | None = None,
) -> Result:
    """Return `Reducer(system).reduce(scenario, settings)`, where one reduction is all you need.

    >>> from numerics import example
    >>> heat = example("heat")
    >>> reduce(heat.system, heat.scenario).tolerance_met
    True
    """
    result = Reducer(system).reduce(scenario, settings, progress=progress)
    for part in result.rom.subsystems.values():
        if part.bases:
            part.bases.form()  # Until then they would keep the reducer's factorisations alive.
    return result
