"""What is known of a ROM on another scenario than the one that it was reduced for."""

import math
from dataclasses import replace

from numerics.evidence.claims import Evidence
from numerics.evidence.wording import useful_claims, verdict
from numerics.problem.criterion import Criterion
from numerics.problem.ranges import leaving, single_point
from numerics.problem.scenario import Scenario
from numerics.results.evidence import evidence_of
from numerics.results.result import Result
from numerics.results.rom import ReducedModel, covered_starts

_OUTSIDE = "This input or initial state is outside what the ROM was made for."


def for_scenario(made: Result, scenario: Scenario) -> Result:
    """Return the same ROM with its bound for another scenario, and with no tolerance applied."""
    rom, bound = made.rom, made.rom.bound(scenario)
    is_bounded = math.isfinite(bound.total)
    warnings = [warning for part in rom.subsystems.values() for warning in part.warnings]
    if not (is_bounded or _covers(rom, scenario)):
        warnings.append(_OUTSIDE)
    return Result(
        rom=rom,
        bound=bound,
        scenario=scenario,
        settings=made.settings,
        resolved=made.resolved,
        output_norm=None,
        tolerance_met=None,
        notes=made.notes,
        warnings=(*warnings, *bound.problems),
        steady_gain=made.steady_gain,
        proof_history=made.proof_history,
        norm_bound=None if is_bounded else made.norm_bound,
    )


def evidence_on_trial(made: Result, tried: Result) -> Evidence:
    """Return the evidence for `tried`, which `for_scenario` gave, or else what was measured."""
    if Criterion.of(made.resolved).is_peak:
        # Peak errors cover every input in the range, and a share of ‖y‖ would hold an offset.
        return evidence_of(made)
    evidence = evidence_of(tried)
    if not math.isfinite(tried.bound.total):
        # A bound over a range that this input leaves must not head the verdict.
        general = tuple(claim for claim in evidence.claims if claim.inputs == "any")
        evidence = replace(evidence, claims=general)
    if not useful_claims(evidence) and verdict(original := evidence_of(made)).kind == "measured":
        return original
    return evidence


def _covers(rom: ReducedModel, scenario: Scenario) -> bool:
    if rom.range and leaving(rom.range, scenario.values_taken):
        return False
    starts = covered_starts(rom)
    return not (starts and leaving(starts, single_point(scenario.v0)))
