"""Each corner's two inequalities on a growing basis V, and the directions that lower them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, zip_longest

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.linalg.rounding import Rounded
from numerics.linalg.solvers import Mesh
from numerics.reductors.corners.dissipative import Corner, DissipativeModel
from numerics.reductors.corners.gramian import Block, Gramian, of_order_zero, with_least_level
from numerics.reductors.corners.projection import perturbation_gain
from numerics.reductors.corners.span import Image, Span, joined

# Shifts are rounded to powers of this, so that directions share their factors.
_SHIFT_RATIO = 4.0
_CANDIDATES_EACH = 2
# These solves only propose directions. The proof does not rest on them.
_SOLVE_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class _CornerMatrices:
    """The matrices of one corner's inequalities, in a basis that is orthonormal in its K."""

    corner: Corner
    span: Span
    B: Image
    C: Image
    AV: Image
    transposed_AV: Image
    EV: Image

    @property
    def inflation(self) -> float:
        """The factor on a squared norm in K⁻¹ that covers the rounding in K and in the basis."""
        return (1 + self.span.defect) / (1 - self.corner.uncertainty)

    def block(self, order: int, observing: bool) -> Block:
        """Return the inequality for Q if `observing`, else for P, on V's leading columns."""
        L, G = (self.transposed_AV, self.C) if observing else (self.AV, self.B)
        return Block(joined(L.first(order), self.EV.first(order), G), self.inflation)


Gramians = tuple[Gramian, Gramian]
"""P and Q."""


class Inequalities:
    """The inequalities for P = V Y_P Vᵀ and Q = V Y_Q Vᵀ at all corners.

    V is orthonormal in E, and its leading columns are the basis of every smaller ROM.
    Each corner has its own B in `loads`, and a weight. An `X0` adds the condition P ⪰ X0 X0ᵀ.
    """

    def __init__(
        self,
        full: DissipativeModel,
        loads: Sequence[Rounded],
        weights: Array,
        X0: Array | None = None,
    ) -> None:
        self._full, E, C = full, full.mass.K, full.model.C.T
        self.mesh = Mesh(E, symmetric=all(corner.is_symmetric for corner in full.corners))
        self.V = np.empty((full.model.n, 0))
        self.corners = [
            self._at_order_zero(corner, B, C, np.sqrt(weight))
            for corner, B, weight in zip(full.corners, loads, weights, strict=True)
        ]
        if X0 is not None:
            start = Rounded(E @ X0, full.roundoff * (abs(E) @ abs(X0)))
            self.corners.append(self._at_order_zero(full.initial_corner(), start, C[:, :0], 2**0.5))
        P, Q = (of_order_zero(self._blocks(0, observing)) for observing in (False, True))
        self.at_order_zero: Gramians = P, Q
        epsilon, b, c = full.asymmetry_effect(), math.sqrt(P.level), math.sqrt(Q.level)
        self.asymmetry = perturbation_gain(epsilon, b, epsilon * b, c, 0.0)
        """A bound on the effect on the output of making E symmetric."""

    @property
    def size(self) -> int:
        return int(self.V.shape[1])

    def solved(self, order: int, start: Gramians) -> Gramians:
        """Return P and Q on V's leading columns, starting from those on fewer."""
        P = with_least_level(self._blocks(order, observing=False), order, start[0])
        Q = with_least_level(self._blocks(order, observing=True), order, start[1])
        return P, Q

    def extend(self, new: Array) -> None:
        """Append columns that are orthonormal in E, and orthogonal to V."""
        # Nothing changes until all is computed, so that cancelling leaves a whole basis.
        corners = [self._extended(each, new) for each in self.corners]
        self.V, self.corners = np.hstack([self.V, new]), corners

    def grow(self, gramians: Gramians, count: int) -> None:
        """Append at most `count` vectors, which serve the two inequalities in turn."""
        (P, Q), each = gramians, (count + 1) // 2
        pairs = zip_longest(self._corrections(P, False, each).T, self._corrections(Q, True, each).T)
        columns = [x for pair in pairs for x in pair if x is not None][:count]
        if not columns:
            return
        new = self._full.mass.new_directions(self.V, np.column_stack(columns))
        if new.size:
            self.extend(new)

    def _blocks(self, order: int, observing: bool) -> list[Block]:
        """Return the inequalities for Q if `observing`, else for P."""
        corners = self.corners[: len(self._full.corners)] if observing else self.corners
        return [each.block(order, observing) for each in corners]

    def _at_order_zero(
        self, corner: Corner, B: Rounded, C: Array, factor: float
    ) -> _CornerMatrices:
        checkpoint()
        span = Span.empty(corner.energy, self._full.roundoff)
        span = span.added(corner.energy.factors.solve(np.hstack([B.value, C])))
        loads, outputs = span.image(B.value, B.error), span.image(C, 0.0)
        none = loads.first(0)
        return _CornerMatrices(
            corner, span, loads.times(factor), outputs.times(factor), none, none, none
        )

    def _extended(self, own: _CornerMatrices, V: Array) -> _CornerMatrices:
        checkpoint()
        corner, E, roundoff = own.corner, self._full.mass.K, self._full.roundoff
        EV, AV, rounding = E @ V, corner.A @ V, corner.rounding @ abs(V)
        # K⁻¹A V and K⁻¹AᵀV are −V plus and minus one solve, which a symmetric A does not need.
        loads = EV if corner.is_symmetric else np.hstack([EV, (corner.A - corner.A.T) @ V])
        span = own.span.added(np.hstack([V, corner.energy.factors.solve(loads)]))
        forward = backward = joined(own.AV, span.image(AV, rounding))
        if not corner.is_symmetric:
            backward = joined(own.transposed_AV, span.image(corner.A.T @ V, rounding))
        mass = joined(own.EV, span.image(EV, roundoff * (abs(E) @ abs(V))))
        return replace(own, span=span, AV=forward, transposed_AV=backward, EV=mass)

    def _corrections(self, gramian: Gramian, observing: bool, count: int) -> Array:
        """Return the `count` leading directions outside V of ADI steps on the binding residuals."""
        mass = self._full.mass
        residuals = []
        for binding in gramian.bindings[: _CANDIDATES_EACH * count]:
            own = self.corners[binding.corner]
            x = own.span.U[:, : len(binding.direction)] @ binding.direction
            residual = own.corner.energy.K @ x
            # The Rayleigh quotient of x is too slow, and that of the whole residual is the mesh's.
            rate = max(1 / (x @ (mass.K @ x)), np.sum((self.V.T @ residual) ** 2))
            shift = _SHIFT_RATIO ** np.round(np.log(rate) / np.log(_SHIFT_RATIO))
            weight = np.sqrt(max(binding.share, 0) * rate)
            residuals.append(((binding.corner, shift if self.size else 0), weight * residual))
        steps = [np.empty((len(self.V), 0))]
        residuals.sort(key=lambda item: item[0])
        for (j, shift), group in groupby(residuals, key=lambda item: item[0]):
            resolvent = self.mesh.resolvent(-self.corners[j].corner.A, shift, _SOLVE_TOLERANCE)
            together = np.column_stack([residual for _, residual in group])
            steps.append(resolvent.solve(together, "T" if observing else "N"))
        X = mass.orthogonal_part(self.V, mass.orthogonal_part(self.V, np.hstack(steps)))
        squares, rotation = np.linalg.eigh(X.T @ (mass.K @ X))
        strongest_first = rotation[:, squares > 1e-12 * squares.max(initial=0)][:, ::-1]
        return np.asarray(X @ strongest_first[:, :count])
