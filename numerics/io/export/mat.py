"""The ROM as a .mat file, with its MATLAB function on request."""

from io import BytesIO
from pathlib import Path
from typing import Any

from numerics.io.export.formats import Written
from numerics.io.export.matfile import write_mat
from numerics.io.export.matlab_function import function_path, function_text
from numerics.io.export.rom_format import rom_variables
from numerics.io.export.saved import SavedRom


def write(saved: SavedRom, path: Path, bases: Any = None, matlab_function: bool = False) -> Written:
    write_mat(content := BytesIO(), rom_variables(saved, bases))
    function = {function_path(path): function_text(path).encode()} if matlab_function else {}
    return Written({path: content.getvalue(), **function})


def beside(path: Path, bases: Any = None, matlab_function: bool = False) -> list[Path]:
    return [function_path(path)] if matlab_function else []
