"""A system from variables and a mapping, with a note for all that was assumed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from numerics.common.progress import Progress, report, watching
from numerics.errors import InputError
from numerics.io.read.assembly.couplings import (
    AmbiguousLayout,
    WhichInput,
    coupling,
    split_couplings,
)
from numerics.io.read.assembly.empty_states import without_empty_states
from numerics.io.read.assembly.input_terms import all_inputs, check_size
from numerics.io.read.assembly.notes import moved_supports, role_notes, structure_notes
from numerics.io.read.assembly.port_names import stored_labels
from numerics.io.read.assembly.quadratic_term import check_quadratic_term
from numerics.io.read.assembly.refusals import refuse_other_models
from numerics.io.read.assembly.sample_time import check_time
from numerics.io.read.assembly.stored_scenario import Interval, stored_scenario
from numerics.io.read.assembly.suspicions import suspicions
from numerics.io.read.assembly.values import Values
from numerics.io.read.collection import Paths, as_paths, read_variables
from numerics.io.read.contents import Cell
from numerics.io.read.roles import assign
from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.roles.names import OPTIONS
from numerics.io.read.variables import MappingNeeded, Variable, listed, scalar
from numerics.model import shapes
from numerics.model.system import BilinearSystem


@dataclass(frozen=True)
class LoadedSystem:
    """A system from files, and how they were read."""

    system: BilinearSystem
    notes: tuple[str, ...]
    """What was assumed, in sentences for the user."""
    mapping: dict[str, str]
    """Loads the same system from the same files again, with no question."""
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
        assembly = _Assembly(assignment)
        system = assembly.system(name)
        stored = stored_scenario(assignment, system)
        warnings = [*assembly.warnings, *check_time(assignment, system)]
        warnings += suspicions(assignment, system)
    notes = [*assembly.notes, *warnings, *role_notes(assignment, system)]
    return LoadedSystem(
        system,
        tuple(dict.fromkeys(notes)),
        assignment.mapping,
        paths=tuple(dict.fromkeys(variable.path for variable in variables)),
        files=tuple(sorted({variable.path for variable in assignment.used})),
        warnings=tuple(dict.fromkeys(warnings)),
        **stored,
    )


class _Assembly:
    def __init__(self, assignment: Assignment) -> None:
        self.assignment = assignment
        self.notes: list[str] = []
        self.warnings: list[str] = []
        if assignment.questions:
            raise assignment.ask(" ".join(assignment.questions))
        self.values = Values(assignment, self.notes)

    def system(self, name: str) -> BilinearSystem:
        assignment = self.assignment
        main_role = assignment.wanted[0]
        values = {role: self.values.of(role) for role in assignment.wanted if role != "D"}
        for role in ("M", "K") if assignment.is_second_order else "A":
            if values[role] is None:
                kind = "second-order model" if assignment.is_second_order else "system"
                raise InputError(
                    f"{role} is left out or empty, and every {kind} needs it. Give {role}."
                )
        n = shapes.square(main_role, values[main_role]).shape[0]
        for role in sorted(values.keys() & {"B", "C", "Cv", "X0"}):
            values[role] = self.upright(role, values[role], (1, n) if role[0] == "C" else (n, 1))
        m, q = (_count(values[role], n) for role in ("B", "X0"))
        p = max(_count(values.get(role), n) for role in ("C", "Cv"))
        check_size(n, m, p, q)
        values["D"] = self.upright("D", self.values.of("D", (p, m)), (p, m))
        if scalar(values.get("E")) == 1:
            values["E"] = None
        values["N"] = self.couplings(values["N"], n, m or None)
        if not p:
            raise self.lacks_C(values, n)
        self.warnings += check_quadratic_term(assignment, n)
        self.notes += self.values.order.notes(values["B"], values["C"])
        inputs = all_inputs(assignment, self.values, values, n, p, self.notes)
        labels = stored_labels(assignment, "input", inputs.names, self.notes)
        labels |= stored_labels(assignment, "output", [""] * p, self.notes)
        values = without_empty_states(values | inputs.matrices(), n, self.notes)
        return self.made(**values, **labels, name=name)

    def made(self, **arguments: Any) -> BilinearSystem:
        if "K" in arguments:
            units = {key: arguments.pop(key) for key in list(arguments) if key.endswith("_units")}
            system = BilinearSystem.from_second_order(**arguments)
            system = replace(system, **units) if units else system
        else:
            system = BilinearSystem(**arguments)
        self.notes += structure_notes(system, arguments)
        self.warnings += moved_supports(arguments)
        return system

    def upright(self, role: str, value: Any, shape: tuple[int, int]) -> Any:
        if value is None or 1 not in shape or not value.shape == shape[::-1] != shape:
            return value
        self.notes.append(
            f"{role} was saved as a {'row' if shape[1] == 1 else 'column'}, and was transposed."
        )
        return value.T

    def couplings(self, N: Any, n: int, m: int | None) -> list[Any]:
        if numbered := self.assignment.numbered:
            if N is not None:
                raise InputError("The mapping has both N and N1, N2, ... Give one or the other.")
            return self.numbered_couplings(numbered, n, m or max(numbered))
        if N is None or scalar(N) == 0:
            return []
        check_size(n, len(N.items) if isinstance(N, Cell) else math.prod(N.shape) // n**2, 0, 0)
        try:
            matrices, note = split_couplings(N, n, m, self.assignment.options.get("layout"))
        except AmbiguousLayout:
            raise self.assignment.ask(
                f"N is {n}×{n}×{n}, so N_k could be N(:, :, k) as in MATLAB, or N[k] as in NumPy.",
                {"layout": OPTIONS["layout"]},
            ) from None
        except WhichInput:
            guess = self.assignment.mapping
            guess |= {"N": "none", "N1": guess["N"]}
            guess |= {f"N{k + 1}": "none" for k in range(1, min(m or 1, 16))}
            cause = f"N is one matrix, but there are {m} inputs. Which one does it multiply?"
            raise MappingNeeded(cause, self.assignment.variables, guess) from None
        self.notes += [note] if note else []
        return matrices

    def numbered_couplings(self, numbered: dict[int, Variable], n: int, m: int) -> list[Any]:
        if (last := max(numbered)) > m:
            raise InputError(
                f"There is an N{last}, but B has {m} column{'s' * (m > 1)}. Give B a column for "
                f"each input, zero if need be, or omit it with --map N{last}=none."
            )
        check_size(n, m, 0, 0)
        if missing := [f"N{k}" for k in range(1, m + 1) if k not in numbered]:
            self.notes.append(f"No {listed(missing)}: taken as zero.")
        values = {k: self.values.of(f"N{k}") for k in numbered}
        return [
            None if values.get(k) is None else coupling(f"N{k}", values[k]) for k in range(1, m + 1)
        ]

    def lacks_C(self, values: dict[str, Any], n: int) -> InputError:
        """Return the error for a missing C, with any worse fault of the system before it."""
        if sum(not variable.is_unread for variable in self.assignment.variables) == 1:
            return InputError(
                f"{self.assignment.variables[0].path.name} holds only A. Open it together with "
                "the files of B and C, or open their folder."
            )
        cause = "There is no output matrix C. Give one: y = C x is what a ROM keeps."
        values.update(C=np.ones(n), D=None)
        try:
            self.made(**values)
        except InputError as error:
            return InputError(f"{error} {cause}")
        return InputError(cause)


def _count(matrix: Any, n: int) -> int:
    """Return the number of inputs, outputs or directions in a matrix with n on its other side."""
    if matrix is None:
        return 0
    others = list(matrix.shape)
    if n not in others:
        return -(-math.prod(others) // n)
    others.remove(n)
    return math.prod(others)
