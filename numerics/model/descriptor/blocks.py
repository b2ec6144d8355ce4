"""The independent blocks of a sparse matrix, and the memory that work on them may take."""

import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from numerics.common.arrays import Array, Matrix
from numerics.common.figures import rounded_up
from numerics.errors import TooLargeError

MOST_MEMORY = 4 * 2**30


def block_labels(matrix: Matrix) -> tuple[int, Array, Array]:
    """Return the number of independent blocks, and the block of each row and each column."""
    rows, columns = matrix.shape
    graph = sp.block_array([[None, matrix], [sp.csr_array((columns, rows)), None]], format="csr")
    count, labels = connected_components(graph, directed=False)
    return count, labels[:rows], labels[rows:]


def is_own_transpose(matrix: Matrix) -> bool:
    """Return whether a sparse matrix is symmetric exactly, and not just up to rounding."""
    return not (matrix != matrix.T).nnz


def require_memory(size: float, cause: str) -> None:
    if size > MOST_MEMORY:
        raise TooLargeError(
            f"E is singular, and eliminating the algebraic equations would take "
            f"{rounded_up(size / 2**30, 3):g} GiB, where the limit is "
            f"{MOST_MEMORY / 2**30:g} GiB: {cause}. "
            "Give those states a small mass, so that E is invertible and all stays sparse."
        )
