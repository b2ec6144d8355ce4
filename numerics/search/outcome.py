"""Turns a strategy's ROM into a result, and says which of two results is the better."""

import math
from collections.abc import Iterable
from dataclasses import replace

from numerics.errors import BilmorError
from numerics.problem.criterion import Criterion
from numerics.problem.settings import Settings
from numerics.results.evidence import claims_of
from numerics.results.result import Reference, Result
from numerics.results.rom import ReducedModel, instability
from numerics.search.reference import ReferenceNorm
from numerics.search.request import Request


class Unsuited(Exception):
    """A strategy does not apply. If none does, the user gets `error`.

    With `is_warning` the note is why the user gets less than they asked for.
    """

    def __init__(
        self, note: str, error: BilmorError | None = None, *, is_warning: bool = False
    ) -> None:
        super().__init__(note)
        self.note, self.error, self.is_warning = note, error, is_warning


def result_of(
    request: Request,
    rom: ReducedModel,
    resolved: Settings,
    notes: Iterable[str],
    reference: ReferenceNorm | None = None,
) -> Result:
    """Return the ROM with its bound for the scenario. With a reference, that bound is judged."""
    bound, parts = rom.bound(request.scenario), rom.subsystems.values()
    warnings = [*instability(rom), *bound.problems]
    notes = [*notes, *(reference.notes if reference else ())]
    for part in parts:
        warnings += part.warnings
        notes += part.notes
    result = Result(
        rom=rom,
        bound=bound,
        scenario=request.scenario,
        settings=request.settings,
        resolved=resolved,
        output_norm=None,
        tolerance_met=None,
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(dict.fromkeys(warnings)),
        relative_to="gain" if request.scenario.is_for_all_time else "output",
    )
    if not reference:
        return result
    result = replace(result, output_norm=reference.output_norm, steady_gain=reference.steady_gain)
    return judged_by_bound(request, result, reference.share(bound), reference.name)


def judged_by_bound(request: Request, result: Result, share: float, of: Reference) -> Result:
    """Return the result with its relative bound, held to the tolerance if that chose an order."""
    result = replace(result, relative_bound=share, relative_to=of)
    if not request.open_orders:
        return result
    is_met = bool(share <= request.criterion.tolerance)
    return replace(result, evidence="bound", tolerance_met=is_met)


def judged_by_measurement(request: Request, result: Result) -> Result:
    """Return the result as one that measurement chose, for which a missing bound is no fault."""
    warnings = tuple(text for text in result.warnings if text not in result.bound.problems)
    return replace(result, evidence="measured" if request.open_orders else None, warnings=warnings)


def achieved(result: Result) -> float:
    """Return the error that the tolerance is compared with, on the scale of that tolerance."""
    if result.rom.unstable_at:
        return math.inf
    if ratios := [ratio for claim in claims_of(result) if (ratio := claim.ratio) is not None]:
        return max(ratios) * Criterion.of(result.settings).tolerance
    if result.measurement:
        return result.measurement.worst
    return math.inf if result.relative_bound is None else result.relative_bound


def meets_tolerance(result: Result) -> bool:
    ratios = [claim.ratio for claim in claims_of(result) if claim.limits]
    return bool(ratios) and not result.rom.unstable_at and all((r or 0) <= 1 for r in ratios)


def merit(result: Result) -> tuple[float, float]:
    """Return a sort key: the order where the tolerance is met, and then the error."""
    order = result.rom.order if meets_tolerance(result) else math.inf
    return order, result.bound.total if result.evidence is None else achieved(result)
