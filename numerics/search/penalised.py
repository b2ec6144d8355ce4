"""Which model a strategy works on where the system has penalties, and what may then be claimed.

A claim is about the system as it was given. Where imposing its boundary values changes more than
rounding does, the system is reduced with its penalties if double precision allows. If not, the ROM
is made with the values imposed, but it loses its bound and is measured instead.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from numerics.common.figures import number, rounded_up
from numerics.errors import GammaError, SolverError
from numerics.gramians.dense_or_sparse import path_of
from numerics.model.system import BilinearSystem
from numerics.problem.criterion import Criterion
from numerics.problem.frame import papers_frame
from numerics.problem.scenario import Scenario
from numerics.reductors.boundary_values import Imposed, with_boundary_values
from numerics.results.result import Result
from numerics.results.rom import subsystems_of, with_remarks, without_bound
from numerics.search.store import Store

# A surrogate error of this share of the tolerance leaves room for a bound.
_ERROR_SHARE = 0.1

NOT_PROVED = (
    "it was made for the model with its penalised boundary values imposed exactly, and what that "
    "changes is not counted. Remove those states from the model, set X0 to 0 there, or "
    "raise the penalty until it is as good as exact."
)
MEASURED_AS_IMPOSED = (
    "The test signals cannot be run with the penalties, so the error over the range was measured "
    "against the model with its boundary values imposed exactly."
)


class Stores:
    """A reducer's stores. `given` is that of the user's system, and `usual` the one to reduce with.

    They are the same store, unless the system has penalties.
    """

    def __init__(self, system: BilinearSystem, path: str, memory_limit: float) -> None:
        self.given = self.usual = Store(system, path, memory_limit)
        self._imposed_for = lru_cache(4)(
            lambda sizes: with_boundary_values(system, path_of(system, path), np.array(sizes))
        )
        self._usually_imposed = self._imposed_for((1.0,) * system.m)
        if self._usually_imposed.states:
            self.usual = Store(self._usually_imposed.system, path, memory_limit)

    def for_request(self, scenario: Scenario, criterion: Criterion) -> tuple[Store, Imposed]:
        """Return the store to reduce with, and how its system differs from the given one."""
        system = self.given.system
        # A joint ROM is measured against the system itself, and needs no Gramians of it.
        if self.usual is not self.given and not criterion.is_peak:
            sizes = np.abs(scenario.range or scenario.values_taken).max(axis=1)
            imposed = self._imposed_for(tuple(np.maximum(sizes, 1.0).tolist()))
            if self._is_better_imposed(imposed, criterion):
                is_exact = imposed.is_exact and not system.is_altered
                return self.usual, imposed._replace(is_exact=is_exact)
        return self.given, Imposed(system, is_exact=not system.is_altered)

    def _is_better_imposed(self, imposed: Imposed, criterion: Criterion) -> bool:
        """Return whether to reduce the model with its boundary values imposed."""
        system = self.given.system
        if imposed.states != self._usually_imposed.states:
            return False  # Inputs of this size can release a penalty.
        if criterion.is_system_norm:
            # A lag, however short, shows in full at a high enough frequency.
            has_same_feedthrough = np.allclose(imposed.system.D, system.D, 1e-14, 1e-300)
            return imposed.is_exact and has_same_feedthrough and not any(system.bilinear_inputs)
        return imposed.is_exact or not self._resolves(criterion.tolerance)

    def _resolves(self, tolerance: float) -> bool:
        """Return whether the given system's own Gramians are accurate enough, penalties and all."""
        store, system = self.given, self.given.system
        if path_of(system, store.path) != "dense" or not store.analysis_if_unstable().is_stable:
            return False
        analysis = store.analysis()
        frame = papers_frame(max(2 * analysis.gamma_min, analysis.gamma_scale), system.m)
        try:
            found = [store.gramians.balanced(s, frame).realisation for s in subsystems_of(system)]
        except (GammaError, SolverError):
            return False
        # The H2 norm of the slow dynamics alone. The penalty's own mode would swamp the true one.
        size = math.sqrt(-2 * analysis.slowest_eigenvalue.real) * _ERROR_SHARE * tolerance
        return all(each.surrogate_error < size * each.hsv[0] for each in found)


def about_the_given_system(result: Result, imposed: Imposed) -> Result:
    """Return the result with the notes on what was imposed, and with no bound unless it holds."""
    result = replace(
        result, rom=with_remarks(result.rom, imposed.notes, ()), notes=imposed.notes + result.notes
    )
    if imposed.is_exact:
        return result
    rom = without_bound(result.rom, NOT_PROVED)
    warning = f"This ROM is not proved: {NOT_PROVED}"
    if math.isfinite(total := result.bound.total):
        warning += f" The bound for that model is {number(rounded_up(total, 3))}."
    return replace(
        result,
        rom=rom,
        bound=rom.bound(result.scenario),
        tolerance_met=None if result.tolerance_met is None else False,
        evidence=result.evidence and "measured",
        relative_bound=None,
        proof_history=(),
        warnings=(warning, *result.warnings),
    )
