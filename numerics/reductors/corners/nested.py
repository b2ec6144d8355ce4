"""Proved ROMs of one subsystem, on a basis that grows in stages.

The stages do not depend on the tolerance, so an answer does not depend on what was asked before.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from numerics.common.arrays import Array
from numerics.linalg.rounding import Rounded
from numerics.model.model import Model
from numerics.reductors.corners.dissipative import DissipativeModel
from numerics.reductors.corners.inequalities import Gramians, Inequalities
from numerics.reductors.corners.projection import Projection

_GROWTH = 0.25
_LEAST_GROWTH = 4


@dataclass(frozen=True, eq=False)
class ProvedRom:
    """The Galerkin ROM of one subsystem on V, with a bound on its error's L2 gain."""

    V: Array
    model: Model
    gramians: Gramians
    """The Gramians that prove the bound. They may lie on V's leading columns only."""
    bound: float
    rounding: float
    """The part of the bound that covers the rounding in the ROM's matrices and in E."""
    reference: float
    """The gain or response that the tolerance is a share of."""

    @property
    def order(self) -> int:
        return self.model.n

    @property
    def relative(self) -> float:
        if not self.bound:
            return 0.0
        return self.bound / self.reference if self.reference else math.inf


class NestedRoms:
    """The ROMs of one subsystem, each on the leading columns of one basis.

    `gain` is the largest steady gain for the B subsystem, and None for the x0 subsystem.
    """

    def __init__(
        self, full: DissipativeModel, weights: Array, gain: float | None, largest_order: int
    ) -> None:
        self.full, self._weights, self._gain, model = full, weights, gain, full.model
        self.is_initial, self.largest_order = gain is None, min(largest_order, model.n)
        B = np.zeros_like(model.X0) if self.is_initial else model.B[:, list(model.loads)]
        self.ports = model.p + B.shape[1]
        """The number of outputs, and of loads or initial directions."""
        loads = [Rounded(B, np.zeros(()))] * len(full.corners)
        X0 = model.X0 if self.is_initial else None
        self.inequalities = Inequalities(full, loads, weights, X0)
        self._stages: list[ProvedRom] = []
        self._by_order: dict[int, ProvedRom] = {}

    def stages(self) -> Iterator[ProvedRom]:
        """Yield ROMs of rising order, until the basis is complete or as large as it may be."""
        yield from list(self._stages)
        inequalities = self.inequalities
        while True:
            last = self._stages[-1].order if self._stages else 0
            if inequalities.size == last < self.largest_order:
                count = min(max(_LEAST_GROWTH, int(_GROWTH * last)), self.largest_order - last)
                inequalities.grow(self._gramians_below(last + 1), count)
            if inequalities.size == last:
                return
            self._stages.append(self.at(inequalities.size))
            yield self._stages[-1]

    def at(self, order: int) -> ProvedRom:
        """Return the ROM of any order up to that of a stage that was reached."""
        if order not in self._by_order:
            gramians = self.inequalities.solved(order, self._gramians_below(order))
            self._by_order[order] = self.on_basis(self.inequalities.V[:, :order], gramians)
        return self._by_order[order]

    def on_basis(self, V: Array, gramians: Gramians) -> ProvedRom:
        """Return the ROM on any E-orthonormal V that starts with the Gramians' basis."""
        full, model, r = self.full, self.full.model, V.shape[1]
        projection = Projection(full, V)
        if self.is_initial:
            source = projection.of_product(model.E, model.X0)
            B, X0 = np.zeros((r, model.m)), source.value
        else:
            source = projection.of(model.B)
            B, X0 = source.value, np.zeros((r, 0))
        rom = Model(A=projection.A, N=tuple(projection.N), B=B, C=projection.C, D=model.D, X0=X0)
        sources = [source] * len(full.corners)
        rounding = float(projection.distance(sources, self._weights, initial=self.is_initial))
        rounding += self.inequalities.asymmetry
        bound = math.sqrt(gramians[0].level) * math.sqrt(gramians[1].level) + rounding
        reference = self._response(rom, bound) if self._gain is None else self._gain
        return ProvedRom(V, rom, gramians, bound, rounding, reference)

    def _gramians_below(self, order: int) -> Gramians:
        """Return the Gramians of the last stage below this order."""
        lower = [stage.gramians for stage in self._stages if stage.order < order]
        return lower[-1] if lower else self.inequalities.at_order_zero

    def _response(self, rom: Model, bound: float) -> float:
        """Return the full model's largest ‖y‖_L2 at a corner, for a unit v0.

        It is a lower bound if the relative bound comes out below 1.
        """
        if not math.isfinite(bound):
            return 0.0
        largest = 0.0
        for corner in self.full.corners:
            Q = solve_continuous_lyapunov(rom.A_at(corner.u).T, -rom.C.T @ rom.C)
            largest = max(largest, math.sqrt(np.linalg.norm(rom.X0.T @ Q @ rom.X0, 2)))
        return max(largest - bound, largest / 2)
