"""The growing basis V, and each corner's two inequalities on it."""

from dataclasses import dataclass, replace
from itertools import groupby, zip_longest

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.linalg.solvers import Mesh
from numerics.reductors.corners.gramian import Block, Gramian
from numerics.reductors.corners.model import Corner, DissipativeModel
from numerics.reductors.corners.span import Image, Span, joined

# Shifts are rounded to powers of this, so that directions share their factors.
_SHIFT_RATIO = 4.0
_CANDIDATES_EACH = 2
# Of the solves that only propose directions. The proof does not rest on them.
_SOLVE_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class _View:
    """What one corner sees of the model, in its span."""

    corner: Corner
    span: Span
    B: Image
    C: Image
    AV: Image
    transposed_AV: Image
    EV: Image

    def block(self, order: int, observing: bool) -> Block:
        L, G = (self.transposed_AV, self.C) if observing else (self.AV, self.B)
        inflation = (1 + self.span.defect) / (1 - self.corner.doubt)
        return Block(joined(L.first(order), self.EV.first(order), G), inflation)


class Basis:
    """V is orthonormal in E. Its leading columns are the basis of every smaller ROM."""

    def __init__(self, model: DissipativeModel, weights: Array, initial: bool) -> None:
        self._model = model
        self._mesh = Mesh(model.E, symmetric=all(c.is_symmetric for c in model.corners))
        self.V = np.empty((model.n, 0))
        X0 = model.X0 if initial else None
        B = model.B[:, list(model.system.loads)] if X0 is None else np.zeros_like(X0)
        self._views = [
            self._view(corner, B, model.C.T, np.sqrt(weight))
            for corner, weight in zip(model.corners, weights, strict=True)
        ]
        if X0 is not None:
            rounding = model.roundoff * (abs(model.E) @ abs(X0))
            no_outputs = np.empty((model.n, 0))
            self._views.append(
                self._view(model.start(), model.E @ X0, no_outputs, 2**0.5, rounding)
            )

    @property
    def size(self) -> int:
        return int(self.V.shape[1])

    def blocks(self, order: int, observing: bool) -> list[Block]:
        """The inequalities for Q if `observing`, else for P."""
        views = self._views[: len(self._model.corners)] if observing else self._views
        return [view.block(order, observing) for view in views]

    def grow(self, P: Gramian, Q: Gramian, count: int) -> None:
        """By at most `count` vectors, which relieve the two inequalities in turn."""
        each = (count + 1) // 2
        pairs = zip_longest(self._relief(P, False, each).T, self._relief(Q, True, each).T)
        columns = [column for pair in pairs for column in pair if column is not None][:count]
        if not columns:
            return
        new = self._model.mass.new_directions(self.V, np.column_stack(columns))
        if new.size:
            # Nothing changes until all is computed, so that cancelling leaves a whole basis.
            views = [self._extended(view, new) for view in self._views]
            self.V, self._views = np.hstack([self.V, new]), views

    def _view(
        self, corner: Corner, B: Array, C: Array, factor: float, rounding: Array | float = 0.0
    ) -> _View:
        checkpoint()
        span = Span.empty(corner.energy, self._model.roundoff)
        span = span.added(corner.energy.factors.solve(np.hstack([B, C])))
        loads, outputs = span.image(B, rounding), span.image(C, 0.0)
        none = loads.first(0)
        return _View(corner, span, loads.times(factor), outputs.times(factor), none, none, none)

    def _extended(self, view: _View, V: Array) -> _View:
        checkpoint()
        corner, E, roundoff = view.corner, self._model.E, self._model.roundoff
        EV, AV, rounding = E @ V, corner.A @ V, corner.rounding @ abs(V)
        # K⁻¹A V and K⁻¹AᵀV are −V plus and minus one solve, which a symmetric A does not need.
        loads = EV if corner.is_symmetric else np.hstack([EV, (corner.A - corner.A.T) @ V])
        span = view.span.added(np.hstack([V, corner.energy.factors.solve(loads)]))
        forward = backward = joined(view.AV, span.image(AV, rounding))
        if not corner.is_symmetric:
            backward = joined(view.transposed_AV, span.image(corner.A.T @ V, rounding))
        mass = joined(view.EV, span.image(EV, roundoff * (abs(E) @ abs(V))))
        return replace(view, span=span, AV=forward, transposed_AV=backward, EV=mass)

    def _relief(self, gramian: Gramian, observing: bool, count: int) -> Array:
        """One ADI step on each residual that binds most; then what V lacks most of those."""
        mass = self._model.mass
        residuals = []
        for pressure in gramian.pressures[: _CANDIDATES_EACH * count]:
            view = self._views[pressure.corner]
            x = view.span.U[:, : len(pressure.direction)] @ pressure.direction
            residual = view.corner.energy.K @ x
            # The Rayleigh quotient of x is too slow, and that of the whole residual is the mesh's.
            rate = max(1 / (x @ (mass.K @ x)), np.sum((self.V.T @ residual) ** 2))
            shift = _SHIFT_RATIO ** np.round(np.log(rate) / np.log(_SHIFT_RATIO))
            weight = np.sqrt(max(pressure.share, 0) * rate)
            residuals.append(((pressure.corner, shift if self.size else 0), weight * residual))
        steps = [np.empty((len(self.V), 0))]
        residuals.sort(key=lambda item: item[0])
        for (j, shift), group in groupby(residuals, key=lambda item: item[0]):
            resolvent = self._mesh.resolvent(-self._views[j].corner.A, shift, _SOLVE_TOLERANCE)
            together = np.column_stack([residual for _, residual in group])
            steps.append(resolvent.solve(together, "T" if observing else "N"))
        X = mass.outside(self.V, mass.outside(self.V, np.hstack(steps)))
        squares, rotation = np.linalg.eigh(X.T @ (mass.K @ X))
        return np.asarray(
            X @ rotation[:, squares > 1e-12 * squares.max(initial=0)][:, ::-1][:, :count]
        )
