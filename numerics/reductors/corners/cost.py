"""What a proof would cost, before any of it is computed."""

import math

import scipy.sparse as sp

from numerics.common.figures import rounded_up
from numerics.linalg.solvers.superlu import factor_bytes
from numerics.linalg.solvers.supernodal import cholesky_entries
from numerics.model.system import BilinearSystem
from numerics.problem.ranges import Range, corner_count
from numerics.reductors.corners.model import NotProvableError

MOST_CORNERS = 256
# The LMI's time grows with the sixth power of the order; here a rung takes about a minute.
MOST_STATES = 120
_LEAST_USEFUL_ORDER = 20


def largest_order(system: BilinearSystem, box: Range, memory_limit_bytes: float) -> int:
    """The order up to which each subsystem's basis may grow.

    Raises:
        NotProvableError: too many corners, or too little memory for a useful order.
    """
    count = corner_count(box, system.bilinear_inputs)
    if count > MOST_CORNERS:
        raise NotProvableError(
            f"The range has {count:,} corners, since {round(math.log2(count))} bilinear inputs "
            f"vary, and the proof checks every one. The limit is {MOST_CORNERS} corners, or "
            f"{round(math.log2(MOST_CORNERS))} such inputs. Fix some of them with LO = HI, or use "
            "a measured ROM."
        )
    least, factor = min(_LEAST_USEFUL_ORDER, system.n), _factor_bytes(system)
    for order in range(MOST_STATES, least - 1, -1):
        if _bytes(system, count, factor, order) <= memory_limit_bytes:
            return order
    needed = rounded_up(_bytes(system, count, factor, least) / 2**30, 2)
    raise NotProvableError(
        f"The proof keeps a factor and a basis for each of the {count} corners, which would take "
        f"about {needed:g} GiB; the limit is "
        f"{memory_limit_bytes / 2**30:g} GiB. Raise the memory limit, fix some inputs with "
        "LO = HI, or use a measured ROM."
    )


def _factor_bytes(system: BilinearSystem) -> float:
    """Of one corner's factors, from the pattern alone."""
    matrices = [sp.csr_array(matrix) for matrix in (system.A, *system.N)]
    return factor_bytes(2 * cholesky_entries(sum(map(abs, matrices))), 8)


def _bytes(system: BilinearSystem, corners: int, factor: float, order: int) -> float:
    n, order = system.n, min(order, system.n)
    subsystems = (system.B is not None) + (system.X0 is not None)
    # While the spans grow, the old ones are still there.
    span = 2 * 8 * n * min(3 * order + system.m + system.p + system.q, n)
    newton = 8 * (order * (order + 1) / 2) ** 2
    return (corners + 2) * factor + corners * subsystems * span + newton
