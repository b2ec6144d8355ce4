"""The H2 norm: the root of ∫‖F(iω)‖_F² dω/π over the band.

The midpoint rule in ψ, with the step π, is exact for P(x)/|q(x)|². It sums squares of samples, so
nothing cancels. The factor |x| in dω is not rational; further roots of q make it so to 0.03%.
"""

import math
from dataclasses import replace

import numpy as np

from numerics.common.arrays import Array
from numerics.errors import SolverError
from numerics.linalg.norms.norm import Band, Norm, Rational
from numerics.linalg.norms.phase import Phase

# The trapezoidal rule for |x| = (2/π) ∫ x²/(x² + t²) dt errs by 2 exp(−π²/step), in log t.
_STEP = 1.0
# How far the t reach beyond the other roots, for each of those.
_REACH = 1e5
_GAP = 1e-3
_PHASE_TOLERANCE = 1e-5


def enclose(F: Rational, band: Band) -> tuple[float, float]:
    """Return bounds that are 0.2% apart. If the band has no end, F(∞) must be zero."""
    omega, weights = quadrature(F.poles, band)
    value = math.sqrt(weights @ np.sum(abs(F.at(omega)) ** 2, axis=(1, 2)))
    return value * (1 - _GAP), value * (1 + _GAP)


def quadrature(poles: Array, band: Band) -> tuple[Array, Array]:
    """Return frequencies and weights for ∫‖F(iω)‖² dω/π, for any F with these poles."""
    phase, (low, high) = Phase.of(poles, band), band
    sizes = np.append(abs(phase.roots), [1.0] * (high < math.inf))
    reach = _REACH * len(sizes)
    t = np.exp(np.arange(np.log(sizes.min() / reach), np.log(sizes.max() * reach), _STEP))
    # The root i is that of dω/dx, for a band that ends.
    phase = replace(phase, roots=np.concatenate([phase.roots, 1j * t, [1j] * (high < math.inf)]))
    x = _where_phase_is(phase, np.pi * (np.arange(len(phase.roots)) + 0.5))
    stretch = 2 * x * ((high - low) / (1 + x * x) ** 2 if high < math.inf else 1)
    return phase.frequency(x), stretch / phase.slope(x)


def _where_phase_is(phase: Phase, targets: Array) -> Array:
    """Return the x at which ψ has these values, by Newton's method within brackets."""
    grid, psi = phase.grid(2.0)
    cells = np.searchsorted(psi, targets)
    below, above, x = grid[cells - 1], grid[cells], np.interp(targets, psi, grid)
    todo = np.arange(len(x))
    for _ in range(60):
        excess = phase.at(x[todo]) - targets[todo]
        is_off = abs(excess) > _PHASE_TOLERANCE
        if not is_off.any():
            return np.asarray(x)
        todo, excess = todo[is_off], excess[is_off]
        below[todo] = np.where(excess < 0, x[todo], below[todo])
        above[todo] = np.where(excess > 0, x[todo], above[todo])
        new = x[todo] - excess / phase.slope(x[todo])
        is_inside = (below[todo] < new) & (new < above[todo])
        x[todo] = np.where(is_inside, new, (below[todo] + above[todo]) / 2)
    raise SolverError("A pole is too near the imaginary axis for double precision.")


H2 = Norm("H2", enclose, lambda h2, hinf: h2, input_norm="l1", allows_feedthrough=False)
