"""The residual of a projected solution in the full equation. It is sketched, and never formed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from numerics.common.arrays import Array, norm
from numerics.common.progress import checkpoint
from numerics.gramians.low_rank.subspace import Subspace
from numerics.linalg.basis import gram_svd
from numerics.linalg.solvers import product

_LEAST_SAMPLES, _SAMPLES_FOR_NORM = 16, 24
_SAMPLES_PER_VECTOR = 0.2
_MOST_NUMBERS = 4_000_000


@dataclass(frozen=True, eq=False)
class Directions:
    """The residual's leading directions outside the basis, orthonormal in some norm."""

    vectors: Array
    duals: Array
    """The vectors times that norm's matrix."""
    lengths: Array
    """The residual's singular values in these directions."""
    inside: Array
    """The residual times `duals`, in the basis's coordinates."""
    size: float
    """The norm of the whole outside part."""


class Residual:
    """R = A X Eᵀ + E X Aᵀ + Σ N_k X N_kᵀ/γ² + G Gᵀ, until the basis changes."""

    def __init__(
        self, subspace: Subspace, solution: Array, G: Array | None, gamma: float, dual: bool
    ) -> None:
        self._subspace, self._solution, self.dual = subspace, solution, dual
        self._pencil, self._weight = subspace.pencil, 1 / gamma / gamma
        self._G = np.empty((self._pencil.n, 0)) if G is None else G
        self._projected_G = subspace.basis(not dual) @ self._G
        # A large basis must grow in large steps, as each costs a dense solve.
        wanted = min(int(_SAMPLES_PER_VECTOR * subspace.size), _MOST_NUMBERS // self._pencil.n)
        count = int(np.clip(wanted, _LEAST_SAMPLES, _SAMPLES_FOR_NORM))
        self._sketch = self._sketched(count, count)
        self._spare_samples = wanted - count

    @cached_property
    def norm(self) -> float:
        """An estimate of ‖R‖_F from above, without the projected equation's own residual.

        It comes from the sketch of R's part outside the basis, which by symmetry counts twice.
        """
        return float(np.sqrt(2 * abs(np.vdot(self._sketch, self._plain_duals))))

    @cached_property
    def energy(self) -> float:
        """The (−A)⁻¹-norm of R's part outside the basis, for a symmetric pencil."""
        return self._pencil.energy_norm(self._sketch)

    @cached_property
    def rough_energy(self) -> float:
        """A cheap estimate of `energy`, which may be some tens of percent too low."""
        return float(np.sqrt(abs(np.vdot(self._sketch, self._energy_duals))))

    @cached_property
    def _plain_duals(self) -> Array:
        return self._duals(self._sketch, False)

    @cached_property
    def _energy_duals(self) -> Array:
        return self._duals(self._sketch, True)

    def directions(self, by_energy: bool, least_share: float) -> Directions:
        """Return the directions down to `least_share` of the largest, by a randomised SVD."""
        sketch, duals = self._sketch, self._energy_duals if by_energy else self._plain_duals
        lengths, mixes = gram_svd(product(sketch.T, duals))
        count = len(lengths)
        if self._spare_samples >= 8 and lengths[count * 2 // 3] > least_share * lengths[0]:
            more = self._sketched(self._spare_samples, count)
            sketch = np.hstack([sketch, more])
            duals = np.hstack([duals, self._duals(more, by_energy)])
            lengths, mixes = gram_svd(product(sketch.T, duals))
        keep = lengths > least_share * lengths[0]
        mixes = mixes[:, keep] / lengths[keep]
        duals = product(duals, mixes)
        inside = self._inside(duals, *self._pulled(duals, whole=True))
        weight = (count / len(lengths)) ** 0.5
        return Directions(
            product(sketch, mixes), duals, weight * lengths[keep], inside, weight * norm(lengths)
        )

    def _sketched(self, count: int, averaged: int) -> Array:
        """Return the outside part times `count` random vectors, divided by √`averaged`."""
        image = self.outside(self._pencil.white_noise(self._subspace.rng, count, self.dual))
        image *= averaged**-0.5
        return image

    def _duals(self, block: Array, by_energy: bool) -> Array:
        pencil = self._pencil
        return (
            pencil.solve_static(block, 1)
            if by_energy
            else pencil.weighted_sources(block, self.dual)
        )

    def times(self, block: Array) -> Array:
        """Return R times the block."""
        of_E, of_A, of_N = self._pulled(block, whole=True)
        return self._pushed(block, of_E, of_A, of_N)

    def outside(self, block: Array) -> Array:
        """Return the part of R times the block that is outside the basis. E X Aᵀ has none."""
        of_E, _, of_N = self._pulled(block, whole=False)
        return self._pushed(block, of_E, -self._inside(block, of_E, 0, of_N), of_N)

    def _pulled(self, block: Array, *, whole: bool) -> tuple[Array, Array, list[Array]]:
        """Return X Eᵀ, X Aᵀ (if `whole`) and each X N_kᵀ times the block, as coordinates."""
        checkpoint()
        pencil, subspace, dual = self._pencil, self._subspace, self.dual
        of_E = self._solution @ subspace.tested(pencil.times_E(block, not dual), dual)
        of_A = np.empty(0)
        if whole:
            of_A = self._solution @ subspace.tested(
                (pencil.A if dual else pencil.A.T) @ block, dual
            )
        of_N = [self._solution @ N.pull(block, dual) * self._weight for N in subspace.couplings]
        return of_E, of_A, of_N

    def _inside(self, block: Array, of_E: Array, of_A: Array | float, of_N: list[Array]) -> Array:
        """Return the coordinates of R times the block, from the terms that `_pulled` gives."""
        subspace = self._subspace
        inside = (subspace.A.T if self.dual else subspace.A) @ of_E + of_A
        for N, part in zip(subspace.couplings, of_N, strict=True):
            inside += (N.projected.T if self.dual else N.projected) @ part
        return inside + self._projected_G @ (self._G.T @ block)

    def _pushed(self, block: Array, by_A: Array, by_E: Array, by_N: list[Array]) -> Array:
        """Return G Gᵀ times the block, plus A, E and each N_k times the states `by_…`."""
        checkpoint()
        pencil, subspace, dual = self._pencil, self._subspace, self.dual
        image = (pencil.A.T if dual else pencil.A) @ subspace.spanned(by_A, dual)
        image += pencil.times_E(subspace.spanned(by_E, dual), dual)
        image += np.dot(self._G, self._G.T @ block)
        for N, part in zip(subspace.couplings, by_N, strict=True):
            N.push(part, dual, image)
        return image
