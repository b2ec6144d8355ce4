"""M q'' + Damping q' + K q = B u + Σ N_k q u_k,  y = C q + Cv q',  with the state x = [q; q']."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import EPS, Array, Matrix, dense, real_matrix
from numerics.errors import InputError
from numerics.model import shapes
from numerics.model.descriptor.conditioning import is_invertible

_PENALTY = 1e29


def first_order_form(
    M: Any, K: Any, Damping: Any, B: Any, C: Any, Cv: Any, N: Any, X0: Any
) -> dict[str, Any]:
    """Return the system's arguments. Where q_i has no mass, q_i' is no state.

    If such a q_i is damped, its own equation gives q_i', so the damping goes into E. Then E is
    invertible and sparse, and nothing has to be eliminated.
    """
    K = sp.csr_array(shapes.square("K", K))
    n = K.shape[0]
    M = sp.csr_array(shapes.square("M", M, n, "K"))
    Damping = sp.csr_array((n, n) if Damping is None else shapes.square("Damping", Damping, n, "K"))
    C, Cv = _outputs(C, Cv, n)
    B = None if B is None else shapes.thin("B", B, n, 0, "K")
    N = shapes.couplings(N, n, None if B is None else B.shape[1], "K")
    X0 = None if X0 is None else _initial(X0, n)
    is_altered = False
    if (held := held_fixed(K, B, Damping=Damping, N=N, C=C, Cv=Cv)).any():
        free = np.flatnonzero(~held)
        is_altered = X0 is not None and bool(X0[np.tile(held, 2)].any())
        M, K, Damping, *N = (sp.csr_array(X)[free][:, free] for X in (M, K, Damping, *N))
        B, C, Cv = None if B is None else B[free], C[:, free], Cv[:, free]
        X0, n = None if X0 is None else X0[np.r_[free, n + free]], len(free)
    has_mass, is_read = abs(M).sum(axis=0) > 0, abs(Cv).sum(axis=0) > 0
    is_damped = (abs(Damping).sum(axis=0) > 0) & ~has_mass & ~is_read
    if (
        is_read[~has_mass].any()
        or not has_mass.any()
        or not _are_first_order(M, Damping, is_damped)
    ):
        has_mass, is_damped = has_mass | is_damped | is_read, np.zeros(n, dtype=bool)
    moving = np.flatnonzero(has_mass)
    if not (k := len(moving)):
        raise InputError("M and Damping are zero, so the system has no dynamics. Give M.")
    positions = sp.eye_array(n, format="csr")[moving]
    massless_damping = Damping @ sp.diags_array(1.0 * is_damped)
    return {
        "A": sp.block_array([[None, sp.eye_array(k)], [-K, -Damping[:, moving]]]),
        "E": sp.block_array([[positions, None], [massless_damping, M[:, moving]]]),
        "N": [sp.block_array([[None, sp.csr_array((k, k))], [sp.csr_array(P), None]]) for P in N],
        "B": None if B is None else np.pad(B, ((k, 0), (0, 0))),
        "C": np.hstack([C, Cv[:, moving]]),
        "X0": None if X0 is None else X0[np.r_[:n, n + moving]],
        "is_altered": is_altered,
    }


def _are_first_order(M: Matrix, Damping: Matrix, is_damped: Array) -> bool:
    """Return whether the damping gives the velocities of the massless unknowns that it acts on."""
    return not is_damped.any() or (
        not M[is_damped].nnz and is_invertible(Damping[is_damped][:, is_damped])
    )


def held_fixed(
    K: Matrix, B: Any = None, *, Damping: Any = None, N: Any = None, C: Any = None, Cv: Any = None
) -> Array:
    """Return where a penalty holds q_i at 0, as Abaqus's 1e36 and FreeFEM's 1e30 do.

    Left in, each would be a mode that swings at 1e18 rad/s, and hide all others in its rounding.
    But a q_i stays if it is unstable, an input can move or release it, or an output sees it move.
    """
    K, n = abs(sp.csr_array(K, dtype=float)), K.shape[0]
    stiffness = K.diagonal()
    is_huge = stiffness >= _PENALTY
    if is_huge.all() or not is_huge.any():
        return np.zeros(n, dtype=bool)
    B = None if B is None else shapes.thin("B", B, n, 0, "K")
    loads = np.zeros(n) if B is None else abs(B).max(axis=1)
    forces = np.maximum(loads, (K - sp.diags_array(stiffness * is_huge)).max())
    for coupling in shapes.couplings(N, n, None if B is None else B.shape[1], "K"):
        size = abs(sp.csr_array(coupling))
        # A multiple of K scales the whole stiffness, and releases no support by itself.
        if (abs(size - K * (size.max() / K.max())) - 8 * EPS * size).max() > 0:
            forces = np.maximum(forces, (size + size.T).sum(axis=1))
    is_held = is_huge & (forces < EPS * stiffness)
    if Damping is not None:
        is_held &= shapes.square("Damping", Damping, n, "K").diagonal() >= 0
    if C is not None or Cv is not None:
        read, read_moving = (abs(each).max(axis=0) for each in _outputs(C, Cv, n))
        # An output as large as the penalty reads the support's force. And at its own resonance, a
        # loaded mass has the same velocity however stiff its spring is.
        usual = max(read[~is_huge].max(), read_moving[~is_huge].max())
        is_held &= read * forces <= EPS * stiffness * usual
        if loads[is_held].any() and read_moving[is_held].any():
            is_held &= (loads == 0) & (read_moving == 0)
    return np.asarray(is_held)


def _outputs(C: Any, Cv: Any, n: int) -> tuple[Array, Array]:
    """Return C and Cv, with zeros for one that is missing."""
    given = {"C": C, "Cv": Cv}
    found = [shapes.thin(name, X, n, 1, "K") for name, X in given.items() if X is not None]
    if not found:
        raise InputError("There is no output matrix C or Cv. Give one: y = C q + Cv q'.")
    if len(found[0]) != len(found[-1]):
        raise InputError(
            f"C has {len(found[0])} rows and Cv has {len(found[1])}, but y = C q + Cv q'. "
            "Give each a row for every output, with zeros where it plays no part."
        )
    zero = np.zeros_like(found[0])
    return zero if C is None else found[0], zero if Cv is None else found[-1]


def _initial(value: Any, n: int) -> Array:
    """Return X0 for [q; q'], with q' = 0 if only q is given."""
    X0 = np.atleast_1d(dense(real_matrix("X0", value)))
    if len(X0) == 2 * n:
        return X0.reshape(2 * n, -1)
    return np.pad(shapes.thin("X0", X0, n, 0, "K"), ((0, n), (0, 0)))
