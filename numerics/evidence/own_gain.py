"""What a proof relative to each corner's own gain gives in a part of its range."""

import math
from typing import TYPE_CHECKING

import numpy as np

from numerics.problem.ranges import Range, corners

if TYPE_CHECKING:
    from numerics.results.rom import ReducedModel

# For the rounding in the steady gains, the full model's and the ROM's.
_MARGIN = 1.01


def gain_within(model: "ReducedModel", box: Range) -> float:
    """The error's L2 gain from the loads, while the bilinear inputs stay in `box`.

    The proof bounds ‖√c e‖ by `bound_relative` · ‖w/√c‖, where c is multilinear, and at each corner
    the reciprocal of its steady gain. So the least c in the box gives a plain gain.
    """
    rom, proved, varying = model.b, model.range, model.bilinear_inputs
    if not (rom and proved and rom.bound_relative < 0.9):
        return math.inf
    points, loads = corners(proved, varying), np.array(model.loads)
    states = np.linalg.solve(rom.A + np.tensordot(points, np.array(rom.N), 1), rom.B[None])
    weights = np.array(model.output_weights or [1.0])[:, None]
    gains = np.linalg.norm((weights * (rom.D - rom.C @ states))[..., loads], 2, axis=(1, 2))
    # The bound holds at rest too, so the ROM's steady gain is within that share of the true one.
    c = (1 - rom.bound_relative) / (_MARGIN * gains)
    for (low, high), ends, on in zip(proved, box, varying, strict=True):
        if on and low < high:
            shares = np.clip((np.array(ends) - low) / (high - low), 0, 1)
            at_low, at_high = c.reshape(2, -1, 1)
            c = at_low * (1 - shares) + at_high * shares
    return rom.bound_relative / float(c.min())
