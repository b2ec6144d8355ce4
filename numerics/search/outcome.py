"""Turns a strategy's ROM into a result, and says which of two results is the better."""

import math
from collections.abc import Iterable

from numerics.errors import BilmorError
from numerics.problem.settings import Settings
from numerics.results.evidence import claims_of
from numerics.results.result import Result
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
    reference: ReferenceNorm | None,
    notes: Iterable[str] = (),
) -> Result:
    bound, parts = rom.bound(request.scenario), rom.subsystems.values()
    relative = reference.share(bound) if reference else None
    is_searched = bool(request.open_orders) and relative is not None
    warnings = (
        *instability(rom),
        *bound.problems,
        *(warning for part in parts for warning in part.warnings),
    )
    notes = (*notes, *(reference.notes if reference else ()))
    return Result(
        rom=rom,
        bound=bound,
        scenario=request.scenario,
        settings=request.settings,
        resolved=resolved,
        output_norm=reference.output_norm if reference else None,
        tolerance_met=bool((relative or 0) <= request.settings.tolerance) if is_searched else None,
        notes=tuple(dict.fromkeys((*notes, *(note for part in parts for note in part.notes)))),
        warnings=tuple(dict.fromkeys(warnings)),
        evidence="bound" if is_searched else None,
        relative_bound=relative,
        relative_to=reference.name
        if reference
        else "gain"
        if request.scenario.is_for_all_time
        else "output",
        steady_gain=reference.steady_gain if reference else None,
    )


def achieved(result: Result) -> float:
    """Return the error that the tolerance is compared with, on the scale of `tolerance`."""
    if result.rom.unstable_at:
        return math.inf
    if ratios := [ratio for claim in claims_of(result) if (ratio := claim.ratio) is not None]:
        return max(ratios) * result.settings.tolerance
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
