"""Coordinates in a basis that is orthonormal in K, which shrink an inequality to the basis's size.

A corner's inequality holds n×n matrices of low rank. With UᵀK U = I and W = K U F, the matrix
W M Wᵀ is below t K if F M Fᵀ is below t I. The rounding errors in both equations are bounded.
"""

from dataclasses import dataclass, replace

import numpy as np

from numerics.common.arrays import EPS, Array, norm
from numerics.reductors.corners.energy import Energy


@dataclass(frozen=True, eq=False)
class Image:
    """The coordinates F of a block W in a `Span`, with W = K U F + a remainder."""

    F: Array
    errors: Array
    """For each column of the remainder, a bound on its norm in K⁻¹."""

    def first(self, columns: int) -> "Image":
        return Image(self.F[:, :columns], self.errors[:columns])

    def times(self, factor: float) -> "Image":
        return Image(factor * self.F, factor * self.errors)


def joined(*images: Image) -> Image:
    """Return the images side by side. One from before U grew has zeros in the newer rows."""
    errors = np.concatenate([image.errors for image in images])
    F = np.zeros((max(len(image.F) for image in images), len(errors)))
    column = 0
    for image in images:
        rows, columns = image.F.shape
        F[:rows, column : column + columns] = image.F
        column += columns
    return Image(F, errors)


@dataclass(frozen=True, eq=False)
class Span:
    """A basis U that is orthonormal in the energy's K, with a bound on how far it is not."""

    energy: Energy
    U: Array
    lengths: Array
    """The norms of U's columns in diag(K)."""
    defect: float
    """A bound on ‖UᵀK U − I‖."""
    roundoff: float
    """The relative rounding of a product with K."""

    @classmethod
    def empty(cls, energy: Energy, roundoff: float) -> "Span":
        return cls(energy, np.empty((len(energy.scale), 0)), np.empty(0), 0.0, roundoff)

    def added(self, X: Array) -> "Span":
        """Return the span that holds X too. U's columns stay as they are."""
        energy = self.energy
        new = energy.new_directions(self.U, X)
        U = np.hstack([self.U, new])
        lengths = np.concatenate([self.lengths, np.sqrt(energy.scale**2 @ new**2)])
        K_new = energy.K @ new
        products = U.T @ K_new - np.eye(U.shape[1])[:, self.U.shape[1] :]
        in_K = self.roundoff * energy.spread * norm(lengths[self.U.shape[1] :])
        in_sums = len(U) * EPS * norm(K_new / energy.scale[:, None])
        defect = np.sqrt(2) * (norm(products) + norm(lengths) * (in_K + in_sums))
        return replace(self, U=U, lengths=lengths, defect=float(np.hypot(self.defect, defect)))

    def image(self, W: Array, rounding: Array | float) -> Image:
        """Return the coordinates of columns that are known to within `rounding`, entry by entry."""
        energy = self.energy
        F = self.U.T @ W
        missed = energy.residual_sizes(W, self.U @ F, self.roundoff) + rounding
        in_sums = len(F) * EPS * np.sqrt(energy.spread) * (self.lengths @ abs(F))
        return Image(F, energy.dual_norms(missed) + in_sums)
