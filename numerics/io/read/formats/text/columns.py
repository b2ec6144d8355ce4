"""A line of sizes, then lines of a fixed number of numbers, as in Matrix Market and FreeFEM."""

from collections.abc import Sequence

import numpy as np

from numerics.common.arrays import Array
from numerics.common.figures import counted
from numerics.common.progress import checkpoint
from numerics.errors import InputError
from numerics.io.read.formats.text.decoding import PLAIN_NUMBER, quoted

_BATCH = 20_000


def size_line(lines: Sequence[str], start: int, width: int) -> tuple[int, list[int]]:
    """Return the index of the line after the first with data, and that line's whole numbers."""
    first = next((k for k in range(start, len(lines)) if _has_data(lines[k])), None)
    if first is None:
        raise ValueError("the line with its size is missing")
    sizes = _numbers(lines, first, first + 1, width)[0]
    if not np.all(sizes == np.floor(sizes)):
        raise ValueError("its size is not a whole number")
    return first + 1, [int(size) for size in sizes]


def entries(lines: Sequence[str], start: int, width: int, count: int) -> Array:
    """Return the lines from `start` on as a table, which must have `count` rows of `width`."""
    table = _numbers(lines, start, len(lines), width)
    if len(table) != count:
        raise ValueError(f"it declares {count:,} entries but has {len(table):,}")
    return table


def _has_data(line: str) -> bool:
    return line.lstrip()[:1] not in ("", "%", "#")


def _numbers(lines: Sequence[str], start: int, stop: int, width: int) -> Array:
    batches = [np.empty((0, width))]
    for first in range(start, stop, _BATCH):
        checkpoint()
        batch = range(first, min(first + _BATCH, stop))
        try:
            batches.append(_table([lines[k] for k in batch], width))
        except ValueError:
            batches += [_one_line(lines[k], k + 1, width) for k in batch]
    return np.concatenate(batches)


def _table(lines: list[str], width: int) -> Array:
    lines = [line.translate(PLAIN_NUMBER) for line in lines if _has_data(line)]
    if not lines:
        return np.empty((0, width))
    return np.loadtxt(lines, comments="%", ndmin=2).reshape(len(lines), width)


def _one_line(line: str, number: int, width: int) -> Array:
    try:
        return _table([line], width)
    except ValueError:
        raise InputError(
            f"Line {number} is {quoted(line)}, but should be {counted(width, 'number')}, "
            "with decimal points and with spaces between them. Mend the line, or export it again."
        ) from None
