"""The strategies that prove a bound at the corners of the range."""

from dataclasses import replace

from numerics.problem.settings import with_orders
from numerics.reductors.corners import CornerProver, NotProvableError, Proof
from numerics.results.result import Advice, Reference, Result
from numerics.results.rom import orders_of
from numerics.search.outcome import Unsuited, judged_by_bound, result_of
from numerics.search.request import Request

# Beyond this ratio of the corners' gains, the stricter form is offered.
_UNEVEN = 10.0


def proved(request: Request) -> tuple[CornerProver, Proof]:
    """Return the proof for the request, and the prover, which is kept for the range."""
    store, settings = request.store, request.settings
    try:
        prover = store.remembered(
            "corners",
            request.range,
            lambda: CornerProver(store.system, request.range, store.memory_limit),
        )
        return prover, prover.prove(
            request.criterion.tolerance,
            per_corner=settings.proof == "each-corner",
            orders=request.orders,
            on_step=request.on_step,
        )
    except NotProvableError as error:
        raise Unsuited(str(error), error, is_warning=True) from error


def at_corners(request: Request) -> Result:
    """Return the smallest Galerkin ROMs whose bound under any switching meets the tolerance."""
    prover, proof = proved(request)
    require_useful(request, proof)
    return result_at_corners(request, prover, proof)


def require_useful(request: Request, proof: Proof) -> None:
    """Raise Unsuited if the proof gave up above the output's size, unless it was asked for."""
    warnings = [warning for part in proof.rom.subsystems.values() for warning in part.warnings]
    if request.settings.proof == "auto" and warnings and not proof.relative_bound < 1:
        raise Unsuited(warnings[0], is_warning=True)


def result_at_corners(request: Request, prover: CornerProver, proof: Proof) -> Result:
    """Return a proof's ROM as a result, with the stricter proof as advice where gains differ."""
    settings, rom = request.settings, proof.rom
    resolved = replace(
        with_orders(settings, orders_of(rom)),
        goal="bound",
        proof="each-corner" if proof.per_corner else "corners",
    )
    notes, advice = prover.notes, list[Advice]()
    if not proof.per_corner and prover.gains.max() > _UNEVEN * prover.gains.min() > 0:
        notes += (
            f"The steady gain falls to {prover.gains.min():.4g} at another corner, where the same "
            "bound is a larger share of the output.",
        )
        strict = replace(settings, goal="bound", proof="each-corner")
        advice.append(Advice("Prove it relative to each corner's own gain", strict))
    result = replace(
        result_of(request, rom, resolved, notes),
        steady_gain=float(prover.gains.max()) if rom.b else None,
        proof_history=tuple((float(order), bound) for order, bound in proof.history),
        advice=tuple(advice),
    )
    reference: Reference = "each gain" if proof.per_corner else "gain"
    return judged_by_bound(request, result, proof.relative_bound, reference)
