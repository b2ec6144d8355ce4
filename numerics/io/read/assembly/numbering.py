"""How the indices in lists of entries name the states, and the matrix that a list then is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from numerics.common.arrays import Array, Matrix
from numerics.io.read.contents import Budget
from numerics.io.read.listings import Listing, node_labels, nodes_and_dofs
from numerics.io.read.sparse import completed, from_triplets, mirrored

Layout = Literal["square", "blocks", "columns", "rows"] | tuple[int, int]
"""The shape that a role needs: n×n; several such blocks; columns or rows of n; or a given size."""

THIN = ("columns", "rows")


@dataclass(frozen=True, eq=False)
class Numbering:
    n: int
    """The number of states, or 0 if no square matrix tells it."""
    labels: Array
    """The node and the degree of freedom of each state, if the files tell them."""
    from_zero: bool

    @classmethod
    def of(cls, squares: Sequence[Listing], n: int | None) -> "Numbering":
        """Return the numbering of all square matrices together: a mass lacks massless nodes."""
        by_nodes = [listing.labels for listing in squares if listing.width == 5]
        labels = np.unique(np.hstack([np.empty(0, int), *by_nodes]))
        triplets = [listing for listing in squares if listing.width == 3]
        from_zero = [listing for listing in triplets if listing.has_zero]
        reach = max((max(listing.shape) for listing in from_zero or triplets), default=0)
        return cls(n or len(labels) or reach, labels, bool(from_zero))

    def first_index(self, listing: Listing, is_square: bool) -> int:
        """Return 0 or 1, whichever the list counts from.

        A square matrix or a vector may lack index 0, and then counts as A does. A B or a C cannot
        lack its first input or output.
        """
        follows_A = (is_square or listing.width == 2) and listing.indices.max() < self.n
        return 0 if listing.has_zero or (self.from_zero and follows_A) else 1

    def matrix(self, listing: Listing, kind: str, layout: Layout) -> Matrix:
        """Return the list as a matrix of this layout. Raise ValueError if it does not fit."""
        n = self.n
        if kind == "nodes" and listing.width == 5 and layout in ("square", "blocks"):
            i, j = (_places(self.labels, node_labels(x)) for x in np.hsplit(listing.indices, 2))
            matrix = from_triplets((n, n), i, j, listing.values)
            return completed(matrix) if listing.is_one_sided else matrix
        if listing.width == 5 or (kind in ("pairs", "nodes") and layout not in THIN):
            raise ValueError("not for this role")
        if kind == "sized":
            listing = listing.under_size_line or listing
        if layout in THIN:
            matrix = self._thin(listing, kind, layout == "rows")
            return matrix.T if layout == "rows" else matrix
        i, j = listing.indices.T - self.first_index(listing, is_square=True)
        shape = layout if isinstance(layout, tuple) else (n, n)
        if layout == "blocks":
            height, width = (n * (int(index.max()) // n + 1) for index in (i, j))
            shape = height, width
        elif (listing.size or shape) != shape:
            raise ValueError("its line of sizes does not fit")
        Budget().sparse(shape := listing.size or shape)
        matrix = from_triplets(shape, i, j, listing.values)
        if kind == "symmetric" and listing.is_one_sided and shape[0] == shape[1]:
            return completed(matrix)
        return mirrored(matrix, int(kind == "symmetric"))

    def _thin(self, listing: Listing, kind: str, is_C: bool) -> Matrix:
        """Return a matrix with a row for each state, and a column for each input or output."""
        indices, size = listing.indices, listing.size
        if is_C:
            indices, size = indices[:, ::-1], size and size[::-1]
        states, ports = indices[:, 0], np.zeros(len(indices), int)
        if listing.width == 3:
            ports = indices[:, 1] - (0 if listing.has_zero else 1)
        if kind != "nodes":
            states = states - self.first_index(listing, is_square=False)
            if self.n > 1 and not states.any() and ports.max() + 1 == self.n:
                states, ports, size = ports, states, None  # a vector, saved the other way round
        elif listing.width == 3 and np.isin(node_labels(listing.indices), self.labels).all():
            states, ports = _places(self.labels, node_labels(listing.indices)), 0 * ports
        else:  # A node alone names a state, if it has but one degree of freedom.
            nodes = node_labels(np.c_[nodes_and_dofs(self.labels)[0], 0 * self.labels])
            states = _places(nodes, node_labels(np.c_[states, 0 * states]))
        if size and size[0] != self.n:
            raise ValueError("its line of sizes does not fit")
        Budget().sparse(shape := size or (self.n, int(ports.max()) + 1))
        return from_triplets(shape, states, ports, listing.values)


def _places(known: Array, wanted: Array) -> Array:
    """Return the index in `known` of each label in `wanted`."""
    if len(np.unique(known)) < len(known) or not np.isin(wanted, known).all():
        raise ValueError("an unknown node")
    order = np.argsort(known)
    return order[np.searchsorted(known, wanted, sorter=order)]
