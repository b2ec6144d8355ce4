"""The worst loads for a schedule, exactly, and sweeps that make a schedule worse.

For a fixed schedule the error at a time T is e = Σ G_s · w_s over the steps s before T, where
G_s = ∫ λᵀ columns dt and λ solves the adjoint equations of both models. So the worst loads are
w = sign(G). Many cases, each an output with a schedule, run at once as the rows of one matrix.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from numerics.common.arrays import Array
from numerics.common.progress import checkpoint
from numerics.reductors.joint.excitation import Excitation
from numerics.reductors.joint.grid import Grid
from numerics.reductors.joint.modes import ModalModel, Modes

# Changes below this share of the error are not made, so that rounding decides nothing.
_INDIFFERENCE = 1e-5


@dataclass(frozen=True, eq=False)
class Difference:
    """e = Σ C_i θ_i + initial · v0 + D u, over a reference model and usually a ROM."""

    models: tuple[ModalModel, ...]
    C: tuple[Array, ...]
    initial: Array
    D: Array

    @classmethod
    def between(cls, first: ModalModel, second: ModalModel) -> "Difference":
        one, other = first.model, second.model
        initial = one.C @ one.X0 - other.C @ other.X0
        return cls((first, second), (one.C, -other.C), initial, one.D - other.D)

    @classmethod
    def from_start(cls, model: ModalModel) -> "Difference":
        """Return the outputs' departure from C X0 v0."""
        own = model.model
        return cls((model,), (own.C,), np.zeros((own.p, own.q)), own.D)

    @property
    def excitation(self) -> Excitation:
        return self.models[0].excitation

    def rows(self, chosen: Array) -> "Difference":
        C = tuple(C[chosen] for C in self.C)
        return Difference(self.models, C, self.initial[chosen], self.D[chosen])

    def joined(self, other: "Difference") -> "Difference":
        """Return the rows of both, which must be of the same models."""
        C = tuple(map(np.vstack, zip(self.C, other.C, strict=True)))
        initial, D = np.vstack([self.initial, other.initial]), np.vstack([self.D, other.D])
        return Difference(self.models, C, initial, D)

    def direct(self, points: Array) -> Array:
        return self.excitation.direct(self.initial, self.D, points)


@dataclass(frozen=True, eq=False)
class Cases:
    """Schedules with their worst loads. Arrays have a row for each case, and run back in time."""

    grid: Grid
    schedules: Array
    """The point in each cell."""
    sensitivities: Array
    """G, for each step and each column of the excitation."""
    constants: int

    @cached_property
    def _by_duration(self) -> Array:
        """The largest error, for an input that began at the far end of each step."""
        held, free = np.split(self.sensitivities, [self.constants], axis=2)
        errors = abs(held.cumsum(axis=1)).sum(axis=2) + abs(free).sum(axis=2).cumsum(axis=1)
        return np.nan_to_num(errors, nan=np.inf, posinf=np.inf)

    @cached_property
    def steps(self) -> Array:
        """The number of steps that each input lasts."""
        errors = self._by_duration
        return 1 + (errors >= (1 - _INDIFFERENCE) * errors.max(axis=1)[:, None]).argmax(axis=1)

    @property
    def errors(self) -> Array:
        return self._by_duration[np.arange(len(self.steps)), self.steps - 1]

    @cached_property
    def signs(self) -> Array:
        """Whether each error is positive (1) or negative (−1)."""
        return np.where(self._totals[:, 0] < -_INDIFFERENCE * self.errors, -1.0, 1.0)

    @cached_property
    def weights(self) -> Array:
        """The worst w in each step. It is zero before the input begins."""
        gains = self.sensitivities.copy()
        gains[..., : self.constants] = self._totals[:, None]
        noise = _INDIFFERENCE / gains.shape[1] * self.errors[:, None, None]
        # A load that makes no difference keeps its value, which saves a switch.
        steps = np.arange(gains.shape[1])[:, None]
        latest = np.maximum.accumulate(np.where(abs(gains) > noise, steps, 0), axis=1)
        weights = np.take_along_axis(np.where(gains < -noise, -1.0, 1.0), latest, axis=1)
        weights *= self.signs[:, None, None]
        weights[..., 0] = 1
        return weights * self._is_on[..., None]

    def rows(self, chosen: Array) -> "Cases":
        return replace(
            self, schedules=self.schedules[chosen], sensitivities=self.sensitivities[chosen]
        )

    def joined(self, other: "Cases") -> "Cases":
        return replace(
            self,
            schedules=np.concatenate([self.schedules, other.schedules]),
            sensitivities=np.concatenate([self.sensitivities, other.sensitivities]),
        )

    @property
    def _is_on(self) -> Array:
        return np.arange(self.sensitivities.shape[1]) < self.steps[:, None]

    @cached_property
    def _totals(self) -> Array:
        held = self.sensitivities[..., : self.constants]
        return np.where(self._is_on[..., None], held, 0).sum(axis=1)


@np.errstate(all="ignore")
def evaluate(difference: Difference, grid: Grid, schedules: Array) -> Cases:
    """Return the worst loads for each row of `difference`, under that row's schedule."""
    columns = difference.direct(schedules[:, 0])
    G = np.zeros((len(schedules), len(grid.step_cells), columns.shape[1]))
    G[:, 0] = columns
    for model, C in zip(difference.models, difference.C, strict=True):
        for steps, rows, modes, modal, integrals in _backward(model, C, grid, schedules):
            G[rows, steps] += _sensitivities(modes, modal, integrals)
    return Cases(grid, schedules, G, difference.excitation.constants)


@dataclass(frozen=True, eq=False)
class Histories:
    """The states that some inputs lead to, which a sweep may continue from."""

    states: Array
    """Both models' θ side by side, with the axes (edge of a cell, input, state)."""
    constants: Array
    """The weights of the constant columns, for each input."""

    @classmethod
    def of(cls, difference: Difference, cases: Cases) -> "Histories":
        with np.errstate(all="ignore"):
            states = np.dstack([edge_states(model, cases) for model in difference.models])
        return cls(states, cases.weights[:, 0, : cases.constants])

    def joined(self, other: "Histories") -> "Histories":
        return Histories(
            np.hstack([self.states, other.states]), np.vstack([self.constants, other.constants])
        )


@np.errstate(all="ignore")
def swept(
    difference: Difference, cases: Cases, points: Array, shared: Histories | None = None
) -> Cases:
    """Return cases that are at least as bad, if `points` holds those of the schedules.

    Going back from T, each cell takes the point that is worst for the new adjoint and the old
    state. The error is linear in both, so that choice is exact (Krotov's method). With `shared`,
    the old state is the worst of all those, which lets a case leave a local maximum.
    """
    grid, constants, every = cases.grid, cases.constants, np.arange(len(cases.schedules))
    past, adjoint = shared or Histories.of(difference, cases), np.hstack(difference.C)
    ends = np.cumsum([0, *(model.model.n for model in difference.models)])
    parts = list(map(slice, ends, ends[1:]))
    modes = [[model.at(point) for model in difference.models] for point in points]
    schedules, G = cases.schedules.copy(), np.empty_like(cases.sensitivities)
    held, margin = np.zeros((len(every), constants)), _INDIFFERENCE * cases.errors
    for cell, steps in enumerate(grid.slices()):
        checkpoint()
        options = np.zeros((len(points), *G[:, steps].shape))
        adjoints = np.empty((len(points), *adjoint.shape))
        if not cell:
            options[:, :, 0] = [difference.direct(point) for point in points]
        for k, both in enumerate(modes):
            for part, each in zip(parts, both, strict=True):
                modal, (integrals, decay) = (
                    each.of_adjoints(adjoint[:, part]),
                    each.over(grid, cell),
                )
                options[k] += _sensitivities(each, modal, integrals)
                adjoints[k, :, part] = each.adjoints(modal * decay)
        totals, states = held + options[..., :constants].sum(axis=2), past.states[cell + 1]
        if shared:
            values = abs(adjoints @ states.T + totals @ past.constants.T).max(axis=2)
        else:
            values = abs(np.vecdot(adjoints, states) + np.vecdot(totals, past.constants))
        values += abs(options[..., constants:]).sum(axis=(2, 3))
        values += margin * (points[:, None] == schedules[:, cell]).all(axis=2)
        chosen = (values >= values.max(axis=0) - margin / 2).argmax(axis=0)
        schedules[:, cell], G[:, steps] = points[chosen], options[chosen, every]
        adjoint, held = adjoints[chosen, every], totals[chosen, every]
    return Cases(grid, schedules, G, constants)


def edge_states(model: ModalModel, cases: Cases) -> Array:
    """Return θ under the worst input, with the axes (edge of a cell, case, state)."""
    grid = cases.grid
    states = np.zeros((grid.cells + 1, len(cases.schedules), model.model.n))
    for cell, steps in reversed(list(enumerate(grid.slices()))):
        for rows, modes in _groups(model, cases.schedules[:, cell]):
            integrals, decay = modes.over(grid, cell)
            forced = ((cases.weights[rows, steps] @ modes.columns.T) * integrals).sum(axis=1)
            free = modes.of_states(states[cell + 1, rows]) * decay
            states[cell, rows] = modes.states(free + forced)
    return states


def adjoint_integrals(model: ModalModel, C: Array, grid: Grid, schedules: Array) -> Array:
    """Return ∫ λ dt, with the axes (cell, case, state)."""
    found = np.zeros((grid.cells, *C.shape))
    for steps, rows, modes, modal, integrals in _backward(model, C, grid, schedules):
        found[grid.step_cells[steps.start], rows] = modes.adjoints(modal * integrals.sum(axis=0))
    return found


def _backward(
    model: ModalModel, C: Array, grid: Grid, schedules: Array
) -> Iterator[tuple[slice, Array, Modes, Array, Array]]:
    """Yield a cell's steps, the cases at one point, its modes, their λ, and ∫ exp(pole · t) dt."""
    adjoint = C.copy()
    for cell, steps in enumerate(grid.slices()):
        checkpoint()
        for rows, modes in _groups(model, schedules[:, cell]):
            modal, (integrals, decay) = modes.of_adjoints(adjoint[rows]), modes.over(grid, cell)
            yield steps, rows, modes, modal, integrals
            adjoint[rows] = modes.adjoints(modal * decay)


def _groups(model: ModalModel, points: Array) -> Iterator[tuple[Array, Modes]]:
    groups: dict[bytes, list[int]] = {}
    for row, point in enumerate(points):
        groups.setdefault(point.tobytes(), []).append(row)
    for rows in groups.values():
        yield np.array(rows), model.at(points[rows[0]])


def _sensitivities(modes: Modes, modal: Array, integrals: Array) -> Array:
    """Return G with the axes (case, step, column)."""
    if len(integrals) > modes.columns.shape[1]:
        return (integrals @ (modal[:, :, None] * modes.columns)).real
    products = (modal[:, None] * integrals).reshape(-1, len(modes.poles))
    return (products @ modes.columns).real.reshape(len(modal), len(integrals), -1)
