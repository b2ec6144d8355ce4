"""Staircases below and above each input, on which a frame's bound is integrated exactly."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from numerics.common.arrays import EPS, Array
from numerics.common.progress import checkpoint
from numerics.signals import Expression, Signal

_LEAST_CELLS = 16_384
_CELLS_PER_CURVED_PANEL = 8


@dataclass(frozen=True, eq=False)
class Envelope:
    """Each input lies between `low` and `high` in each cell between the times `edges`."""

    edges: Array
    low: Array
    """One row for each cell, and one column for each input."""
    high: Array
    seen: Array
    """The least and the greatest value that each input was seen to take, as an m×2 array."""


def enclose(signals: Sequence[Signal], panels: Array) -> Envelope:
    """Return the staircases. Every signal must be smooth and resolved between the `panels`."""
    is_curved = any(isinstance(signal, Expression) for signal in signals)
    count = len(panels) - 1
    pieces = max(-(-_LEAST_CELLS // count), _CELLS_PER_CURVED_PANEL if is_curved else 1)
    places = np.arange(count * pieces + 1) / pieces
    edges = np.unique(np.interp(places, np.arange(count + 1), panels))
    # The ends are taken from just inside, so that a jump counts on its own side only.
    inset = np.minimum(32 * EPS * edges[1:], np.diff(edges) / 4)
    times = np.stack([edges[:-1] + inset, (edges[:-1] + edges[1:]) / 2, edges[1:] - inset])
    stairs = {}
    for signal in dict.fromkeys(signals):
        checkpoint()
        u = signal(times)
        # Twice what the parabola through the three values can bulge beyond them.
        bulge = abs(u[0] - 2 * u[1] + u[2]) / 4
        below, above = u.min(axis=0) - bulge, u.max(axis=0) + bulge
        turning = (below < u.min()) | (above > u.max())
        values = np.append(u, signal(_vertices(times[:, turning], u[:, turning])))
        stairs[signal] = below, above, (values.min(), values.max())
    low, high, seen = zip(*(stairs[signal] for signal in signals), strict=True)
    return Envelope(edges, np.stack(low, axis=1), np.stack(high, axis=1), np.array(seen))


def _vertices(times: Array, u: Array) -> Array:
    """Return the time in each cell at which the parabola through its three values turns."""
    offset = np.clip((u[0] - u[2]) / (2 * (u[0] - 2 * u[1] + u[2])), -1, 1)
    return np.clip(times[1] + offset * (times[2] - times[1]), times[0], times[2])
