"""Heat on the unit square, by finite differences, with an optional flow.

The input heats one edge and sets the cooling rate of the opposite one; y is the mean temperature.
"""

import numpy as np
import scipy.sparse as sp

from numerics.examples.stencils import tridiagonal
from numerics.scenario import Scenario
from numerics.system import BilinearSystem


def build(size: int, convection: float) -> tuple[BilinearSystem, Scenario]:
    h = 1 / (size + 1)
    identity = sp.eye_array(size)
    last = sp.coo_array(([1.0], ([size - 1], [size - 1])), shape=(size, size))
    second_difference = tridiagonal(size, 1, -2, 1)
    # Upwind differences keep A stable on every grid.
    flow = convection * h * tridiagonal(size, 1, -1, 0)
    along = sp.kron(second_difference + last + flow, identity, format="csr")
    across = sp.kron(identity, second_difference, format="csr")
    n = size**2
    B = np.zeros(n)
    B[:size] = 1 / h
    system = BilinearSystem(
        A=(along + across) / h**2,
        N=-sp.kron(last, identity, format="csr") / h,
        B=B,
        C=np.full(n, 1 / n),
        X0=np.ones(n),
        name="heat",
    )
    return system, Scenario("exp(-t) * cos(t/2)", horizon=1, v0=0.1)
