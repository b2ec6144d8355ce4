"""The pencil that measurement works on, without the states that a huge penalty holds at zero.

A basis that reaches such a state mixes its rate into every entry of the projection, where rounding
then swamps the slow modes. Leaving the state out changes the outputs by the reciprocal of the gap,
which is far below what a simulation resolves. No bound rests on this pencil.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Array
from numerics.errors import InputError
from numerics.gramians.penalty import Penalties, driven_columns, held_states
from numerics.model.pencil import Pencil, pencil_of
from numerics.model.system import BilinearSystem
from numerics.problem.ranges import Range
from numerics.reductors.boundary_values import stays_held

# A penalty is left out from the first gap. From the second, a projection cannot resolve it.
_NEGLIGIBLE_GAP, _UNRESOLVED_GAP = 1e11, 1e12


def free_pencil(system: BilinearSystem, box: Range, centre: Array) -> Pencil:
    """Return the pencil of the states that no penalty holds, for any input in the box."""
    if not (penalties := _held_at_zero(system, box)):
        return pencil_of(system, centre)
    free = pencil_of(penalties.free_system, centre)
    embedding = sp.eye_array(system.n, format="csr")[:, np.flatnonzero(~penalties.is_held)]
    return replace(free, rows=embedding @ free.rows, columns=embedding @ free.columns)


def require_resolved_peaks(system: BilinearSystem, box: Range) -> None:
    """Raise InputError for a huge penalty whose states move, as their error counts at any time."""
    penalties = _held_at_zero(system, box)
    if penalties and not system.model.X0[penalties.is_held].any():
        return
    if penalties or held_states(system, _UNRESOLVED_GAP):
        raise InputError(
            "A huge penalty on A's diagonal holds a boundary value that follows an input, or that "
            "the initial state does not have. Double precision cannot measure peak errors beside "
            "it. Lower the penalty, and its entries in B, to about 1e6 times A's other entries, "
            "or remove those states."
        )


def _held_at_zero(system: BilinearSystem, box: Range) -> Penalties | None:
    """Return the penalties, unless an input in the box can drive or release them."""
    if not (penalties := Penalties.of(system, _NEGLIGIBLE_GAP)):
        return None
    is_held, sizes = penalties.is_held, np.abs(box).max(axis=1)
    loads = (np.asarray(abs(G).sum(axis=1))[:, None] for G in system.Equad)
    if any(driven_columns(G, penalties.units, is_held).any() for G in loads):
        return None
    return penalties if stays_held(system, sizes, _NEGLIGIBLE_GAP, is_held) else None
