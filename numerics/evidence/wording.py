"""The words for a ROM's evidence, in the window, the report and every export.

A bound is rounded upward, and a measurement is never called a bound.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from numerics.common.figures import exact, exact_list, number, per_cent, rounded_up
from numerics.evidence.claims import Claim, Evidence
from numerics.version import __version__

_LONGEST_SCOPE = 100
USELESS_SHARE = 10
"""A bound of this many times the output says nothing."""
_ASCII = str.maketrans({"≤": "<=", "‖": "||", "·": "*", "∞": "inf", "−": "-", "–": "-"})


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """The evidence in a few words each, to be read at a glance."""

    order: int
    figure: str
    """The error, such as "≤ 0.0864 %", "0.42 K" or "none"."""
    kind: Literal["proved", "measured", "none"]
    reference: str
    """The words that follow the figure, such as "of the output"."""
    inputs: str
    met: bool | None
    also: tuple[str, ...]
    """A short line for each other claim."""
    recipe: str
    method_note: str


def verdict(evidence: Evidence) -> Verdict:
    claims = useful_claims(evidence)
    lead = claims[0] if claims else None
    return Verdict(
        order=evidence.order,
        figure=figure(lead, evidence) if lead else "none",
        kind=lead.kind if lead else "none",
        reference=_reference(lead, evidence) if lead else "no useful bound is proved",
        inputs=scope(lead, evidence, _LONGEST_SCOPE) if lead else "",
        met=evidence.is_met,
        also=tuple(_brief(claim, evidence) for claim in claims[1:]),
        recipe=evidence.recipe,
        method_note=evidence.origin,
    )


def useful_claims(evidence: Evidence) -> list[Claim]:
    """Return the claims without the bounds that are infinite, or far above the output itself."""
    proved = [claim for claim in evidence.claims if claim.kind == "proved"]
    is_useless = any((claim.share or 0) >= USELESS_SHARE for claim in proved)
    return [
        claim
        for claim in evidence.claims
        if claim.kind == "measured" or (claim.is_finite and not is_useless)
    ]


def figure(claim: Claim, evidence: Evidence) -> str:
    """Return the claim's one figure: its share if it has one, and else its worst value."""
    size = size_text(claim, evidence)
    return f"≤ {size}" if claim.kind == "proved" else size


def size_text(claim: Claim, evidence: Evidence) -> str:
    """Return the claim's figure without a sign."""
    if claim.share is None:
        return _value(claim, evidence)
    return share_text(claim.share, claim.limits, is_bound=claim.kind == "proved")


def share_text(share: float, limits: Sequence[float] = (), *, is_bound: bool = False) -> str:
    """Return a share in per cent. One that misses its limit never reads as equal to it."""
    is_raised = is_bound or any(share > limit for limit in limits)
    return per_cent(rounded_up(share, 3) if is_raised else share, 3)


def in_unit(value: float, unit: str, *, digits: int = 3) -> str:
    """Return an error in an output's unit. A difference of temperatures is in kelvin.

    >>> in_unit(0.4213, "°C"), in_unit(2e-5, "m"), in_unit(0.1, "·‖u‖")
    ('0.421 K', '2e-5 m', '0.1·‖u‖')
    """
    space = "" if unit.startswith("·") else " "
    return f"{number(value, digits)}{space}{difference_unit(unit)}".rstrip()


def difference_unit(unit: str) -> str:
    """Return the unit of a difference of two values: that of two temperatures in °C is K."""
    return "K" if unit.lower() in ("°c", "℃", "degc", "celsius") else unit


def scope(claim: Claim, evidence: Evidence, longest: float = 0) -> str:
    """Return for which inputs and times a claim is. The ranges are spelled out where they fit."""
    lasting = "for all time" if claim.kind == "proved" else "until the system has settled"
    when = lasting if math.isinf(claim.horizon) else f"up to t = {exact(claim.horizon)}"
    if claim.band and claim.inputs == "any":
        return "frequencies from {:g} to {:g} rad/s only".format(*claim.band)
    if claim.band:
        when = f"switching at up to {claim.band[1]:g} rad/s, {when}"
    if claim.inputs != "range":
        return f"{'any input' if claim.inputs == 'any' else 'the given input'}, {when}"
    lead = "every input" if claim.kind == "proved" else "inputs"
    spelled = f"{lead} with {ranges_text(evidence)}, {when}"
    return spelled if len(spelled) <= longest else f"{lead} in the range, {when}"


def ranges_text(evidence: Evidence) -> str:
    """Return a text such as "P in 0:1 W; h1, h2 in 1:10000"."""
    groups: dict[str, list[str]] = {}
    rows = zip(evidence.input_names, evidence.range or (), evidence.input_units, strict=False)
    for name, (low, high), unit in rows:
        ends = f"at {exact(low)}" if low == high else f"in {exact(low)}:{exact(high)}"
        groups.setdefault(f"{ends} {unit}".rstrip(), []).append(name)
    return "; ".join(f"{', '.join(names)} {ends}" for ends, names in groups.items())


def clause(claim: Claim, evidence: Evidence, *, in_full: bool = False) -> str:
    """Return all that a claim says, to follow the word "Proved" or "Measured".

    Each output is named if they differ in unit or tolerance, or with `in_full`.
    """
    value = _value(claim, evidence, digits=4) if claim.values else number(claim.share or 0)
    if claim.share is not None:
        value += f" ({size_text(claim, evidence)} of {claim.reference})"
    if len(claim.values) > 1 and (in_full or _are_unlike(claim, evidence)):
        rows = zip(claim.values, evidence.output_units, evidence.output_names, strict=True)
        value = ", ".join(f"{in_unit(x, unit)} in {name}" for x, unit, name in rows)
    inputs = scope(claim, evidence)
    if claim.kind == "proved":
        return f"for {inputs}: {claim.quantity} ≤ {value} {claim.basis}".rstrip()
    return f"the worst {claim.quantity} was {value}, for {inputs}, {claim.basis}".rstrip(", ")


def sentence(claim: Claim, evidence: Evidence, *, in_full: bool = False) -> str:
    said = clause(claim, evidence, in_full=in_full)
    if claim.kind == "proved":
        return f"Proved bound {said}."
    return f"Measured, not proved: {said}. Another input may do worse."


def tolerance_text(claim: Claim, evidence: Evidence) -> str:
    """Return what a claim that chose the order was held to, and whether it met that."""
    subject = "bound" if claim.kind == "proved" else f"worst measured {claim.quantity}"
    if claim.share is None:
        units = _units(claim, evidence)
        limit = ", ".join(dict.fromkeys(map(in_unit, claim.limits, units)))
    elif claim.reference == "the output":
        limit = f"{claim.limits[0]:g}·‖y‖"
    else:
        limit = f"{claim.limits[0]:g} of {claim.reference}"
    return f"{subject} ≤ {limit} {'met' if (claim.ratio or 0) <= 1 else 'NOT met'}"


def statement(evidence: Evidence) -> list[str]:
    """Return the paragraphs that an exported ROM says about itself, with ASCII for mathematics."""
    paragraphs = [f"A reduced model of order {evidence.order}, written by bilmor {__version__}."]
    if evidence.range:
        rows = zip(evidence.input_names, evidence.range, evidence.input_units, strict=True)
        ranges = (
            f"{_numbered(k, name)} in {exact_list(ends)} {unit}".rstrip()
            for k, (name, ends, unit) in enumerate(rows, 1)
        )
        paragraphs.append(f"It was made for the ranges {', '.join(ranges)}.")
    claims = [claim for claim in evidence.claims if claim.kind == "measured" or claim.is_finite]
    if any(claim.inputs == "given" for claim in claims):
        paragraphs.append(f"The given input is u = [{', '.join(evidence.given)}].")
    if evidence.v0_range:
        paragraphs.append(f"v0 may lie in {', '.join(map(exact_list, evidence.v0_range))}.")
    if evidence.v0 and claims:
        paragraphs.append(f"The given initial state has v0 = {exact_list(evidence.v0)}.")
    paragraphs += (sentence(claim, evidence, in_full=True) for claim in claims)
    texts = (*paragraphs, *evidence.remarks, *evidence.formulas, *evidence.caveats)
    return [text.translate(_ASCII) for text in texts]


def _numbered(k: int, name: str) -> str:
    """Return an input as the formulas call it, with the user's name if it has another."""
    return name if name == f"u{k}" else f"u{k} ({name})"


def _value(claim: Claim, evidence: Evidence, digits: int = 3) -> str:
    k = _worst_output(claim)
    value, unit = claim.values[k], _units(claim, evidence)[k]
    if claim.kind == "measured":
        is_missed = (claim.ratio or 0) > 1
        return in_unit(rounded_up(value, 3) if is_missed else value, unit)
    terms = [(value, unit)] if value or not claim.offset else []
    if claim.offset:
        terms.append((claim.offset, ""))
    return " + ".join(in_unit(rounded_up(x, digits), each, digits=digits) for x, each in terms)


def _units(claim: Claim, evidence: Evidence) -> tuple[str, ...]:
    return evidence.output_units if len(claim.values) > 1 else (claim.unit,)


def _are_unlike(claim: Claim, evidence: Evidence) -> bool:
    return len(claim.values) > 1 and (
        len(set(claim.limits)) > 1 or len(set(evidence.output_units)) > 1
    )


def _worst_output(claim: Claim) -> int:
    """Return the index of the value that is worst beside its tolerance, or else the largest."""
    limits = claim.limits if claim.share is None and claim.limits else (1.0,) * len(claim.values)
    return max(range(len(claim.values)), key=lambda k: claim.values[k] / limits[k])


def _reference(claim: Claim, evidence: Evidence) -> str:
    if claim.share is not None:
        return f"of {claim.reference}"
    if _are_unlike(claim, evidence):
        return f"{claim.quantity} of {evidence.output_names[_worst_output(claim)]}"
    return claim.quantity


def _brief(claim: Claim, evidence: Evidence) -> str:
    inputs = {"given": "for the given input", "range": "over the range", "any": "for any input"}
    size = f"{figure(claim, evidence)} {_reference(claim, evidence)}"
    return f"{claim.kind}: {size}, {'in the band' if claim.band else inputs[claim.inputs]}"
