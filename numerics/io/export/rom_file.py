"""Writes a ROM in the formats of `formats.py`, and reads it back from .mat or .npz."""

import math
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

from numerics.common.arrays import Array
from numerics.common.progress import report
from numerics.errors import InputError
from numerics.io.atomic import PathLike, check_name, check_writable, write_together
from numerics.io.export.formats import EXPORTERS, OPTIONS, Exporter, Option
from numerics.io.export.rom_reading import saved_from_variables
from numerics.io.export.saved import remember, saved_rom
from numerics.io.read.contents import Budget
from numerics.io.read.formats import read_file
from numerics.problem.settings import Subsystem
from numerics.results.result import Result
from numerics.results.rom import ReducedModel, instability

Paths: TypeAlias = PathLike | Sequence[PathLike]

_READABLE = [suffix for suffix, exporter in EXPORTERS.items() if exporter.is_readable]


@dataclass(frozen=True)
class Export:
    """The files that were written, and what the user should know about them."""

    paths: list[Path]
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def save_rom(
    path: Paths,
    rom: Result | ReducedModel,
    *,
    bases: Mapping[Subsystem, tuple[Array, Array]] | bool | None = None,
    matlab_function: bool = False,
    **options: Any,
) -> list[Path]:
    """Export a ROM with what is proved or measured about it, and return the files written.

    The name's ending chooses the format: .mat, .npz, .fmu, .cir (SPICE), .mo (Modelica) or .c.
    A list of names writes them all, or none. A ROM from `load_rom` keeps its file's evidence.

    `bases`, which is True or `Reducer.bases(result)`, adds V and W. With `matlab_function`,
    NAME_simulate.m is written beside NAME.mat. The other options are the command line's:
    `fmu_ports`, `thermal_pins`, `sample_time` and `precision`.

    Raises:
        InputError: a name has another ending, an option fits none of the formats, or the bases
            are another ROM's.
        WriteError: a file could not be written. What was there before is untouched.

    >>> from numerics import Settings, example, reduce
    >>> heat = example("heat", size=4)
    >>> result = reduce(heat.system, heat.scenario, Settings(x0_order=3, b_order=4))
    >>> [path.name for path in save_rom("rom.mat", result, matlab_function=True)]
    ['rom.mat', 'rom_simulate.m']
    """
    export = export_rom(path, rom, bases=bases, matlab_function=matlab_function, **options)
    for warning in export.warnings:
        warnings.warn(warning, stacklevel=2)
    return export.paths


def export_rom(paths: Paths, rom: Result | ReducedModel, **options: Any) -> Export:
    """Do as `save_rom` does, and return the notes and warnings for the caller to show."""
    names = export_paths(paths, **options)
    saved = saved_rom(rom)
    if reasons := instability(saved.rom):
        raise InputError(reasons[0])
    written = []
    for path, exporter, own in _jobs(paths, options):
        report(f"Writing {path.name}")
        written.append(exporter.module.write(saved, path, **own))
    write_together({path: content for each in written for path, content in each.files.items()})
    return Export(
        names,
        tuple(dict.fromkeys(text for each in written for text in each.warnings)),
        tuple(dict.fromkeys(text for each in written for text in each.notes)),
    )


def export_paths(paths: Paths, **options: Any) -> list[Path]:
    """Return `planned_paths`, having tried that each can be written."""
    planned = planned_paths(paths, **options)
    for path in planned:
        check_writable(path)
    return planned


def planned_paths(paths: Paths, **options: Any) -> list[Path]:
    """Return the files that `save_rom` would write, and write nothing.

    It raises the errors that `save_rom` would raise about the names and the options.
    """
    planned: dict[str, Path] = {}
    for path, exporter, own in _jobs(paths, options):
        check_name(path)
        beside = getattr(exporter.module, "beside", None)
        for each in (path, *(beside(path, **own) if beside else ())):
            check_name(each)
            if planned.setdefault(os.path.normcase(os.path.realpath(each)), each) is not each:
                raise InputError(f"{each} would be written twice. Give each export its own name.")
    return list(planned.values())


def load_rom(path: PathLike) -> ReducedModel:
    """Read an export, as a model that simulates and evaluates its bound for any scenario.

    Raises:
        InputError: the file is missing, damaged, not an export, or from a newer bilmor.

    >>> from numerics import Scenario, Settings, example, reduce
    >>> heat = example("heat", size=4)
    >>> _ = save_rom("rom.npz", reduce(heat.system, heat.scenario, Settings(x0_order=3, b_order=4)))
    >>> rom = load_rom("rom.npz")
    >>> rom.order, rom.bound(Scenario("sin(t)", horizon=1)).total < 0.1
    (7, True)
    """
    if Path(path).suffix.lower() in EXPORTERS.keys() - _READABLE:
        raise InputError(
            f"{path} is for a simulator or another program. To read a ROM back, export "
            f"{_either(_READABLE)}."
        )
    variables = read_file(Path(path), Budget())
    saved = saved_from_variables(variables if isinstance(variables, dict) else {}, Path(path).name)
    remember(saved)
    return saved.rom


def _jobs(paths: Paths, options: dict[str, Any]) -> list[tuple[Path, Exporter, dict[str, Any]]]:
    """Return each file with its exporter, and with the checked options that this exporter takes."""
    names = [Path(paths)] if isinstance(paths, str | os.PathLike) else list(map(Path, paths))
    if not names:
        raise InputError("There is no file to write. Give a name such as rom.mat.")
    exporters = [_exporter(name) for name in names]
    if unknown := options.keys() - OPTIONS.keys():
        raise InputError(f"An export has no option {min(unknown)}. Choose {_either(OPTIONS)}.")
    given = {
        name: _checked(OPTIONS[name], value, exporters)
        for name, value in options.items()
        if _is_given(OPTIONS[name], value)
    }
    for exporter in exporters:
        for option in exporter.options:
            if option.is_required and option.name not in given:
                raise InputError(
                    f"{exporter.noun} needs a {option.label.lower()}. Give one, as in "
                    f"{option.flag} {option.example}."
                )
    return [(name, each, each.own(given)) for name, each in zip(names, exporters, strict=True)]


def _exporter(path: Path) -> Exporter:
    if path.suffix.lower() not in EXPORTERS:
        others = [suffix for suffix in EXPORTERS if suffix not in _READABLE]
        raise InputError(
            f"'{path}' is not the name of a ROM file. It must end in {_either(_READABLE)}, or for "
            f"a simulator or another program in {_either(others)}."
        )
    return EXPORTERS[path.suffix.lower()]


def _is_given(option: Option, value: Any) -> bool:
    """Return whether the value differs from the option's default."""
    if option.kind == "number":
        return value is not None
    return bool(value) and value not in option.choices[:1]


def _checked(option: Option, value: Any, exporters: list[Exporter]) -> Any:
    if not any(option in exporter.options for exporter in exporters):
        fitting = (suffix for suffix, each in EXPORTERS.items() if option in each.options)
        cause = option.misplaced.format(format=exporters[0].noun, flag=option.flag)
        raise InputError(f"{cause} Give a name that ends in {_either(fitting)}.")
    if option.choices and value not in option.choices:
        raise InputError(f"{option.name} is {value!r}; choose {_either(option.choices)}.")
    if option.kind == "number":
        if not (isinstance(value, Real) and 0 < float(value) < math.inf):
            raise InputError(f"The {option.label.lower()} is {value!r}; give a number above 0.")
        return float(value)
    return value


def _either(words: Iterable[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} or {last}" if first else last
