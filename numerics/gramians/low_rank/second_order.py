"""Recognises a structure, M q'' + D q' + K q = f, that was written in first-order form.

A plain projection of such a model has many spurious poles. One that is orthogonal in the energy,
and uses the same vectors for q and q', is a structure again, and so is stable.
"""

from dataclasses import replace

import scipy.sparse as sp

from numerics.common.arrays import Matrix
from numerics.linalg.solvers import factorise_definite
from numerics.model.scaling import is_symmetric
from numerics.model.system import BilinearSystem


def energy_form(system: BilinearSystem) -> tuple[BilinearSystem, Matrix] | None:
    """Return the system with E = diag(K, M), and the matrix that multiplied its equations.

    None unless the states are [q; q'], and K and M are symmetric positive definite.
    """
    half, odd = divmod(system.n, 2)
    A, E = sp.csr_array(system.A), sp.csr_array(system.model.mass)
    q, v = slice(half), slice(half, None)
    if odd or any(block.nnz for block in (A[q, q], E[q, v], E[v, q], A[q, v] - E[q, q])):
        return None
    sign = 1.0 if E[half, half] > 0 else -1.0
    K, M, top = -sign * A[v, q], sign * E[v, v], E[q, q]
    if not all(is_symmetric(X) and factorise_definite(X) for X in (K, M)):
        return None
    identity = sp.eye_array(half)
    if top.nnz == half and top.diagonal().all():
        first = K @ sp.diags_array(1 / top.diagonal())
    elif not (top - K).nnz or not (top + K).nnz:
        first = identity * (top[0, 0] / K[0, 0])
    else:
        return None
    left = sp.block_diag([first, sign * identity], format="csr")
    rewritten = replace(
        system,
        A=left @ A,
        E=sp.block_diag([K, M]),
        N=tuple(left @ sp.csr_array(N) for N in system.N),
        B=None if system.B is None else left @ system.B,
        Equad=tuple(left @ G for G in system.Equad),
    )
    return rewritten, left
