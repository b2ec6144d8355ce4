"""A system from variables and a mapping, with a note for all that was assumed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from numerics.common.progress import Progress, report, watching
from numerics.errors import InputError
from numerics.io.read.assembly.couplings import check_size, couplings_of
from numerics.io.read.assembly.empty_states import without_empty_states
from numerics.io.read.assembly.input_terms import all_inputs
from numerics.io.read.assembly.notes import moved_supports, role_notes, structure_notes
from numerics.io.read.assembly.other_models import check_quadratic_term, refuse_other_models
from numerics.io.read.assembly.port_names import stored_labels
from numerics.io.read.assembly.sample_time import check_time
from numerics.io.read.assembly.stored_scenario import Interval, stored_scenario
from numerics.io.read.assembly.suspicions import suspicions
from numerics.io.read.assembly.values import Values
from numerics.io.read.collection import Paths, as_paths, read_variables
from numerics.io.read.roles import assign
from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.variables import Variable, scalar
from numerics.model import shapes
from numerics.model.system import BilinearSystem


@dataclass(frozen=True)
class LoadedSystem:
    """A system from files, and how they were read."""

    system: BilinearSystem
    notes: tuple[str, ...]
    """What was assumed, in sentences for the user."""
    mapping: dict[str, str]
    """The mapping that loads the same system from the same files again, with no question."""
    paths: tuple[Path, ...]
    files: tuple[Path, ...] = ()
    """The files that were named, and those in a folder that a part of the system came from."""
    warnings: tuple[str, ...] = ()
    """Those of the notes that suggest that another system was meant."""
    ranges: tuple[Interval | None, ...] = ()
    """If the files store ranges: (LO, HI) or None for each input. They are offered, not applied."""
    v0: tuple[float, ...] = ()
    v0_range: tuple[Interval, ...] = ()
    """Likewise the weights of the initial directions, and their ranges."""


def load_system(
    paths: Paths, mapping: Mapping[str, str] | None = None, progress: Progress | None = None
) -> LoadedSystem:
    """Read one system from a file, several files or a folder.

    `mapping` names the variable for any of A, B, C, D, E, N (or N1, N2, ...) and X0, or "none". The
    other roles are found by their names. P1, P2, ... are the terms of parameters, which become
    inputs after B's own. Ambient1 makes P1 a film, and adds the temperature behind it as an input:
    its value is the vector f of the term p₁ f T₁, or "auto" for −P1·1. A value may be a signed sum,
    such as "-K" or "A{2}-A{1}". M, K, Damping and Cv replace A and E in a second-order model.

    Raises:
        MappingNeeded: names or a layout are ambiguous. It lists the variables, and has a guess.
        InputError: a file is missing, damaged or too large, or does not hold a valid system.

    >>> import numpy as np
    >>> np.savez("model.npz", Af=[[-1, 0], [1, -2]], B=[1, 0], C=[0, 1])
    >>> loaded = load_system("model.npz", {"A": "Af"})
    >>> loaded.system, loaded.notes[1]
    (BilinearSystem(n=2, m=1, p=1, q=0), 'No N: a linear system.')
    """
    paths = as_paths(paths)
    with watching(progress):
        variables = read_variables(paths)
        report("Checking the system")
        name = paths[0].name if len(paths) == 1 else paths[0].parent.name
        loaded = build_system(variables, mapping, name=Path(name).stem)
    named = (path for path in paths if not path.is_dir())
    return replace(loaded, paths=paths, files=tuple(sorted({*loaded.files, *named})))


def build_system(
    variables: Sequence[Variable], mapping: Mapping[str, str] | None = None, name: str = ""
) -> LoadedSystem:
    """Return what `load_system` does, from the variables that `read_variables` gave."""
    with np.errstate(all="ignore"):
        assignment = assign(variables, mapping or {})
        if not assignment.given & {"A", "K"}:
            refuse_other_models(assignment)
        if assignment.questions:
            raise assignment.ask(" ".join(assignment.questions))
        system, warnings = _assemble(Values(assignment), name)
        stored = stored_scenario(assignment, system)
        warnings += check_time(assignment, system)
        warnings += suspicions(assignment, system)
    notes = [*assignment.notes, *warnings, *role_notes(assignment, system)]
    return LoadedSystem(
        system,
        tuple(dict.fromkeys(notes)),
        assignment.mapping,
        paths=tuple(dict.fromkeys(variable.path for variable in variables)),
        files=tuple(sorted({variable.path for variable in assignment.used})),
        warnings=tuple(dict.fromkeys(warnings)),
        **stored,
    )


def _assemble(values: Values, name: str) -> tuple[BilinearSystem, list[str]]:
    """Return the system, and warnings about what was left out of it."""
    assignment = values.assignment
    matrices, n, p = _own_matrices(values)
    if not p:
        raise _missing_C(assignment, matrices, n)
    warnings = list(check_quadratic_term(assignment, n))
    assignment.notes += values.tables.order.notes(matrices["B"], matrices["C"])
    inputs = all_inputs(values, matrices, n, p)
    labels = stored_labels(assignment, "input", inputs.names)
    labels |= stored_labels(assignment, "output", [""] * p)
    matrices = without_empty_states(matrices | inputs.matrices(), n, assignment.notes)
    system = _system_from(**matrices, **labels, name=name)
    assignment.notes += structure_notes(system, matrices)
    return system, [*warnings, *moved_supports(matrices)]


def _own_matrices(values: Values) -> tuple[dict[str, Any], int, int]:
    """Return the matrices of a first- or second-order model, its order n and its outputs p."""
    assignment = values.assignment
    matrices = {role: values.of(role) for role in assignment.wanted if role != "D"}
    for role in ("M", "K") if assignment.is_second_order else ("A",):
        if matrices[role] is None:
            kind = "second-order model" if assignment.is_second_order else "system"
            raise InputError(
                f"{role} is left out or empty, and every {kind} needs it. Give {role}."
            )
    main_role = assignment.wanted[0]
    n = shapes.square(main_role, matrices[main_role]).shape[0]
    for role, shape in {"B": (n, 1), "C": (1, n), "Cv": (1, n), "X0": (n, 1)}.items():
        if role in matrices:
            matrices[role] = _oriented(role, matrices[role], shape, assignment.notes)
    m, q = (_count(matrices[role], n) for role in ("B", "X0"))
    p = max(_count(matrices.get(role), n) for role in ("C", "Cv"))
    check_size(n, m, p, q)
    matrices["D"] = _oriented("D", values.of("D", (p, m)), (p, m), assignment.notes)
    if scalar(matrices.get("E")) == 1:
        matrices["E"] = None
    matrices["N"] = couplings_of(values, matrices["N"], n, m)
    return matrices, n, p


def _system_from(**arguments: Any) -> BilinearSystem:
    if "K" not in arguments:
        return BilinearSystem(**arguments)
    units = {key: arguments.pop(key) for key in list(arguments) if key.endswith("_units")}
    system = BilinearSystem.from_second_order(**arguments)
    return replace(system, **units) if units else system


def _oriented(role: str, value: Any, shape: tuple[int, int], notes: list[str]) -> Any:
    """Return the value, transposed if it is a vector that has the `shape` only then."""
    if value is None or 1 not in shape or value.shape == shape or value.shape != shape[::-1]:
        return value
    notes.append(
        f"{role} was saved as a {'row' if shape[1] == 1 else 'column'}, and was transposed."
    )
    return value.T


def _missing_C(assignment: Assignment, matrices: dict[str, Any], n: int) -> InputError:
    """Return the error for a missing C, with any worse fault of the system before it."""
    if sum(not variable.is_unread for variable in assignment.variables) == 1:
        return InputError(
            f"{assignment.variables[0].path.name} holds only A. Open it together with "
            "the files of B and C, or open their folder."
        )
    cause = "There is no output matrix C. Give one: y = C x is what a ROM keeps."
    try:
        _system_from(**matrices | {"C": np.ones(n), "D": None})
    except InputError as error:
        return InputError(f"{error} {cause}")
    return InputError(cause)


def _count(matrix: Any, n: int) -> int:
    """Return the number of inputs, outputs or directions in a matrix with n on its other side."""
    if matrix is None:
        return 0
    others = list(matrix.shape)
    if n not in others:
        return math.ceil(math.prod(others) / n)
    others.remove(n)
    return math.prod(others)
