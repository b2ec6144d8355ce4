"""Proved ROMs of one subsystem, on a basis that grows rung by rung.

The rungs do not depend on the tolerance, so an answer does not depend on what was asked before.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from numerics.common.arrays import Array
from numerics.reductors.corners.basis import Basis
from numerics.reductors.corners.gramian import Gramian, lowered, without_basis
from numerics.reductors.corners.model import DissipativeModel
from numerics.reductors.corners.projection import Projection, drift

_GROWTH = 0.25
_LEAST_GROWTH = 4


@dataclass(frozen=True, eq=False)
class Rung:
    """A ROM and its proof."""

    V: Array
    rom: Projection
    P: Gramian
    Q: Gramian
    bound: float
    rounding: float
    """The part of the bound that is room for the rounding in the ROM's matrices and in E."""
    reference: float
    """What the tolerance is relative to."""

    @property
    def order(self) -> int:
        return int(self.V.shape[1])

    @property
    def relative(self) -> float:
        if not self.bound:
            return 0.0
        return self.bound / self.reference if self.reference else math.inf

    @property
    def singular_values(self) -> Array:
        """Of the two Gramians that make the proof, on the basis."""
        values, vectors = np.linalg.eigh(self.P.on_basis)
        root = vectors * np.sqrt(abs(values))
        return np.sort(np.sqrt(abs(np.linalg.eigvalsh(root.T @ self.Q.on_basis @ root))))[::-1]


class Ladder:
    """`gain` is the largest steady gain for the B subsystem, and None for the x0 subsystem."""

    def __init__(
        self, model: DissipativeModel, weights: Array, gain: float | None, largest_order: int
    ) -> None:
        self._model, self._weights, self._gain = model, weights, gain
        self.states, self.largest_order = model.n, min(largest_order, model.n)
        self._basis = Basis(model, weights, initial=gain is None)
        P, Q = (without_basis(self._basis.blocks(0, observing)) for observing in (False, True))
        self._ground = P, Q
        epsilon = model.asymmetry_effect()
        b, c = math.sqrt(P.level), math.sqrt(Q.level)
        self._asymmetry = drift(epsilon, b, epsilon * b, c, 0.0)
        self._rungs: list[Rung] = []
        self._between: dict[int, Rung] = {}

    @property
    def ports(self) -> int:
        """The number of outputs, and of loads or initial directions."""
        system = self._model.system
        return system.p + (system.q if self._gain is None else sum(system.loads))

    def climb(self) -> Iterator[Rung]:
        """Each rung in turn, until the basis is complete or as large as it may be."""
        yield from list(self._rungs)
        while True:
            below = self._rungs[-1].order if self._rungs else 0
            if self._basis.size == below < self.largest_order:
                count = min(max(_LEAST_GROWTH, int(_GROWTH * below)), self.largest_order - below)
                self._basis.grow(*self._gramians_below(below + 1), count)
            if self._basis.size == below:
                return
            self._rungs.append(self._solved(self._basis.size))
            yield self._rungs[-1]

    def at(self, order: int) -> Rung:
        """Any order up to that of a rung that was reached."""
        for rung in self._rungs:
            if rung.order == order:
                return rung
        if order not in self._between:
            self._between[order] = self._solved(order)
        return self._between[order]

    def _gramians_below(self, order: int) -> tuple[Gramian, Gramian]:
        lower = [(rung.P, rung.Q) for rung in self._rungs if rung.order < order]
        return lower[-1] if lower else self._ground

    def _solved(self, order: int) -> Rung:
        P, Q = (
            lowered(self._basis.blocks(order, observing), order, before)
            for observing, before in zip((False, True), self._gramians_below(order), strict=True)
        )
        V = self._basis.V[:, :order]
        rom = Projection(self._model, V, initial=self._gain is None)
        rounding = float(rom.distance(self._weights) + self._asymmetry)
        bound = math.sqrt(P.level) * math.sqrt(Q.level) + rounding
        reference = self._response(rom, bound) if self._gain is None else self._gain
        return Rung(V, rom, P, Q, bound, rounding, reference)

    def _response(self, rom: Projection, bound: float) -> float:
        """The full model's largest ‖y‖_L2 at a corner, for a unit v0: at least this, if the
        relative bound comes out below 1."""
        largest = 0.0
        for u in self._model.inputs if math.isfinite(bound) else ():
            Q = solve_continuous_lyapunov(rom.frozen(u).T, -rom.C.T @ rom.C)
            largest = max(largest, math.sqrt(np.linalg.norm(rom.B.T @ Q @ rom.B, 2)))
        return max(largest - bound, largest / 2)
