"""One file's contents. The format is told from the bytes, since names often mislead."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from numerics.errors import BilmorError, InputError
from numerics.io.atomic import cannot_open
from numerics.io.read.contents import Budget, Cell, Unusable
from numerics.io.read.formats import mat4, mat5
from numerics.io.read.formats.compression import unpacked_size, unpacker
from numerics.io.read.formats.isolation import read_mat73_in_child
from numerics.io.read.formats.numpy_files import WORKBOOK, read_npy, read_npz
from numerics.io.read.formats.streams import Stream
from numerics.io.read.formats.text import OCTAVE, OUTPUT4, TableReader, matrix_reader, read_text
from numerics.io.read.formats.text.decoding import as_lines, read_lines
from numerics.io.read.formats.text.table import read_table

_ARCHIVE = "This is a compressed archive. Unpack it, and open what is inside."
_PETSC = (
    "This is a PETSc binary file, which bilmor does not read. Read it with PETSc's PetscBinaryRead "
    "in MATLAB or PetscBinaryIO in Python, and save the matrix as .mat or Matrix Market."
)
_OTHER_FORMATS = {
    rb"\s*Octave-1-": OCTAVE,
    rb"\s*\x89HDF": "This is plain HDF5. Save it as a .mat file (-v7 or -v7.3) or as .npz.",
    rb"\s*(7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|\x1f\x9d)": _ARCHIVE,
    rb"\s*\xd0\xcf\x11\xe0": WORKBOOK,
    rb"\s*version https://git-lfs": "This is only a Git LFS pointer. Fetch it with: git lfs pull",
    rb"\s*<(!DOCTYPE|!doctype|html)": "This is a web page. Download the raw file instead.",
    rb"(\0{4})?\0\x12\x7b[\x4e\x50]": _PETSC,  # the class of a vector or a matrix
    # A Fortran record of four whole numbers and a name, between two copies of its length.
    rb"(?s)(\x18\0\0\0|\0\0\0\x18).{16}[ -~]{8}\1": OUTPUT4,
    rb"(?s)(\x30\0\0\0|\0\0\0\x30).{32}[ -~]{4}.{12}\1": OUTPUT4,
}
_HEAD_SIZE = 4096


def read_file(path: Path, budget: Budget, tables: TableReader = read_table) -> Any:
    """Return a dict of variables, with a struct's fields as `s.A`; or a matrix, or `Text`.

    Raises:
        InputError: the file is missing, damaged, too large, or of another kind.
    """
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file. Give the name of one.")
        file = path.open("rb")
    except OSError as error:
        raise cannot_open(path, error) from error
    try:
        with file, np.errstate(all="ignore"):
            if unpack := unpacker(_head(file)):
                with unpack(file) as inside:
                    content = _read(inside, unpacked_size(inside), None, budget, tables)
            else:
                content = _read(file, os.fstat(file.fileno()).st_size, path, budget, tables)
    except InputError as error:
        raise type(error)(f"{path.name}: {error}") from error
    except (BilmorError, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib, NumPy and HDF5 meet damage with every kind
        raise InputError(
            f"{path.name} is damaged or cut short ({str(error)[:120]}). Copy or save it again."
        ) from error
    return dict(_flat(content, "")) if isinstance(content, dict) else content


def declares_a_matrix(path: Path) -> bool:
    """Return whether a file starts as one of the text formats that declare themselves."""
    with suppress(Exception), path.open("rb") as file:  # An unreadable file declares nothing.
        head = _head(file)
        if unpack := unpacker(head):
            with unpack(file) as inside:
                head = inside.read(_HEAD_SIZE)
        return matrix_reader(as_lines(head)) is not None
    return False


def _head(file: IO[bytes]) -> bytes:
    head = file.read(_HEAD_SIZE)
    file.seek(0)
    return head


def _read(
    file: IO[bytes], size: int, path: Path | None, budget: Budget, tables: TableReader
) -> Any:
    """Return an open file's contents. `path` is None if the file was unpacked."""
    head, stream = _head(file), Stream(file.read, size)
    if not head:
        raise InputError("The file is empty. Copy or save it again.")
    if unpacker(head) or head[257:262] == b"ustar":
        raise InputError(_ARCHIVE)
    if head.startswith(b"MATLAB 7.3 MAT-file") or head[124:128] == b"\0\2IM":
        if not path:
            raise InputError(_ARCHIVE)
        return read_mat73_in_child(path, budget)
    if head.startswith(b"MATLAB 5.0 MAT-file") or head[124:128] in (b"\0\1IM", b"\1\0MI"):
        return mat5.read_mat5(stream, budget)
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return read_npz(file, budget)
    if head.startswith(b"\x93NUMPY"):
        return read_npy(file, size, budget)
    for pattern, advice in _OTHER_FORMATS.items():
        if re.match(pattern, head):
            raise InputError(advice)
    if mat4.byte_order(head):
        return mat4.read_mat4(stream, budget)
    return read_text(read_lines(stream, budget), budget, tables)


def _flat(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    """Yield each variable under its full name, such as s.A, runs(2).A or c{1}.A."""
    if isinstance(value, dict):
        for key, field in value.items():
            yield from _flat(field, f"{name}.{key}" if name and key[:1] != "(" else name + key)
        return
    yield name, value
    if isinstance(value, Cell):
        for k, item in enumerate(value.items):
            if isinstance(item, dict) or (isinstance(item, Unusable) and item.is_model):
                yield from _flat(item, f"{name}{{{k + 1}}}")
