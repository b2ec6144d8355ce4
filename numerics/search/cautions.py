"""What a finished result must warn of, whichever strategy made it."""

import math
from collections.abc import Iterator
from dataclasses import replace

from numerics.common.figures import number, per_cent
from numerics.problem.ranges import leaving
from numerics.results.result import Advice, Result
from numerics.results.rom import with_remarks
from numerics.search.request import Request
from numerics.search.rest import drift_at_rest
from numerics.signals import Expression

# A measured error of this many times the tolerance gets a warning, and a smaller excess a note.
_FAR_ABOVE = 2


def with_cautions(request: Request, result: Result) -> Result:
    """Return the result with the warnings that limit its meaning. Its ROM carries them too."""
    drift = tuple(drift_at_rest(request, result))
    warnings = (*drift, *_for_all_time(request, result), *_shifted_spa(result))
    joint = Advice("Hold the initial state exactly", replace(result.settings, joint=True))
    return replace(
        result,
        rom=with_remarks(result.rom, (), warnings),
        warnings=(*result.warnings, *warnings),
        advice=(*result.advice, joint) if drift else result.advice,
    )


def _for_all_time(request: Request, result: Result) -> Iterator[str]:
    """Yield a warning for each premise of a result for all time that is not proved."""
    scenario, bound = request.scenario, result.bound
    if not (scenario.is_for_all_time and scenario.range):
        return
    hulls = [u.enclosure() if isinstance(u, Expression) else u.extremes() for u in scenario.inputs]
    for k in leaving(scenario.range, tuple(hulls)):
        yield (
            f"It cannot be told whether the input {request.system.input_names[k]} stays within "
            "{:g}:{:g} for all time. No value outside was found, and the result holds as long as "
            "there is none.".format(*scenario.range[k])
        )
    is_bounded = math.isfinite(bound.gain + bound.x0_in_range) or math.isfinite(bound.rms)
    if not (is_bounded or request.store.stability.is_proved(scenario.range)):
        yield (
            "The system's own stability in this range is not proved. It is stable at the constant "
            "inputs that were tried, but another input, or switching, may make it grow. Then "
            "nothing here holds for all time: give a finite horizon."
        )


def _shifted_spa(result: Result) -> Iterator[str]:
    rom = result.rom.b
    if rom and rom.method == "spa" and rom.frame and rom.frame.shift:
        yield (
            f"In this frame SPA matches the system at s = {number(-rom.frame.shift)} and not at "
            "s = 0, so its steady state is not exact. The paper's frame keeps that match: choose "
            "it (--proof paper), with a finite horizon."
        )


def with_measured_caution(result: Result) -> Result:
    """Return the result with a warning if its measured error is far above its relative bound."""
    measurement, share = result.measurement, result.relative_bound
    if not (measurement and share is not None and result.evidence == "bound"):
        return result
    if measurement.worst <= max(share, result.settings.tolerance):
        return result
    reference = {"output": "the given input's output", "each gain": "each corner's steady gain"}
    warning = (
        f"The bound of {per_cent(share, 2)} is a share of "
        f"{reference.get(result.relative_to, 'the largest gain')}. Relative to its own output, an "
        f"input in the range has a measured error of {per_cent(measurement.worst, 2)}. A larger "
        "ROM can meet the tolerance both ways."
    )
    both = Advice("Meet the tolerance both ways", replace(result.settings, goal="both"))
    result = replace(result, advice=(both, *result.advice))
    if measurement.worst > _FAR_ABOVE * max(share, result.settings.tolerance):
        return replace(result, warnings=(*result.warnings, warning))
    return replace(result, notes=(*result.notes, warning))
