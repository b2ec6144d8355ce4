"""Bytes to lines of text, and the spellings of numbers that all text formats share."""

import codecs
import math
import re

from numerics.errors import InputError, TooLargeError
from numerics.io.read.contents import Budget
from numerics.io.read.formats.streams import Stream

LARGEST_TEXT = 256 * 2**20
MOST_LINES = 25_000_000

PLAIN_NUMBER = str.maketrans({"D": "e", "d": "e", "−": "-", "–": "-", "_": "?"})
"""Makes `float` read Fortran's exponents and typeset minus signs, and refuse 1_0."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_lines(stream: Stream, budget: Budget) -> list[str]:
    if stream.left > LARGEST_TEXT:
        raise TooLargeError(
            f"It has {math.ceil(10 * stream.left / 2**20) / 10:,.1f} MiB, and the limit for text "
            f"is {LARGEST_TEXT // 2**20} MiB. Save the matrix as .mat or .npz."
        )
    budget.take(4 * stream.left, "This text")
    return as_lines(stream.read(stream.left))


def as_lines(data: bytes | bytearray) -> list[str]:
    text = _decoded(data).rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    if re.search(r"[\0-\x08\x0e-\x1a]", text):
        raise InputError(
            "This is not a kind of file that bilmor reads, or it is damaged. "
            "Give .mat, .npz, .npy, Matrix Market, Harwell–Boeing, or text such as CSV."
        )
    for invisible in "\ufeff\u200b":
        text = text.replace(invisible, "")
    if max(text.count("\n"), text.count("\r") // 2) > MOST_LINES:
        raise TooLargeError(
            f"It has more than the limit of {MOST_LINES:,} lines. Save the matrix as .mat or .npz."
        )
    # A file that went twice through Windows has \r\r\n.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _decoded(data: bytes | bytearray) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:400]
    for high_bytes, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return data.decode(encoding, "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        # Which code page it is matters only to titles: digits are the same in all of them.
        return data.decode("cp1252", "replace")


def quoted(text: str) -> str:
    """Return a piece of a file for a message: shortened, quoted and escaped."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:37] + "...")
