"""Which strategies a request tries, in which order, and whose result the user gets."""

from collections.abc import Callable
from dataclasses import replace

from numerics.errors import OrderError, SolverError, TooLargeError
from numerics.problem.reductors import CORNER_PROOFS
from numerics.results.result import Result
from numerics.search import proved
from numerics.search.advice import advised, overruled
from numerics.search.both import both_at_corners, both_in_frame
from numerics.search.corners import at_corners
from numerics.search.joint import joint_rom
from numerics.search.limits import all_states_kept, is_all_pass
from numerics.search.measured import by_measurement
from numerics.search.norms import in_norm
from numerics.search.outcome import Unsuited, achieved, meets_tolerance
from numerics.search.request import Request

Strategy = Callable[[Request], Result]
"""It makes a ROM with its evidence, or raises `Unsuited`."""

PLANS: list[tuple[Callable[[Request], object], list[Strategy]]] = [
    # What the user wants small decides first, and then the goal.
    (lambda r: r.criterion.is_peak, [joint_rom]),
    (lambda r: r.criterion.is_system_norm, [in_norm]),
    (lambda r: r.criterion.goal == "measured", [by_measurement]),
    (lambda r: r.criterion.goal == "both", [both_in_frame, both_at_corners, by_measurement]),
    # A proof, a frame or a γ that the user chose is kept, whatever it gives.
    (lambda r: r.settings.proof in CORNER_PROOFS, [at_corners]),
    (lambda r: r.settings.proof == "paper", [proved.in_papers_frame]),
    (lambda r: r.has_frames or (r.has_gamma and r.scenario.range), [proved.in_range_frame]),
    (lambda r: r.has_gamma, [proved.in_papers_frame]),
    # Nothing can be dropped from a delay's model, so no search is paid for.
    (is_all_pass, [all_states_kept]),
    # The goal bound seeks the best proof, and measures only if there is none.
    (
        lambda r: r.criterion.goal == "bound" and r.settings.proof == "auto",
        [proved.in_best_frame, at_corners, by_measurement],
    ),
    (lambda r: r.criterion.goal == "bound", [proved.in_best_frame, by_measurement]),
    # The automatic goal takes the first of a frame and a measurement that suffices.
    (lambda r: r.scenario.range, [proved.in_range_frame, by_measurement]),
    (
        lambda r: r.settings.proof == "frame",
        [proved.in_papers_frame_if_small_factor, proved.in_best_frame, by_measurement],
    ),
    (lambda r: not r.open_orders and r.is_stable, [proved.in_papers_frame]),
    (lambda r: True, [proved.in_papers_frame_if_useful, proved.in_range_frame, by_measurement]),
]
"""A request takes the first row whose condition holds, and tries its strategies in turn."""

# A simulation resolves no more, so a bound below this cannot be bettered by measuring.
_FINEST_MEASURABLE = 1e-8


def best_result(request: Request) -> Result:
    """Return the first result that meets the tolerance with fewer states than the system has.

    If there is none, it is the most accurate one, with a warning and advice.
    """
    results, refusals = _tried(request, next(plan for applies, plan in PLANS if applies(request)))
    if not results:
        raise next(refusal.error for refusal in reversed(refusals) if refusal.error)
    best = _least_bad(request, results)
    causes = [refusal.note for refusal in refusals if refusal.is_warning]
    notes = [refusal.note for refusal in refusals if refusal.note and not refusal.is_warning]
    best = advised(request, replace(best, notes=(*notes, *overruled(best), *best.notes)))
    return replace(best, warnings=(*causes, *best.warnings))


def _tried(request: Request, plan: list[Strategy]) -> tuple[list[Result], list[Unsuited]]:
    """Return the first acceptable result or else all of them, and why strategies gave none."""
    results: list[Result] = []
    refusals: list[Unsuited] = []
    for strategy in plan:
        if strategy is by_measurement and _needs_no_measuring(request, results):
            break
        try:
            result = strategy(request)
        except Unsuited as refusal:
            refusals.append(refusal)
        except (OrderError, SolverError, TooLargeError) as error:
            if not results:
                raise
            refusals.append(Unsuited(f"No other ROM was found. {error}"))
        else:
            if _is_acceptable(request, result):
                return [result], refusals
            results.append(result)
    return results, refusals


def _least_bad(request: Request, results: list[Result]) -> Result:
    """Return the first result that meets the tolerance, or else the most accurate."""
    # Only the paper's frame keeps a ROM that is too large, since released scripts rely on it.
    kept = [r for r in results if not (r.rom.range and request.is_oversized(r.rom.order))]
    results = kept or results
    return next(filter(meets_tolerance, results), None) or min(results, key=achieved)


def _is_acceptable(request: Request, result: Result) -> bool:
    if not request.open_orders:
        return result.relative_bound is None or achieved(result) < 1
    least = len(request.orders)
    return meets_tolerance(result) and (
        result.rom.order < request.system.n or request.system.n <= least
    )


def _needs_no_measuring(request: Request, results: list[Result]) -> bool:
    """Return whether to stop. The goal "bound" measures only if every proof has failed."""
    least = min(map(achieved, results), default=1.0)
    if request.criterion.wants_bound:
        return least < 1
    return least < _FINEST_MEASURABLE and request.criterion.tolerance < _FINEST_MEASURABLE
