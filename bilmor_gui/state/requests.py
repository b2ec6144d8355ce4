"""All that a costly finding depends on, so that it outlives a change of anything else."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

from bilmor_gui.state.tuning import automatic, essence
from numerics import Settings
from numerics.problem.settings import Method, Proof

if TYPE_CHECKING:
    from numerics import Result, Scenario

Variable = Literal["order", "gamma"]
Evidence = Literal["measured", "bound", "each-corner"]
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
        fixed = replace(essence(resolved), x0_method="bt", b_method="bt", **swept)
        with_birka = "birka" in (resolved.x0_method, resolved.b_method)
        methods: tuple[Method, ...] = ("bt", "spa", "birka") if with_birka else ("bt", "spa")
        return cls(variable, result.scenario, fixed, methods, resolved)


@dataclass(frozen=True)
class Question:
    """How many states does this tolerance take, by this evidence?"""

    evidence: Evidence
    scenario: Scenario | None
    tolerance: float
    weights: tuple[float, ...] | None

    @classmethod
    def of(cls, evidence: Evidence, scenario: Scenario | None, settings: Settings) -> Question:
        return cls(evidence, scenario, settings.tolerance, settings.output_weights)

    @classmethod
    def answered_by(cls, result: Result) -> Question | None:
        if result.evidence is None:
            return None
        is_strict = result.evidence == "bound" and result.relative_to == "each gain"
        evidence = "each-corner" if is_strict else result.evidence
        return cls.of(evidence, result.scenario, result.settings)

    def settings(self, present: Settings) -> Settings:
        if self.evidence == "measured":
            return replace(automatic(present), goal="measured", proof="auto")
        # Where the automatic goal came to measure, every frame has been tried already.
        proof: Proof = "corners" if present.goal == "auto" else "auto"
        proof = "each-corner" if self.evidence == "each-corner" else proof
        return replace(automatic(present), goal="bound", proof=proof)
