"""What a proof would cost, before any of it is computed."""

import math

import scipy.sparse as sp

from numerics.common.figures import rounded_up
from numerics.linalg.solvers.superlu import factor_bytes
from numerics.linalg.solvers.supernodal import cholesky_entries
from numerics.model.model import Model
from numerics.problem.ranges import Range, corner_count
from numerics.reductors.corners.dissipative import NotProvableError

MOST_CORNERS = 256
# The LMI's time grows with the sixth power of the order; here one order takes about a minute.
MOST_STATES = 120
_LEAST_USEFUL_ORDER = 20


def largest_order(model: Model, box: Range, memory_limit_bytes: float) -> int:
    """Return the order up to which each subsystem's basis may grow.

    Raises:
        NotProvableError: too many corners, or too little memory for a useful order.
    """
    count = corner_count(box, model.factor_inputs)
    if count > MOST_CORNERS:
        raise NotProvableError(
            f"The range has {count:,} corners, since {round(math.log2(count))} bilinear inputs "
            f"vary, and the proof checks every one. The limit is {MOST_CORNERS} corners, or "
            f"{round(math.log2(MOST_CORNERS))} such inputs. Fix some of them with LO = HI, or use "
            "a measured ROM."
        )
    least, factor = min(_LEAST_USEFUL_ORDER, model.n), _factor_bytes(model)
    for order in range(MOST_STATES, least - 1, -1):
        if _bytes(model, count, factor, order) <= memory_limit_bytes:
            return order
    needed = rounded_up(_bytes(model, count, factor, least) / 2**30, 2)
    raise NotProvableError(
        f"The proof keeps a factor and a basis for each of the {count} corners, which would take "
        f"about {needed:g} GiB; the limit is "
        f"{memory_limit_bytes / 2**30:g} GiB. Raise the memory limit, fix some inputs with "
        "LO = HI, or use a measured ROM."
    )


def _factor_bytes(model: Model) -> float:
    """Return the size of one corner's factors, from the pattern alone."""
    matrices = [sp.csr_array(matrix) for matrix in (model.A, *model.N)]
    return factor_bytes(2 * cholesky_entries(sum(map(abs, matrices))), 8)


def _bytes(model: Model, corners: int, factor: float, order: int) -> float:
    """Return the memory of the factors, the corners' bases and the LMI's Newton matrix."""
    n, order = model.n, min(order, model.n)
    subsystems = any(model.loads) + bool(model.q)
    # While the spans grow, the old ones are still there.
    span = 2 * 8 * n * min(3 * order + model.m + model.p + model.q, n)
    newton = 8 * (order * (order + 1) / 2) ** 2
    return (corners + 2) * factor + corners * subsystems * span + newton
