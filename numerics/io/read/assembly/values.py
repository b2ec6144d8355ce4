"""The matrix that a mapping gives each role."""

from functools import cache
from typing import Any

import scipy.sparse as sp

from numerics.common.arrays import dense
from numerics.errors import InputError
from numerics.io.read.assembly.numbering import Layout
from numerics.io.read.assembly.solver_order import SolverOrder
from numerics.io.read.assembly.tables import Tables
from numerics.io.read.contents import Cell, Unusable
from numerics.io.read.formats.text.table import Text
from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.roles.names import OPTIONS, SYMMETRIC_ROLES, order_of, unwrapped
from numerics.io.read.variables import (
    Stack,
    Sum,
    Variable,
    is_empty,
    is_numeric,
    is_vector,
    listed,
    size_text,
)

_LAYOUTS: dict[str, Layout] = {"B": "columns", "X0": "columns", "C": "rows", "Cv": "rows"}
_LAYOUTS |= {"N": "blocks", "Bv": "columns", "Ambient": "columns"}
_SEVERAL = ("N", "Equad", "Bvu", "Dxu", "Dvu")
"""The roles that hold a matrix for each input, and may be cells."""
_TRANSPOSED: dict[Layout, Layout] = {"columns": "rows", "rows": "columns"}


class Values:
    def __init__(self, assignment: Assignment, notes: list[str]) -> None:
        self._assignment, self._notes = assignment, notes
        self._tables = Tables(assignment, cache(self._numbers), notes)

    def of(self, role: str, size: tuple[int, int] | None = None) -> Any:
        """Return a role's matrix, or None if it is absent or empty. `size` is for D and Dv."""
        if not (variable := self._assignment.roles.get(role)):
            return None
        layout = size or _LAYOUTS.get(
            "Ambient" if role in self._assignment.ambients else role, "square"
        )
        if isinstance(variable.value, Stack):
            return self._stacked(role, variable, layout)
        return self._value(role, variable, layout)

    @property
    def order(self) -> SolverOrder:
        return self._tables.order

    def _stacked(self, role: str, variable: Variable, layout: Layout) -> Any:
        """Return the parts side by side, or one below the other as the rows of a C."""
        if layout not in (*_TRANSPOSED, "blocks") or role in self._assignment.ambients:
            raise InputError(
                f"{role}={variable.name} puts matrices side by side, which suits B, C, Cv, N and "
                f"X0. For {role}, give one matrix or a sum."
            )
        n, blocks = self._tables.n, []
        for part in variable.value.parts:
            value = self._value(role, part, layout)
            if is_vector(value, n):
                blocks.append(sp.csr_array(dense(value).reshape(n, 1)))
            elif is_numeric(value) and value.ndim == 2 and value.shape[layout == "rows"] == n:
                blocks.append(sp.csr_array(value.T if layout == "rows" else value))
            else:
                raise InputError(
                    f"{part.name} is {part.description}, but each part of {role} needs {n} "
                    f"{'columns' if layout == 'rows' else 'rows'}. Leave it out of {variable.name}."
                )
        names = listed([part.name for part in variable.value.parts])
        self._notes.append(f"{role} was put together from {names}, in this order.")
        return sp.hstack(blocks).T if layout == "rows" else sp.hstack(blocks)

    def _value(self, role: str, variable: Variable, layout: Layout) -> Any:
        if not isinstance(variable.value, Sum):
            value, n = self._matrix(role, variable, layout), self._assignment.n
            if role in SYMMETRIC_ROLES and n > 1 and is_vector(value, n):
                raise InputError(
                    f"{role} is {size_text(value.shape)}; it must be {n}×{n}. If that is its "
                    f"diagonal, give {role}=diag({variable.name})."
                )
            return value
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
        value = self._numbers(variable) if is_dense else self._tables.matrix(variable, layout)
        if is_numeric(value) or is_empty(value) or (role in _SEVERAL and isinstance(value, Cell)):
            return None if is_empty(value) else value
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

    def _numbers(self, variable: Variable) -> Any:
        """Return a variable's numbers. An open decimal mark is taken from the other text files."""
        text, name, assignment = variable.value, variable.path.name, self._assignment
        if not isinstance(text, Text):
            return text
        mark = assignment.options.get("decimal", "")
        if text.is_ambiguous and not mark:
            others = [v.value.readings for v in assignment.used if isinstance(v.value, Text)]
            marks = {mark for readings in others if len(readings) == 1 for mark in readings}
            if len(marks) != 1:
                raise assignment.ask(f"{name} {text.ambiguity}.", {"decimal": OPTIONS["decimal"]})
            mark = marks.pop()
            self._notes.append(f"{name} was read with a decimal {mark}, like the other files.")
        table = text.readings.get(mark) or next(iter(text.readings.values()))
        self._notes += [f"In {name}, {note}." for note in table.notes]
        return table.numbers
