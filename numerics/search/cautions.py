"""What a finished result must warn of, whichever strategy made it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from numerics.common.figures import number, per_cent
from numerics.common.progress import one_stage
from numerics.errors import SolverError
from numerics.evidence.wording import in_unit
from numerics.problem.ranges import leaving
from numerics.problem.scenario import Scenario
from numerics.results.result import Advice, Result
from numerics.results.rom import with_remarks
from numerics.search.request import Request
from numerics.search.rest import resting_inputs
from numerics.signals import Expression
from numerics.simulation import simulate

# A drift below this share of the output is not worth a warning.
_LEAST_DRIFT = 1e-6
# A measured error of this many times the tolerance gets a warning, and a smaller excess a note.
_FAR_ABOVE = 2


def with_cautions(request: Request, result: Result) -> Result:
    """Return the result with the warnings that limit its meaning. Its ROM carries them too."""
    drift = tuple(_drift_at_rest(request, result))
    warnings = (*drift, *_for_all_time(request, result), *_shifted_spa(result))
    joint = Advice("Hold the initial state exactly", replace(result.settings, joint=True))
    return replace(
        result,
        rom=with_remarks(result.rom, (), warnings),
        warnings=(*result.warnings, *warnings),
        advice=(*result.advice, joint) if drift else result.advice,
    )


def _drift_at_rest(request: Request, result: Result) -> Iterator[str]:
    """Yield a warning if the paper's two ROMs drift where the system rests."""
    system, scenario, rom = request.system, request.scenario, result.rom
    if not (rom.x0 and any(scenario.v0)) or request.criterion.is_system_norm:
        return
    x0 = system.model.X0 @ scenario.initial_weights
    inputs = request.store.remembered(
        "rest",
        (scenario.v0, scenario.range),
        lambda: resting_inputs(system.model, x0, scenario.range),
    )
    worst, output, at = 0.0, 0, np.empty(0)
    weights = np.array(result.settings.output_weights or [1.0])
    for u in inputs:
        held = Scenario(list(u), request.store.finite(scenario).horizon, scenario.v0)
        try:
            with one_stage("Checking that the ROM rests where the system rests"):
                response = simulate(rom, held)
        except SolverError:
            continue
        y = system.C @ x0 + system.D @ u
        drifts = abs(response.at(response.t) - y).max(axis=0) / (weights / weights.min())
        if drifts.max() > max(worst, _LEAST_DRIFT * abs(y).max()):
            worst, output, at = float(drifts.max()), int(drifts.argmax()), u
    if worst:
        yield (
            f"The system rests in its initial state at u = {', '.join(number(u, 4) for u in at)}, "
            f"but the ROM's output {system.output_names[output]} drifts there by "
            f"{in_unit(worst, system.output_units[output])}. A joint ROM holds the initial "
            "state exactly: choose it (--joint), or give a peak tolerance."
        )


def _for_all_time(request: Request, result: Result) -> Iterator[str]:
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
