"""Smooth features so narrow that an integrator's samples could step over them."""

from typing import TYPE_CHECKING

import numpy as np

from numerics.common.progress import checkpoint
from numerics.errors import InputError
from numerics.signals import operations as op
from numerics.signals.formula import Formula
from numerics.signals.switches import FINEST, MOST_SWITCHES, subdivide

if TYPE_CHECKING:
    from numerics.common.arrays import Array

_FIRST_CELLS = 16
# The points are uneven, so that no wave vanishes at all of them.
_SAMPLE_POINTS = np.array([0.047, 0.231, 0.5, 0.769, 0.953])
_SUSPECTS = 2000
_NEGLIGIBLE = 1e-7


def bracket_spikes(formula: Formula, switches: "Array", horizon: float) -> "Array":
    """Return times that close in on each spike, until a few samples between two of them show it.

    The parts that can make a spike are searched alone too, since a large sum may drown a small one.
    """
    edges = np.union1d(np.linspace(0, horizon, _FIRST_CELLS + 1), switches)
    brackets = [np.empty(0)]
    for part in formula.parts:
        if part is formula or _can_spike(part):
            times, unresolved = _bracket(part, edges, horizon)
            if part is formula and len(unresolved):
                raise InputError(
                    f"it is unbounded, or too steep to integrate, near t = {unresolved[0]:.6g}. "
                    "Shorten the horizon or change the expression"
                )
            brackets.append(times)
    return np.concatenate(brackets)


def _can_spike(part: Formula) -> bool:
    if part.operation is op.DIVIDE:
        return part.arguments[1].constant is None
    return part.operation in (op.EXP, op.POWER)


def _bracket(formula: Formula, edges: "Array", horizon: float) -> tuple["Array", "Array"]:
    """Return the edges of the cells that hide a spike, halved until none does, and any poles."""
    start, end = edges[:-1], edges[1:]
    brackets, poles = [np.empty(0)], [np.empty(0)]
    scale = 0.0
    while len(start):
        samples = formula(start[:, None] + (end - start)[:, None] * _SAMPLE_POINTS)
        scale = max(scale, np.abs(samples[np.isfinite(samples)]).max(initial=0))
        with np.errstate(all="ignore"):
            low, high = samples.min(axis=1), samples.max(axis=1)
            margin = high - low + _NEGLIGIBLE * scale
            hides = _leaves(formula, start, end, low - margin, high + margin, horizon)
        start, end = start[hides], end[hides]
        narrowest = end - start <= 4096 * _resolution(end, horizon)
        width = (end - start)[narrowest]
        around = formula.range(np.maximum(start[narrowest] - width, 0), end[narrowest] + width)
        poles.append(start[narrowest][np.isinf(around).any(axis=0)])
        start, end = subdivide(start[~narrowest], end[~narrowest], 2)
        brackets += [start, end]
        if sum(map(len, brackets)) > 4 * MOST_SWITCHES:
            raise InputError("it has too many spikes within the horizon. Shorten the horizon")
    return np.concatenate(brackets), np.sort(np.concatenate(poles))


def _resolution(t: "Array", horizon: float) -> "Array":
    return np.maximum(np.spacing(t), FINEST * horizon)


def _leaves(
    formula: Formula, start: "Array", end: "Array", lower: "Array", upper: "Array", horizon: float
) -> "Array":
    """Return for each cell whether the formula takes a value there that is outside its limits."""
    leaves = np.zeros(len(start), dtype=bool)
    inset = 16 * _resolution(end, horizon)  # a jump at the edge belongs to the neighbour
    cell = np.flatnonzero((end - start > 2 * inset) & np.isfinite(upper - lower))
    start, end = (start + inset)[cell], (end - inset)[cell]
    while len(cell):
        checkpoint()
        for t in (start, end):
            value = formula(t)
            leaves[cell[(value < lower[cell]) | (value > upper[cell])]] = True
        low, high = formula.range(start, end)
        excess = np.maximum(lower[cell] - low, high - upper[cell])
        suspects = np.flatnonzero((excess > 0) & ~leaves[cell] & (end - start > inset[cell]))
        # A range that is merely too wide shrinks with its interval, and a spike's does not.
        suspects = suspects[np.argsort(-excess[suspects])[: _SUSPECTS + len(leaves)]]
        start, end = subdivide(start[suspects], end[suspects], 8)
        cell = np.repeat(cell[suspects], 8)
    return leaves
