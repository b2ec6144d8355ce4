"""A ROM's errors at rest and in the steady state."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from numerics.common.arrays import Array, norm
from numerics.common.progress import report
from numerics.linalg.solvers import ShiftedSystems, SingularMatrixError
from numerics.model.pencil import Pencil
from numerics.model.rest import cancelling
from numerics.reductors.joint.excitation import Excitation, input_jacobian
from numerics.reductors.joint.grid import Grid
from numerics.reductors.joint.modal_model import ModalModel
from numerics.reductors.joint.projection import ProjectedRom
from numerics.reductors.joint.surrogate import PeakSurrogate

_NEWTON_STEPS = 8


@dataclass(frozen=True, eq=False)
class SettledStates:
    """The full model's states of rest and steady states, at the points of the range."""

    pencil: Pencil
    excitation: Excitation
    horizon: float
    _solved: dict[bytes, Array] = field(default_factory=dict)

    @cached_property
    def rests(self) -> tuple[tuple[Array, Array], ...]:
        """Pairs of v0 and u, within their ranges, for which x stays at X0 v0."""
        excitation, model, found = self.excitation, self.pencil.model, []
        held = excitation.constants
        ends = (0, -1, 1) if held > 1 else (0,)  # The middle of v0's range, and both its ends.
        starts = [np.append(1.0, np.full(held - 1, end)) for end in ends]
        for point in excitation.points:
            F, A = excitation.columns(model, point), abs(model.A_at(point))
            for start in starts:
                v0 = excitation.initial_weights(start)
                size = 1e-3 * norm(A @ abs(model.X0 @ v0)) + 100 * norm(F)
                loads = cancelling(F[:, held:], F[:, :held] @ start, size)
                if loads is not None and abs(loads).max(initial=0) < 1 + 1e-6:
                    found.append((v0, excitation.inputs(point, np.append(start, loads))))
        return tuple(found or self._operating_point())

    def _operating_point(self) -> list[tuple[Array, Array]]:
        """Return the one input whose steady state is X0 v0, if Newton's method finds it."""
        model, v0, u = self.pencil.model, self.excitation.v0, self.excitation.points[0]
        x, (low, high) = model.X0 @ v0, np.array(self.excitation.range).T
        if not x.any():
            return []
        couplings = np.column_stack([N @ x for N in model.N])
        for _ in range(_NEWTON_STEPS):
            A = model.A_at(u)
            drift = A @ x + model.forcing(u)
            if norm(drift) <= 1e-12 * norm(abs(A) @ abs(x)):
                is_within = abs(2 * u - low - high) <= (1 + 1e-6) * (high - low)
                return [(v0, u)] if is_within.all() else []
            slopes = (input_jacobian(model, u) + couplings) * (high - low)
            u = u - (high - low) * np.linalg.lstsq(slopes, drift)[0]
        return []

    def at_rest(self, rom: ModalModel, grid: Grid) -> Array | None:
        """Return how far each of the ROM's outputs strays while the full model rests."""
        full, model, drifts = self.pencil.model, rom.model, []
        for v0, u in self.rests:
            x, modes = model.X0 @ v0, rom.at(self.excitation.point(u))
            slope = modes.from_states(model.A_at(u) @ x + model.forcing(u))
            states = x + modes.to_states(modes.integrals(grid.edges).cumsum(axis=0) * slope)
            errors = states @ model.C.T + (model.D - full.D) @ u - full.C @ (full.X0 @ v0)
            drifts.append(abs(errors).max(axis=0))
        return np.max(drifts, axis=0) if drifts else None

    def steady(
        self, surrogate: PeakSurrogate, rom: ProjectedRom, *, has_field: bool
    ) -> Array | None:
        """Return the largest steady error of each output, and then that of the field.

        It is exact over the loads, at each point where the full model settles.
        """
        excitation, full, model = self.excitation, self.pencil.model, rom.model
        initial, errors = full.C @ full.X0 - model.C @ model.X0, []
        for point in excitation.points:
            if not (surrogate.modal.at(point).is_stable and rom.modal.at(point).is_stable):
                continue
            try:
                X = self._steady_states(surrogate, point)
            except SingularMatrixError:
                continue
            own = -np.linalg.solve(model.A_at(point), excitation.columns(model, point))
            outputs = full.C @ X - model.C @ own
            outputs += excitation.direct(initial, full.D - model.D, point)
            nodes = self.pencil.columns @ (X - surrogate.V @ (rom.V @ own)) if has_field else 0 * X
            errors.append(np.append(abs(outputs).sum(axis=1), abs(nodes).sum(axis=1).max()))
        return np.max(errors, axis=0) if errors else None

    def _steady_states(self, surrogate: PeakSurrogate, point: Array) -> Array:
        """Return the steady θ for each column: the surrogate's, if that settles in the horizon."""
        small, full = surrogate.modal.model, self.pencil.model
        if surrogate.is_whole or surrogate.modal.at(point).poles.real.max() * self.horizon < -1:
            columns = self.excitation.columns(small, point)
            return surrogate.V @ np.linalg.solve(small.A_at(point), -columns)
        if (key := point.tobytes()) not in self._solved:
            report("Finding the steady states")
            systems = ShiftedSystems(-full.A_at(point), symmetric=self.pencil.is_symmetric)
            self._solved[key] = systems.solve(0.0, self.excitation.columns(full, point), 1e-8)
        return self._solved[key]
