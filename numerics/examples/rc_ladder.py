"""A ladder of unit capacitors and of resistors that pass g(v) = exp(40 v) + v − 1 ≈ 41 v + 800 v².

The input is the current into the first node, and the output is that node's voltage.
"""

import numpy as np
import scipy.sparse as sp

from numerics.examples.carleman import lift, products
from numerics.examples.stencils import tridiagonal
from numerics.model.system import BilinearSystem
from numerics.problem.scenario import Scenario


def build(size: int, initial: float) -> tuple[BilinearSystem, Scenario]:
    first = np.eye(1, size)[0]
    # The voltage over each resistor: the first leads to ground, the others to the next node.
    drops = sp.diags_array(2 * first - 1) @ tridiagonal(size, -1, 1, 0)
    system = lift(
        A=-41 * drops.T @ drops,
        H=-800 * drops.T @ products(drops, drops),
        N=sp.csr_array((size, size)),
        b=first,
        c=first,
        start=np.full(size, initial),
        name="rc-ladder",
    )
    return system, Scenario("exp(-t)", horizon=2)
