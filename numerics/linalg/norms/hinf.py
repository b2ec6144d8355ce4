"""The H∞ norm: the largest singular value of F(iω) over the band.

If F peaks at x*, then ‖F(x)‖₂ ≥ ‖F(x*)‖₂ cos(ψ(x) − ψ(x*)), by M. Riesz's lemma. So a peak between
two samples is at most the larger of them over cos(Δψ/2), however much cancels within F.
"""

import math

import numpy as np

from numerics.common.arrays import Array
from numerics.linalg.norms.norm import Band, Norm, Rational
from numerics.linalg.norms.phase import END_PHASE, Phase, middles

_FIRST_STEP = 2.0
_GAP = 0.005


def enclose(F: Rational, band: Band) -> tuple[float, float]:
    """Return bounds that are 0.5% apart. Only intervals that could hold the peak are refined."""
    phase = Phase.of(F.poles, band)

    def gains(x: Array) -> Array:
        return _largest_singular_values(F.at(phase.frequency(x)))

    x, psi = phase.grid(_FIRST_STEP)
    values = gains(x)
    while True:
        ceilings = np.maximum(values[:-1], values[1:]) / np.cos(np.diff(psi) / 2)
        lower = float(values.max())
        if not (cells := np.flatnonzero(ceilings > (1 + _GAP) * lower)).size:
            return lower, float(ceilings.max()) / math.cos(END_PHASE)
        new = middles(x, cells)
        x, psi, values = (
            np.insert(old, cells + 1, added)
            for old, added in ((x, new), (psi, phase.at(new)), (values, gains(new)))
        )


def _largest_singular_values(matrices: Array) -> Array:
    if min(matrices.shape[1:]) == 1:
        return np.asarray(np.linalg.norm(matrices, axis=(1, 2)))
    return np.asarray(np.linalg.svd(matrices, compute_uv=False)[:, 0])


HINF = Norm("H∞", enclose, lambda h2, hinf: hinf, input_norm="l2")
