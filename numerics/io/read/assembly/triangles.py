"""A symmetric matrix of which a file holds one triangle, without saying so."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from numerics.io.read.questions import TABLE
from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.roles.names import SYMMETRIC_ROLES, structural_role, unwrapped
from numerics.io.read.sparse import is_one_sided
from numerics.io.read.variables import Variable, is_square, listed

_FEWEST_TO_TELL = 10


def is_triangle(matrix: Any) -> bool:
    """Return whether a square matrix has entries off its diagonal, and none across from another."""
    if not is_square(matrix):
        return False
    if not sp.issparse(matrix):
        pattern = matrix != 0
        diagonal = np.count_nonzero(pattern.diagonal())
        return bool(np.count_nonzero(pattern & pattern.T) == diagonal < np.count_nonzero(pattern))
    return is_one_sided(*matrix.nonzero())


def ask_about_triangles(assignment: Assignment, halves: Mapping[Variable, str]) -> None:
    """Raise the question for these triangles, given with their roles, unless it is answered.

    A triangular A is common enough. A triangular mass or stiffness is half a matrix.
    """
    answers = assignment.tables
    completed = _completed_in_sums(assignment)
    halves = {v: role for v, role in halves.items() if role[0] != "N" and v not in completed}
    unanswered = [v for v in halves if answers.get(v, "dense") == "dense"]
    if unanswered and any(
        _should_be_symmetric(assignment, v, role) or answers.get(v) == "symmetric"
        for v, role in halves.items()
    ):
        raise assignment.ask(
            f"The entries of {listed([v.name for v in unanswered])} lie on one side of the "
            "diagonal. Is that one triangle of a symmetric matrix, or all of it?",
            {TABLE + v.name: ("symmetric", "triangular") for v in unanswered},
        )


def triangular_couplings(assignment: Assignment) -> Iterator[Variable]:
    """Yield the unanswered triangles among the N_k, if another matrix was stored as a triangle.

    Otherwise a triangular N_k is as common as a triangular A.
    """
    if "symmetric" not in assignment.tables.values():
        return
    settled = _completed_in_sums(assignment) | assignment.tables.keys()
    for N in filter(None, [assignment.roles.get("N"), *assignment.numbered.values()]):
        parts = (v for term in N.terms for v in term.variable.matrices)
        yield from (v for v in parts if v not in settled and is_triangle(v.content))


def _should_be_symmetric(assignment: Assignment, variable: Variable, role: str) -> bool:
    if structural_role(variable):
        return True
    matrix = variable.content
    if role == "A" and (A := assignment.roles[role]):
        first = A.terms[0]
        is_stiffness = first.factor < 0 and unwrapped(first.variable) is variable
        has_mass = assignment.roles.get("E") is not None
        return is_stiffness or (has_mass and looks_like_half_a_conductance(matrix))
    if role == "E" and is_triangle(matrix):  # A mass has no zero on the diagonal of a row in use.
        return bool(np.all(matrix.diagonal()[np.concatenate(matrix.nonzero())]))
    return role in SYMMETRIC_ROLES


def _completed_in_sums(assignment: Assignment) -> set[Variable]:
    """Return the variables that a sum takes with their transposes, as E+E'-diag(E) does."""
    terms = [term for v in assignment.roles.values() if v for term in v.terms]
    upright, transposed = (
        {unwrapped(term.variable) for term in terms if term.is_transposed == flag}
        for flag in (False, True)
    )
    whole = {unwrapped(term.variable) for term in terms if not term.is_diagonal}
    return (upright & transposed) | (upright - whole)


def looks_like_half_a_conductance(A: Any) -> bool:
    """Return whether A is a triangle that would conserve heat in most rows once it is mirrored."""
    if not is_triangle(A) or A.shape[0] < _FEWEST_TO_TELL:
        return False
    sums = np.ravel(A.sum(axis=0)) + np.ravel(A.sum(axis=1)) - A.diagonal()
    return bool(np.mean(abs(sums) <= 1e-6 * abs(A.diagonal())) > 0.5)
