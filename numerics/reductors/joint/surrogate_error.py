"""The surrogate's own error, from the adjoint equation of the full model.

With μ = ∫ λ dt, the adjoint over a stretch of constant schedule is Eᵀ μ' = A(u)ᵀ μ + Eᵀ λ(0). One
solution gives the sensitivity to every load at every time, and so the worst loads exactly.
"""

from dataclasses import replace
from itertools import groupby

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import report
from numerics.model.pencil import Pencil
from numerics.reductors.joint.adjoint import evaluate
from numerics.reductors.joint.cases import Cases, Difference
from numerics.reductors.joint.excitation import Excitation
from numerics.reductors.joint.grid import Grid
from numerics.reductors.joint.surrogate import PeakSurrogate
from numerics.simulation.piecewise import Hold, SparseSimulator

_STAGE = "Checking the surrogate against the full model"
_STRETCHES = 7


def surrogate_errors(
    surrogate: PeakSurrogate, found: Cases, horizon: float, accuracy: float, memory_limit: float
) -> tuple[Array, list[Array]]:
    """Return the surrogate's error in each case, under the loads that are worst for that error.

    The second value holds blocks that span the full model's adjoint states, to grow it by.

    Raises:
        SolverError: the full model overflows, or oscillates too fast.
    """
    pencil, excitation, grid = surrogate.pencil, surrogate.excitation, found.grid
    p, count = pencil.model.p, len(found.targets)
    C, nodes = pencil.model.C, pencil.columns
    rows = np.array([C[k] if k < p else nodes[[k - p]].toarray()[0] for k in found.targets])
    dual = _transposed(pencil, excitation, rows)
    simulator = SparseSimulator(dual, excitation.range, horizon, accuracy, memory_limit)
    zero = np.zeros((count, pencil.model.q)), np.zeros((count, pencil.model.m))
    own = Difference((surrogate.modal,), found.targets, (rows @ surrogate.V,), *zero)
    # Each stretch costs a Krylov space, so the schedule is thinned out.
    stride = max(grid.cells // _STRETCHES, 1)
    schedules = found.schedules[:, np.arange(grid.cells) // stride * stride]
    cases, snapshots = evaluate(own, grid, schedules), list[Array]()
    G = -cases.sensitivities
    for k, (row, schedule) in enumerate(zip(rows, cases.schedules, strict=True)):
        stretches, force = list(_stretches(grid, schedule)), row
        for done, (steps, hold) in enumerate(stretches):
            report(_STAGE, (k + done / len(stretches)) / count)
            columns, integrals = excitation.columns(pencil.model, hold.u), []
            for piece in simulator.advance(np.zeros(pencil.n), force, hold):
                integrals += [piece.start @ columns + piece.coordinates @ (piece.basis @ columns)]
                if not pencil.is_symmetric:
                    snapshots.append(pencil.as_states(piece.snapshots()))
            G[k, steps] += np.diff(np.vstack(integrals), axis=0, prepend=0)
            force = force + dual.model.A_at(hold.u) @ piece.end
    return replace(cases, sensitivities=G).errors, snapshots


def _stretches(grid: Grid, schedule: Array) -> list[tuple[slice, Hold]]:
    """Return the steps of each stretch of constant schedule, and a hold with their far ends."""
    found, first = [], 0
    for _, group in groupby(grid.step_cells, lambda cell: schedule[cell].tobytes()):
        cells = list(group)
        u, last = schedule[cells[0]], first + len(cells)
        times = grid.step_edges[first + 1 : last + 1] - grid.step_edges[first]
        found.append((slice(first, last), Hold(u, u, times, np.full(len(cells), 1 / len(cells)))))
        first = last
    return found


def _transposed(pencil: Pencil, excitation: Excitation, rows: Array) -> Pencil:
    """Return the dual model. Its X0 and C only tell the simulator which modes matter."""
    model = pencil.model
    C = excitation.columns(model, excitation.points[0]).T
    dual = replace(
        model,
        A=model.A.T.tocsr(),
        E=pencil.E.T.tocsr(),
        N=tuple(N.T.tocsr() for N in model.N),
        B=np.zeros(model.B.shape),
        Equad=(),
        X0=(rows / abs(pencil.E).sum(axis=0)).T,
        C=C,
        D=np.zeros((len(C), model.m)),
    )
    return replace(pencil, model=dual)
