"""Why no ROM does better, where the cause lies in the system or the arithmetic."""

from dataclasses import replace

from numerics.common.figures import per_cent
from numerics.errors import BilmorError, SolverError
from numerics.problem.frame import papers_frame
from numerics.problem.settings import Subsystem
from numerics.reductors.balanced.balancing import Realisation
from numerics.results.result import Result
from numerics.search.outcome import achieved
from numerics.search.proved import in_papers_frame
from numerics.search.request import Request

_EQUAL = 1e-3
_LARGEST_ALL_PASS = 200


def is_all_pass(request: Request) -> bool:
    """Return whether a small linear system's Hankel singular values are all equal."""
    system = request.system
    if any(system.bilinear_inputs) or system.B is None or not 1 < system.n <= _LARGEST_ALL_PASS:
        return False
    if request.scenario.range or not (request.open_orders and request.is_stable):
        return False
    try:
        hsv = request.balanced("B", papers_frame(1.0, system.m)).realisation.hsv
    except SolverError:
        return False
    return len(hsv) == system.n and bool(hsv[-1] > (1 - _EQUAL) * hsv[0])


def all_states_kept(request: Request) -> Result:
    """Return the paper's ROM of an all-pass system, with the reason why it is no smaller."""
    result = in_papers_frame(request)
    if not (rom := result.rom.b) or rom.order < request.system.n:
        return result
    warning = (
        f"No state can be dropped. All {len(rom.hsv)} Hankel singular values equal "
        f"{rom.hsv[0]:.3g}, as in a delay's Padé model or another all-pass filter, so any smaller "
        f"model errs by {rom.hsv[0]:.3g}·‖u‖ for some input. Approximate the delay at a lower "
        "order, or reduce it together with the plant that follows it."
    )
    return replace(result, warnings=(*result.warnings, warning))


def beyond_precision(request: Request, result: Result) -> str:
    """Return the warning for a missed tolerance that rounding alone rules out, or else ""."""
    tolerance, reached = per_cent(request.criterion.tolerance), achieved(result)
    if request.criterion.is_peak or not _is_rounding(request, result):
        return ""
    way_out = (
        f"This ROM's bound is about {per_cent(reached, 2)} of the output, and most of that is the "
        "allowance for rounding. Raise the tolerance"
        if result.evidence == "bound" and reached < 1
        else "Rounding errors swamp its output. Give it in other states, such as modal ones or a "
        "cascade of small sections, or take out its fastest modes"
    )
    return f"Double precision cannot prove the tolerance of {tolerance} for this system. {way_out}."


def _is_rounding(request: Request, result: Result) -> bool:
    """Return whether the dense path's rounding, and not the order, limits the error."""
    store, parts = request.store, result.rom.subsystems
    is_linear = not any(request.system.bilinear_inputs)
    is_papers = result.evidence == "bound" and not result.rom.range
    if not (is_papers or is_linear) or store.analysis_if_unstable().path != "dense":
        return False

    def realisation(name: Subsystem) -> Realisation:
        frame = papers_frame(1.0 if is_linear else parts[name].gamma or 1.0, request.system.m)
        return store.gramians.balanced(name, frame).realisation

    try:
        found = {name: realisation(name) for name in parts}
    except SolverError:
        return is_linear
    except BilmorError:
        return False
    if is_papers:
        worst = max(parts, key=result.bound.of)
        return bool(found[worst].estimates[parts[worst].order] <= 3 * found[worst].surrogate_error)
    tolerance = request.criterion.tolerance
    return any(each.surrogate_error > tolerance * each.gramians.h2_norm for each in found.values())
