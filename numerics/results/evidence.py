"""Gathers a result's bounds and measurements into one list of claims."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from numerics.common.figures import counted
from numerics.evidence.claims import FIELD_ERROR, Claim, Evidence
from numerics.evidence.measurement import Measurement
from numerics.evidence.proofs import NoProof
from numerics.problem.criterion import Criterion
from numerics.problem.methods import method_title
from numerics.problem.reductors import reductor_of
from numerics.problem.scenario import Scenario, has_input
from numerics.results.formulas import formulas
from numerics.results.result import Result
from numerics.results.rom import ReducedModel, is_balanced, proofs_of
from numerics.signals import Expression

_GAINS = {
    "gain": "the largest steady gain",
    "peak gain": "the largest gain at any frequency",
    "each gain": "each corner's own steady gain",
}


def evidence_of(reduced: Result | ReducedModel) -> Evidence:
    """Return all that is known of a ROM's error. A bare ROM has its formulas, and no claims."""
    rom = reduced.rom if isinstance(reduced, Result) else reduced
    parts = rom.subsystems.values()
    evidence = Evidence(
        order=rom.order,
        recipe=recipe(rom),
        input_names=rom.input_names,
        input_units=rom.input_units,
        output_names=rom.output_names,
        output_units=rom.output_units,
        range=rom.range,
        v0=rom.v0,
        v0_range=rom.v0_range,
        formulas=formulas(rom),
        caveats=tuple(dict.fromkeys(text for part in parts for text in part.warnings)),
    )
    if not isinstance(reduced, Result):
        return evidence
    scenario, remarks = reduced.scenario, []
    for found in (reduced.peaks, reduced.measurement):
        if found:
            remarks += [found.summary, found.stability.summary if found.stability else ""]
    return replace(
        evidence,
        # The paper's ROMs compete in a measurement, and may win it.
        origin="" if all(map(is_balanced, parts)) else reductor_of(reduced.resolved).origin,
        range=scenario.range or rom.range,
        given=_given_texts(scenario),
        v0=scenario.v0,
        claims=claims_of(reduced),
        remarks=tuple(dict.fromkeys(filter(None, remarks))),
    )


def claims_of(result: Result) -> tuple[Claim, ...]:
    """Return a result's claims. Those of the kind that chose the order come first."""
    claims = [claim for source in _SOURCES for claim in source(result)]
    if lead := next((claim for claim in claims if claim.limits), None):
        claims.sort(key=lambda claim: (claim.kind, claim.inputs) != (lead.kind, lead.inputs))
    return tuple(claims)


def is_measured(result: Result) -> bool:
    """Return whether the ROM's error has been measured over a range of inputs."""
    return bool(result.measurement or result.peaks)


def needs_measuring(result: Result) -> bool:
    """Return whether the ROM is proved over a stated range, and not yet measured there."""
    return bool(result.scenario.range and result.rom.range) and not is_measured(result)


def recipe(rom: ReducedModel) -> str:
    """Return each part's method and order, such as "BT 5 + SPA 7"."""
    parts = rom.subsystems.values()
    return " + ".join(f"{method_title(part.method)} {part.order}" for part in parts)


def common_unit(rom: ReducedModel) -> str:
    """Return the unit that all outputs have, or "" if they differ."""
    return rom.output_units[0] if len(set(rom.output_units)) == 1 else ""


def signal_texts(scenario: Scenario) -> tuple[str, ...]:
    return tuple(u.text if isinstance(u, Expression) else "samples" for u in scenario.inputs)


def measured_claims(
    measurement: Measurement, horizon: float, limits: tuple[float, ...] = ()
) -> Iterator[Claim]:
    """Yield the worst error relative to each signal's own output, and the other if it differs."""
    claim = Claim(
        kind="measured",
        quantity="relative L2 error",
        inputs="range",
        horizon=horizon,
        share=measurement.worst_own,
        reference="the output",
        basis=f"over {counted(measurement.signals, 'signal')}",
    )
    if measurement.worst_own > measurement.worst:
        yield claim
        claim = replace(claim, share=measurement.worst, reference="a reference output")
    yield replace(claim, limits=limits)


def _measured_peaks(result: Result) -> Iterator[Claim]:
    if not (peaks := result.peaks):
        return
    groups = {"peak error": peaks.outputs}
    if peaks.field:
        groups[FIELD_ERROR] = (peaks.field,)
    for quantity, errors in groups.items():
        yield Claim(
            kind="measured",
            quantity=quantity,
            inputs="range",
            horizon=result.scenario.horizon,
            values=tuple(error.worst for error in errors),
            unit=common_unit(result.rom),
            limits=tuple(error.tolerance for error in errors if error.tolerance),
        )


def _system_norm_bound(result: Result) -> Iterator[Claim]:
    if not (bound := result.norm_bound):
        return
    basis = []
    if bound.is_estimated:
        basis.append(f"with an estimated surrogate error of {bound.surrogate_error:.2g} in it")
    if bound.assumption:
        basis.append(f"assuming that {bound.assumption}")
    reference = f"the system's {bound.title} norm{' there' if bound.band else ''}"
    yield Claim(
        kind="proved",
        quantity=f"{bound.title} error",
        inputs="any",
        values=(bound.bound,),
        share=result.relative_bound,
        reference=_for_both_subsystems(_weighted(reference, result.rom), result.rom),
        band=bound.band,
        basis=", ".join(basis),
        limits=_limits(result, "bound"),
    )


def _l2_bounds(result: Result) -> Iterator[Claim]:
    """Yield the bound for the given input and the gain over the range, the judged one first."""
    rom, given = result.rom, _for_given_input(result)
    if result.norm_bound:
        if has_input(result.scenario) and given.is_finite:
            yield given
        return
    share = result.relative_bound
    if result.relative_to in _GAINS:
        judged, other = _over_range(result), given
        reference = _GAINS[result.relative_to] if rom.b else "the response"
        reference = _for_both_subsystems(_weighted(reference, rom), rom)
    else:
        judged, other = given, _over_range(result)
        reference = _weighted("the output", rom)
        if share is None and result.output_norm and result.relative_to == "output":
            share = result.bound.total / result.output_norm
    if share is not None:
        judged = replace(judged, share=share, reference=reference, limits=_limits(result, "bound"))
    yield from (claim for claim in (judged, other) if claim.is_finite or claim.limits)
    yield from _peak_bound(result)


def _for_given_input(result: Result) -> Claim:
    return Claim(
        kind="proved",
        quantity="L2 error",
        inputs="given",
        horizon=result.scenario.horizon,
        values=(result.bound.total,),
    )


def _over_range(result: Result) -> Claim:
    """Return the gain from the loads, for as long as all of the ROM's proofs hold."""
    proofs = [proof for proof in proofs_of(result.rom) if not isinstance(proof, NoProof)]
    is_lasting = proofs and all(proof.is_for_all_time for proof in proofs)
    return Claim(
        kind="proved",
        quantity="L2 error",
        inputs="range",
        horizon=math.inf if is_lasting else result.scenario.horizon,
        values=(result.bound.gain,),
        unit="·‖u‖" if all(result.rom.loads) else "·‖loads‖",
        offset=result.bound.x0_in_range,
    )


def _peak_bound(result: Result) -> Iterator[Claim]:
    bound, scenario = result.bound, result.scenario
    if result.rom.b and math.isfinite(bound.b_peak):
        yield Claim(
            kind="proved",
            quantity="peak error of the B subsystem" if bound.x0 else "peak error",
            inputs="range" if scenario.is_for_all_time else "given",
            horizon=scenario.horizon,
            values=(bound.b_peak,),
        )


def _rms_bound(result: Result) -> Iterator[Claim]:
    if math.isfinite(rms := result.bound.rms):
        unit = common_unit(result.rom)
        yield Claim(kind="proved", quantity="RMS error", inputs="range", values=(rms,), unit=unit)


def _measured_l2_errors(result: Result) -> Iterator[Claim]:
    if measurement := result.measurement:
        limits = _limits(result, "measured")
        claims = measured_claims(measurement, result.scenario.horizon, limits)
        yield from (replace(claim, band=result.settings.band) for claim in claims)


_SOURCES: tuple[Callable[[Result], Iterator[Claim]], ...] = (
    _measured_peaks,
    _system_norm_bound,
    _l2_bounds,
    _rms_bound,
    _measured_l2_errors,
)
"""Each yields the claims of one kind that a result has, if any."""


def _limits(result: Result, kind: str) -> tuple[float, ...]:
    """Return the relative tolerance, if evidence of this kind had to meet it."""
    criterion = Criterion.of(result.settings)
    is_judged = result.evidence in (kind, "both") and not criterion.has_limits
    return (criterion.tolerance,) if is_judged else ()


def _given_texts(scenario: Scenario) -> tuple[str, ...]:
    """Return each input's expression, or the one file that all are read from."""
    sources = {getattr(u, "source", "") for u in scenario.inputs}
    if len(sources) == 1 and (name := Path(sources.pop()).name):
        return (f"the samples of {name}",)
    return signal_texts(scenario)


def _weighted(reference: str, rom: ReducedModel) -> str:
    return f"{reference}, weighted" if rom.output_weights else reference


def _for_both_subsystems(reference: str, rom: ReducedModel) -> str:
    """Return a gain's name with the x0 subsystem's own reference. The larger share counts."""
    if rom.x0 and rom.b:
        return f"{reference} or, for the initial state, of its response"
    return reference
