"""The ROM as an .npz file, in which a struct's fields have names such as rom_B.A."""

from collections.abc import Iterator, Mapping
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from numerics.io.export.formats import Written
from numerics.io.export.rom_format import rom_variables
from numerics.io.export.saved import SavedRom


def write(saved: SavedRom, path: Path, bases: Any = None) -> Written:
    np.savez(content := BytesIO(), **dict(_flat(rom_variables(saved, bases))))
    return Written({path: content.getvalue()})


def _flat(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
