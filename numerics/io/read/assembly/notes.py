"""What the user is told about the roles that were filled, and those that were not."""

from collections.abc import Iterator, Mapping
from typing import Any

from numerics.common.arrays import Array, dense, nonzeros
from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.variables import listed
from numerics.model import shapes
from numerics.model.descriptor.second_order import held_fixed
from numerics.model.system import BilinearSystem

_MOST_UNUSED = 1000

_AT_ZERO = "the state starts at zero."


def role_notes(assignment: Assignment, system: BilinearSystem) -> Iterator[str]:
    roles = assignment.roles

    def absent(role: str) -> str:
        is_given = roles.get(role) or (role == "N" and assignment.numbered)
        return f"{role} is zero" if is_given else f"No {role}"

    yield from sorted({variable.note for variable in assignment.used} - {""})
    if renamed := [f"{role} = {v.name}" for role, v in roles.items() if v and v.name != role]:
        yield f"Read {listed(sorted(renamed))}."
    if parameters := assignment.parameters:
        names = system.input_names[-len(parameters) - len(assignment.ambients) :]
        terms = [assignment.mapping[role] for role in parameters]
        pairs = [f"{name} multiplies {term}" for name, term in zip(names, terms, strict=False)]
        yield f"Parameters are inputs after B's own: {listed(pairs)}."
    if not any(system.bilinear_inputs) and not system.Equad:
        yield f"{absent('N')}: a linear system."
    if assignment.is_second_order and not roles.get("Damping"):
        yield "No Damping: the model is undamped."
    if not (assignment.is_second_order or roles.get("E")):
        yield "No E: taken as the identity."
    if system.X0 is None:
        yield f"{absent('X0')}: {_AT_ZERO}"
    if system.B is None:
        yield f"{absent('B')}: only the initial state drives the output."
    if left_out := assignment.terms_left_out:
        yield (
            f"{listed([term.name for term in left_out])} may belong to parameters that the "
            f"mapping leaves out. If so, add P{len(parameters) + 1}={left_out[0].name} and so on."
        )
    if unused := assignment.unused:
        rest = [v.path.name if v.is_file and v.path.name.isprintable() else v.name for v in unused]
        yield f"Not used: {listed(rest, _MOST_UNUSED)}."


def structure_notes(system: BilinearSystem, given: Mapping[str, Any]) -> Iterator[str]:
    """Yield notes on how the system's states differ from those of the `given` matrices."""
    if "K" in given:
        yield "A second-order model M q'' + Damping q' + K q = B u: its state is x = [q; q']."
        held = _held(given)
        states = 2 * int((~held).sum())
        if held.any():
            yield (
                f"A penalty in K holds {held.sum():,} of the {len(held):,} degrees of freedom at "
                "0. They were left out."
            )
    else:
        states = max(given["A"].shape or [1])
    if eliminated := states - system.n:
        count = f"{eliminated:,} of the {states:,}"
        if "K" in given:
            note = f"M is singular: {count} entries of [q; q'] follow from the others."
        else:
            note = f"E is singular, of index 1: {count} states are algebraic, and were eliminated."
        if system.D.any() and (given["D"] is None or not nonzeros(given["D"])):
            note += " That gives a feedthrough D."
        if system.q:
            note += " X0 sets the other states, and the algebraic ones follow."
        yield note


def moved_supports(given: Mapping[str, Any]) -> Iterator[str]:
    """Yield a warning if X0 is not zero where a penalty holds a structure at 0."""
    if "K" in given and given.get("X0") is not None and (held := _held(given)).any():
        X0 = dense(given["X0"])
        if abs(X0).reshape(len(X0) // len(held) or 1, len(held), -1)[:, held].any():
            yield (
                "X0 is not zero at the supports that a penalty holds. It was taken as 0 there, so "
                "every result is for that initial state, and not for the file's."
            )


def _held(given: Mapping[str, Any]) -> Array:
    terms = {role: given.get(role) for role in ("Damping", "N", "C", "Cv")}
    return held_fixed(shapes.square("K", given["K"]), given["B"], **terms)


def still_true(notes: tuple[str, ...], system: BilinearSystem) -> tuple[str, ...]:
    """Return a file's notes, without the one on a missing X0 if the system has one now."""
    return tuple(note for note in notes if not (system.q and note.endswith(_AT_ZERO)))
