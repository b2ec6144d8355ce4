"""What remains to be computed for a project, most urgent first."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from bilmor_gui.state.choices import Choices
from bilmor_gui.state.open_project import FrequencyResponses, OpenProject
from bilmor_gui.state.outcome import Outcome
from bilmor_gui.state.requests import Aim, StudyRequest, Variable
from bilmor_gui.state.scenarios import changed
from numerics.problem.criterion import Criterion

if TYPE_CHECKING:
    from numerics import Analysis, Reducer, Result, Scenario, Settings, Study
    from numerics.common.arrays import Array
    from numerics.simulation.frequency import FrozenModel

Kind = Literal[
    "analysis",
    "reduction",
    "proof",
    "bound",
    "response",
    "simulation",
    "measurement",
    "order",
    "gamma",
    "map",
    "frequency",
    "alternative",
]
OnPartial = Callable[[Any], None]
"""Work calls this with each partial result, so that it can be drawn before the work ends."""

# Work that the user has not asked for must not go on for minutes.
_UNASKED_CPU_SECONDS = 20
# From so many states on, the ROM's response is shown ahead of the full model's.
_SLOW_TO_SIMULATE = 2000
_RESPONSE_POINTS = 2001
# This many states times rows of a profile take a few seconds.
_LONG_SIMULATION = 2e6


@dataclass(frozen=True)
class Step:
    """`work` reads only values fixed when the step was made; `store` changes the project."""

    kind: Kind
    inputs: tuple[object, ...]
    stage: str
    work: Callable[[OnPartial], Any]
    store: Callable[[Any], None]
    cpu_limit: float = math.inf

    @property
    def key(self) -> tuple[object, ...]:
        return (self.kind, *self.inputs)


def steps(project: OpenProject, seen: Kind | None, measure_too: bool = False) -> Iterator[Step]:
    """Yield the open steps. `seen` is the kind of step that the plot in view needs."""
    answer, choices = project.answer, project.choices
    if choices.blanks.is_waiting:
        return
    if choices.scenario is None:
        yield _analysis(project)
    elif choices.blanks.is_horizon_stale:
        yield _horizon(project, choices.scenario)
    elif answer is None:
        yield _reduction(project)
    else:
        yield from _after_the_answer(project, answer, seen)
        question = project.question("measured")
        is_open = project.may_be_measured and question not in project.answers
        if is_open and project.measuring.get(question, measure_too):
            cpu_limit = math.inf if question in project.measuring else _UNASKED_CPU_SECONDS
            yield replace(_other_answer(project, "measured", "alternative"), cpu_limit=cpu_limit)


def _after_the_answer(project: OpenProject, answer: Outcome, seen: Kind | None) -> Iterator[Step]:
    """Yield the steps that bound, simulate, prove, plot and measure the ROMs that exist."""
    from numerics.results.evidence import needs_measuring

    for made in (answer, *project.choices.kept):
        outcome = project.judged(made)
        if outcome is None:
            yield _bound(project, made)
        elif outcome.comparison is None:
            known = project.rom_response
            is_large = project.system.n >= _SLOW_TO_SIMULATE
            if made is answer and is_large and not (known and known[0] is outcome.result):
                yield _rom_response(project, outcome.result)
            if seen == "simulation" or not _can_wait(project, outcome):
                yield _simulation(project, outcome)
    if project.proving:
        yield _other_answer(project, project.proving, "proof")
    if seen in _FOR_PLOTS and (step := _FOR_PLOTS[seen](project, answer.result)):
        yield step
    if needs_measuring(answer.result) and answer.result not in project.measured:
        yield _measurement(project, answer.result)
    if project.analysis is None and not project.is_parametric:
        yield _analysis(project)


def _analysis(project: OpenProject) -> Step:
    reducer, scenario = project.reducer, project.choices.scenario

    def work(_: OnPartial) -> tuple[Analysis, Scenario]:
        return reducer.analyse(require_stable=False), scenario or reducer.default_scenario()

    def store(found: tuple[Analysis, Scenario]) -> None:
        project.analysis = found[0]
        if scenario is None:
            project.history.rewrite(partial(_first_choices, project, found[1]))

    return Step("analysis", (reducer,), "Checking stability", work, store)


def _first_choices(project: OpenProject, scenario: Scenario, choices: Choices) -> Choices:
    """Return a loaded system's first choices. A stable linear one without X0 is judged by H∞."""
    is_plain = not (project.system.q or project.is_bilinear or project.system.Equad)
    is_stable = project.analysis is not None and project.analysis.is_stable
    if is_plain and is_stable and Criterion.of(choices.settings).is_l2:
        choices = choices.with_settings(norm="hinf")
    return replace(choices, scenario=changed(scenario, v0=project.stored_v0 or scenario.v0))


def _horizon(project: OpenProject, scenario: Scenario) -> Step:
    reducer = project.reducer

    def work(_: OnPartial) -> float:
        return reducer.default_scenario(range=scenario.range or scenario.values_taken).horizon

    def store(horizon: float) -> None:
        choices = project.choices
        blanks = replace(choices.blanks, is_horizon_stale=False)
        project.history.present = choices.with_scenario(scenario.until(horizon), blanks)
        project.recall()

    return Step("analysis", (reducer, scenario), "Choosing a horizon", work, store)


def _reduced(
    reducer: Reducer, scenario: Scenario | None, settings: Settings, on_partial: OnPartial
) -> Result:
    """Return the result unmeasured, so that a new order shows its bound at once."""
    return reducer.reduce(scenario, settings, on_step=lambda *step: on_partial(step), measure=False)


def _measurement(project: OpenProject, result: Result) -> Step:
    reducer = project.reducer
    return Step(
        "measurement",
        (result,),
        "Measuring the error over the range",
        lambda _: reducer.measure(result),
        lambda found: project.measured.update({result: found}),
    )


def _reduction(project: OpenProject) -> Step:
    reducer, choices = project.reducer, project.choices

    def work(on_partial: OnPartial) -> Outcome:
        reduce = partial(_reduced, reducer, choices.scenario, on_partial=on_partial)
        result, afresh = reduce(choices.request), choices.afresh().request
        if result.tolerance_met is False and choices.holds_tuning(result):
            result = reduce(afresh)
        if choices.is_overruled_by(result):
            result = replace(reduce(replace(afresh, goal="bound")), settings=afresh)
        return Outcome(result, reducer)

    inputs = (reducer, choices.scenario, choices.request)
    return Step("reduction", inputs, "Reducing", work, project.adopt)


def _other_answer(project: OpenProject, aim: Aim, kind: Kind) -> Step:
    """Return the search for the ROM that meets the same tolerance with another aim."""
    reducer, question = project.reducer, project.question(aim)
    settings = question.settings(project.choices.settings)

    def work(on_partial: OnPartial) -> Outcome:
        return Outcome(_reduced(reducer, question.scenario, settings, on_partial), reducer)

    stage = "Proving" if kind == "proof" else "Looking for a smaller ROM by measurement"
    return Step(kind, (reducer, question), stage, work, lambda o: project.add_answer(question, o))


def _bound(project: OpenProject, made: Outcome) -> Step:
    scenario = project.choices.shown_scenario
    assert scenario is not None
    inputs = (made.result, scenario)
    return Step("bound", inputs, "Bounding", lambda _: made.judged_for(scenario), project.record)


def _can_wait(project: OpenProject, outcome: Outcome) -> bool:
    """Return whether the full model would take long on a profile whose error is known anyway."""
    from numerics import Samples

    signals = outcome.result.scenario.inputs
    rows = max((len(u.times) for u in signals if isinstance(u, Samples)), default=0)
    # The peak error was measured on the input that the ROM was reduced for.
    is_known = outcome.criterion.is_peak and outcome.original is None
    return is_known and rows * project.system.n > _LONG_SIMULATION


def _rom_response(project: OpenProject, result: Result) -> Step:
    reducer = project.reducer

    def work(_: OnPartial) -> tuple[Result, Array, Array]:
        from numerics import simulate

        scenario = reducer.finite(result.scenario)
        t = np.linspace(0, scenario.horizon, _RESPONSE_POINTS)
        return result, t, simulate(result.rom, scenario).at(t)

    store = partial(setattr, project, "rom_response")
    return Step("response", (result,), "Simulating", work, store)


def _simulation(project: OpenProject, outcome: Outcome) -> Step:
    reducer, result = project.reducer, outcome.result

    def work(_: OnPartial) -> Outcome:
        return replace(outcome, comparison=reducer.compare(result.rom, result.scenario))

    return Step("simulation", (result,), "Simulating", work, project.record)


def _study(project: OpenProject, result: Result, variable: Variable) -> Step | None:
    reducer, request = project.reducer, StudyRequest.around(result, variable)

    def work(on_partial: OnPartial) -> Study:
        from numerics import gamma_study, order_study

        run: Callable[..., Study] = order_study if variable == "order" else gamma_study
        scenario, methods = request.scenario, request.methods
        return run(reducer, scenario, request.settings, methods=methods, on_point=on_partial)

    def store(study: Study) -> None:
        project.studies[request] = study

    is_known = project.study(variable) is not None
    return None if is_known else Step(variable, (request,), "Running the study", work, store)


def _error_map(project: OpenProject, result: Result) -> Step | None:
    reducer = project.reducer
    if result in project.error_maps:
        return None
    return Step(
        "map",
        (result,),
        "Measuring the error over the range",
        lambda _: reducer.error_map(result),
        lambda found: project.error_maps.update({result: found}),
    )


def _frequency_response(project: OpenProject, result: Result) -> Step | None:
    system, values, earlier = project.system, project.frozen_inputs, project.frozen_system
    request, kept = project.frequency_request, [each.result for each in project.choices.kept]
    if project.frequency_response and project.frequency_response.request == request:
        return None

    def work(on_partial: OnPartial) -> tuple[FrozenModel, FrequencyResponses]:
        from numerics.simulation.frequency import compare_frozen, freeze

        full = earlier[1] if earlier and earlier[0] == values else freeze(system, values)
        found = compare_frozen(full, freeze(result.rom, values), on_partial, result.settings.band)
        others = {each: freeze(each.rom, values).response(found.omega) for each in kept}
        return full, FrequencyResponses(request, found, others)

    def store(found: tuple[FrozenModel, FrequencyResponses]) -> None:
        project.frozen_system, project.frequency_response = (values, found[0]), found[1]

    return Step("frequency", request, "Computing the frequency response", work, store)


_FOR_PLOTS: dict[Kind | None, Callable[[OpenProject, Result], Step | None]] = {
    "order": partial(_study, variable="order"),
    "gamma": partial(_study, variable="gamma"),
    "map": _error_map,
    "frequency": _frequency_response,
}
