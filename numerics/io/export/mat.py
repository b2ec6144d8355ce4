"""The ROM as a .mat file and, on request, the MATLAB and Octave function that goes beside it."""

from io import BytesIO
from pathlib import Path
from typing import Any

from numerics.common.resources import resource_path
from numerics.errors import WriteError
from numerics.io.atomic import is_foreign
from numerics.io.export.formats import Written
from numerics.io.export.identifiers import identifier
from numerics.io.export.matfile import write_mat
from numerics.io.export.rom_format import rom_variables
from numerics.io.export.saved import SavedRom


def write(saved: SavedRom, path: Path, bases: Any = None, matlab_function: bool = False) -> Written:
    write_mat(content := BytesIO(), rom_variables(saved, bases))
    function = {_function_path(path): _function_text(path).encode()} if matlab_function else {}
    return Written({path: content.getvalue(), **function})


def beside(path: Path, bases: Any = None, matlab_function: bool = False) -> list[Path]:
    return [_function_path(path)] if matlab_function else []


def _function_path(export: Path) -> Path:
    """Return where the function for this export goes.

    Raises:
        WriteError: another file has that name, or the function cannot spell the export's.
    """
    path = export.with_name(f"{_function_name(export)}.m")
    try:
        export.name.encode()
    except UnicodeError:
        raise WriteError(
            f"The name {export.name!a} is not valid Unicode, so a MATLAB function cannot spell "
            "it. Give the export another name."
        ) from None
    if is_foreign(path, _file_line(export.name)):
        raise WriteError(
            f"{path} exists, and is not bilmor's function for {export.name}. "
            "Move it, or give the export another name."
        )
    return path


def _function_text(export: Path) -> str:
    template = resource_path("rom_simulate.m").read_text(encoding="ascii")
    named = template.replace("rom_simulate", _function_name(export))
    return named.replace(_file_line("rom.mat"), _file_line(export.name))


def _function_name(export: Path) -> str:
    return f"{identifier(export.stem)}_simulate"


def _file_line(name: str) -> str:
    """Return the line that names the export. It is one line of ASCII, whatever the name."""
    if name.isascii() and name.isprintable():
        return "bilmor_export = '{}';".format(name.replace("'", "''"))
    codes = " ".join(map(str, name.encode()))
    return f"bilmor_export = native2unicode(uint8([{codes}]), 'UTF-8');"
