"""Which strategies a request tries, in which order, and whose result the user gets."""

from collections.abc import Callable
from dataclasses import replace

from numerics.errors import InputError, OrderError, SolverError, TooLargeError
from numerics.reductors.balanced.choices import given_gammas
from numerics.results.result import Result
from numerics.search import proved
from numerics.search.advice import advised, overruled
from numerics.search.corners import at_corners
from numerics.search.limits import all_pass
from numerics.search.measured import by_measurement
from numerics.search.outcome import Unsuited, achieved, meets_tolerance
from numerics.search.request import Request

Strategy = Callable[[Request], Result]

# A simulation resolves no more, so a bound below this cannot be bettered by measuring.
_FINEST_MEASURABLE = 1e-8


def strategies(request: Request) -> list[Strategy]:
    settings, has_range = request.settings, bool(request.scenario.range)
    if settings.goal == "measured":
        return [by_measurement]
    if settings.proof in ("corners", "each-corner"):
        return [at_corners]
    if settings.proof == "paper":
        if request.scenario.is_for_all_time:
            raise InputError(
                "The paper's frame needs a finite horizon. Give one, or another proof."
            )
        return [proved.in_papers_frame]
    has_gamma = any(given_gammas(settings)[name] for name in request.orders)
    if request.has_frames or (has_gamma and has_range):
        return [proved.in_range_frame]
    if has_gamma:
        return [proved.in_papers_frame]
    if settings.goal == "bound":
        return [proved.in_best_frame, *[at_corners] * (settings.proof == "auto"), by_measurement]
    if has_range:
        return [proved.in_range_frame, by_measurement]
    if settings.proof == "frame":
        return [proved.in_papers_frame_if_lean, proved.in_best_frame, by_measurement]
    if not request.open_orders and request.store.analysis_if_unstable().is_stable:
        return [proved.in_papers_frame]
    return [proved.in_papers_frame_if_useful, proved.in_range_frame, by_measurement]


def best_result(request: Request) -> Result:
    """That of the first strategy to meet the tolerance with fewer states than the system has."""
    results: list[Result] = []
    refusals: list[Unsuited] = []
    for strategy in strategies(request):
        if strategy is by_measurement and _needs_no_measuring(request, results):
            break
        try:
            results.append(strategy(request))
        except Unsuited as refusal:
            refusals.append(refusal)
            continue
        except (OrderError, SolverError, TooLargeError) as error:
            if not results:
                raise
            refusals.append(Unsuited(f"No other ROM was found. {error}"))
            continue
        if _serves(request, results[-1]):
            results = results[-1:]
            break
    if not results:
        raise next(refusal.error for refusal in reversed(refusals) if refusal.error)
    # Only the paper's frame keeps a ROM that is too large, since release 1.0 gave it.
    results = [
        each for each in results if not (each.rom.range and request.is_oversized(each.rom.order))
    ] or results
    # A bound that meets the tolerance comes before a measurement that misses it.
    best = next(filter(meets_tolerance, results), None) or min(results, key=achieved)
    causes = [refusal.note for refusal in refusals if refusal.is_warning]
    notes = [refusal.note for refusal in refusals if refusal.note and not refusal.is_warning]
    best = advised(request, replace(best, notes=(*notes, *overruled(best), *best.notes)))
    return replace(best, warnings=(*causes, *best.warnings))


def _serves(request: Request, result: Result) -> bool:
    if not request.open_orders:
        return result.relative_bound is None or achieved(result) < 1
    n = request.system.n
    is_irreducible = n <= len(request.orders) or bool(all_pass(request, result))
    return meets_tolerance(result) and (result.rom.order < n or is_irreducible)


def _needs_no_measuring(request: Request, results: list[Result]) -> bool:
    """The goal "bound" measures only if every proof has failed, so that there is a ROM at all."""
    least = min(map(achieved, results), default=1.0)
    if request.settings.goal == "bound":
        return least < 1
    return least < _FINEST_MEASURABLE and request.settings.tolerance < _FINEST_MEASURABLE
