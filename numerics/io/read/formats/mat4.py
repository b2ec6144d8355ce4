"""MAT files of version 4: a five-number header, a name and the numbers, for each variable."""

import struct
from typing import Any

import numpy as np

from numerics.common.arrays import Array, Matrix
from numerics.io.read.contents import Budget, characters
from numerics.io.read.formats.streams import Stream
from numerics.io.read.sparse import from_triplets

_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_TEXT, _SPARSE = 1, 2
_LONGEST_NAME = 256


def byte_order(header: bytes | bytearray) -> str | None:
    """Return the byte order of a version 4 header, or None if it is not one."""
    if len(header) < 20:
        return None
    for order, machine in (("<", 0), (">", 1000)):
        code, rows, columns, imaginary, name_size = struct.unpack_from(f"{order}5i", header)
        code -= machine
        known = 0 <= code < 10 * len(_TYPES) and code % 10 <= _SPARSE and imaginary in (0, 1)
        if known and min(rows, columns) >= 0 and 0 < name_size <= _LONGEST_NAME:
            return order
    return None


def read_mat4(stream: Stream, budget: Budget) -> dict[str, Any]:
    variables: dict[str, Any] = {}
    while stream.left:
        budget.item()
        header = stream.read(20)
        if not (order := byte_order(header)):
            raise ValueError("a variable has a broken header")
        code, rows, columns, imaginary, name_size = struct.unpack(f"{order}5i", header)
        name = stream.read(name_size).rstrip(b"\0").decode("latin-1")
        dtype = np.dtype(order + _TYPES[code % 100 // 10])
        size = budget.dense((rows, columns), 8 * (1 + imaginary)) * dtype.itemsize
        array = np.frombuffer(stream.read(size), dtype)
        if imaginary:
            array = array + 1j * np.frombuffer(stream.read(size), dtype)
        array = array.reshape((rows, columns), order="F")
        if code % 10 == _SPARSE:
            variables[name] = _sparse(array, budget)
        else:
            variables[name] = characters(array.real) if code % 10 == _TEXT else array
    return variables


def _sparse(table: Array, budget: Budget) -> Matrix:
    """Return a sparse matrix from rows of row, column and value. The last row holds the size."""
    if table.shape[1] not in (3, 4) or table.dtype.kind == "c":
        raise ValueError("a sparse matrix has a broken layout")
    shape = (int(table[-1, 0]), int(table[-1, 1]))
    budget.sparse(shape)
    rows, columns, real, *imaginary = table[:-1].T.astype(float)
    return from_triplets(
        shape, rows - 1, columns - 1, real + 1j * imaginary[0] if imaginary else real
    )
