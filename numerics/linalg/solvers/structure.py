"""Cheap tests of a sparse matrix, by which its solver is chosen."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee

from numerics.common.arrays import Matrix

# Below this many rows any factorisation is quick.
_SMALL = 3000


def has_strong_diagonal(matrix: Matrix) -> bool:
    """Return whether elimination can be expected to find its pivots on the diagonal."""
    size = abs(sp.csc_array(matrix))
    diagonal = size.diagonal()
    return bool(np.all((diagonal > 0) & (diagonal >= 0.1 * size.max(axis=0).toarray().ravel())))


def is_solid(matrix: Matrix) -> bool:
    """Return whether its graph is large and thicker than a plane, so that factors fill in.

    A front that sweeps across a planar mesh holds about √n nodes, and across a cube n^(2/3).
    """
    n = matrix.shape[0]
    if n < _SMALL:
        return False
    size = abs(sp.csr_array(matrix))
    graph = sp.csr_array(size + size.T + sp.eye_array(n))
    place = np.empty(n, graph.indices.dtype)
    place[reverse_cuthill_mckee(graph, symmetric_mode=True)] = np.arange(n)
    front = np.mean(place - np.minimum.reduceat(place[graph.indices], graph.indptr[:-1]))
    return bool(front**2 > 3 * n)
