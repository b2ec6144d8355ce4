"""Matrix Market files. SciPy's reader is not used: it reads 1.5D+03 as 1.5, and 1,5 as 1."""

from collections.abc import Sequence

import numpy as np

from numerics.arrays import Array, Matrix
from numerics.errors import InputError
from numerics.io.reading.contents import Budget, from_triplets
from numerics.io.reading.decoding import PLAIN_NUMBER, quoted
from numerics.progress import checkpoint

BANNER = "%matrixmarket"

_MIRRORS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}
_BATCH = 20_000


def read_matrix_market(lines: Sequence[str], budget: Budget) -> Matrix:
    is_sparse, parts, mirror = _banner(next(line for line in lines if BANNER in line.lower()))
    start = next((k for k, line in enumerate(lines) if BANNER in line.lower()), 0)
    first = next((k for k in range(start, len(lines)) if _has_data(lines[k])), None)
    if first is None:
        raise ValueError("the line with its size is missing")
    sizes = _numbers(lines, first, first + 1, 2 + is_sparse)[0]
    if not np.all(sizes == np.floor(sizes)):
        raise ValueError("its size is not a whole number")
    rows, columns, *declared = (int(size) for size in sizes)
    if mirror and rows != columns:
        raise ValueError("it is called symmetric, but is not square")
    if is_sparse:
        count = declared[0]
        budget.sparse((rows, columns), count * (2 if mirror else 1))
    else:
        count = budget.dense((rows, columns), 8 * parts)
        count = rows * (rows + mirror) // 2 if mirror else count
    table = _numbers(lines, first + 1, len(lines), 2 * is_sparse + parts)
    if len(table) != count:
        raise ValueError(f"it declares {count:,} entries but has {len(table):,}")
    values = table[:, -1] if parts == 1 else table[:, -2] + 1j * table[:, -1]
    if is_sparse:
        return _sparse((rows, columns), table[:, 0] - 1, table[:, 1] - 1, values, mirror)
    if not mirror:
        return values.reshape((rows, columns), order="F")
    j, i = np.triu_indices(rows, mirror < 0)
    return _sparse((rows, columns), i, j, values, mirror).toarray()


def _banner(line: str) -> tuple[bool, int, int]:
    """Whether it is sparse, the numbers in a value, and the factor of the mirrored triangle."""
    match line.lower().split()[1:]:
        case ["matrix", _, "pattern", _]:
            raise InputError("This Matrix Market file is a pattern. Give one that has the values.")
        case ["matrix", "coordinate" | "array" as layout, field, symmetry] if (
            field in ("real", "double", "integer", "unsigned-integer", "complex")
            and symmetry in _MIRRORS
        ):
            return layout == "coordinate", 1 + (field == "complex"), _MIRRORS[symmetry]
    raise InputError(
        f"The Matrix Market header {quoted(line)} is not known. It should read like "
        "'%%MatrixMarket matrix coordinate real general'."
    )


def _has_data(line: str) -> bool:
    return line.lstrip()[:1] not in ("", "%")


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
    return (
        np.loadtxt(lines, comments="%", ndmin=2).reshape(len(lines), width)
        if lines
        else np.empty((0, width))
    )


def _one_line(line: str, number: int, width: int) -> Array:
    try:
        return _table([line], width)
    except ValueError:
        raise InputError(
            f"Line {number} is {quoted(line)}, but should be {width} number{'s' * (width > 1)}, "
            "with decimal points and with spaces between them. Mend the line, or export it again."
        ) from None


def _sparse(shape: tuple[int, int], i: Array, j: Array, values: Array, mirror: int) -> Matrix:
    if not mirror:
        return from_triplets(shape, i, j, values)
    if np.any(i < j) and np.any(i > j):
        raise InputError(
            "The header says symmetric, but there are entries on both sides of the diagonal. "
            "Write general in the header if the file holds the whole matrix."
        )
    off = i != j
    return from_triplets(
        shape, np.r_[i, j[off]], np.r_[j, i[off]], np.r_[values, mirror * values[off]]
    )
