"""The keys under which studies and ROMs are kept: all that they depend on, and nothing else."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Literal

from bilmor_gui.state.tuning import ORDERS, Tuning, cleared
from numerics import Settings
from numerics.problem.methods import METHODS
from numerics.problem.reductors import CORNER_PROOFS, deciding_settings
from numerics.problem.settings import Method

if TYPE_CHECKING:
    from numerics import Result, Scenario

Variable = Literal["order", "gamma"]
Aim = Literal["measured", "bound", "each-corner"]
"""What may meet a tolerance: the measured error, a bound, or a bound by each corner's own gain."""


@dataclass(frozen=True)
class StudyRequest:
    variable: Variable
    scenario: Scenario
    fixed: Settings
    methods: tuple[Method, ...]
    settings: Settings = field(compare=False)

    @classmethod
    def around(cls, result: Result, variable: Variable) -> StudyRequest:
        """Return the study that varies the result's orders, or its γ, for each method."""
        resolved = result.resolved
        swept = ORDERS if variable == "order" else ("x0_gamma", "b_gamma")
        fixed = replace(cleared(deciding_settings(resolved), *swept), x0_method="bt", b_method="bt")
        used = (resolved.x0_method, resolved.b_method)
        methods = tuple(
            name for name, each in METHODS.items() if not each.is_iterative or name in used
        )
        return cls(variable, result.scenario, fixed, methods, resolved)


@dataclass(frozen=True)
class Question:
    """The search for the smallest ROM that meets the tolerance with one aim."""

    aim: Aim
    scenario: Scenario | None
    fixed: Settings

    @classmethod
    def of(cls, aim: Aim, scenario: Scenario | None, settings: Settings) -> Question:
        return cls(aim, scenario, _without_aim(settings))

    def settings(self, present: Settings) -> Settings:
        """Return the settings that carry out this search."""
        if self.aim == "measured":
            return Tuning().fill(replace(self.fixed, goal="measured"))
        proof = self.fixed.proof
        if self.aim == "each-corner":
            proof = "each-corner"
        elif present.goal == "auto":  # It has tried every frame before it came to measure.
            proof = "corners"
        return Tuning().fill(replace(self.fixed, goal="both", proof=proof))


@lru_cache(maxsize=8)  # Several views ask at every change, and new settings check themselves.
def _without_aim(settings: Settings) -> Settings:
    proof = "auto" if settings.proof in CORNER_PROOFS else settings.proof
    return replace(cleared(settings, *ORDERS), goal="auto", proof=proof)


def aim_of(result: Result) -> Aim | None:
    """Return the aim that chose the result's order, or None if the user chose it."""
    if result.evidence is None:
        return None
    if result.evidence == "measured":
        return "measured"
    return "each-corner" if result.relative_to == "each gain" else "bound"
