"""The full model's state from a ROM's, by x ≈ V x̃."""

from typing import Any

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.errors import InputError
from numerics.evidence.peaks import HotSpot
from numerics.problem.scenario import Scenario
from numerics.results.rom import ReducedModel
from numerics.simulation.models import simulate_states

_ENTRIES_AT_ONCE = 2**22


def field_basis(rom: ReducedModel) -> Array:
    """Return V for the states of `rom.model`."""
    pairs = [part.bases.pair for part in rom.subsystems.values() if part.bases]
    if len(pairs) < len(rom.subsystems):
        raise InputError(
            "The field and the hot spot need the ROM's bases, and it was saved without them. "
            "Reduce again, with --bases."
        )
    return np.hstack([V for V, _ in pairs])


def hot_spot(rom: ReducedModel, scenario: Scenario, t: Any) -> HotSpot:
    """Return the largest entry of the full state at each time, and the node that has it.

    It is as accurate as the ROM's field, which only a field tolerance controls.

    Raises:
        InputError: the ROM was saved without its bases, or a time is outside the horizon.
    """
    V, t = field_basis(rom), np.ravel(np.asarray(t, dtype=float))
    return hottest(V, t, simulate_states(rom, scenario).at(t))


def hottest(V: Array, t: Array, states: Array) -> HotSpot:
    """Return the hot spot for reduced states that have a row for each time."""
    nodes, rows = np.zeros(len(t), dtype=int), max(1, _ENTRIES_AT_ONCE // len(V))
    for first in range(0, len(t), rows):
        checkpoint()
        nodes[first : first + rows] = (states[first : first + rows] @ V.T).argmax(axis=1)
    return HotSpot(t=t, values=np.einsum("ij,ij->i", states, V[nodes]), nodes=nodes)
