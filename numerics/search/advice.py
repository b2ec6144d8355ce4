"""What to tell the user about a result that falls short, and what they can do about it."""

from dataclasses import replace
from typing import Any

from numerics.common.figures import counted, per_cent
from numerics.evidence import wording
from numerics.evidence.claims import Claim, Evidence
from numerics.problem.criterion import Criterion, loosened
from numerics.problem.reductors import reductor_of
from numerics.problem.settings import Settings
from numerics.results.evidence import evidence_of
from numerics.results.result import Advice, Result
from numerics.search.limits import beyond_precision, is_all_pass
from numerics.search.outcome import achieved, meets_tolerance
from numerics.search.proved import has_large_factor
from numerics.search.request import Request


def overruled(result: Result) -> tuple[str, ...]:
    """Return a note for each choice of the user's that did not shape this ROM."""
    settings, reductor, notes = result.settings, reductor_of(result.resolved), []
    if reductor.overrules(settings):
        notes.append(reductor.note_on_ignored)
    elif (settings.x0_gamma and settings.x0_frame) or (settings.b_gamma and settings.b_frame):
        notes.append("A given frame holds its own γ, so the γ beside it was not used.")
    if result.scenario.range and not result.rom.range and reductor.uses("proof"):
        notes.append("The paper's frame was asked for, and it makes no use of the range.")
    return tuple(notes)


def advised(request: Request, result: Result) -> Result:
    """Return the result with a warning and advice if it misses the tolerance, or is too large."""
    if result.evidence is None or result.rom.unstable_at:
        return result
    if not meets_tolerance(result):
        return _missed(request, result)
    criterion, n = request.criterion, request.system.n
    if result.evidence == "measured" and criterion.wants_bound and not criterion.has_limits:
        warning = "No bound could be proved, so this ROM was chosen by measurement."
        return replace(result, warnings=(warning, *result.warnings))
    if result.rom.order >= n > len(result.rom.subsystems) and not is_all_pass(request):
        warning = (
            f"The ROM has {result.rom.order} states, and the system only {n}: no smaller one was "
            "found to meet the tolerance. Raise the tolerance."
        )
        return replace(
            result, warnings=(*result.warnings, warning), advice=(_looser(result), *result.advice)
        )
    if _may_gain_from_a_frame(request, result):
        note = (
            "The bound has a large factor exp(γ²‖u⁰‖²/2) for this input. A frame that is fitted "
            "to the input may need fewer states."
        )
        settings = replace(result.settings, goal="bound", proof="auto")
        fitted = Advice("Fit the frame to the input", settings)
        return replace(result, notes=(*result.notes, note), advice=(fitted, *result.advice))
    return result


def _may_gain_from_a_frame(request: Request, result: Result) -> bool:
    """Return whether the paper's frame gave a large factor, and no other frame was tried."""
    is_papers = request.criterion.is_l2 and not result.rom.range
    has_tried_others = request.criterion.goal == "bound" or request.settings.proof == "frame"
    if not is_papers or has_tried_others or _has_fixed_frame(result.settings):
        return False
    return has_large_factor(request, result)


def _missed(request: Request, result: Result) -> Result:
    """Return the result with a warning that says how far it misses, and with the ways out."""
    evidence = evidence_of(result)
    claim = max(evidence.claims, key=lambda each: each.ratio or 0)
    looser = [_looser(result)] if (claim.share or 0) < 1 and claim.is_finite else []
    if warning := beyond_precision(request, result):
        return replace(result, warnings=(warning, *result.warnings), advice=tuple(looser))
    freed = _left_automatic(request)
    others = freed or _by_measurement(request, claim)
    result = replace(result, advice=(*looser, *others, *result.advice))
    if result.proof_history and claim.kind == "proved" and not freed:
        return result  # The proof's own warning says why it stopped.

    ways = ["raise the tolerance"] if looser else []
    ways += [advice.label[0].lower() + advice.label[1:] for advice in others]
    ways.append(_narrower(request, claim))
    way_out = " or ".join(filter(None, [", ".join(ways[:-1]), ways[-1]]))
    size = "" if claim.share is None else f" of {per_cent(request.criterion.tolerance)}"
    limit = "with these settings" if freed else "by a ROM smaller than the system"
    order = result.rom.order
    warning = (
        f"The tolerance{size} cannot be met {limit}. This ROM has "
        f"{counted(order, 'state')}, and {_reached(claim, evidence)}. "
        f"{way_out[0].upper()}{way_out[1:]}."
    )
    return replace(result, warnings=(warning, *result.warnings))


def _left_automatic(request: Request) -> list[Advice]:
    """Return the advice to free the γ, frames and orders that the user has fixed, if any."""
    settings = request.settings
    has_frame = _has_fixed_frame(settings)
    if not (has_frame or settings.x0_order or settings.b_order):
        return []
    free: dict[str, Any] = dict.fromkeys(
        ["x0_gamma", "b_gamma", "x0_frame", "b_frame", "x0_order", "b_order"]
    )
    what = "γ and the orders" if has_frame and any(request.system.bilinear_inputs) else "the orders"
    return [Advice(f"Leave {what} automatic", replace(settings, proof="auto", **free))]


def _by_measurement(request: Request, claim: Claim) -> list[Advice]:
    """Return the advice to measure, if the user's goal kept that from being tried."""
    if not (request.criterion.wants_bound and claim.kind == "proved" and claim.inputs != "any"):
        return []
    return [Advice("Choose the order by measurement", replace(request.settings, goal="measured"))]


def _narrower(request: Request, claim: Claim) -> str:
    if claim.inputs == "any":
        return "give a narrower band"
    return "give a narrower range" if request.scenario.range else "give a shorter horizon"


def _reached(claim: Claim, evidence: Evidence) -> str:
    size = wording.size_text(claim, evidence)
    if claim.share is not None:
        size += f" of {claim.reference}"
    if claim.kind == "measured":
        return f"its worst measured error is {size}"
    is_useful = (claim.share or 0) < wording.USELESS_SHARE
    return f"its bound is {size}" if is_useful else "its bound is of no use"


def _has_fixed_frame(settings: Settings) -> bool:
    given = (settings.x0_gamma, settings.b_gamma, settings.x0_frame, settings.b_frame)
    return any(given) or settings.proof == "paper"


def _looser(result: Result) -> Advice:
    """Return the next round tolerance above what was reached, or above one that was met."""
    criterion = Criterion.of(result.settings)
    excess = 9 if meets_tolerance(result) else achieved(result) / criterion.tolerance
    looser = loosened(result.settings, factor := 1.05 * excess)
    if criterion.has_limits:
        return Advice(f"Accept {factor:.2g} times the tolerance", looser)
    return Advice(f"Accept {per_cent(looser.tolerance)}", looser)
