"""The order of ANSYS's equations, from the mapping files beside its matrices."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Array, dense
from numerics.errors import InputError
from numerics.io.read.formats.text.ansys import SOLVER_ORDER, EquationMap
from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.roles.names import is_square_role
from numerics.io.read.variables import Variable, listed

_MOST_LISTED = 4


class SolverOrder:
    """The states follow the mapping file of A or K. Other files' rows are put in that order."""

    def __init__(self, assignment: Assignment, n: int) -> None:
        self._assignment = assignment
        files = [v for v in assignment.variables if isinstance(v.value, EquationMap)]
        fitting = [file for file in files if len(file.value.labels) == n]
        by_stem = {file.path.with_suffix(""): file for file in fitting}
        paths = (variable.path for variable in _in_solver_order(assignment))
        self._own = {path: file for path in paths if (file := by_stem.get(path.with_suffix("")))}
        self._misfits = [
            f"{file.name} has {len(file.value.labels):,} equations, not {n:,}, and was passed over."
            for file in files
            if file not in fitting
        ]
        candidates = list(self._own.values())
        if len({file.value.labels.tobytes() for file in fitting}) == 1:
            candidates += fitting
        main = assignment.state_matrix
        self.file = self._own.get(main.path) if main else None
        self.file = self.file or next(iter(candidates), None)
        assignment.consulted.update(candidates)

    @property
    def labels(self) -> Array | None:
        return self.file.value.labels if self.file else None

    def arranged(self, variable: Variable, matrix: Any) -> Any:
        """Return a matrix, or the loads in its file, in the states' order."""
        own = self._own.get(variable.path)
        if not own or not self.file or np.array_equal(own.value.labels, self.file.value.labels):
            return matrix
        theirs, ours = np.argsort(own.value.labels), np.argsort(self.file.value.labels)
        if not np.array_equal(own.value.labels[theirs], self.file.value.labels[ours]):
            raise InputError(
                f"{own.name} and {self.file.name} list other nodes, so the matrices are of two "
                "models. Export all from one .full file."
            )
        order = theirs[np.argsort(ours)]
        self._assignment.notes.append(f"{variable.name} was put in the order of {self.file.name}.")
        if variable.label == "rhs":
            return matrix[order]
        return sp.csr_array(matrix)[order][:, order]

    def notes(self, B: Any, C: Any) -> list[str]:
        """Return notes that name the nodes of the loads and outputs, for the user to check."""
        if not self.file:
            return self._misfits
        names, parts = self.file.value.names, []
        for verb, matrix in (("B acts on", B), ("C reads", None if C is None else C.T)):
            if matrix is not None and matrix.shape[0] == len(names):
                rows = np.flatnonzero(dense(matrix).reshape(len(names), -1).any(axis=1))
                parts.append(
                    f"{verb} {listed([names[k] for k in rows], _MOST_LISTED) or 'nothing'}"
                )
        notes = [*self._misfits, SOLVER_ORDER]
        if parts:
            notes.append(f"By {self.file.name}, {'; '.join(parts)}.")
        return notes


def _in_solver_order(assignment: Assignment) -> Iterator[Variable]:
    """Yield the square matrices and the right-hand sides that the system is made of."""
    for role, variable in assignment.roles.items():
        for term in variable.terms if variable else ():
            if is_square_role(role) or role == "N" or term.variable.label == "rhs":
                yield term.variable
