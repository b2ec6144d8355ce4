"""A joint ROM's errors, gathered for the user."""

from dataclasses import replace

from numerics.common.arrays import Array
from numerics.common.progress import one_stage
from numerics.evidence.peaks import HotSpot, PeakError, PeakMeasurement
from numerics.problem.scenario import Scenario
from numerics.reductors.joint.given_input import given_errors
from numerics.reductors.joint.reductor import JointReductor, Reduction
from numerics.simulation import simulate_states
from numerics.simulation.field import hottest


def measurement_of(
    reductor: JointReductor, found: Reduction, scenario: Scenario, *, has_tolerance: bool
) -> tuple[PeakMeasurement, tuple[str, ...]]:
    """Return the peak errors, and warnings. `scenario` is the user's, for a finite time."""
    surrogate, limits, rom = found.surrogate, found.limits, found.trial.rom
    cases, errors, p = found.trial.cases, found.errors, len(limits.outputs)
    grid = cases.grid
    at_rest = reductor.settled.at_rest(rom.modal, grid)
    steady = reductor.settled.steady(surrogate, rom, has_field=bool(limits.field))
    given = given_errors(surrogate.modal.model, rom.model, scenario, grid)
    departures = reductor.departures(limits)

    def peak(row: int, entry: int, tolerance: float | None) -> PeakError:
        return PeakError(
            worst=float(errors[row]),
            steady=_entry(steady, entry),
            worst_input=cases.scenario(row),
            tolerance=tolerance,
            surrogate_error=float(found.surrogate_errors[row]),
        )

    tolerances = limits.outputs if has_tolerance and limits.binds_outputs else None
    outputs = tuple(
        replace(
            peak(i, i, _entry(tolerances, i)),
            at_rest=_entry(at_rest, i),
            given=float(given[i]),
            departure=float(departures[i]),
        )
        for i in range(p)
    )
    field = hot_spot = None
    if limits.field:
        row = p + int(errors[p:].argmax())
        field = replace(peak(row, p, limits.field), node=int(cases.targets[row] - p))
        hot_spot = _hot_spot(found, scenario)
    measurement = PeakMeasurement(
        outputs=outputs,
        summary=_summary(found),
        field=field,
        hot_spot=hot_spot,
        stability=reductor.stability_of(found.trial),
    )
    return measurement, tuple(_warnings(found))


def _entry(values: Array | None, index: int) -> float | None:
    return None if values is None else float(values[index])


def _hot_spot(found: Reduction, scenario: Scenario) -> HotSpot:
    V, rom = found.surrogate.nodes @ found.trial.rom.V, found.trial.rom.model
    with one_stage("Following the hot spot"):
        response = simulate_states(rom, scenario)
        return hottest(V, response.t, response.at(response.t))


def _summary(found: Reduction) -> str:
    surrogate = found.surrogate
    search = "The worst loads come from the adjoint equation."
    if len(surrogate.excitation.points) > 1:
        search = (
            "The worst loads for each schedule of the parameters come from the adjoint equation, "
            "and the schedule was searched, so another may do worse."
        )
    if not surrogate.excitation.has_all_corners:
        search += " The search took a sample of the corners, and others along the gradient."
    if surrogate.is_whole:
        return f"{search} The errors are against the full model."
    return (
        f"{search} The errors are against a surrogate of {surrogate.order} states. They include "
        f"its own error against the full model, which is up to {found.surrogate_errors.max():.2g} "
        "in the outputs' units."
    )


def _warnings(found: Reduction) -> list[str]:
    warnings = []
    if not found.is_surrogate_fine:
        warnings.append(
            "The surrogate could not be made much more accurate than the ROM, so the errors are "
            "less certain than usual. Raise the tolerance, or the memory limit."
        )
    if not found.trial.cases.grid.is_resolved:
        warnings.append(
            "The model rings for more periods than the search can follow, so a resonant input may "
            "cause a larger error than was found. Shorten the horizon, or bound the H∞ norm."
        )
    return warnings
