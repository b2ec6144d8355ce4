"""MAT files of version 5, which MATLAB writes with -v6 and -v7.

SciPy's reader is not used: a damaged file can crash the process in it, and it takes whatever memory
a file declares.
"""

import math
import struct
from contextlib import suppress
from typing import Any

import numpy as np

from numerics.common.arrays import Array
from numerics.io.read.contents import (
    Budget,
    Cell,
    characters,
    function_handle,
    matlab_object,
    struct_array,
)
from numerics.io.read.formats.streams import Inflater, Stream
from numerics.io.read.sparse import from_columns

_HEADER_SIZE = 128

_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_TYPES |= {16: "u1", 17: "u2", 18: "u4"}  # UTF-8, UTF-16, UTF-32
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_NUMERIC = range(6, 16)
_COMPLEX, _LOGICAL = 0x800, 0x200


def read_mat5(stream: Stream, budget: Budget) -> dict[str, Any]:
    header = stream.read(_HEADER_SIZE)
    marker = bytes(header[-2:])
    if marker not in (b"IM", b"MI"):
        raise ValueError("its header is broken")
    reader = _Reader("<" if marker == b"IM" else ">", budget, b"written by Octave" in header)
    variables = {}
    while stream.left:
        kind, size = reader.tag(stream)
        if kind == _COMPRESSED:
            packed = stream.part(size)
            inflater = Inflater(packed)
            name, value = reader.child(Stream(inflater.read, 2**32 + 8), 0)
            inflater.finish()
            packed.skip_rest()
        else:
            name, value = reader.matrix(kind, reader.part(stream, size), 0)
        if name:  # the nameless one holds the insides of objects
            variables[name] = value
    return variables


class _Reader:
    """The parser of a file's elements.

    Octave miscounts an object's bytes, and so those of all that holds one. In its files an object
    is therefore read through to find its end.
    """

    def __init__(self, order: str, budget: Budget, is_octave: bool) -> None:
        self.order, self.budget, self.is_octave = order, budget, is_octave
        self.miscounted = 0

    def part(self, stream: Stream, size: int) -> Stream:
        return Stream(stream.read, size) if self.is_octave else stream.part(size)

    def tag(self, stream: Stream) -> tuple[int, int]:
        return struct.unpack(f"{self.order}2I", stream.read(8))

    def element(self, stream: Stream, count: int | None = None) -> tuple[int, Array]:
        """Return the next element's type and numbers. The budget has counted `count` of them."""
        (kind,) = struct.unpack(f"{self.order}I", stream.read(4))
        is_small = kind >> 16 != 0
        if is_small:
            kind, size = kind & 0xFFFF, kind >> 16
        else:
            (size,) = struct.unpack(f"{self.order}I", stream.read(4))
        if kind not in _TYPES or (is_small and size > 4):
            raise ValueError("an element has an unknown type")
        dtype = np.dtype(self.order + _TYPES[kind])
        if count is None:
            self.budget.dense([size // dtype.itemsize])
        elif size != count * dtype.itemsize:
            raise ValueError("an array's size is not what its header says")
        data = stream.read(size)
        stream.read(min(4 - size if is_small else -size % 8, stream.left))
        return kind, np.frombuffer(data, dtype)

    def integers(self, stream: Stream) -> Array:
        numbers = self.element(stream)[1]
        if numbers.dtype.kind == "f":
            raise ValueError("a size or an index is not a whole number")
        return numbers

    def word(self, stream: Stream) -> str:
        return _name(self.element(stream)[1])

    def child(self, stream: Stream, depth: int) -> tuple[str, Any]:
        kind, size = self.tag(stream)
        return self.matrix(kind, self.part(stream, size), depth)

    def matrix(self, kind: int, stream: Stream, depth: int) -> tuple[str, Any]:
        self.budget.item(depth)
        if kind != _MATRIX:
            raise ValueError("a variable has a broken header")
        if not stream.left:
            return "", np.empty((0, 0))
        flags, miscounted = int(self.integers(stream)[0]), self.miscounted
        if flags & 0xFF == _OPAQUE:
            name, _, class_name = (self.word(stream) for _ in range(3))
            value: Any = matlab_object(class_name)
        else:
            shape = tuple(self.integers(stream)[:64].tolist())
            name = self.word(stream)
            if len(shape) < 2 or min(shape) < 0:
                raise ValueError("an impossible shape")
            value = self.value(stream, flags, shape, depth + 1) if name or depth else None
        if self.miscounted == miscounted:
            self.budget.take(stream.left, "An object")
            stream.skip_rest()
        return name, value

    def value(self, stream: Stream, flags: int, shape: tuple[int, ...], depth: int) -> Any:
        kind = flags & 0xFF
        if kind in _NUMERIC and flags & _LOGICAL:
            first = self.element(stream)[1]
            if stream.left:  # Octave gives a sparse logical matrix the class of a dense one
                return self.sparse(stream, flags, shape, first)
            return first.reshape(shape, order="F")
        if kind in _NUMERIC:
            count = self.budget.dense(shape, 16 if flags & _COMPLEX else 8)
            return self.numbers(stream, flags, count).reshape(shape, order="F")
        if kind == _SPARSE:
            return self.sparse(stream, flags, shape, self.integers(stream))
        if kind == _CHAR:
            return self.text(stream, shape)
        if kind == _CELL:
            self.budget.expect(math.prod(shape))
            return Cell(shape, tuple(self.child(stream, depth)[1] for _ in range(math.prod(shape))))
        if kind == _STRUCT:
            return self.structs(stream, math.prod(shape), depth)
        if kind == _OBJECT:
            class_name = self.word(stream)
            if self.is_octave:
                self.structs(stream, math.prod(shape), depth)
                self.miscounted += 1
            return matlab_object(class_name, self.is_octave)
        if kind == _FUNCTION:
            with suppress(ValueError):  # Its insides are undocumented, and not needed.
                return function_handle(self.child(stream, depth)[1])
            return function_handle(None)
        raise ValueError("a variable has an unknown class")

    def numbers(self, stream: Stream, flags: int, count: int | None) -> Array:
        real = self.element(stream, count)[1]
        return real + 1j * self.element(stream, count)[1] if flags & _COMPLEX else real

    def sparse(self, stream: Stream, flags: int, shape: tuple[int, ...], rows: Array) -> Any:
        self.budget.sparse(shape)
        starts = self.integers(stream)
        # MATLAB labels a logical matrix's bytes as doubles, and they are all 1 anyway.
        values = np.ones(len(rows)) if flags & _LOGICAL else self.numbers(stream, flags, None)
        return from_columns(shape, starts, rows, values)

    def text(self, stream: Stream, shape: tuple[int, ...]) -> str:
        if not (stream.left and self.budget.dense(shape)):
            return ""
        kind, codes = self.element(stream)
        if kind == _UTF8:
            codes = np.frombuffer(
                codes.tobytes().decode(errors="replace").encode("utf-32-le"), "<u4"
            )
        # Writers disagree on how to count characters outside ASCII.
        rows = shape[0] if len(codes) == math.prod(shape) else 1
        return characters(codes.reshape((rows, -1), order="F"))

    def structs(self, stream: Stream, count: int, depth: int) -> dict[str, Any]:
        width, names = int(self.integers(stream)[0]), self.element(stream)[1]
        if not len(names):
            return {}
        self.budget.expect(len(names) // width * max(count, 1))
        fields = [_name(name) for name in names.reshape(-1, width)]
        return struct_array(
            [{field: self.child(stream, depth)[1] for field in fields} for _ in range(count)]
        )


def _name(codes: Array) -> str:
    return codes[:256].tobytes().partition(b"\0")[0].decode(errors="replace")
