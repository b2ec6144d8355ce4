"""N and the other terms that have a matrix for each input, in the ways that people store them."""

import math
from typing import Any

import scipy.sparse as sp

from numerics.common.arrays import real_matrix
from numerics.common.figures import counted
from numerics.errors import InputError, TooLargeError
from numerics.io.read.assembly.values import Values
from numerics.io.read.contents import Budget, Cell, size_text
from numerics.io.read.questions import MappingNeeded
from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.variables import describe, is_empty, is_numeric, listed, scalar

MOST_INPUTS = 10_000

_ORDERS = {"matlab": "MATLAB's order: N_k is N(:, :, k)", "numpy": "NumPy's order: N_k is N[k]"}


def check_size(n: int, m: int, p: int, q: int) -> None:
    """Raise an error if there are too many inputs, or B, C, D and X0 are too large when dense."""
    if m > MOST_INPUTS:
        raise TooLargeError(
            f"There are {m:,} inputs, and the limit is {MOST_INPUTS:,}. Check B and N."
        )
    Budget().take(8 * (n * (2 * m + p + q) + p * m), "B, C, D and X0 as dense matrices")


def coupling(name: str, value: Any) -> Any:
    """Return one N_k, or None where [] or 0 stands for a zero matrix."""
    if not is_numeric(value):
        raise InputError(f"{name} is {describe(value)}; it must be a matrix, or [] for zero.")
    return None if is_empty(value) or scalar(value) == 0 else value


def couplings_of(values: Values, N: Any, n: int, m: int) -> list[Any]:
    """Return the N_k from N, or from N1, N2, …, with None for a zero. m is 0 if there is no B."""
    if values.assignment.numbered:
        if N is not None:
            raise InputError("The mapping has both N and N1, N2, ... Give one or the other.")
        return _numbered(values, n, m)
    if N is None or scalar(N) == 0:
        return []
    check_size(n, len(N.items) if isinstance(N, Cell) else math.prod(N.shape) // n**2, 0, 0)
    return _split(values.assignment, N, n, m)


def _numbered(values: Values, n: int, m: int) -> list[Any]:
    numbered = values.assignment.numbered
    last = max(numbered)
    m = m or last
    if last > m:
        raise InputError(
            f"There is an N{last}, but B has {counted(m, 'column')}. Give B a column for "
            f"each input, zero if need be, or omit it with --map N{last}=none."
        )
    check_size(n, m, 0, 0)
    if missing := [f"N{k}" for k in range(1, m + 1) if k not in numbered]:
        values.assignment.notes.append(f"No {listed(missing)}: taken as zero.")
    found = {k: values.of(f"N{k}") for k in numbered}
    return [None if found.get(k) is None else coupling(f"N{k}", found[k]) for k in range(1, m + 1)]


def _split(assignment: Assignment, N: Any, n: int, m: int) -> list[Any]:
    if isinstance(N, Cell):
        if sum(size > 1 for size in N.shape) > 1:
            raise InputError(
                f"N is a {size_text(N.shape)} cell; give a row with one matrix for each input."
            )
        return [coupling(f"N{{{k + 1}}}", item) for k, item in enumerate(N.items)]
    if N.ndim == 3:
        return _split_3d(assignment, N, n)
    if N.ndim < 2 and n == 1:
        N = N.reshape(1, -1)
    if N.shape == (n, n):
        if m <= 1:
            return [N]
        if abs(N).max() == 0:
            return []
        raise _which_input(assignment, m)
    if N.ndim == 2 and N.shape[0] == n and N.shape[1] % n == 0:
        N = sp.csc_array(N) if sp.issparse(N) else N
        blocks, how = (
            [N[:, k : k + n] for k in range(0, N.shape[1], n)],
            "side by side, [N1, N2, ...]",
        )
    elif N.ndim == 2 and N.shape[1] == n and N.shape[0] % n == 0:
        N = sp.csr_array(N) if sp.issparse(N) else N
        blocks, how = [N[k : k + n] for k in range(0, N.shape[0], n)], "stacked, [N1; N2; ...]"
    else:
        raise _misfit(N, n)
    assignment.notes.append(f"N was read as {len(blocks)} matrices {how}.")
    return blocks


def _which_input(assignment: Assignment, m: int) -> MappingNeeded:
    guess = assignment.mapping
    guess |= {"N": "none", "N1": guess["N"]}
    guess |= {f"N{k + 1}": "none" for k in range(1, min(m, 16))}
    cause = f"N is one matrix, but there are {m} inputs. Which one does it multiply?"
    return MappingNeeded(cause, assignment.variables, guess)


def _split_3d(assignment: Assignment, N: Any, n: int) -> list[Any]:
    layout = assignment.options.get("layout")
    possible = {"matlab": N.shape[:2] == (n, n), "numpy": N.shape[1:] == (n, n)}
    if layout is None:
        if all(possible.values()) and n > 1:
            raise assignment.ask_option(
                "layout",
                f"N is {n}×{n}×{n}, so N_k could be N(:, :, k) as in MATLAB, or N[k] as in NumPy.",
            )
        layout = "matlab" if possible["matlab"] else "numpy"
    elif any(possible.values()) and not possible[layout]:
        raise InputError(
            f"N is {size_text(N.shape)}, which does not suit layout={layout}. Omit that."
        )
    if not possible[layout]:
        raise _misfit(N, n)
    assignment.notes.append(f"N was read in {_ORDERS[layout]}.")
    return _unstacked(N, layout)


def _unstacked(array: Any, layout: str) -> list[Any]:
    return list(array.transpose(2, 0, 1) if layout == "matlab" else array)


def _misfit(N: Any, n: int) -> InputError:
    return InputError(
        f"N is {size_text(N.shape)}, but A is {n}×{n}. Give one {n}×{n} matrix for each input: "
        "in a cell, in a 3-D array, side by side, or as N1, N2 and so on."
    )


def input_products(
    assignment: Assignment, role: str, value: Any, shape: tuple[int, int, int], usual: str = ""
) -> list[tuple[int, Any]]:
    """Return (k, G_k) for m matrices of n×d: in a cell, in a 3-D array, or side by side.

    `usual` is the layout to take where a 3-D array fits both.
    """
    n, d, m = shape
    if value is None or scalar(value) == 0:
        return []
    if isinstance(value, Cell):
        found = [coupling(f"{role}{{{k}}}", item) for k, item in enumerate(value.items, 1)]
    elif value.ndim == 3:
        possible = {"matlab": value.shape == (n, d, m), "numpy": value.shape == (m, n, d)}
        layout = "numpy" if possible["numpy"] else "matlab"
        if all(possible.values()) and n > 1:
            layout = usual or assignment.options.get("layout", "")
        if not layout:
            raise assignment.ask_option(
                "layout",
                f"{role} is {size_text(shape)}, so its k-th matrix could be {role}(:, :, k) as in "
                f"MATLAB, or {role}[k] as in NumPy.",
            )
        found = _unstacked(value, layout)
    else:
        whole = sp.csc_array(real_matrix(role, value).reshape((value.shape or (1,))[0], -1))
        found = [whole[:, k : k + d] for k in range(0, min(whole.shape[1], d * m + 1), d or 1)]
    if len(found) != m or any(G is not None and G.shape != (n, d) for G in found):
        raise InputError(
            f"{role} must hold one {n}×{d} matrix for each of B's {counted(m, 'column')}: in a "
            f"cell, in a 3-D array, or side by side. Mend it, or give --map {role}=none."
        )
    return [(k, real_matrix(role, G)) for k, G in enumerate(found) if G is not None]
