"""The names of inputs and outputs, as a file stores them.

MATLAB and Octave disagree on text outside ASCII, so such a letter is stored as \\u00e4.
"""

import re
import sys
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from numerics.errors import InputError
from numerics.io.read.contents import Cell
from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.variables import is_empty
from numerics.model.names import checked_names

_Kind = Literal["input", "output"]


def as_stored(kind: _Kind, names: Sequence[str]) -> tuple[str, ...] | None:
    """None for u1, u2, … or y1, y2, …, which need no storing."""
    if tuple(names) == checked_names(kind, (), len(names)):
        return None
    return tuple(re.sub(r"[^ -~]|\\(?=[uU])", _escape, name) for name in names)


def stored_names(assignment: Assignment, m: int, p: int, notes: list[str]) -> dict[str, Any]:
    """`BilinearSystem`'s arguments, from input_names or MATLAB's InputName, and the outputs'."""
    found = {}
    counts: dict[_Kind, int] = {"input": m, "output": p}
    for kind, count in counts.items():
        labels = (f"{kind}_names", f"{kind}name", f"{kind}names", f"{kind}_labels")
        variable = next(filter(None, map(assignment.beside_A, labels)), None)
        if not variable or not (names := lines_of(variable.value)):
            continue
        if kind == "input" and len(names) + len(assignment.parameters) == count:
            names += [""] * len(assignment.parameters)
        try:
            found[f"{kind}_names"] = checked_names(kind, names, count)
        except InputError as error:
            notes.append(f"{variable.name} was passed over. {error}")
        else:
            assignment.consulted.add(variable)
    return found


def lines_of(value: Any) -> list[str]:
    if isinstance(value, Cell):
        names = ["" if is_empty(item) else item for item in value.items]
    elif isinstance(value, np.ndarray) and value.dtype.kind == "U":
        names = value.ravel().tolist()
    else:
        names = value.split("\n") if isinstance(value, str) and value else []
    if not all(isinstance(name, str) for name in names):
        return []
    return [re.sub(r"\\u[0-9a-f]{4}|\\U[0-9a-f]{8}", _letter, n.strip("\0 ")) for n in names]


def _escape(match: re.Match[str]) -> str:
    code = ord(match[0])
    return f"\\u{code:04x}" if code < 2**16 else f"\\U{code:08x}"


def _letter(match: re.Match[str]) -> str:
    code = int(match[0][2:], 16)
    return chr(code) if code <= sys.maxunicode else match[0]
