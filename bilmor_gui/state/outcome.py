"""A reduced model with what is known of its error."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from bilmor_gui import text
from numerics.evidence.wording import in_unit
from numerics.problem.criterion import Criterion
from numerics.problem.reductors import ReductorTraits, reductor_of
from numerics.problem.settings import Part

if TYPE_CHECKING:
    from numerics import Comparison, Reducer, Result, Scenario
    from numerics.common.arrays import Array

PRESENT_COLOUR = 1
KEPT_COLOURS = range(2, 7)


@dataclass(frozen=True, eq=False)
class Outcome:
    """A ROM with its bound for one scenario and, once simulated, its measured error."""

    result: Result
    reducer: Reducer
    comparison: Comparison | None = None
    name: str = ""
    colour: int = PRESENT_COLOUR
    original: Result | None = None
    """The result as it was reduced, if that was for another scenario."""

    @property
    def made(self) -> Result:
        """The result for the scenario that the ROM was reduced for."""
        return self.original or self.result

    @property
    def criterion(self) -> Criterion:
        return Criterion.of(self.result.resolved)

    @property
    def reductor(self) -> ReductorTraits:
        return reductor_of(self.result.resolved)

    @property
    def label(self) -> str:
        """The name that the user gave it, or else its methods and orders."""
        from numerics.results.evidence import recipe

        return self.name or recipe(self.result.rom)

    @property
    def output_norm(self) -> float | None:
        """‖y‖_L2 over a finite horizon, with the ROM's weights."""
        if self.result.scenario.is_for_all_time:
            return None
        return self.comparison.parts["total"].norm if self.comparison else self.result.output_norm

    def has_rom_of(self, other: Outcome) -> bool:
        from numerics.results.result import have_same_rom

        return have_same_rom(self.made, other.made)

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

    def simulated_error(self, units: Sequence[str]) -> str:
        """Return the simulated error as text: a share of ‖y‖, or a peak in the outputs' units."""
        assert self.comparison is not None
        if self.criterion.is_peak:  # ‖y‖ may then hold an offset, such as 293 K.
            errors = self.peak_errors()
            return f"{in_unit(max(errors), units[errors.index(max(errors))])} at its peak"
        whole = self.comparison.parts["total"]
        if not whole.norm:
            return text.measured(whole)
        if whole.error < whole.floor:
            return f"below {text.upper_percent(whole.floor / whole.norm, 1)}"
        return text.percent(whole.error / whole.norm, 2)

    def judged_for(self, scenario: Scenario) -> Outcome:
        """Return the same ROM with its bound for another scenario, not yet simulated."""
        from numerics.results.trial import for_scenario

        result = for_scenario(self.made, scenario)
        return replace(self, result=result, comparison=None, original=self.made)
