"""Gathers a result's bounds and measurements into one list of claims."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from numerics.evidence.claims import Claim, Evidence
from numerics.evidence.measurement import Measurement
from numerics.problem.criterion import Criterion
from numerics.problem.methods import METHODS
from numerics.problem.scenario import Scenario
from numerics.results.formulas import formulas
from numerics.results.result import Result
from numerics.results.rom import ReducedModel, SubsystemRom
from numerics.signals import Expression

_REFERENCES = {
    "output": "the output",
    "change": "the output's change",
    "gain": "the largest steady gain",
    "peak gain": "the largest gain at any frequency",
    "each gain": "each corner's own steady gain",
}
_TITLES = {"galerkin": "Galerkin", "petrov-galerkin": "Petrov–Galerkin"}


def evidence_of(reduced: Result | ReducedModel) -> Evidence:
    """Return all that is known of a ROM's error. A bare ROM has its formulas, and no claims."""
    rom = reduced.rom if isinstance(reduced, Result) else reduced
    parts = rom.subsystems.values()
    evidence = Evidence(
        order=rom.order,
        recipe=" + ".join(f"{method_title(part.method)} {part.order}" for part in parts),
        origin=next(filter(None, map(_origin, parts)), ""),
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
    scenario = reduced.scenario
    measurements = [each for each in (reduced.peaks, reduced.measurement) if each]
    remarks = (
        text
        for m in measurements
        for text in (m.summary, m.stability.summary if m.stability else "")
    )
    return replace(
        evidence,
        range=scenario.range or rom.range,
        given=_given_texts(scenario),
        v0=scenario.v0,
        claims=claims_of(reduced),
        remarks=tuple(dict.fromkeys(filter(None, remarks))),
    )


def claims_of(result: Result) -> tuple[Claim, ...]:
    """Return a result's claims. Those of the kind that chose the order come first."""
    claims = [claim for source in _SOURCES for claim in source(result)]
    lead = next((claim for claim in claims if claim.limits), None)
    return tuple(
        sorted(claims, key=lambda c: not (lead and (c.kind, c.inputs) == (lead.kind, lead.inputs)))
    )


def method_title(method: str) -> str:
    return _TITLES.get(method, method.upper())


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
        basis=f"over {measurement.signals} signal{'s' * (measurement.signals > 1)}",
    )
    if measurement.worst_own > measurement.worst:
        yield claim
        claim = replace(
            claim,
            share=measurement.worst,
            reference="a reference output",
        )
    yield replace(claim, limits=limits)


def _peaks(result: Result) -> Iterator[Claim]:
    if not (peaks := result.peaks):
        return
    claim = Claim(
        kind="measured",
        quantity="peak error",
        inputs="range",
        horizon=result.scenario.horizon,
        unit=common_unit(result.rom),
    )
    groups = [
        ("peak error", peaks.outputs),
        ("peak error at any node", peaks.field and (peaks.field,)),
    ]
    for quantity, errors in groups:
        if errors:
            limits = tuple(error.tolerance for error in errors if error.tolerance)
            values = tuple(error.worst for error in errors)
            yield replace(claim, quantity=quantity, values=values, limits=limits)


def _in_system_norm(result: Result) -> Iterator[Claim]:
    if bound := result.norm_bound:
        estimated = f"with an estimated surrogate error of {bound.surrogate_error:.2g} in it"
        assumed = bound.assumption and f"assuming that {bound.assumption}"
        yield Claim(
            kind="proved",
            quantity=f"{bound.title} error",
            inputs="any",
            values=(bound.bound,),
            share=result.relative_bound,
            reference=_qualified(
                f"the system's {bound.title} norm{' there' * bool(bound.band)}", result.rom
            ),
            band=bound.band,
            basis=", ".join(filter(None, [estimated * bound.is_estimated, assumed])),
            limits=_limits(result, "bound"),
        )


def _in_l2(result: Result) -> Iterator[Claim]:
    """Yield the bound for the given input and the gain over the range, the judged one first."""
    bound, rom, scenario = result.bound, result.rom, result.scenario
    if result.norm_bound:
        if set(signal_texts(scenario)) != {"0"} and math.isfinite(bound.total):
            yield _for_given_input(result)
        return
    share, reference = result.relative_bound, _REFERENCES.get(result.relative_to, "")
    if share is None and result.output_norm and result.relative_to == "output":
        share = bound.total / result.output_norm
    if result.relative_to.endswith("gain") and not rom.b:
        reference = "the response"
    reference = _qualified(reference, rom, is_split=result.relative_to.endswith("gain"))
    given = _for_given_input(result)
    in_range = replace(
        given,
        inputs="range",
        horizon=math.inf if _holds_for_all_time(rom) else scenario.horizon,
        values=(bound.gain,),
        unit="·‖u‖" if all(rom.loads) else "·‖loads‖",
        offset=bound.x0_in_range,
    )
    if rom.joint:
        in_range = replace(
            in_range,
            quantity="RMS error",
            horizon=math.inf,
            values=(bound.rms,),
            unit=common_unit(rom),
        )
    judged, other = (in_range, given) if result.relative_to.endswith("gain") else (given, in_range)
    judged = replace(
        judged,
        share=share,
        reference=reference,
        limits=_limits(result, "bound") if share is not None else (),
    )
    yield from (claim for claim in (judged, other) if claim.is_finite or claim.limits)
    if rom.b and math.isfinite(bound.b_peak):
        whose = " of the B subsystem" * bool(bound.x0)
        inputs = in_range if scenario.is_for_all_time else given
        yield replace(
            inputs, quantity=f"peak error{whose}", values=(bound.b_peak,), unit="", offset=0.0
        )


def common_unit(rom: ReducedModel) -> str:
    """Return the unit that all outputs have, or "" if they differ."""
    return rom.output_units[0] if len(set(rom.output_units)) == 1 else ""


def _given_texts(scenario: Scenario) -> tuple[str, ...]:
    """Return each input's expression, or the one file that all are read from."""
    sources = {getattr(u, "source", "") for u in scenario.inputs}
    if len(sources) == 1 and (name := Path(sources.pop()).name):
        return (f"the samples of {name}",)
    return signal_texts(scenario)


def _qualified(reference: str, rom: ReducedModel, *, is_split: bool = True) -> str:
    """Return the reference in full. Beside a gain, the share is the larger of two."""
    reference += ", weighted" * bool(rom.output_weights)
    return reference + " or, for the initial state, of its response" * bool(
        is_split and rom.x0 and rom.b
    )


def _for_given_input(result: Result) -> Claim:
    return Claim(
        kind="proved",
        quantity="L2 error",
        inputs="given",
        horizon=result.scenario.horizon,
        values=(result.bound.total,),
    )


def _measured(result: Result) -> Iterator[Claim]:
    if measurement := result.measurement:
        limits = _limits(result, "measured")
        claims = measured_claims(measurement, result.scenario.horizon, limits)
        yield from (replace(claim, band=result.settings.band) for claim in claims)


_SOURCES: tuple[Callable[[Result], Iterator[Claim]], ...] = (
    _peaks,
    _in_system_norm,
    _in_l2,
    _measured,
)


def _limits(result: Result, kind: str) -> tuple[float, ...]:
    """Return the relative tolerance, if evidence of this kind had to meet it."""
    tolerance = Criterion.of(result.settings).tolerance
    return (tolerance,) if tolerance and result.evidence in (kind, "both") else ()


def _holds_for_all_time(rom: ReducedModel) -> bool:
    """Return whether the bound over the range is that of a proof at the corners."""
    parts = rom.subsystems.values()
    return all(_has_corner_proof(part) and not part.gamma for part in parts)


def _has_corner_proof(part: SubsystemRom) -> bool:
    return math.isfinite(getattr(part, "bound_gain", getattr(part, "bound_initial", math.inf)))


def _origin(part: SubsystemRom) -> str:
    if part.gamma and part.method in METHODS:
        return ""
    if _has_corner_proof(part):
        return "basis from the corners of the range"
    return "basis fitted to the worst inputs in the range"
