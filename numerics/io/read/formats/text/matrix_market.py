"""Matrix Market files. SciPy's reader is not used: it reads 1.5D+03 as 1.5, and 1,5 as 1."""

from collections.abc import Sequence

import numpy as np

from numerics.common.arrays import Matrix
from numerics.errors import InputError
from numerics.io.read.contents import Budget, Exported
from numerics.io.read.formats.text.ansys import SOLVER_ORDER
from numerics.io.read.formats.text.columns import entries, size_line
from numerics.io.read.formats.text.decoding import quoted
from numerics.io.read.sparse import from_triplets, mirrored

_BANNER = "%matrixmarket"
_MIRRORS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}


def declares(lines: Sequence[str]) -> bool:
    return any(_BANNER in line.lower() for line in lines[:20])


def read(lines: Sequence[str], budget: Budget) -> Matrix | Exported:
    matrix = _matrix(lines, budget)
    comments = " ".join(line[:200] for line in lines[:50] if line.lstrip()[:1] == "%").lower()
    is_from_ansys = "ansys" in comments or "mapdl" in comments
    return Exported(matrix, note=SOLVER_ORDER) if is_from_ansys else matrix


def _matrix(lines: Sequence[str], budget: Budget) -> Matrix:
    start = next(k for k, line in enumerate(lines) if _BANNER in line.lower())
    is_sparse, parts, mirror = _banner(lines[start])
    first, (rows, columns, *declared) = size_line(lines, start, 3 if is_sparse else 2)
    if mirror and rows != columns:
        raise ValueError("it is called symmetric, but is not square")
    if is_sparse:
        count = declared[0]
        budget.sparse((rows, columns), count * (2 if mirror else 1))
    else:
        count = budget.dense((rows, columns), 8 * parts)
        count = rows * (rows + mirror) // 2 if mirror else count
    table = entries(lines, first, 2 + parts if is_sparse else parts, count)
    values = table[:, -1] if parts == 1 else table[:, -2] + 1j * table[:, -1]
    if is_sparse:
        i, j = table[:, :2].T - 1
        return mirrored(from_triplets((rows, columns), i, j, values), mirror)
    if not mirror:
        return values.reshape((rows, columns), order="F")
    j, i = np.triu_indices(rows, 1 if mirror < 0 else 0)
    return mirrored(from_triplets((rows, columns), i, j, values), mirror).toarray()


def _banner(line: str) -> tuple[bool, int, int]:
    """Return whether it is sparse, the numbers in a value, and the mirrored triangle's sign."""
    match line.lower().split()[1:]:
        case ["matrix", _, "pattern", _]:
            raise InputError("This Matrix Market file is a pattern. Give one that has the values.")
        case ["matrix", "coordinate" | "array" as layout, field, symmetry] if (
            field in ("real", "double", "integer", "unsigned-integer", "complex")
            and symmetry in _MIRRORS
        ):
            return layout == "coordinate", 2 if field == "complex" else 1, _MIRRORS[symmetry]
    raise InputError(
        f"The Matrix Market header {quoted(line)} is not known. It should read like "
        "'%%MatrixMarket matrix coordinate real general'."
    )
