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


@np.errstate(all="ignore")
def swept(difference: Difference, cases: Cases, points: Array) -> Cases:
    """Return cases that are at least as bad, if `points` holds those of the schedules.

    Going back from T, each cell takes the point that is worst for the new adjoint and the old
    state. The error is linear in both, so that choice is exact (Krotov's method).
    """
    grid, constants, every = cases.grid, cases.constants, np.arange(len(cases.schedules))
    states = [edge_states(model, cases) for model in difference.models]
    adjoints = [C.copy() for C in difference.C]
    modes = [[model.at(point) for point in points] for model in difference.models]
    schedules, G = cases.schedules.copy(), np.empty_like(cases.sensitivities)
    held = cases.signs[:, None] * cases.weights[:, 0, :constants]
    margin = _INDIFFERENCE * cases.errors
    for cell, (edges, steps) in enumerate(zip(grid.steps, grid.slices(), strict=True)):
        checkpoint()
        options = np.zeros((len(points), *G[:, steps].shape))
        if not cell:
            options[:, :, 0] = [difference.direct(point) for point in points]
        values, decayed = np.zeros(options.shape[:2]), []
        for own_modes, adjoint, state in zip(modes, adjoints, states, strict=True):
            decayed.append([])
            for k, each in enumerate(own_modes):
                modal = each.of_adjoints(adjoint)
                options[k] += _sensitivities(each, modal, each.integrals(edges))
                modal *= np.exp(edges[-1] * each.poles)
                values[k] += np.einsum("ij,ij->i", modal, each.of_states(state[cell + 1])).real
                decayed[-1].append(modal)
        values = cases.signs * values + (options[..., :constants].sum(axis=2) * held).sum(axis=2)
        values += abs(options[..., constants:]).sum(axis=(2, 3))
        values += margin * (points[:, None] == schedules[:, cell]).all(axis=2)
        chosen = (values >= values.max(axis=0) - margin / 2).argmax(axis=0)
        schedules[:, cell], G[:, steps] = points[chosen], options[chosen, every]
        for k in np.unique(chosen):
            rows = chosen == k
            for own_modes, adjoint, modal in zip(modes, adjoints, decayed, strict=True):
                adjoint[rows] = own_modes[k].adjoints(modal[k][rows])
    return Cases(grid, schedules, G, constants)


def edge_states(model: ModalModel, cases: Cases) -> Array:
    """Return θ under the worst input, with the axes (edge of a cell, case, state)."""
    grid = cases.grid
    states = np.zeros((grid.cells + 1, len(cases.schedules), model.model.n))
    for cell, steps in reversed(list(enumerate(grid.slices()))):
        edges = grid.steps[cell]
        for rows, modes in _groups(model, cases.schedules[:, cell]):
            forced = (modes.integrals(edges).T @ cases.weights[rows, steps] * modes.columns).sum(2)
            free = modes.of_states(states[cell + 1, rows]) * np.exp(edges[-1] * modes.poles)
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
    for cell, (edges, steps) in enumerate(zip(grid.steps, grid.slices(), strict=True)):
        checkpoint()
        for rows, modes in _groups(model, schedules[:, cell]):
            modal = modes.of_adjoints(adjoint[rows])
            yield steps, rows, modes, modal, modes.integrals(edges)
            adjoint[rows] = modes.adjoints(modal * np.exp(edges[-1] * modes.poles))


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
