"""A ROM's errors at rest and in the steady state."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from numerics.common.arrays import EPS, Array, norm
from numerics.common.progress import report
from numerics.linalg.solvers import ShiftedSystems, SingularMatrixError
from numerics.model.pencil import Pencil
from numerics.model.rest import cancelling
from numerics.reductors.joint.excitation import Excitation, input_jacobian
from numerics.reductors.joint.grid import Grid
from numerics.reductors.joint.modes import ModalModel
from numerics.reductors.joint.projection import Candidate
from numerics.reductors.joint.surrogate import Surrogate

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
        starts = [np.append(1.0, np.full(held - 1, end)) for end in (0, -1, 1)[: 2 * held - 1]]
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
        couplings = np.column_stack([N @ x for N in model.N])
        for _ in range(_NEWTON_STEPS * bool(x.any())):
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
            slope = modes.of_states(model.A_at(u) @ x + model.forcing(u))
            states = x + modes.states(modes.integrals(grid.edges).cumsum(axis=0) * slope)
            errors = states @ model.C.T + (model.D - full.D) @ u - full.C @ (full.X0 @ v0)
            drifts.append(abs(errors).max(axis=0))
        return np.max(drifts, axis=0) if drifts else None

    def steady(self, surrogate: Surrogate, rom: Candidate, *, has_field: bool) -> Array | None:
        """Return the largest steady error of each output, and then that of the field.

        It is exact over the loads, at each point where the full model settles.
        """
        excitation, full, model, errors = self.excitation, self.pencil.model, rom.model, []
        for point in excitation.points:
            if not (is_stable(surrogate.modal, point) and is_stable(rom.modal, point)):
                continue
            try:
                X = self._steady_states(surrogate, point)
            except SingularMatrixError:
                continue
            own = -np.linalg.solve(model.A_at(point), excitation.columns(model, point))
            initial = full.C @ full.X0 - model.C @ model.X0
            outputs = (
                full.C @ X - model.C @ own + excitation.direct(initial, full.D - model.D, point)
            )
            nodes = self.pencil.columns @ (X - surrogate.V @ (rom.V @ own)) if has_field else 0 * X
            errors.append(np.append(abs(outputs).sum(axis=1), abs(nodes).sum(axis=1).max()))
        return np.max(errors, axis=0) if errors else None

    def _steady_states(self, surrogate: Surrogate, point: Array) -> Array:
        """The surrogate serves unless it is slower than the horizon, for which it was made."""
        small, full = surrogate.modal.model, self.pencil.model
        if surrogate.is_whole or surrogate.modal.at(point).poles.real.max() * self.horizon < -1:
            columns = self.excitation.columns(small, point)
            return surrogate.V @ np.linalg.solve(small.A_at(point), -columns)
        if (key := point.tobytes()) not in self._solved:
            report("Finding the steady states")
            systems = ShiftedSystems(-full.A_at(point), symmetric=self.pencil.is_symmetric)
            self._solved[key] = systems.solve(0.0, self.excitation.columns(full, point), 1e-8)
        return self._solved[key]


def is_stable(model: ModalModel, point: Array) -> bool:
    """Return whether every pole lies left of the axis by more than rounding."""
    poles = model.at(point).poles
    return bool(poles.real.max() < -16 * EPS * abs(poles).max())
