"""Models whose variables follow another convention than A, B, C: COMSOL's, or M and K."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from numerics.io.read.listings import nodes_and_dofs
from numerics.io.read.questions import as_option
from numerics.io.read.roles.films import film_mapping
from numerics.io.read.roles.names import (
    could_be_damping,
    diagonal_of,
    order_of,
    structural_role,
    with_stable_sign,
)
from numerics.io.read.variables import Variable, is_vector

_TEMPERATURE = 11  # In Abaqus, the degrees of freedom from this one on are temperatures.


@dataclass(frozen=True)
class Proposal:
    mapping: dict[str, str]
    question: str = ""
    """What the user must confirm. It is empty if the mapping is certain."""


def comsol(variables: Sequence[Variable]) -> Proposal | None:
    """Return the mapping for a struct from COMSOL, whose Null and N are not the system's."""
    for label, propose in (("MA", _mphstate), ("Kc", _mphmatrix)):
        found = [v for v in variables if v.label == label and order_of(v)]
        if len(found) == 1:
            return propose({v.label: v for v in variables if v.group == found[0].group})
    return None


def _mphstate(fields: dict[str, Variable]) -> Proposal | None:
    mass = next((fields[label] for label in ("Mc", "MC", "MM", "M") if label in fields), None)
    if mass and "MB" in fields:
        return Proposal({"A": fields["MA"].name, "B": fields["MB"].name, "E": mass.name})
    if "A" in fields or not (mass or "MB" in fields):
        return None
    return Proposal(
        {},
        "This looks like COMSOL's mphstate, Mc x' = MA x + MB u, but one of those is missing. "
        "Export it again with 'out', {'Mc','MA','MB','C','D'} and with 'static' off.",
    )


def _mphmatrix(fields: dict[str, Variable]) -> Proposal | None:
    present = {
        label: fields[label].name
        for label in ("Kc", "Dc", "Ec", "Lc")
        if label in fields and (label == "Lc" or _has_diagonal(fields[label]))
    }
    if "Kc" not in present or not present.keys() & {"Dc", "Ec"}:
        return None
    if "Ec" in present:
        mapping = {"M": present["Ec"], "K": present["Kc"], "Damping": present.get("Dc", "none")}
    else:
        mapping = {"A": "-" + present["Kc"], "E": present["Dc"]}
    if "Lc" in present:
        mapping["B"] = present["Lc"]
    mapping |= dict.fromkeys(sorted(fields.keys() & {"D", "N"}), "none")
    question = "This looks like COMSOL's mphmatrix, Ec x'' + Dc x' + Kc x = Lc. Is that so?"
    return Proposal(mapping, question)


def _has_diagonal(variable: Variable) -> bool:
    return bool(order_of(variable) and len(diagonal_of(variable)))


def structure(variables: Sequence[Variable]) -> Proposal | None:
    """Return a mapping for a stiffness matrix, of a structure or of heat conduction."""
    squares = [v for v in variables if order_of(v) > 1]
    found = [v for v in squares if structural_role(v) == "K"]
    if len(found) != 1:
        return None
    K = found[0]
    squares = [v for v in squares if v.is_beside(K)]
    masses = [v for v in squares if structural_role(v) == "M"]
    dampers = [
        v
        for v in squares
        if structural_role(v) == "Damping" or (could_be_damping(v) and order_of(v) == order_of(K))
    ]
    first_order = {"A": with_stable_sign(K)}
    if masses or dampers:
        first_order["E"] = (masses or dampers)[0].name
    is_damped = len(masses) == 1 and dampers
    films = film_mapping(K, variables)
    if films and not (is_damped and any(v.label != "C" for v in dampers)):
        return _with_films(K, variables, first_order | films)
    if is_damped:
        return Proposal({"K": K.name})
    heat = f"as in heat conduction, {as_option(first_order)}"
    if not masses:
        question = f"{K.name} looks like a stiffness matrix. Is the model of first order, {heat}?"
        return Proposal(first_order if len(dampers) < 2 else {}, question)
    second_order = {"M": masses[0].name, "K": K.name}
    question = (
        f"{masses[0].name} and {K.name} could be of first order, {heat}; or of second order with "
        f"no damping, {as_option(second_order)}. Damping may be a sum such as 0.1*M+1e-4*K."
    )
    if not (K.listing and K.listing.width == 5 and len(masses) == 1):
        return Proposal({}, question)
    is_heat = np.all(nodes_and_dofs(K.listing.labels)[1] >= _TEMPERATURE)
    return Proposal(first_order if is_heat else second_order, question)


def _with_films(K: Variable, variables: Sequence[Variable], mapping: dict[str, str]) -> Proposal:
    n, taken = order_of(K), set(mapping.values())
    beside = {v.label: v for v in variables if v.group == K.group and v.name not in taken}
    if "E" not in mapping and (M := beside.get("M")) and is_vector(M.content, n):
        mapping["E"] = f"diag({M.name})"
    for role, labels in (("B", ("B", "F", "Q")), ("X0", ("X0", "x0", "T0"))):
        if found := [beside[x] for x in labels if x in beside and n in beside[x].shape]:
            mapping[role] = found[0].name
    return Proposal(
        mapping,
        "This looks like a thermal model with films, M T' = −(K + Σ h_k H_k) T + F P + "
        "Σ h_k f_k Ta_k, whose inputs are the powers P, the film coefficients h_k and the ambient "
        "temperatures Ta_k. Is that so?",
    )
