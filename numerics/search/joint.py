"""The strategy that makes one joint ROM, and chooses it by its worst peak error."""

from dataclasses import replace

import numpy as np

from numerics.errors import InputError
from numerics.evidence.peaks import PeakMeasurement
from numerics.model.rest import temperature_inputs
from numerics.problem.ranges import Range, hull
from numerics.problem.scenario import Scenario
from numerics.problem.settings import JointMethod, Settings, with_orders
from numerics.reductors.joint import JointReductor, Limits, measurement_of
from numerics.results.bases import Bases
from numerics.results.result import Result
from numerics.results.rom import rom_of, whole_rom
from numerics.search.corners import with_corner_proof
from numerics.search.outcome import result_of
from numerics.search.request import Request

_NO_BOUND = "its order and basis were chosen by its measured peak error, which proves nothing."
_NOT_BY_BOUND = (
    "A peak error cannot be proved, so the joint ROM's order was chosen by measurement. Its proof, "
    "if it has one, bounds the RMS error. For a lower bound, lower the tolerance."
)


def joint_rom(request: Request) -> Result:
    store, settings, scenario = request.store, request.settings, request.scenario
    box, starts = _input_range(request), _initial_range(request)
    horizon = store.finite(Scenario(None, scenario.horizon, range=box)).horizon
    reductor = store.remembered(
        "joint",
        (box, starts, horizon),
        lambda: JointReductor(
            store.system, box, starts, horizon, store.stability, store.memory_limit
        ),
    )
    limits = _limits(reductor, settings, store.system.p)
    found = reductor.reduce(limits, _method(settings), settings.joint_order)
    is_absolute = bool(settings.peak_tolerance or settings.field_tolerance)
    peaks, warnings = measurement_of(
        reductor,
        found,
        store.finite(scenario),
        has_tolerance=is_absolute or not settings.joint_order,
    )
    method = found.trial.rom.method
    joint = rom_of(
        "joint", found.trial.rom.model, method, bases=Bases(found.bases), no_bound_reason=_NO_BOUND
    )
    rom = whole_rom(store.system, {"joint": joint}, box)
    resolved = replace(
        with_orders(settings, {"joint": joint.order}), joint=True, joint_method=method
    )
    notes = (peaks.summary, reductor.stability_of(found.trial).summary, *_beyond_horizon(peaks))
    if settings.goal in ("bound", "both") and not settings.joint_order:
        warnings += (_NOT_BY_BOUND,)
    result = with_corner_proof(request, result_of(request, rom, resolved, None, notes))
    # That it has no bound is no fault of a measured ROM, and a note gives the reason.
    problems = rom.bound(scenario).problems
    return replace(
        result,
        peaks=peaks,
        evidence=None if settings.joint_order else "measured",
        relative_to="change",
        warnings=(*warnings, *(text for text in result.warnings if text not in problems)),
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


def _initial_range(request: Request) -> Range:
    scenario = request.scenario
    starts = scenario.v0_range or tuple((value, value) for value in scenario.v0)
    return starts[: request.system.q]


def _limits(reductor: JointReductor, settings: Settings, p: int) -> Limits:
    peaks, field = settings.peak_tolerance, settings.field_tolerance
    if peaks and len(peaks) not in (1, p):
        raise InputError(
            f"{len(peaks)} peak tolerances were given, but the system has {p} "
            f"output{'s' * (p > 1)}. Give one for each, or one for all."
        )
    if peaks:
        return Limits(np.resize(peaks, p), field)
    if field:
        return reductor.field_limits(field)
    return reductor.relative_limits(settings.tolerance)


def _method(settings: Settings) -> JointMethod:
    if settings.joint_method != "auto":
        return settings.joint_method
    if settings.b_method == "spa":
        return "spa"
    # Only a Galerkin ROM has a proof.
    return "galerkin" if settings.goal in ("bound", "both") else "auto"
