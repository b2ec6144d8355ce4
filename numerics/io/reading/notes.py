"""What the user is told about the roles that were filled, and those that were not."""

from collections.abc import Iterator, Sequence

from numerics.io.reading.mapping import Assignment
from numerics.system import BilinearSystem

_MOST_LISTED = 12


def role_notes(assignment: Assignment, system: BilinearSystem) -> Iterator[str]:
    roles = assignment.roles

    def absent(role: str) -> str:
        is_given = roles.get(role) or (role == "N" and assignment.numbered)
        return f"{role} is zero" if is_given else f"No {role}"

    if renamed := [f"{role} = {v.name}" for role, v in roles.items() if v and v.name != role]:
        yield f"Read {listed(sorted(renamed))}."
    if not any(system.bilinear_inputs):
        yield f"{absent('N')}: a linear system."
    if not roles.get("E"):
        yield "No E: taken as the identity."
    if system.X0 is None:
        yield f"{absent('X0')}: the state starts at zero."
    if system.B is None:
        yield f"{absent('B')}: only the initial state drives the output."
    if unused := assignment.unused:
        yield f"Not used: {listed([variable.name for variable in unused])}."


def listed(names: Sequence[str]) -> str:
    rest = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + (f" and {rest} more" if rest > 0 else "")
