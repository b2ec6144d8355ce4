"""The system, scenario and settings that `reduce` and `sweep` take from their flags."""

import math
from argparse import ArgumentTypeError, Namespace
from collections.abc import Iterable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from bilmor_gui.cli import values
from numerics import (
    BilinearSystem,
    Expression,
    InputError,
    Reducer,
    Samples,
    Scenario,
    Settings,
    example,
    load_system,
    named_range,
)
from numerics.io.project.recipes import MAPPING_SEPARATOR, Source, edited, initial_state_from
from numerics.io.read import read_signals, still_true
from numerics.signals import Signal

_SAMPLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".mat", ".npz", ".npy")


@dataclass(frozen=True)
class Problem:
    reducer: Reducer
    scenario: Scenario
    settings: Settings
    notes: tuple[str, ...]
    """What was assumed."""


def read_problem(options: Namespace) -> Problem:
    """Mistakes that are quick to find come first, before the system is read."""
    _check_source(options)
    settings = _settings(options)
    inputs, notes = _inputs(options.input or [], options.hold)
    usual: Scenario | None = None
    if options.example:
        generated = example(options.example, **_parameters(options))
        system, usual = generated.system, generated.scenario
    else:
        loaded = load_system(options.files, _pairs("--map", options.map) or None)
        _protect_inputs(options.output, loaded.files)
        system, notes = loaded.system, loaded.notes + notes
    _protect_inputs(options.output, [u.source for u in inputs if isinstance(u, Samples)])
    edits = _edits(options)
    if (state := edits.initial_state) and state.path and Path(state.path).exists():
        _protect_inputs(options.output, [state.path])
    system = edited(system, edits)
    notes = still_true(notes, system)
    if options.v0 and not system.q:
        notes += ("The system has no X0, so --v0 has no effect.",)

    reducer = Reducer(system, memory_limit=options.memory_limit)
    scenario = _scenario(options, inputs, usual, reducer)
    if not scenario.range and _has_parameters(system):
        notes += ("The system has parameters. Give their ranges with --range, to cover them all.",)
    return Problem(reducer, scenario.fitted(system.m, system.q), settings, notes)


def _scenario(
    options: Namespace, inputs: list[Signal], usual: Scenario | None, reducer: Reducer
) -> Scenario:
    """What the flags leave out comes from the example's scenario, or else from the default one."""
    horizon = options.horizon or _last_sample(inputs)
    box = _range(options.range or [], reducer.system, inputs, horizon, usual)
    has_inputs = bool(inputs or options.range)
    if not (has_inputs and horizon):
        usual = usual or reducer.default_scenario(range=box)
        inputs, horizon = inputs if has_inputs else list(usual.inputs), horizon or usual.horizon
    v0, v0_range = (usual.v0 or 1.0, usual.v0_range) if usual else (1.0, None)
    if options.v0:
        v0 = tuple((low + high) / 2 for low, high in options.v0)
        v0_range = options.v0 if any(low != high for low, high in options.v0) else None
    return Scenario(inputs or None, horizon, v0, box, v0_range)


def _range(
    given: list[tuple[str, Any]],
    system: BilinearSystem,
    inputs: list[Signal],
    horizon: float | None,
    usual: Scenario | None,
) -> Any:
    """Return the range from --range.

    Inputs that no name matches get the ranges without a name, or else the example's, or else the
    values that their signals take.
    """
    box: Any = [ends for name, ends in given if not name] or (usual.range if usual else None)
    if not (named := [(name, ends) for name, ends in given if name]):
        return box
    if box:
        box = Scenario(None, 1.0, range=box).fitted(system.m, 0).range
    elif inputs and horizon and math.isfinite(horizon):
        box = Scenario(inputs, horizon).fitted(system.m, 0).values_taken
    return named_range(system.input_names, dict(named), box)


def _has_parameters(system: BilinearSystem) -> bool:
    roles = zip(system.bilinear_inputs, system.loads, strict=True)
    return any(system.loads) and any(is_bilinear and not is_load for is_bilinear, is_load in roles)


def _edits(options: Namespace) -> Source:
    return Source(
        initial_state=initial_state_from(options.x0) if options.x0 else None,
        input_names=options.input_names or (),
        output_names=options.output_names or (),
        input_units=options.input_units or (),
        output_units=options.output_units or (),
    )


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


def _protect_inputs(output: str | None, inputs: Iterable[str | Path]) -> None:
    if output and Path(output).exists() and any(map(Path(output).samefile, inputs)):
        raise InputError(f"{output} is an input, and would be lost. Give -o another name.")


def _settings(options: Namespace) -> Settings:
    chosen = {field.name: getattr(options, field.name, None) for field in fields(Settings)}
    for name in ("x0_gamma", "b_gamma"):
        gamma = chosen[name] or options.gamma
        chosen[name] = None if gamma == values.AUTO else gamma
    # A subsystem's flags serve a joint ROM too, and only here is "bt" known to have been asked for.
    is_joint = chosen["joint"] or chosen["peak_tolerance"] or chosen["field_tolerance"]
    if is_joint and chosen["b_method"] in ("bt", "spa"):
        chosen["joint_method"] = chosen["joint_method"] or chosen["b_method"]
    return Settings(**{name: value for name, value in chosen.items() if value is not None})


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


def _inputs(texts: list[str], hold: str | None) -> tuple[list[Signal], tuple[str, ...]]:
    signals: list[Signal] = []
    notes: tuple[str, ...] = ()
    for text in texts:
        try:
            signals.append(Expression(text))
        except InputError:
            if not _names_a_file(text):
                raise
            loaded = read_signals(text, hold or "linear")
            signals, notes = [*signals, *loaded.signals], notes + loaded.notes
    if hold and not _last_sample(signals):
        raise InputError("--hold goes with a file of samples as --input. Leave it out.")
    return signals, notes


def _names_a_file(text: str) -> bool:
    try:
        return text.lower().endswith(_SAMPLE_SUFFIXES) or Path(text).is_file()
    except OSError:  # Too long for a name.
        return False


def _last_sample(inputs: list[Signal]) -> float | None:
    return min((float(u.times[-1]) for u in inputs if isinstance(u, Samples)), default=None)
