"""Whether a table is a dense matrix or a list of entries.

A list does not tell its size, so the square matrices are looked at first. They give the number of
states and, for Abaqus, their order. A table that then fits its role in two ways is asked about.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Matrix
from numerics.errors import InputError
from numerics.io.read.assembly.numbering import THIN, Layout, Numbering
from numerics.io.read.assembly.solver_order import SolverOrder
from numerics.io.read.assembly.triangles import ask_about_triangles, is_triangle
from numerics.io.read.contents import Budget, size_text
from numerics.io.read.formats.text.table import Text
from numerics.io.read.listings import Listing, as_listing, nodes_and_dofs
from numerics.io.read.questions import ANSWERS, TABLE, MappingNeeded
from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.roles.names import is_square_role, unwrapped
from numerics.io.read.sparse import completed
from numerics.io.read.variables import Variable, is_square, listed


class Tables:
    """Reads each variable as the matrix that its role needs."""

    def __init__(self, assignment: Assignment) -> None:
        self._assignment, self._notes = assignment, assignment.notes
        self.numbers = cache(partial(_numbers, assignment))
        squares = {
            unwrapped(term.variable): role
            for role, variable in assignment.roles.items()
            if variable and is_square_role(role)
            for term in variable.terms
        }
        self._lists: dict[Variable, Listing] = {}
        """The square matrices that are surely lists of entries."""
        self._numbering = self._number_states(squares)
        self.order = SolverOrder(assignment, self._numbering.n)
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
        if self._assignment.tables.get(variable) == "symmetric" and is_triangle(matrix):
            matrix = completed(matrix)
            self._notes.append(f"{variable.name} holds one triangle, which was mirrored.")
        return self.order.arranged(variable, matrix)

    def _is_half(self, variable: Variable) -> bool:
        if listing := self._lists.get(variable):
            return listing.width == 3 and listing.is_one_sided
        return is_triangle(self.numbers(variable))

    def _read(self, variable: Variable, layout: Layout) -> Any:
        table, listing = self.numbers(variable), self._listing(variable)
        answer = self._answer(variable)
        if not listing or answer == "dense" or not self._numbering.n:
            return table
        fits = self._fits_dense(table.shape, layout)
        if not (answer or variable.is_text) and (fits or listing.could_be_chance):
            return table
        readings = dict(self._readings(listing, layout, answer))
        if not (readings or (fits and not answer)):
            tried = ANSWERS[answer] if answer else f"{ANSWERS['dense']}, nor as a list of entries"
            raise InputError(
                f"{variable.name} is {size_text(table.shape)}, which does not fit a system of "
                f"{self._numbering.n:,} states as {tried}. Check its size and indices."
            )
        kind = answer or self._choose(variable, listing, layout, readings, fits)
        if kind == "dense":
            return table
        self._notes.append(self._note(variable, listing, kind, layout))
        return readings[kind]

    def _answer(self, variable: Variable) -> str:
        """Return the kind of table that the user or the file says it is, or ""."""
        answer = self._assignment.tables.get(variable) or variable.declared_kind
        if answer in ("symmetric", "triangular") and is_triangle(self.numbers(variable)):
            return "dense"
        return "triplets" if answer == "triangular" else answer

    def _listing(self, variable: Variable) -> Listing | None:
        table, answer = self.numbers(variable), self._answer(variable)
        listing = variable.listing if table is variable.content else as_listing(table)
        if answer and answer not in ("dense", *(listing.kinds if listing else ())):
            raise InputError(
                f"{variable.name} is {variable.description}, and cannot be {ANSWERS[answer]}. "
                f"Check its indices, or give {TABLE}{variable.name}=dense."
            )
        return listing.under_size_line if listing and answer == "sized" else listing

    def _number_states(self, squares: Iterable[Variable]) -> Numbering:
        """Sort the square matrices into dense ones and lists, and return the states' numbering."""
        sizes, undecided = [], {}
        for variable in squares:
            table, listing = self.numbers(variable), self._listing(variable)
            answer = self._answer(variable)
            if not listing or listing.width == 2 or answer == "dense":
                if is_square(table) and table.shape[0] > 1:
                    sizes.append(table.shape[0])
            elif answer or not is_square(table):
                self._lists[variable] = listing
            elif listing.is_unconvincing or not variable.is_text:
                sizes.append(table.shape[0])
            else:
                undecided[variable] = listing
        if undecided and not (sizes or self._lists):
            variable, listing = next(iter(undecided.items()))
            raise self._question(variable, ["dense", listing.kinds[0]])
        lists = list(self._lists.values())
        if any(listing.width == 5 for listing in lists):
            lists += [listing for listing in undecided.values() if listing.width == 5]
        numbering = Numbering.of(lists, sizes[0] if sizes else None)
        self._check_numbering(numbering, is_from_lists=not sizes)
        return numbering

    def _check_numbering(self, numbering: Numbering, is_from_lists: bool) -> None:
        n, labels = numbering.n, numbering.labels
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
        if layout == "square":
            return shape == (n, n)
        if layout == "blocks":
            return min(shape) == n and not max(shape) % n
        if layout == "rows":
            return shape[1] == n
        is_whole_state = self._assignment.is_second_order and shape[0] == 2 * n
        return shape[0] == n or shape == (1, n) or is_whole_state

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
        """Return the kind of table that it plainly is, or else raise the question.

        `readings` are the matrices that it could be as a list, and `fits` says if it fits as dense.
        """
        is_thin = layout in THIN
        kinds = [
            kind
            for kind, matrix in readings.items()
            if not is_thin or listing.size or not _is_mostly_empty(matrix, layout == "rows")
        ]
        usual = {"sized" if each.size else each.kinds[0] for each in self._lists.values()}
        if is_thin:
            usual.discard("nodes")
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
        note = f"{variable.name} was read as {ANSWERS['sized' if listing.size else kind]}"
        if kind != "nodes":
            note += f", counted from {self._numbering.first_index(listing, layout not in THIN)}"
        if listing.repeats and kind != "sized":
            note += "; repeated entries were added up"
        if listing.is_one_sided and kind == "nodes" and layout not in THIN:
            note += "; it holds one triangle, which was mirrored"
        if listing.is_one_sided and kind == "symmetric":
            note += ", and mirrored"
        if listing.is_one_sided and kind == "triplets" and layout == "square":
            note += f"; it is triangular, and stays so (--map {TABLE}{variable.name}=symmetric)"
        return note + "."


def _numbers(assignment: Assignment, variable: Variable) -> Any:
    """Return a variable's numbers. An open decimal mark is taken from the other text files."""
    text, name = variable.value, variable.path.name
    if not isinstance(text, Text):
        return text
    mark = assignment.options.get("decimal", "")
    if text.is_ambiguous and not mark:
        others = [v.value.readings for v in assignment.used if isinstance(v.value, Text)]
        marks = {mark for readings in others if len(readings) == 1 for mark in readings}
        if len(marks) != 1:
            raise assignment.ask_option("decimal", f"{name} {text.ambiguity}.")
        mark = marks.pop()
        assignment.notes.append(f"{name} was read with a decimal {mark}, like the other files.")
    table = text.readings.get(mark) or text.first
    assignment.notes += [f"In {name}, {note}." for note in table.notes]
    return table.numbers


def _is_mostly_empty(matrix: Matrix, is_C: bool) -> bool:
    """Return whether most inputs or outputs have no entry, as when a column is misread."""
    axis = 0 if is_C else 1
    return bool(2 * len(np.unique(sp.coo_array(matrix).coords[axis])) < matrix.shape[axis])
