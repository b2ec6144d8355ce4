"""Tables that list a matrix's entries, one on each line, and whose columns say where they go.

triplets   row, column, value               MATLAB's spconvert, and Abaqus's COORDINATE format
pairs      row, value                       a vector
nodes      node, dof, node, dof, value      Abaqus's MATRIX INPUT format
           node, dof, value                 a vector beside such matrices
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from numerics.common.arrays import Array
from numerics.io.read.sparse import is_one_sided

_MOST_DOFS = 2**10
_LARGEST_NODE = 2**31
_INTERNAL = 2 * _LARGEST_NODE

_KINDS = {2: ("pairs", "nodes"), 3: ("triplets", "symmetric", "nodes"), 5: ("nodes",)}
_FEWEST = {2: 4, 3: 3, 5: 1}  # rows that make a table of each width look like a list
_SURELY_SIZED = 8  # With more rows, a first line that fits as a size does not fit by chance.
_TEXTBOOK = 20  # the most rows of a matrix that was typed in


@dataclass(frozen=True, eq=False)
class Listing:
    """A table, taken as a list of entries."""

    indices: Array
    """The index columns, with a row for each entry."""
    values: Array
    size: tuple[int, int] | None = None
    """The size that a first line `rows columns entries` gives."""

    @property
    def width(self) -> int:
        return int(self.indices.shape[1]) + 1

    @property
    def kinds(self) -> tuple[str, ...]:
        """The ways to read it, other than as a dense matrix."""
        kinds = _KINDS[self.width]
        return (*kinds, "sized") if self.under_size_line else kinds

    @cached_property
    def under_size_line(self) -> "Listing | None":
        """The other entries, if the first line could be their size and number."""
        first, rest = self.indices[0], self.indices[1:]
        if self.size:
            return self
        if self.width == 3 and self.values[0] == len(rest) > 0 and np.all(rest <= first):
            return Listing(rest, self.values[1:], (int(first[0]), int(first[1])))
        return None

    @cached_property
    def has_zero(self) -> bool:
        return not self.indices.all()

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The shape of the smallest matrix that holds the entries."""
        if self.width == 5:
            return len(self.labels), len(self.labels)
        reach = self.indices.max(axis=0) + self.has_zero
        return self.size or (int(reach[0]), int(reach[1]) if self.width == 3 else 1)

    @cached_property
    def labels(self) -> Array:
        """The degrees of freedom of an Abaqus matrix, in their order."""
        return np.unique(node_labels(self.indices.reshape(-1, 2)))

    @property
    def diagonal(self) -> Array:
        """The listed entries that lie on the diagonal."""
        rows, columns = np.hsplit(self.indices, 2)
        return self.values[np.all(rows == columns, axis=1)]

    @cached_property
    def repeats(self) -> int:
        """The number of entries whose indices an earlier one has too."""
        ordered = self.indices[np.lexsort(self.indices.T)]
        return int(np.all(ordered[1:] == ordered[:-1], axis=1).sum())

    @cached_property
    def is_one_sided(self) -> bool:
        """Whether it is a triangle, and more than a diagonal."""
        if self.width == 2:
            return False
        if self.width == 3:
            return is_one_sided(*self.indices.T)
        sides = (node_labels(x) for x in np.hsplit(self.indices, 2))
        return is_one_sided(*(np.searchsorted(self.labels, side) for side in sides))

    @property
    def could_be_chance(self) -> bool:
        """Whether it could as well be a dense matrix of zeros and ones."""
        count = len(self.values)
        most_repeats = 0 if self.width == 2 else (count - 1) // 2
        is_mostly_zero = 2 * int(np.count_nonzero(self.values)) < count
        return self.repeats > most_repeats or (is_mostly_zero and not self._is_systematic)

    @property
    def is_unconvincing(self) -> bool:
        """Whether it is better taken as dense where that fits, like a textbook's whole numbers."""
        is_whole = np.all(self.values == np.floor(self.values))
        is_textbook = is_whole and len(self.values) <= _TEXTBOOK and not self._is_systematic
        is_short = len(self.values) < _FEWEST[self.width]
        return bool(is_textbook or is_short or self.could_be_chance)

    @cached_property
    def _is_systematic(self) -> bool:
        """Whether the entries are sorted by row or column, or have each row or column once."""
        if self.repeats:
            return False
        count, columns = len(self.values), self.indices.T
        if count <= 3:
            return any(np.array_equal(x, np.arange(count) + 1) for x in columns)
        orders = (np.lexsort(keys) for keys in (columns, columns[::-1]))
        is_sorted = any(np.all(np.diff(order) > 0) for order in orders)
        return is_sorted or any(len(np.unique(x)) == count for x in columns)


def as_listing(table: Any, by_nodes: bool = False) -> Listing | None:
    """Return the table as a list of entries, or None if it cannot be one.

    `by_nodes` admits Abaqus's internal nodes, which are below 0, in a vector too.
    """
    is_table = isinstance(table, np.ndarray) and table.ndim == 2 and table.dtype.kind in "iuf"
    if not (is_table and len(table) and table.shape[1] in _KINDS):
        return None
    indices, values = table[:, :-1].astype(float), table[:, -1].astype(float)
    if not np.all((indices == np.floor(indices)) & (abs(indices) < _LARGEST_NODE)):
        return None
    indices = indices.astype(np.int64)
    if table.shape[1] == 5:
        dofs = indices[:, 1::2]
        is_valid = indices.all() and dofs.min() > 0 and dofs.max() < _MOST_DOFS
        return Listing(indices, values) if is_valid else None
    if by_nodes:
        return Listing(indices, values)
    if indices.min() < 0:
        return None
    listing = Listing(indices, values)
    if len(values) > _SURELY_SIZED and listing.under_size_line:
        return listing.under_size_line
    return listing


def node_labels(pairs: Array) -> Array:
    """Return one number for each row of node and dof. Internal nodes, below 0, sort last."""
    nodes, dofs = pairs.T
    ranks = np.where(nodes < 0, _INTERNAL - nodes, nodes)
    return ranks * _MOST_DOFS + np.minimum(dofs, _MOST_DOFS - 1)


def nodes_and_dofs(labels: Array) -> tuple[Array, Array]:
    nodes, dofs = np.divmod(labels, _MOST_DOFS)
    return np.where(nodes > _INTERNAL, _INTERNAL - nodes, nodes), dofs
