"""Sweeps that make a schedule's error larger, by Krotov's method.

Going back from T, each cell takes the point that is worst for the new adjoint and the old state.
The error is linear in both, so that choice is exact. A relative L2 error is not, which is why
`empirical.schedule` tries its steps instead.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.reductors.joint.adjoint import edge_states
from numerics.reductors.joint.cases import NEGLIGIBLE, Cases

SMALL_GAIN = 1.02
"""Sweeping ends when no error grows by more than this factor."""
_MOST_HISTORIES = 200


def swept(cases: Cases, most: int, points: Array) -> Cases:
    """Return each case after at most `most` sweeps over `points`."""
    if not _can_sweep(cases, points):
        return cases
    for _ in range(most):
        before, cases = cases, _sweep(cases, points)
        if (cases.errors <= SMALL_GAIN * before.errors).all():
            break
    return cases


def swept_together(cases: Cases, most: int, points: Array) -> Cases:
    """Return each target's worst case, after sweeps in which it may continue any case's input.

    That lets a schedule leave a local maximum.
    """
    worst = cases.worst()
    if not _can_sweep(cases, points):
        return worst
    shared = _Histories.of(cases.worst(max(_MOST_HISTORIES // len(worst.targets), 1)))
    for k in range(most):
        if k:
            shared = shared.joined(_Histories.of(worst))
        before, worst = worst, _sweep(worst, points, shared)
        if (worst.errors <= SMALL_GAIN * before.errors).all():
            break
    return worst


def _can_sweep(cases: Cases, points: Array) -> bool:
    return len(points) > 1 and bool(np.isfinite(cases.errors).all())


class _Histories(NamedTuple):
    """The states that some inputs lead to, which a sweep may continue from."""

    states: Array
    """Both models' θ side by side, with the axes (edge of a cell, input, state)."""
    constants: Array
    """The weights of the constant columns, for each input."""

    @classmethod
    def of(cls, cases: Cases) -> "_Histories":
        with np.errstate(all="ignore"):
            states = np.dstack([edge_states(model, cases) for model in cases.difference.models])
        return cls(states, cases.weights[:, 0, : cases.difference.excitation.constants])

    def joined(self, other: "_Histories") -> "_Histories":
        return _Histories(
            np.hstack([self.states, other.states]), np.vstack([self.constants, other.constants])
        )


@np.errstate(all="ignore")
def _sweep(cases: Cases, points: Array, shared: _Histories | None = None) -> Cases:
    """Return each case after one sweep, or as it was if that is worse.

    The old state is the case's own, or with `shared`, the worst of all those.
    """
    difference, grid, every = cases.difference, cases.grid, np.arange(len(cases.schedules))
    past, adjoint = shared or _Histories.of(cases), np.hstack(difference.C)
    ends = np.cumsum([0, *(model.model.n for model in difference.models)])
    parts, constants = list(map(slice, ends, ends[1:])), difference.excitation.constants
    modes_at = [[model.at(point) for model in difference.models] for point in points]
    schedules, G = cases.schedules.copy(), np.empty_like(cases.sensitivities)
    held, margin = np.zeros((len(every), constants)), NEGLIGIBLE * cases.errors
    for cell, steps in enumerate(grid.slices()):
        checkpoint()
        # For each point: the sensitivities in this cell, and the adjoint at the cell's far end.
        options = np.zeros((len(points), *G[:, steps].shape))
        adjoints = np.empty((len(points), *adjoint.shape))
        if not cell:
            options[:, :, 0] = [difference.direct(point) for point in points]
        for k, both in enumerate(modes_at):
            for part, modes in zip(parts, both, strict=True):
                modal = modes.from_adjoints(adjoint[:, part])
                integrals, decay = modes.over(grid, cell)
                options[k] += modes.sensitivities(modal, integrals)
                adjoints[k, :, part] = modes.to_adjoints(modal * decay)
        totals, states = held + options[..., :constants].sum(axis=2), past.states[cell + 1]
        if shared:
            errors = abs(adjoints @ states.T + totals @ past.constants.T).max(axis=2)
        else:
            errors = abs(np.vecdot(adjoints, states) + np.vecdot(totals, past.constants))
        errors += abs(options[..., constants:]).sum(axis=(2, 3))
        # Among points that are equally bad, the old one stays, or else the first is taken.
        errors += margin * (points[:, None] == schedules[:, cell]).all(axis=2)
        chosen = (errors >= errors.max(axis=0) - margin / 2).argmax(axis=0)
        schedules[:, cell], G[:, steps] = points[chosen], options[chosen, every]
        adjoint, held = adjoints[chosen, every], totals[chosen, every]
    new = replace(cases, schedules=schedules, sensitivities=G)
    return cases.joined(new).rows(np.where(new.errors >= cases.errors, every + len(every), every))
