"""The inputs' ranges and the weights v0, where a file stores them beside the matrices."""

from typing import Any

import numpy as np

from numerics.common.arrays import Array, dense
from numerics.io.read.roles.assignment import Assignment
from numerics.io.read.variables import is_numeric
from numerics.model.system import BilinearSystem

Interval = tuple[float, float]

_TABLES = ("range", "ranges", "input_range", "input_ranges", "u_range", "urange")
_ENDS = (("umin", "umax"), ("u_min", "u_max"), ("input_min", "input_max"))


def stored_scenario(assignment: Assignment, system: BilinearSystem) -> dict[str, Any]:
    """Return `LoadedSystem`'s ranges, v0 and v0_range. What does not fit is left unused."""
    found: dict[str, Any] = {}
    if ranges := _ranges(assignment, system.m):
        found["ranges"] = ranges
    box = _intervals(assignment, ("v0_range",), system.q) if system.q else []
    if box and all(box):
        found["v0_range"] = tuple(box)
    if (v0 := _numbers(assignment, "v0")).size == system.q > 0 and np.isfinite(v0).all():
        found["v0"] = tuple(v0.ravel().tolist())
        assignment.consult("v0")
    return found


def _ranges(assignment: Assignment, m: int) -> tuple[Interval | None, ...]:
    """Return the first stored ranges that fit all m inputs, or those before the parameters."""
    for labels in (*((label,) for label in _TABLES), *_ENDS):
        for count in (m, m - len(assignment.parameters) - len(assignment.ambients)):
            if any(ranges := _intervals(assignment, labels, count)):
                return (*ranges, *[None] * (m - count))
    return ()


def _intervals(
    assignment: Assignment, labels: tuple[str, ...], count: int
) -> list[Interval | None]:
    """Return the rows of one count×2 table, or the pairs of two vectors. NaN or inf gives None."""
    parts = [_numbers(assignment, label) for label in labels]
    if sum(part.size for part in parts) != 2 * count or len({part.size for part in parts}) > 1:
        return []
    table = np.atleast_2d(parts[0]) if len(parts) == 1 else np.c_[tuple(map(np.ravel, parts))]
    table = table if table.shape == (count, 2) else table.T
    if table.shape != (count, 2) or np.any(table[:, 0] > table[:, 1]):
        return []
    assignment.consult(*labels)
    return [(row[0], row[1]) if np.isfinite(row).all() else None for row in table.tolist()]


def _numbers(assignment: Assignment, label: str) -> Array:
    value: Any = variable.content if (variable := assignment.beside_A(label)) else None
    if not is_numeric(value) or value.dtype.kind == "c" or np.prod(value.shape) > 10**5:
        return np.empty(0)
    return np.asarray(dense(value), dtype=float)
