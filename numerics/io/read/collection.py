"""The variables of several files, or of a folder, under names that tell them apart."""

import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from numerics.common.progress import Progress, report, watching
from numerics.errors import InputError
from numerics.io.atomic import PathLike
from numerics.io.read.contents import Budget, Exported, Unusable
from numerics.io.read.dymola import with_ABCD_split
from numerics.io.read.exported_rom import as_system, is_exported_rom
from numerics.io.read.folders import (
    CONTAINERS,
    copies_among,
    files_in,
    has_data_suffix,
    is_worth_opening,
    named_after,
    suffix_of,
)
from numerics.io.read.formats import read_file
from numerics.io.read.roles.names import role_named
from numerics.io.read.variables import Variable
from numerics.model.names import is_one_line

Paths = PathLike | Iterable[PathLike]

_MAPPING = ".mapping"
_UNOPENED = Unusable("a file that was not opened", "To use it, open it by its name.")


class _NotASystem(InputError):
    """An intact file of results, which often lies in the folder of its system."""


def as_paths(paths: Paths) -> tuple[Path, ...]:
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not given or "" in given:
        raise InputError("No file was given. Give a system's files, or their folder.")
    return tuple(dict.fromkeys(Path(path).absolute() for path in given))


def read_variables(paths: Paths, progress: Progress | None = None) -> tuple[Variable, ...]:
    """Return all variables in the files and folders, and one for each file that is no matrix.

    Raises:
        InputError: a file is missing, damaged, too large, or of another kind.
    """
    given = as_paths(paths)
    files = list(dict.fromkeys(f for p in given for f in (files_in(p) if p.is_dir() else [p])))
    files += _mapping_files_beside(files)
    budget, variables, copies = Budget(), [], copies_among(files)
    with watching(progress):
        for k, file in enumerate(files):
            report(f"Reading {file.name}", k / len(files) if len(files) > 1 else None)
            if file.suffix.lower() == _MAPPING:
                variables.append(_mapping_file(file, budget))
            elif file in given:
                variables += _variables(file, budget)
            elif file in copies or not is_worth_opening(file):
                variables.append(_unread(file))
            else:
                variables += _found_in_folder(file, budget)
    variables.sort(key=lambda variable: variable.is_unread)
    return _told_apart(variables)


def _mapping_files_beside(files: list[Path]) -> list[Path]:
    """Return ANSYS's K.mapping beside K.matrix, where it was not named."""
    beside = (file.with_suffix(_MAPPING) for file in files if suffix_of(file) not in CONTAINERS)
    # Path.is_file raises if the name is too long.
    return [x for x in dict.fromkeys(beside) if x not in files and os.path.isfile(x)]  # noqa: PTH113


def _mapping_file(file: Path, budget: Budget) -> Variable:
    try:
        content = read_file(file, budget)
    except InputError as error:
        content = Unusable("not readable as a mapping file", str(error))
    return _unread(file, content)


def _unread(file: Path, content: Any = None) -> Variable:
    name, value = _printable(file.name), content if isinstance(content, Unusable) else _UNOPENED
    return Variable(name, value, file, label=name, is_file=True)


def _found_in_folder(file: Path, budget: Budget) -> list[Variable]:
    """Return a file's variables, or one that says why it cannot be read, as for a README."""
    try:
        return _variables(file, budget, is_named=False)
    except InputError as error:
        if suffix_of(file) in CONTAINERS and not isinstance(error, _NotASystem):
            raise
        cause = str(error).removeprefix(f"{file.name}: ").replace(f"{file.name} is", "It is", 1)
        variable = _whole(file, Unusable("not readable as a matrix", cause))
        return [
            variable if has_data_suffix(file) else replace(variable, name=_printable(file.name))
        ]


def _whole(file: Path, value: Any) -> Variable:
    """Return a variable that stands for a whole file, and is named after it."""
    variable = named_after(file)
    return replace(variable, name=_printable(variable.name), value=value, is_file=True)


def _variables(file: Path, budget: Budget, is_named: bool = True) -> list[Variable]:
    content = read_file(file, budget)
    if isinstance(content, Exported):
        matrix = replace(_whole(file, content.matrix), titled=content.role, note=content.note)
        loads = Variable(f"{matrix.name}.rhs", content.loads, file, matrix.group, "rhs")
        return [matrix] if content.loads is None else [matrix, loads]
    if not isinstance(content, dict):
        return [_whole(file, content)]
    if not content:
        return [_whole(file, Unusable("a file that holds no variables", "Save A, B and C in it."))]
    if is_exported_rom(content):
        if not (is_named and "rom.A" in content):
            way_out = "open it by its name"
            if "rom.A" not in content:  # as in the first release
                way_out = f"write it anew with: bilmor export {file.name} -o new.mat"
            raise _NotASystem(
                f"{file.name} is a reduced model that bilmor exported. To use it as the system, "
                f"{way_out}."
            )
        content = as_system(content)
    try:
        content = with_ABCD_split(content)
    except InputError as error:
        raise _NotASystem(f"{file.name}: {error}") from None
    return [_variable(name, value, file) for name, value in content.items()]


def _variable(name: str, value: Any, file: Path) -> Variable:
    value, note = (value.matrix, value.note) if isinstance(value, Exported) else (value, "")
    group, _, label = name.rpartition(".")
    return Variable(_printable(name), value, file, group, label, note=note)


def _printable(name: str) -> str:
    return "".join(letter if is_one_line(letter) else "?" for letter in name)


def _told_apart(variables: list[Variable]) -> tuple[Variable, ...]:
    """Return the variables, with the file's name before a name that recurs: coarse.mat:A."""
    counts = Counter(variable.name for variable in variables)
    clashing = {v.path for v in variables if counts[v.name] > 1 and role_named(v.label) == "A"}
    file_names = Counter(path.name for path in {variable.path for variable in variables})

    def renamed(variable: Variable) -> Variable:
        path = variable.path
        prefix = f"{path.name if file_names[path.name] == 1 else path}:"
        if path in clashing:  # whole systems side by side
            return replace(variable, name=prefix + variable.name, group=prefix + variable.group)
        if counts[variable.name] > 1:
            return replace(variable, name=prefix + variable.name)
        return variable

    return tuple(map(renamed, variables))
