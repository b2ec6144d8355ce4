"""What to tell the user about a result that falls short, and what they can do about it."""

from dataclasses import replace
from typing import Any

from numerics.common.figures import per_cent
from numerics.evidence import wording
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
    settings, criterion, n = result.settings, request.criterion, request.system.n
    if not meets_tolerance(result):
        return _missed(request, result)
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
    is_papers = criterion.is_l2 and not result.rom.range
    if (
        is_papers
        and not (_is_best(settings) or _has_fixed_frame(result))
        and has_large_factor(request, result)
    ):
        note = (
            "The bound has a large factor exp(γ²‖u⁰‖²/2) for this input. A frame that is fitted "
            "to the input may need fewer states."
        )
        fitted = Advice("Fit the frame to the input", replace(settings, goal="bound", proof="auto"))
        return replace(result, notes=(*result.notes, note), advice=(fitted, *result.advice))
    return result


def _missed(request: Request, result: Result) -> Result:
    settings, evidence = result.settings, evidence_of(result)
    claim = max(evidence.claims, key=lambda each: each.ratio or 0)
    is_within_reach = (claim.share or 0) < 1 and claim.is_finite
    advice = [_looser(result)] if is_within_reach else []
    ways = ["raise the tolerance"] if is_within_reach else []
    if warning := beyond_precision(request, result):
        return replace(result, warnings=(warning, *result.warnings), advice=tuple(advice))
    if is_tied := _has_fixed_frame(result) or settings.x0_order or settings.b_order:
        free: dict[str, Any] = dict.fromkeys(
            ["x0_gamma", "b_gamma", "x0_frame", "b_frame", "x0_order", "b_order"]
        )
        has_gamma = _has_fixed_frame(result) and any(request.system.bilinear_inputs)
        what = "γ and the orders" if has_gamma else "the orders"
        advice.append(Advice(f"Leave {what} automatic", replace(settings, proof="auto", **free)))
        ways.append(f"leave {what} automatic")
    elif request.criterion.wants_bound and claim.kind == "proved" and claim.inputs != "any":
        advice.append(Advice("Choose the order by measurement", replace(settings, goal="measured")))
        ways.append("choose the order by measurement")
    if claim.inputs == "any":
        ways.append("give a narrower band")
    else:
        ways.append("give a narrower range" if request.scenario.range else "give a shorter horizon")
    figure = wording.figure(claim, evidence).removeprefix("≤ ")
    share_of = f" of {claim.reference}" * (claim.share is not None)
    if claim.kind == "measured":
        state = f"its worst measured error is {figure}{share_of}"
    else:
        state = (
            f"its bound is {figure}{share_of}"
            if (claim.share or 0) < 10
            else "its bound is of no use"
        )
    limit = "with these settings" if is_tied else "by a ROM smaller than the system"
    way_out = " or ".join([", ".join(ways[:-1]), ways[-1]] if len(ways) > 1 else ways)
    size = f" of {per_cent(settings.tolerance)}" * (claim.share is not None)
    warning = (
        f"The tolerance{size} cannot be met {limit}. This ROM has "
        f"{result.rom.order} state{'s' * (result.rom.order > 1)}, and {state}. "
        f"{way_out[0].upper()}{way_out[1:]}."
    )
    # A proof at the corners has said why it stopped.
    has_said = result.proof_history and claim.kind == "proved" and not is_tied
    warnings = result.warnings if has_said else (warning, *result.warnings)
    return replace(result, warnings=warnings, advice=(*advice, *result.advice))


def _is_best(settings: Settings) -> bool:
    """Return whether other frames than the paper's were tried."""
    return settings.goal == "bound" or settings.proof == "frame"


def _has_given_frame(settings: Settings) -> bool:
    return any((settings.x0_gamma, settings.b_gamma, settings.x0_frame, settings.b_frame))


def _has_fixed_frame(result: Result) -> bool:
    return _has_given_frame(result.settings) or result.settings.proof == "paper"


def _looser(result: Result) -> Advice:
    """Return the next round tolerance above what was reached, or above one that was met."""
    criterion = Criterion.of(result.settings)
    excess = 9 if meets_tolerance(result) else achieved(result) / criterion.tolerance
    looser = loosened(result.settings, factor := 1.05 * excess)
    if criterion.has_limits:
        return Advice(f"Accept {factor:.2g} times the tolerance", looser)
    return Advice(f"Accept {per_cent(looser.tolerance)}", looser)
