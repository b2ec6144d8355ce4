"""The films of a thermal model, M T' = −(K + Σ h_k H_k) T + F P + Σ h_k f_k Ta_k."""

import re
from collections.abc import Sequence

import numpy as np

from numerics.common.arrays import dense
from numerics.io.read.roles.names import order_of, with_stable_sign
from numerics.io.read.roles.sums import in_numeric_order
from numerics.io.read.variables import Variable, is_square, is_vector

_FILM = re.compile(r"H(_\w+|\d*|[a-z]+)")


def film_mapping(K: Variable, variables: Sequence[Variable], first: int = 1) -> dict[str, str]:
    """Return P1, Ambient1, P2, … for the H and f beside a conductance K, or nothing.

    An H without an f counts only if no heat leaves through K itself.
    """
    n = order_of(K)
    beside = [v for v in variables if v.is_beside(K)]
    named = sorted((v for v in beside if _FILM.fullmatch(v.label)), key=in_numeric_order)
    films = [H for v in named for H in v.matrices if n > 1 and order_of(H) == n]
    vectors = [f for v in beside for f in v.matrices if is_vector(f.content, n)]
    loads = [_load_of(H, vectors) for H in films]
    if not any(loads) and not (films and _is_insulated(K)):
        return {}
    mapping = {}
    for k, (H, f) in enumerate(zip(films, loads, strict=True), first):
        mapping[f"P{k}"] = with_stable_sign(H)
        if f or not _is_insulated(H):
            mapping[f"Ambient{k}"] = f.name if f else "auto"
    return mapping


def _load_of(H: Variable, vectors: list[Variable]) -> Variable | None:
    """Return the f that is named as H is, or else a vector that equals H·1."""
    ending = H.name[H.name.rindex(H.label) + 1 :] if H.cell else H.label[1:]
    for f in vectors:
        own = f.name[f.name.rindex(f.label) :] if f.cell else f.label
        if own == "f" + ending or (ending and own == "F" + ending):
            return f
    if not is_square(H.content):
        return None
    sums = np.ravel(H.content.sum(axis=1))
    equal = [f for f in vectors if np.allclose(dense(f.content).ravel(), sums, rtol=1e-9, atol=0)]
    return equal[0] if len(equal) == 1 and sums.any() else None


def _is_insulated(variable: Variable) -> bool:
    """Return whether the matrix's rows add up to zero."""
    matrix = variable.content
    return is_square(matrix) and bool(abs(matrix.sum(axis=1)).max() <= 1e-6 * abs(matrix).max())
