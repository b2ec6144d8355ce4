"""The front of the search: choose on the surrogate, test on the full model, and repeat."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import cast

import numpy as np

from numerics.common.arrays import Array, norm
from numerics.errors import InputError, OrderError
from numerics.evidence.measurement import ErrorMap, Measurement
from numerics.model.system import BilinearSystem
from numerics.problem.scenario import Scenario
from numerics.problem.settings import Subsystem
from numerics.reductors.empirical.box import Box
from numerics.reductors.empirical.drawing import Signals
from numerics.reductors.empirical.error_map import error_map
from numerics.reductors.empirical.examiner import Examiner
from numerics.reductors.empirical.full import FullModel
from numerics.reductors.empirical.orders import (
    LEEWAY,
    Ladder,
    of_order,
    or_rival,
    smallest_together,
)
from numerics.reductors.empirical.pencil import Pencil, pencil_of
from numerics.reductors.empirical.probes import Quadrature
from numerics.reductors.empirical.surrogate import Surrogate, build_surrogate
from numerics.reductors.empirical.training import Trainer
from numerics.reductors.empirical.tuning import Candidate, Tuner
from numerics.results.rom import BRom, ReducedModel, X0Rom

Rivals = tuple[tuple[Subsystem, Ladder], ...]

_MARGIN = 0.72
"""The share of the tolerance that a ROM is tuned to."""
_ATTEMPTS = 4
_FIRST_STEPS = 32
_FIRST_DRAWN = 54
_USUAL_DECADE = -3
_FINEST_DECADE = -8
_KEPT = 2


@dataclass(frozen=True, eq=False)
class _Bench:
    """All that is kept for the tolerances of one decade."""

    full: FullModel
    surrogate: Surrogate
    examiner: Examiner

    @cached_property
    def tuners(self) -> dict[Subsystem, Tuner]:
        """Untuned: a search works on copies."""
        signals = self.surrogate.signals
        drawn = signals.drawn(np.random.default_rng(7), _FIRST_DRAWN)
        # Stairs are far quicker than the given input, which joins only if the test fails on it.
        stairs = replace(self.examiner.given, exact=None)
        probes = [*drawn, *signals.steps(signals.box.corners(_FIRST_STEPS)), stairs]
        return {s: Tuner(Trainer(self.surrogate, s), probes) for s in self.surrogate.subspaces}


@dataclass(frozen=True, eq=False)
class _Outcome:
    """Of the search for the smallest orders."""

    chosen: dict[Subsystem, Candidate]
    measurement: Measurement
    tuners: dict[Subsystem, Tuner]
    attempt: int
    """The tuners have seen none of this attempt's test signals."""


class MeasuredSearch:
    """Finds small ROMs for a range of inputs by simulation, and measures their error.

    `scenario` is fitted to the system, and has a range and a finite horizon. `memory_limit` is in
    bytes. It chooses at most `most_states`, even if they miss the tolerance. All draws are seeded.
    It stays usable after an error or a cancellation.
    """

    def __init__(
        self, system: BilinearSystem, scenario: Scenario, memory_limit: float, most_states: int
    ) -> None:
        if not scenario.range or math.isinf(scenario.horizon):
            raise InputError("A measurement needs a range for the inputs and a finite horizon.")
        self._system, self._scenario, self._memory_limit = system, scenario, memory_limit
        self._most_states = most_states
        driving = tuple(np.array(system.loads) | system.D.any(axis=0))
        self._box = Box(scenario.range, system.bilinear_inputs, driving, system.input_names)
        self._bench = lru_cache(_KEPT)(self._build)
        self._smallest = lru_cache(_KEPT)(self._search)
        self._decade = _USUAL_DECADE
        self._chosen: dict[Subsystem, Candidate] = {}

    def reduce(
        self, tolerance: float, orders: Mapping[Subsystem, int | None], rivals: Rivals = ()
    ) -> tuple[ReducedModel, Measurement]:
        """The smallest ROM whose worst error meets the tolerance, or else the best small one.

        A given order is kept; if it is the one that would be chosen, so is the ROM. A rival's ROM
        wins over one of the same order from this search.

        Raises:
            OrderError: a given order is too large, or has no stable ROM.
            SolverError: the full model overflows somewhere in the range.
        """
        decade = int(np.clip(math.floor(math.log10(tolerance) + 1e-9), _FINEST_DECADE, -2))
        self._decade, bench = decade, self._bench(decade)
        try:
            found = self._smallest(tolerance, decade, rivals)
            chosen, tuners, attempt = {**found.chosen}, found.tuners, found.attempt
        except OrderError:
            if not all(map(orders.get, bench.tuners)):
                raise
            found, chosen, tuners, attempt = None, {}, bench.tuners, 0
        for name, tuner in tuners.items():
            order = orders.get(name)
            if order and not (name in chosen and chosen[name].rom.order == order):
                tuner = tuner.copy(self._trainer_for(order, tuner.trainer))
                chosen[name] = of_order(tuner, _ladders(rivals, name), order)
        self._chosen, rom = chosen, self._assemble(chosen)
        if found and chosen == found.chosen:
            return rom, found.measurement
        return rom, bench.examiner.examine(rom, attempt)[0]

    def error_map(self, rom: ReducedModel) -> ErrorMap:
        return error_map(self._bench(self._decade).surrogate, rom)

    def has_cut(self, subsystem: Subsystem) -> bool:
        """Whether the last ROM's subsystem is of this search's own making, and not a rival's."""
        return bool(subsystem in self._chosen and self._chosen[subsystem].projection)

    def bases(self, rom: ReducedModel) -> dict[Subsystem, tuple[Array, Array]]:
        """V and W with x ≈ V x̃ and Wᵀ E V = I, for the subsystems that this search cut last."""
        pencil, bases = self._pencil, {}
        for name, candidate in self._chosen.items():
            A, cut = rom.subsystems[name].A, candidate.projection
            if cut and A.shape == cut.rom.A.shape and norm(A - cut.rom.A) <= 1e-8 * norm(A):
                left = pencil.rows @ pencil.left_basis(candidate.space @ cut.W)
                bases[name] = (pencil.columns @ (candidate.space @ cut.V), left)
        return bases

    def _search(self, tolerance: float, decade: int, rivals: Rivals) -> _Outcome:
        bench, target = self._bench(decade), _MARGIN * tolerance
        surrogate, tuners = bench.surrogate, {s: tuner.copy() for s, tuner in bench.tuners.items()}
        least, tried = dict.fromkeys(tuners, 1), []
        for attempt in range(_ATTEMPTS):
            own = smallest_together(tuners, target, least, self._most_states)
            chosen = {s: or_rival(tuners[s], _ladders(rivals, s), own[s], target) for s in own}
            measurement, errors = bench.examiner.examine(self._assemble(chosen), attempt)
            tried.append((chosen, measurement))
            # More signals help only where the test found what the surrogate had not.
            reached = max(candidate.error for candidate in chosen.values())
            expected = tolerance if reached <= LEEWAY * target else max(tolerance, 2 * reached)
            if measurement.worst <= expected or attempt == _ATTEMPTS - 1:
                break
            missed = [probe for probe, error in errors.items() if error > max(target, reached)]
            mended = surrogate.mended(missed, bench.full, math.sqrt(surrogate.accuracy) / 300)
            if mended is surrogate:
                least = {name: candidate.rom.order for name, candidate in own.items()}
            else:
                surrogate = mended
                tuners = {s: tuner.copy(Trainer(mended, s)) for s, tuner in tuners.items()}
            for tuner in tuners.values():
                tuner.join(missed)
            target *= max(0.5, 0.9 * min(1, tolerance / measurement.worst) ** 0.5)
        return _Outcome(*min(tried, key=lambda pair: pair[1].worst), tuners, attempt)

    def _trainer_for(self, order: int, trainer: Trainer) -> Trainer:
        """On a finer surrogate, if the order is near the size of this one."""
        name = trainer.subsystem
        for decade in range(self._decade - 2, max(self._decade - 5, _FINEST_DECADE - 1), -2):
            space = trainer.space
            if order <= 0.7 * space.size or not max(order, space.size + 1) <= space.largest:
                break
            trainer = self._bench(decade).tuners[name].trainer
        return trainer

    def _assemble(self, chosen: dict[Subsystem, Candidate]) -> ReducedModel:
        roms, system = {s: candidate.rom for s, candidate in chosen.items()}, self._system
        return ReducedModel(
            x0=cast(X0Rom | None, roms.get("x0")),
            b=cast(BRom | None, roms.get("B")),
            bilinear_inputs=system.bilinear_inputs,
            range=self._scenario.range,
            input_names=system.input_names,
            output_names=system.output_names,
        )

    def _build(self, decade: int) -> _Bench:
        system, horizon, memory = self._system, self._scenario.horizon, self._memory_limit
        signals = Signals(self._box, self._scenario, Quadrature(1e-7 * horizon, horizon / 8, 3))
        full = FullModel(self._pencil, system.D, 10.0 ** (decade - 2), memory)
        accuracy = 10.0 ** (decade - 1)
        surrogate = build_surrogate(self._pencil, system.D, signals, full, accuracy, memory)
        return _Bench(full, surrogate, Examiner(system, surrogate, full))

    @cached_property
    def _pencil(self) -> Pencil:
        return pencil_of(self._system, self._box.centre)


def _ladders(rivals: Rivals, subsystem: Subsystem) -> list[Ladder]:
    return [ladder for name, ladder in rivals if name == subsystem]
