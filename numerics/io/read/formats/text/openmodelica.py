"""OpenModelica's linearized_model.mo. Its numbers are parsed; nothing in it is run."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from numerics.common.arrays import Array
from numerics.errors import InputError
from numerics.io.read.contents import Budget, Exported, size_text
from numerics.io.read.formats.text.decoding import quoted

_MODEL = re.compile(r"\s*model\s+'?linear", re.IGNORECASE)
_REMARK = re.compile(r"""('[^'\n]*')|"[^"]*"|//[^\n]*""")
_SIZE = re.compile(r"parameter\s+Integer\s+(\w+)\s*=\s*(\d{1,9})")
_ARRAY = re.compile(
    r"parameter\s+Real\s+([ABCD]|x0)\s*\[([\w, ]+)\]\s*=\s*(\[[^\]]*\]|\{[^;]*\}|[^;]*)"
)
_ALIAS = re.compile(r"Real\s+'?([uy])_([^'=\n]+?)'?\s*=\s*\1\[(\d{1,9})\]")
_EQUATIONS = re.compile(r"equationder\(x\)=A\*x\+B\*u;y=C\*x\+D\*u;(z=Cz\*x\+Dz\*u;)?end")
_NOTE = (
    "This is a linearisation by OpenModelica, so x, u and y are deviations from its operating "
    "point, and start at zero. To start at the file's x0 instead, give --map X0=operating_point."
)


def declares(lines: Sequence[str]) -> bool:
    top = [line[:200] for line in lines[:20] if line.strip()]
    return any(map(_MODEL.match, top)) and any(map(_SIZE.search, top))


def read(lines: Sequence[str], budget: Budget) -> dict[str, Any]:
    text = _REMARK.sub(lambda match: match[1] or "", "\n".join(lines))
    sizes = {name: int(size) for name, size in _SIZE.findall(text)}
    found: dict[str, Any] = {}
    for name, sides, value in _ARRAY.findall(text):
        shape = [sizes.get(side.strip(), side) for side in sides.split(",")]
        found[name] = _array(name, value.strip(), tuple(map(int, shape)), budget)
    if not (set("ABCD") <= found.keys() and _EQUATIONS.search("".join(text.split()))):
        raise InputError(
            "This Modelica model is not as OpenModelica's linearize() writes it, with A, B, C, D "
            "and der(x) = A * x + B * u, or it is cut short. Linearise the model again."
        )
    if not (len(found["A"]) and len(found["C"])):
        raise InputError(
            "This linearisation by OpenModelica has no states or no outputs. Declare the model's "
            "inputs and outputs at its top level, and linearise it again."
        )
    if (x0 := found.pop("x0", np.zeros(1))).any():
        found |= {"A": Exported(found["A"], note=_NOTE), "operating_point": x0}
    aliases = {(letter, int(k)): name for letter, name, k in _ALIAS.findall(text)}
    p, m = found["D"].shape
    for letter, key, count in (("u", "input_names", m), ("y", "output_names", p)):
        if any(names := [aliases.get((letter, k + 1), "") for k in range(count)]):
            found[key] = "\n".join(names)
    return found


def _array(name: str, value: str, shape: tuple[int, ...], budget: Budget) -> Array:
    if not budget.dense(shape) or re.fullmatch(r"zeros\s*\([\w, ]*\)", value):
        return np.zeros(shape)
    rows = [row.split(",") for row in re.split(r";|\}\s*,\s*\{", value.strip("[]{} \t\n"))]
    try:
        array = np.array(rows, dtype=float)
    except ValueError:
        array = np.empty(0)
    if array.shape != (1, *shape)[-2:]:
        raise InputError(
            f"{name} is {quoted(value)}, but should be {size_text(shape)} plain numbers. "
            "Linearise the model again in OpenModelica."
        )
    return array.reshape(shape)
