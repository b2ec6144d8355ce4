"""What to tell the user about a result that falls short, and what they can do about it."""

from dataclasses import replace
from typing import Any

from numerics.common.figures import per_cent, rounded_up
from numerics.problem.settings import Settings
from numerics.results.result import Advice, Result
from numerics.search.limits import all_pass, beyond_precision
from numerics.search.outcome import achieved, meets_tolerance
from numerics.search.proved import is_bloated
from numerics.search.request import Request

_SHARE_OF = {"output": "the output", "gain": "the steady gain", "each gain": "each steady gain"}


def overruled(result: Result) -> tuple[str, ...]:
    """A note for each choice of the user's that did not shape this ROM."""
    settings, notes = result.settings, []
    steers_balancing = (
        _has_given_frame(settings)
        or {settings.x0_method, settings.b_method} != {"bt"}
        or settings.b_gramian != "auto"
    )
    if result.measurement and (steers_balancing or settings.proof.endswith(("corner", "corners"))):
        notes.append(
            "The measurement chose this ROM among several kinds, whatever γ, frame, method or "
            "proof was set."
        )
    elif result.proof_history and steers_balancing:
        notes.append("A proof at the corners makes its own ROM: it uses no γ, frame or method.")
    elif (settings.x0_gamma and settings.x0_frame) or (settings.b_gamma and settings.b_frame):
        notes.append("A given frame holds its own γ, so the γ beside it was not used.")
    if result.scenario.range and not result.rom.range:
        notes.append("The paper's frame was asked for, and it makes no use of the range.")
    return tuple(notes)


def advised(request: Request, result: Result) -> Result:
    if result.evidence is None or result.rom.unstable_at:
        return result
    settings, n = result.settings, request.system.n
    measure = Advice("Choose the order by measurement", replace(settings, goal="measured"))
    if not meets_tolerance(result):
        return _missed(request, result, measure)
    if result.measurement and settings.goal == "bound":
        warning = "No bound could be proved, so this ROM was chosen by measurement."
        return replace(result, warnings=(warning, *result.warnings))
    if word := all_pass(request, result):
        return replace(result, warnings=(*result.warnings, word))
    if result.rom.order >= n > len(result.rom.subsystems):
        warning = (
            f"The ROM has {result.rom.order} states, and the system only {n}: no smaller one was "
            "found to meet the tolerance. Raise the tolerance."
        )
        return replace(
            result, warnings=(*result.warnings, warning), advice=(_looser(result), *result.advice)
        )
    if not (result.rom.range or _is_best(settings) or _has_fixed_frame(result)) and is_bloated(
        request, result
    ):
        note = (
            "The bound has a large factor exp(γ²‖u⁰‖²/2) for this input. A frame that is fitted "
            "to the input may need fewer states."
        )
        fitted = Advice("Fit the frame to the input", replace(settings, goal="bound", proof="auto"))
        return replace(result, notes=(*result.notes, note), advice=(fitted, *result.advice))
    return result


def _missed(request: Request, result: Result, measure: Advice) -> Result:
    settings, reached = result.settings, achieved(result)
    advice = [_looser(result)] if reached < 1 else []
    ways = ["raise the tolerance"] if reached < 1 else []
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
    elif settings.goal == "bound":
        advice.append(measure)
        ways.append("choose the order by measurement")
    ways.append("give a narrower range" if request.scenario.range else "give a shorter horizon")
    if result.measurement:
        state = f"its worst measured error is {per_cent(reached, 2)} of the output"
    elif reached < 10:
        state = f"its bound is about {per_cent(reached, 2)} of {_SHARE_OF[result.relative_to]}"
    else:
        state = "its bound is of no use"
    limit = "with these settings" if is_tied else "by a ROM smaller than the system"
    way_out = " or ".join([", ".join(ways[:-1]), ways[-1]] if len(ways) > 1 else ways)
    warning = (
        f"The tolerance of {per_cent(settings.tolerance)} cannot be met {limit}. This ROM has "
        f"{result.rom.order} states, and {state}. {way_out[0].upper()}{way_out[1:]}."
    )
    # A proof at the corners has said why it stopped.
    warnings = (
        result.warnings if result.proof_history and not is_tied else (warning, *result.warnings)
    )
    return replace(result, warnings=warnings, advice=(*advice, *result.advice))


def _is_best(settings: Settings) -> bool:
    """Whether other frames than the paper's were tried."""
    return settings.goal == "bound" or settings.proof == "frame"


def _has_given_frame(settings: Settings) -> bool:
    return any((settings.x0_gamma, settings.b_gamma, settings.x0_frame, settings.b_frame))


def _has_fixed_frame(result: Result) -> bool:
    return _has_given_frame(result.settings) or result.settings.proof == "paper"


def _looser(result: Result) -> Advice:
    """The next round number above what was reached, or above the tolerance if that was met."""
    reached = max(achieved(result), 9 * result.settings.tolerance * meets_tolerance(result))
    tolerance = rounded_up(1.05 * reached, 1)
    return Advice(f"Accept {per_cent(tolerance)}", replace(result.settings, tolerance=tolerance))
