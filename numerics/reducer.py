"""The front end of the mathematics: reduce a system, and keep what was costly."""

import math
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import Progress
from numerics.errors import InputError
from numerics.evidence.measurement import ErrorMap
from numerics.gramians.dense_or_sparse import path_of
from numerics.gramians.surrogate import GIB
from numerics.linalg.solvers import computing
from numerics.model.system import BilinearSystem
from numerics.problem.ranges import hull, leaving
from numerics.problem.scenario import Scenario
from numerics.problem.settings import Settings, Subsystem
from numerics.reductors.balanced.user_rom import with_outputs_scaled
from numerics.reductors.boundary_values import with_boundary_values
from numerics.results.result import Analysis, Comparison, Result
from numerics.results.rom import ReducedModel
from numerics.search.bases import bases_of
from numerics.search.defaults import default_scenario
from numerics.search.measured import measured_search
from numerics.search.request import OnStep, Request
from numerics.search.store import Store
from numerics.search.strategies import best_result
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
        self._imposed = with_boundary_values(system, path_of(system, path))
        self._store = Store(self._imposed.system, path, limit * GIB)

    @property
    def system(self) -> BilinearSystem:
        return self._system

    def analyse(self, *, require_stable: bool = True, progress: Progress | None = None) -> Analysis:
        """Checks the stability of A, and finds γ_min.

        Raises:
            UnstableSystemError: only with `require_stable`; the message gives the eigenvalue.
            TooLargeError: the work would pass the memory limit.
        """
        with computing(progress, self.system.n):
            return self._store.analysis() if require_stable else self._store.analysis_if_unstable()

    def default_scenario(self, *, range: Any = None, progress: Progress | None = None) -> Scenario:
        """A decaying input over five of the slowest time constants, and v0 = ones.

        The horizon is at most 200 periods of a lightly damped slowest mode.
        The amplitude is 1, or less if that would force γ near γ_min, where orders are high.
        With a range, the input is a step to HI, and the time constant that at the range's middle.
        """
        with computing(progress, self.system.n):
            return default_scenario(self._store, range)

    def finite(self, scenario: Scenario, *, progress: Progress | None = None) -> Scenario:
        """What is simulated for a scenario: itself or, for all time, ten slowest time constants.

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
    ) -> Result:
        """Both ROMs and their bound. What `settings` leaves open is tuned for `scenario`.

        A proof at the corners calls `on_step` with each order and relative bound that it reaches.

        Raises:
            GammaError: a γ is not above γ_min, which the message gives.
            OrderError: an order is above the numerical rank; the message gives the largest.
            UnstableSystemError: A is not stable, and γ is given or the horizon is infinite.
            InputError: the scenario or the settings do not fit the system, or an input leaves
                its range.
            SolverError: a Gramian did not converge.
        """
        system, settings = self.system, settings or Settings()
        weights = output_weights(settings, system)
        with computing(progress, self.system.n):
            scenario = (scenario or self.default_scenario()).fitted(system.m, system.q)
            for stretch in (self._store.finite(scenario), scenario):
                _require_inputs_in_range(stretch, system)
            result = best_result(Request(store_of(self, weights), scenario, settings, on_step))
        starts = {"v0": scenario.v0, "v0_range": scenario.v0_range}
        result = replace(result, rom=replace(result.rom, **starts))  # type: ignore[arg-type]
        result = _with_remarks(result, self._imposed.notes, self._imposed.warnings)
        if not weights:
            return result
        rom = with_outputs_scaled(result.rom, 1 / np.array(weights))
        note = (
            f"Errors, bounds and ‖y‖ are in the norm with the output weights "
            f"{', '.join(f'{weight:g}' for weight in weights)}."
        )
        return replace(
            result, rom=replace(rom, output_weights=weights), notes=(note, *result.notes)
        )

    def compare(
        self, rom: ReducedModel, scenario: Scenario, *, progress: Progress | None = None
    ) -> Comparison:
        """Simulates a ROM beside the full model, whose response is computed once per scenario.

        Raises:
            InputError: the ROM is not one of this system, or the scenario does not fit.
            SolverError: a simulation failed.
        """
        store, weighted = self._weighted(rom)
        with computing(progress, self.system.n):
            scenario = self.finite(scenario)
            comparison = compare_responses(store.response(scenario), simulate(weighted, scenario))
        return _unweighted(comparison, rom.output_weights)

    def error_map(self, result: Result, *, progress: Progress | None = None) -> ErrorMap:
        """The measured error of a step to each of many points in the result's range.

        Raises:
            InputError: the result is not one of this system.
        """
        store, weighted = self._weighted(result.rom)
        with computing(progress, self.system.n):
            box = result.rom.range or result.scenario.range or hull(result.scenario.values_taken)
            return measured_search(store, result.scenario, box).error_map(weighted)

    def bases(
        self, result: Result, *, progress: Progress | None = None
    ) -> dict[Subsystem, tuple[Array, Array]]:
        """For each subsystem the n×r matrices V and W, with x ≈ V x̃, Wᵀ E V = I and Ã = Wᵀ A V.

        Raises:
            InputError: the result is not one of this system.
        """
        store, weighted = self._weighted(result.rom)
        with computing(progress, self.system.n):
            return bases_of(Request(store, result.scenario, result.resolved), weighted)

    def _weighted(self, rom: ReducedModel) -> tuple[Store, ReducedModel]:
        """The system and the ROM with the ROM's weights in their outputs."""
        system, weights = self.system, rom.output_weights
        outputs = {len(part.C) for part in rom.subsystems.values()}
        has_parts = (rom.q, rom.b is None) == (system.q, system.B is None)
        if not has_parts or (rom.m, outputs) != (system.m, {system.p}):
            raise InputError("This ROM has other inputs, outputs or subsystems than the system.")
        return store_of(self, weights), with_outputs_scaled(rom, np.array(weights or [1.0]))


def store_of(reducer: Reducer, weights: tuple[float, ...] = ()) -> Store:
    """What a reducer keeps, for the studies, the theory and the snapshot. It is not public."""
    store = reducer._store
    if not weights:
        return store

    def made() -> Store:
        system, column = store.system, np.array(weights)[:, None]
        weighted = replace(system, C=column * system.C, D=column * system.D)
        return Store(weighted, store.path, store.memory_limit)

    return store.remembered("weighted", weights, made)


def output_weights(settings: Settings, system: BilinearSystem) -> tuple[float, ...]:
    """Scaled so that the least is 1: then a weighted bound holds without the weights too."""
    if not (given := settings.output_weights):
        return ()
    if len(given) != system.p:
        raise InputError(
            f"{len(given)} output weights were given, but the system has {system.p} "
            f"output{'s' * (system.p > 1)}. Give one for each."
        )
    return () if len(set(given)) == 1 else tuple(weight / min(given) for weight in given)


def _with_remarks(result: Result, notes: tuple[str, ...], warnings: tuple[str, ...]) -> Result:
    """The ROMs get them too, so that an export carries them."""
    if not notes:
        return result
    x0, b = result.rom.x0, result.rom.b
    rom = replace(
        result.rom,
        x0=x0 and replace(x0, notes=notes + x0.notes, warnings=warnings + x0.warnings),
        b=b and replace(b, notes=notes + b.notes, warnings=warnings + b.warnings),
    )
    return replace(result, rom=rom, notes=notes + result.notes, warnings=warnings + result.warnings)


def _unweighted(comparison: Comparison, weights: tuple[float, ...]) -> Comparison:
    """The curves and each output's own figures; the norms over all outputs keep the weights."""
    if not weights:
        return comparison
    parts = {
        name: replace(
            part,
            full=part.full / weights,
            reduced=part.reduced / weights,
            output_errors=tuple(np.divide(part.output_errors, weights).tolist()),
            output_norms=tuple(np.divide(part.output_norms, weights).tolist()),
        )
        for name, part in comparison.parts.items()
    }
    return replace(comparison, parts=parts)


def _require_inputs_in_range(scenario: Scenario, system: BilinearSystem) -> None:
    if not scenario.range:
        return
    for k in leaving(scenario.range, scenario.values_taken):
        (low, high), (least, most) = scenario.range[k], scenario.values_taken[k]
        value = most if most > high else least
        digits = 12 if low <= float(f"{value:.4g}") <= high else 4
        goes = "grows without end" if abs(value) >= 1e30 else f"reaches {value:.{digits}g}"
        raise InputError(
            f"The input {system.input_names[k]} {goes}, outside its range "
            f"{low:.12g}:{high:.12g}. Widen the range, or change the input."
        )


def reduce(
    system: BilinearSystem,
    scenario: Scenario | None = None,
    settings: Settings | None = None,
    *,
    progress: Progress | None = None,
) -> Result:
    """`Reducer(system).reduce(scenario, settings)`, for when one reduction is all you need.

    >>> from numerics import example
    >>> heat = example("heat")
    >>> reduce(heat.system, heat.scenario).tolerance_met
    True
    """
    return Reducer(system).reduce(scenario, settings, progress=progress)
