"""The search for A, or for the K of a second-order model."""

from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.roles.conventions import Proposal, comsol, structure
from numerics.io.read.roles.names import (
    diagonal_of,
    input_number,
    named_as,
    order_of,
    resembles,
    role_named,
    structural_role,
)
from numerics.io.read.variables import Variable, either


def find_state_matrix(assignment: Assignment) -> None:
    roles, unused = assignment.roles, assignment.unused
    if assignment.is_second_order:
        named = [v for v in assignment.free if structural_role(v) == "K" and order_of(v)]
        if named and "K" not in roles:
            assignment.choose("K", named)
        return
    from_comsol = comsol(assignment.variables)
    if "A" in roles:
        if from_comsol and (A := roles["A"]) and A.name == from_comsol.mapping.get("A"):
            assignment.adopt(from_comsol.mapping)
        return
    if from_comsol and not any(_is_other_A(v, assignment) for v in unused):
        _follow(assignment, from_comsol)
    elif not _ask_for_constant(assignment):
        has_A = any(role_named(v.label) == "A" and v.shape != (1, 1) for v in unused)
        if not has_A and (proposal := structure(unused)):
            _follow(assignment, proposal)
        else:
            _find_A(assignment)


def _is_other_A(variable: Variable, assignment: Assignment) -> bool:
    """Return whether this is the A of another system. mphstate may put A = Mc⁻¹ MA beside MA."""
    if variable.label != "A" or not order_of(variable):
        return False
    return not any((v.group, v.label) == (variable.group, "MA") for v in assignment.variables)


def _follow(assignment: Assignment, proposal: Proposal) -> None:
    if proposal.question:
        assignment.questions.append(proposal.question)
    assignment.adopt(proposal.mapping)


def _ask_for_constant(assignment: Assignment) -> bool:
    """Return whether A must be picked from the terms of a model with parameters."""
    if not (family := assignment.family):
        return False
    free = [term for term in family.terms if term not in assignment.used]
    has_parameters = any(input_number(role, "P") for role in assignment.roles)
    if has_parameters and any(role_named(v.label) == "A" and not v.cell for v in free):
        return False
    assignment.questions.append(family.question)
    if len(free) == len(family.terms):
        assignment.adopt(family.mapping)
    elif len(free) == 1 and free[0].name == family.mapping.get("A"):
        assignment.roles["A"] = free[0]
    return True


def _find_A(assignment: Assignment) -> None:
    named = [v for v in assignment.unused if role_named(v.label) == "A"]
    square = [v for v in named if order_of(v)]
    matrices = [v for v in square if v.shape != (1, 1)]
    named = matrices or square or named
    if len({v.group for v in named}) == 1:
        named = named_as("A", named)
    if len(named) > 1:
        assignment.questions.append(f"A could be {either(named)}.")
        named = [v for v in named if v in matrices]
        named = [v for v in named if "discrete" not in v.group.lower()] or named
    elif not named:
        assignment.questions.append("No variable is called A.")
        named = _likely_A(assignment)
    if named:
        assignment.roles["A"] = max(named, key=order_of)


def _likely_A(assignment: Assignment) -> list[Variable]:
    """Return the one variable that is likely to be A, in a list; or an empty list."""
    square = [v for v in assignment.unused if order_of(v) > 1]
    if discrete := [v for v in square if v.label in ("Ad", "A_d", "Phi")]:
        assignment.questions.append(
            f"{discrete[0].name} may be in discrete time: convert it with d2c."
        )
    square = [v for v in square if v not in discrete]
    hinted = [v for v in square if resembles(v, "A")]
    if not hinted:  # A mass or a stiffness has a positive diagonal, and a stable A does not.
        return square if len(square) == 1 and diagonal_of(square[0]).sum() < 0 else []
    n = max(map(order_of, hinted))
    largest = [v for v in hinted if order_of(v) == n]
    return largest if len(largest) == 1 else []
