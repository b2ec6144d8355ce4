"""Sparse matrices and arrays as FreeFEM's << writes them."""

import re
from collections.abc import Sequence

import numpy as np

from numerics.common.arrays import Matrix
from numerics.io.read.contents import Budget
from numerics.io.read.formats.text.columns import entries, size_line
from numerics.io.read.formats.text.decoding import PLAIN_NUMBER
from numerics.io.read.sparse import from_triplets, mirrored

_MORSE, _HASH = "sparse matrix (morse)", "hashmatrix matrix (coo)"
_ARRAY_SIZE = re.compile(r"\d{1,9}( \d{1,9})?\t *")


def declares(lines: Sequence[str]) -> bool:
    return _banner(lines) is not None or _is_array(lines)


def read(lines: Sequence[str], budget: Budget) -> Matrix:
    if not (banner := _banner(lines)):
        values = " ".join(lines[1:]).split()
        budget.dense([len(values)])
        rows, columns, *_ = *map(int, lines[0].split()), 1
        numbers = np.array([value.translate(PLAIN_NUMBER) for value in values], dtype=float)
        return numbers.reshape(rows, columns)
    start, is_morse = banner
    if is_morse:
        first, (rows, columns, is_half, count) = size_line(lines, start, 4)
        base = 1
    else:
        first, (rows, columns, count, is_half, base, *_) = size_line(lines, start, 7)
    budget.sparse((rows, columns), 2 * count)
    i, j, values = entries(lines, first, 3, count).T
    return mirrored(from_triplets((rows, columns), i - base, j - base, values), int(is_half > 0))


def _banner(lines: Sequence[str]) -> tuple[int, bool] | None:
    for k, line in enumerate(lines[:20]):
        if line.lstrip()[:1] == "#" and (_MORSE in line.lower() or _HASH in line.lower()):
            return k, _MORSE in line.lower()
    return None


def _is_array(lines: Sequence[str]) -> bool:
    """Return whether the text is a size and a tab, and then lines that start with a tab."""
    return len(lines) > 1 and bool(_ARRAY_SIZE.fullmatch(lines[0])) and lines[1][:1] == "\t"
