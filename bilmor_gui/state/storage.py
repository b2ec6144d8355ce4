"""Opens an example, system files or a stored project, and saves one. Runs in the worker.

Importing this module imports SciPy, so only worker code does.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from itertools import cycle
from pathlib import Path
from typing import Any

from bilmor_gui.state.blanks import Blanks
from bilmor_gui.state.choices import SUBSYSTEMS, Choices, History
from bilmor_gui.state.open_project import OpenProject
from bilmor_gui.state.outcome import KEPT_COLOURS, Outcome
from bilmor_gui.state.requests import StudyRequest, aim_of
from bilmor_gui.state.tuning import Tuning
from numerics import (
    BilinearSystem,
    Frame,
    InitialState,
    InputError,
    Scenario,
    Settings,
    example,
    load_system,
    with_initial_state,
)
from numerics.io.project.archive import PROJECT_SUFFIX, KeptRom, Project, load_project, save_project
from numerics.io.project.recipes import Source
from numerics.io.project.snapshot import restore_snapshot, take_snapshot
from numerics.io.read import still_true


def from_example(name: str, parameters: Mapping[str, Any]) -> OpenProject:
    made = example(name, **parameters)
    source = Source(example=made.name, parameters=made.parameters)
    scenario = made.scenario.fitted(made.system.m, made.system.q)
    return _fresh(made.system, source, Choices(scenario=scenario, blanks=_unwritten(made.system)))


def from_files(paths: Sequence[Path], mapping: dict[str, str] | None) -> OpenProject:
    if len(paths) == 1 and paths[0].suffix.lower() == PROJECT_SUFFIX:
        return _from_project(paths[0])
    loaded = load_system(paths, mapping)
    source = Source(paths=tuple(map(str, loaded.paths)), mapping=mapping or {})
    system, choices = loaded.system, Choices(blanks=_unwritten(loaded.system))
    if any(role[0] == "P" and name != "none" for role, name in loaded.mapping.items()):
        # No default suits a parameter, and without them A may not even be stable.
        parameters = frozenset(k for k in range(system.m) if not system.loads[k])
        blanks = replace(choices.blanks, parameters=parameters, horizon=True, is_horizon_stale=True)
        choices = Choices(scenario=Scenario(1, 1).fitted(system.m, system.q), blanks=blanks)
    return _fresh(system, source, choices, loaded.notes)


def from_initial_state(old: OpenProject, state: InitialState | None) -> OpenProject:
    """The same system and input with another X0. What was computed belongs to the old one."""
    system, choices = with_initial_state(old.system, state), old.choices
    scenario = choices.scenario
    if scenario:
        scenario = Scenario(scenario.inputs, scenario.horizon, 1, scenario.range)
    choices = replace(
        choices,
        scenario=scenario and scenario.fitted(system.m, system.q),
        trial=None,
        tuning=Tuning(),
        kept=(),
    )
    project = _fresh(
        system, replace(old.source, initial_state=state), choices, still_true(old.notes, system)
    )
    project.project_path, project.tab = old.project_path, old.tab
    return project


def named_system(project: OpenProject) -> BilinearSystem:
    system, labels = project.system, project.labels
    is_named = all(value == getattr(system, name) for name, value in labels.items())
    return system if is_named else replace(system, **labels)


def named_source(project: OpenProject) -> Source:
    source, choices = project.source, project.choices
    return replace(
        source,
        input_names=choices.input_names or source.input_names,
        output_names=choices.output_names or source.output_names,
    )


def save(path: Path, project: OpenProject) -> None:
    choices, reduced = project.choices, project.reduced
    if choices.scenario is None:
        raise InputError("Nothing was saved, as the system has not passed its stability check yet.")

    def record(made: Outcome) -> KeptRom:
        simulated = project.judged(made, made.result.scenario) or made
        return KeptRom(made.name, made.result, simulated.comparison, made.colour)

    others = (
        answer.result
        for question, answer in project.answers.items()
        if question == project.question(question.aim) and answer is not reduced
    )
    stored = Project(
        named_system(project),
        named_source(project),
        choices.scenario,
        choices.settings,
        notes=project.notes,
        analysis=project.analysis,
        result=reduced.result if reduced else None,
        comparison=record(reduced).comparison if reduced else None,
        studies=tuple(filter(None, [project.study("order"), project.study("gamma")])),
        kept=tuple(map(record, choices.kept)),
        trial=choices.trial,
        alternatives=tuple(others),
        error_map=project.error_maps.get(reduced.result) if reduced else None,
        snapshot=take_snapshot(project.reducer),
        view={
            "tab": project.tab,
            "tuning": asdict(choices.tuning),
            "chosen_methods": sorted(choices.chosen_methods),
            "path": choices.path,
            "memory_limit": choices.memory_limit,
            "blanks": {
                name: sorted(value) if isinstance(value, frozenset) else value
                for name, value in vars(choices.blanks).items()
            },
            "sliders": list(project.sliders.items()),
        },
    )
    save_project(path, stored)


def _unwritten(system: BilinearSystem) -> Blanks:
    return Blanks(signals=frozenset(range(system.m)))


def _fresh(
    system: BilinearSystem, source: Source, choices: Choices, notes: tuple[str, ...] = ()
) -> OpenProject:
    reducer = choices.reducer_for(system)
    return OpenProject(
        system=system, source=source, reducer=reducer, history=History(choices), notes=notes
    )


def _from_project(path: Path) -> OpenProject:
    stored = load_project(path)
    view = stored.view
    blanks = _blanks(view, stored.system.m)
    m, q = stored.system.m, stored.system.q
    try:
        scenario, trial = stored.scenario.fitted(m, q), stored.trial and stored.trial.fitted(m, q)
    except InputError as error:
        raise InputError(
            f"{path.name} holds an input that does not fit its system. {error}"
        ) from None
    choices = Choices(scenario=scenario, blanks=blanks, trial=trial, settings=stored.settings)
    project = _fresh(stored.system, stored.source, _with_view(choices, view), stored.notes)
    reducer = project.reducer
    restore_snapshot(reducer, dict(stored.snapshot))
    project.project_path = path
    project.analysis = stored.analysis
    project.tab = view["tab"] if isinstance(view.get("tab"), int) else 0
    project.sliders = _sliders(view)
    kept = tuple(
        Outcome(each.result, reducer, each.comparison, each.name, each.colour or colour)
        for each, colour in zip(stored.kept, cycle(KEPT_COLOURS))
    )
    project.history.present = replace(project.choices, kept=kept)
    for result in stored.alternatives:
        if aim := aim_of(result):
            project.add_answer(project.question(aim), Outcome(result, reducer))
    if stored.result:
        project.reduced = Outcome(stored.result, reducer, stored.comparison)
        project.record(project.reduced)
        project.recall()
        project.studies = {
            StudyRequest.around(stored.result, study.variable): study for study in stored.studies
        }
        if stored.error_map:
            project.error_maps[stored.result] = stored.error_map
    return project


def _with_view(choices: Choices, view: Mapping[str, Any]) -> Choices:
    """Add the window's own entries. They are a convenience, so damaged ones are passed over."""
    try:
        held = view["tuning"]
        frames = {name: Frame(**held[name]) for name in ("x0_frame", "b_frame") if held.get(name)}
        tuning = Tuning(**held | frames)
        tuning.fill(Settings(b_order=1))
        limit = view["memory_limit"]
        chosen = frozenset(SUBSYSTEMS).intersection(view.get("chosen_methods", ()))
        choices = replace(choices, chosen_methods=chosen)
        if view["path"] in ("auto", "dense", "sparse") and (limit is None or limit > 0):
            return replace(choices, tuning=tuning, path=view["path"], memory_limit=limit)
    except (AttributeError, KeyError, TypeError, ValueError):
        pass
    return choices


def _blanks(view: Mapping[str, Any], m: int) -> Blanks:
    try:
        stored, inputs = view["blanks"], frozenset(range(m))
        return Blanks(
            signals=inputs.intersection(stored["signals"]),
            parameters=inputs.intersection(stored["parameters"]),
            horizon=bool(stored["horizon"]),
            is_horizon_stale=bool(stored["is_horizon_stale"]),
        )
    except (KeyError, TypeError):
        return Blanks()


def _sliders(view: Mapping[str, Any]) -> dict[int, float]:
    try:
        return {int(k): float(place) for k, place in view["sliders"] if 0 <= place <= 1}
    except (KeyError, TypeError, ValueError):
        return {}
