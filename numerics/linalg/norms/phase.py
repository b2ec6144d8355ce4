"""The phase of a rational function's denominator, which says how densely to sample it.

The substitution ω = (LO + HI x²)/(1 + x²), or LO + x² if HI is infinite, maps the real line onto a
band. There F = P(x)/q(x), and q has two roots ±z for each pole of F. The phase ψ(x) is that of the
polynomial with the modulus |q| whose roots all lie on one side of the real line. It rises by π for
each pole as x goes from 0 to ∞.
"""

import math
from dataclasses import dataclass

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.errors import SolverError
from numerics.linalg.norms.norm import Band

END_PHASE = 1e-3
"""ψ changes by at most this before the first point of a grid, and after its last."""


@dataclass(frozen=True, eq=False)
class Phase:
    """The function ψ(x) for given poles and a band."""

    band: Band
    roots: Array
    """There is one z for each pair ±z."""

    @classmethod
    def of(cls, poles: Array, band: Band) -> "Phase":
        (low, high), omega = band, -1j * poles
        return cls(band, np.sqrt((omega - low) / (high - omega if high < math.inf else 1)))

    def frequency(self, x: Array) -> Array:
        low, high = self.band
        return low + (x * x if high == math.inf else (high - low) / (1 + x**-2.0))

    def at(self, x: Array) -> Array:
        """Return ψ(x) for x > 0."""
        checkpoint()
        x, sizes = x[:, None], abs(self.roots)
        angles = np.arctan2(2 * abs(self.roots.imag) * x, (sizes - x) * (sizes + x))
        return np.asarray(angles.sum(axis=1))

    def slope(self, x: Array) -> Array:
        """Return ψ'(x)."""
        x, a, b = x[:, None], self.roots.real, abs(self.roots.imag)
        return np.asarray((b / ((x - a) ** 2 + b * b) + b / ((x + a) ** 2 + b * b)).sum(axis=1))

    def grid(self, step: float) -> tuple[Array, Array]:
        """Return rising points x, and ψ there, which rises by at most `step` from one to the next.

        All grids are drawn from one lattice, so that samples of a function can be used again.
        """
        sizes, reach = abs(self.roots), 4 * len(self.roots) / END_PHASE
        first, last = np.log2(sizes.min() / reach) / 2, np.log2(sizes.max() * reach) / 2
        x = 4.0 ** np.arange(math.floor(first), math.ceil(last) + 1)
        psi = self.at(x)
        while (cells := np.flatnonzero(np.diff(psi) > step)).size:
            new = middles(x, cells)
            x, psi = np.insert(x, cells + 1, new), np.insert(psi, cells + 1, self.at(new))
        return x, psi


def middles(x: Array, cells: Array) -> Array:
    """Return the geometric mean of x[k] and x[k + 1] for each k in `cells`."""
    new = np.sqrt(x[cells] * x[cells + 1])
    if not np.all((x[cells] < new) & (new < x[cells + 1])):
        raise SolverError("A pole is too near the imaginary axis for double precision.")
    return np.asarray(new)
