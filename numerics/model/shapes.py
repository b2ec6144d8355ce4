"""Checks of a user's matrices against the number of states n, which the matrix `source` gave."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Array, Matrix, dense, real_matrix
from numerics.common.figures import counted
from numerics.errors import InputError

_LONGEST_UNIT = 40


def _size(matrix: Matrix) -> str:
    return "×".join(map(str, np.shape(matrix))) or "1×1"


def square(name: str, value: Any, n: int | None = None, source: str = "A") -> Matrix:
    """Return the n×n matrix, or without `n` any square one. It stays sparse if it is."""
    matrix = real_matrix(name, value)
    if matrix.ndim < 2:
        matrix = np.atleast_2d(matrix)
    if n is None and (matrix.shape[0] != matrix.shape[1] or matrix.shape[0] == 0):
        raise InputError(f"{name} is {_size(matrix)}; it must be square and not empty.")
    if n is not None and matrix.shape != (n, n):
        raise InputError(
            f"{name} is {_size(matrix)}, but {source} is {n}×{n}; {name} must be {n}×{n}."
        )
    return matrix


def thin(name: str, value: Any, n: int, state_axis: int, source: str = "A") -> Array:
    """Return B, X0 or C as a dense matrix with n entries along `state_axis`."""
    matrix = dense(real_matrix(name, value))
    if matrix.ndim < 2:
        matrix = matrix.reshape((-1, 1) if state_axis == 0 else (1, -1))
    if matrix.shape[state_axis] != n or matrix.size == 0:
        what = ("rows", "columns")[state_axis]
        hint = " Transpose it." if matrix.shape[1 - state_axis] == n and matrix.size else ""
        raise InputError(
            f"{name} is {_size(matrix)}, but {source} is {n}×{n}; {name} must have {n} {what} "
            f"and not be empty.{hint}"
        )
    matrix.flags.writeable = False
    return matrix


def couplings(value: Any, n: int, m: int | None, source: str = "A") -> tuple[Matrix, ...]:
    """Return one n×n matrix N_k for each input, with a sparse zero where none was given."""
    given = _as_matrix_list(value) or [None] * (m or 1)
    if m is not None and len(given) != m:
        raise InputError(
            f"N holds {len(given)} matrices, but B has {m} columns. Give one N_k for each input, "
            "with a zero matrix where an input is not bilinear."
        )
    names = ["N"] if len(given) == 1 else [f"N{k + 1}" for k in range(len(given))]
    return tuple(
        sp.csr_array((n, n)) if N is None else square(name, N, n, source)
        for name, N in zip(names, given, strict=True)
    )


def quadratic_terms(value: Any, n: int, m: int) -> tuple[Matrix, ...]:
    """Return one sparse n×m matrix for each input, or none if all are zero."""
    given = _as_matrix_list(value)
    if given and len(given) != m:
        raise InputError(
            f"Equad holds {len(given)} matrices, but the system has {counted(m, 'input')}. "
            "Give one for each, with a zero matrix where an input multiplies no other."
        )
    terms = []
    for k, term in enumerate(given, 1):
        matrix = sp.csr_array((n, m)) if term is None else real_matrix(f"Equad{k}", term)
        matrix = matrix.reshape(-1, 1) if matrix.ndim < 2 else matrix
        if matrix.shape != (n, m):
            raise InputError(
                f"Equad{k} is {_size(matrix)}; it must be {n}×{m}, with a row for each state and "
                "a column for each input."
            )
        terms.append(sp.csr_array(matrix))
    return tuple(terms) if any(term.nnz for term in terms) else ()


def units(kind: str, given: Sequence[str], count: int) -> tuple[str, ...]:
    """Return one unit for each input or output, from none, one for all or one for each."""
    labels = [given] if isinstance(given, str) else list(given) or [""]
    if len(labels) not in (1, count):
        raise InputError(
            f"{len(labels)} {kind} units were given, but the system has {counted(count, kind)}. "
            "Give one for each, or one for all."
        )
    for label in labels:
        plain = " ".join(label.split()) if isinstance(label, str) else "\n"
        if not plain.isprintable() or len(plain) > _LONGEST_UNIT:
            raise InputError(
                f"The {kind} unit {label!r:.60} is not text of at most {_LONGEST_UNIT} characters. "
                "Give another."
            )
    return tuple(" ".join(label.split()) for label in labels) * (count // len(labels))


def _as_matrix_list(value: Any) -> list[Any]:
    if value is None:
        return []
    if isinstance(value, np.ndarray) and (value.ndim == 3 or value.dtype == object):
        return list(value if value.ndim == 3 else value.ravel())
    if isinstance(value, list | tuple) and not (value and _is_row(value[0])):
        return list(value)
    return [value]


def _is_row(item: Any) -> bool:
    if isinstance(item, list | tuple):
        return all(np.isscalar(entry) for entry in item)
    return isinstance(item, np.ndarray) and item.ndim == 1


def feedthrough(value: Any, p: int, m: int) -> Array:
    """Return the dense p×m matrix D, which is zero if none was given."""
    D = dense(real_matrix("D", 0 if value is None else value))
    if D.size <= 1 and not D.any():
        D = np.zeros((p, m))
    elif D.ndim < 2 and D.size == p * m and 1 in (p, m):
        D = D.reshape(p, m)
    if D.shape != (p, m):
        raise InputError(
            f"D is {_size(D)}, but the system has {p} outputs and {m} inputs; D must be {p}×{m}."
        )
    D.flags.writeable = False
    return D
