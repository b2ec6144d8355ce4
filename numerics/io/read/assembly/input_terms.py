"""Products of inputs, and the inputs that follow B's own: disturbances, parameters and ambients."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Array, dense, nonzeros, real_matrix
from numerics.errors import InputError, TooLargeError
from numerics.io.read.assembly.couplings import coupling
from numerics.io.read.assembly.values import Values
from numerics.io.read.contents import Budget, Cell
from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.roles.names import OPTIONS
from numerics.io.read.variables import is_vector, listed, scalar, size_text
from numerics.model import shapes

MOST_INPUTS = 10_000


def check_size(n: int, m: int, p: int, q: int) -> None:
    """Raise an error if there are too many inputs, or B, C, D and X0 are too large when dense."""
    if m > MOST_INPUTS:
        raise TooLargeError(
            f"There are {m:,} inputs, and the limit is {MOST_INPUTS:,}. Check B and N."
        )
    Budget().take(8 * (n * (2 * m + p + q) + p * m), "B, C, D and X0 as dense matrices")


@dataclass
class Inputs:
    """The matrices that have a column or an entry for each input, while inputs are appended."""

    B: Array
    D: Array
    N: list[Any]
    names: list[str]
    """A default name for each input, or "" for u1, u2, …"""
    products: list[tuple[int, int, Any]] = field(default_factory=list)
    """(k, j, G) is the term u_k G (u_j, u_j+1, …)."""

    @property
    def m(self) -> int:
        return len(self.N)

    def append(self, names: list[str], B: Any = None, D: Any = None, N: Any = None) -> None:
        n, p, count = len(self.B), len(self.D), len(names)
        check_size(n, self.m + count, p, 0)
        self.B = np.hstack([self.B, np.zeros((n, count)) if B is None else B])
        self.D = np.hstack([self.D, np.zeros((p, count)) if D is None else D])
        self.N += N or [None] * count
        self.names += names

    def matrices(self) -> dict[str, Any]:
        """Return B, D, N and, if there are products, Equad."""
        shape = len(self.B), self.m
        Equad: list[Any] = [None] * self.m
        for k, first, G in self.products:
            entries = sp.coo_array(G)
            term = sp.csr_array((entries.data, (entries.row, entries.col + first)), shape=shape)
            Equad[k] = term if Equad[k] is None else Equad[k] + term
        return {"B": self.B, "D": self.D, "N": self.N} | ({"Equad": Equad} if self.products else {})


def all_inputs(
    assignment: Assignment, values: Values, own: dict[str, Any], n: int, p: int, notes: list[str]
) -> Inputs:
    """Return the inputs of `own`'s B, N and D, then Bv's, the parameters and the ambients."""
    main_role, Equad = assignment.wanted[0], values.of("Equad")
    B = None if own["B"] is None else shapes.thin("B", own["B"], n, 0, main_role)
    m = len(own["N"]) if B is None else B.shape[1]
    m = m or (len(Equad.items) if isinstance(Equad, Cell) else 0)
    m = m or int(not (assignment.parameters or assignment.roles.get("Bv")))
    inputs = Inputs(np.zeros((n, 0)), np.zeros((p, 0)), [], [])
    if m:
        N = list(shapes.couplings(own["N"], n, m, main_role))
        inputs.append([""] * m, B, shapes.feedthrough(own["D"], p, m), N)
    inputs.products += [(k, 0, G) for k, G in _slices(assignment, "Equad", Equad, (n, m, m))]
    _add_disturbances(inputs, assignment, values, notes)
    first = inputs.m
    terms = [values.of(role) for role in assignment.parameters]
    pairs = zip(assignment.parameters, terms, strict=True)
    terms = [None if P is None else shapes.square(role, P, n, main_role) for role, P in pairs]
    inputs.append(assignment.parameters, N=terms)
    _add_ambients(inputs, first, assignment, values, notes)
    return inputs


def _add_disturbances(
    inputs: Inputs, assignment: Assignment, values: Values, notes: list[str]
) -> None:
    """Append the BRCM toolbox's v, with Bv v + Σ u_k Bvu(:, :, k) v in x' and Dv v in y."""
    for role, product in (("Dxu", "the state"), ("Dvu", "a disturbance")):
        term = values.of(role)
        parts = term.items if isinstance(term, Cell) else [] if term is None else [term]
        if any(part is not None and nonzeros(part) for part in (coupling(role, x) for x in parts)):
            raise InputError(
                f"{role} is not zero, so an output holds an input times {product}, and bilmor's "
                f"outputs are y = C x + D u. Remove those outputs from C and the D's, or leave the "
                f"term out with --map {role}=none."
            )
    (n, m), p = inputs.B.shape, len(inputs.D)
    if (Bv := values.of("Bv")) is None:
        if values.of("Bvu") is not None:
            raise InputError("There is a Bvu but no Bv. Give Bv, zero if need be, or Bvu=none.")
        return
    Bv = shapes.thin("Bv", Bv, n, 0)
    d = Bv.shape[1]
    products = _slices(assignment, "Bvu", values.of("Bvu"), (n, d, m), "matlab")
    Dv = dense(real_matrix("Dv", 0 if (Dv := values.of("Dv", (p, d))) is None else Dv))
    if Dv.any() and Dv.shape != (p, d) and not (1 in (p, d) and Dv.size == p * d):
        raise InputError(f"Dv is {size_text(Dv.shape)}, but must be {p}×{d}, as C and Bv have it.")
    inputs.append([""] * d, Bv, Dv.reshape(p, d) if Dv.any() else None)
    inputs.products += [(k, m, G) for k, G in products]
    which = f"inputs {m + 1} to {m + d}" if d > 1 else f"input {m + 1}"
    notes.append(f"The disturbances, Bv's columns, are {which}. --map Bv=none leaves them out.")


def _add_ambients(
    inputs: Inputs, first: int, assignment: Assignment, values: Values, notes: list[str]
) -> None:
    """Append the ambient T_k behind each film p_k, with the term p_k f_k T_k."""
    n = len(inputs.B)
    for role, film in assignment.ambients.items():
        if film not in assignment.parameters:
            raise InputError(
                f"The mapping has {role} but no {film}. Give the film too, as in {film}=-H, or "
                f"leave {role} out."
            )
        k = first + assignment.parameters.index(film)
        at_rest = np.zeros(n) if inputs.N[k] is None else -(inputs.N[k] @ np.ones(n))
        f = at_rest if role in assignment.automatic else values.of(role)
        if f is None or not is_vector(f, n):
            raise InputError(
                f"{role} is {size_text(getattr(f, 'shape', (0, 0)))}, but must be a vector of {n}. "
                f"Name one, or give {role}=auto for −{film}·1."
            )
        f = dense(real_matrix(role, f)).reshape(n, 1)
        if role in assignment.automatic and not abs(f).max() > 1e-12 * _largest(inputs.N[k]):
            raise InputError(
                f"{role}=auto is −{film}·1, which is zero: {film} moves heat inside the model, and "
                f"is no film. Leave {role} out."
            )
        inputs.products.append((k, inputs.m, f))
        inputs.append([role])
    if ambients := assignment.ambients:
        pairs = [f"{role} is behind the film {film}" for role, film in ambients.items()]
        notes.append(f"Ambient temperatures are the last inputs: {listed(pairs)}.")


def _largest(matrix: Any) -> float:
    return 0.0 if matrix is None else float(abs(matrix).max())


def _slices(
    assignment: Assignment, role: str, value: Any, shape: tuple[int, int, int], usual: str = ""
) -> list[tuple[int, Any]]:
    """Return (k, G_k) for m matrices of n×d: in a cell, in a 3-D array, or side by side."""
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
            raise assignment.ask(
                f"{role} is {size_text(shape)}, so its k-th matrix could be {role}(:, :, k) as in "
                f"MATLAB, or {role}[k] as in NumPy.",
                {"layout": OPTIONS["layout"]},
            )
        found = list(value.transpose(2, 0, 1) if layout == "matlab" else value)
    else:
        whole = sp.csc_array(real_matrix(role, value).reshape((value.shape or (1,))[0], -1))
        found = [whole[:, k : k + d] for k in range(0, min(whole.shape[1], d * m + 1), d or 1)]
    if len(found) != m or any(G is not None and G.shape != (n, d) for G in found):
        raise InputError(
            f"{role} must hold one {n}×{d} matrix for each of B's {m} column{'s' * (m != 1)}: in a "
            f"cell, in a 3-D array, or side by side. Mend it, or give --map {role}=none."
        )
    return [(k, real_matrix(role, G)) for k, G in enumerate(found) if G is not None]
