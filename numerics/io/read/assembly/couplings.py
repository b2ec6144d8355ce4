"""The N_k, one for each input, from the many ways in which people store them."""

from typing import Any

import scipy.sparse as sp

from numerics.errors import InputError
from numerics.io.read.contents import Cell
from numerics.io.read.variables import describe, is_empty, is_numeric, scalar, size_text


class AmbiguousLayout(Exception):
    """A 3-D array is n×n×n."""


class WhichInput(Exception):
    """One n×n matrix was given for several inputs."""


def split_couplings(N: Any, n: int, m: int | None, layout: str | None) -> tuple[list[Any], str]:
    """Return the N_k and a note on their layout. `m` is None if there is no B."""
    if isinstance(N, Cell):
        if sum(size > 1 for size in N.shape) > 1:
            raise InputError(
                f"N is a {size_text(N.shape)} cell; give a row with one matrix for each input."
            )
        return [coupling(f"N{{{k + 1}}}", item) for k, item in enumerate(N.items)], ""
    if N.ndim == 3:
        return _slices(N, n, layout)
    if N.ndim < 2 and n == 1:
        N = N.reshape(1, -1)
    if N.shape == (n, n):
        if (m or 1) == 1:
            return [N], ""
        if abs(N).max() == 0:
            return [], ""
        raise WhichInput
    if N.ndim == 2 and N.shape[0] == n and N.shape[1] % n == 0:
        N = sp.csc_array(N) if sp.issparse(N) else N
        blocks = [N[:, k : k + n] for k in range(0, N.shape[1], n)]
        return blocks, f"N was read as {len(blocks)} matrices side by side, [N1, N2, ...]."
    if N.ndim == 2 and N.shape[1] == n and N.shape[0] % n == 0:
        N = sp.csr_array(N) if sp.issparse(N) else N
        blocks = [N[k : k + n] for k in range(0, N.shape[0], n)]
        return blocks, f"N was read as {len(blocks)} matrices stacked, [N1; N2; ...]."
    raise _misfit(N, n)


def coupling(name: str, value: Any) -> Any:
    """Return one N_k, or None where [] or 0 stands for a zero matrix."""
    if not is_numeric(value):
        raise InputError(f"{name} is {describe(value)}; it must be a matrix, or [] for zero.")
    return None if is_empty(value) or scalar(value) == 0 else value


def _slices(N: Any, n: int, layout: str | None) -> tuple[list[Any], str]:
    possible = {"matlab": N.shape[:2] == (n, n), "numpy": N.shape[1:] == (n, n)}
    if layout is None:
        if all(possible.values()) and n > 1:
            raise AmbiguousLayout
        layout = "matlab" if possible["matlab"] else "numpy"
    elif any(possible.values()) and not possible[layout]:
        raise InputError(
            f"N is {size_text(N.shape)}, which does not suit layout={layout}. Omit that."
        )
    if not possible[layout]:
        raise _misfit(N, n)
    if layout == "matlab":
        return list(N.transpose(2, 0, 1)), "N was read in MATLAB's order: N_k is N(:, :, k)."
    return list(N), "N was read in NumPy's order: N_k is N[k]."


def _misfit(N: Any, n: int) -> InputError:
    return InputError(
        f"N is {size_text(N.shape)}, but A is {n}×{n}. Give one {n}×{n} matrix for each input: "
        "in a cell, in a 3-D array, side by side, or as N1, N2 and so on."
    )
