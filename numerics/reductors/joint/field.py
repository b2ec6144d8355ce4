"""A ROM's error at the nodes. A few of them stand for all, as outputs of the search."""

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.reductors.joint.adjoint import edge_states
from numerics.reductors.joint.cases import Cases, Difference
from numerics.reductors.joint.grid import Grid
from numerics.reductors.joint.modal_model import ModalModel
from numerics.reductors.joint.projection import ProjectedRom
from numerics.reductors.joint.surrogate import PeakSurrogate

_SHORTLIST = 2000
_ALIKE = 0.9


def node_difference(surrogate: PeakSurrogate, rom: ProjectedRom, nodes: Array) -> Difference:
    """Return x − V x̃ at these nodes."""
    rows, model = surrogate.nodes[nodes], surrogate.modal.model
    initial = rows @ (model.X0 - rom.V @ rom.model.X0)
    models, D = (surrogate.modal, rom.modal), np.zeros((len(rows), model.m))
    return Difference(models, model.p + nodes, (rows, -rows @ rom.V), initial, D)


def error_prone_nodes(surrogate: PeakSurrogate, rom: ProjectedRom, grid: Grid, count: int) -> Array:
    """Return the nodes with the largest errors at constant points, and no two that err alike."""
    points = surrogate.excitation.points
    with np.errstate(all="ignore"):
        kernels = [
            _step_responses(surrogate.modal, u, grid)
            - _step_responses(rom.modal, u, grid) @ rom.V.T
            for u in points
        ]
    kernels = [np.nan_to_num(kernel, posinf=0, neginf=0).clip(-1e100, 1e100) for kernel in kernels]
    values, directions = np.linalg.eigh(sum(kernel.T @ kernel for kernel in kernels))
    # Two nodes err alike if these vectors are parallel. Their lengths rank the nodes roughly.
    patterns = surrogate.nodes @ (directions * np.sqrt(values.clip(0)))[:, -64:]
    lengths = np.linalg.norm(patterns, axis=1)
    nodes = np.argsort(-lengths)[:_SHORTLIST]
    rows, unit = surrogate.nodes[nodes], patterns[nodes] / (lengths[nodes, None] + 1e-300)
    errors = np.max([abs(rows @ kernel.T).sum(axis=1) for kernel in kernels], axis=0)
    chosen: list[int] = []
    while len(chosen) < count and errors.max() >= 0:
        best = int((errors >= (1 - 1e-6) * errors.max()).argmax())
        chosen.append(nodes[best])
        errors[abs(unit @ unit[best]) > _ALIKE], errors[best] = -1, -1
    return np.array(chosen)


def worst_nodes(surrogate: PeakSurrogate, rom: ProjectedRom, cases: Cases) -> Array:
    """Return for each case the node with the largest error at the time of the peak."""
    checkpoint()
    errors = edge_states(surrogate.modal, cases)[0] - edge_states(rom.modal, cases)[0] @ rom.V.T
    return abs(surrogate.nodes @ errors.T).argmax(axis=0)


def _step_responses(model: ModalModel, point: Array, grid: Grid) -> Array:
    """Return the change of θ over each cell, for each column of the excitation, as rows."""
    checkpoint()
    modes = model.at(point)
    modal = modes.integrals(grid.edges)[:, None] * modes.columns.T
    return modes.to_states(modal.reshape(-1, len(modes.poles)))
