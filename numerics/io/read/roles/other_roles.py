"""The search for the other roles beside A or K, by their names."""

import re

from numerics.io.read.contents import Unusable
from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.roles.lookalikes import ask_about_lookalikes, ask_about_unread_terms
from numerics.io.read.roles.names import (
    FIRST_ORDER,
    fits,
    input_number,
    named_as,
    order_of,
    role_named,
    structural_role,
    without_side_files,
)
from numerics.io.read.variables import Variable, scalar

_BRCM = {"B": "Bu", "N": "Bxu", "D": "Du"}


def find_other_roles(assignment: Assignment) -> None:
    if not (A := assignment.state_matrix):
        if assignment.questions:
            _find_ports(assignment)
        return
    if not assignment.is_second_order:
        _find_input_terms(assignment)
    _find_couplings(assignment)
    ask_about_unread_terms(assignment)
    for role in assignment.wanted[1:]:
        if role in assignment.roles or (role == "N" and assignment.numbered):
            continue
        if role in ("B", "C", "E") and (terms := _parameters_terms(assignment, role)):
            assignment.questions.append(
                f"{terms[0].name} and {terms[1].name} look like terms of {role}, but only A may "
                f"depend on parameters. Fix their values in a sum, such as "
                f"{role}={terms[0].name}+0.5*{terms[1].name}."
            )
        elif named := _named(assignment, role, A):
            assignment.choose(role, named)
            _ask_if_implausible(assignment, role, named[0], A)
        else:
            ask_about_lookalikes(assignment, role, A)


def _find_input_terms(assignment: Assignment) -> None:
    """Fill in Equad and the BRCM toolbox's matrices. A Bv on its own may be anything."""
    roles = assignment.roles
    labels = {v.label for v in assignment.variables if v.group == assignment.group}
    wanted = {role: role for role in ("Equad", "Dxu")}
    is_brcm = labels & {"Bxu", "Bvu"} or {"Bu", "Bv"} <= labels
    if is_brcm:
        wanted |= {role: label for role, label in _BRCM.items() if role not in labels}
    if roles.get("Bv", is_brcm):
        wanted |= {role: role for role in ("Dvu", "Bv", "Bvu", "Dv")}
    for role, label in wanted.items():
        if role in roles or (role == "N" and assignment.numbered):
            continue
        if variable := assignment.beside_A(label.lower()):
            roles[role] = variable


def _find_ports(assignment: Assignment) -> None:
    """Fill in B and C where their names are plain, although A is not known yet."""
    for role in "BC":
        named = [v for v in named_as(role, assignment.unused) if not order_of(v)]
        if len(named) == 1:
            assignment.roles.setdefault(role, named[0])


def _find_couplings(assignment: Assignment) -> None:
    """Fill in N1, N2, … from the variables of those names."""
    if "N" in assignment.roles:
        return
    n, beside = assignment.n, assignment.beside
    found: dict[int, list[Variable]] = {}
    for v in beside:
        k = input_number(role_named(v.label) or "A")
        if k is not None and not (n > 1 and scalar(v.content)):  # n1 = 40 is a grid size
            found.setdefault(k, []).append(v)
    if 0 in found and any(map(input_number, assignment.roles)):
        return
    shift = 1 if 0 in found else 0
    if shift:
        assignment.questions.append(f"There is an {found[0][0].name}, but the N_k count from 1.")
    whole = named_as("N", beside)
    if found and not assignment.numbered and any(n and fits(v, "N", n) for v in whole):
        first = found[min(found)][0]
        assignment.questions.append(f"N could be {whole[0].name}, or {first.name} and so on.")
        return
    for k, variables in found.items():
        if f"N{k + shift}" not in assignment.roles:
            assignment.choose(f"N{k + shift}", named_as(f"N{k}", variables))


def _parameters_terms(assignment: Assignment, role: str) -> list[Variable]:
    """Return the terms of a role that depends on parameters, as E0 and E1 beside A0 and A1."""
    if not assignment.parameters:
        return []
    named = (v for v in assignment.beside if re.fullmatch(rf"{role}_?\d*", v.label))
    terms = [e for v in named for e in v.matrices if fits(e, role, assignment.n)]
    return terms if len(terms) > 1 else []


def _named(assignment: Assignment, role: str, A: Variable) -> list[Variable]:
    """Return the free variables beside A that are named after the role."""
    beside, n = assignment.beside, assignment.n
    if role in FIRST_ORDER:
        named = [v for v in named_as(role, beside) if not _is_named_by_chance(v, role, A, n)]
        if role == "C" and assignment.is_second_order and not named:
            return [v for v in beside if v.label in ("Cp", "C_p") and fits(v, role, n)]
        return named
    if role == "Cv":
        return [v for v in beside if v.label.lower().replace("_", "") == "cv"]
    named = without_side_files([v for v in beside if structural_role(v) == role])
    if role == "Damping":  # Beside M and K, a square D is never feedthrough.
        named += [v for v in named_as("D", beside) + named_as("E", beside) if v not in named]
    return [v for v in named if v.is_unread or order_of(v) > 1 or v.shape == (n, n)]


def _is_named_by_chance(variable: Variable, role: str, A: Variable, n: int) -> bool:
    """Return whether the name is a coincidence, as with a workspace's n = 100 or e = ones(n, 1)."""
    if role == "X0" or variable.label[0].isupper() or not n:
        return False
    if isinstance(variable.value, Unusable) or fits(variable, role, n):
        return False
    is_number = role != "D" and scalar(variable.content) is not None
    is_table = len(variable.shape) > 1 and min(variable.shape) > 1
    return is_number or (A.label[:1].isupper() and not is_table)


def _ask_if_implausible(assignment: Assignment, role: str, variable: Variable, A: Variable) -> None:
    """Add a question if a variable has the role's name, but is likely to be something else."""
    number, questions = scalar(variable.content), assignment.questions
    neutral = 1 if role == "E" else 0
    if role in ("N", "E") and assignment.n > 1 and number not in (None, neutral):
        assignment.roles[role] = None
        questions.append(f"{variable.name} is one number, so it may not be the matrix {role}.")
    elif role == "D" and number and variable.label == "d" and A.label[:1].isupper():
        questions.append(f"{variable.name} might be D.")
    elif role == "E" and (flag := assignment.beside_A("havee")) and scalar(flag.content) == 0:
        questions.append(f"{flag.name} is 0, but there is {variable.name}.")
