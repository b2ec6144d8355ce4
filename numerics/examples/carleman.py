"""Carleman lifting: a quadratic system as a bilinear one, exact up to third-order terms."""

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Array, Matrix
from numerics.model.system import BilinearSystem


def products(left: Matrix, right: Matrix) -> Matrix:
    """Return H with H (v ⊗ v) = (left v) * (right v), entry by entry."""
    rows, size = left.shape
    left, right = sp.coo_array(left), sp.csr_array(right)
    pairs = sp.coo_array(right[left.row])  # a row of `right` for each entry of `left`
    k = pairs.row
    return sp.csr_array(
        (left.data[k] * pairs.data, (left.row[k], left.col[k] * size + pairs.col)),
        shape=(rows, size**2),
    )


def lift(
    *, A: Matrix, H: Matrix, N: Matrix, b: Array, c: Array, start: Array, name: str
) -> BilinearSystem:
    """Return v' = A v + H (v ⊗ v) + N v u + b u, y = c v, v(0) = start, in x = [v; v ⊗ v]."""
    size = len(b)
    identity = sp.eye_array(size)

    def on_both_factors(matrix: Matrix) -> Matrix:
        return sp.kron(matrix, identity, format="csr") + sp.kron(identity, matrix, format="csr")

    nothing = sp.csr_array((size**2, size**2))
    return BilinearSystem(
        A=sp.block_array([[A, H], [None, on_both_factors(A)]]),
        N=sp.block_array([[N, None], [on_both_factors(sp.csr_array(b[:, None])), nothing]]),
        B=np.pad(b, (0, size**2)),
        C=np.pad(c, (0, size**2)),
        X0=np.concatenate([start, np.kron(start, start)]),
        name=name,
    )
