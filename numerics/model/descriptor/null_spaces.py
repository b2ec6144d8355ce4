"""Sparse bases of a singular E's null spaces, found block by block."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.sparse as sp
import scipy.sparse.linalg as spla

from numerics.common.arrays import EPS, Array, Matrix
from numerics.common.progress import checkpoint
from numerics.errors import InputError
from numerics.linalg.solvers import factorise
from numerics.model.descriptor.blocks import block_labels, is_own_transpose, require_memory
from numerics.model.descriptor.conditioning import LARGEST_CONDITION, equilibrate, is_invertible

# Singular values, relative to a block's norm, must be below the first or above the second.
_ZERO, _NOT_ZERO = 2 / LARGEST_CONDITION, 1e-10
_LARGEST_DENSE = 1000


@dataclass(frozen=True)
class NullSpace:
    """A sparse basis whose rows `pivots` are the identity, and its relative accuracy."""

    basis: Matrix
    pivots: Array
    accuracy: float

    @property
    def others(self) -> Array:
        return np.delete(np.arange(self.basis.shape[0]), self.pivots)


def null_spaces(E: Matrix) -> tuple[NullSpace, NullSpace]:
    """Return W and V with Wᵀ E = 0 and E V = 0. Without their pivots, E is invertible.

    Raises:
        InputError: rounding leaves the rank of E open.
    """
    scaled, row_scale, column_scale = equilibrate(E)
    has_row, has_column = (abs(scaled).sum(axis=axis) > 0 for axis in (1, 0))
    left, right = (
        _NullSpaceBuilder(~has_row, row_scale),
        _NullSpaceBuilder(~has_column, column_scale),
    )
    if not is_invertible(scaled[has_row][:, has_column]):
        for rows, columns, block in _blocks(scaled):
            W, V, gap = _null_vectors(block)
            if gap < _NOT_ZERO and W.size + V.size:
                raise unclear_rank()
            left.add(rows, W, gap)
            right.add(columns, V, gap)
    V_all = right.finished()
    return V_all if is_own_transpose(E) else left.finished(), V_all


def unclear_rank() -> InputError:
    return InputError(
        "E is singular to working precision, but rounding leaves its rank open, so the algebraic "
        "equations cannot be told from the others. Give them rows of exact zeros in E."
    )


class _NullSpaceBuilder:
    """Collects a null space, starting with a unit vector for each row or column of zeros."""

    def __init__(self, is_zero: Array, scale: Array) -> None:
        zeros = np.flatnonzero(is_zero)
        self._scale, self._accuracy = scale, 8 * EPS
        self._pivots, self._entries = [zeros], [(np.ones(len(zeros)), zeros, zeros)]

    def add(self, places: Array, vectors: Array, gap: float) -> None:
        """Add the null vectors of the block at `places`, whose next singular value is `gap`."""
        if not (count := vectors.shape[1]):
            return
        accuracy = 100 * EPS / gap
        pivots = scipy.linalg.qr(vectors.T, mode="r", pivoting=True)[1][:count]
        vectors = np.linalg.solve(vectors[pivots].T, vectors.T).T
        vectors[pivots] = np.eye(count)
        i, j = np.nonzero(abs(vectors) > accuracy / 10)
        rows, columns = places[i], places[pivots][j]
        values = vectors[i, j] * self._scale[rows] / self._scale[columns]
        self._entries.append((values, rows, columns))
        self._pivots.append(places[pivots])
        self._accuracy = max(self._accuracy, accuracy)

    def finished(self) -> NullSpace:
        values, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        n, pivots = len(self._scale), np.sort(np.concatenate(self._pivots))
        basis = sp.csc_array((values, (rows, columns)), shape=(n, n))[:, pivots]
        return NullSpace(basis.tocsr(), pivots, self._accuracy)


def _blocks(matrix: Matrix) -> Iterator[tuple[Array, Array, Matrix]]:
    """Return the rows, columns and entries of each block that is more than one number."""
    count, *labels = block_labels(matrix)
    rows, columns = (np.argsort(label, kind="stable") for label in labels)
    heights, widths = (np.bincount(label, minlength=count) for label in labels)
    row_ends, column_ends = np.cumsum(heights), np.cumsum(widths)
    ordered = matrix[rows][:, columns]
    for k in np.flatnonzero(heights * widths > 1):
        checkpoint()
        i = slice(row_ends[k] - heights[k], row_ends[k])
        j = slice(column_ends[k] - widths[k], column_ends[k])
        yield rows[i], columns[j], ordered[i, j]


def _null_vectors(block: Matrix) -> tuple[Array, Array, float]:
    """Return left and right null vectors, and the least relative singular value above 0."""
    if max(block.shape) > _LARGEST_DENSE:
        if is_invertible(block):
            return np.empty((block.shape[0], 0)), np.empty((block.shape[1], 0)), 1.0
        block = block / spla.norm(block, 1)
        (W, left_gap), (V, right_gap) = (_by_iteration(M) for M in (block.T, block))
        return W, V, min(left_gap, right_gap)
    entries = block.toarray()
    U, sigma, Vt = np.linalg.svd(entries / np.linalg.norm(entries, 1))
    rank = np.count_nonzero(sigma > _ZERO)
    return U[:, rank:], Vt[rank:].T, sigma[rank - 1]


def _by_iteration(block: Matrix) -> tuple[Array, float]:
    """Return the null vectors by inverse iteration with blockᵀ block + δ² I, never formed."""
    rows, columns = block.shape
    shift = _NOT_ZERO / 100
    top, bottom = shift * sp.eye_array(rows), -shift * sp.eye_array(columns)
    lu = factorise(sp.block_array([[top, block], [block.T, bottom]], format="csc"))
    width = 4 + max(columns - rows, 0)
    while True:
        width = min(width, columns)
        require_memory(48 * (rows + columns) * width, f"{columns:,} states share one null space")
        V = np.random.default_rng(0).standard_normal((columns, width))
        for _ in range(5):
            checkpoint()
            V = np.linalg.qr(lu.solve(np.vstack([np.zeros((rows, width)), V]))[rows:])[0]
        _, sigma, Vt = np.linalg.svd(np.linalg.qr(block @ V, mode="r"))
        if rank := np.count_nonzero(sigma > _ZERO):
            return V @ Vt[rank:].T, sigma[rank - 1]
        width *= 4
