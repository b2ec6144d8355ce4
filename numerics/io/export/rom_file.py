"""The exported ROM, as .mat, .npz or .fmu. docs/output-files.md describes the formats."""

import warnings
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from numerics.common.arrays import Array
from numerics.errors import InputError
from numerics.io.atomic import PathLike, atomic_write, check_writable
from numerics.io.export.fmu import write_fmu
from numerics.io.export.matfile import write_mat
from numerics.io.export.matlab_function import function_path, function_text
from numerics.io.export.rom_format import rom_variables
from numerics.io.export.rom_reading import rom_from_variables
from numerics.io.read.contents import Budget
from numerics.io.read.formats import read_file
from numerics.problem.settings import Subsystem
from numerics.results.result import Result
from numerics.results.rom import ReducedModel, instability


@dataclass(frozen=True)
class Export:
    """The files that were written, and what the user should know about them."""

    paths: list[Path]
    warnings: tuple[str, ...]


def save_rom(
    path: PathLike,
    rom: Result | ReducedModel,
    *,
    bases: Mapping[Subsystem, tuple[Array, Array]] | None = None,
    matlab_function: bool = False,
) -> list[Path]:
    """Export a reduced model with the constants of its bound, and return the files written.

    The name ends in .mat, .npz or .fmu. An FMU gets a binary where a C compiler is found; where
    not, it holds its sources alone, and a `UserWarning` says so.

    `bases`, from `Reducer.bases`, adds V and W. With `matlab_function`, NAME_simulate.m is written
    beside NAME.mat: it simulates the ROM and evaluates its bound in MATLAB or Octave.

    Raises:
        InputError: the name has another ending, or the bases are another ROM's.
        WriteError: a file could not be written. What was there before is untouched.

    >>> from numerics import Settings, example, reduce
    >>> heat = example("heat", size=4)
    >>> result = reduce(heat.system, heat.scenario, Settings(x0_order=3, b_order=4))
    >>> [path.name for path in save_rom("rom.mat", result, matlab_function=True)]
    ['rom.mat', 'rom_simulate.m']
    """
    export = export_rom(path, rom, bases=bases, matlab_function=matlab_function)
    for warning in export.warnings:
        warnings.warn(warning, stacklevel=2)
    return export.paths


def export_rom(
    path: PathLike,
    rom: Result | ReducedModel,
    *,
    bases: Mapping[Subsystem, tuple[Array, Array]] | None = None,
    matlab_function: bool = False,
) -> Export:
    """`save_rom`, for a caller that shows the warnings itself."""
    paths = export_paths(path, matlab_function=matlab_function, bases=bool(bases))
    for reason in instability(rom.rom if isinstance(rom, Result) else rom):
        raise InputError(reason)
    notes: tuple[str, ...] = ()
    with ExitStack() as files:
        file = files.enter_context(atomic_write(paths[0]))
        if (suffix := _suffix(path)) == ".fmu":
            notes = write_fmu(file, rom, paths[0].stem)
        else:
            (write_mat if suffix == ".mat" else _write_npz)(file, rom_variables(rom, bases or {}))
        file.flush()  # So that a full disk shows before either file is replaced.
        if matlab_function:
            files.enter_context(atomic_write(paths[1])).write(function_text(paths[0]).encode())
    return Export(paths, notes)


def export_paths(
    path: PathLike, *, matlab_function: bool = False, bases: bool = False
) -> list[Path]:
    """The files that `save_rom` would write. Raises now what it would raise about their names."""
    if _suffix(path) != ".mat" and matlab_function:
        raise InputError("The MATLAB function reads a .mat file. Give a name that ends in .mat.")
    if _suffix(path) == ".fmu" and bases:
        raise InputError("An FMU cannot hold the bases. Give a name that ends in .mat or .npz.")
    check_writable(path)
    return [Path(path), function_path(Path(path))] if matlab_function else [Path(path)]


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
    if Path(path).suffix.lower() == ".fmu":
        raise InputError(f"{path} is for a simulator. To read a ROM back, export .mat or .npz.")
    variables = read_file(Path(path), Budget())
    return rom_from_variables(variables if isinstance(variables, dict) else {}, Path(path).name)


def _suffix(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in (".mat", ".npz", ".fmu"):
        raise InputError(
            f"'{path}' is not the name of a ROM file. It must end in .mat or .npz, or in .fmu "
            "for a simulator."
        )
    return suffix


def _write_npz(file: BinaryIO, variables: Mapping[str, Any]) -> None:
    np.savez(file, **_flat(variables))


def _flat(variables: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A struct's fields get names such as rom_B.A."""
    flat = {}
    for name, value in variables.items():
        if isinstance(value, Mapping):
            flat.update(_flat(value, f"{prefix}{name}."))
        else:
            flat[prefix + name] = value
    return flat
