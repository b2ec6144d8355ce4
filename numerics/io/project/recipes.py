"""A Python script, or a command, that reproduces a result."""

import os
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from numerics.errors import InputError
from numerics.io.initial_states import InitialState, with_initial_state
from numerics.io.read import load_signals
from numerics.io.read.exported_rom import LABELS
from numerics.model.system import BilinearSystem
from numerics.problem.frame import Frame
from numerics.problem.scenario import Scenario
from numerics.problem.settings import Settings
from numerics.results.result import Result
from numerics.signals import Expression, Samples, Signal

MAPPING_SEPARATOR = re.compile(r",(?=[^,=]+=)")
"""The commas that split the value of --map. Others belong to a name or a number."""

_USE_THE_SCRIPT = "Copy it as a Python script instead."
_PRINTS = {
    "bound": 'print("order:", result.rom.order, " bound:", result.bound.total)',
    "measurement": 'print("worst measured error:", result.measurement.worst)',
    "peaks": 'print("worst peak errors:", [e.worst for e in result.peaks.outputs])',
}
"""The line with which a script prints each field of the result, if that is present."""


@dataclass(frozen=True)
class Source:
    """Where a system came from: files with their mapping, or an example with its parameters."""

    paths: tuple[str, ...] = ()
    mapping: Mapping[str, str] = field(default_factory=dict)
    example: str | None = None
    parameters: Mapping[str, int | float] = field(default_factory=dict)
    initial_state: InitialState | None = None
    """The initial state that the user set after loading. So were the names and units below."""
    input_names: tuple[str, ...] = ()
    output_names: tuple[str, ...] = ()
    input_units: tuple[str, ...] = ()
    output_units: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        vars(self).update(
            paths=tuple(str(Path(path).absolute()) for path in self.paths),
            mapping=dict(self.mapping),
            parameters=dict(self.parameters),
        )


def edited(system: BilinearSystem, source: Source) -> BilinearSystem:
    """Return the system with the source's initial state, names and units."""
    if source.initial_state:
        system = with_initial_state(system, source.initial_state)
    names = _names(source)
    return replace(system, **names) if names else system


def initial_state_from(text: str) -> InitialState:
    """Return the value of --x0: constant, steady:U1,U2, FILE or FILE:VARIABLE."""
    kind, _, values = text.partition(":")
    if text == "constant":
        return InitialState("constant")
    if kind == "steady":
        try:
            return InitialState("steady", tuple(map(float, values.split(","))))
        except ValueError:
            raise InputError(f"--x0 got {text!r}. Give the inputs, as in steady:1,0.5.") from None
    path, _, variable = text.rpartition(":")
    if Path(text).exists() or len(path) < 2:  # One letter before a colon is a Windows drive.
        path, variable = text, ""
    if not Path(path).suffix and not Path(path).exists():
        raise InputError(f"--x0 got {text!r}. Give constant, steady:U1,U2, or a file that exists.")
    return InitialState("file", path=path, variable=variable)


def _initial_state_text(state: InitialState) -> str:
    if state.kind == "file":
        head, detail = str(Path(state.path).absolute()), state.variable
    else:
        head, detail = state.kind, _numbers(state.inputs)
    return f"{head}:{detail}" if detail else head


def _names(source: Source) -> dict[str, Any]:
    return {kind: names for kind in LABELS if (names := getattr(source, kind))}


def _numbers(values: Iterable[float]) -> str:
    return ",".join(map(repr, values))


def as_python(source: Source, result: Result) -> str:
    """Return a script that makes the same ROM and saves it as rom.mat.

    Raises:
        InputError: the system's files are gone.
    """
    _check_source(source)
    lines = [
        *_system_lines(source),
        *_scenario_lines(result.scenario),
        *_settings_lines(_choices(result)),
        "result = numerics.reduce(system, scenario, settings)",
        *(line for field, line in _PRINTS.items() if getattr(result, field)),
        'numerics.save_rom("rom.mat", result)',
    ]
    return "\n".join(lines) + "\n"


def _system_lines(source: Source) -> Iterator[str]:
    if labels := _names(source):
        yield "import dataclasses\n"
    yield "import numerics\n"
    if source.example:
        values = "".join(f", {name}={value!r}" for name, value in _parameters(source).items())
        yield f"system = numerics.example({source.example!r}{values}).system"
    else:
        mapping = f", mapping={source.mapping!r}" if source.mapping else ""
        yield f"system = numerics.load_system({list(source.paths)!r}{mapping}).system"
    if source.initial_state:
        yield f"system = numerics.with_initial_state(system, numerics.{source.initial_state!r})"
    for kind, names in labels.items():
        yield f"system = dataclasses.replace(system, {kind}={names!r})"


def _scenario_lines(scenario: Scenario) -> Iterator[str]:
    yield "scenario = numerics.Scenario("
    yield "    ["
    yield from (f"        {_python_signal(signal)}," for signal in _distinct(scenario.inputs))
    yield "    ],"
    horizon = 'float("inf")' if scenario.is_for_all_time else repr(scenario.horizon)
    yield f"    horizon={horizon},"
    for name in ("v0", "range", "v0_range"):
        if values := getattr(scenario, name):
            yield f"    {name}={list(values)!r},"
    yield ")"


def _settings_lines(settings: Mapping[str, Any]) -> Iterator[str]:
    yield "settings = numerics.Settings("
    for name, value in settings.items():
        module = "numerics." if isinstance(value, Frame) else ""
        yield f"    {name}={module}{value!r},"
    yield ")"


def as_command(source: Source, result: Result, *, windows: bool = os.name == "nt") -> str:
    """Return a `bilmor reduce` command, quoted for this system's shell, that makes the same ROM.

    Raises:
        InputError: the system's files are gone, or only a script can express the result.
    """
    _check_source(source)
    words = ["bilmor", "reduce"]
    if source.example:
        words += ["--example", source.example]
        for name, value in _parameters(source).items():
            words += ["--size", str(value)] if name == "size" else ["--param", f"{name}={value!r}"]
    else:
        words += [*source.paths, *_mapping_words(source.mapping)]
    if source.initial_state:
        words += ["--x0", _initial_state_text(source.initial_state)]
    for kind, names in _names(source).items():
        if any("," in name for name in names):
            raise InputError(f"A name holds a comma. {_USE_THE_SCRIPT}")
        words += ["--" + kind.replace("_", "-"), ",".join(names)]
    scenario = result.scenario
    words += _input_words(_distinct(scenario.inputs), result.rom.input_names)
    words += ["--horizon", repr(scenario.horizon)]
    if scenario.v0:
        starts = ",".join(f"{low!r}:{high!r}" for low, high in scenario.v0_range or ())
        words += ["--v0", starts or _numbers(scenario.v0)]
    box = scenario.range or ()
    for low, high in box[:1] if len(set(box)) == 1 else box:
        words += ["--range", f"{low!r}:{high!r}"]
    words += setting_words(_choices(result))
    return " ".join(map(_windows_quote if windows else shlex.quote, [*words, "-o", "rom.mat"]))


def _check_source(source: Source) -> None:
    gone = [path for path in source.paths if not Path(path).exists()]
    if not source.example and (gone or not source.paths):
        cause = f"{gone[0]} is no longer there" if gone else "This system came from no file"
        raise InputError(f"{cause}. Save the system as a .mat file, open that, and copy again.")


def _parameters(source: Source) -> Mapping[str, int | float]:
    """Return the example's parameters, checked, since their names go into code unquoted."""
    from numerics.examples import EXAMPLES

    generator = EXAMPLES.get(source.example or "")
    if not generator or set(source.parameters) - {p.name for p in generator.parameters}:
        raise InputError(
            f"This bilmor has no example {source.example!r} with these parameters. "
            "Save the system as a .mat file, open that, and copy again."
        )
    return source.parameters


def changed_settings(settings: Settings, before: Settings) -> dict[str, Any]:
    """Return the settings whose values differ from those `before`."""
    values = {each.name: getattr(settings, each.name) for each in fields(Settings)}
    return {name: value for name, value in values.items() if value != getattr(before, name)}


def setting_words(settings: Mapping[str, Any]) -> list[str]:
    """Return the flags for these settings, each followed by its value."""
    words = []
    for name, value in settings.items():
        flag = name.replace("_", "-")
        if isinstance(value, Frame):
            value = f"{_numbers(value.centre)}/{_numbers(value.gamma)}/{value.shift!r}"
        elif isinstance(value, tuple):
            value = (":" if name == "band" else ",").join(map(repr, value))
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        else:
            words += [f"--{flag}", str(value)]
    return words


def _choices(result: Result) -> dict[str, Any]:
    """Return the methods, and the other settings that differ from the default."""
    resolved = result.resolved
    methods = {"x0_method": resolved.x0_method, "b_method": resolved.b_method}
    return methods | changed_settings(resolved, Settings())


def _distinct(inputs: tuple[Signal, ...]) -> tuple[Signal, ...]:
    """Return one signal if all inputs have the same, and else all of them."""
    return inputs[:1] if len(set(inputs)) == 1 else inputs


def _columns_beside(samples: Samples, names: tuple[str, ...] = ()) -> tuple[Samples, ...]:
    """Return all signals of the file that `samples` came from, if it still holds them."""
    try:
        columns = load_signals(samples.source, samples.hold, names) if samples.source else ()
    except InputError:
        return ()
    return columns if samples in columns else ()


def _file_of(samples: Samples) -> str:
    return str(Path(samples.source).absolute())


def _python_signal(signal: Signal) -> str:
    if isinstance(signal, Expression):
        return repr(signal.text)
    hold = f"hold={signal.hold!r}"
    if columns := _columns_beside(signal):
        return f"numerics.load_signals({_file_of(signal)!r}, {hold})[{columns.index(signal)}]"
    return f"numerics.Samples({signal.times.tolist()}, {signal.values.tolist()}, {hold})"


def _input_words(inputs: tuple[Signal, ...], names: tuple[str, ...]) -> list[str]:
    holds = {signal.hold for signal in inputs if isinstance(signal, Samples)}
    if len(holds) > 1:
        raise InputError(f"A command holds all samples in the same way. {_USE_THE_SCRIPT}")
    words = []
    while inputs:
        first = inputs[0]
        given = (first,) if isinstance(first, Expression) else _columns_beside(first)
        if isinstance(first, Samples) and len(given) == len(names):
            given = _columns_beside(first, names)
        if not given or inputs[: len(given)] != given:
            raise InputError(
                "A command takes all columns of a file of samples, in order, and no file holds "
                f"these inputs so. {_USE_THE_SCRIPT}"
            )
        words += ["--input", first.text if isinstance(first, Expression) else _file_of(first)]
        inputs = inputs[len(given) :]
    return words + [word for hold in holds for word in ("--hold", hold)]


def _mapping_words(mapping: Mapping[str, str]) -> list[str]:
    pairs = [f"{role}={variable}" for role, variable in mapping.items()]
    if pairs and MAPPING_SEPARATOR.split(",".join(pairs)) != pairs:
        raise InputError(f"A variable's name has a comma and an equals sign. {_USE_THE_SCRIPT}")
    return ["--map", ",".join(pairs)] if pairs else []


def _windows_quote(word: str) -> str:
    """Return the word quoted so that it means the same to cmd.exe and to PowerShell."""
    if re.fullmatch(r"(--?[a-z][a-z0-9-]*|\w[\w.:\\/-]*)", word, flags=re.ASCII):
        return word
    if re.search(r'["%$`!“”„]|\\$', word) or not word.isprintable():
        raise InputError(f"{word!r} cannot be quoted for a Windows shell. {_USE_THE_SCRIPT}")
    return f'"{word}"'
