"""The formulas that give a ROM's bound for any input, in ASCII, for the files that carry it."""

import math
from collections.abc import Iterable, Iterator

from numerics.common.figures import exact, exact_list, rounded_up
from numerics.evidence.proofs import (
    PAPER_CONSTANTS,
    CornerProof,
    FrameProof,
    NoProof,
    Proof,
    RmsProof,
)
from numerics.results.rom import ReducedModel, proofs_of

_SIZES = {"bound_v0": "||v0||", "bound_l2": "||u||", "bound_l1": "||u||_L1"}
_SYMBOLS = (
    "Here y is the full model's output, and y_r this model's. Norms with no index are L2 norms "
    "over time, or Euclidean for v0."
)
_FRAME = (
    "In a frame, g(t) = sum_k (gamma_k*(u_k(t) - centre_k))^2 - 2*shift over the bilinear inputs, "
    "G(s,t) is its integral from s to t, W(s) the largest G(s,t) for t >= s, and "
    "z' = g*z + |w|^2, z(0) = 0. The x0 subsystem's error is at most exp(W(0)/2)*bound_v0*||v0||. "
    "The B subsystem's is at most bound_l2*||exp(W/2)*w|| + "
    "bound_l1*min(exp(max(W)/2)*||w||_L1, ||sqrt(z)||)."
)


def formulas(rom: ReducedModel) -> tuple[str, ...]:
    """Return a paragraph for each proof or its lack, and one that explains the symbols."""
    paragraphs, proved = [], set[str]()
    for proof in proofs_of(rom):
        if texts := list(_formula(proof)):
            paragraphs += texts
            proved.add(proof.subsystem)
        elif isinstance(proof, NoProof) and proof.subsystem not in proved:
            paragraphs.append(
                f"The {proof.whose} has no bound: {proof.reason or 'none was proved.'}"
            )
    return (*paragraphs, _legend(rom)) if proved else tuple(paragraphs)


def _formula(proof: Proof) -> Iterator[str]:
    """Yield the proof's bound as a sentence, unless it has no finite constants."""
    start = f"The {proof.whose}'s error is"
    switching = "under any switching within the ranges and for all time"
    if isinstance(proof, FrameProof):
        frame = proof.frame
        constants = {key: getattr(frame, key) for key in PAPER_CONSTANTS[proof.subsystem]}
        if not all(map(math.isfinite, constants.values())):
            return
        if proof.is_papers:
            terms = " + ".join(f"{_upper(value)}*{_SIZES[key]}" for key, value in constants.items())
            factor = f"exp({_upper(frame.gamma[0])}^2*||u0||^2/2)"
            bound = f"{factor}*({terms})" if any(proof.inputs.bilinear) else terms
            yield f"{start} at most {bound}, for any input."
        else:
            yield (
                f"{start} bounded for any input in the frame with "
                f"centre = {exact_list(frame.centre)}, "
                f"gamma = {exact_list(frame.gamma)} and shift = {exact(frame.shift)}, with "
                f"{', '.join(f'{key} = {_upper(value)}' for key, value in constants.items())}."
            )
    elif isinstance(proof, CornerProof | RmsProof):
        size = "||v0||" if proof.subsystem == "x0" else "||w||"
        size = size if isinstance(proof, CornerProof) else "sqrt(T) over [0, T]"
        yield (
            f"{start} at most {_upper(proof.constant)}*{size}, {switching}. "
            "Outside them this proof gives no bound."
        )


def _legend(rom: ReducedModel) -> str:
    """Return the paragraph that explains the formulas' symbols."""

    def chosen(flags: Iterable[bool]) -> str:
        return f"[{', '.join(f'u{k}' for k, flag in enumerate(flags, 1) if flag)}]"

    sentences = [
        _SYMBOLS,
        f"The loads are w = {chosen(rom.loads)}, and the bilinear inputs are "
        f"u0 = {chosen(rom.bilinear_inputs)}.",
    ]
    if len(rom.subsystems) > 1:
        sentences.append("The two subsystems' bounds add up to one on ||y - y_r||.")
    if rom.output_weights:
        sentences.append(
            f"The bounds hold with the outputs weighted by {exact_list(rom.output_weights)}, and "
            "so also without the weights."
        )
    if any(part.frame for part in rom.subsystems.values()):
        sentences.append(_FRAME)
    return " ".join(sentences)


def _upper(value: float) -> str:
    return f"{rounded_up(value, 4):.4g}"
