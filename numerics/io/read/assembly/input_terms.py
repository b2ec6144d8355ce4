"""Products of inputs, and the inputs that follow B's own: disturbances, parameters and ambients."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Array, dense, nonzeros, real_matrix
from numerics.errors import InputError
from numerics.io.read.assembly.couplings import check_size, coupling, input_products
from numerics.io.read.assembly.values import Values
from numerics.io.read.contents import Cell, size_text
from numerics.io.read.variables import is_vector, listed
from numerics.model import shapes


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


def all_inputs(values: Values, own: dict[str, Any], n: int, p: int) -> Inputs:
    """Return the inputs of `own`'s B, N and D, then Bv's, the parameters and the ambients."""
    assignment = values.assignment
    main_role, Equad = assignment.wanted[0], values.of("Equad")
    B = None if own["B"] is None else shapes.thin("B", own["B"], n, 0, main_role)
    m = len(own["N"]) if B is None else B.shape[1]
    if not m and isinstance(Equad, Cell):
        m = len(Equad.items)
    if not (m or assignment.parameters or assignment.roles.get("Bv")):
        m = 1  # Every system has an input, if only one that does nothing.
    inputs = Inputs(np.zeros((n, 0)), np.zeros((p, 0)), [], [])
    if m:
        N = list(shapes.couplings(own["N"], n, m, main_role))
        inputs.append([""] * m, B, shapes.feedthrough(own["D"], p, m), N)
    inputs.products += [(k, 0, G) for k, G in input_products(assignment, "Equad", Equad, (n, m, m))]
    _add_disturbances(inputs, values)
    first = inputs.m
    terms = [values.of(role) for role in assignment.parameters]
    pairs = zip(assignment.parameters, terms, strict=True)
    terms = [None if P is None else shapes.square(role, P, n, main_role) for role, P in pairs]
    inputs.append(assignment.parameters, N=terms)
    _add_ambients(inputs, values, first)
    return inputs


def _add_disturbances(inputs: Inputs, values: Values) -> None:
    """Append the BRCM toolbox's v, with Bv v + Σ u_k Bvu(:, :, k) v in x' and Dv v in y."""
    for role, product in (("Dxu", "the state"), ("Dvu", "a disturbance")):
        if not _is_zero(role, values.of(role)):
            raise InputError(
                f"{role} is not zero, so an output holds an input times {product}, and bilmor's "
                f"outputs are y = C x + D u. Remove those outputs from C and the D's, or leave the "
                f"term out with --map {role}=none."
            )
    (n, m), p, assignment = inputs.B.shape, len(inputs.D), values.assignment
    if (Bv := values.of("Bv")) is None:
        if values.of("Bvu") is not None:
            raise InputError("There is a Bvu but no Bv. Give Bv, zero if need be, or Bvu=none.")
        return
    Bv = shapes.thin("Bv", Bv, n, 0)
    d = Bv.shape[1]
    products = input_products(assignment, "Bvu", values.of("Bvu"), (n, d, m), "matlab")
    Dv = values.of("Dv", (p, d))
    Dv = np.zeros((p, d)) if Dv is None else dense(real_matrix("Dv", Dv))
    if Dv.any() and Dv.shape != (p, d) and not (1 in (p, d) and Dv.size == p * d):
        raise InputError(f"Dv is {size_text(Dv.shape)}, but must be {p}×{d}, as C and Bv have it.")
    inputs.append([""] * d, Bv, Dv.reshape(p, d) if Dv.any() else None)
    inputs.products += [(k, m, G) for k, G in products]
    which = f"inputs {m + 1} to {m + d}" if d > 1 else f"input {m + 1}"
    assignment.notes.append(
        f"The disturbances, Bv's columns, are {which}. --map Bv=none leaves them out."
    )


def _is_zero(role: str, term: Any) -> bool:
    if term is None:
        return True
    parts = (coupling(role, x) for x in (term.items if isinstance(term, Cell) else [term]))
    return all(part is None or not nonzeros(part) for part in parts)


def _add_ambients(inputs: Inputs, values: Values, first: int) -> None:
    """Append the ambient T_k behind each film p_k, with the term p_k f_k T_k."""
    n, assignment = len(inputs.B), values.assignment
    for role, film in assignment.ambients.items():
        if film not in assignment.parameters:
            raise InputError(
                f"The mapping has {role} but no {film}. Give the film too, as in {film}=-H, or "
                f"leave {role} out."
            )
        k = first + assignment.parameters.index(film)
        is_automatic = role in assignment.automatic
        f = _automatic_load(role, film, inputs.N[k]) if is_automatic else values.of(role)
        if f is None or not is_vector(f, n):
            raise InputError(
                f"{role} is {size_text(getattr(f, 'shape', (0, 0)))}, but must be a vector of {n}. "
                f"Name one, or give {role}=auto for −{film}·1."
            )
        inputs.products.append((k, inputs.m, dense(real_matrix(role, f)).reshape(n, 1)))
        inputs.append([role])
    if ambients := assignment.ambients:
        pairs = [f"{role} is behind the film {film}" for role, film in ambients.items()]
        assignment.notes.append(f"Ambient temperatures are the last inputs: {listed(pairs)}.")


def _automatic_load(role: str, film: str, P: Any) -> Array:
    """Return f = −P·1, with which a uniform temperature equal to the ambient's is at rest."""
    if P is not None:
        f = real_matrix(role, -(P @ np.ones(P.shape[1])))
        if abs(f).max() > 1e-12 * abs(P).max():
            return np.asarray(f)
    raise InputError(
        f"{role}=auto is −{film}·1, which is zero: {film} moves heat inside the model, and "
        f"is no film. Leave {role} out."
    )
