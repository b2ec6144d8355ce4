"""All that a costly finding depends on, so that it outlives a change of anything else."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Literal

from bilmor_gui.state.tuning import CORNER_PROOFS, ORDERS, Tuning, cleared, essence
from numerics import Settings
from numerics.problem.methods import METHODS
from numerics.problem.settings import Method, Proof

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
        resolved = result.resolved
        swept: dict[str, Any] = {f"x0_{variable}": None, f"b_{variable}": None}
        swept |= {"joint_order": None} if variable == "order" else {}
        fixed = replace(essence(resolved), x0_method="bt", b_method="bt", **swept)
        used = (resolved.x0_method, resolved.b_method)
        methods = tuple(
            name for name, each in METHODS.items() if not each.is_iterative or name in used
        )
        return cls(variable, result.scenario, fixed, methods, resolved)


@dataclass(frozen=True)
class Question:
    """How many states does the tolerance take with this aim, and with all else as it is set?"""

    aim: Aim
    scenario: Scenario | None
    fixed: Settings

    @classmethod
    def of(cls, aim: Aim, scenario: Scenario | None, settings: Settings) -> Question:
        return cls(aim, scenario, _without_aim(settings))

    def settings(self, present: Settings) -> Settings:
        if self.aim == "measured":
            return Tuning().fill(replace(self.fixed, goal="measured"))
        # Where the automatic goal came to measure, every frame has been tried already.
        proof: Proof = "corners" if present.goal == "auto" else self.fixed.proof
        proof = "each-corner" if self.aim == "each-corner" else proof
        return Tuning().fill(replace(self.fixed, goal="both", proof=proof))


@lru_cache(maxsize=8)  # Several views ask at every change, and new settings check themselves.
def _without_aim(settings: Settings) -> Settings:
    proof = "auto" if settings.proof in CORNER_PROOFS else settings.proof
    return replace(cleared(settings, *ORDERS), goal="auto", proof=proof)


def aim_of(result: Result) -> Aim | None:
    """Return the aim that chose the result's order, or None if the user chose it."""
    if result.evidence in (None, "measured"):
        return result.evidence and "measured"
    return "each-corner" if result.relative_to == "each gain" else "bound"
