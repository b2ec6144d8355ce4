"""Adds the proof at the corners to a joint ROM that measurement has chosen."""

from dataclasses import replace

from numerics.problem.ranges import Range, corner_count
from numerics.problem.reductors import CORNER_PROOFS
from numerics.problem.scenario import starts_of
from numerics.reductors.corners import NotProvableError
from numerics.reductors.corners.joint import rms_bound
from numerics.results.result import Result
from numerics.results.rom import JointRom
from numerics.search.request import Request

# Unless a bound is the goal, a joint ROM's proof gets a few seconds: an LMI of this order, and
# this many states over all corners.
_QUICK_ORDER, _QUICK_STATES = 56, 100_000


def with_corner_proof(request: Request, result: Result) -> Result:
    """Return a joint ROM's result with `bound_rms`, or with a note that says why there is none."""
    scenario, joint, box = request.scenario, result.rom.joint, result.rom.range
    assert joint and box
    is_wanted = request.criterion.wants_bound or request.settings.proof in CORNER_PROOFS
    try:
        bound = _proved(request, joint, box, is_wanted=is_wanted)
    except NotProvableError as error:
        remark = f"The joint ROM has no proof at the corners. {error}"
        if is_wanted:
            return replace(result, warnings=(*result.warnings, remark))
        return replace(result, notes=(*result.notes, remark))
    joint = replace(joint, bound_rms=bound, no_bound_reason="")
    rom = replace(result.rom, joint=joint, v0=scenario.v0, v0_range=scenario.v0_range)
    notes = result.notes
    if joint.order > _QUICK_ORDER and not is_wanted:
        notes += (
            f"The proof at the corners used only the ROM's first {_QUICK_ORDER} states. The goal "
            "bound takes longer, and gives the same ROM a lower bound.",
        )
    return replace(result, rom=rom, bound=rom.bound(scenario), notes=notes)


def _proved(request: Request, joint: JointRom, box: Range, *, is_wanted: bool) -> float:
    """Return the bound on the RMS error, or raise NotProvableError."""
    system = request.system
    assert joint.bases
    if joint.method != "galerkin":
        raise NotProvableError("The proof needs a Galerkin projection, and this ROM is not one.")
    if corner_count(box, system.model.factor_inputs) * system.n > _QUICK_STATES and not is_wanted:
        raise NotProvableError("It would be slow for this model. The goal bound asks for it.")
    return rms_bound(
        system.model,
        joint.model,
        joint.bases.pair[0],
        box=box,
        starts=starts_of(request.scenario),
        names=system.input_names,
        lmi_order=joint.order if is_wanted else _QUICK_ORDER,
        memory_limit_bytes=request.store.memory_limit,
    )
