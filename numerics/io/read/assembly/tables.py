"""Whether a table is a dense matrix or a list of entries.

A list does not tell its size, so the square matrices are looked at first. They give the number of
states and, for Abaqus, their order. A table that then fits its role in two ways is asked about.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Matrix
from numerics.errors import InputError
from numerics.io.read.assembly.numbering import THIN, Layout, Numbering
from numerics.io.read.assembly.solver_order import SolverOrder
from numerics.io.read.assembly.triangles import ask_about_triangles, is_triangle
from numerics.io.read.contents import Budget, completed
from numerics.io.read.listings import Listing, as_listing, nodes_and_dofs
from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.roles.names import TABLE, is_square_role, unwrapped
from numerics.io.read.variables import ANSWERS, MappingNeeded, Variable, listed, size_text


class Tables:
    def __init__(
        self, assignment: Assignment, numbers: Callable[[Variable], Any], notes: list[str]
    ) -> None:
        self._assignment, self._numbers, self._notes = assignment, numbers, notes
        squares = {
            unwrapped(term.variable): role
            for role, variable in assignment.roles.items()
            if variable and is_square_role(role)
            for term in variable.terms
        }
        self._lists: dict[Variable, Listing] = {}
        sizes, undecided = [], {}
        for variable in squares:
            shape: tuple[int, ...] = getattr(numbers(variable), "shape", ())
            is_square = len(shape) == 2 and shape[0] == shape[1]
            listing, answer = self._listing(variable), self._answer(variable)
            if not listing or listing.width == 2 or answer == "dense":
                sizes += [shape[0]] if is_square and shape[0] > 1 else []
            elif answer or not is_square:
                self._lists[variable] = listing
            elif listing.is_unconvincing or not variable.is_text:
                sizes.append(shape[0])
            else:
                undecided[variable] = listing
        if undecided and not (sizes or self._lists):
            variable, listing = next(iter(undecided.items()))
            raise self._question(variable, ["dense", listing.kinds[0]])
        lists = [*self._lists.values()]
        lists += [
            x for x in undecided.values() if x.width == 5 and any(y.width == 5 for y in lists)
        ]
        self._numbering = Numbering.of(lists, sizes[0] if sizes else None)
        self._check_numbering(is_from_lists=not sizes)
        self.order = SolverOrder(assignment, squares, self._numbering.n)
        if self.order.labels is not None:
            self._numbering = replace(self._numbering, labels=self.order.labels)
        ask_about_triangles(assignment, {v: squares[v] for v in squares if self._is_half(v)})

    @property
    def n(self) -> int:
        """The order of the square matrices."""
        return self._numbering.n or self._assignment.n

    def matrix(self, variable: Variable, layout: Layout) -> Any:
        """Return the matrix that a variable is in a role of this layout."""
        matrix = self._read(variable, layout)
        is_half = self._assignment.tables.get(variable) == "symmetric" and is_triangle(matrix)
        if is_half:
            matrix = completed(matrix)
            self._notes.append(f"{variable.name} holds one triangle, which was mirrored.")
        return self.order.arranged(variable, matrix, self._notes)

    def _is_half(self, variable: Variable) -> bool:
        if listing := self._lists.get(variable):
            return listing.width == 3 and listing.is_one_sided
        return is_triangle(self._numbers(variable))

    def _read(self, variable: Variable, layout: Layout) -> Any:
        table, listing = self._numbers(variable), self._listing(variable)
        answer = self._answer(variable)
        if not listing or answer == "dense" or not self._numbering.n:
            return table
        fits = self._fits_dense(table.shape, layout)
        if not (answer or variable.is_text) and (fits or listing.could_be_chance):
            return table
        readings = dict(self._readings(listing, layout, answer))
        if not (readings or (fits and not answer)):
            raise InputError(
                f"{variable.name} is {size_text(table.shape)}, which does not fit a system of "
                f"{self._numbering.n:,} states as {ANSWERS[answer or 'dense']}"
                f"{'' if answer else ', nor as a list of entries'}. Check its size and indices."
            )
        kind = answer or self._choose(variable, listing, layout, readings, fits)
        if kind == "dense":
            return table
        self._notes.append(self._note(variable, listing, kind, layout))
        return readings[kind]

    def _answer(self, variable: Variable) -> str:
        answer = self._assignment.tables.get(variable) or variable.declared_kind
        if answer in ("symmetric", "triangular") and is_triangle(self._numbers(variable)):
            return "dense"
        return "triplets" if answer == "triangular" else answer

    def _listing(self, variable: Variable) -> Listing | None:
        table, answer = self._numbers(variable), self._answer(variable)
        listing = variable.listing if table is variable.content else as_listing(table)
        if answer and answer not in ("dense", *(listing.kinds if listing else ())):
            raise InputError(
                f"{variable.name} is {variable.description}, and cannot be {ANSWERS[answer]}. "
                f"Check its indices, or give {TABLE}{variable.name}=dense."
            )
        return listing.under_size_line if listing and answer == "sized" else listing

    def _check_numbering(self, is_from_lists: bool) -> None:
        n, labels = self._numbering.n, self._numbering.labels
        if is_from_lists and n > 10 * sum(len(x.values) for x in self._lists.values()) + 100:
            raise InputError(
                f"{listed([v.name for v in self._lists])}: as {ANSWERS['triplets']}, the indices "
                f"reach {n:,}, but most of those states have no entry. Number the states 1, 2, 3, "
                "…, or give a square matrix."
            )
        Budget().sparse((n, n))
        if len(labels):
            nodes, dofs = nodes_and_dofs(labels)
            self._notes.append(
                f"The {len(nodes):,} states are ordered by node, then by degree of freedom: from "
                f"node {nodes[0]}, dof {dofs[0]} to node {nodes[-1]}, dof {dofs[-1]}."
            )

    def _fits_dense(self, shape: tuple[int, int], layout: Layout) -> bool:
        n = self._numbering.n
        if isinstance(layout, tuple):
            return shape == layout or (1 in layout and shape == layout[::-1])
        if layout not in THIN:
            is_blocks = layout == "blocks" and min(shape) == n and not max(shape) % n
            return shape == (n, n) or is_blocks
        states = (n, 2 * n) if self._assignment.is_second_order and layout == "columns" else (n,)
        return shape[layout == "rows"] in states or shape == (1, n)

    def _readings(
        self, listing: Listing, layout: Layout, answer: str
    ) -> Iterator[tuple[str, Matrix]]:
        """Yield the distinct matrices that the list could be, each with its kind."""
        found: list[Matrix] = []
        for kind in [answer] if answer else [k for k in listing.kinds if k != "symmetric"]:
            try:
                matrix = self._numbering.matrix(listing, kind, layout)
            except ValueError:
                continue
            if not any(matrix.shape == M.shape and not (matrix != M).nnz for M in found):
                found.append(matrix)
                yield kind, matrix

    def _choose(
        self,
        variable: Variable,
        listing: Listing,
        layout: Layout,
        readings: dict[str, Matrix],
        fits: bool,
    ) -> str:
        is_thin = layout in THIN
        kinds = [
            kind
            for kind, matrix in readings.items()
            if not is_thin or listing.size or not _is_mostly_empty(matrix, layout == "rows")
        ]
        usual = {"sized" if each.size else each.kinds[0] for each in self._lists.values()}
        usual -= {"nodes"} if is_thin else set()
        if listing.size and "sized" in usual:
            usual.add("triplets")
        if fits:
            is_weak = listing.is_unconvincing
            if not kinds or (is_weak and not self._lists):
                return "dense"
            is_plain = not (is_weak and is_thin)
            kinds.insert(0, "dense")
        else:
            is_plain = variable.is_text and not (is_thin and listing.could_be_chance)
        likely = kinds if len(kinds) == 1 else [kind for kind in kinds if kind in usual]
        if is_plain and len(likely) == 1 and ("nodes" not in kinds or likely == ["nodes"]):
            return likely[0]
        raise self._question(variable, kinds or list(readings))

    def _question(self, variable: Variable, kinds: list[str]) -> MappingNeeded:
        unless = "" if "dense" in kinds else " As a dense matrix it has the wrong size."
        return self._assignment.ask(
            f"{variable.name} is a table of {size_text(variable.shape)} numbers, which could be "
            f"{' or '.join(ANSWERS[kind] for kind in kinds)}.{unless}",
            {TABLE + variable.name: kinds},
        )

    def _note(self, variable: Variable, listing: Listing, kind: str, layout: Layout) -> str:
        is_square = layout not in THIN
        note = f"{variable.name} was read as {ANSWERS['sized' if listing.size else kind]}"
        if kind != "nodes":
            note += f", counted from {self._numbering.first_index(listing, is_square)}"
        if listing.repeats and kind != "sized":
            note += "; repeated entries were added up"
        if listing.is_one_sided and kind == "nodes" and is_square:
            note += "; it holds one triangle, which was mirrored"
        if listing.is_one_sided and kind == "symmetric":
            note += ", and mirrored"
        if listing.is_one_sided and kind == "triplets" and layout == "square":
            note += f"; it is triangular, and stays so (--map {TABLE}{variable.name}=symmetric)"
        return note + "."


def _is_mostly_empty(matrix: Matrix, is_C: bool) -> bool:
    """Return whether most inputs or outputs have no entry, as when a column is misread."""
    ports = sp.coo_array(matrix).coords[not is_C]
    return bool(2 * len(np.unique(ports)) < matrix.shape[not is_C])
