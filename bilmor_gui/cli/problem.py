"""The system, scenario and settings that `reduce` and `sweep` take from their flags."""

from argparse import ArgumentTypeError, Namespace
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from bilmor_gui.cli import values
from bilmor_gui.cli.export import protect_inputs
from bilmor_gui.cli.scenario import scenario_of
from bilmor_gui.cli.signals import given_inputs
from numerics import (
    BilinearSystem,
    InitialState,
    InputError,
    LoadedSystem,
    Reducer,
    Samples,
    Scenario,
    Settings,
    example,
    load_system,
)
from numerics.io.project.recipes import MAPPING_SEPARATOR, Source, edited, initial_state_from
from numerics.io.read import match_inputs, still_true
from numerics.problem.criterion import Criterion
from numerics.problem.ranges import single_point
from numerics.signals import Signal


@dataclass(frozen=True)
class Problem:
    reducer: Reducer
    scenario: Scenario
    settings: Settings
    notes: tuple[str, ...]
    """What was assumed."""
    warnings: tuple[str, ...]
    """Those of the notes that change what the system is."""


def read_problem(options: Namespace, outputs: Sequence[str | None]) -> Problem:
    """Return the problem. Mistakes that are quick to find come first, before the system is read."""
    _check_source(options)
    settings = _settings(options)
    given = given_inputs(options.input or [], options.hold)
    if options.example:
        generated = example(options.example, **_parameters(options))
        loaded, usual = (
            LoadedSystem(generated.system, notes=(), mapping={}, paths=()),
            generated.scenario,
        )
        settings = _settings(options, generated.settings)
    else:
        loaded, usual = load_system(options.files, _pairs("--map", options.map) or None), None
        protect_inputs(outputs, loaded.files)
    criterion = Criterion.of(
        settings,
        has_equad=bool(loaded.system.Equad),
        has_v0_range=any(low != high for low, high in options.v0 or ()),
    )
    system, notes = _edited_system(loaded, options, criterion, outputs)
    former_names, inputs = system.input_names, list[Signal]()
    if given:
        matched = match_inputs(given, system.input_names, system.input_units)
        inputs, notes = list(matched.signals), notes + matched.notes
        protect_inputs(outputs, [u.source for u in inputs if isinstance(u, Samples)])
        if (matched.input_names, matched.input_units) != (system.input_names, system.input_units):
            system = replace(
                system, input_names=matched.input_names, input_units=matched.input_units
            )
    if criterion.is_peak and not options.v0:
        options.v0 = loaded.v0_range or single_point(loaded.v0 or ())
    reducer = Reducer(system, memory_limit=options.memory_limit)
    scenario = scenario_of(options, inputs, usual, reducer, criterion, former_names)
    if not scenario.range and _has_parameters(system):
        notes += ("The system has parameters. Give their ranges with --range, to cover them all.",)
    # --b-method serves a joint ROM too, but `Settings` cannot tell a given BT from its default.
    is_bt_given = getattr(options, "b_method", None) == "bt" and settings.joint_method == "auto"
    final = Criterion.of(
        settings, has_equad=bool(system.Equad), has_v0_range=bool(scenario.v0_range)
    )
    if is_bt_given and final.is_peak:
        settings = replace(settings, joint_method="bt")
    return Problem(reducer, scenario.fitted(system.m, system.q), settings, notes, loaded.warnings)


def _edited_system(
    loaded: LoadedSystem, options: Namespace, criterion: Criterion, outputs: Sequence[str | None]
) -> tuple[BilinearSystem, tuple[str, ...]]:
    """Return the system with the flags' initial state, names and units, and what was assumed."""
    notes, state = loaded.notes, initial_state_from(options.x0) if options.x0 else None
    if state and state.path:
        protect_inputs(outputs, [state.path])
    if criterion.is_peak and options.v0 and not (loaded.system.q or state):
        state = InitialState("constant")
        notes += ("The system has no X0, so every state starts at the value of --v0.",)
    edits = Source(
        initial_state=state,
        input_names=options.input_names or (),
        output_names=options.output_names or (),
        input_units=options.input_units or (),
        output_units=options.output_units or (),
    )
    system = edited(loaded.system, edits)
    notes = still_true(notes, system)
    if options.v0 and not system.q:
        notes += ("The system has no X0, so --v0 has no effect.",)
    return system, notes


def _has_parameters(system: BilinearSystem) -> bool:
    roles = zip(system.bilinear_inputs, system.loads, strict=True)
    return any(system.loads) and any(is_bilinear and not is_load for is_bilinear, is_load in roles)


def _check_source(options: Namespace) -> None:
    if bool(options.files) == bool(options.example):
        both = ", not both" if options.files else ", such as --example heat"
        raise InputError(f"Give a system's files or an example{both}.")
    if options.files and (options.size or options.param):
        raise InputError("--size and --param go with --example. Leave them out for a file.")
    if options.example and options.map:
        raise InputError("--map goes with files. Leave it out for an example.")
    if any(name.lower().endswith(".bilmor") for name in options.files):
        raise InputError("A project opens in the window: bilmor FILE. Here, give a system's files.")


def _settings(options: Namespace, usual: Settings | None = None) -> Settings:
    """Return the flags' settings. An example's own tolerance holds unless a flag gives one."""
    chosen = {field.name: getattr(options, field.name, None) for field in fields(Settings)}
    for name in ("x0_gamma", "b_gamma"):
        gamma = chosen[name] or options.gamma
        chosen[name] = None if gamma == values.AUTO else gamma
    has_tolerance = any(value for name, value in chosen.items() if name.endswith("tolerance"))
    base = usual if usual and not has_tolerance else Settings()
    return replace(base, **{name: value for name, value in chosen.items() if value is not None})


def _pairs(flag: str, texts: list[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in (item for text in texts or [] for item in MAPPING_SEPARATOR.split(text)):
        name, equals, value = item.partition("=")
        if not equals or not (name := name.strip()):
            raise InputError(f"{flag} got {item!r}. Write NAME=VALUE, with commas between them.")
        if pairs.setdefault(name, value) != value:
            raise InputError(f"{flag} gives {name} twice. Keep one.")
    return pairs


def _parameters(options: Namespace) -> dict[str, Any]:
    parameters: dict[str, Any] = {"size": options.size} if options.size else {}
    for name, text in _pairs("--param", options.param).items():
        if name == "name":  # It would collide with the first argument of example().
            raise InputError("An example has no parameter 'name'. Give its name as --example.")
        if name in parameters:
            raise InputError("--size and --param both give the size. Keep one.")
        try:
            parameters[name] = int(text) if text.strip().isdecimal() else values.number(text)
        except ArgumentTypeError as error:
            raise InputError(f"--param {name}: {error}.") from None
    return parameters
