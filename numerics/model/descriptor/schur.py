"""left · A⁻¹ · right, as sparse as the blocks of A allow.

Blocks do not meet in a solve, so the first column of `right` that reaches each block can share one
right-hand side, the second another, and so on. A million separate massless nodes take a few solves.
"""

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Array, Matrix
from numerics.common.progress import checkpoint
from numerics.errors import SolverError
from numerics.linalg.solvers import factorise
from numerics.model.descriptor.blocks import block_labels, require_memory
from numerics.model.descriptor.conditioning import equilibrate

_BYTES_PER_ENTRY = 48  # with its indices, and the copies that sums and slices make
_BATCH_ENTRIES = 2**22
_LARGEST_RESIDUAL = 1e-12


def through_inverse(left: Matrix, A: Matrix, right: Matrix) -> Matrix:
    A, row_scale, column_scale = equilibrate(A)
    left = sp.coo_array(left @ sp.diags_array(column_scale))
    right = sp.coo_array(sp.diags_array(row_scale) @ right)
    count, row_block, column_block = block_labels(A)
    widths, targets, place = _reach(row_block[right.row], right.col, count)
    heights = _reach(column_block[left.col], left.row, count)[0]
    needed = np.unique(left.col)
    block = column_block[needed]
    filled = min(heights @ widths, left.shape[0] * right.shape[1]) + widths[block].sum()
    require_memory(
        _BYTES_PER_ENTRY * filled, f"they couple {widths.max():,} states each with each other"
    )

    starts = np.cumsum(widths) - widths
    slots = place - starts[row_block[right.row]]
    packed = sp.csc_array((right.data, (right.row, slots)), shape=(A.shape[0], widths.max()))
    lu, step = factorise(A), max(_BATCH_ENTRIES // A.shape[0], 1)
    entries = [(np.empty(0), needed[:0], targets[:0])]
    for first in range(0, packed.shape[1], step):
        checkpoint()
        F = packed[:, first : first + step].toarray()
        X = lu.solve(F)
        X += lu.solve(F - A @ X)
        _verify(A, X, F)
        X = X[needed]
        i, j = np.nonzero(X)
        entries.append((X[i, j], needed[i], targets[starts[block[i]] + first + j]))
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return left.tocsr() @ sp.csr_array((values, (rows, columns)), shape=right.shape)


def _reach(blocks: Array, indices: Array, count: int) -> tuple[Array, Array, Array]:
    """Return how many indices reach each block, those indices by block, and each entry's place."""
    span = int(indices.max(initial=0)) + 1
    pairs, place = np.unique(blocks.astype(np.int64) * span + indices, return_inverse=True)
    return np.bincount(pairs // span, minlength=count), pairs % span, place


def _verify(A: Matrix, X: Array, F: Array) -> None:
    size = (abs(A) @ abs(X) + abs(F)).max(axis=0)
    if not np.all(abs(F - A @ X).max(axis=0) <= _LARGEST_RESIDUAL * size):
        raise SolverError(
            "E is singular, and its algebraic equations could not be solved accurately. "
            "Eliminate them in the program that made the model."
        )
