"""Variables that might fill a role although their names do not spell it. The user is asked."""

import re

import scipy.sparse as sp

from numerics.common.arrays import nonzeros
from numerics.io.read.contents import Cell
from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.roles.names import (
    FIRST_ORDER,
    NOT_MATRICES,
    could_be_damping,
    diagonal_of,
    fits,
    has_positive_diagonal,
    input_number,
    is_alias,
    named_as,
    order_of,
    resembles,
    role_in_file_name,
    role_named,
    structural_role,
    unwrapped,
)
from numerics.io.read.roles.sums import in_numeric_order
from numerics.io.read.variables import Variable, either, is_empty, is_vector
from numerics.model.descriptor.blocks import is_own_transpose


def ask_about_lookalikes(assignment: Assignment, role: str, A: Variable) -> None:
    """Add a question if variables could fill an empty role, and guess one that stands out."""
    free = assignment.without_other_systems(assignment.free)
    if unread := [v for v in free if _is_unread_role(v, role)]:
        assignment.questions.append(unread[0].why_not(role))
        return
    if not (n := assignment.n):
        return
    if role in FIRST_ORDER:
        likely, best = _first_order(assignment, free, role, A)
    else:
        likely, best = _second_order(assignment, free, role)
    if likely:
        assignment.questions.append(f"{either(likely)} might be {role}.")
        if best:
            assignment.roles[role] = best
        elif role in ("B", "C") and (series := _numbered_vectors(likely, n)):
            assignment.questions.append(f"Several vectors make one {role} with {role}={series}.")
            assignment.adopt({role: series})
    elif role in ("E", "M") and n > 1 and (lumped := [v for v in free if _is_lumped(v, n)]):
        assignment.questions.append(f"{either(lumped)} might be the diagonal of {role}.")
        if len(lumped) == 1:
            assignment.adopt({role: f"diag({lumped[0].name})"})


def ask_about_unread_terms(assignment: Assignment) -> None:
    """Add a question for an unreadable N3.mtx.zip or A2.mtx, which would pass for a zero."""
    for variable in assignment.without_other_systems(assignment.unused):
        if not variable.is_unread:
            continue
        role = role_in_file_name(variable.path) or "A"
        if input_number(role) and not {role, "N"} & assignment.roles.keys():
            assignment.questions.append(variable.why_not(role))
        elif re.fullmatch(r"A_?\d+", variable.label) and "A" not in assignment.given:
            assignment.questions.append(
                f"{variable.path.name} is named like a term of A, but cannot be read. "
                f"{variable.value.way_out} If it is none, name A in the mapping."
            )


def _numbered_vectors(variables: list[Variable], n: int) -> str:
    """Return [B_0,B_1,…] if the variables are vectors whose names differ in a number alone."""
    stems = {re.sub(r"\d+", "0", v.name) for v in variables}
    are_vectors = all(is_vector(v.content, n) or v.listing for v in variables)
    names = ",".join(v.name for v in sorted(variables, key=in_numeric_order))
    is_series = len(stems) == 1 and are_vectors and not re.search(r"[][;=]", names)
    return f"[{names}]" if is_series else ""


def _is_unread_role(variable: Variable, role: str) -> bool:
    """Return whether a file that cannot be read may hold this role, whatever its group."""
    if not variable.is_unread or variable.path.suffix.lower() in NOT_MATRICES:
        return False
    if role != "B" and variable.label != "m" and is_alias(variable.label, role):
        return True
    named = structural_role(variable) if role in ("K", "M", "Damping") else None
    spelled = role_in_file_name(variable.path) or ""
    return role in (named, spelled) or (role == "Damping" and spelled in ("D", "E"))


def _first_order(
    assignment: Assignment, free: list[Variable], role: str, A: Variable
) -> tuple[list[Variable], Variable | None]:
    """Return the variables that might be this role, and the one that stands out, if any."""
    n, twin = assignment.n, A.label.replace("A", role, 1)
    fitting = [
        v
        for v in free
        if fits(v, role, n)
        and not (v.group == A.group and role_named(v.label) not in (None, role))
        and (n > 1 or role == "C")
    ]
    if role == "D":  # any small thing fits it, so the name must be as A's is: Af, Df
        likely = [v for v in fitting if v.label in ("D", twin) and v.group in ("", A.group)]
    else:
        likely = [v for v in fitting if _hints_at(v, role)]
    if not likely and role == "E":
        return [v for v in fitting if _is_a_file_like_a_mass(v)], None
    if not likely and _is_needed(assignment, role):
        axis = 1 if role == "C" else 0
        likely = [v for v in fitting if v.shape[axis : axis + 1] == (n,) and not order_of(v)]
    if role == "B":  # ANSYS writes its loads into each matrix's file, even if there are none.
        likely = [v for v in likely if v.label != "rhs" or not _is_zero(v)]
        likely = [v for v in likely if v.label == "rhs" and v.path == A.path] or likely
    likely.sort(key=lambda v: (v.group != A.group, v.label != twin, len(v.label)))
    is_clear = len(likely) == 1 or (likely and likely[0].label == twin)
    return likely, likely[0] if is_clear else None


def _second_order(
    assignment: Assignment, free: list[Variable], role: str
) -> tuple[list[Variable], Variable | None]:
    """Return the same as `_first_order`, for M, Damping or Cv."""
    n = assignment.n
    if role == "Cv":
        return [v for v in free if v.label.lower() == "cv" and fits(v, role, n)], None
    squares = [v for v in free if n > 1 and fits(v, role, n) and order_of(v)]
    squares = [v for v in squares if not re.fullmatch(r"B|N\d*|X0", role_named(v.label) or "")]
    named = [v for v in squares if structural_role(v) == role]
    if role == "Damping":
        named = named or [v for v in squares if could_be_damping(v)]
        outputs = [v for v in free if v not in squares and v.shape[1:] == (n,)]
        if not (outputs or assignment.roles.get("C")) and named_as("C", named):
            return named, None  # It may as well be the output matrix.
    return named or squares, named[0] if len(named) == 1 else None


def _is_zero(variable: Variable) -> bool:
    return not nonzeros(unwrapped(variable).content)


def _hints_at(variable: Variable, role: str) -> bool:
    is_several = isinstance(variable.value, Cell) or len(variable.shape) == 3
    in_its_file = role_named(variable.path.stem) == role
    return resembles(variable, role) or in_its_file or (role == "N" and is_several)


def _is_needed(assignment: Assignment, role: str) -> bool:
    """Return whether there is no system without this role: B without X0, or C without Cv."""
    if role == "B":
        named = named_as("X0", assignment.variables)
        return not assignment.roles.get("X0") and all(is_empty(v.content) for v in named)
    return role == "C" and not assignment.roles.get("Cv")


def _is_a_file_like_a_mass(variable: Variable) -> bool:
    """Return whether a file is sparse and symmetric, with a positive diagonal and a free name."""
    matrix, is_list = variable.content, variable.shape[0] != variable.shape[-1]
    if not variable.is_file or structural_role(variable) or variable.label in tuple("PQRVW"):
        return False
    if not (order_of(variable) and (is_list or (sp.issparse(matrix) and is_own_transpose(matrix)))):
        return False
    return has_positive_diagonal(variable) and any(diagonal_of(variable) != 1)


def _is_lumped(variable: Variable, n: int) -> bool:
    """Return whether a file is a vector of masses. A workspace's are mostly in its A already."""
    is_named = variable.is_file and variable.label != "m" and is_alias(variable.label, "E")
    return is_named and is_vector(variable.content, n)
