"""What remains to be computed for a workspace, most urgent first."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

from bilmor_gui.workspace import Outcome, StudyRequest, Variable, Workspace

if TYPE_CHECKING:
    from numerics.results import Analysis, Study
    from numerics.scenario import Scenario

Kind = Literal["analysis", "reduction", "simulation", "order", "gamma"]


@dataclass(frozen=True)
class Step:
    """`work` reads only values fixed when the step was made; `store` changes the workspace."""

    kind: Kind
    inputs: tuple[object, ...]
    stage: str
    work: Callable[[], Any]
    store: Callable[[Any], None]

    @property
    def key(self) -> tuple[object, ...]:
        return (self.kind, *self.inputs)


def steps(space: Workspace, study: Variable | None) -> Iterator[Step]:
    outcome = space.current
    if space.analysis is None or space.choices.scenario is None:
        yield _analysis(space)
    elif outcome is None:
        yield _reduction(space)
    else:
        for each in (outcome, *space.kept):
            if each.comparison is None:
                yield _simulation(space, each)
        if study and space.study(study) is None:
            yield _study(space, StudyRequest.around(outcome.result, study))


def _analysis(space: Workspace) -> Step:
    reducer, scenario = space.reducer, space.choices.scenario

    def work() -> tuple[Analysis, Scenario]:
        return reducer.analyse(), scenario or reducer.default_scenario()

    def store(found: tuple[Analysis, Scenario]) -> None:
        space.analysis = found[0]
        space.history.present = replace(space.choices, scenario=space.choices.scenario or found[1])

    return Step("analysis", (reducer,), "Checking stability", work, store)


def _reduction(space: Workspace) -> Step:
    reducer, scenario, settings = space.reducer, space.choices.scenario, space.choices.request
    return Step(
        "reduction",
        (reducer, scenario, settings),
        "Reducing",
        lambda: Outcome(reducer.reduce(scenario, settings), reducer),
        space.adopt,
    )


def _simulation(space: Workspace, outcome: Outcome) -> Step:
    reducer, result = space.reducer, outcome.result
    return Step(
        "simulation",
        (result,),
        "Simulating",
        lambda: reducer.compare(result.rom, result.scenario),
        lambda comparison: space.add_comparison(result, comparison),
    )


def _study(space: Workspace, request: StudyRequest) -> Step:
    reducer = space.reducer

    def work() -> Study:
        from numerics.studies import gamma_study, order_study

        run: Callable[..., Study] = order_study if request.variable == "order" else gamma_study
        return run(reducer, request.scenario, request.settings, methods=request.methods)

    return Step(
        request.variable,
        (request,),
        "Running the study",
        work,
        lambda study: space.studies.__setitem__(request, study),
    )
