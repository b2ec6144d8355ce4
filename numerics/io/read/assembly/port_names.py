"""The names and units of inputs and outputs, as a file stores them.

MATLAB and Octave disagree on text outside ASCII, so such a letter is stored as \\u00e4.
"""

import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Literal

import numpy as np

from numerics.errors import InputError
from numerics.io.read.contents import Cell
from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.units import split_unit
from numerics.io.read.variables import Variable, is_empty
from numerics.model import shapes
from numerics.model.names import checked_names

_Kind = Literal["input", "output"]


def as_stored(kind: _Kind, names: Sequence[str], units: Sequence[str]) -> dict[str, Any]:
    """Return the variables that hold these names and units. Defaults need none."""
    stored = {}
    if tuple(names) != checked_names(kind, (), len(names)):
        stored[f"{kind}_names"] = _escaped(names)
    if any(units) or any(_split(names)[1]):
        stored[f"{kind}_units"] = _escaped(units)
    return stored


def stored_labels(assignment: Assignment, kind: _Kind, defaults: Sequence[str]) -> dict[str, Any]:
    """Return `BilinearSystem`'s arguments for the names and units of the inputs or the outputs.

    `defaults` has the names of parameters and ambients, which the file need not name, and "" for
    each of the others.
    """
    count, own = len(defaults), list(defaults).count("")
    found: dict[str, Any] = {f"{kind}_names": defaults}
    for key in ("names", "units"):
        variables, texts = _stored(assignment, kind, key)
        if not texts:
            continue
        if own <= len(texts) < count:
            texts += [""] * (count - len(texts))
        try:
            if key == "units":
                found[f"{kind}_units"] = shapes.units(kind, texts, count)
            else:
                checked_names(kind, texts, count)
                unclaimed = ["" if name in texts else name for name in defaults]
                found[f"{kind}_names"] = [a or b for a, b in zip(texts, unclaimed, strict=True)]
        except InputError as error:
            assignment.notes.append(f"{variables[0].name} was passed over. {error}")
        else:
            assignment.consulted.update(variables)
    names, units = _split(found[f"{kind}_names"])
    if f"{kind}_units" not in found and any(units):
        with suppress(InputError):  # Two names may differ in their units alone.
            labels = checked_names(kind, names, count), shapes.units(kind, units, count)
            found[f"{kind}_names"], found[f"{kind}_units"] = labels
    return found


def _split(names: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return the names and the units in names such as "T [K]"."""
    pairs = [split_unit(x) if re.search(r"\s\[.*\]$", x) else (x, "") for x in names]
    return [name for name, _ in pairs], [unit for _, unit in pairs]


def _stored(assignment: Assignment, kind: _Kind, key: str) -> tuple[list[Variable], list[str]]:
    """Return the variables that hold the names or the units, and their texts."""
    labels = [f"{kind}_{key}", f"{kind}{key[:-1]}", f"{kind}{key}"]
    if key == "names":
        labels.append(f"{kind}_labels")
    if variable := next(filter(None, map(assignment.beside_A, labels)), None):
        if exact := assignment.beside_A(f"{labels[0]}_utf8"):  # as in an exported ROM
            with suppress(ValueError, TypeError, OverflowError):
                text = bytes(map(int, np.ravel(exact.value))).decode()
                return [variable, exact], text.split("\n")
        return [variable], lines_of(variable.value)
    if key == "units":
        return [], []
    # The BRCM toolbox keeps the names in a struct of their own, as u, v and y.
    fields = {v.label: v for v in assignment.unused if v.group.endswith("identifiers")}
    input_letters = "uv" if assignment.roles.get("Bv") else "u"
    parts = [fields[x] for x in (input_letters if kind == "input" else "y") if x in fields]
    return parts, [text for part in parts for text in lines_of(part.value)]


def lines_of(value: Any) -> list[str]:
    """Return the texts in a cell, an array of strings or a character matrix; otherwise none."""
    if isinstance(value, Cell):
        names = ["" if is_empty(item) else item for item in value.items]
    elif isinstance(value, np.ndarray) and value.dtype.kind == "U":
        names = value.ravel().tolist()
    else:
        names = value.split("\n") if isinstance(value, str) and value else []
    if not all(isinstance(name, str) for name in names):
        return []
    return [re.sub(r"\\u[0-9a-f]{4}|\\U[0-9a-f]{8}", _letter, n.strip("\0 ")) for n in names]


def _escaped(texts: Sequence[str]) -> tuple[str, ...]:
    return tuple(re.sub(r"[^ -~]|\\(?=[uU])", _escape, text) for text in texts)


def _escape(match: re.Match[str]) -> str:
    code = ord(match[0])
    return f"\\u{code:04x}" if code < 2**16 else f"\\U{code:08x}"


def _letter(match: re.Match[str]) -> str:
    code = int(match[0][2:], 16)
    return chr(code) if code <= sys.maxunicode else match[0]
