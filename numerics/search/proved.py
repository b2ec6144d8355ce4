"""The strategies that bound the error in a frame: the paper's, or the best one for a range."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from numerics.errors import GammaError, InputError, OrderError, SolverError, UnstableSystemError
from numerics.evidence.factors import growth_rate
from numerics.evidence.proofs import USELESS_EXPONENT
from numerics.problem.scenario import fingerprint
from numerics.reductors.balanced.algorithm import reduce_as_chosen
from numerics.reductors.balanced.choices import Choices, spelled_out
from numerics.results.result import Advice, Result
from numerics.results.rom import SubsystemRom
from numerics.search.frames.all_time import sharpest
from numerics.search.frames.comparison import papers_log_ratio
from numerics.search.frames.fitted import FrameSearch, NoFrameError
from numerics.search.frames.gamma import GammaSearch
from numerics.search.frames.orders import below
from numerics.search.frames.tuning import Frames, Tuned, tune
from numerics.search.outcome import Unsuited, meets_tolerance, merit, result_of
from numerics.search.reference import reference_from
from numerics.search.request import Request

# A frame that is fitted to the input usually gives a smaller ROM where the paper's factor is above
# exp of the first at the chosen γ, or of the second even at γ_min.
_LARGE_EXPONENT = 5.0
_LARGE_LEAST_EXPONENT = 0.5
_FAR_BEHIND = math.log(2)


def in_papers_frame(request: Request) -> Result:
    """Return the ROM of the paper's Algorithm 1, with each open γ and order tuned."""
    if request.scenario.is_for_all_time:
        raise InputError("The paper's frame needs a finite horizon. Give one, or another proof.")
    tuned = _tuned(request, GammaSearch)
    rom = reduce_as_chosen(request.store.gramians, tuned.choices)
    resolved = spelled_out(request.settings, tuned.choices, as_frames=False)
    notes = (*tuned.notes, *request.store.analysis().notes)
    result = result_of(request, rom, replace(resolved, goal="auto"), notes, tuned.reference)
    return _with_warnings(result, tuned)


def in_papers_frame_if_useful(request: Request) -> Result:
    """Return the ROM in the paper's frame, unless even γ_min gives a useless factor."""
    try:
        exponent = _least_exponent(request)
        if exponent > USELESS_EXPONENT + max(math.log(request.criterion.tolerance), 0):
            raise Unsuited(f"In the paper's frame the bound has the factor exp({exponent:.3g}).")
        return in_papers_frame(request)
    except (UnstableSystemError, GammaError, SolverError) as error:
        raise Unsuited("", error) from error


def in_papers_frame_if_small_factor(request: Request) -> Result:
    """Return the ROM in the paper's frame, unless another may need fewer states."""
    if request.is_stable and not _is_large_at_any_gamma(request):
        result = in_papers_frame_if_useful(request)
        if not has_large_factor(request, result):
            return result
    raise Unsuited("")


def has_large_factor(request: Request, result: Result) -> bool:
    """Return whether a result in the paper's frame needs extra states for its large factor."""
    exponent = max(result.bound.x0_exponent, result.bound.b_exponent)
    return exponent > _LARGE_EXPONENT or _is_large_at_any_gamma(request)


def _is_large_at_any_gamma(request: Request) -> bool:
    return _least_exponent(request) > _LARGE_LEAST_EXPONENT


def _least_exponent(request: Request) -> float:
    """Return γ_min² ‖u⁰‖²/2, the least exponent of the factor in the paper's bound."""
    energy = request.scenario.energy(request.system.bilinear_inputs)
    return request.store.analysis().gamma_min ** 2 * energy / 2


def in_range_frame(request: Request) -> Result:
    """Return the ROM in the best frame for the range, searched again if it is unstable there."""
    result = _in_range_frame(request)
    if result.rom.unstable_at:
        with suppress(Unsuited, GammaError, SolverError):
            cautious = _in_range_frame(replace(request, is_cautious=True))
            return result if cautious.rom.unstable_at else cautious
    return result


def _in_range_frame(request: Request) -> Result:
    try:
        tuned = _tuned(request, FrameSearch)
    except NoFrameError as error:
        raise Unsuited(str(error), error) from error
    except (GammaError, SolverError) as error:
        if request.has_frames or request.has_gamma:
            raise
        raise Unsuited(f"No frame was found. {error}", error) from error
    store, choices = request.store, tuned.choices
    reference = tuned.reference or reference_from(store, request.scenario, choices)
    if request.is_oversized(sum(choice.order for choice in choices.values())):
        choices = below(store.system.n, choices, request.open_orders)
    if request.scenario.is_for_all_time:
        rom, choices = sharpest(request, choices, reference)
    else:
        rom = reduce_as_chosen(store.gramians, choices, request.range)
    unstable = (_unstable_input(request, part) for part in rom.subsystems.values())
    rom = replace(rom, unstable_at=next(filter(None, unstable), ()))
    resolved = replace(spelled_out(request.settings, choices, as_frames=True), goal="auto")
    analyses = [store.gramians.analysis(choice.frame) for choice in choices.values()]
    notes = (*tuned.notes, *(note for analysis in analyses for note in analysis.notes))
    result = result_of(request, rom, resolved, notes, reference)
    return _with_warnings(result, tuned)


def _unstable_input(request: Request, rom: SubsystemRom) -> tuple[float, ...]:
    """Return where a ROM is unstable. One with a bound in a decaying frame needs no search."""
    frame, bilinear = rom.frame, request.system.bilinear_inputs
    if frame and not rom.no_bound_reason and growth_rate(frame, request.range, bilinear) < 0:
        return request.store.stability.unstable_input(rom.model, request.range, quick=True)
    return request.store.stability.unstable_input(rom.model, request.range)


def in_best_frame(request: Request) -> Result:
    """Return the ROM in the best frame. The paper's competes, unless a range is given."""
    if request.scenario.range:
        return in_range_frame(request)
    try:
        fitted = in_range_frame(request)
    except Unsuited as refusal:
        with suppress(Unsuited):
            return in_papers_frame_if_useful(request)
        raise refusal from None
    if not meets_tolerance(fitted) or not papers_log_ratio(request, fitted) > _FAR_BEHIND:
        with suppress(Unsuited):
            return min(in_papers_frame_if_useful(request), fitted, key=merit)
    return fitted


def best_choices(request: Request) -> Choices:
    """Return the best frame's choices with open orders, or none if its bound is above ‖y‖."""
    searched = request.with_orders({})
    try:
        result = in_best_frame(searched)
    except (Unsuited, OrderError):
        return {}
    if not (result.relative_bound or 0) < max(1, request.criterion.tolerance):
        return {}
    return _tuned(searched, FrameSearch if result.rom.range else GammaSearch).choices


def _with_warnings(result: Result, tuned: Tuned) -> Result:
    if not tuned.warnings:
        return result
    advice = Advice("Use BT", replace(result.settings, b_method="bt", b_gramian="auto"))
    return replace(result, warnings=(*result.warnings, *tuned.warnings), advice=(advice,))


def _tuned(request: Request, frames: Callable[[Request], Frames]) -> Tuned:
    """Return the tuned choices. They are kept, since several strategies ask for the same."""
    scenario = request.scenario
    settings = replace(request.settings, goal="auto", proof="auto")
    key = (frames, fingerprint(scenario), scenario.range, settings, request.is_cautious)
    return request.store.remembered("tuning", key, lambda: tune(request, frames))
