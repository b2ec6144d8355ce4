"""Bytes to lines of text, and the spellings of numbers that all text formats share."""

import codecs
import re

from numerics.errors import InputError, TooLargeError
from numerics.io.reading.contents import Budget
from numerics.io.reading.streams import Stream

LARGEST_TEXT = 256 * 2**20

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
            f"It has {stream.left / 2**20:,.0f} MiB, and the limit for text is "
            f"{LARGEST_TEXT // 2**20} MiB. Save the matrix as .mat or .npz."
        )
    budget.take(4 * stream.left, "This text")
    text = _decoded(stream.read(stream.left)).rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    if re.search(r"[\0-\x08\x0e-\x1a]", text):
        raise InputError(
            "This is not a kind of file that bilmor reads, or it is damaged. "
            "Give .mat, .npz, .npy, Matrix Market, or text such as CSV."
        )
    for invisible in "\ufeff\u200b":
        text = text.replace(invisible, "")
    return re.split(r"\r*\n|\r", text) if "\r" in text else text.split("\n")


def _decoded(data: bytearray) -> str:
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
    """A piece of a file, short and harmless, for a message."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:37] + "...")
