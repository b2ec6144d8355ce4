"""ANSYS's mapping file, and lists of loads or outputs by node and named degree of freedom."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from numerics.common.arrays import Array
from numerics.errors import InputError
from numerics.io.read.contents import Budget, Unusable
from numerics.io.read.formats.text.decoding import quoted
from numerics.io.read.formats.text.table import Text, read_table
from numerics.io.read.listings import node_labels

SOLVER_ORDER = (
    "ANSYS orders the equations as its solver does, not by node. A dense B or C must follow that "
    "order. With HBMAT's mapping file beside the matrices, they may be lines of node, UX, value."
)

# The numbers are Abaqus's, so that a list of node, dof, value means the same for both programs.
_DOFS = {"UX": 1, "UY": 2, "UZ": 3, "ROTX": 4, "ROTY": 5, "ROTZ": 6, "WARP": 7, "PRES": 8}
_DOFS |= {"VOLT": 9, "TEMP": 11}
_LOADS = {"FX": 1, "FY": 2, "FZ": 3, "MX": 4, "MY": 5, "MZ": 6, "AMPS": 9, "HEAT": 11}
_FIRST_OTHER_DOF = 100
_MAPPING_TITLE = re.compile(r"\s*matrix\s+eqn\s+node\s+dof\s*", re.IGNORECASE)
_EQUATION = re.compile(r"\s*(\d{1,9})\s+(\d{1,9})\s+(\w+)\s*")
_ENTRY = re.compile(rf"(?i)\s*(?:F\s*,)?\s*(\d+)[\s,;]+({'|'.join(_DOFS | _LOADS)})[\s,;]+(\S+)\s*")


@dataclass(frozen=True, eq=False, kw_only=True)
class EquationMap(Unusable):
    """The node and the degree of freedom of each equation."""

    labels: Array = field(repr=False)
    """As `node_labels` gives them."""
    names: tuple[str, ...] = field(repr=False)
    """Such as "node 12 UX"."""


def declares(lines: Sequence[str]) -> bool:
    first = next((line[:200] for line in lines[:50] if _has_data(line)), "")
    return bool(_MAPPING_TITLE.fullmatch(first) or _ENTRY.fullmatch(first))


def read(lines: Sequence[str], budget: Budget) -> EquationMap | Text:
    rows = [(k, line[:200]) for k, line in enumerate(lines, 1) if _has_data(line)]
    if _MAPPING_TITLE.fullmatch(rows[0][1]):
        return _equations(_matched(rows[1:], _EQUATION, "equation, node, dof"))
    numbers = _DOFS | _LOADS
    entries = _matched(rows, _ENTRY, "node, dof, value")
    plain = [f"{node};{numbers[dof.upper()]};{value}" for node, dof, value in entries]
    mark, table = next(iter(read_table(plain).readings.items()))
    return Text({mark: replace(table, kind="nodes")})


def _has_data(line: str) -> bool:
    return line.lstrip()[:1] not in ("", "!", "#", "%")


def _matched(
    rows: list[tuple[int, str]], pattern: re.Pattern[str], form: str
) -> list[tuple[str, ...]]:
    found = []
    for number, line in rows:
        if not (match := pattern.fullmatch(line)):
            raise InputError(f"Line {number} is {quoted(line)}, but should be {form}. Mend it.")
        found.append(match.groups())
    return found


def _equations(rows: list[tuple[str, ...]]) -> EquationMap:
    rows = sorted(rows, key=lambda row: int(row[0]))
    others = sorted({row[2].upper() for row in rows} - _DOFS.keys())
    dofs = _DOFS | {name: k for k, name in enumerate(others, _FIRST_OTHER_DOF)}
    table = np.array([(int(k), int(node), dofs[dof.upper()]) for k, node, dof in rows], np.int64)
    if not rows or np.any(table[:, 0] != np.arange(len(rows)) + 1):
        raise ValueError("its equations are not numbered 1, 2, 3, …")
    return EquationMap(
        "a mapping file of ANSYS",
        "Put it beside the matrices, and it is used.",
        labels=node_labels(table[:, 1:]),
        names=tuple(f"node {node} {dof}" for _, node, dof in rows),
    )
