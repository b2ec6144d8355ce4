"""The matrix that a mapping gives each role."""

from typing import Any

import scipy.sparse as sp

from numerics.common.arrays import dense
from numerics.errors import InputError
from numerics.io.read.assembly.numbering import Layout
from numerics.io.read.assembly.tables import Tables
from numerics.io.read.contents import Cell, Unusable, size_text
from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.roles.names import SYMMETRIC_ROLES, order_of, unwrapped
from numerics.io.read.variables import Stack, Sum, Variable, is_empty, is_numeric, is_vector, listed

_LAYOUTS: dict[str, Layout] = {"B": "columns", "X0": "columns", "C": "rows", "Cv": "rows"}
_LAYOUTS |= {"N": "blocks", "Bv": "columns"}
_SEVERAL = ("N", "Equad", "Bvu", "Dxu", "Dvu")
"""The roles that hold a matrix for each input, and may be cells."""
_TRANSPOSED: dict[Layout, Layout] = {"columns": "rows", "rows": "columns"}


class Values:
    """Evaluates the variables, sums and stacks that the roles have."""

    def __init__(self, assignment: Assignment) -> None:
        self.assignment = assignment
        self.tables = Tables(assignment)

    def of(self, role: str, size: tuple[int, int] | None = None) -> Any:
        """Return a role's matrix, or None if it is absent or empty. `size` is for D and Dv."""
        if not (variable := self.assignment.roles.get(role)):
            return None
        usual: Layout = (
            "columns" if role in self.assignment.ambients else _LAYOUTS.get(role, "square")
        )
        layout = size or usual
        if isinstance(variable.value, Stack):
            return self._stacked(role, variable, layout)
        return self._value(role, variable, layout)

    def _stacked(self, role: str, variable: Variable, layout: Layout) -> Any:
        """Return the parts side by side, or one below the other as the rows of a C."""
        if layout not in (*_TRANSPOSED, "blocks") or role in self.assignment.ambients:
            raise InputError(
                f"{role}={variable.name} puts matrices side by side, which suits B, C, Cv, N and "
                f"X0. For {role}, give one matrix or a sum."
            )
        n, is_C, blocks = self.tables.n, layout == "rows", []
        for part in variable.value.parts:
            value = self._value(role, part, layout)
            if is_vector(value, n):
                blocks.append(sp.csr_array(dense(value).reshape(n, 1)))
            elif is_numeric(value) and value.ndim == 2 and value.shape[1 if is_C else 0] == n:
                blocks.append(sp.csr_array(value.T if is_C else value))
            else:
                raise InputError(
                    f"{part.name} is {part.description}, but each part of {role} needs {n} "
                    f"{'columns' if is_C else 'rows'}. Leave it out of {variable.name}."
                )
        names = listed([part.name for part in variable.value.parts])
        self.assignment.notes.append(f"{role} was put together from {names}, in this order.")
        return sp.hstack(blocks).T if is_C else sp.hstack(blocks)

    def _value(self, role: str, variable: Variable, layout: Layout) -> Any:
        if isinstance(variable.value, Sum):
            return self._sum(role, variable, layout)
        value, n = self._matrix(role, variable, layout), self.assignment.n
        if role in SYMMETRIC_ROLES and n > 1 and is_vector(value, n):
            raise InputError(
                f"{role} is {size_text(value.shape)}; it must be {n}×{n}. If that is its "
                f"diagonal, give {role}=diag({variable.name})."
            )
        return value

    def _sum(self, role: str, variable: Variable, layout: Layout) -> Any:
        total = None
        for term in variable.terms:
            stored = _TRANSPOSED.get(layout, layout) if term.is_transposed else layout
            if term.is_diagonal and not order_of(term.variable):
                stored = "columns"
            if not is_numeric(value := self._matrix(role, term.variable, stored)):
                raise InputError(
                    f"{term.variable.name} is {term.variable.description}, so it cannot be a term "
                    f"of {role}={variable.name}. Give matrices."
                )
            value = term.applied_to(value)
            if total is not None and total.shape != value.shape:
                raise InputError(
                    f"{role}={variable.name} adds {size_text(value.shape)} to "
                    f"{size_text(total.shape)}. Give terms of one size."
                )
            total = value if total is None else total + value
        return total

    def _matrix(self, role: str, variable: Variable, layout: Layout) -> Any:
        variable = variable if role in _SEVERAL else unwrapped(variable)
        is_dense = role in _SEVERAL and role != "N"
        value = self.tables.numbers(variable) if is_dense else self.tables.matrix(variable, layout)
        if is_empty(value):
            return None
        if role == "N" and isinstance(value, Cell):
            return Cell(value.shape, tuple(map(self._entry, variable.entries)))
        if is_numeric(value) or (role in _SEVERAL and isinstance(value, Cell)):
            return value
        if variable.is_unread:
            raise InputError(variable.why_not(role))
        if isinstance(value, Unusable):
            way_out = value.advice(variable.name)
        elif isinstance(value, Cell):
            way_out = f"Pick one of its entries with --map {role}={variable.name}{{1}}."
        else:
            way_out = f"Name another variable with --map {role}=NAME, or none."
        raise InputError(
            f"{role} must be a matrix, but {variable.name} is {variable.description}. {way_out}"
        )

    def _entry(self, entry: Variable) -> Any:
        """Return an entry of the cell N, as it is unless the user said how to read it."""
        is_answered = entry in self.assignment.tables
        return self.tables.matrix(entry, "square") if is_answered else entry.value
