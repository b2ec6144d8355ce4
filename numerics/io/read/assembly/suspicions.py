"""Notes on a system that was read as given, but whose numbers suggest that another was meant."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Matrix
from numerics.io.read.assembly.sample_time import rates
from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.roles.films import film_mapping
from numerics.io.read.roles.names import input_number
from numerics.io.read.variables import Variable, as_option
from numerics.model.descriptor.blocks import is_own_transpose
from numerics.model.system import BilinearSystem


def suspicions(assignment: Assignment, system: BilinearSystem) -> Iterator[str]:
    roles = assignment.roles
    if any(variable.titled for variable in assignment.used):
        yield (
            "ANSYS orders the equations as its solver does, not by node. B and C must follow that "
            "order, which HBMAT's mapping file gives."
        )
    if not (A := roles.get("A")):
        return
    if (E := roles.get("E")) and system.E is not None and _is_triangular(system.E):
        yield (
            f"E is triangular, and stays so. If {E.name} is half of a symmetric matrix, complete "
            f"it with E={E.name}+{E.name}'-diag({E.name}), and A likewise."
        )
    yield from _about_films(assignment, A, system)
    if Bv := assignment.beside_A("bv"):
        yield f"{Bv.name} was left out. If it holds disturbances, add them with Bv={Bv.name}."
    is_growing = np.all(rates(system) > 0) and len(A.terms) == 1
    if is_growing and is_own_transpose(sp.csr_array(system.A)):
        yield (
            "A looks like a stiffness matrix, which makes the system unstable. If the model is "
            f"E x' + A x = B u, give A={A.name[1:] if A.name[0] == '-' else '-' + A.name}."
        )


def _about_films(assignment: Assignment, A: Variable, system: BilinearSystem) -> Iterator[str]:
    parameters, ambients = assignment.parameters, assignment.ambients
    first = 1 + max((input_number(role, "P") or 0 for role in parameters), default=0)
    if films := film_mapping(A.terms[0].variable, assignment.unused, first):
        yield f"The file seems to hold films that were left out. Add them with {as_option(films)}."
    for k, role in enumerate(parameters, system.m - len(parameters) - len(ambients)):
        ambient, film = f"Ambient{role[1:]}", assignment.roles[role]
        if ambient in ambients and system.N[k].diagonal().sum() > 0:
            yield f"The film {role} feeds heat in where a film takes it out. Check its sign."
        elif film and ambient not in assignment.roles:
            pair = film_mapping(A.terms[0].variable, [film.terms[0].variable, *assignment.unused])
            if pair.get("P1") == film.name and (f := pair.get("Ambient1")):
                yield f"The ambient of {role} is at 0. To make it an input, add {ambient}={f}."


def _is_triangular(matrix: Matrix) -> bool:
    matrix = sp.csr_array(matrix)
    return bool(sp.tril(matrix, -1).count_nonzero()) != bool(sp.triu(matrix, 1).count_nonzero())
