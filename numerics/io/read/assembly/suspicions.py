"""Notes on a system that was read as given, but whose numbers suggest that another was meant."""

from collections.abc import Iterator

from numerics.io.read.assembly.sample_time import stiffness_hint
from numerics.io.read.assembly.triangles import looks_like_half_a_conductance, triangular_couplings
from numerics.io.read.questions import TABLE, as_option
from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.roles.films import film_mapping
from numerics.io.read.roles.names import input_number, unwrapped
from numerics.io.read.variables import Variable
from numerics.model.system import BilinearSystem


def suspicions(assignment: Assignment, system: BilinearSystem) -> Iterator[str]:
    """Yield a warning for each sign that the mapping is not what the user meant."""
    for N in triangular_couplings(assignment):
        yield _stays_triangular("N", N)
    if not (A := assignment.roles.get("A")):
        return
    variable = unwrapped(A.terms[0].variable)
    is_unanswered = len(A.terms) == 1 and variable not in assignment.tables
    if is_unanswered and looks_like_half_a_conductance(system.A):
        yield _stays_triangular("A", variable)
    yield from _about_films(assignment, A, system)
    if Bv := assignment.beside_A("bv"):
        yield f"{Bv.name} was left out. If it holds disturbances, add them with Bv={Bv.name}."
    if hint := stiffness_hint(assignment, system):
        yield hint


def _stays_triangular(role: str, variable: Variable) -> str:
    return (
        f"{role} is triangular, and stays so. If {variable.name} is half of a symmetric matrix, "
        f"give {as_option({TABLE + variable.name: 'symmetric'})}."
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
