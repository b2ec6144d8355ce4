"""The values that a formula takes over all time, by branch and bound on its interval ranges."""

from dataclasses import dataclass

import numpy as np

from numerics.common.progress import checkpoint
from numerics.signals.formula import Formula
from numerics.signals.switches import subdivide

_EDGES = np.concatenate([[0], np.geomspace(1e-30, 1e30, 6001), np.geomspace(1e31, 1e300, 270)])
_MOST_INTERVALS = 1000
_PIECES = 8
# This many rounds take an interval down to the spacing of doubles.
_ROUNDS = 19
_HUGE = 1e99


@dataclass(frozen=True)
class Extent:
    taken: tuple[float, float]
    """The least and the greatest value that were found."""
    enclosure: tuple[float, float]
    """Limits that no value passes. They are wider than `taken` where the search left a gap."""


def extent_of(formula: Formula) -> Extent:
    """Return what is known of the formula's values for all t ≥ 0."""
    (least, below), (most, above) = _greatest(-formula), _greatest(formula)
    low, high = sorted([-least, most])
    return Extent((low, high), (min(-below, low), max(above, high)))


def _greatest(formula: Formula) -> tuple[float, float]:
    """Return the greatest value that was found, and an upper bound on all values."""
    start, end = _EDGES[:-1], _EDGES[1:]
    found = bound = -_HUGE
    for _ in range(_ROUNDS):
        checkpoint()
        # Over a few roundings of t, so that the noise in a late mod(t, p) is not taken for a value.
        found = formula.range(start * (1 - 1e-15), start * (1 + 1e-15))[0].max(initial=found)
        high = formula.range(start, end)[1]
        # Where two pulses meet, both count in an interval that holds no time but their edge.
        is_open = (high > found) & (end - start > 8 * np.spacing(end))
        order = np.flatnonzero(is_open)[np.lexsort((start[is_open], -high[is_open]))]
        kept, given_up = order[:_MOST_INTERVALS], order[_MOST_INTERVALS:]
        bound = high[given_up].max(initial=bound)
        if not len(kept):
            break
        start, end = subdivide(start[kept], end[kept], _PIECES)
    else:
        bound = high[kept].max(initial=bound)
    return float(min(found, _HUGE)), float(min(max(found, bound), _HUGE))
