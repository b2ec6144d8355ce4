"""Files that hold another kind of model, where that can be told."""

from numerics.errors import InputError
from numerics.io.read.contents import Cell, Unusable
from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.roles.names import role_named
from numerics.io.read.variables import is_numeric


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
