"""One file's contents. The format is told from the bytes, since names often mislead."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from numerics.errors import BilmorError, InputError
from numerics.io.reading import mat4, mat5, matrix_market
from numerics.io.reading.contents import Budget, Cell
from numerics.io.reading.decoding import read_lines
from numerics.io.reading.isolation import read_mat73_apart
from numerics.io.reading.numpy_files import read_npy, read_npz
from numerics.io.reading.streams import Stream
from numerics.io.reading.text_table import Table, read_table

_OCTAVE = "This is Octave's own format. Save it again in Octave with: save -v7 model.mat"
_PACKED = "This is a compressed archive. Unpack it, and open what is inside."
_OTHER_FORMATS = {
    (b"Octave-1-",): _OCTAVE,
    (b"\x89HDF",): "This is plain HDF5. Save it as a .mat file (-v7 or -v7.3) or as .npz.",
    (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"7z\xbc\xaf"): _PACKED,
    (b"\xd0\xcf\x11\xe0",): "This is a workbook or a document. Save each matrix as a CSV file.",
    (b"version https://git-lfs",): "This is only a Git LFS pointer. Fetch it with: git lfs pull",
    (b"<!DOCTYPE", b"<!doctype", b"<html"): "This is a web page. Download the raw file instead.",
}


@dataclass(frozen=True, eq=False)
class Text:
    """A table under each decimal mark with which it can be read."""

    readings: dict[str, Table]

    @property
    def is_ambiguous(self) -> bool:
        first, *others = (table.numbers for table in self.readings.values())
        return any(not np.array_equal(first, other, equal_nan=True) for other in others)

    @property
    def ambiguity(self) -> str:
        """The rest of a sentence that starts with the file's name."""
        point, comma = (self.readings[mark].numbers for mark in ("point", "comma"))
        if point.shape != comma.shape:
            return f"could be {point.shape[1]} columns, or {comma.shape[1]} with decimal commas"
        k = np.flatnonzero(point != comma)[0]
        return (
            f"has a number in row {k // point.shape[1] + 1} that is {point.flat[k]:.15g} if the "
            f"decimal mark is a point, and {comma.flat[k]:.15g} if it is a comma"
        )


def read_file(path: Path, budget: Budget) -> Any:
    """A dict of variables with a struct's fields as `s.A`; or one nameless matrix, or `Text`.

    Raises:
        InputError: the file is missing, damaged, too large, or of another kind.
    """
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file. Give the name of one.")
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Check the name.") from error
    try:
        with file, np.errstate(all="ignore"):
            content = _read(file, budget)
    except InputError as error:
        raise type(error)(f"{path.name}: {error}") from error
    except BilmorError:
        raise
    except Exception as error:  # zipfile, zlib, NumPy and HDF5 meet damage with every kind
        raise InputError(
            f"{path.name} is damaged or cut short ({str(error)[:120]}). Copy or save it again."
        ) from error
    return dict(_flat(content, "")) if isinstance(content, dict) else content


def _read(file: BinaryIO, budget: Budget) -> Any:
    size = os.fstat(file.fileno()).st_size
    head = file.read(mat5.HEADER_SIZE)
    file.seek(0)
    stream = Stream(file.read, size)
    if not head:
        raise InputError("The file is empty. Copy or save it again.")
    if head.startswith(b"MATLAB 7.3 MAT-file") or head[124:] == b"\0\2IM":
        return read_mat73_apart(Path(file.name), budget)
    if head.startswith(b"MATLAB 5.0 MAT-file") or head[124:] in (b"\0\1IM", b"\1\0MI"):
        return mat5.read_mat5(stream, budget)
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return read_npz(file, budget)
    if head.startswith(b"\x93NUMPY"):
        return read_npy(file, size, budget)
    if mat4.byte_order(head):
        return mat4.read_mat4(stream, budget)
    for signatures, advice in _OTHER_FORMATS.items():
        if head.lstrip().startswith(signatures):
            raise InputError(advice)
    return _read_text(read_lines(stream, budget), budget)


def _read_text(lines: list[str], budget: Budget) -> Any:
    top = [line.strip().lower() for line in lines[:20]]
    if any(matrix_market.BANNER in line for line in top):
        return matrix_market.read_matrix_market(lines, budget)
    if any(line.startswith("# name:") for line in top) and any("# type:" in s for s in top):
        raise InputError(_OCTAVE)
    return Text(read_table(lines))


def _flat(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, field in value.items():
            yield from _flat(field, f"{name}.{key}" if name and key[:1] != "(" else name + key)
        return
    yield name, value
    if isinstance(value, Cell):
        for k, item in enumerate(value.items):
            if isinstance(item, dict):
                yield from _flat(item, f"{name}{{{k + 1}}}")
