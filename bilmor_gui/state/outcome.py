"""A reduced model with what is known of its error."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from bilmor_gui import text
from bilmor_gui.state.tuning import essence, uses_gramians
from numerics.problem.ranges import leaving
from numerics.problem.settings import Part

if TYPE_CHECKING:
    from numerics import Comparison, Reducer, Result, Scenario
    from numerics.common.arrays import Array

PRESENT_COLOUR = 1
KEPT_COLOURS = range(2, 7)
_OUTSIDE = "This input or initial state is outside what the ROM was made for."


@dataclass(frozen=True, eq=False)
class Outcome:
    """A ROM with its bound for one scenario and, once simulated, its measured error."""

    result: Result
    reducer: Reducer
    comparison: Comparison | None = None
    name: str = ""
    colour: int = PRESENT_COLOUR
    origin: Result | None = None
    """The result as it was reduced, if that was for another scenario."""

    @property
    def made(self) -> Result:
        return self.origin or self.result

    @property
    def label(self) -> str:
        """What a legend calls it."""
        return self.name or text.recipe(self.result.rom)

    @property
    def output_norm(self) -> float | None:
        """‖y‖_L2 over a finite horizon, with the ROM's weights."""
        if self.result.scenario.is_for_all_time:
            return None
        return self.comparison.parts["total"].norm if self.comparison else self.result.output_norm

    def has_rom_of(self, other: Outcome) -> bool:
        mine, theirs = self.made, other.made
        is_alike = essence(mine.resolved) == essence(theirs.resolved)
        # Another method may fit the ROM to the horizon and the input too.
        is_fitted_alike = (
            uses_gramians(mine.resolved) and not mine.peaks
        ) or mine.scenario == theirs.scenario
        return is_alike and is_fitted_alike and mine.rom.range == theirs.rom.range

    def by_output(self, part: Part = "total") -> tuple[Array, Array]:
        """Return each output's L2 error and L2 norm."""
        assert self.comparison is not None
        run, t = self.comparison.parts[part], self.comparison.t
        if run.output_norms:
            return np.array(run.output_errors), np.array(run.output_norms)
        # Release 1.0 stored only the curves.
        error, size = (np.trapezoid(y**2, t, axis=0) for y in (run.full - run.reduced, run.full))
        return np.sqrt(error), np.sqrt(size)

    def peak_errors(self) -> list[float]:
        """Return each output's largest |y − ỹ| in the simulation."""
        assert self.comparison is not None
        run = self.comparison.parts["total"]
        return abs(run.full - run.reduced).max(axis=0).tolist()

    def judged_for(self, scenario: Scenario) -> Outcome:
        """Return the same ROM with its bound for another scenario, not yet simulated."""
        made = self.made
        bound = made.rom.bound(scenario)
        own_warnings = tuple(
            words for part in made.rom.subsystems.values() for words in part.warnings
        )
        rom = made.rom
        outside = leaving(rom.range, scenario.values_taken) if rom.range else []
        starts = rom.v0_range or tuple((value, value) for value in rom.v0)
        is_other_start = (
            rom.joint and starts and leaving(starts, tuple((v, v) for v in scenario.v0))
        )
        if (outside or is_other_start) and not math.isfinite(bound.total):
            own_warnings += (_OUTSIDE,)
        result = replace(
            made,
            scenario=scenario,
            bound=bound,
            output_norm=None,
            tolerance_met=None,
            relative_bound=None,
            relative_to="output",
            warnings=own_warnings + bound.problems,
            advice=(),
            evidence=None,
            measurement=None,
            peaks=None,
            norm_bound=None if math.isfinite(bound.total) else made.norm_bound,
        )
        return replace(self, result=result, comparison=None, origin=made)
