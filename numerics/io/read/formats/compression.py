"""One file that gzip, bzip2 or xz has packed."""

import bz2
import gzip
import lzma
from collections.abc import Callable
from typing import IO, Any

from numerics.common.progress import checkpoint
from numerics.errors import TooLargeError
from numerics.io.read.formats.text import decoding

_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


def unpacker(head: bytes) -> Callable[[IO[bytes]], Any] | None:
    """Return the function that opens a file with these first bytes, or None if it is not packed."""
    return next((unpack for start, unpack in _UNPACKERS.items() if head.startswith(start)), None)


def unpacked_size(file: IO[bytes]) -> int:
    """Return the size of a packed file's contents. Unpacking it also tests its checksum."""
    size = 0
    while piece := file.read(2**20):
        checkpoint()
        if (size := size + len(piece)) > decoding.LARGEST_TEXT:
            raise TooLargeError(
                f"It unpacks to more than the limit of {decoding.LARGEST_TEXT // 2**20} MiB. "
                "Save the matrix as a plain .mat or .npz file."
            )
    file.seek(0)
    return size
