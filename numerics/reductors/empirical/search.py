"""The search for a measured ROM: choose on the surrogate, test on the full model, and repeat."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Array
from numerics.errors import InputError, OrderError
from numerics.evidence.measurement import ErrorMap, Measurement
from numerics.gramians.structure.form import Structure
from numerics.linalg.solvers import ShiftedSystems
from numerics.model.pencil import Pencil
from numerics.model.system import BilinearSystem
from numerics.problem.scenario import Scenario
from numerics.problem.settings import Subsystem
from numerics.reductors.empirical.box import Box
from numerics.reductors.empirical.error_map import error_map
from numerics.reductors.empirical.orders import (
    LEEWAY,
    RomFamily,
    of_order,
    or_proved,
    smallest_together,
)
from numerics.reductors.empirical.signals import Signals, TestSignal
from numerics.reductors.empirical.surrogate import LARGEST_LINEAR, Surrogate, build_surrogate
from numerics.reductors.empirical.training import Candidate, Trainer
from numerics.reductors.empirical.tuning import Tuner
from numerics.reductors.empirical.validation import Validation
from numerics.reductors.free_states import free_pencil
from numerics.reductors.stability import RangeStability
from numerics.results.rom import ReducedModel, whole_rom
from numerics.simulation.piecewise import Quadrature

Proved = tuple[tuple[Subsystem, RomFamily], ...]
"""The ROMs with a bound that compete with the tuned ones."""

_MARGIN = 0.82
"""The share of the tolerance that a ROM is tuned to."""
_ATTEMPTS = 4
_FIRST_STEPS = 32
_FIRST_DRAWN = 54
_USUAL_DECADE = -3
_FINEST_DECADE = -8
_KEPT = 2


@dataclass(frozen=True, eq=False)
class _Level:
    """What is kept for all tolerances of one decade."""

    surrogate: Surrogate
    validation: Validation
    stability: RangeStability

    @cached_property
    def tuners(self) -> dict[Subsystem, Tuner]:
        """A tuner for each subsystem. These stay as they are, since a search works on copies."""
        signals = self.surrogate.signals
        drawn = signals.drawn(np.random.default_rng(7), _FIRST_DRAWN)
        # Stairs are far quicker than the given input, which is added only if the test fails on it.
        stairs = replace(self.validation.given, exact=None)
        first = [*drawn, *signals.steps(signals.box.corners(_FIRST_STEPS)), stairs]
        return {
            s: Tuner(Trainer(self.surrogate, s), first, self.stability)
            for s in self.surrogate.subsystems
        }


@dataclass(frozen=True, eq=False)
class _Outcome:
    """The result of a search for the smallest orders."""

    chosen: dict[Subsystem, Candidate]
    measurement: Measurement
    tuners: dict[Subsystem, Tuner]
    attempt: int
    """The number of the last validation, none of whose signals the tuners have seen."""


class MeasuredSearch:
    """Finds small ROMs for a range of inputs by simulation, and measures the error of any ROM.

    `scenario` is fitted to the system, and has a range and a finite horizon. `memory_limit` is in
    bytes. It chooses at most `most_states`, even if they miss the tolerance. No test signal
    switches faster than a square wave of the angular frequency `fastest`. All draws are seeded.
    It stays usable after an error or a cancellation.
    """

    def __init__(
        self,
        system: BilinearSystem,
        scenario: Scenario,
        stability: RangeStability,
        memory_limit: float,
        most_states: int,
        fastest: float = math.inf,
    ) -> None:
        if not scenario.range or math.isinf(scenario.horizon):
            raise InputError("A measurement needs a range for the inputs and a finite horizon.")
        self._system, self._scenario, self._memory_limit = system, scenario, memory_limit
        self._most_states, self._shortest = most_states, math.pi / fastest
        self._stability = stability
        driving = tuple(np.array(system.model.loads) | system.D.any(axis=0))
        self._box = Box(scenario.range, system.bilinear_inputs, driving, system.input_names)
        self._level = lru_cache(_KEPT)(self._build_level)
        self._smallest = lru_cache(_KEPT)(self._search)
        self._decade = _USUAL_DECADE

    def reduce(
        self, tolerance: float, orders: Mapping[Subsystem, int | None], proved: Proved = ()
    ) -> tuple[ReducedModel, Measurement]:
        """Return the smallest ROM whose worst error meets the tolerance, or else a good small one.

        A given order is kept; if it is the one that would be chosen, so is the ROM. A proved ROM
        wins over a tuned one of the same order.

        Raises:
            OrderError: a given order is too large, or has no stable ROM.
            SolverError: the full model overflows somewhere in the range.
        """
        self._decade = _decade_of(tolerance)
        level = self._level(self._decade)
        try:
            found = self._smallest(tolerance, proved)
            chosen, tuners, attempt = {**found.chosen}, found.tuners, found.attempt
        except OrderError:
            if not all(map(orders.get, level.tuners)):
                raise
            found, chosen, tuners, attempt = None, {}, level.tuners, 0
        for name, tuner in tuners.items():
            order = orders.get(name)
            if order and not (name in chosen and chosen[name].rom.order == order):
                tuner = tuner.copy(self._trainer_for(order, tuner.trainer))
                chosen[name] = of_order(tuner, _families(proved, name), order)
        rom = self._whole_rom(chosen)
        if found and chosen == found.chosen:
            return rom, found.measurement
        return rom, level.validation.measure(rom, attempt, _hardest(chosen))[0]

    def containing(
        self, tolerance: float, bases: Mapping[Subsystem, Array]
    ) -> tuple[ReducedModel, Measurement]:
        """Return the smallest accurate Galerkin ROM whose V starts with these bases."""
        self._decade = _decade_of(tolerance)
        found = self._search(tolerance, (), bases)
        return self._whole_rom(found.chosen), found.measurement

    def measure(
        self, rom: ReducedModel, tolerance: float, *, thorough: bool = False
    ) -> Measurement:
        """Return the errors of any ROM of the system, resolved to a tenth of the tolerance.

        Raises:
            InputError: no signal in the range gives any output.
            SolverError: the full model overflows somewhere in the range.
        """
        self._decade = _decade_of(tolerance)
        level = self._level(self._decade) if thorough else self._level(self._decade, quick=True)
        return level.validation.measure(rom, 0)[0]

    def error_map(self, rom: ReducedModel) -> ErrorMap:
        return error_map(self._level(self._decade).surrogate, rom)

    def _search(
        self, tolerance: float, proved: Proved, bases: Mapping[Subsystem, Array] | None = None
    ) -> _Outcome:
        """Return the best of a few attempts, each trained on the signals that the last missed."""
        level, target = self._level(_decade_of(tolerance)), _MARGIN * tolerance
        surrogate, fixed = level.surrogate, bases or {}
        tuners = {
            s: tuner.copy(Trainer(surrogate, s, fixed[s]) if s in fixed else None)
            for s, tuner in level.tuners.items()
        }
        least, tried = dict.fromkeys(tuners, 1), []
        for attempt in range(_ATTEMPTS):
            own = smallest_together(tuners, target, least, self._most_states)
            chosen = {s: or_proved(tuners[s], _families(proved, s), own[s], target) for s in own}
            rom = self._whole_rom(chosen)
            measurement, errors = level.validation.measure(rom, attempt, _hardest(chosen))
            tried.append((chosen, measurement))
            # More signals help only where the test found what the surrogate had not.
            reached = max(candidate.error for candidate in chosen.values())
            expected = tolerance if reached <= LEEWAY * target else max(tolerance, 2 * reached)
            if measurement.worst <= expected or attempt == _ATTEMPTS - 1:
                break
            missed = [signal for signal, error in errors.items() if error > max(target, reached)]
            extended = surrogate.extended(missed)
            least = {name: candidate.rom.order for name, candidate in own.items()}
            if extended is surrogate or attempt:
                target *= max(0.5, 0.9 * min(1, tolerance / measurement.worst) ** 0.5)
            if extended is not surrogate:
                # The errors of the old surrogate may have cost states.
                surrogate, least = extended, {s: order * 7 // 8 for s, order in least.items()}
                tuners = {s: t.copy(Trainer(extended, s, fixed.get(s))) for s, t in tuners.items()}
            for tuner in tuners.values():
                tuner.add(missed)
        return _Outcome(*min(tried, key=lambda pair: pair[1].worst), tuners, attempt)

    def _trainer_for(self, order: int, trainer: Trainer) -> Trainer:
        """Return a trainer on a finer surrogate, if the order is near the size of this one's."""
        for decade in range(self._decade - 2, max(self._decade - 5, _FINEST_DECADE - 1), -2):
            basis = trainer.surrogate.basis
            if order <= 0.7 * basis.size or not max(order, basis.size + 1) <= basis.largest:
                break
            trainer = self._level(decade).tuners[trainer.subsystem].trainer
        return trainer

    def _whole_rom(self, chosen: dict[Subsystem, Candidate]) -> ReducedModel:
        roms = {name: candidate.rom for name, candidate in chosen.items()}
        return whole_rom(self._system, roms, self._scenario.range)

    def _build_level(self, decade: int, *, quick: bool = False) -> _Level:
        system, horizon = self._system, self._scenario.horizon
        rule = Quadrature(1e-7 * horizon, horizon / 8, 3)
        signals = Signals(self._box, self._scenario, rule, min(self._shortest, horizon))
        sources: dict[Subsystem, object] = {"x0": system.X0, "B": system.B}
        names = tuple(name for name, source in sources.items() if source is not None)
        accuracy = 10.0 ** (decade - 1)
        surrogate = build_surrogate(
            self._pencil, names, signals, accuracy, self._memory_limit, quick=quick
        )
        validation = Validation(system, surrogate, self._stability, quick=quick)
        return _Level(surrogate, validation, self._stability)

    @cached_property
    def _pencil(self) -> Pencil:
        """The pencil. A large structure's has its energy as the inner product, for stability."""
        pencil = free_pencil(self._system, self._box.range, self._box.centre)
        horizon = self._scenario.horizon
        if pencil.n <= LARGEST_LINEAR or not (form := Structure.of(self._system.model)):
            return pencil
        K, M = form.K + form.M / horizon**2, form.moving @ form.M @ form.moving.T
        energy = sp.csr_array(sp.block_diag([K, M]))
        if not ShiftedSystems(energy, symmetric=True, may_iterate=False).is_definite():
            return pencil
        return replace(pencil, metric=sp.csr_array(pencil.columns.T @ energy @ pencil.columns))


def _decade_of(tolerance: float) -> int:
    return int(np.clip(math.floor(math.log10(tolerance) + 1e-9), _FINEST_DECADE, -2))


def _hardest(chosen: dict[Subsystem, Candidate]) -> list[TestSignal]:
    return [signal for candidate in chosen.values() for signal in candidate.hardest]


def _families(proved: Proved, subsystem: Subsystem) -> list[RomFamily]:
    return [family for name, family in proved if name == subsystem]
