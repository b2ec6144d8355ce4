"""Reading exact numbers of bytes, from a file or out of compressed data."""

import zlib
from collections.abc import Callable

from numerics.common.progress import checkpoint

_PIECE = 2**22


class Stream:
    """The next `size` bytes of a source. Memory grows only with the bytes that really come."""

    def __init__(self, source: Callable[[int], bytes | bytearray], size: int) -> None:
        self._source, self.left = source, size

    def read(self, size: int) -> bytearray:
        if not 0 <= size <= self.left:
            raise ValueError("it ends too soon")
        self.left -= size
        data = bytearray()
        while len(data) < size:
            if not (piece := self._source(min(size - len(data), _PIECE))):
                raise ValueError("it ends too soon")
            data += piece
            if len(data) < size:
                checkpoint()
        return data

    def part(self, size: int) -> "Stream":
        if size > self.left:
            raise ValueError("it ends too soon")
        return Stream(self.read, size)

    def skip_rest(self) -> None:
        while self.left:
            checkpoint()
            self.read(min(self.left, _PIECE))


class Inflater:
    """A zlib stream, of which no more is unpacked than is read."""

    def __init__(self, packed: Stream) -> None:
        self._packed, self._zlib = packed, zlib.decompressobj()

    def read(self, size: int) -> bytes:
        while not self._zlib.eof:
            packed = self._zlib.unconsumed_tail or self._packed.read(min(self._packed.left, 2**16))
            if (data := self._zlib.decompress(packed, size)) or not packed:
                return data
        return b""

    def finish(self) -> None:
        """Read on to the checksum, without which damage could pass for other numbers."""
        if self.read(1) or not self._zlib.eof:
            raise ValueError("compressed data has the wrong length")
