"""Opens an example, system files or a stored project, and saves one. Runs in the worker.

Importing this module imports SciPy, so only worker code does.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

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
from numerics.model.rest import can_rest, is_state_of_rest


def from_example(name: str, parameters: Mapping[str, Any]) -> OpenProject:
    made = example(name, **parameters)
    source = Source(example=made.name, parameters=made.parameters)
    scenario = made.scenario.fitted(made.system.m, made.system.q)
    settings = made.settings or _suited(Settings(), made.system)
    choices = Choices(scenario=scenario, blanks=_unwritten(made.system), settings=settings)
    return _fresh(made.system, source, choices)


def from_files(paths: Sequence[Path], mapping: dict[str, str] | None) -> OpenProject:
    if len(paths) == 1 and paths[0].suffix.lower() == PROJECT_SUFFIX:
        return _from_project(paths[0])
    loaded = load_system(paths, mapping)
    source = Source(paths=tuple(map(str, loaded.paths)), mapping=mapping or {})
    system, blanks, scenario = loaded.system, _unwritten(loaded.system), None
    if system.Equad and not system.q and can_rest(system.model, np.ones(system.n)):
        # A model with ambients starts at one temperature, which the table of inputs asks for.
        source = replace(source, initial_state=InitialState("constant"))
        system = with_initial_state(system, source.initial_state)
        blanks = replace(blanks, v0=not (loaded.v0 or loaded.v0_range))
    has_parameters = any(role[0] == "P" and name != "none" for role, name in loaded.mapping.items())
    if has_parameters or source.initial_state or loaded.ranges:
        # No default suits a parameter, and without them A may not even be stable.
        is_open = ~system.model.B.any(axis=0) | bool(source.initial_state or loaded.ranges)
        parameters = frozenset(np.flatnonzero(is_open).tolist())
        blanks = replace(blanks, parameters=parameters, horizon=True, is_horizon_stale=True)
        v0 = loaded.v0 or [low for low, _ in loaded.v0_range] or 1
        scenario = Scenario(1, 1, v0, None, loaded.v0_range or None).fitted(system.m, system.q)
    choices = Choices(scenario=scenario, blanks=blanks, settings=_suited(Settings(), system))
    project = _fresh(system, source, choices, still_true(loaded.notes, system))
    project.warnings, project.stored_v0 = loaded.warnings, loaded.v0
    project.stored_ranges = {k: ends for k, ends in enumerate(loaded.ranges) if ends}
    return project


def from_initial_state(old: OpenProject, state: InitialState | None) -> OpenProject:
    """Return a new project for the same system and input with another X0."""
    system, choices = with_initial_state(old.system, state), old.choices
    scenario = choices.scenario
    if scenario:
        scenario = Scenario(scenario.inputs, scenario.horizon, 1, scenario.range)
    choices = replace(
        choices,
        scenario=scenario and scenario.fitted(system.m, system.q),
        trial=None,
        blanks=choices.blanks.after_v0(),
        settings=_suited(replace(choices.settings, norm="l2"), system),
        tuning=Tuning(),
        kept=(),
    )
    source = replace(old.source, initial_state=state)
    project = _fresh(system, source, choices, still_true(old.notes, system))
    project.project_path, project.tab = old.project_path, old.tab
    project.warnings, project.stored_ranges = still_true(old.warnings, system), old.stored_ranges
    return project


def named_system(project: OpenProject) -> BilinearSystem:
    system, labels = project.system, project.labels
    is_named = all(value == getattr(system, name) for name, value in labels.items())
    return system if is_named else replace(system, **labels)


def named_source(project: OpenProject) -> Source:
    source, choices = project.source, project.choices
    given = {name: getattr(choices, name) for name in project.labels}
    return replace(source, **{name: value for name, value in given.items() if value})


def save(path: Path, project: OpenProject) -> None:
    choices, reduced = project.choices, project.reduced
    if choices.scenario is None:
        raise InputError("Nothing was saved, as the system has not passed its stability check yet.")

    def record(made: Outcome) -> KeptRom:
        result = project.with_measurement(made.result)
        simulated = project.judged(made, made.result.scenario) or made
        return KeptRom(made.name, result, simulated.comparison, made.colour)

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
        result=record(reduced).result if reduced else None,
        comparison=record(reduced).comparison if reduced else None,
        studies=tuple(filter(None, [project.study("order"), project.study("gamma")])),
        kept=tuple(map(record, choices.kept)),
        trial=choices.trial,
        alternatives=tuple(others),
        error_map=project.error_maps.get(reduced.result) if reduced else None,
        snapshot=take_snapshot(project.reducer),
        view=_view(project),
    )
    save_project(path, stored)


def _view(project: OpenProject) -> dict[str, Any]:
    """Return the entries of a project that only the window reads."""
    choices = project.choices
    return {
        "tab": project.tab,
        "tuning": asdict(choices.tuning),
        "chosen_methods": sorted(choices.chosen_methods),
        "warnings": list(project.warnings),
        "path": choices.path,
        "memory_limit": choices.memory_limit,
        "blanks": {
            name: sorted(value) if isinstance(value, frozenset) else value
            for name, value in vars(choices.blanks).items()
        },
        "sliders": list(project.sliders.items()),
    }


def _suited(settings: Settings, system: BilinearSystem) -> Settings:
    """Return the settings with a joint ROM where the paper's two would drift from rest."""
    return replace(settings, joint=True if is_state_of_rest(system) else None)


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
        misfit = f"{path.name} holds an input that does not fit its system."
        raise InputError(f"{misfit} {error}") from None
    choices = Choices(scenario=scenario, blanks=blanks, trial=trial, settings=stored.settings)
    project = _fresh(stored.system, stored.source, _with_view(choices, view), stored.notes)
    restore_snapshot(project.reducer, dict(stored.snapshot))
    project.project_path = path
    project.analysis = stored.analysis
    if isinstance(warnings := view.get("warnings"), list):
        project.warnings = tuple(note for note in stored.notes if note in warnings)
    project.tab = view["tab"] if isinstance(view.get("tab"), int) else 0
    project.sliders = _sliders(view)
    _restore_results(project, stored)
    return project


def _restore_results(project: OpenProject, stored: Project) -> None:
    reducer = project.reducer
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


def _with_view(choices: Choices, view: Mapping[str, Any]) -> Choices:
    """Return the choices with the window's own entries. Damaged ones are passed over."""
    try:
        held = view["tuning"]
        frames = {name: Frame(**held[name]) for name in ("x0_frame", "b_frame") if held.get(name)}
        tuning = Tuning(**held | frames)
        tuning.fill(Settings(b_order=1))  # The settings check the values.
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
            is_horizon_typed=bool(stored.get("is_horizon_typed", True)),
            v0=bool(stored.get("v0")),
        )
    except (KeyError, TypeError):
        return Blanks(is_horizon_typed=True)


def _sliders(view: Mapping[str, Any]) -> dict[int, float]:
    try:
        return {int(k): float(place) for k, place in view["sliders"] if 0 <= place <= 1}
    except (KeyError, TypeError, ValueError):
        return {}
