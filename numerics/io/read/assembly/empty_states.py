"""Fixed degrees of freedom that a program exported as empty rows and columns."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Array, dense, real_matrix
from numerics.errors import InputError
from numerics.io.read.variables import listed
from numerics.model import shapes

_SQUARE = ("A", "E", "K", "M", "Damping")
_MOST_LISTED = 8


def without_empty_states(matrices: dict[str, Any], n: int, notes: list[str]) -> dict[str, Any]:
    """Return the matrices without the states whose row and column are zero in all square ones."""
    main_role = "K" if "K" in matrices else "A"
    if matrices.get("M", matrices.get("E")) is None:
        return matrices
    roles = [role for role in _SQUARE if matrices.get(role) is not None]
    is_used = np.zeros(n, dtype=bool)
    squares = [shapes.square(role, matrices[role], n, main_role) for role in roles]
    for matrix in (*squares, *(N for N in matrices["N"] if N is not None)):
        is_used |= np.ravel(abs(matrix).sum(axis=0) + abs(matrix).sum(axis=1)) > 0
    if is_used.all() or not is_used.any():
        return matrices
    kept, empty = np.flatnonzero(is_used), np.flatnonzero(~is_used)

    def rows(matrix: Any) -> Any:
        return (sp.csr_array(matrix) if sp.issparse(matrix) else matrix)[kept]

    smaller = {role: rows(matrix)[:, kept] for role, matrix in zip(roles, squares, strict=True)}
    smaller["N"] = [None if N is None else rows(N)[:, kept] for N in matrices["N"]]
    smaller["B"] = rows(matrices["B"])
    if Equad := matrices.get("Equad"):
        smaller["Equad"] = [None if G is None else rows(G) for G in Equad]
    is_read = False
    for role in ("C", "Cv"):
        if matrices.get(role) is not None:
            C = shapes.thin(role, matrices[role], n, 1, main_role)
            smaller[role], is_read = C[:, kept], is_read or bool(C[:, empty].any())
    if (X0 := matrices["X0"]) is not None:
        smaller["X0"] = _initial(X0, n, kept, main_role)
    numbers = listed([str(k + 1) for k in empty], _MOST_LISTED)
    if matrices["B"].any() and not (smaller["B"].any() or X0 is not None or Equad):
        raise InputError(
            f"B acts only on rows that are empty in {listed(roles)}, as fixed degrees of freedom "
            f"are: {numbers}. Check that B has the matrices' order."
        )
    note = (
        f"{len(empty):,} of the {n:,} rows and columns are empty in {listed(roles)}: {numbers}. "
        "They were taken as fixed at 0, and left out."
    )
    if matrices["B"][empty].any():
        note += " So was what B puts on them."
    if is_read:
        note += " An output reads them as 0."
    notes.append(note)
    return matrices | smaller


def _initial(X0: Any, n: int, kept: Array, main_role: str) -> Array:
    X0 = np.atleast_1d(dense(real_matrix("X0", X0)))
    if main_role == "K" and len(X0) == 2 * n:
        return np.asarray(X0[np.r_[kept, n + kept]])
    return np.asarray(shapes.thin("X0", X0, n, 0, main_role)[kept])
