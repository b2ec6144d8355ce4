"""Heat on the unit square or cube, by finite differences, with an optional flow.

The input heats one side and sets the cooling rate of the opposite one; y is the mean temperature.
"""

import numpy as np
import scipy.sparse as sp

from numerics.errors import InputError
from numerics.examples.stencils import tridiagonal
from numerics.model.system import BilinearSystem
from numerics.problem.scenario import Scenario

_LARGEST_CUBE = 160


def build(size: int, convection: float, dimensions: int) -> tuple[BilinearSystem, Scenario]:
    if dimensions == 3 and size > _LARGEST_CUBE:
        raise InputError(
            f"A cube of size {size} would have {size**3:,} states; give a size of at most "
            f"{_LARGEST_CUBE} in three dimensions."
        )
    h, n, side = 1 / (size + 1), size**dimensions, size ** (dimensions - 1)
    last = sp.coo_array(([1.0], ([size - 1], [size - 1])), shape=(size, size))
    second_difference = tridiagonal(size, 1, -2, 1)
    # Upwind differences keep A stable on every grid.
    flow = convection * h * tridiagonal(size, 1, -1, 0)
    across = second_difference
    for _ in range(dimensions - 2):
        across = sp.kronsum(across, second_difference, format="csr")
    B = np.zeros(n)
    B[:side] = 1 / h
    system = BilinearSystem(
        A=sp.kronsum(across, second_difference + last + flow, format="csr") / h**2,
        N=-sp.kron(last, sp.eye_array(side), format="csr") / h,
        B=B,
        C=np.full(n, 1 / n),
        X0=np.ones(n),
        name="heat",
    )
    return system, Scenario("exp(-t) * cos(t/2)", horizon=1, v0=0.1)
