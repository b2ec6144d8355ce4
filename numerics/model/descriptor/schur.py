"""The Schur complement corner − left · A⁻¹ · right, as sparse as the blocks of A allow.

Blocks do not meet in a solve, so the first column of `right` that reaches each block can share one
right-hand side, the second another, and so on. A million separate massless nodes take a few solves.

A stiff link to a massless node cancels in the complement, and no bound would know of the digits
that are lost there. So each matrix is kept as a sum of two, and only the result is rounded.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Array, Matrix
from numerics.common.progress import checkpoint
from numerics.errors import SolverError
from numerics.linalg.rounding import precise_residual, two_sum
from numerics.linalg.solvers import factorise
from numerics.linalg.sparse import power_of_two, scaled
from numerics.model.descriptor.blocks import block_labels, require_memory
from numerics.model.descriptor.conditioning import equilibrate

_BYTES_PER_ENTRY = 48  # with its indices, and the copies that sums and slices make
_BATCH_ENTRIES = 2**20
_LARGEST_RESIDUAL = 1e-12
# The error after a refinement is about the square of its relative size.
_LAST_REFINEMENT, _MOST_REFINEMENTS = 1e-12, 10


def schur_complement(whole: Matrix, low: Matrix, order: int) -> Matrix:
    """Return the complement of A in the sparse whole + low = [[A, right], [left, corner]].

    A has the given order, and `low` holds what rounding left out of `whole`.
    """
    first, rest = slice(order), slice(order, None)
    scales = zip(equilibrate(whole[first, first])[1:], whole.shape, strict=True)
    rows, columns = (np.r_[power_of_two(scale), np.ones(size - order)] for scale, size in scales)
    whole, low = (scaled(sp.csr_array(M), rows, columns) for M in (whole, low))
    X, X_low, entries = _solved(whole, low, order)
    left, left_low = whole[rest, first], low[rest, first]
    corner, corner_low, parts = whole[rest, rest].tocsc(), low[rest, rest].tocsc(), []
    batches = min(1 + entries // _BATCH_ENTRIES, corner.shape[1])
    for j in np.array_split(np.arange(corner.shape[1]), batches):
        checkpoint()
        small_terms = corner_low[:, j] - left @ X_low[:, j] - left_low @ X[:, j]
        parts.append(precise_residual(corner[:, j], left, X[:, j]) + small_terms)
    return sp.hstack(parts, format="csr")


def _solved(whole: Matrix, low: Matrix, order: int) -> tuple[Matrix, Matrix, int]:
    """Return two terms whose sum is A⁻¹ · right in the rows that `left` reads.

    The third value counts the entries of these and of their product with `left`.
    """
    first, rest = slice(order), slice(order, None)
    A, A_low = whole[first, first], low[first, first]
    # Its real and imaginary parts give the two terms of `right` one pattern.
    left, right = whole[rest, first].tocoo(), (whole[first, rest] + 1j * low[first, rest]).tocoo()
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
    entries = [(np.empty(0), np.empty(0), needed[:0], targets[:0])]
    for slot in range(0, packed.shape[1], step):
        F = packed[:, slot : slot + step].toarray()
        X, X_low = (term[needed] for term in _refined(lu.solve, A, A_low, F.real, F.imag))
        i, j = np.nonzero(X)
        entries.append((X[i, j], X_low[i, j], needed[i], targets[starts[block[i]] + slot + j]))
    *terms, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    X, X_low = (sp.csc_array((values, (rows, columns)), shape=right.shape) for values in terms)
    return X, X_low, int(filled)


def _reach(blocks: Array, indices: Array, count: int) -> tuple[Array, Array, Array]:
    """Return how many indices reach each block, those indices by block, and each entry's place."""
    span = int(indices.max(initial=0)) + 1
    pairs, place = np.unique(blocks.astype(np.int64) * span + indices, return_inverse=True)
    return np.bincount(pairs // span, minlength=count), pairs % span, place


def _refined(
    solve: Callable[[Array], Array], A: Matrix, A_low: Matrix, F: Array, F_low: Array
) -> tuple[Array, Array]:
    """Return (A + A_low)⁻¹ (F + F_low) as a sum of two terms, by iterative refinement."""
    X, low = np.ascontiguousarray(solve(F)), np.zeros(F.shape)
    for _ in range(_MOST_REFINEMENTS):
        checkpoint()
        step = solve(precise_residual(F, A, X) + (F_low - A @ low - A_low @ X))
        X, low = two_sum(X, low + step)
        if np.all(abs(step).max(axis=0) <= _LAST_REFINEMENT * abs(X).max(axis=0)):
            break
    size = (abs(A) @ abs(X) + abs(F)).max(axis=0)
    if not np.all(abs(F - A @ X).max(axis=0) <= _LARGEST_RESIDUAL * size):
        raise SolverError(
            "E is singular, and its algebraic equations could not be solved accurately. "
            "Eliminate them in the program that made the model."
        )
    return X, low
