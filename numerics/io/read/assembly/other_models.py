"""Files that hold no bilinear model: an object, no matrices, or a quadratic term H (x ⊗ x)."""

import re
from collections.abc import Iterator

from numerics.common.arrays import nonzeros
from numerics.errors import InputError
from numerics.io.read.contents import Cell, Unusable
from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.roles.names import role_named
from numerics.io.read.variables import Variable, is_numeric

_QUADRATIC = re.compile(r"(?i)[hq](_.*|\d*|mat.*|r|hat)|a_?2|(.*_)?(quad|hess).*")
_SNAPSHOTS = re.compile(r"(?i)d?[xyu](_.*|\d*|s|dot|out|ref)|.*(snap|data|state|traj|sol|train).*")


def refuse_other_models(assignment: Assignment) -> None:
    """Raise an error if the files hold a model object, or no matrices at all."""
    variables, A = assignment.variables, assignment.state_matrix
    if A and role_named(A.label) == "A" and not isinstance(A.value, Unusable) and assignment.n != 1:
        return
    if assignment.n <= 1 and not (A and A.label == "A" and assignment.n):
        for variable in variables:
            if isinstance(variable.value, Unusable) and variable.value.is_model:
                raise InputError(
                    f"{variable.name} is {variable.value.what}, which bilmor cannot read. "
                    f"{variable.value.advice(variable.name.rpartition(':')[2])}"
                )
    if not any(is_numeric(v.content) or isinstance(v.value, Cell) for v in variables):
        found = "; ".join(f"{v.name} is {v.description}" for v in variables[:5])
        unusable = [v for v in variables if isinstance(v.value, Unusable)]
        first = min(unusable, key=lambda v: v.label == v.path.name, default=None)
        way_out = first.value.advice(first.name) if first else "Save A, B and C as plain matrices."
        if first and first.is_unread:
            way_out = f"{first.path.name}: {way_out}"
        raise InputError(f"There are no matrices here: {found}. {way_out}")


def check_quadratic_term(assignment: Assignment, n: int) -> Iterator[str]:
    """Ask if an unused variable looks like H (x ⊗ x). Once the user goes on, yield a warning."""
    for variable in assignment.without_other_systems(assignment.unused):
        if n < 2 or not _is_quadratic(variable, n):
            continue
        if "quadratic" not in assignment.options:
            raise assignment.ask_option(
                "quadratic",
                f"{variable.name} is {variable.description}, as a quadratic term H (x ⊗ x) of {n} "
                "states is, and bilmor reduces bilinear models. The ROM and its bound would be "
                "for the model without that term.",
            )
        yield f"{variable.name} was left out. If it is a quadratic term, no bound covers it."


def _is_quadratic(variable: Variable, n: int) -> bool:
    value, shape = variable.content, variable.shape
    is_named = bool(_QUADRATIC.fullmatch(variable.label))
    if isinstance(value, Cell):
        return is_named and [getattr(H, "shape", ()) for H in value.items] == [(n, n)] * n
    if not is_numeric(value) or not nonzeros(value):
        return False
    if is_named and variable.is_text and (listing := variable.listing) and listing.width == 3:
        return listing.shape[0] <= n < listing.shape[1] <= n**2
    if is_named:  # Operator inference keeps each product x_i x_j once.
        return shape in ((n, n**2), (n**2, n), (n, n, n), (n, n * (n + 1) // 2))
    return shape == (n, n**2) and n > 2 and not _SNAPSHOTS.fullmatch(variable.label)
