"""A cross-section of a chip in its package on a board, by finite volumes, in SI units.

The first input is the chip's power. The others are parameters: the film coefficients of the
package's top, of its sides with the board's top, and of the board's underside. States and outputs
are temperatures above the ambient one, at which the board's left end is held.
"""

import numpy as np
import scipy.sparse as sp

from numerics.common.arrays import Array, Matrix
from numerics.examples.stencils import differences
from numerics.model.system import BilinearSystem
from numerics.problem.scenario import Scenario

_WIDTH, _HEIGHT, _DEPTH = 0.02, 0.005, 0.01

# Left, right, bottom and top in tenths of the section; W/(m K); J/(m³ K). Later ones lie on top.
_PARTS = {
    "board": ((0, 10, 0, 3), 2.0, 2.0e6),
    "mould": ((2, 9, 3, 10), 0.8, 1.7e6),
    "pad": ((3, 8, 4, 5), 390.0, 3.4e6),
    "chip": ((4, 7, 5, 7), 130.0, 1.6e6),
}
_JUNCTION = (4, 5, 6, 7)


def build(size: int, contrast: float) -> tuple[BilinearSystem, Scenario]:
    rows, columns = size, 2 * size
    dx, dy = _WIDTH / columns, _HEIGHT / rows
    x, y = np.meshgrid((np.arange(columns) + 0.5) / columns, (np.arange(rows) + 0.5) / rows)

    def within(left: float, right: float, bottom: float, top: float) -> Array:
        return (left <= 10 * x) & (10 * x < right) & (bottom <= 10 * y) & (10 * y < top)

    conductivity, capacity = np.zeros_like(x), np.zeros_like(x)
    for place, *material in _PARTS.values():
        conductivity[within(*place)], capacity[within(*place)] = material
    solid = conductivity > 0
    k = conductivity[solid]

    def conduction(steps: Matrix, shape_factor: float) -> Matrix:
        """Return the conductance matrix of the pairs of solid cells that `steps` subtracts."""
        steps = sp.csr_array(steps)[:, np.flatnonzero(solid)]
        steps = steps[np.flatnonzero(abs(steps).sum(axis=1) == 2)]
        conductance = 2 * shape_factor / (abs(steps) @ (1 / k))
        return steps.T @ sp.diags_array(conductance) @ steps

    along, across = _DEPTH * dy / dx, _DEPTH * dx / dy
    K = conduction(sp.kron(sp.eye_array(rows), differences(columns)), along)
    K += conduction(sp.kron(differences(rows), sp.eye_array(columns)), across)
    K += sp.diags_array(2 * along * k * (x == x.min())[solid])

    air = np.pad(~solid, 1)
    open_sides = air[1:-1, :-2] * dy + air[1:-1, 2:] * dy + air[2:, 1:-1] * dx
    surfaces = [(y == y.max()) * dx, open_sides, (y == y.min()) * dx]
    places = [within(*_JUNCTION), y == y.max(), y == y.min()]
    means = np.array([place[solid] / place[solid].sum() for place in places])
    system = BilinearSystem(
        E=sp.diags_array(capacity[solid] * dx * dy * _DEPTH),
        A=-K,
        N=[None, *(sp.diags_array(-_DEPTH * surface[solid]) for surface in surfaces)],
        B=np.pad(means[:1].T, ((0, 0), (0, len(surfaces)))),
        C=means,
        name="package",
        input_names=["power", "h_top", "h_side", "h_bottom"],
        output_names=["junction", "case", "board"],
    )
    box = [(0, 1), *[(5, 5 * contrast)] * len(surfaces)]
    return system, Scenario(["1", "50", "10", "10"], horizon=300, range=box)
