"""v_t + v v_ξ = ν v_ξξ on (0, 1), with v(0) = u and v(1) = 0. The output is the mean of v."""

import numpy as np
import scipy.sparse as sp

from numerics.examples.carleman import lift, products
from numerics.examples.stencils import tridiagonal
from numerics.model.system import BilinearSystem
from numerics.problem.scenario import Scenario


def build(size: int, viscosity: float, initial: float) -> tuple[BilinearSystem, Scenario]:
    h = 1 / (size + 1)
    inlet = np.eye(1, size)[0]
    system = lift(
        A=viscosity / h**2 * tridiagonal(size, 1, -2, 1),
        H=-products(sp.eye_array(size), tridiagonal(size, -1, 0, 1) / (2 * h)),
        N=sp.diags_array(inlet / (2 * h)),
        b=viscosity / h**2 * inlet,
        c=np.full(size, 1 / size),
        start=initial * np.sin(np.pi * h * np.arange(1, size + 1)),
        name="burgers",
    )
    return system, Scenario("0.2 * exp(-t) * sin(2*pi*t)", horizon=3)
