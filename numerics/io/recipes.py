"""A Python script, or a command, that reproduces a result."""

import os
import re
import shlex
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path

from numerics.errors import InputError
from numerics.results import Result
from numerics.settings import Settings
from numerics.signals import Expression, Samples, Signal

MAPPING_SEPARATOR = re.compile(r",(?=[^,=]+=)")
"""Splits the value of --map. Other commas belong to a name, or are the decimal mark."""

_USE_THE_SCRIPT = "Copy it as a Python script instead."


@dataclass(frozen=True)
class Source:
    """Where a system came from: files with their mapping, or an example with its parameters."""

    paths: tuple[str, ...] = ()
    mapping: Mapping[str, str] = field(default_factory=dict)
    example: str | None = None
    parameters: Mapping[str, int | float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        vars(self).update(
            paths=tuple(str(Path(path).absolute()) for path in self.paths),
            mapping=dict(self.mapping),
            parameters=dict(self.parameters),
        )


def as_python(source: Source, result: Result) -> str:
    """A script that makes the same ROM and saves it as rom.mat.

    Raises:
        InputError: the system's files are gone.
    """
    _check_source(source)
    if source.example:
        values = "".join(f", {name}={value!r}" for name, value in _parameters(source).items())
        system = f"example({source.example!r}{values})"
    else:
        mapping = f", mapping={source.mapping!r}" if source.mapping else ""
        system = f"load_system({list(source.paths)!r}{mapping})"
    scenario = result.scenario
    lines = [
        "import numerics",
        "",
        f"system = numerics.{system}.system",
        "scenario = numerics.Scenario(",
        "    [",
        *(f"        {_python_signal(signal)}," for signal in _distinct(scenario.inputs)),
        "    ],",
        f"    horizon={scenario.horizon!r},",
        *([f"    v0={list(scenario.v0)!r},"] if scenario.v0 else []),
        ")",
        "settings = numerics.Settings(",
        *(f"    {name}={value!r}," for name, value in _choices(result).items()),
        ")",
        "result = numerics.reduce(system, scenario, settings)",
        'print("order:", result.rom.order, " bound:", result.bound.total)',
        'numerics.save_rom("rom.mat", result)',
    ]
    return "\n".join(lines) + "\n"


def as_command(source: Source, result: Result, *, windows: bool = os.name == "nt") -> str:
    """A `bilmor reduce` command, quoted for this system's shell, that makes the same ROM.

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
    scenario = result.scenario
    words += [*_input_words(_distinct(scenario.inputs)), "--horizon", repr(scenario.horizon)]
    if scenario.v0:
        words += ["--v0", ",".join(map(repr, scenario.v0))]
    for name, choice in _choices(result).items():
        words += ["--" + name.replace("_", "-"), str(choice)]
    return " ".join(map(_windows_quote if windows else shlex.quote, [*words, "-o", "rom.mat"]))


def _check_source(source: Source) -> None:
    gone = [path for path in source.paths if not Path(path).exists()]
    if not source.example and (gone or not source.paths):
        cause = f"{gone[0]} is no longer there" if gone else "This system came from no file"
        raise InputError(f"{cause}. Save the system as a .mat file, open that, and copy again.")


def _parameters(source: Source) -> Mapping[str, int | float]:
    """The names go into code unquoted, and a project file may hold any."""
    from numerics.examples import EXAMPLES

    generator = EXAMPLES.get(source.example or "")
    if not generator or set(source.parameters) - {p.name for p in generator.parameters}:
        raise InputError(
            f"This bilmor has no example {source.example!r} with these parameters. "
            "Save the system as a .mat file, open that, and copy again."
        )
    return source.parameters


def _choices(result: Result) -> dict[str, object]:
    """Methods are always spelled out; the rest where it differs from the default."""
    defaults = asdict(Settings())
    return {
        name: value
        for name, value in asdict(result.resolved).items()
        if value != defaults[name] or name.endswith("_method")
    }


def _distinct(inputs: tuple[Signal, ...]) -> tuple[Signal, ...]:
    """One signal stands for all inputs."""
    return inputs[:1] if len(set(inputs)) == 1 else inputs


def _columns_beside(samples: Samples) -> tuple[Samples, ...]:
    """All signals of the file that `samples` came from, if it still holds them."""
    from numerics.io.reading import load_signals

    try:
        columns = load_signals(samples.source, samples.hold) if samples.source else ()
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


def _input_words(inputs: tuple[Signal, ...]) -> list[str]:
    holds = {signal.hold for signal in inputs if isinstance(signal, Samples)}
    if len(holds) > 1:
        raise InputError(f"A command holds all samples in the same way. {_USE_THE_SCRIPT}")
    words = []
    while inputs:
        first = inputs[0]
        given = (first,) if isinstance(first, Expression) else _columns_beside(first)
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
    """Quoting that means the same to cmd.exe and to PowerShell."""
    if re.fullmatch(r"(--?[a-z][a-z0-9-]*|\w[\w.:\\/-]*)", word, flags=re.ASCII):
        return word
    if re.search(r'["%$`!“”„]|\\$', word) or not word.isprintable():
        raise InputError(f"{word!r} cannot be quoted for a Windows shell. {_USE_THE_SCRIPT}")
    return f'"{word}"'
