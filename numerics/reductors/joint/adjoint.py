"""The adjoint and the state equations under given schedules, solved exactly in each cell's modes.

With λ' = −A(u)ᵀ λ and λ(T) = Cᵀ, an error's sensitivity in step s is G_s = ∫ λᵀ columns dt.
"""

from collections.abc import Iterator

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.reductors.joint.cases import Cases, Difference
from numerics.reductors.joint.grid import Grid
from numerics.reductors.joint.modal_model import DrivenModes, ModalModel


@np.errstate(all="ignore")
def evaluate(difference: Difference, grid: Grid, schedules: Array) -> Cases:
    """Return a case for each row of `difference`, under that row's schedule."""
    columns = difference.direct(schedules[:, 0])
    G = np.zeros((len(schedules), len(grid.step_cells), columns.shape[1]))
    G[:, 0] = columns
    for model, C in zip(difference.models, difference.C, strict=True):
        for steps, rows, modes, modal, integrals in _backward(model, C, grid, schedules):
            G[rows, steps] += modes.sensitivities(modal, integrals)
    return Cases(difference, grid, schedules, G)


def edge_states(model: ModalModel, cases: Cases) -> Array:
    """Return θ under the worst input, with the axes (edge of a cell, case, state)."""
    grid = cases.grid
    states = np.zeros((grid.cells + 1, len(cases.schedules), model.model.n))
    for cell, steps in reversed(list(enumerate(grid.slices()))):
        for rows, modes in _groups(model, cases.schedules[:, cell]):
            integrals, decay = modes.over(grid, cell)
            forced = ((cases.weights[rows, steps] @ modes.columns.T) * integrals).sum(axis=1)
            free = modes.from_states(states[cell + 1, rows]) * decay
            states[cell, rows] = modes.to_states(free + forced)
    return states


def adjoint_integrals(model: ModalModel, C: Array, cases: Cases) -> Array:
    """Return ∫ λ dt under the cases' schedules, with the axes (cell, case, state)."""
    found = np.zeros((cases.grid.cells, *C.shape))
    for steps, rows, modes, modal, integrals in _backward(model, C, cases.grid, cases.schedules):
        cell = cases.grid.step_cells[steps.start]
        found[cell, rows] = modes.to_adjoints(modal * integrals.sum(axis=0))
    return found


def _backward(
    model: ModalModel, C: Array, grid: Grid, schedules: Array
) -> Iterator[tuple[slice, Array, DrivenModes, Array, Array]]:
    """Yield a cell's steps, the cases at one point, its modes, their λ, and ∫ exp(pole · t) dt."""
    adjoint = C.copy()
    for cell, steps in enumerate(grid.slices()):
        checkpoint()
        for rows, modes in _groups(model, schedules[:, cell]):
            modal, (integrals, decay) = modes.from_adjoints(adjoint[rows]), modes.over(grid, cell)
            yield steps, rows, modes, modal, integrals
            adjoint[rows] = modes.to_adjoints(modal * decay)


def _groups(model: ModalModel, points: Array) -> Iterator[tuple[Array, DrivenModes]]:
    """Yield the rows that share a point, with the model's modes there."""
    groups: dict[bytes, list[int]] = {}
    for row, point in enumerate(points):
        groups.setdefault(point.tobytes(), []).append(row)
    for rows in groups.values():
        yield np.array(rows), model.at(points[rows[0]])
