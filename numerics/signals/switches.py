"""Where a formula or its slope jumps.

Sampling can step over a narrow pulse, and a pulse that is missed makes a bound false. So time is
subdivided, and an interval is dropped only when its range proves that it holds no switch.
"""

from typing import TYPE_CHECKING

import numpy as np

from numerics.common.progress import checkpoint
from numerics.errors import InputError
from numerics.signals import operations as op
from numerics.signals.formula import Formula, apply

if TYPE_CHECKING:
    from numerics.common.arrays import Array

MOST_SWITCHES = 100_000
FINEST = 1e-30
"""The shortest time that is resolved, as a fraction of the horizon."""

# Two steep ones make a pulse, so each counts as a switch where it sets off and where it levels out.
_SOFT_STEPS = tuple(op.SMOOTH[name] for name in ("tanh", "erf", "atan"))
_LEVEL_FROM = 12.0


def find_switches(formula: Formula, horizon: float) -> "Array":
    times = np.empty(0)
    for part in formula.parts:
        if part.operation in (op.POSITIVE, op.FLOOR):
            found = _changes(part, horizon, must_find_all=True)
        elif part.operation in (op.ABS, op.MAX):
            first, *second = part.arguments
            side = apply(op.POSITIVE, first - second[0] if second else first)
            found = _changes(side, horizon, must_find_all=False)
        elif part.operation in _SOFT_STEPS:
            levelled = apply(op.POSITIVE, apply(op.ABS, *part.arguments) - _LEVEL_FROM)
            found = _changes(levelled, horizon, must_find_all=False)
        else:
            continue
        times = distinct(np.concatenate([times, found]), horizon)
        if len(times) > MOST_SWITCHES:
            raise _too_many()
    return times


def distinct(times: "Array", horizon: float) -> "Array":
    """Return the times inside the horizon, sorted, without those that differ only by rounding."""
    times = np.unique(times[(times > FINEST * horizon) & (times < horizon * (1 - 1e-15))])
    return times[np.diff(times, prepend=0) > 4 * np.spacing(times)]


def subdivide(start: "Array", end: "Array", pieces: int) -> tuple["Array", "Array"]:
    edges = start[:, None] + (end - start)[:, None] * np.linspace(0, 1, pieces + 1)
    edges[:, -1] = end
    return edges[:, :-1].ravel(), edges[:, 1:].ravel()


def _changes(level: Formula, horizon: float, must_find_all: bool) -> "Array":
    """Return the times at which a piecewise constant formula changes."""
    start, end = np.zeros(1), np.array([float(horizon)])
    found = []
    while len(start):
        checkpoint()
        start, end = subdivide(start, end, 64 if len(start) < 64 else 4)
        low, high = level.range(start, end)
        undecided = (low != high) & (start < end)
        start, end = start[undecided], end[undecided]
        before, after = level(start), level(end)
        changes = (before < after) | (before > after)
        narrowest = end - start <= np.maximum(np.spacing(start), FINEST * horizon)
        # t > 1 and floor(t) both switch at exactly 1, though from opposite sides.
        at_end = (after > before) == (level.operation is op.FLOOR)
        found.append(np.where(at_end, end, start)[changes & narrowest])
        keep = ~narrowest
        if keep.sum() > 2 * MOST_SWITCHES:
            if must_find_all or changes.sum() > MOST_SWITCHES:
                raise _too_many()
            keep &= changes  # two equal branches; a kink that is missed hides no area
        start, end = start[keep], end[keep]
    return np.concatenate(found)


def _too_many() -> InputError:
    return InputError(
        f"it switches more than {MOST_SWITCHES:,} times within the horizon, or it compares two "
        "sides that are too close to tell apart. Shorten the horizon or simplify the expression"
    )
