"""Makes a workspace from an example, system files or a project, and saves it. Runs in the worker.

Importing this module imports SciPy, so only worker code does.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from bilmor_gui.choices import Choices, History, Tuning
from bilmor_gui.workspace import Outcome, StudyRequest, Workspace
from numerics.errors import InputError
from numerics.examples import example
from numerics.io.project import PROJECT_SUFFIX, KeptRom, Project, load_project, save_project
from numerics.io.reading import load_system
from numerics.io.recipes import Source
from numerics.reducer import Reducer
from numerics.settings import Settings
from numerics.snapshot import restore_snapshot, take_snapshot
from numerics.system import BilinearSystem


def from_example(name: str, parameters: Mapping[str, Any]) -> Workspace:
    made = example(name, **parameters)
    source = Source(example=made.name, parameters=made.parameters)
    return _fresh(made.system, source, Choices(scenario=made.scenario))


def from_files(paths: Sequence[Path], mapping: dict[str, str] | None) -> Workspace:
    if len(paths) == 1 and paths[0].suffix.lower() == PROJECT_SUFFIX:
        return _from_project(paths[0])
    loaded = load_system(paths, mapping)
    source = Source(paths=tuple(map(str, loaded.paths)), mapping=mapping or {})
    return _fresh(loaded.system, source, Choices(), loaded.notes)


def _fresh(
    system: BilinearSystem, source: Source, choices: Choices, notes: tuple[str, ...] = ()
) -> Workspace:
    reducer = Reducer(system, path=choices.path, memory_limit=choices.memory_limit)
    return Workspace(
        system=system, source=source, reducer=reducer, history=History(choices), notes=notes
    )


def _from_project(path: Path) -> Workspace:
    project = load_project(path)
    view = project.view
    choices = Choices(scenario=project.scenario, settings=project.settings)
    space = _fresh(project.system, project.source, _with_view(choices, view), project.notes)
    restore_snapshot(space.reducer, dict(project.snapshot))
    space.project_path = path
    space.analysis = project.analysis
    space.tab = view["tab"] if isinstance(view.get("tab"), int) else 0
    if project.result:
        space.outcome = Outcome(project.result, space.reducer, project.comparison)
        space.output_norm = space.outcome.output_norm
        if space.current:
            space.adopt(space.current)
        space.studies = {
            StudyRequest.around(project.result, study.variable): study for study in project.studies
        }
    space.kept = [
        Outcome(kept.result, space.reducer, kept.comparison, kept.name) for kept in project.kept
    ]
    return space


def _with_view(choices: Choices, view: Mapping[str, Any]) -> Choices:
    """Add the window's own entries. They are a convenience, so damaged ones are passed over."""
    try:
        tuning = Tuning(**view["tuning"])
        tuning.fill(Settings())
        limit = view["memory_limit"]
        if view["path"] in ("auto", "dense", "sparse") and (limit is None or limit > 0):
            return replace(choices, tuning=tuning, path=view["path"], memory_limit=limit)
    except (KeyError, TypeError, ValueError):
        pass
    return choices


def save(path: Path, space: Workspace) -> None:
    choices, outcome = space.choices, space.outcome
    if choices.scenario is None:
        raise InputError("Nothing was saved, as the system has not passed its stability check yet.")
    project = Project(
        space.system,
        space.source,
        choices.scenario,
        choices.settings,
        notes=space.notes,
        analysis=space.analysis,
        result=outcome.result if outcome else None,
        comparison=outcome.comparison if outcome else None,
        studies=tuple(filter(None, [space.study("order"), space.study("gamma")])),
        kept=tuple(KeptRom(kept.name, kept.result, kept.comparison) for kept in space.kept),
        snapshot=take_snapshot(space.reducer),
        view={
            "tab": space.tab,
            "tuning": asdict(choices.tuning),
            "path": choices.path,
            "memory_limit": choices.memory_limit,
        },
    )
    save_project(path, project)
