"""What is known of a ROM's error, in an engineer's words. A measurement is never called a bound."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from bilmor_gui import text
from bilmor_gui.state.open_project import OpenProject
from bilmor_gui.state.outcome import Outcome

if TYPE_CHECKING:
    from numerics import Result
    from numerics.problem.ranges import Range

_REFERENCES = {
    "output": "of the output",
    "gain": "of the largest steady gain",
    "each gain": "of each corner's own gain",
}
_MOST_RANGES = 6


def proved(project: OpenProject, outcome: Outcome) -> tuple[str, str]:
    """The bound's figure, and a remark on it."""
    result, share = outcome.result, project.relative_bound(outcome)
    bound = result.bound
    by_gain = result.scenario.is_for_all_time
    size = bound.gain + bound.x0_in_range if by_gain else bound.total
    if not math.isfinite(size) or share == math.inf:
        return "none", "no bound is proved"
    if share is None:
        if by_gain:
            return f"≤ {text.upper(bound.gain or bound.x0_in_range)}", "as said below"
        return f"≤ {text.upper(size)}", "in the output's units"
    reference = _REFERENCES[result.relative_to] + ", weighted" * bool(result.rom.output_weights)
    if share >= 10:
        return "of no use", f"≤ {text.upper(share, 2)} times {reference.removeprefix('of ')}"
    missed = result.tolerance_met is False and result.evidence != "measured"
    return f"≤ {text.upper_percent(share)}", reference + ": tolerance NOT met" * missed


def simulated(outcome: Outcome) -> str:
    """The error for the scenario's own input, as a share of the output; empty until known."""
    if outcome.comparison is None:
        return ""
    whole = outcome.comparison.parts["total"]
    if not whole.norm:
        return text.measured(whole)
    if whole.error < whole.floor:
        return f"below {text.upper_percent(whole.floor / whole.norm, 1)}"
    return text.percent(whole.error / whole.norm, 2)


def statements(project: OpenProject, outcome: Outcome) -> list[str]:
    """What was proved and what was measured, and for which inputs."""
    result, names = outcome.result, project.input_names
    bound, rom, scenario = result.bound, result.rom, result.scenario
    box, share = scenario.range or rom.range, project.relative_bound(outcome)
    lines = []
    is_useful = share is None or share < 10
    if box and math.isfinite(bound.gain + bound.x0_in_range) and is_useful:
        lines.append(_over_the_range(result, box, names))
    if math.isfinite(bound.peak) and is_useful:
        which = "any of them" if scenario.is_for_all_time else "this input"
        lines.append(f"Proved for {which}: at no time is the error above {text.upper(bound.peak)}.")
    if _is_above_its_bound(outcome, share):
        lines.append(
            f"The bound is a share {_REFERENCES[result.relative_to]}. This input meets a smaller "
            "gain, so its error is a larger share of its own output."
        )
    if result.measurement:
        which = f", for {inputs_in(box, names)}" if box else ""
        end = outcome.made.scenario.horizon
        span = f", up to t = {text.exact(end)}" if math.isfinite(end) else ""
        lead = "The order was chosen by an error that is measured" if lines else "Measured"
        lines += [f"{lead}, not proved{which}{span}.", result.measurement.stability.summary]
    if rom.output_weights:
        lines.append("Errors are L2 norms of the outputs times their weights, on the Outputs tab.")
    return lines


def inputs_in(box: Range, names: tuple[str, ...]) -> str:
    """Like "u1 between 0 and 1; u2, u3 between 1 and 10000"."""

    def between(ends: tuple[float, ...]) -> str:
        low, high = map(text.exact, ends)
        return f"at {low}" if low == high else f"between {low} and {high}"

    groups: dict[tuple[float, ...], list[str]] = {}
    for ends, name in zip(box, names, strict=True):
        groups.setdefault(ends, []).append(name)
    if len(groups) == 1:
        return f"{'any input' if len(box) == 1 else 'any inputs'} {between(box[0])}"
    if len(groups) > _MOST_RANGES:
        return "any inputs in their ranges"
    return "; ".join(f"{', '.join(same)} {between(ends)}" for ends, same in groups.items())


def summary(project: OpenProject, outcome: Outcome) -> str:
    """The certificate in one paragraph."""
    result = outcome.result
    value, remark = proved(project, outcome)
    parts = [f"{text.states(result.rom.order)} ({text.recipe(result.rom)})."]
    if value.startswith("≤"):
        parts.append(f"Proved error {value} {remark}, for {text.scenario(result.scenario)}.")
    else:
        parts.append("No useful bound is proved.")
    if result.measurement:
        worst, count = text.percent(result.measurement.worst), result.measurement.signals
        parts.append(f"Measured error: at worst {worst} over {count} test signals.")
    return " ".join(parts)


def _is_above_its_bound(outcome: Outcome, share: float | None) -> bool:
    """So it seems, where the two figures are shares of different things."""
    if outcome.comparison is None or share is None or outcome.result.relative_to == "output":
        return False
    whole = outcome.comparison.parts["total"]
    return whole.error > max(share * whole.norm, whole.floor)


def _over_the_range(result: Result, box: Range, names: tuple[str, ...]) -> str:
    bound, rom, scenario = result.bound, result.rom, result.scenario
    is_timeless = scenario.is_for_all_time or bool(result.proof_history)
    span = "for all time" if is_timeless else f"up to t = {text.exact(scenario.horizon)}"
    whose = "input's" if all(rom.loads) else "load's"
    terms = []
    if rom.b:
        terms.append(f"{text.upper(bound.gain)} times the {whose} size")
    if rom.x0:
        terms.append(f"{text.upper(bound.x0_in_range)} from the initial state")
    which = inputs_in(box, names).replace("any input ", "every input ").replace("any in", "all in")
    return f"Proved for {which}, {span}: error ≤ {', plus '.join(terms)}."
