"""The strategy that proves a bound at the corners of the range."""

from dataclasses import replace

from numerics.reductors.balanced.choices import with_given_orders
from numerics.reductors.balanced.user_rom import whole_model
from numerics.reductors.corners import CornerProof, NotProvableError, Proof
from numerics.results.result import Advice, Result
from numerics.search.outcome import Unsuited, result_of
from numerics.search.request import Request

# Beyond this ratio of the corners' gains, the stricter form is offered.
_UNEVEN = 10.0


def proved(request: Request) -> tuple[CornerProof, Proof]:
    store, settings = request.store, request.settings
    prover = store.remembered(
        "corners",
        request.range,
        lambda: CornerProof(store.system, request.range, store.memory_limit),
    )
    return prover, prover.prove(
        settings.tolerance,
        per_corner=settings.proof == "each-corner",
        orders=request.orders,
        on_step=request.on_step,
    )


def at_corners(request: Request) -> Result:
    try:
        proof = proved(request)[1]
    except NotProvableError as error:
        raise Unsuited(str(error), error, is_warning=True) from error
    settings = request.settings
    if settings.proof == "auto" and proof.warnings and not proof.relative_bound < 1:
        raise Unsuited(proof.warnings[0], is_warning=True)
    is_strict = settings.proof == "each-corner"
    rom = whole_model(request.system, proof.rom.subsystems, request.range)
    resolved = replace(
        with_given_orders(settings, rom),
        goal="bound",
        proof="each-corner" if is_strict else "corners",
    )
    history = proof.history or ((rom.order, proof.relative_bound),)
    notes, advice = proof.notes, list[Advice]()
    if not is_strict and proof.gain > _UNEVEN * proof.least_gain > 0:
        notes += (
            f"The steady gain falls to {proof.least_gain:.4g} at another corner, where the same "
            "bound is a larger share of the output.",
        )
        strict = replace(settings, goal="bound", proof="each-corner")
        advice.append(Advice("Prove it relative to each corner's own gain", strict))
    result = result_of(request, rom, resolved, None, notes)
    return replace(
        result,
        tolerance_met=proof.tolerance_met if request.open_orders else None,
        warnings=tuple(dict.fromkeys((*proof.warnings, *result.warnings))),
        evidence="bound" if request.open_orders else None,
        relative_bound=proof.relative_bound,
        relative_to="each gain" if is_strict else "gain",
        steady_gain=proof.gain if rom.b else None,
        proof_history=tuple((float(order), bound) for order, bound in history),
        advice=tuple(advice),
    )
