"""An X0 for a system that comes with none."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Array, dense, norm, real_matrix
from numerics.common.figures import counted
from numerics.errors import InputError
from numerics.io.read import Variable, read_variables
from numerics.linalg.solvers import SingularMatrixError, factorise
from numerics.model.system import BilinearSystem


@dataclass(frozen=True)
class InitialState:
    """How X0 is made. v0 then scales it."""

    kind: Literal["constant", "steady", "file"]
    """All ones; the state that the system rests in under constant inputs; or a file's variable."""
    inputs: tuple[float, ...] = ()
    """For "steady": one value for all inputs, or one for each."""
    path: str = ""
    variable: str = ""
    """The name in the file, which may be left out if only one variable of the file has n rows."""


def with_initial_state(system: BilinearSystem, state: InitialState | None) -> BilinearSystem:
    """Return the system with this X0 in place of its own, or with none if `state` is None.

    Raises:
        InputError: there is no such steady state, or the file does not plainly hold such a matrix.

    >>> lag = BilinearSystem(A=-2, B=1, C=1, N=-1)
    >>> with_initial_state(lag, InitialState("steady", (2,))).X0
    array([[0.5]])
    """
    if state is None:
        X0 = None
    elif state.kind == "constant":
        X0 = np.ones((system.n, 1))
    elif state.kind == "steady":
        X0 = _steady_state(system, state.inputs)
    else:
        X0 = _from_file(Path(state.path), state.variable, system.n)
    if X0 is not None and not X0.any():
        raise InputError("This initial state is zero, as it is without an X0. Choose another.")
    return replace(system, X0=X0, is_altered=False)


def _steady_state(system: BilinearSystem, inputs: tuple[float, ...]) -> Array:
    """Return the x with (A + Σ u_k N_k) x + (B + Σ u_k Equad_k) u = 0."""
    if len(inputs) not in (1, system.m):
        raise InputError(
            f"{len(inputs)} values were given for the steady state, but the system has "
            f"{counted(system.m, 'input')}. Give one for each, or one for all."
        )
    u = np.broadcast_to(real_matrix("The steady input", inputs), system.m)
    A, load = sp.csr_array(system.model.A_at(u)), system.model.forcing(u)
    try:
        x = -factorise(A).solve(load)
    except SingularMatrixError:
        x = np.full(system.n, np.nan)
    # Where A is singular but for rounding, x is huge and leaves a residual of the load's size.
    if not norm(A @ x + load) <= 1e-6 * norm(load):
        raise InputError(
            "The system has no single steady state for this input, as A + Σ u_k N_k is singular. "
            "Choose another input, or a constant initial state."
        )
    return x[:, None]


def _from_file(path: Path, name: str, n: int) -> Array:
    fitting = {
        variable.name: variable
        for variable in read_variables(path)
        if variable.shape in ((n,), (1, n)) or (len(variable.shape) == 2 and variable.shape[0] == n)
    }
    thin = [key for key, variable in fitting.items() if n == 1 or variable.shape != (n, n)]
    if not name and len(thin) == 1:
        name = thin[0]
    if name not in fitting:
        offer = f"Name one of {', '.join(list(fitting)[:12])}." if fitting else "Choose another."
        what = f"no variable {name!r}" if name else "no single variable"
        raise InputError(f"{path.name} has {what} with {n} rows, as X0 needs. {offer}")
    if fitting[name].is_text and (cause := _other_reading(fitting[name])):
        raise InputError(
            f"{path.name} {cause}. Save X0 as .mat or .npy, or open this file together with the "
            f"system's and give --map X0={name}."
        )
    return dense(real_matrix(name, fitting[name].content)).reshape(n, -1)


def _other_reading(table: Variable) -> str:
    """Return why a text file may not mean the dense matrix that decimal points give, or ""."""
    text, numbers = table.value, table.content
    if np.isin(numbers, (-1, 0, 1)).all():  # Columns that pick states are often written so.
        return ""
    if text.is_ambiguous:
        is_split_at_commas = text.readings["comma"].numbers.shape != numbers.shape
        if is_split_at_commas or text.first.grouping_complaint:
            return text.ambiguity
    if table.looks_like_a_list:
        return "looks like a list of indices and values, and not like a matrix"
    return ""
