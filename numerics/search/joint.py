"""The strategy that makes one joint ROM, and chooses it by its worst peak error."""

from dataclasses import replace
from typing import get_args

import numpy as np

from numerics.evidence.peaks import PeakMeasurement
from numerics.model.rest import temperature_inputs
from numerics.problem.criterion import Criterion
from numerics.problem.methods import method_title
from numerics.problem.ranges import Range, hull
from numerics.problem.scenario import Scenario, starts_of
from numerics.problem.settings import JointMethod, with_orders
from numerics.reductors.joint import JointReductor, Limits, measurement_of
from numerics.results.bases import Bases
from numerics.results.result import Result
from numerics.results.rom import orders_of, rom_of, whole_rom
from numerics.search.joint_proof import with_corner_proof
from numerics.search.outcome import judged_by_measurement, result_of
from numerics.search.request import Request

_NO_BOUND = "its order and basis were chosen by its measured peak error, which proves nothing."
_NOT_BY_BOUND = (
    "A peak error cannot be proved, so the joint ROM's order was chosen by measurement. Its proof, "
    "if it has one, bounds the RMS error. For a lower bound, lower the tolerance."
)


def joint_rom(request: Request) -> Result:
    """Return the smallest joint ROM whose worst measured peak error meets the criterion."""
    store, criterion, order = request.store, request.criterion, request.orders["joint"]
    box = _input_range(request)
    reductor = _reductor(request, box)
    found = reductor.reduce(_limits(reductor, criterion, store.system.p), _method(request), order)
    peaks, warnings = measurement_of(
        reductor,
        found,
        store.finite(request.scenario),
        has_tolerance=criterion.has_limits or not order,
    )
    if criterion.wants_bound and not order:
        warnings += (_NOT_BY_BOUND,)
    method = found.trial.rom.method
    joint = rom_of(
        "joint", found.trial.rom.model, method, bases=Bases(found.bases), no_bound_reason=_NO_BOUND
    )
    rom = whole_rom(store.system, {"joint": joint}, box)
    resolved = replace(
        with_orders(request.settings, orders_of(rom)), joint=True, joint_method=method
    )
    notes = (
        peaks.summary,
        reductor.stability_of(found.trial).summary,
        *_beyond_horizon(peaks),
        *_unavailable_method(request),
    )
    result = judged_by_measurement(request, result_of(request, rom, resolved, notes))
    result = replace(
        result, peaks=peaks, relative_to="change", warnings=(*warnings, *result.warnings)
    )
    return with_corner_proof(request, result)


def _reductor(request: Request, box: Range) -> JointReductor:
    """Return the reductor for these inputs and initial states. The store keeps the latest one."""
    store, starts = request.store, starts_of(request.scenario)
    horizon = store.finite(Scenario(None, request.scenario.horizon, range=box)).horizon
    return store.remembered(
        "joint",
        (box, starts, horizon),
        lambda: JointReductor(
            store.system, box, starts, horizon, store.stability, store.memory_limit
        ),
    )


def _beyond_horizon(peaks: PeakMeasurement) -> tuple[str, ...]:
    note = (
        "The tolerance is met within the horizon, but not in the steady state, which lies far "
        "beyond it. If that matters, give a longer horizon, or inf."
    )
    is_missed = any(e.tolerance and (e.steady or 0) > e.tolerance for e in peaks.errors)
    return (note,) * (peaks.is_met and is_missed)


def _input_range(request: Request) -> Range:
    """Return the stated range, or else the one that holds the input, and 0 for each load.

    A temperature's does not reach to 0, which depends on the unit. Nor then does a film's, which
    would insulate the part.
    """
    if request.scenario.range:
        return request.scenario.range
    model, taken = request.system.model, request.scenario.values_taken
    is_tight = temperature_inputs(model)
    is_tight |= is_tight.any() & ~np.array(model.loads)
    return tuple(map(lambda own, wide, tight: own if tight else wide, taken, hull(taken), is_tight))


def _limits(reductor: JointReductor, criterion: Criterion, outputs: int) -> Limits:
    if criterion.output_limits:
        return Limits(np.resize(criterion.output_limits, outputs), criterion.field_limit)
    if criterion.field_limit:
        return reductor.field_limits(criterion.field_limit)
    return reductor.relative_limits(criterion.tolerance)


def _method(request: Request) -> JointMethod:
    """Return the joint ROM's own method, or else the B subsystem's if that is SPA."""
    if request.settings.joint_method != "auto":
        return request.settings.joint_method
    if request.settings.b_method == "spa":
        return "spa"
    # Only a Galerkin ROM has a proof.
    return "galerkin" if request.criterion.wants_bound else "auto"


def _unavailable_method(request: Request) -> tuple[str, ...]:
    if (method := request.settings.b_method) in get_args(JointMethod):
        return ()
    return (f"A joint ROM cannot be made by {method_title(method)}, so that choice was not used.",)
